version: "2"

run:
  tests: true
  allow-parallel-runners: true

linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - depguard
    - errorlint
    - gocritic
    - misspell
    - noctx
    - nolintlint
    - revive
    - rowserrcheck
    - sqlclosecheck
    - unconvert
    - unparam
    - usestdlibvars
  settings:
    depguard:
      rules:
        # A layer imports only those below it. Each rule names a layer, and in its files the layers that lie below.
        wire:
          files: ["**/internal/base/**", "!$test"]
          deny: [{pkg: github.com/tollgate-mcp/tollgate/internal/wire, desc: &up imports point down; see docs/architecture.md}]
        telemetry:
          files: ["**/internal/{base,wire}/**", "!$test"]
          deny: [{pkg: github.com/tollgate-mcp/tollgate/internal/telemetry, desc: *up}]
        store:
          files: ["**/internal/{base,wire,telemetry}/**", "!$test"]
          deny: [{pkg: github.com/tollgate-mcp/tollgate/internal/store, desc: *up}]
        auth:
          files: ["**/internal/{base,wire,telemetry,store}/**", "!$test"]
          deny: [{pkg: github.com/tollgate-mcp/tollgate/internal/auth, desc: *up}]
        audit:
          files: ["**/internal/{base,wire,telemetry,store,auth}/**", "!$test"]
          deny: [{pkg: github.com/tollgate-mcp/tollgate/internal/audit, desc: *up}]
        notify:
          files: ["**/internal/{base,wire,telemetry,store,auth,audit}/**", "!$test"]
          deny: [{pkg: github.com/tollgate-mcp/tollgate/internal/notify, desc: *up}]
        license:
          files: ["**/internal/{base,wire,telemetry,store,auth,audit,notify}/**", "!$test"]
          deny: [{pkg: github.com/tollgate-mcp/tollgate/internal/license, desc: *up}]
        upstream:
          files: ["**/internal/{base,wire,telemetry,store,auth,audit,notify,license}/**", "!$test"]
          deny: [{pkg: github.com/tollgate-mcp/tollgate/internal/upstream, desc: *up}]
        hosted:
          files: ["**/internal/{base,wire,telemetry,store,auth,audit,notify,license,upstream}/**", "!$test"]
          deny: [{pkg: github.com/tollgate-mcp/tollgate/internal/hosted, desc: *up}]
        tenant:
          files: ["**/internal/{base,wire,telemetry,store,auth,audit,notify,license,upstream,hosted}/**", "!$test"]
          deny: [{pkg: github.com/tollgate-mcp/tollgate/internal/tenant, desc: *up}]
        billing:
          files: ["**/internal/{base,wire,telemetry,store,auth,audit,notify,license,upstream,hosted,tenant}/**", "!$test"]
          deny: [{pkg: github.com/tollgate-mcp/tollgate/internal/billing, desc: *up}]
        issuer:
          files: ["**/internal/{base,wire,telemetry,store,auth,audit,notify,license,upstream,hosted,tenant,billing}/**", "!$test"]
          deny: [{pkg: github.com/tollgate-mcp/tollgate/internal/issuer, desc: *up}]
        gateway:
          files: ["**/internal/{base,wire,telemetry,store,auth,audit,notify,license,upstream,hosted,tenant,billing,issuer}/**", "!$test"]
          deny: [{pkg: github.com/tollgate-mcp/tollgate/internal/gateway, desc: *up}]
        manage:
          files: ["**/internal/{base,wire,telemetry,store,auth,audit,notify,license,upstream,hosted,tenant,billing,issuer,gateway}/**", "!$test"]
          deny: [{pkg: github.com/tollgate-mcp/tollgate/internal/manage, desc: *up}]
        app:
          files: ["**/internal/{base,wire,telemetry,store,auth,audit,notify,license,upstream,hosted,tenant,billing,issuer,gateway,manage}/**", "!$test"]
          deny: [{pkg: github.com/tollgate-mcp/tollgate/internal/app, desc: *up}]
        demo:
          files: ["**/internal/{base,wire,telemetry,store,auth,audit,notify,license,upstream,hosted,tenant,billing,issuer,gateway,manage,app}/**", "!$test"]
          deny: [{pkg: github.com/tollgate-mcp/tollgate/internal/demo, desc: *up}]
        cli:
          files: ["**/internal/{base,wire,telemetry,store,auth,audit,notify,license,upstream,hosted,tenant,billing,issuer,gateway,manage,app,demo}/**", "!$test"]
          deny: [{pkg: github.com/tollgate-mcp/tollgate/internal/cli, desc: *up}]
        testing:
          files: ["**/internal/{base,wire,telemetry,store,auth,audit,notify,license,upstream,hosted,tenant,billing,issuer,gateway,manage,app,demo,cli}/**", "!$test"]
          deny: [{pkg: github.com/tollgate-mcp/tollgate/internal/testing, desc: *up}]
        api-types:
          list-mode: lax
          files: ["**/internal/manage/{api,apiclient}/*.go", "!$test"]
          allow: [github.com/tollgate-mcp/tollgate/internal/base, github.com/tollgate-mcp/tollgate/internal/manage/api$]
          deny: [{pkg: github.com/tollgate-mcp/tollgate/internal/, desc: a client of the API needs its types alone}]
        jwx:
          list-mode: lax
          files:
            - $all
            - "!$test"
            - "!**/internal/auth/*.go"
            - "!**/internal/testing/**"
          deny:
            - pkg: github.com/lestrrat-go/jwx
              desc: jwx stays in internal/auth, so that a move to v3 is one small change
    nolintlint:
      require-explanation: true
      require-specific: true
  exclusions:
    presets:
      - std-error-handling
    rules:
      # MCP has deprecated roots, sampling and logging, but servers use them, so the relay is tested with them.
      - path: _test\.go
        linters: [staticcheck]
        text: SA1019.*SEP-2577

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
