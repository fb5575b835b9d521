"""A market whose rows stand for crowds, with people and copies counted in blocks."""

from decimal import Decimal

import numpy as np

from envysim.market.constraints import Constraint, Custom, Resource
from envysim.market.market import Market
from envysim.market.money import TICKS

__all__ = ["in_blocks"]

_FEWEST_BLOCKS = 2_000
_BLOCKS_A_ROW = 6
_BLOCKS_AN_ITEM = 20


def in_blocks(market: Market) -> tuple[Market, int]:
    """A smaller market and the size of a block. Its productions, times that, are feasible.

    A survey scaled up to a million people has no more to tell than its rows, and versions of
    them all would be too few to cover the doubt.
    """
    supply, table = market.supply, market.valuations
    worth_making = supply.most > 0
    size = market.population // max(_FEWEST_BLOCKS, _BLOCKS_A_ROW * table.n_rows)
    size = min(size, int(supply.most[worth_making].min(initial=10**12)) // _BLOCKS_AN_ITEM)
    if size < 2 or not worth_making.any():
        return market, 1

    counts = np.diff((np.cumsum(table.counts) + size // 2) // size, prepend=0)
    rows = np.flatnonzero(counts)
    made = {item for item, worth in zip(market.items, worth_making, strict=True) if worth}
    rules: list[Constraint] = []
    for number, rule in enumerate(supply.linear):
        limit, use, setup = rule.terms(market.items)
        per_block = {item: _amount(ticks * size) for item, ticks in use.items() if item in made}
        once = {item: _amount(ticks) for item, ticks in setup.items()}
        rules.append(Resource(str(number), _amount(limit), per_block, once))  # type: ignore[arg-type]
    if supply.others:
        rules.append(Custom("rest", lambda x: supply.others_allow(market.to_copies(x) * size)))
    caps = {item: cap // size for item, cap in market.caps.items()}
    smaller = Market(
        table.take(rows, counts[rows]),
        [market.consumers[row] for row in rows],
        market.items,
        caps=caps | {item: 0 for item in market.items if item not in made},
        costs=market.costs,
        constraints=rules,
    )
    return smaller, size


def _amount(ticks: int) -> Decimal:
    return Decimal(ticks) / TICKS
