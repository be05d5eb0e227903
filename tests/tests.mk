# The test runs that `make test` leaves out.

.PHONY: test-races test-large

test-races: all ## Look for data races with helgrind, with 2 and 8 threads
	@packaging/need gcc libc6-dev valgrind
	@LINKAGE=shared RUNNER='valgrind --tool=helgrind --fair-sched=yes --error-exitcode=1 -q --suppressions=c-tests/support/helgrind.supp' \
	  c-tests/run c-tests/beyond-stock/threaded_streams.c c-tests/concurrent_streams.c

test-large: all ## Pass over 4 GiB through one stream and one buffer (takes 9 GB of memory)
	@packaging/need gcc libc6-dev
	@LINKAGE=shared c-tests/run c-tests/large/*.c

.PHONY: test-clients

test-clients: all ## Run Debian's bzip2, Python, Perl, PHP, dpkg, apt and more on this library
	@tests/clients/run

IDENTITY_MB = 1000

.PHONY: test-identity

test-identity: all ## Compare our compressed bytes with stock's on IDENTITY_MB of this machine's files
	IDENTITY_MB='$(IDENTITY_MB)' $(CARGO) test --locked --test compat -- --ignored identity::

.PHONY: test-rust-dependents

test-rust-dependents: all ## Build scratch programs on the Rust crate, in each documented way
	@packaging/need git pkgconf
	@crates/quickbz2/tests/dependents

PLATFORMS = i686 aarch64 armhf ppc64el riscv64 s390x musl general-posix windows windows-i686 windows-arm64 msvc \
  macos-arm64 macos-x86_64 freebsd freebsd-arm64 android netbsd openbsd illumos wasm32

.PHONY: test-cross check-cross

test-cross: ## Build for each of PLATFORMS, and run the tests where this machine can
	@packaging/need $(BUILD_PACKAGES)
	@tests/cross/run $(PLATFORMS)

check-cross: ## Run cargo check for Windows and macOS
	@packaging/need $(BUILD_PACKAGES)
	@tests/cross/check x86_64-pc-windows-msvc aarch64-apple-darwin

MUTANTS_SEED = 1
MUTANTS_PER_AREA = 24

.PHONY: mutants

mutants: need-for-tests ## Check that the tests catch a sample of small faults, chosen by MUTANTS_SEED
	@packaging/need python3
	@CARGO='$(CARGO)' tests/mutants/run '$(MUTANTS_SEED)' '$(MUTANTS_PER_AREA)'
