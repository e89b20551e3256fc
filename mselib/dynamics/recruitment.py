"""Stock-recruit curves and recruitment noise. `a` is always recruits per unit of spawning biomass at zero."""

import numpy as np

from mselib.arrays import Array

Value = Array | float


def hockey_stick(ssb: Value, a: Value, b: Value) -> Value:
    """a min(S, b): proportional up to the breakpoint b, then constant."""
    return a * np.minimum(ssb, b)


def beverton_holt(ssb: Value, a: Value, b: Value) -> Value:
    """a S / (1 + b S)."""
    return a * ssb / (1 + b * ssb)


def ricker(ssb: Value, a: Value, b: Value) -> Value:
    """a S exp(-b S)."""
    return a * ssb * np.exp(-b * ssb)


def from_steepness(steepness: Value, unfished_recruits: Value, unfished_ssb: Value) -> tuple[Value, Value]:
    """Beverton-Holt's (a, b), given the share of unfished recruitment left at a fifth of unfished biomass."""
    a = 4 * steepness * unfished_recruits / (unfished_ssb * (1 - steepness))
    b = (5 * steepness - 1) / (unfished_ssb * (1 - steepness))
    return a, b
