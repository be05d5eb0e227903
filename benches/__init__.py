"""The benchmarks, with a folder for each subject. docs/performance.md describes them."""
