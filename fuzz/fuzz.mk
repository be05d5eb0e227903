FUZZ_SECONDS = 1200
FUZZ_TARGETS = $(basename $(notdir $(wildcard fuzz/fuzz_targets/*.rs)))

.PHONY: fuzz

fuzz: ## Fuzz FUZZ_TARGETS side by side for FUZZ_SECONDS, against stock; report line coverage
	@CARGO='$(CARGO)' fuzz/run '$(FUZZ_SECONDS)' $(FUZZ_TARGETS)
