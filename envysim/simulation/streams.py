"""Random numbers in a stream for each kind of event and each round.

A person's draw depends on the seed, the replication, the kind of event, the round and who that
person is, and on nothing else. So two runs that differ in a policy or a setting still give the
same person the same luck.
"""

import zlib
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from envysim.market.money import Ints

__all__ = ["Floats", "Streams"]

Floats = NDArray[np.float64]


@dataclass
class Streams:
    """The randomness of one replication. A competitor, as `owner`, has streams of its own."""

    seed: int
    replication: int
    owner: str = ""

    def sequence(self, kind: str, round: int = 0) -> np.random.SeedSequence:
        """The seed of one kind of event in one round."""
        key = (self.replication, zlib.crc32((self.owner + kind).encode()), round)
        return np.random.SeedSequence(self.seed, spawn_key=key)

    def rng(self, kind: str, round: int = 0) -> np.random.Generator:
        """A new generator for one kind of event in one round."""
        return np.random.default_rng(self.sequence(kind, round))

    def uniform(self, kind: str, round: int, keys: Ints) -> Floats:
        """For each key, a number strictly between 0 and 1: the key-th output of SplitMix64."""
        bits = keys.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
        bits += self.sequence(kind, round).generate_state(1, np.uint64)
        for shift, multiplier in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
            bits ^= bits >> np.uint64(shift)
            bits *= np.uint64(multiplier)
        bits ^= bits >> np.uint64(31)
        return ((bits >> np.uint64(12)).view(np.int64) + 0.5) / 2.0**52

    def normal(self, kind: str, round: int, keys: Ints) -> Floats:
        """For each key, a standard normal number."""
        return ndtri(self.uniform(kind, round, keys))
