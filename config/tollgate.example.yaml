# Tollgate's settings. Each is optional, and docs/settings.md explains them all.
#
# This file loads as it is. A setting that is switched on shows its default.
# One that is switched off, as "#key: value", shows an example.
#
# ${NAME} in a value reads the environment. TOLLGATE_ plus a setting's path in
# capitals, such as TOLLGATE_OAUTH_ISSUER, wins over this file.

listen: 127.0.0.1:8080
# The origin that clients use. By default it is http://<listen>.
#public_url: https://mcp.example.com
# The folder for the SQLite file and the generated keys.
data_dir: ./data
# A Postgres database. By default Tollgate uses SQLite.
#database_url: postgres://tollgate:${DATABASE_PASSWORD}@db.example.com/tollgate
# The same database without a pooler, if database_url names one in transaction mode.
#database_direct_url: postgres://tollgate:${DATABASE_PASSWORD}@direct.db.example.com/tollgate
# The administrator's API key: ak_ and at least 13 more characters. By default Tollgate generates one in data_dir.
#admin_key: ${ADMIN_KEY}
# The key that encrypts stored secrets. All replicas need the same one, which you can make with
# "openssl rand -base64 32". By default Tollgate generates one in data_dir.
#master_key: ${MASTER_KEY}
# Hosts and browser origins to accept, beside public_url and loopback.
#allowed_hosts: [tollgate.internal]
#allowed_origins: [https://app.example.com]
# The proxies whose X-Forwarded-For is believed, for the limits on signing in.
#trusted_proxies: [10.0.0.0/8]
# How long running calls may take to finish after SIGTERM.
shutdown_timeout: 120s
# How long Tollgate still takes new requests after SIGTERM, while /readyz fails.
# Behind a proxy, make it long enough for a few of the proxy's health checks.
shutdown_delay: 0s

# What customers see on every page and in every mail.
brand:
  #name: Orbit
  #logo: ./logo.svg  # a file, or a URL
  #color: "#4f46e5"
  #support_url: mailto:help@orbit.example
  #terms_url: https://orbit.example/terms
  #privacy_url: https://orbit.example/privacy

# Serve HTTPS, in one of two ways.
tls:
  # With a certificate that Tollgate gets and renews by itself. It needs public_url, and listen: ":443".
  acme:
    # An email switches this on, and accepts the terms of the certificate authority.
    #email: ops@example.com
    directory: https://acme-v02.api.letsencrypt.org/directory
    # The roots that a private directory's own certificate is checked against.
    #ca_file: /etc/tollgate/private-ca.pem
    # Also listen for plain HTTP, to redirect it to https and to answer the authority there.
    #http_listen: ":80"
  # Or from PEM files, which are read again on SIGHUP.
  #cert: /etc/tollgate/fullchain.pem
  #key: /etc/tollgate/privkey.pem

log:
  level: info   # debug, info, warn or error
  format: text  # text or json

oauth:
  # Who signs people in: builtin for Tollgate itself, or an issuer's URL, exactly as in its JWTs' iss.
  # Without it, only tokens and API keys work.
  #issuer: builtin
  email_claim: email
  scopes: [openid, email, offline_access]
  # Further aud values that a resource accepts: /mcp, /api, /ws/SLUG or /ws/*.
  #extra_audiences:
    #/mcp: [api://tollgate]
  # Tollgate's own client at the issuer. By default Tollgate registers one itself.
  #client_id: tollgate
  # That client's secret, if the issuer wants one from the dashboard.
  #client_secret: ${CLIENT_SECRET}
  # The administrators, who need no license and may do everything.
  #admins: [ops@example.com]
  # Also refuse a person whose issuer does not say whether their email is verified.
  require_verified_email: false
  # Also serve the metadata of /mcp at /.well-known/oauth-protected-resource.
  bare_metadata: true

