# Benchmarks. docs/performance.md describes the parts and the variables.

BENCH = race level1 one-block repetitive corners formats rust stages threads waste program cores dense range python
RUNS = 3
CORPUS = build/bench/corpus
REPETITIVE = build/bench/repetitive
OLD =

.PHONY: bench bench-docs

bench-docs: BENCH_OPTIONS = --docs
bench-docs: ## Refresh every figure and the chart of docs/performance.md
bench: ## Race stock and the peers; BENCH="race corners" picks parts
bench bench-docs: export PATH := $(CURDIR)/build/bench/peers/bin:$(PATH)
bench bench-docs: all build/bench/corners build/bench/caller_share \
  $(if $(filter waste,$(BENCH)),build/bench/wasteful) \
  $(if $(filter range,$(BENCH)),build/bench/seeking) | $(CORPUS) \
  $(if $(filter repetitive against,$(BENCH)),$(REPETITIVE))
	@packaging/need python3 bzip2 lbzip2 $(if $(filter stages,$(BENCH)),linux-perf) \
	  $(if $(filter formats,$(BENCH)),gzip libdeflate-tools xz-utils zstd) \
	  $(if $(filter program range,$(BENCH)),pbzip2 time) \
	  $(if $(filter dense,$(BENCH)),7zip)
	@benches/get-peers build/bench/peers
	@python3 benches/bench.py --library 'build/lib/$(SONAME)' --corpus '$(CORPUS)' --runs '$(RUNS)' \
	  --repetitive '$(REPETITIVE)' $(if $(OLD),--old '$(OLD)') $(BENCH_OPTIONS) $(BENCH)

.PHONY: bench-neon

bench-neon: $(if $(FILES),,$(CORPUS)) ## Count instructions under qemu, NEON against portable; FILES= picks inputs
	@packaging/need $(BUILD_PACKAGES) bzip2
	@tests/cross/with aarch64 benches/neon $(or $(FILES),'$(CORPUS)'/*)

$(CORPUS):
	@packaging/need python3
	@python3 benches/corpus.py mixed '$@'

$(REPETITIVE):
	@packaging/need python3
	@python3 benches/corpus.py repetitive '$@'

build/bench/seeking:
	@packaging/need python3-venv
	python3 -m venv '$@' && '$@/bin/pip' install --quiet indexed_bzip2==1.7.0 || { rm -rf '$@'; exit 1; }

build/bench/wasteful:
	WASTEFUL_FILES='$@' $(CARGO) test --quiet --locked --test compat -- --ignored save_wasteful_files

build/bench/corners: benches/c/inputs.c
build/bench/corners build/bench/caller_share: build/bench/%: benches/c/%.c benches/c/drivers.c \
  $(wildcard benches/c/*.h)
	@mkdir -p $(@D)
	$(CC) -O2 -Wall -Wextra -Iinclude $(filter %.c,$^) -o $@ -ldl
