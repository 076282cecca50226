LINTER := bin/golangci-lint

# The packages to test and lint, as in: make test PKGS=./internal/store
PKGS ?= ./...

NPM_DIR := internal/interop
NPM_PACKAGES := $(NPM_DIR)/node_modules/.package-lock.json
RECALL_DIR := internal/search/recall
RECALL_PACKAGES := $(RECALL_DIR)/node_modules/.package-lock.json

.PHONY: help build demo test conformance lint bench recall fuzz npm

help: ## List these targets
	@awk -F ':.*## ' '/^[a-z]+:.*## / { printf "  make %-11s %s\n", $$1, $$2 }' $(MAKEFILE_LIST)

build: ## Build bin/tollgate
	CGO_ENABLED=0 go build -o bin/tollgate ./cmd/tollgate

demo: build ## Walk through sign-in, a license and a token, then keep serving (ARGS=--once exits)
	bin/tollgate demo $(ARGS)

# go test hides the output of a package that passes, so internal/testkit/need also writes each skip to a file.
test: npm ## Run the tests with the race detector, and say what was skipped
	@skips=$$(mktemp) || exit; trap 'rm -f "$$skips"' EXIT; \
	echo go test -race $(PKGS); \
	TOLLGATE_TEST_SKIP_LOG="$$skips" go test -race $(PKGS); status=$$?; \
	if [ -s "$$skips" ]; then \
		printf '\n==================== SOME TESTS DID NOT RUN ====================\n'; \
		sort "$$skips" | uniq -c | sed -E 's/^ *([0-9]+) /SKIPPED \1: /'; \
		printf '================================================================\n'; \
	fi; \
	exit $$status

conformance: npm ## Run the official MCP conformance suite through Tollgate
	CI=true go test -tags conformance -run Conformance -count 1 -v ./$(NPM_DIR)

lint: $(LINTER) npm ## Run gofmt, go vet, golangci-lint and tsc, on tests too
	@unformatted=$$(go list -f '{{.Dir}}' $(PKGS) | while read -r dir; do gofmt -l "$$dir"/*.go; done); \
	if [ -n "$$unformatted" ]; then printf 'Run gofmt -w on:\n%s\n' "$$unformatted"; exit 1; fi
	go vet -tags conformance,recall $(PKGS)
	$(LINTER) run --build-tags conformance,recall $(PKGS)
	@if [ -e $(NPM_PACKAGES) ] || [ "$$CI" = true ]; then \
		echo tsc; cd $(NPM_DIR) && node_modules/.bin/node node_modules/.bin/tsc; \
	else echo 'SKIPPED: tsc, because npm is missing'; fi

bench: build ## Measure Tollgate beside a plain reverse proxy, in about six minutes (ARGS=-h lists options)
	CGO_ENABLED=0 go build -o bin/bench ./internal/bench
	bin/bench -tollgate bin/tollgate $(ARGS)

recall: npm $(RECALL_PACKAGES) ## Measure tool search on the tools of real MCP servers from npm
	CI=true go test -tags recall -count 1 -v ./$(RECALL_DIR)

FUZZTIME ?= 20s

fuzz: ## Fuzz each parser in turn (FUZZTIME=5m for longer); a finding is saved under testdata, as a test
	@for pkg in ./internal/wire ./internal/gateway ./internal/licensefile; do \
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