# How people sign in when oauth.issuer is builtin. Their own API keys always work.
sign_in:
  email: false        # a mailed code; needs mail
  max_age: 30d        # then the person proves who they are again
  refresh_grace: 1m   # how long a refresh token still works once it has been replaced
  redirect_schemes: [cursor]
  # Each provider calls back at PUBLIC_URL/oauth/callback/NAME.
  #providers:
    #github:
      #client_id: Ov23liExample
      #client_secret: ${CLIENT_SECRET}
      #api_url: https://api.github.com
    #microsoft:
      #client_id: 00001111-aaaa-2222-bbbb-3333cccc4444
      #client_secret: ${CLIENT_SECRET}
      #tenant: organizations
    #acme:
      #issuer: https://sso.acme.example
      #client_id: tollgate
      #label: Acme
      #domains: [acme.example]
  # Clients that are registered by hand, by their ids.
  #clients:
    #reports:
      #name: Reports
      #redirect_uris: [https://reports.example.com/callback]
      #client_secret: ${CLIENT_SECRET}

mail:
  #url: smtp://user:password@mail.example.com:587
  #from: Orbit <no-reply@orbit.example>
  # What people are told of their licenses.
  notify:
    license: true        # that they have one
    seat: true           # that they have a seat
    ending: true         # a week before one ends that will not renew
    allowance_80: true   # that they have used 80% of the month's calls
    allowance_100: true  # and all of them

license:
  # With builders, everyone who has a license may make workspaces and servers.
  # With customers, they only use yours, each within their own allowance.
  holders: builders
  # A separate license server. By default Tollgate keeps the licenses itself.
  #url: https://licenses.example.com
  # The secret that signs its messages, of 24 bytes at least. During a rotation, give a list.
  #secret: ${LICENSE_SECRET}
  cache_ttl: 60s  # how long its answer is kept; a refusal is kept for 5 s at most
  grace: 0s       # how much longer a confirmed license lasts while it is down
  timeout: 5s     # how long one request to it may take
  # A URL to show to people who are refused.
  #help_url: https://example.com/pricing
  # Let a refused person connect, and see one tool that says why. Many clients hide a 403's text.
  # Unset: on for customers, off for builders.
  #explain_in_chat: true
  # One trial for each address, at its first sign-in. With no days it is a free tier. It cannot go with url.
  #signup:
    #plan: starter
    #days: 14
    #then: free  # where an ended trial or purchase lands

# Turns payments into licenses. It cannot go with license.url.
billing:
  stripe:
    #secret_key: ${STRIPE_KEY}
    # The signing secret of the endpoint PUBLIC_URL/billing/stripe.
    #webhook_secret: ${STRIPE_WEBHOOK_SECRET}
    automatic_tax: false
    promotion_codes: true
    api_url: https://api.stripe.com
  grace: 7d          # how long a license lasts after a renewal fails
  sync_interval: 1h  # how often all purchases are compared with Stripe's

# These are told of changes to licenses, and of allowances that run out.
#webhooks:
  #- url: https://crm.example.com/hook
    #secret: ${WEBHOOK_SECRET}

limits:
  requests_per_minute: 120   # of one token or signed-in person
  request_body: 16MiB        # one MCP request
  upstream_message: 64MiB    # one message from a server
  openapi_result: 4MiB       # what a tool of a REST API gives; the rest is cut
  json_depth: 512
  management_body: 1MiB      # one request to the management API
  license_import: 32MiB
  streams_per_caller: 32
  calls_per_caller: 256      # requests that are running at once
  subscriptions: 100         # resources that one MCP session or stream watches
  children_per_server: 32    # processes of one command
  sessions_per_server: 1000
  session_idle: 30m          # how long an unused MCP session is kept
  list_timeout: 5s           # the wait for a server's list
  list_ttl: 30s              # how long a list is served before it is read again
  call_timeout: 120s         # how long a call may run without reporting progress
  answer_timeout: 10m        # the wait for a client's answer to a server's question
  invitation_lifetime: 7d
  tools_per_server: 5000
  tool_name_length: 64       # 16 to 128
  function_timeout: 10s
  function_memory: 128MiB
  function_workers: 8        # processes that run functions
  triggered_runs: 64         # runs of schedules and webhooks that are going at once
  storage_per_account: 16MiB # what a person, and the workspaces that they own, may store
  changes_per_minute: 600    # management changes of one person
  management_per_minute: 6000 # requests of one person to the API and the dashboard
  refusals_per_minute: 600   # requests of one person that are refused, as for want of a license
  mails_per_hour: 500        # sign-in codes for addresses that have no license
  client_timeout: 60s        # a client's time to send a request, or to read one MiB of a response
  # The capacity of one process. Past it, Tollgate refuses further work.
  connections: 32768
  concurrent_requests: 4096
  streams: 20000
  request_memory: 512MiB

