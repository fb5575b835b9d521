"""A proved bound on the best profit under price rules: the relaxation of `pricing.bounds`.

Each item now picks among its allowed prices, pays its tax and fixed cost, and may be unable to
withdraw. A place on the list has a price too, and so has a change. Ladders and equal prices enter
only through the highest and lowest prices that they leave.
"""

import math
from typing import NamedTuple

import numpy as np

from envysim import clock
from envysim.compiling import kernel
from envysim.market.market import Market
from envysim.market.money import NOT_OFFERED, TICKS, Ints
from envysim.oracles.program import Floats
from envysim.pricing.bounds import Dual, descend
from envysim.pricing.bounds.item_prices import Columns
from envysim.pricing.lists.incumbent import ListIncumbent
from envysim.pricing.lists.production import after_tax, production_limits
from envysim.pricing.lists.ranges import (
    assortments,
    ends,
    highest_list,
    highest_needed,
    links_of,
    lowest_list,
    neighbours,
)

__all__ = ["use_bound"]

_NEWEST = 0.15  # the weight of the last step in a running mean


class _Candidates(NamedTuple):
    """The prices worth trying, by item and then falling. Item j has `start[j]:start[j + 1]`."""

    start: Ints
    price: Floats
    after_tax: Floats  # by item
    affordable: Ints  # by entry of the columns: the first candidate that is at most its value


def use_bound(incumbent: ListIncumbent) -> Ints | None:
    """Take the relaxation's bound, and what it says the limits are worth.

    Returns:
        The prices that it settled on, which may break rules; None if it was not run. With many
        buyers for each item, they are close to the best.
    """
    market = incumbent.market
    if not market.net_valuations.n_pairs or incumbent.is_optimal or clock.expired():
        return None
    dual = _RuledDual(market)
    relaxation = descend(dual)
    incumbent.prove(relaxation.bound + bool(market.rules.tax))  # a taxed profit may round up
    incumbent.shadow_prices = relaxation.shadow_prices
    return dual.recent_prices()


