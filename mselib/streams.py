"""Random numbers from one seed, by name."""

import hashlib
from dataclasses import dataclass

import numpy as np

from mselib.arrays import Array


@dataclass(frozen=True)
class Streams:
    """Independent random streams, each fixed by the seed and its name alone.

    Asking twice gives the same numbers. So procedures under comparison share their draws, and a result does
    not depend on what else was run, or in what order.
    """

    seed: int

    def generator(self, name: str, *keys: int | str) -> np.random.Generator:
        """A new generator at the start of the stream that `name` and `keys` (a year, say) identify."""
        digest = hashlib.sha256("\0".join([name, *map(str, keys)]).encode()).digest()
        return np.random.default_rng([self.seed, int.from_bytes(digest[:16], "big")])

    def normal(self, name: str, year: int, shape: int | tuple[int, ...]) -> Array:
        """A year's standard normal draws. With replicates first, more of them leave the earlier unchanged."""
        return self.generator(name, year).standard_normal(shape)
