"""The relaxation of `pricing.bounds` under price rules, as functions of its multipliers.

Each item now picks among its allowed prices, pays its tax and fixed cost, and may be unable to
withdraw. A place on the list has a price too, and so has a change. Only on coarse grids do ladders
and equal prices count for more than the highest and lowest prices that they leave.
"""

import math
from typing import NamedTuple

import numpy as np

from envysim.compiling import kernel
from envysim.market.market import Market
from envysim.market.money import NOT_OFFERED, TICKS, Ints
from envysim.oracles.program import Floats
from envysim.pricing.bounds import Dual
from envysim.pricing.bounds.item_prices import ItemColumns, sign_change
from envysim.pricing.lists.options import options_of
from envysim.pricing.lists.production import production_limits
from envysim.pricing.lists.ranges import assortments, neighbours, price_ranges

__all__ = ["GridDual", "RuledDual"]

_OPTION_STEP, _LINK_STEP, _OTHER_STEPS, _DAMPING = 0.3, 0.003, 0.5, 0.05
_SIGNS = np.array([1, 1, -1])  # of a link's three levels
_ROUNDING = 1e-9
_NEWEST = 0.15  # the weight of the last step in a running mean


class _Candidates(NamedTuple):
    """The prices worth trying, by item and then falling. Item j has `start[j]:start[j + 1]`."""

    start: Ints
    price: Floats
    after_tax: Floats  # by item
    affordable: Ints  # by entry of the columns: the first candidate that is at most its value


