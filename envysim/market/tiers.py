"""Tiers: a line of designs, good, better and best, each with all the features of the one below."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import combinations

import numpy as np

from envysim.market.constraints import Variety
from envysim.market.money import Ints

__all__ = ["MOST_STEPS", "Tiers"]

MOST_STEPS = 62  # from one level up to the next, over all attributes: they are bits of one number


@dataclass(frozen=True)
class Tiers(Variety):
    """At most `limit` of the items are on offer, and those form a chain: they are nested.

    Attributes:
        levels: Each attribute's levels, from the least to the most.
        ranks: By item and attribute, the place of its level.
    """

    kind = "tiers"
    levels: Mapping[str, Sequence[str]] = field(default_factory=dict)
    ranks: Sequence[Sequence[int]] = ()

    @cached_property
    def features(self) -> Ints:
        """By item, a bit for each level that it reaches above an attribute's least."""
        steps = np.array([len(own) - 1 for own in self.levels.values()])
        return ((2 ** np.array(self.ranks) - 1) << (np.cumsum(steps) - steps)).sum(axis=1)

    def unnested(self, on_list: Mapping[str, int]) -> str | None:
        """Why these designs form no chain. That is a rule on the list, and no limit on supply."""
        line = [own for own in zip(self.items or (), self.ranks, strict=True) if on_list[own[0]]]
        for (one, these), (other, those) in combinations(line[: self.limit], 2):
            if np.any(np.less(these, those)) and np.any(np.greater(these, those)):
                return f"of the tiers {one} and {other}, neither has all that the other has"
        return None
