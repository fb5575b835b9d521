"""The mixed-integer program for one part of a market.

It is the formulation that did best for Fernandes, Ferreira, Franco and Schouery. With y
for "row i buys item j", q for the payment, u for the utility and R for the item's top value:

    maximise Σ (v·y − u),   Σ_j y ≤ 1,   u = Σ_j (v·y − q),   u ≥ v − p,
    q ≤ v·y,   q ≥ p − R·(1 − y),   and the supply limits on the copies Σ_i y.

For a row of several people, y is one of them, who sets u. The others may spread over any items
that give exactly u, or go without if u is 0.
"""

import math
from collections.abc import Mapping

import numpy as np

from envysim.equilibrium.matching import Equilibrium
from envysim.market.money import Ints
from envysim.market.supply import Supply
from envysim.market.valuations import Valuations
from envysim.oracles.program import Floats, Program, Solution
from envysim.oracles.supply_rows import add_supply

__all__ = ["Model"]

_LARGEST_VALUE = 2**12  # HiGHS's tolerances are absolute, and suit numbers of about this size
_ROUNDING = 1e-9
_WIDEST_SAFE_RANGE = 10**5  # in steps; at ten times this, HiGHS's tolerance hides a whole step


class Model:
    """The program for a table whose items are numbered as `items` are in the supply.

    Attributes:
        is_delicate: Whether some value or use is so large, beside the steps in which they differ,
            that HiGHS's word alone is no proof.
    """

    def __init__(self, table: Valuations, supply: Supply, items: Ints) -> None:
        self._table, self._program = table, Program()
        halvings = math.ceil(math.log2(max(table.value.max() / table.unit / _LARGEST_VALUE, 1)))
        self._scale = table.unit * 2.0**halvings
        self._value, self._top = table.value / self._scale, table.top_value / self._scale
        self._shared = np.flatnonzero(table.counts[table.row] > 1)
        self.is_delicate = _widest_range(table, supply, items) > _WIDEST_SAFE_RANGE
        self._add_choices()
        self._add_crowds()
        self._add_supply(supply, items)

    def solve(
        self, start: Equilibrium, nodes: int | None, options: Mapping[str, float | str]
    ) -> Solution:
        """Solve from a known equilibrium, to a gap of less than half a money unit."""
        table = self._table
        units = np.zeros(table.n_pairs)
        units[table.pair_of(start.sales.row, start.sales.item)] = start.sales.units
        served = np.bincount(table.row, units, table.n_rows) == table.counts
        held = np.flatnonzero((units > 0) & served[table.row])
        chosen = np.zeros(table.n_pairs)
        chosen[held[np.diff(table.row[held], prepend=-1) > 0]] = 1
        crowds = units[self._shared]
        columns = (self._buys, self._units[self._shared], self._open, self._copies)
        return self._program.solve(
            absolute_gap=0.4 * table.unit / self._scale,
            nodes=nodes,
            start=(
                np.concatenate(columns),
                np.concatenate((chosen, crowds, crowds > 0, start.sold)),
            ),
            options=options,
        )

    def copies(self, values: Floats) -> Ints:
        """A solution's production. Nothing else of it is trusted."""
        return np.maximum(values[self._copies].round(), 0).astype(np.int64)

    def bound(self, solution: Solution) -> float:
        """The solver's bound in ticks, rounded to the nearest whole money unit."""
        if not math.isfinite(solution.bound):
            return math.inf
        units = solution.bound * self._scale / self._table.unit
        return math.floor(units * (1 + _ROUNDING) + 0.5) * self._table.unit

    def _add_choices(self) -> None:
        table, program, value = self._table, self._program, self._value
        pairs, row, top = np.arange(table.n_pairs), table.row, self._top[table.item]
        alone = table.counts[row] == 1
        self._price = program.add_columns(np.zeros(table.n_items), upper=self._top)
        self._utility = program.add_columns(-table.counts, upper=table.best_value / self._scale)
        self._buys = buys = program.add_columns(value * alone, upper=1, integer=True)
        pays, price = program.add_columns(np.zeros(len(pairs))), self._price[table.item]
        program.add_rows(table.n_rows, (row, buys, 1), upper=1)
        enjoys = (row, buys, value), (row, pays, -1), (np.arange(table.n_rows), self._utility, -1)
        program.add_rows(table.n_rows, *enjoys, lower=0, upper=0)
        no_envy = (pairs, self._utility[row], 1), (pairs, price, 1)
        program.add_rows(len(pairs), *no_envy, lower=value)
        program.add_rows(len(pairs), (pairs, pays, 1), (pairs, buys, -value), upper=0)
        pays_price = (pairs, price, 1), (pairs, pays, -1), (pairs, buys, top)
        program.add_rows(len(pairs), *pays_price, upper=top)

    def _add_crowds(self) -> None:
        table, program, shared = self._table, self._program, self._shared
        each, row, item = np.arange(len(shared)), table.row[shared], table.item[shared]
        people, value = table.counts[row], self._value[shared]
        self._units = self._buys.copy()
        # Whole copies that can be handed out in fractions can also be handed out whole.
        self._units[shared] = units = program.add_columns(value, upper=people)
        self._open = program.add_columns(np.zeros(len(shared)), upper=1, integer=True)
        rows, place = np.unique(row, return_inverse=True)
        program.add_rows(len(rows), (place, units, 1), upper=table.counts[rows])
        everyone_served = (place, units, 1), (place, self._buys[shared], -people)
        program.add_rows(len(rows), *everyone_served, lower=0)
        program.add_rows(len(shared), (each, units, 1), (each, self._open, -people), upper=0)
        spare = self._top[item] + table.best_value[row] / self._scale - value
        among_best = (each, self._utility[row], 1), (each, self._price[item], 1)
        program.add_rows(len(shared), *among_best, (each, self._open, spare), upper=value + spare)

    def _add_supply(self, supply: Supply, items: Ints) -> None:
        table, program, most = self._table, self._program, np.zeros_like(supply.most)
        most[items] = supply.most[items]
        self._copies = program.add_columns(np.zeros(len(items)), upper=most[items], integer=True)
        sold = (table.item, self._units, 1), (np.arange(len(items)), self._copies, -1)
        program.add_rows(len(items), *sold, lower=0, upper=0)
        if not supply.is_caps_only:
            columns = np.full(len(most), program.add_columns([0], upper=0)[0])
            columns[items] = self._copies
            add_supply(program, supply, columns, most)


def _widest_range(table: Valuations, supply: Supply, items: Ints) -> int:
    """The largest value, or use of a limit, as a multiple of its kind's common divisor."""
    use, setup = supply.use[:, items].tocoo(), supply.setup[:, items].tocoo()
    row, amount = np.append(use.row, setup.row), np.append(use.data, setup.data)
    divisor = np.zeros_like(supply.limit)
    np.gcd.at(divisor, row, amount)
    return int((amount // divisor[row]).max(initial=table.value.max() // table.unit))
