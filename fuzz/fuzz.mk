FUZZ_SECONDS = 600
FUZZ_TARGETS = $(basename $(notdir $(wildcard fuzz/fuzz_targets/*.rs)))

.PHONY: fuzz

fuzz: ## Fuzz FUZZ_TARGETS against stock, each for FUZZ_SECONDS of CPU time; report line coverage
	@CARGO='$(CARGO)' fuzz/run '$(FUZZ_SECONDS)' $(FUZZ_TARGETS)
