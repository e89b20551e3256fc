"""The age-structured operating model.

Numbers are [replicate, group, age]. A group is a sex, or a stock in an area; the last age is a plus group.
Any consistent units will do: thousands of fish and kg give tonnes.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mselib.arrays import Array
from mselib.dynamics.catch_equation import solve_fishing
from mselib.loop import History, Outcome
from mselib.streams import Streams


@dataclass(frozen=True)
class Biology:
    """A year's rates. Each may have a leading replicate axis.

    natural_mortality (per year), weight, maturity (the share that counts as spawners): [group, age].
    selectivity: mortality from landing, per unit of F, [fleet, group, age].
    discard_selectivity: mortality of released fish, per unit of F, likewise.
    catch_weight: the weight of landed fish, where it differs from `weight`.
    """

    natural_mortality: Array
    weight: Array
    maturity: Array
    selectivity: Array
    discard_selectivity: Array | float = 0.0
    catch_weight: Array | None = None

    @property
    def landed_weight(self) -> Array:
        return self.weight if self.catch_weight is None else self.catch_weight

    def total_mortality(self, f: Array) -> Array:
        """Z [..., group, age] at the fleets' fishing mortalities f [..., fleet]."""
        dead = self.selectivity + self.discard_selectivity
        return self.natural_mortality + np.einsum("...f,...fga->...ga", f, dead)

    def landings(self, numbers: Array, f: Array) -> Array:
        """Baranov's equation: the weight landed [..., fleet] from `numbers` at the start of the year."""
        z = np.maximum(self.total_mortality(f), 1e-12)
        mean_biomass = numbers * self.landed_weight * -np.expm1(-z) / z
        return f * np.einsum("...ga,...fga->...f", mean_biomass, self.selectivity)

    def fishing_mortality(self, numbers: Array, landings: Array, max_f: float) -> Array:
        """The F [replicate, fleet] that gives `landings` [replicate, fleet], solved jointly, up to `max_f`."""
        available = (numbers * self.landed_weight)[:, None] * self.selectivity
        by_cell = (*available.shape[:2], -1)
        return solve_fishing(
            _packed(available, available.shape).reshape(by_cell),
            _packed(self.selectivity + self.discard_selectivity, available.shape).reshape(by_cell),
            _packed(self.natural_mortality, numbers.shape).reshape(len(numbers), -1),
            _packed(landings, available.shape[:2]),
            float(max_f),
        )


def _packed(values: Array, shape: tuple[int, ...]) -> Array:
    """One memory layout and type for every caller, so that the kernel is compiled once."""
    return np.array(np.broadcast_to(values, shape), dtype=float, order="C")


def next_numbers(numbers: Array, total_mortality: Array, recruits: Array | float) -> Array:
    """Next year's numbers [..., age]: survivors move up an age, and `recruits` [...] enter the first."""
    survivors = numbers * np.exp(-total_mortality)
    aged = np.empty_like(survivors)
    aged[..., 0] = recruits
    aged[..., 1:] = survivors[..., :-1]
    aged[..., -1] += survivors[..., -1]
    return aged


def equilibrium_numbers(total_mortality: Array) -> Array:
    """Numbers per recruit [..., age] at the start of the year, under constant mortality [..., age]."""
    numbers = np.exp(total_mortality - np.cumsum(total_mortality, axis=-1))
    numbers[..., -1] /= -np.expm1(-total_mortality[..., -1])
    return numbers


@dataclass(frozen=True)
class StockYear:
    """A year of the truth, as the model's parts see it.

    numbers (at the start of the year), total_mortality: [replicate, group, age]. f, landings: [replicate,
    fleet]. memory: the parts' own notes (last year's recruitment deviation, say), kept through one run.
    """

    year: int
    numbers: Array
    biology: Biology
    f: Array
    total_mortality: Array
    landings: Array
    memory: dict[str, Any] = field(default_factory=dict)

    def numbers_at(self, timing: float) -> Array:
        """Numbers after the fraction `timing` of the year."""
        return self.numbers * np.exp(-timing * self.total_mortality) if timing else self.numbers

    def ssb(self, timing: float = 0.0) -> Array:
        """Spawning biomass [replicate, group]."""
        return (self.numbers_at(timing) * self.biology.weight * self.biology.maturity).sum(axis=-1)


@dataclass(frozen=True)
class AgeStructuredModel:
    """An operating model assembled from plain functions. Vary one with `dataclasses.replace`.

    numbers: at the start of the first simulated year, [group, age] or [replicate, group, age].
    biology(year, streams): that year's rates.
    recruitment(now, streams): the recruits of the year after `now`, [replicate, group].
    surveys(now, streams): the indices [replicate, survey].
    measure(now): the true quantities to record, each [replicate, ...].
    allocate(year, tac, streams): the landings that the fleets try for, [replicate, fleet]. By default each
        area has one fleet, which takes its TAC. With several areas, the fleets are listed area by area, the
        same number in each.
    disturb(year, numbers, streams): the numbers at the start of `year`, after process error or mixing.
    """

    history: History
    numbers: Array
    biology: Callable[[int, Streams], Biology]
    recruitment: Callable[[StockYear, Streams], Array]
    surveys: Callable[[StockYear, Streams], Array]
    measure: Callable[[StockYear], Mapping[str, Array]]
    allocate: Callable[[int, Array, Streams], Array] | None = None
    disturb: Callable[[int, Array, Streams], Array] | None = None
    max_f: float = 2.0

    def start(self, replicates: int, streams: Streams) -> tuple[Array, dict[str, Any]]:
        return _packed(self.numbers, (replicates, *self.numbers.shape[-2:])), {}

    def advance(
        self, state: tuple[Array, dict[str, Any]], year: int, tac: Array, streams: Streams
    ) -> tuple[tuple[Array, dict[str, Any]], Outcome]:
        numbers, memory = state
        biology = self.biology(year, streams)
        wanted = self.allocate(year, tac, streams) if self.allocate else tac.reshape(len(tac), -1)
        f = biology.fishing_mortality(numbers, wanted, self.max_f)
        landings = biology.landings(numbers, f)
        now = StockYear(year, numbers, biology, f, biology.total_mortality(f), landings, memory)
        outcome = Outcome(
            catch=landings.reshape(*tac.shape, -1).sum(axis=-1),
            indices=self.surveys(now, streams),
            truth=self.measure(now),
            capped=f.max(axis=1) >= self.max_f,
        )
        numbers = next_numbers(numbers, now.total_mortality, self.recruitment(now, streams))
        if self.disturb:
            numbers = self.disturb(year + 1, numbers, streams)
        return (numbers, memory), outcome
