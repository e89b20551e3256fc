"""Yield and spawning biomass per recruit, and the fishing mortalities that they define."""

from collections.abc import Callable
from dataclasses import dataclass
from math import nan

import numpy as np
from scipy.optimize import brentq

from mselib.arrays import Array
from mselib.dynamics.age_structured import Biology, equilibrium_numbers
from mselib.errors import InputError

STEP = 1e-6
"""The step in F of the central difference that gives the slope of the yield curve."""


@dataclass(frozen=True)
class PerRecruit:
    """The operating model's equilibrium under a constant F, for one recruit a year.

    F multiplies the selectivity, so it is on the scale of `biology`, which has no replicate axis. Each curve
    takes one F or an array of them. A reference point that does not exist below `max_f` is NaN.

    fleet_shares: each fleet's F as a multiple of the common one, [fleet].
    recruit_shares: the part of a recruit that enters each group, [group]; by default, equal parts.
    spawning_time: the fraction of the year's mortality that comes before spawning.
    """

    biology: Biology
    fleet_shares: Array | float = 1.0
    recruit_shares: Array | None = None
    spawning_time: float = 0.0
    max_f: float = 10.0

    def __post_init__(self) -> None:
        biology = self.biology
        by_group = [biology.natural_mortality, biology.weight, biology.landed_weight, biology.maturity]
        if np.ndim(biology.selectivity) != 3 or max(map(np.ndim, by_group)) > 2:
            raise InputError("per-recruit curves need one biology: [group, age], and [fleet, group, age]")
        if not np.all(self._total_mortality(0.0)[:, -1] > 0):
            raise InputError("per-recruit curves need natural mortality above zero in the plus group")
        if not self.spawners(0.0) > 0:
            raise InputError("per-recruit curves need an age with both weight and maturity above zero")

    def numbers(self, f: Array | float) -> Array:
        """Numbers at the start of the year, [..., group, age]."""
        numbers = equilibrium_numbers(self._total_mortality(f))
        if self.recruit_shares is None:
            return numbers / numbers.shape[-2]
        return numbers * np.asarray(self.recruit_shares)[:, None]

    def landings(self, f: Array | float) -> Array:
        """Yield per recruit: the weight that all fleets land."""
        return self.biology.landings(self.numbers(f), self._by_fleet(f)).sum(axis=-1)

    def spawners(self, f: Array | float) -> Array:
        """Spawning biomass per recruit."""
        alive = self.numbers(f) * np.exp(-self.spawning_time * self._total_mortality(f))
        return (alive * self.biology.weight * self.biology.maturity).sum(axis=(-2, -1))

    def spr(self, f: Array | float) -> Array:
        """The spawning potential ratio: the share of unfished spawning biomass per recruit that remains."""
        return self.spawners(f) / self.spawners(0.0)

    def f_at_spr(self, ratio: float) -> float:
        """The F that leaves `ratio` of the unfished spawning biomass per recruit: 0.4 gives F40%."""
        if not 0 < ratio <= 1:
            raise InputError(f"a spawning potential ratio must be above 0 and at most 1, not {ratio}")
        return self._first_zero(lambda f: self.spr(f) - ratio) if ratio < 1 else 0.0

    def f_01(self) -> float:
        """F0.1, where the yield curve is a tenth as steep as at its origin."""
        return self._first_zero(lambda f: self._slope(f) - 0.1 * self._slope(0.0))

    def f_max(self) -> float:
        """Fmax, the first peak of the yield curve."""
        return self._first_zero(self._slope)

    def _by_fleet(self, f: Array | float) -> Array:
        return np.multiply.outer(f, np.broadcast_to(self.fleet_shares, len(self.biology.selectivity)))

    def _total_mortality(self, f: Array | float) -> Array:
        return self.biology.total_mortality(self._by_fleet(f))

    def _slope(self, f: Array | float) -> Array:
        return (self.landings(f + STEP) - self.landings(f - STEP)) / (2 * STEP)

    def _first_zero(self, curve: Callable[[Array | float], Array]) -> float:
        """Where a curve that starts above zero first falls below it."""
        grid = np.append(0.0, np.geomspace(1e-4 * self.max_f, self.max_f, 100))
        below = np.flatnonzero(curve(grid) < 0)
        if len(below) == 0:
            return nan
        return float(brentq(curve, grid[below[0] - 1], grid[below[0]], xtol=1e-13))
