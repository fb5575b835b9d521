"""Changes to what people would pay: by a factor, or one by one as agents ask."""

from dataclasses import replace

import numpy as np

from envysim import size_limits
from envysim.demand.choices import only_pairs
from envysim.market.money import TICKS, Ints
from envysim.market.valuations import Valuations
from envysim.simulation.streams import Floats

__all__ = ["Changes", "changed_pairs", "patched", "scale_values"]

Changes = dict[int, dict[int, int]]  # ticks by item number, by place; 0 ends the interest


def scale_values(table: Valuations, factors: Floats) -> Valuations:
    """Each value above 0 times its pair's factor, to the nearest tick."""
    if np.all(factors == 1):
        return table
    scaled = np.rint(table.value * factors)
    remedy = "Use a smaller drift, sigma or shock, or state amounts in a larger unit."
    size_limits.refuse_above(scaled.max() / TICKS, size_limits.AMOUNT, "as one value", remedy)
    stays = (factors == 1) | (table.value <= 0)
    value = np.where(stays, table.value, scaled.astype(np.int64))
    changed = only_pairs(replace(table, value=value), stays | (value > 0))
    if scaled.sum() * table.counts.max() > size_limits.TOTAL_VALUE * TICKS:
        total = float(changed.best_value @ (changed.counts / TICKS))
        size_limits.refuse_above(total, size_limits.TOTAL_VALUE, "as the sum of values", remedy)
    return changed


def changed_pairs(changes: Changes) -> tuple[Ints, Ints, Ints]:
    """The row, the item and the new value of each change."""
    entries = [(row, *change) for row, own in changes.items() for change in own.items()]
    row, item, value = np.array(entries, dtype=np.int64).reshape(-1, 3).T
    return row, item, value


def patched(table: Valuations, changes: Changes) -> tuple[Valuations, Ints]:
    """The table after the changes, and for each of its pairs the old pair, or −1 for a new one."""
    row, item, value = changed_pairs(changes)
    old, stays = table.pair_of(row, item), np.ones(table.n_pairs, dtype=bool)
    stays[old[old >= 0]] = False
    before = (table.row, table.item, table.value, np.arange(table.n_pairs))
    row, item, value, source = (
        np.concatenate((kept[stays], new[value != 0]))
        for kept, new in zip(before, (row, item, value, old), strict=True)
    )
    order = np.argsort(row * table.n_items + item, kind="stable")
    start = np.searchsorted(row[order], np.arange(table.n_rows + 1))
    return replace(table, row_start=start, item=item[order], value=value[order]), source[order]
