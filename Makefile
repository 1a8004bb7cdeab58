# `make demo`, `make test` and `make bench` install what they lack, and say so.

GO ?= go
LINTER := .tools/golangci-lint
LINTER_VERSION := v2.15.0
# Debian's interpreter is the one that sees Debian's packages.
PYTHON ?= /usr/bin/python3

.PHONY: build demo test lint bench dist wheel check-release api clean
.NOTPARALLEL:

build: ## Build bin/gpufista
	CGO_ENABLED=0 $(GO) build -o bin/gpufista ./cmd/gpufista

demo: build ## Restore the sample photograph and write a before-and-after picture
	@scripts/install.sh driver || echo "No OpenCL driver could be installed, so the demo runs on the Go backend."
	bin/gpufista demo

# One build of each package serves all the steps: purego then needs no C compiler either.
test lint api: export CGO_ENABLED = 0
test: export GPUFISTA_REQUIRE_TOOLS = 1
test: lint ## Run every check; a missing rig is a failure
	$(GO) build -tags noopencl ./internal/compute/backends
	$(GO) test -vet=off -timeout 20m ./...
	CGO_ENABLED=1 $(GO) test -vet=off -race -run Concurrent ./restore

lint: ## Check formatting and run the linters
	@scripts/install.sh linter $(LINTER) $(LINTER_VERSION) & scripts/install.sh tests && wait $$!
	@files=$$(gofmt -l $$($(GO) list -f '{{.Dir}}/*.go' ./...)); test -z "$$files" || { echo "gofmt would change: $$files"; exit 1; }
	$(GO) vet ./...
	$(LINTER) run --allow-parallel-runners
	shellcheck scripts/*.sh .ci/run
	$(PYTHON) -m flake8 --max-line-length 120 bench docs/data
	$(PYTHON) -m flake8 --max-line-length 120 python
	$(PYTHON) -m mypy --disallow-untyped-defs --ignore-missing-imports bench
	cd python && $(PYTHON) -m mypy

bench: build ## Compare with the peers, as ratios from one run; pass options in BENCH
	@scripts/install.sh driver
	@scripts/install.sh peers
	$(PYTHON) bench/run.py $(BENCH)

dist: ## Build archives and wheels for six targets, and Debian packages, in dist/
	PYTHON=$(PYTHON) scripts/dist.sh

wheel: ## Build only the wheels; TARGETS=linux/amd64 picks one
	PYTHON=$(PYTHON) scripts/dist.sh wheels

check-release: dist ## Install in each documented way outside the checkout, and run the result
	scripts/check-release.sh
	PYTHON=$(PYTHON) scripts/check-wheel.sh

api: ## Add new exported names, flags and report fields to api/, and generate what follows the flags
	GPUFISTA_UPDATE_API=1 $(GO) test -count 1 -run '^Test(Promised|Generated)' ./internal/testkit/apicheck ./cmd/gpufista

clean: ## Remove what the other targets made
	rm -rf bin dist .tools .mypy_cache python/.mypy_cache gpufista-demo.png sharp.tif
