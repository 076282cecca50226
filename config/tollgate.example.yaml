# Tollgate's settings. Each is optional; docs/settings.md is the reference.
#
# This file loads as it is. A setting that is switched on shows its default.
# One that is switched off, as "#key: value", shows an example.
#
# ${NAME} in a value reads the environment. TOLLGATE_ plus a setting's path in
# capitals, such as TOLLGATE_OAUTH_ISSUER, wins over this file.

listen: 127.0.0.1:8080
# The origin that clients use. Unset: http://<listen>.
#public_url: https://mcp.example.com
# Holds the SQLite file and the generated keys.
data_dir: ./data
# Unset: SQLite.
#database_url: postgres://tollgate:${DATABASE_PASSWORD}@db.example.com/tollgate
# The same database without a pooler, if database_url names one in transaction mode.
#database_direct_url: postgres://tollgate:${DATABASE_PASSWORD}@direct.db.example.com/tollgate
# ak_ and at least 13 more characters. Unset: generated into data_dir.
#admin_key: ${ADMIN_KEY}
# Encrypts stored secrets, so replicas must share it: openssl rand -base64 32
# Unset: generated into data_dir.
#master_key: ${MASTER_KEY}
# Hosts and browser origins accepted beside public_url and loopback.
#allowed_hosts: [tollgate.internal]
#allowed_origins: [https://app.example.com]
# How long running calls may take to finish after SIGTERM.
shutdown_timeout: 120s
# How long new requests are still taken after SIGTERM, while /readyz fails. Behind a proxy, set it to a few of its health checks.
shutdown_delay: 0s

# Serve HTTPS, from PEM files that are read again on SIGHUP.
tls:
  #cert: /etc/tollgate/fullchain.pem
  #key: /etc/tollgate/privkey.pem

log:
  level: info   # debug, info, warn or error
  format: text  # text or json

oauth:
  # Exactly as in the tokens' iss. Unset: only tokens and API keys work.
  #issuer: https://example.authkit.app
  email_claim: email
  scopes: [openid, email, offline_access]
  # Further aud values that a resource accepts: /mcp, /api, /ws/SLUG or /ws/*.
  #extra_audiences:
    #/mcp: [api://tollgate]
  # Tollgate's own client at the issuer. Unset: it registers dynamically.
  #client_id: tollgate
  # Only if the issuer wants one of the dashboard.
  #client_secret: ${CLIENT_SECRET}
  # These people need no license and may do everything.
  #admins: [ops@example.com]
  # Also refuse a person whose issuer does not say whether their email is verified.
  require_verified_email: false
  # Also serve the metadata of /mcp at /.well-known/oauth-protected-resource.
  bare_metadata: true

license:
  # builders may all make workspaces and servers. customers only use yours, each within their own allowance.
  holders: builders
  # Unset: the built-in license server.
  #url: https://licenses.example.com
  # 24 bytes at least. During a rotation, give a list.
  #secret: ${LICENSE_SECRET}
  cache_ttl: 60s  # a refusal is kept 5 s at most
  grace: 0s       # how long a confirmed license outlives an outage
  timeout: 5s     # for one request to the license server
  # Shown to people who are refused.
  #help_url: https://example.com/pricing
  # Let a refused person connect, and see one tool that says why. Many clients hide a 403's text.
  explain_in_chat: false

limits:
  requests_per_minute: 120   # per token or signed-in person
  request_body: 16MiB        # one MCP request
  upstream_message: 64MiB    # one message from a server
  json_depth: 512
  management_body: 1MiB      # one request to the management API
  license_import: 32MiB
  streams_per_caller: 32
  calls_per_caller: 256      # running at once
  subscriptions: 100         # resources that one session or stream watches
  children_per_server: 32    # processes of one command
  sessions_per_server: 1000
  session_idle: 30m          # how long an unused upstream session is kept
  list_timeout: 5s           # for a server's list
  list_ttl: 30s              # how long a list is served before it is read again
  call_timeout: 120s         # for a call that shows no progress
  answer_timeout: 10m        # for a client's answer to a server's question
  invitation_lifetime: 7d
  tools_per_server: 5000
  tool_name_length: 64       # 16 to 128
  function_timeout: 10s
  function_memory: 128MiB
  function_workers: 8        # processes that run functions
  triggered_runs: 64         # of schedules and webhooks, at once
  storage_per_account: 16MiB # what a person, and the workspaces that they own, may store
  changes_per_minute: 600    # management changes of one person
  client_timeout: 60s        # to send a request, and to read each MiB of a response
  # The capacity of one process. Past it, load is shed.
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
    # A person's live tokens. Unset: 10 for customers, else unlimited.
    #tokens: 3
    # For all of a person's sign-ins, tokens and keys together.
    #requests_per_minute: 60
    # Which tools the plan has: globs over their exposed names. deny wins.
    #allow: ["github__*", "files__*"]
    #deny: ["*__delete_*"]
    #read_only: true

network:
  # Ranges that tenants' servers may reach although they are not public.
  #allow: [10.20.0.0/16]

# How long records are kept. 0 is for ever.
retention:
  calls: 90d
  audit: 365d

dev:
  # With a loopback listener, anyone on this machine can get a token for any workspace.
  test_tokens: false

workspaces:
  # Each is served at /ws/SLUG, and default also at /mcp.
  default:
    # Who may sign in: licensed (any license holder), members, or tokens (nobody).
    access: licensed
    # Clients see search_tools and call_tool in place of all others.
    tool_search: false
    servers:
      # A server reached over HTTP. Its tools appear as github__TOOL.
      #github:
        #url: https://github-mcp.example.com/mcp
        #headers:
          #Authorization: Bearer ${GITHUB_TOKEN}
        # Unset: the slug. "" keeps the server's own names.
        #prefix: github
        # A tool's own name, and the name to show after the prefix.
        #aliases:
          #search_repositories: search
        # Unset: negotiated.
        #protocol: 2025-06-18
        # Unset: the limits of the same name.
        #list_timeout: 10s
        #call_timeout: 5m
        # Rules, as a plan has them.
        #allow: ["github__*_issue"]
        #deny: [github__delete_issue]
        #read_only: true
        # Withhold a tool that is new or has changed, until it is approved.
        #pin: true
        # Tell the server who is calling, in Tollgate-Identity.
        #forward_identity: true
      # A server that takes a secret of the workspace, or a member's own.
      #tracker:
        #url: https://tracker.example.com/mcp
        #auth_type: bearer
        #auth_secret_key: TRACKER_KEY
        #inject_secrets: [TRACKER_KEY]
      # A server that each person connects their own account to.
      #docs:
        #url: https://docs.example.com/mcp
        #auth_type: oauth
        # Unset: Tollgate registers itself, and asks for the scopes that the server names.
        #client_id: tollgate
        #client_secret: ${CLIENT_SECRET}
        #scopes: [documents.read]
      # A server that Tollgate starts, and talks to over stdio.
      #files:
        #command: npx
        #args: [-y, "@modelcontextprotocol/server-filesystem", /srv/files]
        #env:
          #NODE_ENV: production
        # Variables of Tollgate's own environment that the child may see.
        #pass_env: [HTTPS_PROXY]
        # All callers use one child or session, not one each.
        #shared: true
