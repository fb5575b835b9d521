"""The accounts of one round, worked out exactly from the purchases and the true values."""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from envysim.market.money import TICKS, Ints, from_ticks
from envysim.market.plan import NOT_OFFERED
from envysim.simulation.shopping import NOTHING, Floor

__all__ = ["Outcomes", "gini", "share_of", "total"]


@dataclass(frozen=True, eq=False)
class Outcomes:
    """How each shopper fared, with amounts in ticks.

    Attributes:
        item: What they bought, or NOTHING.
        envy: How much better off the best offered item, or buying nothing, would leave them.
        favourite: That best item, or NOTHING.
    """

    place: Ints
    item: Ints
    paid: Ints
    utility: Ints
    envy: Ints
    favourite: Ints

    @classmethod
    def of(cls, floor: Floor) -> Self:
        """The outcomes of everyone who shopped."""
        table, prices, bought = floor.today.table, floor.price_ticks, floor.bought
        paid = np.append(prices, 0)[bought]
        utility = -paid
        taken = np.flatnonzero(table.item == bought[table.row])
        utility[table.row[taken]] += table.value[taken]

        posted = prices[table.item]
        tempting = np.flatnonzero((table.value > posted) & (posted != NOT_OFFERED))
        row, gain = table.row[tempting], table.value[tempting] - posted[tempting]
        best = np.zeros_like(utility)
        np.maximum.at(best, row, gain)
        top = tempting[gain == best[row]]
        top = top[np.diff(table.row[top], prepend=-1) > 0]
        favourite = np.full_like(bought, NOTHING)
        favourite[table.row[top]] = table.item[top]

        place = floor.today.shoppers
        return cls(place, *(a[place] for a in (bought, paid, utility, best - utility, favourite)))

    def among(self, chosen: np.ndarray) -> Self:
        """The outcomes of some of these shoppers."""
        return type(self)(*(array[chosen] for array in vars(self).values()))

    @property
    def turned_away(self) -> np.ndarray:
        """Who wanted something on offer and left with nothing."""
        return (self.envy > 0) & (self.item == NOTHING)

    def sold(self, n_items: int) -> Ints:
        """The copies sold of each item."""
        return np.bincount(self.item + 1, minlength=n_items + 1)[1:]

    def wanted_by(self, chosen: np.ndarray, n_items: int) -> Ints:
        """For each item, how many of the chosen shoppers liked it best."""
        return np.bincount(self.favourite[chosen] + 1, minlength=n_items + 1)[1:]

    def measures(self, cost: int, best_welfare: int | None, informed: int | None) -> dict[str, Any]:
        """The measures that any group of shoppers has, given the cost that falls on it."""
        revenue, surplus = int(self.paid.sum()), int(self.utility.sum())
        shoppers, envious = len(self.item), int(np.count_nonzero(self.envy))
        found = {
            "revenue": from_ticks(revenue),
            "cost": from_ticks(cost),
            "profit": from_ticks(revenue - cost),
            "welfare": from_ticks(revenue + surplus - cost),
            "consumer_surplus": from_ticks(surplus),
            "envy_violations": envious,
            "sold": int(np.count_nonzero(self.item != NOTHING)),
            "consumers": shoppers,
            "envy_share": envious / max(1, shoppers),
            "envy_total": from_ticks(self.envy.sum()),
            "envy_max": from_ticks(self.envy.max(initial=0)),
            "turned_away": int(np.count_nonzero(self.turned_away)),
            "surplus_gini": gini(self.utility),
            "welfare_share": share_of(revenue + surplus - cost, best_welfare),
        }
        if informed is not None:
            found["informed_profit"] = from_ticks(informed)
            found["regret"] = from_ticks(informed - (revenue - cost))
        return found


def total(amounts: Ints, copies: Ints) -> int:
    """Σ amount × copies, in integers that cannot overflow."""
    return int(amounts.astype(object) @ copies.astype(object))


def share_of(part: int, whole: int | None) -> float:
    """A share, which is NaN if the whole is unknown or nothing."""
    return part / whole if whole else math.nan


def gini(surplus: Ints) -> float:
    """The Gini coefficient: 0 if all have the same, near 1 if one has it all. A loss is 0."""
    gains = np.sort(surplus[surplus > 0]) / TICKS
    if not len(gains):
        return 0.0
    people = len(surplus)
    rank = np.arange(people - len(gains), people) + 1
    return float(((2 * rank - people - 1) * gains).sum() / (people * gains.sum()))
