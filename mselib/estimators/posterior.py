"""Parameter uncertainty by differential-evolution Markov chain Monte Carlo (ter Braak 2006)."""

from dataclasses import dataclass

import numpy as np

from mselib.arrays import Array
from mselib.estimators.likelihood import Objective, Optimum

CHAINS = 400
STEPS_A_ROUND = 500
MAX_ROUNDS = 12
MAX_DISTINCT = 20 * CHAINS


@dataclass(frozen=True)
class Posterior:
    """draws: [draw, parameter]. mixed: whether the chains forgot where they stood half a run earlier."""

    draws: Array
    mixed: bool


def sample_posterior(
    objective: Objective, optimum: Optimum, draws: int, rng: np.random.Generator
) -> Posterior:
    """Draws from the density exp(-objective), by chains that start about `optimum`.

    Each chain steps along the difference of two others, so the steps learn the shape of a ridge.
    """

    def values(trials: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.nan_to_num(objective(trials), nan=np.inf, posinf=np.inf)

    size = len(optimum.parameters)
    curvature, directions = np.linalg.eigh(optimum.hessian)
    spread = directions / np.sqrt(np.clip(np.abs(curvature), 4.0, 1e8)) @ directions.T
    offsets = rng.standard_normal((CHAINS, size)) @ spread
    for _ in range(30):  # Pull in the starts that a curved ridge leaves far out.
        offsets[~(values(optimum.parameters + offsets) < optimum.value + 2 * size + 10)] /= 2
    chains = optimum.parameters + offsets
    current = values(chains)

    def advance() -> Array:
        half = CHAINS // 2
        for step in range(2 * STEPS_A_ROUND):
            moving, others = (np.s_[:half], chains[half:]) if step % 2 else (np.s_[half:], chains[:half])
            first, second = rng.integers(half, size=(2, half))
            stride = 2.38 / np.sqrt(2 * size) * np.exp(rng.uniform(-1.5, 0.5, (half, 1)))
            proposed = chains[moving] + stride * (others[first] - others[second])
            found = values(proposed)
            accepted = found < current[moving] + rng.exponential(size=half)
            chains[moving][accepted], current[moving][accepted] = proposed[accepted], found[accepted]
        return chains.copy()

    rounds, mixed = [advance()], False
    while not mixed and len(rounds) < MAX_ROUNDS:
        rounds.append(advance())
        mixed = _alike(rounds[len(rounds) // 2 - 1], rounds[-1]) < 0.25
    kept = [rounds[-1]]
    while len(kept) * CHAINS < min(draws, MAX_DISTINCT):
        kept.append(advance())
    return Posterior(np.resize(np.concatenate(kept), (draws, size)), mixed)


def _alike(earlier: Array, later: Array) -> float:
    """The largest correlation, over parameters, between the chains' earlier and later places."""
    before, after = earlier - earlier.mean(axis=0), later - later.mean(axis=0)
    return float(np.max((before * after).mean(axis=0) / (before.std(axis=0) * after.std(axis=0) + 1e-300)))
