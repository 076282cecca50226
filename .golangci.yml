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
        jwx:
          list-mode: lax
          files:
            - $all
            - "!$test"
            - "!**/internal/auth/*.go"
            - "!**/internal/demo/issuer/*.go"
          deny:
            - pkg: github.com/lestrrat-go/jwx
              desc: jwx stays in internal/auth and the demo issuer, so that a move to v3 is one small change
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
