"""What is made, as columns of a `Program`: the supply limits, users' rules and fixed costs."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from envysim.market.constraints import Exclusion, Variety
from envysim.market.market import Market
from envysim.market.money import Ints
from envysim.market.supply import UNLIMITED, Supply
from envysim.oracles.program import Program, Solution
from envysim.oracles.supply_rows import add_supply

__all__ = ["Production", "production_limits"]


def production_limits(market: Market, most: Ints | int = UNLIMITED) -> Supply:
    """The supply without the limits on offered items, which a legal list keeps to by itself."""
    kept = [rule for rule in market.constraints if not isinstance(rule, Variety | Exclusion)]
    caps = np.minimum(market.cap_counts, most)
    return Supply(market.items, caps, kept, market.net_valuations.demand)


class Production:
    """Each item's copies, which equal `given` plus the sales, and whether it is made.

    Args:
        sales: The item, column and people of each term of the sales.
        fixed_costs: In the program's units.
        given: The copies that are sold in any case.
    """

    def __init__(
        self,
        program: Program,
        supply: Supply,
        sales: tuple[Ints, Ints, ArrayLike],
        fixed_costs: np.ndarray,
        given: Ints | int = 0,
    ) -> None:
        self._program, self._supply, size = program, supply, len(supply.most)
        self.copies = program.add_columns(np.zeros(size), upper=supply.most, integer=True)
        balance = (np.arange(size), self.copies, -1)
        program.add_rows(size, sales, balance, lower=-given, upper=-given)
        self.made = add_supply(program, supply, self.copies).made
        costly = np.flatnonzero(fixed_costs)
        each, paid = (
            np.arange(len(costly)),
            program.add_columns(-fixed_costs[costly], upper=1, integer=True),
        )
        made = (each, paid, -supply.most[costly])
        program.add_rows(len(each), (each, self.copies[costly], 1), made, upper=0)
        both = np.flatnonzero(self.made[costly] >= 0)
        each = np.arange(len(both))
        same = (each, paid[both], 1), (each, self.made[costly[both]], -1)
        program.add_rows(len(each), *same, lower=0, upper=0)
        self.made[costly] = paid

    def tie(
        self, item: Ints, pair: Ints, shares: Ints, offered: Ints, never_idle: ArrayLike = False
    ) -> None:
        """Tie being made to each sale and to being offered, which makes the relaxation tight.

        Args:
            item: Each pair's item.
            pair, shares: Columns that hold a share of a row, and the pair of each.
            offered: Each item's column.
            never_idle: The items that are offered only if they are made.
        """
        program, counted = self._program, self.made[item[pair]] >= 0
        pairs, place = np.unique(pair[counted], return_inverse=True)
        made = (np.arange(len(pairs)), self.made[item[pairs]], -1)
        program.add_rows(len(pairs), (place, shares[counted], 1), made, upper=0)
        items = np.flatnonzero(self.made >= 0)
        each, idle = np.arange(len(items)), np.where(never_idle, 0, np.ones(len(offered)))[items]
        terms = (each, offered[items], 1), (each, self.made[items], -1)
        program.add_rows(len(items), *terms, lower=0, upper=idle)

    def solve(self, most_cuts: float, **options: Any) -> Solution:
        """Solve, and again without each production that the limits refuse in exact arithmetic.

        That is how users' own rules come in. After `most_cuts`, only the bound is returned.
        """
        bound, cuts = np.inf, 0
        while (solution := self._program.solve(**options)).values is not None:
            copies = np.rint(solution.values[self.copies]).astype(np.int64)
            if self._supply.allows(copies):
                return solution
            bound, cuts = min(bound, solution.bound), cuts + 1
            if cuts > most_cuts:
                return Solution(bound=bound)
            self._forbid_from(self._least_refused(copies))
        return solution if solution.finished else Solution(bound=min(bound, solution.bound))

    def _least_refused(self, copies: Ints) -> Ints:
        for item in np.flatnonzero(copies).tolist():
            allowed, refused = -1, int(copies[item])
            while refused - allowed > 1:
                copies[item] = middle = (allowed + refused) // 2 if allowed >= 0 else 0
                is_allowed = self._supply.allows(copies)
                allowed, refused = (middle, refused) if is_allowed else (allowed, middle)
            copies[item] = refused
        return copies

    def _forbid_from(self, refused: Ints) -> None:
        """Limits are closed downwards, so some item must have fewer copies than this."""
        items, program = np.flatnonzero(refused), self._program
        each, most = np.arange(len(items)), self._supply.most[items]
        fewer = program.add_columns(np.zeros(len(items)), upper=1, integer=True)
        program.add_rows(1, (0, fewer, 1), lower=1)
        terms = (each, self.copies[items], 1), (each, fewer, most - refused[items] + 1)
        program.add_rows(len(items), *terms, upper=most)
