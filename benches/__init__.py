"""The benchmarks, with a folder for each subject. docs/maintainers/benchmarks.md describes them."""
