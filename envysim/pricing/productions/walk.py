"""What a walk over productions keeps beside the matching: room under the limits, and its best.

The invariant: the production in the matching keeps to every cap and linear row, and
`rows.slack` is each row's exact unused amount. The other constraints are checked before a move
is kept.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from envysim.kernels.records import Records, filled, record
from envysim.market.compiled import Structures, structures_of
from envysim.market.market import Market
from envysim.market.money import Ints

__all__ = ["Walk", "new_walk"]

_ITEM = record("most best", "first_entry last_entry changed")
_ENTRY = record("use setup", "row")
_ROW = record("slack", "first_member last_member", real="rebate unit")
_MEMBER = record("", "item frees_by_copy")
_PROGRESS = record(
    "best_revenue changed moves has_rule is_limited", real="credit typical_value slack_per_heat"
)


class Walk(NamedTuple):
    """See the module's docstring."""

    items: Records  # the most copies allowed, the copies in the best production, its entries
    entries: Records  # by item: what it uses of each row
    rows: Records  # `rebate` is the walk's reward for a tick of slack; `unit` a typical copy's use
    members: Records  # by row: the items that use it
    progress: Records  # one record; `credit` is the rebate that the move under way has earned
    copies: Ints  # the production, for the tests of the other constraints
    changed: Ints  # the items whose copies may differ from those in the best production
    values: NDArray[np.float64]  # each person's highest value, the scale of moves around them
    random: NDArray[np.uint64]
    structures: Structures


def new_walk(market: Market) -> Walk:
    """A walk that stands at making nothing."""
    supply = market.supply
    by_item = (supply.use + supply.setup).tocsc()
    by_row = by_item.tocsr()
    row, item = by_item.indices, _owners(by_item.indptr)
    member_row = _owners(by_row.indptr)

    def amounts(matrix: Records, rows: Ints, items: Ints) -> Ints:
        return matrix[rows, items] if len(rows) else np.zeros(0, dtype=np.int64)

    members = np.diff(by_row.indptr)
    values = market.margins.per_person.best_value.astype(float)
    return Walk(
        items=filled(
            _ITEM,
            len(market.items),
            most=supply.most,
            first_entry=by_item.indptr[:-1],
            last_entry=by_item.indptr[1:],
        ),
        entries=filled(
            _ENTRY,
            len(row),
            row=row,
            use=amounts(supply.use, row, item),
            setup=amounts(supply.setup, row, item),
        ),
        rows=filled(
            _ROW,
            len(supply.limit),
            slack=supply.limit,
            first_member=by_row.indptr[:-1],
            last_member=by_row.indptr[1:],
            unit=supply.use.astype(float).sum(axis=1) / np.maximum(members, 1),
        ),
        members=filled(
            _MEMBER,
            len(row),
            item=by_row.indices,
            frees_by_copy=amounts(supply.use, member_row, by_row.indices) > 0,
        ),
        progress=filled(
            _PROGRESS,
            1,
            has_rule=bool(supply.unmodelled),
            is_limited=not supply.is_caps_only,
            typical_value=values.sum() / max(np.count_nonzero(values), 1),
        ),
        copies=np.zeros(len(market.items), dtype=np.int64),
        changed=np.zeros(len(market.items), dtype=np.int64),
        values=values,
        random=np.zeros(1, dtype=np.uint64),
        structures=structures_of(supply),
    )


def _owners(starts: Ints) -> Ints:
    return np.repeat(np.arange(len(starts) - 1), np.diff(starts))
