LINTER := bin/golangci-lint

# The packages to test and lint, as in: make test PKGS=./internal/store
PKGS ?= ./...

VERSION := $(shell git describe --tags --always --dirty 2>/dev/null)
STAMPED := github.com/tollgate-mcp/tollgate/internal/base/version
STAMP := -X $(STAMPED).described=$(VERSION) -X $(STAMPED).commit=$(shell git rev-parse HEAD 2>/dev/null)
OUT ?= bin/tollgate

NPM_DIR := internal/testing/interop
NPM_PACKAGES := $(NPM_DIR)/node_modules/.package-lock.json
RECALL_DIR := internal/testing/recall
RECALL_PACKAGES := $(RECALL_DIR)/node_modules/.package-lock.json
CLIENTS_DIR := internal/testing/clients
CLIENTS_PACKAGES := $(CLIENTS_DIR)/node_modules/.package-lock.json

.PHONY: help install dist schema screenshots build demo quick test conformance clients lint bench recall fuzz npm

help: ## List these targets
	@awk -F ':.*## ' '/^[a-z]+:.*## / { printf "  make %-11s %s\n", $$1, $$2 }' $(MAKEFILE_LIST)

build: ## Build bin/tollgate
	CGO_ENABLED=0 go build -ldflags '$(STAMP)' -o $(OUT) ./cmd/tollgate

install: ## Put tollgate where go install puts commands
	CGO_ENABLED=0 go install -ldflags '$(STAMP)' ./cmd/tollgate

demo: build ## Walk through sign-in, a license and a token, then keep serving (ARGS=--once exits)
	bin/tollgate demo $(ARGS)

quick: ## Run the short tests, in about a minute: no Postgres, npm, built binary or race detector
	go test -short -timeout 5m $(PKGS)

# SQLite is C that was translated to Go, and keeps its memory where the race detector does not look. Instrumenting it
# finds nothing and makes it many times slower. Its database/sql driver, and all else, is still checked.
RACE := -race -gcflags=modernc.org/sqlite/lib=-race=false -gcflags=modernc.org/libc/...=-race=false

# go test hides the output of a package that passes, so internal/testing/testkit/need also writes each skip to a file.
test: npm ## Run the tests with the race detector, and say what was skipped
	@skips=$$(mktemp) || exit; trap 'rm -f "$$skips"' EXIT; \
	echo go test $(RACE) -timeout 30m $(PKGS); \
	TOLLGATE_TEST_SKIP_LOG="$$skips" go test $(RACE) -timeout 30m $(PKGS); status=$$?; \
	if [ -s "$$skips" ]; then \
		printf '\n==================== SOME TESTS DID NOT RUN ====================\n'; \
		sort "$$skips" | uniq -c | sed -E 's/^ *([0-9]+) /SKIPPED \1: /'; \
		printf '================================================================\n'; \
	fi; \
	exit $$status

conformance: npm ## Run the official MCP conformance suite through Tollgate
	CI=true go test -tags conformance -run Conformance -count 1 -v ./$(NPM_DIR)

clients: build npm $(CLIENTS_PACKAGES) ## Run five real MCP clients, cut off from the network; Linux only (ARGS='-run /codex' for one)
	go test -tags clients -exec $(CURDIR)/$(CLIENTS_DIR)/isolate.sh -count 1 -timeout 30m -v ./$(CLIENTS_DIR) $(ARGS) -args -tollgate $(abspath $(OUT))

