"""What a policy's `learner` says, and the price lists that a learner picks from."""

from collections.abc import Mapping
from copy import deepcopy
from dataclasses import dataclass
from typing import Any

import numpy as np

from envysim.checks import check_number
from envysim.errors import InputError, unknown
from envysim.market.market import Market
from envysim.market.money import Ints
from envysim.market.rules.space import NEVER_REPEATS, NO_CEILING
from envysim.pricing.lists.enumeration import allowed_lists
from envysim.pricing.lists.ranges import assortments, ends
from envysim.simulation.dynamics import as_settings

__all__ = ["FEWER", "QLearning", "Thompson", "learner_lists", "read_learner"]

_MOST_LISTS = 10_000
FEWER = "Allow fewer prices, with a larger step or a narrower range, or fix some items' prices."


@dataclass(frozen=True)
class QLearning:
    """Q-learning on every seller's last prices. The defaults are Calvano and others' (2020).

    Attributes:
        rate: The weight of each new observation.
        discount: What a profit is worth for each round that it lies ahead.
        decay: In period t, the seller tries a random list with chance exp(−decay · t).
        train: Whether to learn before round 1, and not in the rounds.
    """

    rate: float = 0.15
    discount: float = 0.95
    decay: float = 4e-6
    train: bool = True

    def __post_init__(self) -> None:
        check_number("rate", self.rate, 0.000001, 1)
        check_number("discount", self.discount, 0, 0.9999)
        check_number("decay", self.decay, 1e-8, 100)
        if not isinstance(self.train, bool):
            raise InputError(f"train is {self.train!r}. Give true or false.")


@dataclass(frozen=True)
class Thompson:
    """Thompson sampling, which has no settings."""


_KINDS: Mapping[str, type] = {"q-learning": QLearning, "thompson": Thompson}


def read_learner(given: Any, own: Mapping[str, Any] | None = None) -> Any:
    """A built-in learner's settings, or a new object of a user's class. `own` names those."""
    settings = dict(given) if isinstance(given, Mapping) else {"kind": given}
    kind, kinds = settings.pop("kind", None), {**_KINDS, **(own or {})}
    if kind is None or isinstance(kind, str):
        if kind not in kinds:
            raise unknown("kind", kind, kinds, "learner")
        kind = kinds[kind]
    if isinstance(kind, QLearning | Thompson):
        return kind
    if kind in (QLearning, Thompson):
        return as_settings(kind, settings, "learner")
    if not all(callable(getattr(kind, name, None)) for name in ("post", "observe")):
        raise InputError(
            f"{kind!r} is no learner.",
            remedy="Give a class with the methods post(lists, view) and observe(receipt, profit).",
            key=("learner",),
        )
    try:
        return kind(**settings) if isinstance(kind, type) else deepcopy(kind)
    except TypeError as error:
        raise InputError(f"{error}.", key=("learner",)) from None


def learner_lists(shop: Market) -> Ints:
    """The lists that a seller's rules allow. An item is left out only where a rule calls for it."""
    space, optional = shop.price_space, np.zeros(len(shop.items), dtype=bool)
    for number, item in enumerate(shop.items):
        period, low, high = space.grids[number].period, space.low[number], space.high[number]
        if period != NEVER_REPEATS and (high == NO_CEILING or (period == 1 and low < high)):
            raise InputError(
                f"The rules leave {item!r} no finite set of prices for a learner to pick from.",
                remedy="Give the seller's rules a list of allowed prices, or a step and a max.",
                key=("learner",),
            )
    if shop.season is not None and shop.season.has_memory:
        raise InputError(
            "A learner must be free to try any of its lists in any period.",
            remedy="Take out the season's direction and max_changes, or the learner.",
            key=("learner",),
        )
    for limit in assortments(shop):
        optional[limit.items] |= len(limit.items) > limit.most
    if space.max_changes is not None:
        optional |= space.current < 0
    lists = allowed_lists(shop, _MOST_LISTS, ends(space)[1], optional)
    if lists is None:
        raise InputError(
            f"The rules allow more than the {_MOST_LISTS:,} price lists that a "
            "learner can pick from.",
            remedy=FEWER,
            key=("learner",),
        )
    if not len(lists):
        raise InputError("No list keeps to all the price rules.", key=("learner",))
    return lists
