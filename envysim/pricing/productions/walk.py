"""What a walk over productions keeps beside the matching: room under the limits, and its best.

The invariant: the production in the matching keeps to every cap and linear limit, and
`limits.slack` is each one's exact unused amount. The other constraints are checked before a move
is kept.
"""

from dataclasses import asdict, fields
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from envysim.compiling import by_reference
from envysim.kernels.records import Records, filled, record
from envysim.market.compiled import Structures, structures_of
from envysim.market.money import Ints
from envysim.market.supply import Supply
from envysim.market.valuations import Valuations
from envysim.pricing.productions.tuning import TUNING, MoveTuning

__all__ = ["ProductionWalk", "new_walk"]

_ITEM = record("most best", "first_entry last_entry changed")
_ENTRY = record("use setup", "limit")
_LIMIT = record("slack", "first_member last_member", real="multiplier unit")
_MEMBER = record("use", "item")
_PROGRESS = record(
    "best_revenue changed moves has_rule is_limited structure_size step",
    real="credit block typical_value slack_per_temperature",
)
_TUNING = record("", real=" ".join(field.name for field in fields(MoveTuning)))


@by_reference
class ProductionWalk(NamedTuple):
    """See the module's docstring."""

    items: Records  # the most copies allowed, the copies in the best production, its entries
    entries: Records  # by item: what it uses of each limit
    limits: Records  # `multiplier` rewards a tick of slack; `unit` is a typical block's use
    members: Records  # by limit: the items that use it
    progress: Records  # one record; the move under way has earned `credit`, and adds `step` at most
    copies: Ints  # the production, for the tests of the other constraints
    changed: Ints  # the items whose copies may differ from those in the best production
    values: NDArray[np.float64]  # a block at each row's highest value: the scale of its moves
    random: NDArray[np.uint64]
    structures: Structures | None  # machines and graphs, if there are any
    tuning: Records  # one record, of `MoveTuning`


def new_walk(table: Valuations, supply: Supply) -> ProductionWalk:
    """A walk that stands at making nothing."""
    by_item = (supply.use + supply.setup).tocsc()
    by_row = by_item.tocsr()
    row, item = by_item.indices, _owners(by_item.indptr)
    member_row = _owners(by_row.indptr)

    def amounts(matrix: Records, rows: Ints, items: Ints) -> Ints:
        return matrix[rows, items] if len(rows) else np.zeros(0, dtype=np.int64)

    members = np.diff(by_row.indptr)
    values = (table.best_value * table.mean_count).astype(float)
    structures = structures_of(supply)
    structure_size = len(structures.links) + len(structures.edges)
    return ProductionWalk(
        items=filled(
            _ITEM,
            table.n_items,
            most=supply.most,
            first_entry=by_item.indptr[:-1],
            last_entry=by_item.indptr[1:],
        ),
        entries=filled(
            _ENTRY,
            len(row),
            limit=row,
            use=amounts(supply.use, row, item),
            setup=amounts(supply.setup, row, item),
        ),
        limits=filled(
            _LIMIT,
            len(supply.limit),
            slack=supply.limit,
            first_member=by_row.indptr[:-1],
            last_member=by_row.indptr[1:],
            unit=supply.use.astype(float).sum(axis=1) / np.maximum(members, 1) * table.mean_count,
        ),
        members=filled(
            _MEMBER,
            len(row),
            item=by_row.indices,
            use=amounts(supply.use, member_row, by_row.indices),
        ),
        progress=filled(
            _PROGRESS,
            1,
            has_rule=bool(supply.unmodelled),
            is_limited=not supply.is_caps_only,
            structure_size=structure_size,
            step=table.counts.max(initial=1),
            block=table.mean_count,
            typical_value=values.sum() / max(np.count_nonzero(values), 1),
        ),
        copies=np.zeros(table.n_items, dtype=np.int64),
        changed=np.zeros(table.n_items, dtype=np.int64),
        values=values,
        random=np.zeros(1, dtype=np.uint64),
        structures=structures if structure_size else None,
        tuning=filled(_TUNING, 1, **asdict(TUNING.moves)),
    )


def _owners(starts: Ints) -> Ints:
    return np.repeat(np.arange(len(starts) - 1), np.diff(starts))
