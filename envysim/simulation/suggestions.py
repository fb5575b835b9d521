"""What a seller suggests to whom. A suggestion only settles ties."""

import numpy as np

from envysim.demand.favourites import best_offers
from envysim.demand.shopping import NOTHING
from envysim.market.money import NOT_OFFERED, Ints
from envysim.market.plan import Plan, Sales
from envysim.simulation.streams import Streams
from envysim.simulation.world import Today

__all__ = ["BasketSuggestions", "Suggestions"]


class Suggestions:
    """The suggestions that go with one plan.

    Args:
        plan: The plan.
        today: The day on which it was made.
        sales: Whom to suggest what; by default the plan's own buyers.
        to_everybody: Suggest to each shopper their favourite of the plan's items, as a plan for a
            sample assumes: it cannot name its buyers.
    """

    def __init__(self, plan: Plan, today: Today, sales: Sales | None, to_everybody: bool) -> None:
        register, self._to_everybody = today.register, to_everybody
        number = np.array([register.item_number.get(i, NOTHING) for i in plan.market.all_items])
        self._own = number[: len(plan.copies)]
        if not to_everybody:
            person, item = register.planned_buyers(plan.market, sales or _with_referrals(plan))
            self._buyers = person, number[item]
        self._last: tuple[object, Ints] | None = None

    def by_place(self, today: Today, prices: Ints, streams: Streams) -> Ints:
        """An item or NOTHING for each person, given the prices that the seller posts."""
        key = today if self._to_everybody else today.people.person
        if self._last is None or self._last[0] is not key:
            if self._to_everybody:
                posted = np.full(len(today.items), NOT_OFFERED)
                posted[self._own] = prices
                lots = streams.uniform("suggestions", 0, today.people.person)
                self._last = key, best_offers(today.table, posted, lots)[1]
            else:
                self._last = key, today.people.by_place(*self._buyers, NOTHING)
        return self._last[1]


class BasketSuggestions:
    """The same where people fill baskets: each is steered to the basket that the plan has for them.

    A plan for uncertain demand names no buyers, and suggests all our items to everybody.
    """

    def __init__(self, plan: Plan, today: Today, sales: Sales | None, to_everybody: bool) -> None:
        self._baskets = (
            None if to_everybody or plan.forecast or plan.market.is_uncertain else plan.baskets
        )
        if baskets := self._baskets:
            lines = Sales(baskets.row, np.arange(len(baskets.row)), baskets.people)
            self._buyers = today.register.planned_buyers(plan.market, lines)

    def by_place(self, today: Today, prices: Ints, streams: Streams) -> Ints | None:
        """For each person and category, an item or NOTHING."""
        if self._baskets is None:
            return None
        items = np.pad(self._baskets.item, ((0, 1), (0, 0)), constant_values=NOTHING)
        return items[today.people.by_place(*self._buyers, NOTHING)]


def _with_referrals(plan: Plan) -> Sales:
    """The plan's sales, and a rival's item for those whom it leaves to a rival at an exact tie.

    Or some of them would take a copy that is meant for somebody who has no other choice.
    """
    market, own = plan.market, len(plan.copies)
    if not market.competitors or market.is_uncertain:
        return plan.sales
    ours = best_offers(market.valuations, plan.price_ticks)[0]
    others = market.counts * ((ours == market.outside) & (ours > 0))
    np.subtract.at(others, plan.sales.row, plan.sales.units)
    table, asked = market.all_valuations, np.append([NOT_OFFERED] * own, market.rival_price_ticks)
    posted = asked[table.item]
    pair = np.flatnonzero(
        (others[table.row] > 0)
        & (posted != NOT_OFFERED)
        & (table.value - posted == ours[table.row])
    )
    row = table.row[pair]
    rank, choices = np.arange(len(row)) - np.searchsorted(row, row), np.bincount(row)[row]
    units = (others[row] + (rank + row) % choices) // choices  # shared evenly among tied rivals
    referred = Sales(row, table.item[pair], units)
    return Sales(*map(np.concatenate, zip(plan.sales, referred, strict=True)))
