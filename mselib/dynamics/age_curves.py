"""Curves that give a rate or a size at every age from a few parameters."""

import numpy as np
from scipy.special import expit

from mselib.arrays import Array


def richards_length(
    ages: Array, at_birth: Array, at_old_age: Array, old_age: Array, k: Array, shape: Array
) -> Array:
    """Richards growth through the lengths at age 0 and at `old_age`. A `shape` of 1 is von Bertalanffy's curve."""
    grown = np.expm1(-k * ages) / np.expm1(-k * old_age)
    return (at_birth**shape + (at_old_age**shape - at_birth**shape) * grown) ** (1 / shape)


def logistic_steps(ages: Array, steps: Array) -> Array:
    """The product of logistic steps [age]: one for maturity, say, or a rise and a fall for a dome.

    steps: [step, 4], each with its level in the young, its level in the old, its middle age and its width.
    """
    young, old, middle, width = np.asarray(steps, dtype=float).T[..., None]
    return (young + (old - young) * expit((ages - middle) / width)).prod(axis=0)
