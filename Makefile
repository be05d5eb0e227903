# Building and testing. docs/install.md and docs/packaging.md describe the variables.

.DEFAULT_GOAL := all
CARGO ?= cargo
CARGO_TARGET_DIR ?= target
SONAME ?= $(shell CARGO_BUILD_TARGET='$(CARGO_BUILD_TARGET)'; . packaging/lib.sh && echo $$DEFAULT_SONAME)
PROGRAM ?= yes
DEBUG_INFO ?= no
STATIC_LIBRARY ?= yes
BUILDDIR = build

MAKEFLAGS += --no-print-directory

.PHONY: all test quick need-for-tests demo lint clean help

all: ## Build the libraries, headers, pkg-config and CMake files, quickbz2-run and the program into build/
	@CARGO='$(CARGO)' packaging/compile/build '$(BUILDDIR)' '$(CARGO_TARGET_DIR)' '$(SONAME)' '$(PROGRAM)' '$(DEBUG_INFO)' '$(STATIC_LIBRARY)'

# A Rust from rustup brings no linker, so the packages must come before the build.
BUILD_PACKAGES = gcc libc6-dev binutils

test: need-for-tests all ## Install what the tests need, then run them
	$(CARGO) test --locked --workspace
	$(if $(wildcard ../shared/vectors),$(CARGO) test --locked --test compat -- --ignored vectors::)
	@c-tests/loader/run
	@tests/packaging/launcher

quick: ## Run the tests of the codec and the crate that need no C
	$(CARGO) test --locked --quiet --package quickbz2-core --package quickbz2 --lib --test api

need-for-tests:
	@grep -q dev-dependencies Cargo.toml || { echo 'The release tarball lacks the crates of these tests. Run make check, or use a git checkout.' >&2; exit 1; }
	@packaging/need $(BUILD_PACKAGES) g++ pkgconf bzip2 libbz2-dev valgrind strace libarchive-tools

demo: ## Time the system's bzip2 on stock and on quickbz2; FILE=path picks the input
	@packaging/need $(BUILD_PACKAGES) bzip2
	@$(MAKE) all
	@examples/demo "$$FILE"

lint: ## Run rustfmt, clippy, shellcheck, ruff and mypy
	@CARGO='$(CARGO)' .ci/lint

clean: ## Remove everything that was built
	rm -rf '$(BUILDDIR)'
	$(CARGO) clean

help: ## List these targets
	@awk -F ':.*## ' '/^[a-z0-9-]+:.*## / { printf "  %-20s %s\n", $$1, $$2 }' $(MAKEFILE_LIST)

include benches/bench.mk crates/python/python.mk examples/examples.mk fuzz/fuzz.mk packaging/packaging.mk tests/tests.mk
