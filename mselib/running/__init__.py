"""The command line: running notebooks and sweeps, and rendering them as HTML."""
