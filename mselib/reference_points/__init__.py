"""Reference points, per recruit and by long stochastic simulation."""
