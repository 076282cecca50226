# Postgres, two replicas and a proxy. docs/replicas.md says how to start it.
name: tollgate

x-replica: &replica
  build: .
  environment:
    TOLLGATE_PUBLIC_URL: ${PUBLIC_URL:-http://localhost:8080}
    TOLLGATE_DATABASE_URL: postgres://tollgate@postgres/tollgate?sslmode=disable
    PGPASSWORD: ${POSTGRES_PASSWORD:?put it in .env, as docs/replicas.md shows}
    TOLLGATE_ADMIN_KEY: ${ADMIN_KEY:?put it in .env, as docs/replicas.md shows}
    TOLLGATE_MASTER_KEY: ${MASTER_KEY:?put it in .env, as docs/replicas.md shows}
    TOLLGATE_OAUTH_ISSUER: ${OAUTH_ISSUER:-}
    TOLLGATE_LOG_FORMAT: json
    # Long enough for the proxy to see /readyz fail.
    TOLLGATE_SHUTDOWN_DELAY: 2s
  depends_on:
    postgres: {condition: service_healthy}
  read_only: true
  restart: unless-stopped
  # shutdown_delay and shutdown_timeout together.
  stop_grace_period: 130s

services:
  postgres:
    image: postgres:17-alpine
    environment:
      POSTGRES_USER: tollgate
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD}
    volumes: [postgres:/var/lib/postgresql/data]
    healthcheck:
      test: [CMD, pg_isready, --host=127.0.0.1, --username=tollgate]
      interval: 2s
      retries: 30
    restart: unless-stopped

  replica-1: *replica
  replica-2: *replica

  proxy:
    image: haproxy:lts-alpine
    ports: ["127.0.0.1:8080:8080"]
    configs:
      - {source: haproxy, target: /usr/local/etc/haproxy/haproxy.cfg}
    depends_on: [replica-1, replica-2]
    restart: unless-stopped

configs:
  haproxy:
    content: |
      resolvers containers
        parse-resolv-conf
        hold valid 1s

      listen tollgate
        mode http
        bind :8080
        timeout connect 2s
        # Streams carry a comment every 15 s.
        timeout client 3m
        timeout server 3m
        balance roundrobin
        # Only a request that reached no replica is sent again.
        retry-on conn-failure
        option redispatch 1
        option httpchk GET /readyz
        default-server check inter 500ms fall 2 rise 1 resolvers containers init-addr libc,none
        server one replica-1:8080
        server two replica-2:8080

volumes:
  postgres:
