"""Who would pay what, from a long or a wide table."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray
from scipy.sparse import coo_array, csr_array

from envysim import size_limits
from envysim.errors import InputError
from envysim.tables import people
from envysim.tables.columns import LazyNames, filled, texts
from envysim.tables.grid import Grid
from envysim.tables.layout import Layout, find_layout
from envysim.tables.numbers import Numbers
from envysim.tables.options import ValuationOptions
from envysim.tables.similar import distinct_names, first_repeat
from envysim.tables.table import Table
from envysim.tables.totals import last_row_is_sum, settle_labelled_totals, settle_totals
from envysim.tables.words import counted, is_personal, is_total, quoted, role_of, shown

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["ValuationTable", "read_valuations"]

_Codes = NDArray[np.integer]
_FIRST_LISTED, _LAST_LISTED = 40, 10


@dataclass(frozen=True)
class ValuationTable:
    """What each consumer would pay for each item, and facts about each consumer.

    Attributes:
        values: A row per consumer, holding only values above 0, in the order of the items.
        exact: The values too long for a float, by row and item.
        weights: Each consumer's count, which may be 0 or a fraction; None without that column.
        fraction: The place and value of the first count that is not whole, if there is one.
    """

    where: str
    consumers: Sequence[str]
    items: list[str]
    values: csr_array
    exact: dict[tuple[int, int], Decimal]
    weights: NDArray[np.float64] | None
    fraction: str | None
    segments: list[str] | None
    attributes: pd.DataFrame | None
    notes: list[str]


def read_valuations(grid: Grid, options: ValuationOptions) -> ValuationTable:
    """Read a long or a wide table. The first note says what was found."""
    table = Table(grid, options, keep_empty=True)
    layout = _layout_without_totals(table, options)
    row, column, found = _numbers(table, options, layout)
    consumers, consumer = _consumers(table, options, layout)
    end = int(
        np.searchsorted(column, column.dtype.type(len(layout.values)))
    )  # the counts come after the values
    if layout.item is None:
        items, item = _wide_items(table, options, layout), column[:end]
        pair = (row[:end], item)
    else:
        items, item = _names(table, layout.item, "item", options.similar_names)
        pair = (consumer, item) if end == len(table) else (consumer[row[:end]], item[row[:end]])
    values = coo_array((found.values[:end], pair), (len(consumers), len(items))).tocsr()
    if layout.item is not None and values.nnz < len(table):  # equal pairs were added up
        _refuse_repeated_pairs(table, consumer, item, consumers, items)
    values.data[np.isnan(values.data)] = 0
    values.eliminate_zeros()

    weights = fraction = segments = attributes = None
    if layout.count is not None:
        weights, fraction = _weights(table, layout.count, consumer, row[end:], found.values[end:])
    if layout.segment is not None:
        segments = people.segments_of(table, layout.segment, consumer, options.similar_names)
    if layout.attributes:
        attributes = people.attributes_of(table, layout.attributes, consumer)
    item_names = items.to_pylist()
    if layout.item is not None and (facts := list(filter(is_personal, item_names))):
        table.notes.append(
            f"Priced as an item: {quoted(facts)}. If that describes consumers, delete its rows."
        )
    return ValuationTable(
        table.where,
        LazyNames(consumers),
        item_names,
        values,
        {(pair[0][at], pair[1][at]): amount for at, amount in found.exact.items() if at < end},
        weights,
        fraction,
        segments,
        attributes,
        list(dict.fromkeys([_summary(table, layout, len(consumers), item_names), *table.notes])),
    )


def _layout_without_totals(table: Table, options: ValuationOptions) -> Layout:
    first = min(table.header, default=0)
    is_named = role_of(table.header.get(first, "")) == "consumer"
    if not is_named:  # a "Total" among numbers would hide that they may be ids
        settle_labelled_totals(table, first)
    layout = find_layout(table, options)
    if layout.consumer is not None:
        table.drop_empty_rows()
        table.prepare_names([c for c in (layout.consumer, layout.item) if c is not None])
        settle_labelled_totals(table, layout.consumer, partial(is_total, loosely=True))
    elif table.gaps:
        table.notes.append(f"Skipped {counted(table.gaps, 'empty row')} in {table.where}.")
    for column in {layout.item, first if is_named else None} - {layout.consumer}:
        if column is not None:
            settle_labelled_totals(table, column)
    return layout


def _numbers(
    table: Table, options: ValuationOptions, layout: Layout
) -> tuple[_Codes, _Codes, Numbers]:
    """The row, the column (among the values, then the count) and the amount of each filled cell."""

    def remedy(column: int) -> str:
        if column == layout.count:
            return "Give the number of people."
        name = table.label(column)
        if layout.item is not None:
            return "Give a number, or leave the cell empty for no interest."
        is_first = layout.consumer is None and column == layout.values[0]
        option = options.to_set("id", name) if is_first else options.to_set("ignore", [name])
        return f"Give a number, or leave the cell empty. If the column is not an item, {option}."

    columns = layout.values + ([] if layout.count is None else [layout.count])
    at, found = table.amounts(columns, remedy)
    column, row = _split(at, len(table), len(columns))
    values = column < len(layout.values)
    if _may_end_in_totals(table, layout) and last_row_is_sum(
        row[values], column[values], found.values[values], len(table)
    ):
        settle_totals(table, np.array([len(table) - 1]), "this looks like a row of totals")
        at, found = table.amounts(columns, remedy)
        column, row = _split(at, len(table), len(columns))
    return row, column, found


def _split(at: _Codes, height: int, width: int) -> tuple[_Codes, _Codes]:
    """The column and the row of each position."""
    return (np.zeros(len(at), dtype=at.dtype), at) if width == 1 else np.divmod(at, height)


def _may_end_in_totals(table: Table, layout: Layout) -> bool:
    """Whether the last row could be totals: unlike a pair in a long table, or a consumer "c17"."""
    labels = [table.cells(c)[-1].as_py() for c in (layout.consumer, layout.item) if c is not None]
    if table.options.totals == "keep" or (layout.item is not None and all(labels)):
        return False
    return not any(map(str.isdigit, "".join(labels)))


def _consumers(table: Table, options: ValuationOptions, layout: Layout) -> tuple[pa.Array, _Codes]:
    """The consumers' names, and each row's consumer."""
    if layout.consumer is None:
        _refuse_too_many(table, len(table), "consumer")
        return pa.array(np.arange(1, len(table) + 1)).cast(pa.string()), np.arange(len(table))
    similar = (
        "keep" if layout.item is None else options.similar_names
    )  # a row each keeps them apart
    names, code = _names(table, layout.consumer, "consumer", similar)
    if layout.item is None and len(names) < len(table):
        row, first = first_repeat(code)
        raise InputError(
            f"{table.place(row, layout.consumer)}: consumer {shown(names[code[row]].as_py())} is "
            f"repeated from row {table.rows[first]}. Give each consumer one row. If each row is "
            f"one consumer's value for one item, {options.to_set('layout', 'long')}."
        )
    return names, code


def _names(table: Table, column: int, what: str, similar: str | None) -> tuple[pa.Array, _Codes]:
    names, code = distinct_names(table, column, what, similar)
    _refuse_too_many(table, len(names), what)
    for nameless in np.flatnonzero(~filled(names)):
        row = int(np.argmax(code == nameless))
        raise InputError(
            f"{table.place(row, column)}: the {what} has no name. Give one, or "
            f"{table.options.to_set('skip_rows', [int(table.rows[row])])}."
        )
    return names, code


def _wide_items(table: Table, options: ValuationOptions, layout: Layout) -> pa.Array:
    _refuse_too_many(table, len(layout.values), "item")
    names = texts([table.header[column] for column in layout.values])
    keys = names if options.similar_names == "keep" else pc.utf8_lower(names)
    code = keys.dictionary_encode().indices.to_numpy()
    if code.max() + 1 < len(names):
        later, first = (names[at].as_py() for at in first_repeat(code))
        keep = f" If it is not {shown(first)}, {options.to_set('similar_names', 'keep')}."
        raise InputError(
            f"{table.where}: item {shown(later)} is repeated in the header. Give each item one "
            f"column, with a name of its own.{keep if later != first else ''}"
        )
    return names


def _refuse_too_many(table: Table, found: int, what: str) -> None:
    ceiling = size_limits.ITEMS if what == "item" else size_limits.CONSUMERS
    size_limits.refuse_above(found, ceiling, f"{what}s", "Use a sample of them.", table.where)


def _refuse_repeated_pairs(
    table: Table, consumer: _Codes, item: _Codes, consumers: pa.Array, items: pa.Array
) -> None:
    keys = consumer * np.int64(len(items)) + item
    if np.any(np.diff(np.sort(keys)) == 0):
        row, first = first_repeat(keys)
        raise InputError(
            f"{table.place(row)}: consumer {shown(consumers[consumer[row]].as_py())} and item "
            f"{shown(items[item[row]].as_py())} are repeated from row {table.rows[first]}. Keep "
            "one value for each pair."
        )


def _weights(
    table: Table, column: int, consumer: _Codes, row: _Codes, given: NDArray[np.float64]
) -> tuple[NDArray[np.float64], str | None]:
    counts = np.full(len(table), -1.0)
    counts[row] = np.nan_to_num(given, nan=-1.0)
    rows = people.stating_rows(table, column, consumer, counts)
    weights = counts[rows]
    for empty in rows[weights < 0][:1]:
        raise InputError(f"{table.place(empty, column)}: the count is empty. Give 0 or more.")
    broken = [f"{table.place(r, column)}: {counts[r]:g}" for r in rows[weights % 1 != 0][:1]]
    return weights, broken[0] if broken else None


def _summary(table: Table, layout: Layout, consumers: int, items: list[str]) -> str:
    def label(column: int) -> str:
        return shown(table.label(column))

    naming = "numbered from 1" if layout.consumer is None else f"named by {label(layout.consumer)}"
    roles = {"items": layout.item, "counts": layout.count, "segments": layout.segment}
    if layout.item is not None:
        roles = {"items": layout.item, "values": layout.values[0]} | roles
    others = "".join(f", {role} in {label(at)}" for role, at in roles.items() if at is not None)
    rows = counted(consumers, "consumer" if layout.count is None else "consumer group")
    names = quoted(items, len(items))
    if len(items) > _FIRST_LISTED + _LAST_LISTED:  # columns that are no items stand first or last
        names = (
            f"{quoted(items[:_FIRST_LISTED], _FIRST_LISTED)}, …, {quoted(items[-_LAST_LISTED:])}"
        )
    return (
        f"Read {table.where} as a {'wide' if layout.item is None else 'long'} table: {rows} "
        f"{naming}{others}; {counted(len(items), 'item')}: {names}."
    )
