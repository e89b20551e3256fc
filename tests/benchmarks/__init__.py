"""Timings, run by `make bench`. docs/benchmarks.md holds the current figures."""
