"""What the benchmarks share: their files, the peers, timing, and the writing of results."""
