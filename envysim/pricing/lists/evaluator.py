"""The search's objective where the table is taken as true: the profit of an envy-free plan."""

import math

import numpy as np

from envysim.kernels.records import NONE, record, records
from envysim.market.compiled import structures_of
from envysim.market.market import Market
from envysim.market.money import NOT_OFFERED, Ints
from envysim.market.plan import Sales
from envysim.market.supply import Supply
from envysim.market.user_rules import UserRules
from envysim.pricing.lists import steps
from envysim.pricing.lists.annealing import Found
from envysim.pricing.lists.production import production_limits
from envysim.pricing.lists.purchases import Holdings
from envysim.pricing.lists.ranges import assortments
from envysim.pricing.lists.walk import new_walk, put_all, set_prices

__all__ = ["KnownValues", "roughness", "typical_margin"]

_FEW_ROWS = 10  # for each item
_SPARSEST = 4  # cells for each pair, in a table that is worth holding densely


class KnownValues:
    """An `Evaluator`. The `state` of its best list holds the sales to the tied rows.

    Args:
        prices: A list that keeps to the price rules.
        envy_penalty: In ticks, for each person who is turned away. Infinite forbids that.
    """

    def __init__(
        self, market: Market, rng: np.random.Generator, prices: Ints, envy_penalty: float
    ) -> None:
        self.walk = new_walk(market, rng, prices)
        set_prices(self.walk, np.full_like(prices, NOT_OFFERED))  # as the rows hold nothing yet
        supply = production_limits(market)
        far_moves = roughness(market)
        self.walk.parameters["reach"] *= far_moves
        self._state = _new_holdings(market, supply, envy_penalty, far_moves)
        self._rules = UserRules(supply, self._state.copies)

    @property
    def best(self) -> Found:
        """The best list since `load`."""
        state, tally = self._state, self._state.tally[0]
        ties = state.best_ties[: tally["n_best_ties"]]
        row = np.searchsorted(state.rows["end_pair"], ties["pair"], "right")
        sales = Sales(row, state.pairs["item"][ties["pair"]], ties["units"].copy())
        return Found(float(tally["best"]), state.best_prices.copy(), sales)

    def load(self, found: Found) -> None:
        """Take up a list, with its ties broken anew."""
        put_all(self.walk, np.array(found.prices))
        self._state.tally["best"] = -math.inf
        self.run(1)

    def run(self, work: int) -> None:
        """Try moves at the walk's temperature."""
        steps.run(self._state, self.walk, self._rules.function, work)
        self._rules.raise_failure()


def roughness(market: Market) -> float:
    """From 1 down to 0: the more rows for each item, the less there is to gain by leaps."""
    return min(math.sqrt(_FEW_ROWS * len(market.items) / max(market.valuations.n_rows, 1)), 1.0)


def typical_margin(market: Market) -> float:
    """Roughly what is at stake in one sale, in ticks."""
    table = market.net_valuations
    asked = np.minimum(table.value, market.price_space.high[table.item])
    margins = np.abs(asked * market.price_space.kept[table.item] - market.cost_ticks[table.item])
    return max(float(margins.mean()) if len(margins) else 0.0, 1.0)


def _new_holdings(
    market: Market, supply: Supply, envy_penalty: float, far_moves: float
) -> Holdings:
    table, size = market.net_valuations, len(market.items)
    by_row = np.lexsort((-table.value, table.row))
    place = np.empty_like(by_row)
    place[by_row] = np.arange(table.n_pairs)
    pair_at = np.zeros(0, dtype=np.int64)
    if assortments(market) and table.n_rows * size <= _SPARSEST * table.n_pairs:
        pair_at = np.full(table.n_rows * size, NONE, dtype=np.int64)
        pair_at[table.row * size + table.item] = place
    first_use, uses, limits = _limits(supply, typical_margin(market))
    structures, order = structures_of(supply), table.by_item
    return Holdings(
        rows=records(
            table.n_rows,
            **_zeros("new_utility new_pair move first_held end_held"),
            people=table.counts,
            first_pair=table.row_start[:-1],
            end_pair=table.row_start[1:],
            place=NONE,  # in `tied`
            **_zeros("first_option end_option is_tied envious new_envious"),
        ),
        utility=np.zeros(table.n_rows, dtype=np.int64),
        pairs=records(table.n_pairs, item=table.item[by_row], value=table.value[by_row], units=0),
        column=records(
            len(order), row=table.row[order], value=table.value[order], pair=place[order]
        ),
        pair_at=pair_at,
        items=records(
            size,
            **_zeros("copies copies_before change is_moved"),
            margin=0.0,
            after_tax=market.price_space.kept,
            cost=market.cost_ticks.astype(float),
            fixed_cost=market.fixed_cost_ticks.astype(float),
            first_entry=table.item_start[:-1],
            end_entry=table.item_start[1:],
            first_use=first_use[:-1],
            end_use=first_use[1:],
        ),
        uses=uses,
        limits=limits,
        copies=np.zeros(size, dtype=np.int64),
        tied=np.zeros(table.n_rows, dtype=np.int64),
        touched=np.zeros(table.n_rows, dtype=np.int64),
        moved=np.zeros(size, dtype=np.int64),
        options=np.zeros(table.n_pairs, record("pair units most")),
        tally=records(
            1,
            profit=0.0,  # less the penalty for envy
            penalty=0.0,  # what the open move adds for crossing limits
            best=-math.inf,
            envy_penalty=float(envy_penalty),
            far_moves=far_moves,
            move=1,
            has_rule=bool(supply.unmodelled),
            ties_matter=bool(len(uses) or supply.others or market.fixed_cost_ticks.any()),
            structure_work=len(structures.links) + len(structures.edges),
            **_zeros("cheapest copies is_broken n_crossed n_touched n_moved n_tied n_best_ties"),
            **_zeros("work price_moves tie_moves_due"),
        ),
        best_prices=np.full(size, NOT_OFFERED, dtype=np.int64),
        best_ties=np.zeros(table.n_pairs, record("pair units")),
        structures=structures,
    )


def _zeros(names: str) -> dict[str, int]:
    return dict.fromkeys(names.split(), 0)


def _limits(supply: Supply, margin: float) -> tuple[Ints, np.ndarray, np.ndarray]:
    """Where each item's uses begin, the uses, and the limits that can bind."""
    binding = np.flatnonzero(supply.overdrawn(supply.demand))
    caps = supply.most if supply.others else supply.caps
    capped = np.flatnonzero(caps < supply.demand)
    use, setup = supply.use[binding], supply.setup[binding]
    row, item = (use + setup).nonzero()
    amounts = np.array([part.tocsr()[row, item] if len(row) else [] for part in (use, setup)], int)
    # Multiples of a limit's common divisor add up exactly in floats.
    divisor = np.zeros(len(binding), dtype=np.int64)
    np.gcd.at(divisor, row, np.gcd(*amounts))
    copy, start = np.append(amounts / divisor[row], np.outer([1, 0], np.ones(len(capped))), axis=1)
    row, item = np.append(row, len(binding) + np.arange(len(capped))), np.append(item, capped)
    room = np.append(supply.limit[binding] // divisor, caps[capped]).astype(float)
    typical = np.bincount(row, np.where(copy > 0, copy, start), len(room)) / np.bincount(row)
    room, weight = np.append(room, 0), margin / np.append(typical, 1)
    order = np.argsort(item, kind="stable")
    return (
        np.searchsorted(item[order], np.arange(len(caps) + 1)),
        records(len(row), limit=row[order], each=copy[order], setup=start[order]),
        records(len(room), room=room, weight=weight, usual_weight=weight),
    )
