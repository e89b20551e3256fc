"""The compiled projection behind `LongRun`. Its plain twin is tests/plain/equilibrium.py.

The inner loops run across targets. These share a replicate's biology and random numbers, so the processor
advances several at once.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import njit

from mselib.arrays import Array
from mselib.dynamics.recruitment import beverton_holt, hockey_stick, ricker

QUANTITIES = ("recruits", "numbers", "ssb", "catch", "landings", "intended", "f")
RECRUITS, NUMBERS, SSB, CATCH, LANDINGS, INTENDED, F = range(len(QUANTITIES))
# Rows of `Model.biology` and of `Model.fishery`, in the order of schedules.BIOLOGY and schedules.FISHERY.
M, STOCK_WEIGHT, CATCH_WEIGHT, LANDINGS_WEIGHT, MATURITY, F_BEFORE, M_BEFORE = range(7)
SELECTIVITY, LANDED = range(2)

_OPTIONS: dict[str, Any] = {"cache": True, "nogil": True, "error_model": "numpy", "fastmath": {"contract"}}
_inline = njit(inline="always", **_OPTIONS)
_hockey_stick, _beverton_holt, _ricker = map(_inline, (hockey_stick, beverton_holt, ricker))


class Model(NamedTuple):
    """biology, fishery: [year, schedule, age], with selectivity scaled to a plain mean of 1 over `in_fbar` [age].

    curve (a position in CURVES), a, b, initial: [replicate].
    biology_year, fishery_year, and the factors luck, f_error and ssb_error: [replicate, year].
    harvested: [age], 1 for the ages of a harvest-ratio rule's biomass; all 0 when the target is an F.
    """

    biology: Array
    fishery: Array
    in_fbar: Array
    weighted_f: bool
    plus_group: bool
    recruit_age: int
    curve: Array
    a: Array
    b: Array
    initial: Array
    cap: float
    biology_year: Array
    fishery_year: Array
    luck: Array
    f_error: Array
    ssb_error: Array
    trigger: float
    closure: float
    harvested: Array
    max_f: float


@_inline
def survival(z: float) -> float:
    """exp(-z) to within 1e-13, as the 64th power of a series: unlike a library call, this can be vectorised."""
    x = min(z, 40.0) * (-1 / 64)
    s = 1 / 24 + x * (1 / 120 + x * (1 / 720 + x * (1 / 5040 + x * (1 / 40320))))
    s = 1 + x * (1 + x * (1 / 2 + x * (1 / 6 + x * s)))
    for _ in range(6):
        s *= s
    return s


@_inline
def _recruits(curve: int, ssb: float, a: float, b: float) -> Any:
    if curve == 0:
        return _hockey_stick(ssb, a, b)
    return _beverton_holt(ssb, a, b) if curve == 1 else _ricker(ssb, a, b)


@_inline
def _start(
    numbers: Array, biology: Array, fishery: Array, targets: Array, recruits: float, plus: bool
) -> None:
    """The age structure that each target, taken as an F, would give to constant recruitment."""
    for k in range(len(targets)):
        alive = recruits
        for age in range(len(numbers)):
            numbers[age, k] = alive
            z = biology[:, M, age].mean() + targets[k] * fishery[:, SELECTIVITY, age].mean()
            alive *= np.exp(-z)
        if plus:
            numbers[-1, k] /= 1 - np.exp(-z)


@_inline
def _spawners(ssb: Array, numbers: Array, biology: Array, fishery: Array, effort: Array) -> None:
    ssb[:] = 0.0
    for age in range(len(numbers)):
        mature = biology[STOCK_WEIGHT, age] * biology[MATURITY, age]
        m, f = biology[M_BEFORE, age] * biology[M, age], biology[F_BEFORE, age] * fishery[SELECTIVITY, age]
        if m + f > 0:
            for k in range(len(ssb)):
                ssb[k] += mature * numbers[age, k] * survival(m + f * effort[k])
        else:
            for k in range(len(ssb)):
                ssb[k] += mature * numbers[age, k]


@_inline
def _sum_over_ages(total: Array, numbers: Array, weight: Array, factor: Array) -> None:
    total[:] = 0.0
    for age in range(len(numbers)):
        each = weight[age] * factor[age]
        for k in range(len(total)):
            total[k] += each * numbers[age, k]


@_inline
def _effort_for_catch(
    effort: Array, wanted: Array, numbers: Array, biology: Array, fishery: Array, work: Array
) -> None:
    """Newton's method on the Baranov equation. Catch is concave in effort, so from zero it never overshoots."""
    catch, slope = work[0], work[1]
    effort[:] = 0.0
    for _ in range(30):
        work[:] = 0.0
        for age in range(len(numbers)):
            m, selected, weight = biology[M, age], fishery[SELECTIVITY, age], biology[CATCH_WEIGHT, age]
            for k in range(len(effort)):
                f = selected * effort[k]
                z = max(m + f, 1e-9)
                alive, share = survival(z), f / z
                catch[k] += weight * numbers[age, k] * share * (1 - alive)
                slope[k] += (
                    weight * numbers[age, k] * selected * ((1 - share) * (1 - alive) / z + share * alive)
                )
        largest = 0.0
        for k in range(len(effort)):
            step = min((wanted[k] - catch[k]) / (slope[k] + 1e-300), 100.0 - effort[k])
            effort[k] += step
            largest = max(largest, step)
        if largest < 1e-5:
            break