lint: $(LINTER) npm ## Run gofmt, go vet, golangci-lint and tsc, on tests too
	@unformatted=$$(go list -f '{{.Dir}}' $(PKGS) | while read -r dir; do gofmt -l "$$dir"/*.go; done); \
	if [ -n "$$unformatted" ]; then printf 'Run gofmt -w on:\n%s\n' "$$unformatted"; exit 1; fi
	go vet -tags clients,conformance,recall $(PKGS)
	$(LINTER) run --build-tags clients,conformance,recall $(PKGS)
	@if [ -e $(NPM_PACKAGES) ] || [ "$$CI" = true ]; then \
		echo tsc; cd $(NPM_DIR) && node_modules/.bin/node node_modules/.bin/tsc; \
	else echo 'SKIPPED: tsc, because npm is missing'; fi

bench: build ## Measure Tollgate beside a plain reverse proxy, in about 15 minutes (ARGS=-h lists options)
	CGO_ENABLED=0 go build -o bin/bench ./internal/testing/bench
	bin/bench -tollgate bin/tollgate $(ARGS)

recall: npm $(RECALL_PACKAGES) ## Measure tool search on the tools of real MCP servers from npm
	CI=true go test -tags recall -count 1 -v ./$(RECALL_DIR)

PLATFORMS ?= linux/amd64 linux/arm64 darwin/amd64 darwin/arm64 windows/amd64

dist: ## Build an archive for each platform, with checksums, into dist (PLATFORMS=linux/amd64 for one)
	rm -rf dist
	@set -e; for platform in $(PLATFORMS); do \
		os=$${platform%/*}; arch=$${platform#*/}; name=tollgate-$(or $(VERSION),dev)-$$os-$$arch; echo $$name; \
		CGO_ENABLED=0 GOOS=$$os GOARCH=$$arch go build -trimpath -ldflags '-s $(STAMP)' -o dist/$$name/ ./cmd/tollgate; \
		cp -R README.md docs config/tollgate.example.yaml config/tollgate.schema.json dist/$$name; \
		(cd dist; if [ $$os = windows ]; then zip -qr $$name.zip $$name; else tar -czf $$name.tar.gz $$name; fi; rm -r $$name); \
	done
	cd dist && { command -v sha256sum >/dev/null && sha256sum tollgate-* || shasum -a 256 tollgate-*; } > SHA256SUMS

schema: ## Renew config/tollgate.schema.json, after a change to the settings or to docs/settings.md
	go test ./config -run '^TestSchemaIsCurrent$$' -count 1 -args -renew-schema

screenshots: npm ## Picture each page of the dashboard into bin/screenshots, and renew the README's pictures
	mkdir -p bin/screenshots
	go test ./internal/testing/e2e -run 'FitsAPhone|CustomersPages' -count 1 -args -screenshots $(CURDIR)/bin/screenshots
	cp bin/screenshots/readme.png docs/dashboard.png
	cp bin/screenshots/readme-customer.png docs/customer.png

FUZZTIME ?= 20s
FUZZED = $(sort $(dir $(shell grep -rl --include='*_test.go' --exclude-dir=node_modules '^func Fuzz' .)))

fuzz: ## Fuzz each parser in turn (FUZZTIME=5m for longer); a finding is saved under testdata, as a test
	@for pkg in $(FUZZED); do \
		for target in $$(go test -list '^Fuzz' $$pkg | grep '^Fuzz'); do \
			echo $$pkg $$target; go test -run '^$$' -fuzz "^$$target\$$" -fuzztime $(FUZZTIME) -fuzzminimizetime 2s $$pkg || exit; \
		done; \
	done

npm: $(NPM_PACKAGES) ## Install the outside software that tests use; test, lint and conformance do it for you

$(LINTER): .tools/go.mod .tools/go.sum
	go build -C .tools -o ../$@ github.com/golangci/golangci-lint/v2/cmd/golangci-lint

# Without npm, the tests that need these packages say so and are skipped.
$(NPM_PACKAGES): $(NPM_DIR)/package-lock.json
	@if command -v npm >/dev/null; then cd $(NPM_DIR) && npm ci --loglevel error; fi

$(RECALL_PACKAGES): $(RECALL_DIR)/package-lock.json
	cd $(RECALL_DIR) && npm ci --loglevel error

# No install script runs, so nothing of a client runs outside isolate.sh.
$(CLIENTS_PACKAGES): $(CLIENTS_DIR)/package-lock.json
	cd $(CLIENTS_DIR) && npm ci --ignore-scripts --loglevel error
