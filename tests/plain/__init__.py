"""Plain NumPy and SciPy versions of the compiled kernels, for tests and benchmarks."""