class _RuledDual(Dual):
    def __init__(self, market: Market) -> None:
        table, self._space = market.net_valuations, market.price_space
        margins = table.with_values(table.value - market.cost_ticks[table.item])
        stakes = np.maximum(margins.best_value, table.best_value // 10 + 1)
        super().__init__(table, production_limits(market), stakes)
        self._cost, self._fixed = market.cost_ticks / TICKS, market.fixed_cost_ticks / TICKS
        self._recent = np.zeros((2, table.n_items))
        self._assortments, self._beyond = assortments(market), self._columns.value.max() + 1
        self._candidates, ticks = _candidates(market)
        self._owner = np.repeat(np.arange(table.n_items), np.diff(self._candidates.start))
        self._today = np.flatnonzero(ticks == self._space.current[self._owner])

    def recent_prices(self) -> Ints:
        """Each item's mean price over the last steps, if it was mostly on offer then."""
        offered, asked = self._recent
        prices = np.rint(TICKS * asked / np.maximum(offered, 0.5)).astype(np.int64)
        return np.where(offered > 0.5, prices, NOT_OFFERED)

    def _price_items(
        self, fee: Floats, envy: Floats, care: Floats, cost: Floats, setup: Floats
    ) -> tuple[float, Floats, Floats]:
        columns, candidates, cost = self._columns, self._candidates, cost + self._cost
        gain, is_made, best = _gains(
            columns, candidates, fee, envy, care, cost, setup + self._fixed
        )
        total, chosen = self._choose(np.append(gain, -math.inf), best)
        asked, offered = np.append(candidates.price, self._beyond)[chosen], chosen >= 0
        self._recent += _NEWEST * (np.array([offered, offered * asked]) - self._recent)
        price = asked[self._item]
        surplus = np.maximum(columns.value - price, 0)
        margin = price * candidates.after_tax[self._item] - cost[self._item]
        pays = margin + care[columns.row] * surplus > fee[columns.row]
        buys = pays & (columns.value >= price) & np.append(is_made, False)[chosen][self._item]
        return total, surplus, buys.astype(float)

    def _choose(self, gain: Floats, best: Ints) -> tuple[float, Ints]:
        """The items' gains in sum, and each one's candidate or −1, with places and changes sold."""
        space, toll, total = self._space, np.zeros(len(best)), 0.0
        withdrawn = np.where(space.must_offer, -math.inf, 0)
        for items, most in self._assortments:
            price = _clearing_price((gain[best] - toll - withdrawn)[items], most)
            toll[items] += price
            total += price * most
        chosen = np.where(gain[best] - toll > withdrawn, best, -1)
        value = np.maximum(gain[best] - toll, withdrawn)
        if space.max_changes is not None:
            today = np.full(len(best), -1)
            today[self._owner[self._today]] = self._today
            unchanged = np.where(space.current == NOT_OFFERED, withdrawn, gain[today] - toll)
            price = _clearing_price(value - unchanged, space.max_changes)
            chosen = np.where(value - unchanged > price, chosen, today)
            value, total = np.maximum(value - price, unchanged), total + price * space.max_changes
        return total + float(value.sum()), chosen


def _clearing_price(bids: Floats, places: int) -> float:
    """The highest losing bid, or 0. Any price of 0 or more gives a bound, and this the lowest."""
    return max(float(np.partition(bids, -places - 1)[-places - 1]), 0) if len(bids) > places else 0


def _candidates(market: Market) -> tuple[_Candidates, Ints]:
    """Between two neighbouring values an item's gain is convex, so only their neighbours count."""
    space, table = market.price_space, market.net_valuations
    low, high = ends(space)[0], highest_needed(space, table.top_value + 1)
    links = links_of(space, space.must_offer)
    for end, settle in ((low, lowest_list), (high, highest_list)):
        if (
            linked := settle(space, np.where(space.must_offer, end, NOT_OFFERED), links)
        ) is not None:
            end[space.must_offer] = linked[space.must_offer]
    values, prices, affordable = table.value[table.by_item], [], []
    start = np.zeros(table.n_items + 1, dtype=np.int64)
    for item in range(table.n_items):
        own, found = values[table.item_start[item] : table.item_start[item + 1]], low[:0]
        if low[item] != NOT_OFFERED:
            near = own if space.grids[item].period == 1 else neighbours(space, item, own)
            today = space.round_down(item, space.current[item])
            found = np.unique(np.append(near, (low[item], high[item], today)))
            found = found[(found >= low[item]) & (found <= high[item])]
        start[item + 1] = start[item] + len(found)
        prices.append(found[::-1])
        affordable.append(start[item + 1] - np.searchsorted(found, own, "right"))
    ticks = np.concatenate(prices)
    return _Candidates(start, ticks / TICKS, after_tax(market), np.concatenate(affordable)), ticks


@kernel
def _gains(
    columns: Columns,
    candidates: _Candidates,
    fee: Floats,
    envy: Floats,
    care: Floats,
    cost: Floats,
    setup: Floats,
) -> tuple[Floats, np.ndarray, Ints]:
    """Each candidate's gain and whether the item is then made, and each item's best or −1."""
    price = candidates.price
    gain, is_made = np.zeros(len(price)), np.zeros(len(price), dtype=np.bool_)
    best = np.full(len(cost), -1, dtype=np.int64)
    # From one candidate to the next, the changes to the constant and the slope in the price of
    # what the buyers bring, and of what the envy costs.
    changes, sums = np.zeros((len(price) + 1, 4)), np.zeros(4)
    for item in range(len(cost)):
        end = candidates.start[item + 1]
        for entry in range(columns.start[item], columns.start[item + 1]):
            first, row, people = (
                candidates.affordable[entry],
                columns.row[entry],
                columns.people[entry],
            )
            if first == end:
                break
            changes[first, 2] += people * envy[entry] * columns.value[entry]
            changes[first, 3] -= people * envy[entry]
            base = care[row] * columns.value[entry] - fee[row] - cost[item]
            rate = candidates.after_tax[item] - care[row]
            at_first, like_first, unlike = base + rate * price[first] > 0, first, end
            while unlike - like_first > 1:
                middle = (like_first + unlike) >> 1
                if (base + rate * price[middle] > 0) == at_first:
                    like_first = middle
                else:
                    unlike = middle
            begin, stop = (first, unlike) if at_first else (unlike, end)
            changes[begin, 0] += people * base
            changes[stop, 0] -= people * base
            changes[begin, 1] += people * rate
            changes[stop, 1] -= people * rate
        for part in range(4):
            sums[part], changes[end, part] = 0.0, 0.0
        for place in range(candidates.start[item], end):
            for part in range(4):
                sums[part] += changes[place, part]
            sales = sums[0] + sums[1] * price[place] - setup[item]
            is_made[place] = sales > 0
            gain[place] = max(sales, 0.0) - sums[2] - sums[3] * price[place]
            if best[item] < 0 or gain[place] > gain[best[item]]:
                best[item] = place
    return gain, is_made, best
