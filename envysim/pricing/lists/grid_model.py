"""The mixed-integer program for items with few allowed prices.

With X for "the item costs at most this level" and y for the share of a row that takes an option:

    maximise Σ people·margin·y,   Σ y ≤ 1 for each row,   y ≤ X − X at the next lower price,

and for each option with a positive utility, X ≤ Σ y over the row's options that are as good. For
one row alone these describe the convex hull, which is why the relaxation is tight. The form is
that of Bertsimas and Mišić, with prices ordered and ties left to the seller.
"""

import numpy as np

from envysim.market.market import Market
from envysim.market.money import NOT_OFFERED, Ints
from envysim.market.plan import Plan
from envysim.oracles.program import Floats, Program
from envysim.pricing.lists.allocation import best_plan_at
from envysim.pricing.lists.options import options_of
from envysim.pricing.lists.price_columns import add_counts
from envysim.pricing.lists.production import Production, production_limits

__all__ = ["GridModel"]


class GridModel:
    """The program, whose objective is the profit times `worth`."""

    is_delicate = False

    def __init__(self, market: Market, worth: float) -> None:
        self._market, self._program, self._options = market, Program(), options_of(market)
        self._add_prices()
        self._add_links()
        self._add_options(worth)

    def start(self, plan: Plan) -> tuple[Ints, Floats]:
        """Columns and their values in a known plan."""
        asked, is_last = plan.price_ticks[self._item], self._at_most == self._offered[self._item]
        at_most = (asked != NOT_OFFERED) & ((asked <= self._price) | is_last)
        values = np.append(at_most, plan.copies)
        return np.append(self._at_most, self.production.copies), values

    def plan(self, values: Floats) -> Plan | None:
        """The best plan at a solution's prices and within its copies, in exact arithmetic."""
        posted = np.flatnonzero(values[self._at_most] - values[self._lower] > 0.5)
        prices = np.full(len(self._offered), NOT_OFFERED, dtype=np.int64)
        prices[self._item[posted]] = self._price[posted]
        copies = np.rint(values[self.production.copies]).astype(np.int64)
        return best_plan_at(self._market, prices, most=copies)

    def forbid(self, values: Floats) -> bool:
        """Only a fault of the solver's leaves a solution without a plan, so nothing is cut off."""
        return False

    def _add_prices(self) -> None:
        market, program, space = self._market, self._program, self._market.price_space
        start, self._item, self._price, *_ = self._options
        sizes = np.diff(start)
        self._first, each = start[:-1], np.arange(len(self._price))
        self._never = program.add_columns([0], upper=0)[0]
        self._at_most = program.add_columns(np.zeros(len(each)), upper=1, integer=True)
        self._lower = np.where(each > self._first[self._item], self._at_most - 1, self._never)
        program.add_rows(len(each), (each, self._at_most, 1), (each, self._lower, -1), lower=0)
        self._offered = np.where(sizes > 0, self._never + self._first + sizes, self._never)
        items = np.arange(len(sizes))
        program.add_rows(len(items), (items, self._offered, 1), lower=space.must_offer)
        today = np.flatnonzero(self._price == space.current[self._item])
        stays, item = program.add_columns(np.zeros(len(items))), self._item[today]
        posted = (item, self._at_most[today], -1), (item, self._lower[today], 1)
        program.add_rows(len(items), (items, stays, 1), *posted, upper=0)
        add_counts(program, market, self._offered, stays)

    def _add_links(self) -> None:
        columns = np.append(self._at_most, self._never)[
            self._options.links(self._market.price_space)
        ]
        each = np.arange(columns.shape[1])
        self._program.add_rows(len(each), (each, columns, [[1], [1], [-1]]), upper=1)

    def _add_options(self, worth: float) -> None:
        market, program, table = self._market, self._program, self._market.net_valuations
        *_, pair, level, utility, rank = self._options
        each, row, item, price = (
            np.arange(len(pair)),
            table.row[pair],
            table.item[pair],
            self._price[level],
        )
        people = table.counts[row]
        margin = price * market.price_space.kept[item] - market.cost_ticks[item]
        takes = program.add_columns(worth * people * margin, upper=1)
        posted = (each, self._at_most[level], -1), (each, self._lower[level], 1)
        program.add_rows(len(each), (each, takes, 1), *posted, upper=0)
        # One running sum for each row and utility keeps the matrix sparse.
        is_first, is_new = np.diff(row, prepend=-1) > 0, np.diff(rank, prepend=-1) > 0
        ranks = np.arange(is_new.sum())
        as_good = program.add_columns(np.zeros(len(ranks)), upper=1)
        earlier = (ranks, np.where(is_first[is_new], self._never, as_good - 1), 1)
        sums = (rank, takes, 1), earlier, (ranks, as_good, -1)
        program.add_rows(len(ranks), *sums, lower=0, upper=0)
        keen = np.flatnonzero(utility > 0)
        each = np.arange(len(keen))
        no_envy = (each, as_good[rank[keen]], 1), (each, self._at_most[level[keen]], -1)
        program.add_rows(len(keen), *no_envy, lower=0)

        fixed_costs, supply = worth * market.fixed_cost_ticks, production_limits(market)
        self.production = Production(program, supply, (item, takes, people), fixed_costs)
        self.production.tie(table.item, pair, takes, self._offered, _never_idle(market))


def _never_idle(market: Market) -> np.ndarray:
    """The items that might as well be withdrawn if they are not made."""
    space = market.price_space
    return ~space.must_offer & ((space.max_changes is None) | (space.current == NOT_OFFERED))
