"""The mixed-integer program for prices on fine grids, or on none.

With p for the price, u for a row's utility, and b for "the row's first person buys the item", who
pays q = b·p:

    u = Σ (v·b − q),   Σ b ≤ 1,   u ≥ v − p for each item on offer.

The others of a row may spread over any items that give exactly u, or go without if u is 0. They
pay Σ v·units − people·u in all. Where rates of tax differ, each item's share of that needs
units·u, which is exact in the binary digits of the units.
"""

import numpy as np

from envysim.market.market import Market
from envysim.market.money import NOT_OFFERED, Ints
from envysim.market.plan import Plan, Sales
from envysim.oracles.program import Floats, Program
from envysim.pricing.lists.allocation import plan_of
from envysim.pricing.lists.polishing import highest_prices
from envysim.pricing.lists.price_columns import PriceColumns
from envysim.pricing.lists.production import Production, production_limits
from envysim.pricing.lists.ranges import highest_needed, price_unit

__all__ = ["ContinuousModel"]

_DEAREST = 2**8  # HiGHS's tolerances are absolute, and suit prices of about this size
_WIDEST_SAFE_RANGE = 10**5  # in steps; at ten times this, HiGHS's tolerance hides a whole step


class ContinuousModel:
    """The program, whose objective is the profit times `worth`.

    Attributes:
        is_delicate: Whether prices differ in steps so small that HiGHS's word alone is no proof.
    """

    def __init__(self, market: Market, worth: float) -> None:
        self._market, self._program, table = market, Program(), market.net_valuations
        high = highest_needed(market.price_space, table.top_value + table.unit)
        dearest = max(int(high.max()), int(table.value.max(initial=1)))
        self.is_delicate = dearest > _WIDEST_SAFE_RANGE * price_unit(market)
        self._prices = PriceColumns(self._program, market, high, dearest / _DEAREST)
        self._value, self._people = table.value / self._prices.scale, table.counts[table.row]
        self._shared = np.flatnonzero(self._people > 1)
        self._worth, self._kept = worth * self._prices.scale, market.price_space.kept[table.item]
        self._cost = market.cost_ticks[table.item] / self._prices.scale
        self._add_first_buyers()
        self._add_others()
        sales, fixed_costs = (table.item, self._units, 1), worth * market.fixed_cost_ticks
        self.production = Production(self._program, production_limits(market), sales, fixed_costs)
        self.production.tie(table.item, np.arange(table.n_pairs), self._buys, self._prices.offered)

    def start(self, plan: Plan) -> tuple[Ints, Floats]:
        """Columns and their values in a known plan."""
        table = self._market.net_valuations
        units = np.zeros(table.n_pairs)
        units[table.pair_of(plan.sales.row, plan.sales.item)] = plan.sales.units
        offered = plan.price_ticks != NOT_OFFERED
        return np.append(self._units, self._prices.offered), np.append(units, offered)

    def plan(self, values: Floats) -> Plan | None:
        """A solution's sales at their highest prices, in exact arithmetic."""
        market, table = self._market, self._market.net_valuations
        units = np.rint(values[self._units]).astype(np.int64)
        sales = Sales(table.row[units > 0], table.item[units > 0], units[units > 0])
        prices = highest_prices(market, self._prices.shape(values), sales)
        plan = None if prices is None else plan_of(market, prices, sales)
        return plan if plan is not None and plan.audit.ok else None

    def forbid(self, values: Floats) -> bool:
        """Cut off a solution that has no plan: only HiGHS's tolerance let it through."""
        self._prices.forbid(values, self._buys, self._open)
        return True

    def _add_first_buyers(self) -> None:
        program, table, value = self._program, self._market.net_valuations, self._value
        each, row, alone = np.arange(table.n_pairs), table.row, self._people == 1
        prices, least_kept = self._prices, self._kept.min(initial=1)
        price, offered = prices.price[table.item], prices.offered[table.item]
        low, high = prices.low[table.item], prices.high[table.item]
        self._top = np.zeros(table.n_rows)
        np.maximum.at(self._top, row, value - low)
        given_up = -self._worth * least_kept * table.counts * (table.counts > 1)
        self._utility = utility = program.add_columns(given_up, upper=self._top)
        gain = -self._worth * self._cost * alone
        self._buys = buys = program.add_columns(gain, upper=value >= low, integer=True)
        pays = program.add_columns(self._worth * self._kept * alone)
        program.add_rows(table.n_rows, (row, buys, 1), upper=1)
        gains = (row, buys, value), (row, pays, -1), (np.arange(table.n_rows), utility, -1)
        program.add_rows(table.n_rows, *gains, lower=0, upper=0)
        most = np.maximum(value - low, 0)
        tempted = (each, utility[row], 1), (each, price, 1), (each, offered, -most)
        program.add_rows(len(each), *tempted, lower=value - most)
        program.add_rows(len(each), (each, buys, 1), (each, offered, -1), upper=0)
        paid = (each, pays, 1)
        program.add_rows(len(each), paid, (each, buys, -np.minimum(value, high)), upper=0)
        program.add_rows(len(each), paid, (each, buys, -low), lower=0)
        program.add_rows(len(each), paid, (each, price, -1), (each, buys, -high), lower=-high)

    def _add_others(self) -> None:
        program, table, shared = self._program, self._market.net_valuations, self._shared
        each, row, item = np.arange(len(shared)), table.row[shared], table.item[shared]
        people, value, prices = self._people[shared], self._value[shared], self._prices
        gain = self._worth * (self._kept[shared] * value - self._cost[shared])
        self._units = self._buys.copy()
        self._units[shared] = units = program.add_columns(gain, upper=people, integer=True)
        self._open = is_open = program.add_columns(np.zeros(len(each)), upper=1, integer=True)
        rows, place = np.unique(row, return_inverse=True)
        served = (place, units, 1)
        program.add_rows(len(rows), served, upper=table.counts[rows])
        program.add_rows(len(rows), served, (place, self._buys[shared], -people), lower=0)
        program.add_rows(len(each), (each, units, 1), (each, is_open, -people), upper=0)
        program.add_rows(len(each), (each, is_open, 1), (each, prices.offered[item], -1), upper=0)
        slack = np.maximum(prices.high[item] + self._top[row] - value, 0)
        as_good = (each, self._utility[row], 1), (each, prices.price[item], 1)
        program.add_rows(len(each), *as_good, (each, is_open, slack), upper=value + slack)

        extra = self._kept[shared] - self._kept.min(initial=1)
        for pair in np.flatnonzero(extra > 0).tolist():
            size, top = int(people[pair]).bit_length(), self._top[row[pair]]
            each, weight = np.arange(size), 2.0 ** np.arange(size)
            digits = program.add_columns(np.zeros(size), upper=1, integer=True)
            products = program.add_columns(-self._worth * extra[pair] * weight)
            program.add_rows(1, (0, digits, weight), (0, units[pair], -1), lower=0, upper=0)
            terms = (each, products, 1), (each, self._utility[row[pair]], -1), (each, digits, -top)
            program.add_rows(size, *terms, lower=-top)