class RuledDual(Dual):
    """For any grid. Envy weighs in proportion to a surplus, as it does without rules."""

    def __init__(self, market: Market) -> None:
        table, self._space = market.net_valuations, market.price_space
        margins = table.with_values(table.value - market.cost_ticks[table.item])
        stakes = np.maximum(margins.best_value, table.best_value // 10 + 1)
        super().__init__(table, production_limits(market), stakes)
        self._cost, self._fixed = market.cost_ticks / TICKS, market.fixed_cost_ticks / TICKS
        self._recent, self.last_prices = np.zeros((2, table.n_items)), self.first_prices
        self._assortments, self._beyond = assortments(market), self._columns.value.max() + 1
        self._candidates, self._ticks = _candidates(market)
        self._owner = np.repeat(np.arange(table.n_items), np.diff(self._candidates.start))
        self._today = np.flatnonzero(self._ticks == self._space.current[self._owner])

    def evaluate(self, prices: Floats) -> tuple[float, Floats, Floats]:
        """The bound at these prices, a subgradient per person, and the copies that sell."""
        self.last_prices = prices
        return super().evaluate(prices)

    def recent_prices(self) -> Ints:
        """Each item's mean price over the last steps, if it was mostly on offer then."""
        offered, asked = self._recent
        prices = np.rint(asked / np.maximum(offered, 0.5)).astype(np.int64)
        return np.where(offered > 0.5, prices, NOT_OFFERED)

    def _price_items(
        self, fee: Floats, envy: Floats, care: Floats, cost: Floats, setup: Floats
    ) -> tuple[float, Floats, Floats]:
        columns, candidates, cost = self._columns, self._candidates, cost + self._cost
        gain, is_made, best = _gains(
            columns, candidates, fee, envy, care, cost, setup + self._fixed
        )
        total, chosen = self._choose(np.append(gain, -math.inf), best)
        price = np.append(candidates.price, self._beyond)[chosen][self._item]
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
        asked = np.append(self._ticks, 0)[chosen]
        self._recent += _NEWEST * (np.array([chosen >= 0, asked]) - self._recent)
        return total + float(value.sum()), chosen


class GridDual(RuledDual):
    """For coarse grids: envy has a weight for each option, as in the exact method's program.

    Its lowest value is about that of the program's linear relaxation.

    Args:
        prices: Those of a `RuledDual`, to begin from.
    """

    def __init__(self, market: Market, prices: Floats) -> None:
        super().__init__(market)
        table, self._options = self.table, options_of(market)
        start, self._owner, self._ticks, pair, level, utility, rank = self._options
        self._today = np.flatnonzero(self._ticks == self._space.current[self._owner])
        self._row, self._buyers = table.row[pair], self._people[table.row[pair]]
        self._margin = (
            self._ticks / TICKS * market.price_space.kept[self._owner] - self._cost[self._owner]
        )
        self._row_span = (
            np.searchsorted(self._row, self._row),
            np.searchsorted(self._row, self._row, "right"),
        )
        self._rank_span = np.searchsorted(rank, rank), np.searchsorted(rank, rank, "right")
        self._level_end, self._links = start[1:][self._owner], self._options.links(self._space)

        # An option takes the part of its pair's weight that lies between it and the next level.
        is_last = np.arange(len(self._ticks)) + 1 == self._level_end
        width = np.where(is_last, np.inf, np.diff(self._ticks, append=0))[level]
        share = np.minimum(width, utility) / TICKS
        envy, shared = np.empty(table.n_pairs), len(prices) - table.n_pairs
        envy[table.by_item] = prices[shared:]
        ones = np.ones(self._links.shape[1])
        self.first_prices = np.concatenate((prices[:shared], envy[pair] * share, 0 * ones))
        steps = np.minimum(width, table.best_value[self._row]) / TICKS
        own_steps = (
            _OPTION_STEP * steps * (utility > 0),
            _LINK_STEP * self._size / table.n_items * ones,
        )
        self.step = np.concatenate((_OTHER_STEPS * self.step[:shared], *own_steps))
        self.damping = np.append(self.damping[:shared], np.full(len(pair) + len(ones), _DAMPING))

    def evaluate(self, prices: Floats) -> tuple[float, Floats, Floats]:
        """The bound at these prices, a subgradient per person, and the copies that sell."""
        fee, limit_prices, rest = self.split(prices)
        envy, tolls = np.split(rest, [len(self._row)])
        cost, setup = self.supply.costs(limit_prices)
        level, owner, size = self._options.level, self._owner, len(self._ticks)
        # Taking an option meets the demands of all that are no better; posting a level makes
        # those of the same item's higher levels.
        running = _running(envy)
        relief = running[self._row_span[1]] - running[self._rank_span[0]]
        brings = (self._margin - cost[owner])[level] - fee[self._row] + relief
        sales = (
            np.bincount(level, self._buyers * np.maximum(brings, 0), size)
            - (setup + self._fixed)[owner]
        )
        linked = np.bincount(self._links.ravel() + 1, np.outer(_SIGNS, tolls).ravel(), size + 1)
        demands = _running(np.bincount(level, self._buyers * envy, size) + linked[1:])
        gain = np.maximum(sales, 0) - demands[self._level_end] + demands[:-1]
        best = np.full(len(cost), -1)
        order = np.argsort(gain)
        best[owner[order]] = order
        total, chosen = self._choose(np.append(gain, -math.inf), best)

        posted = chosen[owner] - np.arange(size)
        is_demanded = (chosen[owner] >= 0) & (posted <= 0)
        buys = ((posted == 0) & (sales > 0))[level] & (brings > 0)
        taken, bought = _running(buys), np.flatnonzero(buys)
        copies = np.bincount(owner[level[bought]], self._buyers[bought], len(cost)).astype(float)
        slopes = (
            1 - np.bincount(self._row[bought], minlength=len(fee)),
            self.supply.slack(limit_prices, copies),
            taken[self._rank_span[1]] - taken[self._row_span[0]] - is_demanded[level],
            1 - _SIGNS @ np.append(is_demanded, False)[self._links],
        )
        total += float(self._people @ fee + self.supply.limit @ limit_prices + tolls.sum())
        rounding = _ROUNDING * (
            abs(total) + tolls.sum() + self._size + running[-1] * self._people.max()
        )
        return total + rounding, np.concatenate(slopes), copies


def _running(amounts: np.ndarray) -> np.ndarray:
    return np.append(0, np.cumsum(amounts))


def _clearing_price(bids: Floats, places: int) -> float:
    """The highest losing bid, or 0. Any price of 0 or more gives a bound, and this the lowest."""
    return max(float(np.partition(bids, -places - 1)[-places - 1]), 0) if len(bids) > places else 0


def _candidates(market: Market) -> tuple[_Candidates, Ints]:
    """Between two neighbouring values an item's gain is convex, so only their neighbours count."""
    space, table = market.price_space, market.net_valuations
    low, high = price_ranges(market)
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
    kept = market.price_space.kept
    return _Candidates(start, ticks / TICKS, kept, np.concatenate(affordable)), ticks


@kernel
def _gains(
    columns: ItemColumns,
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
            turn = sign_change(base, rate, price, first, end)
            begin, stop = (first, turn) if base + rate * price[first] > 0 else (turn, end)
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
