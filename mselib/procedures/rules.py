"""Parts from which procedures are written. All work on every replicate at once, and pass NaN through."""

import numpy as np

from mselib.arrays import Array
from mselib.errors import InputError

Value = Array | float


def available_mean(values: Array, weights: Value = 1.0, axis: int = -1) -> Array:
    """The weighted mean of the values that are not NaN; NaN where there is none. Weights lie on the last axis."""
    present = ~np.isnan(values)
    # einsum is several times faster than sum along a short axis.
    total, total_weight = (
        np.einsum("...i->...", np.moveaxis(terms * weights, axis, -1))
        for terms in (np.where(present, values, 0.0), present.astype(float))
    )
    return total / np.where(total_weight > 0, total_weight, np.nan)


def log_slope(indices: Array, min_years: int = 2) -> Array:
    """The least-squares trend per year of log `indices` [replicate, year, ...], over the years present.

    Gives [replicate, ...], with NaN for a series that has fewer than `min_years` values.
    """
    logs = np.log(np.moveaxis(indices, 1, 0), order="C")
    present, t = ~np.isnan(logs), np.arange(len(logs), dtype=float)
    n, sum_t, sum_tt = np.tensordot(np.array([t**0, t, t**2]), present, 1)
    sum_y, sum_ty = np.tensordot(np.array([t**0, t]), np.where(present, logs, 0.0), 1)
    return (n * sum_ty - sum_t * sum_y) / np.where(n >= max(min_years, 2), n * sum_tt - sum_t**2, np.nan)


def target_rule(tac: Value, index: Value, target: Value, gain: Value) -> Value:
    """TAC (1 + gain (index / target - 1)), and not below zero."""
    if np.any(np.asarray(target) <= 0):
        raise InputError(f"a target rule needs a positive target, not {target}")
    return tac * np.maximum(1 + gain * (index / target - 1), 0.0)


def slope_rule(tac: Value, slope: Value, gain_up: float, gain_down: float, threshold: Value = 0.0) -> Value:
    """TAC (1 + gain (slope - threshold)), and not below zero. The slope's sign chooses the gain."""
    gain = np.where(np.asarray(slope) > 0, gain_up, gain_down)
    return tac * np.maximum(1 + gain * (slope - threshold), 0.0)


def ramp(status: Value, lower: Value, upper: Value) -> Value:
    """0 up to `lower`, 1 from `upper` on, and a straight line between."""
    if np.any(np.asarray(upper) <= lower):
        raise InputError("a ramp's upper control point must lie above its lower one")
    return np.clip((status - lower) / (upper - lower), 0.0, 1.0)


def limit_change(advice: Value, tac: Value, down: Value, up: Value | None = None) -> Value:
    """Keep `advice` within the fractions `down` and `up` (by default the same) of the TAC in force."""
    up = down if up is None else up
    if np.any(np.asarray(down) < 0) or np.any(np.asarray(up) < 0):
        raise InputError("limits on a change of TAC cannot be negative")
    return np.clip(advice, tac * (1 - down), tac * (1 + up))
