"""Summaries across replicates, each with its Monte Carlo error."""

from dataclasses import dataclass
from math import nan, sqrt

import numpy as np

from mselib.arrays import Array


@dataclass(frozen=True)
class Estimate:
    """A statistic and, if it has one, its interval across replicates.

    mc_se, lower_se, upper_se: the Monte Carlo standard errors of the three, from `replicates` replicates.
    """

    value: float
    lower: float = nan
    upper: float = nan
    mc_se: float = nan
    lower_se: float = nan
    upper_se: float = nan
    replicates: int = 0


def quantile_of(values: Array, probability: float) -> Estimate:
    """A quantile of `values` [replicate]. Its error is half the span of one binomial SD of rank either side."""
    spread = sqrt(probability * (1 - probability) / len(values))
    ranks = np.clip([probability - spread, probability, probability + spread], 0, 1)
    below, value, above = np.quantile(np.asarray(values, dtype=float), ranks)
    error = (above - below) / 2 if len(values) > 1 else nan
    return Estimate(float(value), mc_se=float(error), replicates=len(values))


def median_of(values: Array, interval: float | None = None) -> Estimate:
    """The median of `values` [replicate]; `interval` 0.9 adds the 5th and 95th percentiles."""
    return _with_interval(quantile_of(values, 0.5), values, interval)


def mean_of(values: Array, interval: float | None = None) -> Estimate:
    """The mean of `values` [replicate]. Of true/false values, that is a probability."""
    error = np.std(values, ddof=1) / sqrt(len(values)) if len(values) > 1 else nan
    mean = Estimate(float(np.mean(values)), mc_se=float(error), replicates=len(values))
    return _with_interval(mean, values, interval)


def _with_interval(centre: Estimate, values: Array, interval: float | None) -> Estimate:
    if interval is None:
        return centre
    lower, upper = quantile_of(values, (1 - interval) / 2), quantile_of(values, (1 + interval) / 2)
    return Estimate(
        centre.value, lower.value, upper.value, centre.mc_se, lower.mc_se, upper.mc_se, len(values)
    )


def annual_changes(catch: Array) -> Array:
    """|C[y] - C[y-1]| / C[y-1] for `catch` [replicate, year]: one year fewer.

    A year that follows a closure has no relative change, and counts as 0 if still closed and 1 if reopened.
    """
    before, after = catch[:, :-1], catch[:, 1:]
    return np.where(before > 0, np.abs(after - before) / np.where(before > 0, before, 1.0), after > 0)
