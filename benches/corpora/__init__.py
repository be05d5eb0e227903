"""The files that the benchmarks work on."""
