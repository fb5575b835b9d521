"""Notes for a plan that rests on one column, or on a few rows, unlike the rest of the table."""

from collections.abc import Iterator

import numpy as np

from envysim.market.money import format_ticks
from envysim.market.plan import Plan
from envysim.tables.words import counted, quoted

__all__ = ["outlier_notes"]

_GAP = 5  # how many times the rest of the table an outlier is
_MOST_COLUMNS = 3
_COLUMN_SHARE = 0.9  # of the revenue
_FILLED = 0.8  # a fact about people is known of nearly all of them
_ROW_SHARE = 0.5  # of the revenue
_FEW_ROWS, _FEW_SHARE = 3, 0.05  # whichever is more, up to `_MOST_SHARE` of the people
_MOST_SHARE = 0.25
_LEAST_ROWS = 3
_SMALL_TABLE = 20  # rows, among which wide gaps come by chance


def outlier_notes(plan: Plan) -> list[str]:
    """What carries the plan, if that is so far above the other values that it may be no value."""
    paid = np.maximum(plan.price_ticks[: len(plan.copies)], 0).astype(float)
    if plan.market.valuations.n_rows < 2 or not paid @ plan.sold:
        return []
    return [
        *_columns(plan, paid * plan.sold),
        *_rows(plan, paid[plan.sales.item] * plan.sales.units),
    ]


def _columns(plan: Plan, revenue: np.ndarray) -> Iterator[str]:
    table = plan.market.valuations
    top = np.argsort(-revenue, kind="stable")[:_MOST_COLUMNS]
    if revenue[top].sum() < _COLUMN_SHARE * revenue.sum():
        return
    sizes = np.diff(table.item_start)
    wanted = np.flatnonzero(sizes)
    median = np.zeros(len(sizes), dtype=np.int64)
    median[wanted] = table.value[table.by_item[table.item_start[wanted] + sizes[wanted] // 2]]
    usual = np.sort(median[wanted])[(len(wanted) - 1) // 2] if len(wanted) else 0
    gap = _GAP if table.n_rows >= _LEAST_ROWS else _GAP**2
    top = top[(median[top] >= gap * usual) & (sizes[top] >= _FILLED * table.n_rows)]
    top = top[revenue[top] > 0]
    if (share := revenue[top].sum() / revenue.sum()) >= _COLUMN_SHARE:
        yield (
            f"{share:.0%} of the revenue comes from {quoted(plan.market.items[i] for i in top)}, "
            f"typically valued at {format_ticks(int(median[top[0]]))} against "
            f"{format_ticks(int(usual))} for other items. If that is no product but an id, a "
            "volume or the like, leave its column out with the table's option ignore."
        )


def _rows(plan: Plan, paid: np.ndarray) -> Iterator[str]:
    table = plan.market.valuations
    few = min(max(_FEW_ROWS, int(_FEW_SHARE * table.n_rows)), table.n_rows - _LEAST_ROWS + 1)
    best = table.best_value
    top = np.argpartition(-best, few)[: few + 1]
    top = top[np.lexsort((top, -best[top]))]
    gap = _GAP * (2 if table.n_rows < _SMALL_TABLE else 1)
    gaps = np.flatnonzero((best[top[:-1]] >= gap * best[top[1:]]) & (best[top[1:]] > 0))
    if not len(gaps):
        return
    rows, rest = top[: gaps[-1] + 1], int(best[top[gaps[-1] + 1]])
    share = paid[np.isin(plan.sales.row, rows)].sum() / paid.sum()
    is_few = table.counts[rows].sum() <= max(1, _MOST_SHARE * table.n_people)
    if share >= _ROW_SHARE and is_few:
        names = quoted((plan.market.consumers[row] for row in rows), 5)
        yield (
            f"{share:.0%} of the revenue comes from {counted(len(rows), 'row')}, {names}, with "
            f"values of up to {format_ticks(int(best[rows[0]]))} where nobody else is above "
            f"{format_ticks(rest)}. If that is a code or a slip, correct it, or leave it out with "
            "the table's option missing or skip_rows."
        )
