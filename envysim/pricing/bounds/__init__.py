"""A proved upper bound on the best envy-free profit, and what each limit is worth.

Three kinds of rule tie the items together. Give each a price, and the items can be solved apart:

- a person buys at most once: a *fee* per person;
- nobody's utility is below their surplus on an offered item: an *envy* weight per pair;
- the supply limits: a price per unit.

For any such prices of 0 or more, the items' best gains plus the worth of what the rules allow
is at least every envy-free profit. So the descent on these prices need not converge for the
bound to be proved; it only makes the bound tight. Each item still has one price for all its
buyers, which is what the welfare bound and the MIP's linear relaxation give up.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from envysim import clock
from envysim.market.market import Market
from envysim.market.money import TICKS, Ints
from envysim.market.supply import Supply
from envysim.market.valuations import Valuations
from envysim.oracles.program import Floats
from envysim.pricing.bounds.item_prices import ItemColumns, price_items
from envysim.pricing.bounds.supply_prices import PricedSupply

__all__ = ["Dual", "Relaxation", "descend", "relax"]

_PAIR_VISITS = 30_000_000
_FEWEST_STEPS, _MOST_STEPS = 40, 300
_ROUNDING = 1e-9  # of the terms' size; far more than doubles lose in these sums

_NOISE = 0.005  # of what a unit would be worth if it were the only thing that a copy needs

_FIRST_FEE = 0.4  # of a person's highest value
_MONEY_STEP, _ENVY_STEP, _LAST_STEP = 0.05, 0.15, 0.05
_MOMENTUM, _MEMORY, _DAMPING = 0.7, 0.95, 0.05


class Relaxation(NamedTuple):
    """What the descent found.

    Attributes:
        bound: In ticks.
        shadow_prices: By kind and name of limit, roughly the profit that one more unit would add.
        copies: What the items sold in the last steps, on average. It may break a limit.
    """

    bound: int
    shadow_prices: Mapping[tuple[str, str], float]
    copies: Ints


def relax(market: Market) -> Relaxation:
    """The bound for a market without price rules."""
    table = market.margins
    if not table.n_pairs or clock.expired():
        return Relaxation(table.total_best_value, {}, np.zeros(table.n_items, dtype=np.int64))
    found = descend(Dual(table, market.supply, table.best_value))
    ticks = min(found.bound - found.bound % table.unit, table.total_best_value)
    return found._replace(bound=ticks)


def descend(dual: "Dual", effort: int = 1) -> Relaxation:
    """Lower the bound by projected subgradient steps, scaled as in Adam."""
    table = dual.table
    prices, lowest = dual.first_prices, math.inf
    drift, spread = np.zeros_like(prices), np.zeros_like(prices)
    shadow_prices, sales, late_steps = np.zeros(len(dual.supply.keys)), np.zeros(table.n_items), 0
    steps = effort * min(max(_PAIR_VISITS // table.n_pairs, _FEWEST_STEPS), _MOST_STEPS)
    seconds = clock.seconds_left()
    for step in range(steps):
        if clock.expired():
            break
        done = max(step / steps, 1 - clock.seconds_left() / seconds if clock.is_limited() else 0)
        bound, slope, sold = dual.evaluate(prices)
        lowest = min(lowest, bound)
        if done > 0.7:  # by then the prices only swing around their level
            shadow_prices += dual.split(prices)[1]
            sales, late_steps = sales + sold, late_steps + 1
        drift += (1 - _MOMENTUM) * (slope - drift)
        spread += (1 - _MEMORY) * (slope * slope - spread)
        size = np.sqrt(spread / (1 - _MEMORY ** (step + 1))) + dual.damping
        prices = np.maximum(prices - _LAST_STEP**done * dual.step * drift / size, 0)
    ticks = math.floor(min(lowest * TICKS, 2.0 * table.total_best_value))
    if not late_steps:
        return Relaxation(ticks, {}, np.zeros(table.n_items, dtype=np.int64))
    return Relaxation(
        ticks, dual.named(shadow_prices / late_steps), np.rint(sales / late_steps).astype(np.int64)
    )


class Dual:
    """The bound as a function of one vector: the fees, the limits' prices, the envy weights.

    Args:
        stakes: The most that a person of each row can bring, which sets the size of the steps.
    """

    def __init__(self, table: Valuations, supply: Supply, stakes: Ints) -> None:
        self.table, self.supply = table, PricedSupply(supply)
        order, best = table.by_item, stakes / TICKS
        row, self._item = table.row[order], table.item[order]
        self._people = table.counts.astype(float)
        self._columns = ItemColumns(
            table.item_start, row, table.value[order] / TICKS, self._people[row]
        )
        self._size = int(stakes @ table.counts) / TICKS
        use, rest = self.supply.typical_use, np.zeros(len(self.supply.keys) + len(row))
        self._per_unit = per_unit = self._size / table.n_buyers / use
        self.first_prices = np.append(_FIRST_FEE * best, rest)
        self.step = np.concatenate(
            (_MONEY_STEP * best, _MONEY_STEP * per_unit, np.full(len(row), _ENVY_STEP))
        )
        self.damping = _DAMPING * np.concatenate((np.ones(len(best)), use, best[row]))

    def split(self, prices: Floats) -> list[Floats]:
        """The fees, the limits' prices and the envy weights."""
        return np.split(prices, np.cumsum([len(self._people), len(self.supply.keys)]))

    def named(self, shadow_prices: Floats) -> dict[tuple[str, str], float]:
        """The shadow prices to three digits, and 0 where only the last steps' noise is left."""
        clear = np.where(shadow_prices > _NOISE * self._per_unit, shadow_prices, 0)
        return {
            key: float(f"{worth:.3g}")
            for key, worth in zip(self.supply.keys, clear, strict=True)
            if key not in self.supply.unknown
        }

    def evaluate(self, prices: Floats) -> tuple[float, Floats, Floats]:
        """The bound at these prices, a subgradient per person, and the copies that sell."""
        columns, rows = self._columns, len(self._people)
        fee, limit_prices, envy = self.split(prices)
        care = _sums(columns.row, envy, rows)
        cost, setup = self.supply.costs(limit_prices)
        gains, surplus, buys = self._price_items(fee, envy, care, cost, setup)
        bound = gains + float((self._people * fee).sum() + (self.supply.limit * limit_prices).sum())
        copies = _sums(self._item, buys * columns.people, len(cost))
        utility = _sums(columns.row, buys * surplus, rows)
        slopes = (
            1 - _sums(columns.row, buys, rows),
            self.supply.slack(limit_prices, copies),
            utility[columns.row] - surplus,
        )
        rounding = _ROUNDING * (bound + self._size * (1 + care.max()))
        return bound + rounding, np.concatenate(slopes), copies

    def _price_items(
        self, fee: Floats, envy: Floats, care: Floats, cost: Floats, setup: Floats
    ) -> tuple[float, Floats, Floats]:
        return price_items(self._columns, fee, envy, care, cost, setup)


def _sums(groups: Ints, amounts: Floats, size: int) -> Floats:
    return np.asarray(np.bincount(groups, amounts, size), dtype=float)
