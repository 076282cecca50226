LINTER := bin/golangci-lint

# The packages to test and lint, as in: make test PKGS=./internal/store
PKGS ?= ./...

.PHONY: help build demo test lint bench

help: ## List these targets
	@awk -F ':.*## ' '/^[a-z]+:.*## / { printf "  make %-6s %s\n", $$1, $$2 }' $(MAKEFILE_LIST)

build: ## Build bin/tollgate
	CGO_ENABLED=0 go build -o bin/tollgate ./cmd/tollgate

demo: build ## Walk through sign-in, a license and a token, then keep serving (ARGS=--once exits)
	bin/tollgate demo $(ARGS)

# go test hides the output of a package that passes, so internal/testkit/need also writes each skip to a file.
test: ## Run the tests with the race detector, and say what was skipped
	@skips=$$(mktemp) || exit; trap 'rm -f "$$skips"' EXIT; \
	echo go test -race $(PKGS); \
	TOLLGATE_TEST_SKIP_LOG="$$skips" go test -race $(PKGS); status=$$?; \
	if [ -s "$$skips" ]; then \
		printf '\n==================== SOME TESTS DID NOT RUN ====================\n'; \
		sort "$$skips" | uniq -c | sed -E 's/^ *([0-9]+) /SKIPPED \1: /'; \
		printf '================================================================\n'; \
	fi; \
	exit $$status

lint: $(LINTER) ## Run gofmt, go vet and golangci-lint, on tests too
	@unformatted=$$(go list -f '{{.Dir}}' $(PKGS) | while read -r dir; do gofmt -l "$$dir"/*.go; done); \
	if [ -n "$$unformatted" ]; then printf 'Run gofmt -w on:\n%s\n' "$$unformatted"; exit 1; fi
	go vet $(PKGS)
	$(LINTER) run $(PKGS)

bench: build ## Measure Tollgate beside a plain reverse proxy, in about a minute (ARGS=-h lists options)
	CGO_ENABLED=0 go build -o bin/bench ./internal/bench
	bin/bench -tollgate bin/tollgate $(ARGS)

$(LINTER): .tools/go.mod .tools/go.sum
	go build -C .tools -o ../$@ github.com/golangci/golangci-lint/v2/cmd/golangci-lint
