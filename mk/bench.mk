# Benchmarks. docs/performance.md gives the method.

build/bench/corners: $(wildcard benches/corners/*)
	@mkdir -p $(@D)
	$(CC) -O2 -Wall -Wextra -Iinclude $(filter %.c,$^) -o $@ -ldl
