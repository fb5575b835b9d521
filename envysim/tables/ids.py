"""Which column of a wide table names the consumers."""

import numpy as np

from envysim.errors import InputError
from envysim.tables.columns import filled
from envysim.tables.evidence import Evidence
from envysim.tables.layout import Layout
from envysim.tables.numbers import looks_numeric
from envysim.tables.options import ValuationOptions
from envysim.tables.wide import count_advice
from envysim.tables.words import is_remark, shown

__all__ = ["take_consumer"]


def take_consumer(
    evidence: Evidence, options: ValuationOptions, layout: Layout, free: list[int]
) -> list[int]:
    """Find the column that names the consumers of a wide table. Returns the other columns."""
    table, naming = evidence.table, evidence.among(free, "consumer")
    if evidence.is_export:  # its names and addresses are often empty or repeated
        is_named = free and free[0] == min(table.header) and not evidence.topics[free[0]]
        first = [c for c in free[:1] if is_named and evidence.has_names(c)]
        usable = (
            column
            for column in (*naming, *first)
            if filled(table.cells(column)).all()
            and (options.repeats or not evidence.has_repeats(column))
            and "metadata" not in evidence.topics[column]
        )
        if options.id is None:
            layout.consumer = next(usable, None)
    elif options.id is None and free:
        layout.consumer = naming[0] if naming else _unheaded_names(evidence, options, layout, free)
    free = [column for column in free if column != layout.consumer]
    if layout.consumer is None and not evidence.is_export:
        return free
    others = [c for c in free if c in naming or (c == free[0] and _is_index(evidence, c))]
    why = "as not naming each consumer once"
    if layout.consumer is not None:
        why = f"since {shown(table.label(layout.consumer))} names the consumers"
    layout.leave_out(table, others, why, count_advice(evidence, options, others))
    return [column for column in free if column not in others]


def _is_index(evidence: Evidence, column: int) -> bool:
    return not evidence.table.header[column] or evidence.role(column) == "index"


def _unheaded_names(
    evidence: Evidence, options: ValuationOptions, layout: Layout, free: list[int]
) -> int | None:
    """The first column, if it names the consumers though its header does not say so."""
    table, first = evidence.table, free[0]
    name = table.header[first]
    if layout.values and (first > layout.values[0] or evidence.has_repeats(first)):
        return None
    if evidence.role(first) == "item" and options.layout is None and not layout.values:
        raise InputError(
            f"{table.where}: the first column is {shown(name)}, so the rows seem to be items. Turn "
            f"the table so that each row is a consumer. If they are consumers, "
            f"{options.to_set('id', name)}."
        )
    if first == min(table.header) and _is_index(evidence, first):
        return first
    if is_remark(name) and "mail" not in name.lower():
        return None
    if evidence.has_names(first):
        return first
    if {"fact", "label"} <= evidence.topics[first] and evidence.as_ids(first) is not None:
        return first if name.lower().endswith("id") else None
    if not layout.values and len(free) > 1 and _may_be_ids(evidence, first, free[1:]):
        raise InputError(
            f"{table.where}: the first column, {shown(name)}, holds numbers that may be ids. If it "
            f"names the consumers, {options.to_set('id', name)}. If it is an item, "
            f"{options.to_set('id', 'none')}."
        )
    return None


def _may_be_ids(evidence: Evidence, column: int, others: list[int]) -> bool:
    """Whether whole numbers, all different, count up or are far larger than any value."""
    table = evidence.table
    if (ids := evidence.as_ids(column)) is None or len(ids) < 2:
        return False
    size, low, span = len(ids), ids.min(), np.ptp(ids)
    rising = bool(np.all(np.diff(ids) > 0))
    if size >= 6 and (rising or span < 1.2 * size):
        return True
    if rising and span == size - 1 and (low >= 100 or (low <= 1 and size >= 3)):
        return True
    sample = [cell for other in others[:50] for cell in table.cells(other)[:50].to_pylist()]
    wholes = [cell.replace(",", ".").partition(".")[0] for cell in sample if looks_numeric(cell)]
    longest = max((sum(map(str.isdigit, whole)) for whole in wholes), default=0)
    digits = len(str(int(low)))
    return size >= 3 and digits >= max(3, longest + 1) and (digits > longest + 1 or span < low / 2)
