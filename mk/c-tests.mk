# The long runs of the C tests. `make test` runs the quick ones.

.PHONY: test-races test-large

test-races: all ## Look for data races with helgrind, with 2 and 8 threads
	@scripts/need gcc libc6-dev valgrind
	@LINKAGE=shared RUNNER='valgrind --tool=helgrind --fair-sched=yes --error-exitcode=1 -q' \
	  c-tests/run c-tests/beyond-stock/threaded_streams.c c-tests/concurrent_streams.c

test-large: all ## Pass over 4 GiB through one stream and one buffer (takes 9 GB of memory)
	@scripts/need gcc libc6-dev
	@LINKAGE=shared c-tests/run c-tests/large/*.c