# The plan of a license that names none.
default_plan: free
# Changes to the built-in plans (free, starter, pro, business, enterprise), and further ones.
#plans:
  #free:
    #workspaces: 1
    #servers_per_workspace: 10
    #monthly_calls: unlimited
    # How many live tokens a person may have. By default 10 for customers, and unlimited for others.
    #tokens: 3
    # One limit for all of a person's sign-ins, tokens and keys together.
    #requests_per_minute: 60
    # Which tools the plan has: globs over the names that clients see. deny wins over allow.
    #allow: ["github__*", "files__*"]
    #deny: ["*__delete_*"]
    #read_only: true
  #pro:
    # The Stripe prices that buy the plan, and how long one that is paid once lasts. By default that is for ever.
    #prices: [price_month, price_year]
    #days: 365
    # Tools that count as several calls.
    #costs: {"export_*": 10}

network:
  # Ranges that are not public, but that anyone's servers may reach, not only an administrator's.
  #allow: [10.20.0.0/16]

# How long records are kept. 0 keeps them for ever.
retention:
  calls: 90d
  audit: 365d

dev:
  # If this is on and listen is a loopback address, anyone on this machine can get a token for any workspace.
  test_tokens: false

workspaces:
  # Each is served at /ws/SLUG, and default also at /mcp.
  default:
    # Who may sign in: licensed (anyone with a license), members, or tokens (nobody).
    access: licensed
    # Clients see search_tools and call_tool in place of all others.
    tool_search: false
    servers:
      # A server reached over HTTP. Its tools appear as github__TOOL.
      #github:
        #url: https://github-mcp.example.com/mcp
        #headers:
          #Authorization: Bearer ${GITHUB_TOKEN}
        # The authorities that may vouch for it. Unset: the machine's.
        #ca_file: /etc/tollgate/company-ca.pem
        # A client certificate to show it.
        #cert_file: /etc/tollgate/client.pem
        #key_file: /etc/tollgate/client.key
        # What its tools' names start with, which by default is the slug. "" keeps the server's own names.
        #prefix: github
        # A tool's own name, and the name to show after the prefix.
        #aliases:
          #search_repositories: search
        # The MCP revision. By default Tollgate negotiates it.
        #protocol: 2025-06-18
        # These replace the limits of the same name, for this server.
        #list_timeout: 10s
        #call_timeout: 5m
        # Tool rules, written as for a plan.
        #allow: ["github__*_issue"]
        #deny: [github__delete_issue]
        #read_only: true
        # Withhold a tool that is new or has changed, until a manager approves it.
        #pin: true
        # Tell the server who is calling, in the header Tollgate-Identity.
        #forward_identity: true
      # A server that takes a secret of the workspace, or a member's own.
      #tracker:
        #url: https://tracker.example.com/mcp
        #auth_type: bearer
        #auth_secret_key: TRACKER_KEY
        #inject_secrets: [TRACKER_KEY]
      # A server that wants its secret in a header of its own choice.
      #search:
        #url: https://search.example.com/mcp
        #auth_type: header
        #auth_header: X-Api-Key
        #auth_secret_key: SEARCH_KEY
        #inject_secrets: [SEARCH_KEY]
      # A server that each person connects their own account to.
      #docs:
        #url: https://docs.example.com/mcp
        #auth_type: oauth
        # By default Tollgate registers itself, and asks for the scopes that the server names.
        #client_id: tollgate
        #client_secret: ${CLIENT_SECRET}
        #client_issuer: https://login.example.com
        #scopes: [documents.read]
      # A REST API. Each operation of its OpenAPI document is a tool.
      #shop:
        #openapi: ./shop.yaml  # a file, or a URL
        # Its base URL. Unset: the document's own server.
        #url: https://api.example.com/v1
        # Only the operations that have one of these tags.
        #tags: [orders, customers]
      # A server that Tollgate starts, and talks to over stdio.
      #files:
        #command: npx
        #args: [-y, "@modelcontextprotocol/server-filesystem", /srv/files]
        # The folder that it starts in. Unset: Tollgate's own, with its settings and keys.
        #cwd: /srv/files
        #env:
          #NODE_ENV: production
        # Variables of Tollgate's own environment that the child may see.
        #pass_env: [HTTPS_PROXY]
        # All callers use one child process or MCP session, instead of one each.
        #shared: true
