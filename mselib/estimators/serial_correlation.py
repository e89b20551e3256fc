"""Serial correlation in a series of residuals, one for each year."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import log, pi

import numpy as np
from scipy.linalg import solve_toeplitz

from mselib.arrays import Array
from mselib.errors import InputError


def autocorrelation(series: Array, lags: int) -> Array:
    """The ACF at lags 0 to `lags`, about the mean and with the series' length as divisor, as R's `acf` has it."""
    centred = np.asarray(series, dtype=float) - np.mean(series)
    if not 0 <= lags < len(centred):
        raise InputError(f"a series of {len(centred)} years has no autocorrelation at lag {lags}")
    return np.correlate(centred, centred, "full")[len(centred) - 1 :][: lags + 1] / (centred @ centred)


def partial_autocorrelation(series: Array, lags: int) -> Array:
    """The PACF at lags 0 to `lags`: the last Yule-Walker coefficient of each order."""
    acf = autocorrelation(series, lags)
    return np.array([1.0, *(solve_toeplitz(acf[:lag], acf[1 : lag + 1])[-1] for lag in range(1, lags + 1))])


def lag_one_correlation(series: Array) -> Array:
    """Pearson's correlation of each year with the next, for `series` [replicate, year]; 0 if it is constant."""
    early, late = (part - part.mean(axis=1, keepdims=True) for part in (series[:, :-1], series[:, 1:]))
    scale = np.sqrt((early**2).sum(axis=1) * (late**2).sum(axis=1))
    return (early * late).sum(axis=1) / np.where(scale > 1e-20, scale, np.inf)


@dataclass(frozen=True)
class Autoregression:
    """e[t] = sum of coefficient * e[t - lag] + w[t]. `coefficients` is by lag; `variance` is that of w."""

    coefficients: dict[int, float]
    variance: float
    aic: float


def fit_autoregression(series: Array, lags: Sequence[int]) -> Autoregression:
    """Least squares about a mean of zero; no `lags` gives white noise.

    Years before the series count as zero, so that every model is judged on the same years.
    """
    series = np.asarray(series, dtype=float)
    if any(not 0 < lag < len(series) for lag in lags):
        raise InputError(f"lags {list(lags)} must lie between 1 and {len(series) - 1}, the series' last")
    earlier = np.zeros((len(series), len(lags)))
    for column, lag in enumerate(lags):
        earlier[lag:, column] = series[:-lag]
    coefficients = np.linalg.lstsq(earlier, series)[0]
    variance = float(np.mean((series - earlier @ coefficients) ** 2))
    aic = len(series) * (log(2 * pi * variance) + 1) + 2 * (len(lags) + 1)
    return Autoregression(dict(zip(lags, map(float, coefficients), strict=True)), variance, aic)
