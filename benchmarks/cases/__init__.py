"""Data with a known truth, which the benchmarks and the tests both use."""
