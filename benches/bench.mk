# Benchmarks. docs/maintainers/benchmarks.md describes the parts and the variables.

# These parts have a table in docs/performance.md.
DOCUMENTED_PARTS = race repetitive one-block formats threads program dense range python python-calls spark
PRINTED_PARTS = level1 corners rust stages waste cores
BENCH = $(if $(filter bench-docs,$(MAKECMDGOALS)),$(DOCUMENTED_PARTS),$(filter-out spark,$(DOCUMENTED_PARTS)) $(PRINTED_PARTS))
RUNS = 3
CORPUS = build/bench/corpus
REPETITIVE = build/bench/dumps
OLD =
PEERS_DIR = build/bench/peers

.PHONY: bench bench-docs bench-peers bench-neon

bench-docs: BENCH_OPTIONS = --docs
bench-docs: ## Refresh every figure and chart of docs/performance.md
bench: ## Race stock and the peers; BENCH="race corners" picks parts
bench bench-docs: export PATH := $(CURDIR)/$(PEERS_DIR)/bin:$(PATH)
bench bench-docs: all bench-peers build/bench/corners build/bench/caller_share \
  $(if $(filter waste,$(BENCH)),build/bench/wasteful) | $(CORPUS) \
  $(if $(filter repetitive decode against python-calls,$(BENCH)),$(REPETITIVE))
	@packaging/need bzip2 $(if $(filter stages,$(BENCH)),linux-perf) \
	  $(if $(filter formats,$(BENCH)),gzip libdeflate-tools xz-utils zstd) \
	  $(if $(filter program range,$(BENCH)),time) \
	  $(if $(filter dense,$(BENCH)),7zip)
	@$(PEERS_DIR)/venv/bin/python -m benches --library 'build/lib/$(SONAME)' --corpus '$(CORPUS)' --runs '$(RUNS)' \
	  --repetitive '$(REPETITIVE)' $(if $(OLD),--old '$(OLD)') $(BENCH_OPTIONS) $(BENCH)

# python.mk names the versions of the Python peers. pbz2 is tuned for this CPU.
bench-peers:
	@packaging/need lbzip2
	@$(VENV) $(PEERS_DIR)/venv $(PYTHON_PEERS)
	@command -v pbz2 >/dev/null || RUSTFLAGS='-C target-cpu=native' \
	  $(CARGO) install --quiet --root $(PEERS_DIR) --target-dir $(PEERS_DIR)/target pbz2@0.2.0

bench-neon: $(if $(FILES),,$(CORPUS)) ## Count instructions under qemu, NEON against portable; FILES= picks inputs
	@packaging/need $(BUILD_PACKAGES) bzip2
	@tests/cross/with aarch64 benches/neon/count $(or $(FILES),'$(CORPUS)'/*)

$(CORPUS):
	@packaging/need python3
	@python3 -m benches.corpora mixed '$@'

$(REPETITIVE):
	@packaging/need python3
	@python3 -m benches.corpora repetitive '$@'

build/bench/wasteful:
	WASTEFUL_FILES='$@' $(CARGO) test --quiet --locked --test compat -- --ignored save_wasteful_files

build/bench/corners: $(wildcard benches/corners/*.[ch])
build/bench/caller_share: benches/threads/caller_share.c
build/bench/corners build/bench/caller_share: $(wildcard benches/drivers/*.[ch])
	@mkdir -p $(@D)
	$(CC) -O2 -Wall -Wextra -Iinclude -Ibenches/drivers $(filter %.c,$^) -o $@ -ldl
