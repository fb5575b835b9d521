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
from envysim.tables import values as cells
from envysim.tables.columns import LazyNames, encoded, first_repeat, flags, matches, texts, to_arrow
from envysim.tables.exports import clean_export, drop_trials
from envysim.tables.grid import Grid
from envysim.tables.kinds import refuse_other_kind
from envysim.tables.layout import Layout
from envysim.tables.long import is_log, lay_out_long
from envysim.tables.numbers import NO_RESULT, UNCALCULATED
from envysim.tables.options import ValuationOptions
from envysim.tables.roles import (
    CONSUMER,
    COUNT,
    DATE,
    DATE_CELL,
    ITEM,
    PRICE,
    SEGMENT,
    VALUE,
    is_total,
    role_of,
)
from envysim.tables.table import Table
from envysim.tables.totals import settle_labelled_totals
from envysim.tables.wide import lay_out_wide, take_consumer
from envysim.tables.words import counted, quoted, shown

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["ValuationTable", "lay_out", "read_valuations"]

_Codes = NDArray[np.integer]
_FIRST_LISTED, _LAST_LISTED = 40, 10


@dataclass(frozen=True)
class ValuationTable:
    """What each consumer would pay for each item, and facts about each consumer.

    Attributes:
        values: A row per consumer, in the order of the items. It holds only values above 0,
            unless it `is_signed`.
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
    is_signed: bool = False


def read_valuations(grid: Grid, options: ValuationOptions) -> ValuationTable:
    """Read a long or a wide table. The first note says what was found."""
    table = Table(grid, options, keep_empty=True)
    layout = _layout_without_totals(table, options)
    row, column, found = cells.read_amounts(table, options, layout)
    consumers, consumer = _consumers(table, options, layout)
    # The counts come after the values.
    end = int(np.searchsorted(column, column.dtype.type(len(layout.values))))
    if layout.item is None:
        items, item = _wide_items(table, options, layout), column[:end]
        is_row_each = len(consumers) == len(table)
        pair = (row[:end] if is_row_each else consumer[row[:end]], item)
    else:
        items, item = _names(table, layout.item, "item", options.similar_names)
        pair = (consumer, item) if end == len(table) else (consumer[row[:end]], item[row[:end]])
    amounts, exact = found.values[:end], {at: n for at, n in found.exact.items() if at < end}
    if options.repeats is not None:
        pair, amounts, exact = cells.without_repeats(table, options.repeats, pair, amounts, exact)
    values = coo_array((amounts, pair), (len(consumers), len(items))).tocsr()
    if layout.item is not None and options.repeats is None and values.nnz < len(table):
        _refuse_repeated_pairs(table, options, consumer, item, consumers, items)
    values = cells.without_no_interest(table, options, values)

    weights = fraction = segments = attributes = None
    if layout.count is not None:
        weights, fraction = _weights(table, layout.count, consumer, row[end:], found.values[end:])
    if layout.segment is not None:
        segments = people.segments_of(table, layout.segment, consumer, options.similar_names)
    if layout.attributes:
        attributes = people.attributes_of(table, layout.attributes, consumer)
    item_names = items.to_pylist()
    table.notes += cells.about_values(table, layout, values, item_names)
    return ValuationTable(
        table.where,
        LazyNames(consumers),
        item_names,
        values,
        {(pair[0][at], pair[1][at]): amount for at, amount in exact.items()},
        weights,
        fraction,
        segments,
        attributes,
        list(dict.fromkeys([_summary(table, layout, len(consumers), item_names), *table.notes])),
        is_signed=options.negative == "keep",
    )


def lay_out(layout: Layout) -> None:
    """Give each column its role, or raise an `InputError` where that would be a guess."""
    table, options = layout.table, layout.options
    layout.attributes = [table.named(name) for name in options.attributes]
    layout.consumer = layout.given(CONSUMER)
    chosen = {layout.given(ITEM), layout.given(VALUE)} - {None}
    items = {column for name in options.item_columns for column in table.all_named(name)}
    if items and (chosen or options.layout == "long"):
        raise InputError(
            f"{table.where}: item_columns is for a wide table, and item and value are for a long "
            "one. Keep one or the other."
        )
    refuse_other_kind(layout)
    layout.use([layout.consumer, *layout.attributes, *chosen, *items])
    layout.count, layout.segment = layout.take(COUNT), layout.take(SEGMENT)
    if both := items & layout.roles.keys():
        names = quoted(map(table.label, sorted(both)))
        raise InputError(f"{table.where}: {names} is in item_columns and has another role too.")
    seems_long = chosen or (layout.having(ITEM) and layout.having(VALUE, PRICE))
    if items:
        layout.values = sorted(items)
        take_consumer(layout)
        layout.leave_out(layout.free, "as not in item_columns")
    elif options.layout == "long" or (options.layout is None and (seems_long or is_log(layout))):
        lay_out_long(layout)
    else:
        lay_out_wide(layout)


def _layout_without_totals(table: Table, options: ValuationOptions) -> Layout:
    first = min(table.header, default=0)
    is_named = role_of(table.header.get(first, "")) is CONSUMER
    if not is_named:  # a "Total" among numbers would hide that they may be ids
        settle_labelled_totals(table, first)
    lay_out(layout := Layout(table))
    drop_trials(layout)
    cells.clear_missing(table, options, layout.values)
    if layout.is_export and layout.item is None:
        clean_export(layout, layout.values)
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


def _consumers(table: Table, options: ValuationOptions, layout: Layout) -> tuple[pa.Array, _Codes]:
    """The consumers' names, and each row's consumer."""
    if layout.consumer is None:
        _refuse_too_many(table, len(table), "consumer")
        return to_arrow(np.arange(1, len(table) + 1)).cast(pa.string()), np.arange(len(table))
    # In a wide table, a row each tells similar names apart.
    similar = "keep" if layout.item is None else options.similar_names
    names, code = _names(table, layout.consumer, "consumer", similar)
    dated = [c for c in list(table.header)[:10] if matches(table.cells(c)[:1], DATE_CELL).any()]
    as_sales = " If this is a sales history, give it the columns date, item, units and price."
    if layout.consumer in (*dated, *layout.headed(DATE, among=[layout.consumer])):
        table.notes.append(
            f"Took each {shown(table.label(layout.consumer))} for a consumer.{as_sales}"
        )
    if layout.item is None and len(names) < len(table) and options.repeats is None:
        row, first = first_repeat(code)
        raise InputError(
            f"{table.place(row, layout.consumer)}: consumer {shown(names[code[row]].as_py())} is "
            f"repeated from row {table.rows[first]}. Give each consumer one row, or "
            f"{options.to_set('repeats', 'last')} (or max, or mean). If each row is one "
            f"consumer's value for one item, {options.to_set('layout', 'long')}."
            + as_sales
            * bool(dated)
        )
    return names, code


def _names(table: Table, column: int, what: str, similar: str | None) -> tuple[pa.Array, _Codes]:
    names, code = table.distinct_names(column, what, similar)
    _refuse_too_many(table, len(names), what)
    if table.is_workbook and (unknown := flags(pc.equal(names, UNCALCULATED))[code]).any():
        raise InputError(f"{table.place(int(unknown.argmax()), column)}: {NO_RESULT}")
    table.require(column, what)
    return names, code


def _wide_items(table: Table, options: ValuationOptions, layout: Layout) -> pa.Array:
    _refuse_too_many(table, len(layout.values), "item")
    names = texts([table.header[column] for column in layout.values])
    keys = names if options.similar_names == "keep" else pc.utf8_lower(names)
    code = encoded(keys)[1]
    if code.max() + 1 < len(names):
        later, first = (names[at].as_py() for at in first_repeat(code))
        keep = f" If it is not {shown(first)}, {options.to_set('similar_names', 'keep')}."
        twins = names.take(np.unique(code, return_index=True)[1][np.bincount(code) > 1])
        also = f", and so is {quoted(twins.to_pylist()[1:])}" if len(twins) > 1 else ""
        later = later if not also else twins[0].as_py()
        raise InputError(
            f"{table.where}: item {shown(later)} is repeated in the header{also}. Give each item "
            f"one column, with a name of its own.{keep if later != first and not also else ''}"
        )
    return names


def _refuse_too_many(table: Table, found: int, what: str) -> None:
    ceiling = size_limits.ITEMS if what == "item" else size_limits.CONSUMERS
    size_limits.refuse_above(found, ceiling, f"{what}s", "Use a sample of them.", table.where)


def _refuse_repeated_pairs(
    table: Table,
    options: ValuationOptions,
    consumer: _Codes,
    item: _Codes,
    consumers: pa.Array,
    items: pa.Array,
) -> None:
    keys = consumer * np.int64(len(items)) + item
    if np.any(np.diff(np.sort(keys)) == 0):
        row, first = first_repeat(keys)
        raise InputError(
            f"{table.place(row)}: consumer {shown(consumers[consumer[row]].as_py())} and item "
            f"{shown(items[item[row]].as_py())} are repeated from row {table.rows[first]}. Keep "
            f"one value for each pair, or {options.to_set('repeats', 'max')} (or mean, or last)."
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
