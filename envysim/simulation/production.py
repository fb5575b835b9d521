"""Cutting a wished-for production down to what today's limits allow."""

from collections.abc import Callable

import numpy as np

from envysim.market.money import Ints
from envysim.market.supply import Supply

__all__ = ["cut_to_limits"]


def cut_to_limits(supply: Supply, wanted: Ints, worth: Ints) -> Ints:
    """`wanted` if it is feasible; else the largest feasible share of it, topped up item by item.

    Items are topped up in order of `worth`, the gain from one copy, so an item that the broken
    limit does not touch is made in full.
    """
    wanted = np.minimum(wanted, supply.caps)
    if supply.allows(wanted):
        return wanted
    steps = int(wanted.max())

    def share(step: int) -> Ints:
        return np.floor(wanted * (step / steps)).astype(np.int64)

    copies = share(_highest(0, steps, lambda step: supply.allows(share(step))))
    for item in np.argsort(-worth, kind="stable").tolist():

        def fits(count: int, item: int = item) -> bool:
            trial = copies.copy()
            trial[item] = count
            return supply.allows(trial)

        copies[item] = _highest(int(copies[item]), int(wanted[item]), fits)
    return copies


def _highest(low: int, high: int, holds: Callable[[int], bool]) -> int:
    """The highest number up to `high` that passes a test which `low` passes."""
    while low < high:
        middle = (low + high + 1) // 2
        low, high = (middle, high) if holds(middle) else (low, middle - 1)
    return low