@_inline
def _fish_and_age(
    numbers: Array, biology: Array, fishery: Array, effort: Array, plus: bool, now: Array
) -> None:
    """Take the Baranov catch, and move the survivors up an age, the oldest first."""
    oldest = len(numbers) - 1
    total, catch, landings = now[NUMBERS], now[CATCH], now[LANDINGS]
    total[:], catch[:], landings[:] = 0.0, 0.0, 0.0
    for age in range(oldest, -1, -1):
        m, selected, weight = biology[M, age], fishery[SELECTIVITY, age], biology[CATCH_WEIGHT, age]
        landed_weight = fishery[LANDED, age] * biology[LANDINGS_WEIGHT, age]
        these, older = numbers[age], numbers[min(age + 1, oldest)]
        stays = 1.0 if plus or age < oldest else 0.0
        for k in range(len(effort)):
            n, f = these[k], selected * effort[k]
            alive = survival(m + f)
            caught = n * (1 - alive) * f / max(m + f, 1e-300)
            total[k] += n
            catch[k] += weight * caught
            landings[k] += landed_weight * caught
            these[k] = stays * n * alive
        if age < oldest:
            for k in range(len(effort)):
                older[k] += these[k]
                these[k] = 0.0


@njit(**_OPTIONS)
def project(model: Model, targets: Array, first: int, last: int, wanted: Array, out: Array) -> None:
    """Run replicates `first` to `last` - 1 at every target.

    Fills `out` [quantity, target, replicate, year] with the last years of `wanted` (positions in QUANTITIES).
    """
    count, years, lag = len(targets), model.luck.shape[1], model.recruit_age
    by_catch, fishing_first = model.harvested.any(), model.biology[:, F_BEFORE].any()
    numbers, ones = np.empty((len(model.in_fbar), count)), np.ones(len(model.in_fbar))
    now, parents, work = (
        np.empty((len(QUANTITIES), count)),
        np.empty((max(lag, 1), count)),
        np.empty((2, count)),
    )
    effort, biomass, mean_selectivity = np.empty(count), np.empty(count), np.ones(count)
    ssb, recruits, intended, f = now[SSB], now[RECRUITS], now[INTENDED], now[F]
    for replicate in range(first, last):
        curve, a, b = model.curve[replicate], model.a[replicate], model.b[replicate]
        _start(numbers, model.biology, model.fishery, targets, model.initial[replicate], model.plus_group)
        effort[:] = targets
        for year in range(years):
            biology = model.biology[model.biology_year[replicate, year]]
            fishery = model.fishery[model.fishery_year[replicate, year]]
            luck, f_error = model.luck[replicate, year], model.f_error[replicate, year]
            spawned = parents[year % len(parents)]
            for k in range(count):
                if lag == 0:
                    numbers[0, k] = 0.0
                elif year < lag:
                    numbers[0, k] = model.initial[replicate]
                else:
                    numbers[0, k] = min(_recruits(curve, spawned[k], a, b) * luck, model.cap)

            # The rule cannot know this year's F, so its SSB allows for last year's before spawning.
            _spawners(ssb, numbers, biology, fishery, effort)
            if by_catch:
                _sum_over_ages(biomass, numbers, model.harvested, biology[STOCK_WEIGHT])
            if model.weighted_f:
                _sum_over_ages(work[0], numbers, model.in_fbar, fishery[SELECTIVITY])
                _sum_over_ages(work[1], numbers, model.in_fbar, ones)
                for k in range(count):
                    mean_selectivity[k] = work[0, k] / work[1, k] if work[0, k] > 1e-200 else 1.0
            for k in range(count):
                seen = (biomass[k] if by_catch else ssb[k]) * model.ssb_error[replicate, year]
                above = max(seen - model.closure, 0.0) / max(model.trigger - model.closure, 1e-300)
                intended[k] = targets[k] * (1.0 if seen >= model.trigger else above)
                f[k] = intended[k] * f_error
            if by_catch:
                for k in range(count):
                    biomass[k] *= f[k]
                _effort_for_catch(effort, biomass, numbers, biology, fishery, work)
                for k in range(count):
                    f[k] = min(effort[k] * mean_selectivity[k], model.max_f)
            for k in range(count):
                effort[k] = f[k] / mean_selectivity[k]
            if fishing_first:
                _spawners(ssb, numbers, biology, fishery, effort)

            for k in range(count):
                if lag == 0:
                    numbers[0, k] = min(_recruits(curve, ssb[k], a, b) * luck, model.cap)
                spawned[k], recruits[k] = ssb[k], numbers[0, k]
            _fish_and_age(numbers, biology, fishery, effort, model.plus_group, now)
            column = year - years + out.shape[3]
            if column >= 0:
                for row in range(len(wanted)):
                    for k in range(count):
                        out[row, k, replicate, column] = now[wanted[row], k]
