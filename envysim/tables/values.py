"""The amounts of a valuations table: codes for no answer, negatives, repeats and doubts."""

from __future__ import annotations

from collections.abc import Iterator
from decimal import Decimal

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray
from scipy.sparse import csr_array

from envysim import size_limits
from envysim.errors import InputError
from envysim.tables.columns import texts
from envysim.tables.layout import Layout
from envysim.tables.numbers import Numbers, are_missing, are_numbers, rough_values
from envysim.tables.options import ValuationOptions
from envysim.tables.roles import PRICE, is_personal, role_of
from envysim.tables.table import Table
from envysim.tables.totals import last_row_is_sum, settle_totals
from envysim.tables.wide import price_meter
from envysim.tables.words import counted, quoted, shown

__all__ = [
    "about_values",
    "clear_missing",
    "read_amounts",
    "without_no_interest",
    "without_repeats",
]

_CODES = [777, 888, 7777, 8888, *(10**n - less for n in range(2, 10) for less in (1, 2, 3))]
_CODE_GAP, _REPEATED_CODE_GAP = 3, 2  # times the highest other value
_SKU_GAP = 20
_FEW_ITEMS = 50
_MANY_VALUES = 200_000  # from which only the highest of all is looked at, to save time
_Codes = NDArray[np.integer]


def clear_missing(table: Table, options: ValuationOptions, columns: list[int]) -> None:
    """Empty the cells that hold one of the user's codes for no answer."""
    codes = {code.casefold() for code in options.missing}
    numbers = set(rough_values(texts(options.missing)).tolist()) if codes else set()
    for column in columns if codes else ():
        cells = table.cells(column)
        spellings = cells.unique()
        is_code = np.array([text.casefold() in codes for text in spellings.to_pylist()])
        is_code[are_numbers(spellings)] |= np.isin(rough_values(spellings), list(numbers))
        table.rewrite(column, pc.if_else(pc.is_in(cells, spellings.filter(is_code)), "", cells))


def read_amounts(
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
        if is_first and len(_faulty(table, options, layout)) == 1:
            option = options.to_set("id", name)
            return (
                f"Give a number, or leave the cell empty. If the column is not an item, {option}."
            )
        return (
            f"Give a number, or leave the cell empty; for a word that means no answer, "
            f"{options.to_set('missing', ['WORD'])}.{_if_no_items(table, options, layout, column)}"
        )

    columns = layout.values + ([] if layout.count is None else [layout.count])
    at, found = table.amounts(columns, remedy, signed=True)
    column, row = _split(at, len(table), len(columns))
    values = column < len(layout.values)
    if _may_end_in_totals(table, layout) and last_row_is_sum(
        row[values], column[values], found.values[values], len(table)
    ):
        settle_totals(table, np.array([len(table) - 1]), "this looks like a row of totals")
        at, found = table.amounts(columns, remedy, signed=True)
        column, row = _split(at, len(table), len(columns))
        values = column < len(layout.values)
    is_refused = found.values < 0 if options.negative is None else (found.values < 0) & ~values
    for cell in np.flatnonzero(is_refused)[:1]:
        at_fault = columns[column[cell]]
        how = "Give the number of people."
        if values[cell]:
            how = (
                "If an estimate below 0 means no interest, "
                f"{options.to_set('negative', 'no-interest')}."
                f"{_if_no_items(table, options, layout, at_fault)}"
            )
        text = shown(table.cells(at_fault)[row[cell]].as_py())
        raise InputError(f"{table.place(row[cell], at_fault)}: {text} is negative. {how}")
    return row, column, found


def _faulty(table: Table, options: ValuationOptions, layout: Layout) -> list[int]:
    """The columns of values that hold text, or a negative number that no option allows."""

    def is_faulty(column: int) -> bool:
        cells = table.cells(column).unique()
        is_negative = options.negative is None and (rough_values(cells) < 0).any()
        return bool(is_negative or not (are_numbers(cells) | are_missing(cells)).all())

    return list(filter(is_faulty, layout.values))


def _if_no_items(table: Table, options: ValuationOptions, layout: Layout, column: int) -> str:
    """The end of a message about one column, which names all the others at fault too."""
    if layout.item is not None:
        return ""
    others = [at for at in _faulty(table, options, layout) if at != column]
    ignore = table.ignore(column, *others[:50])
    if not others:
        return f" If the column is not an item, {ignore}."
    return (
        f" Text or negative numbers are also in {quoted(map(table.label, others), 50)}. If these "
        f"columns are not items, {ignore}."
    )


def without_repeats(
    table: Table,
    rule: str,
    pair: tuple[_Codes, _Codes],
    amounts: NDArray[np.float64],
    exact: dict[int, Decimal],
) -> tuple[tuple[_Codes, _Codes], NDArray[np.float64], dict[int, Decimal]]:
    """One amount for each consumer and item: the highest, the mean or the last that is given."""
    given = np.flatnonzero(~np.isnan(amounts))
    keys = (pair[0] * np.int64(size_limits.ITEMS + 1) + pair[1])[given]
    order = np.lexsort((amounts[given], keys)) if rule == "max" else np.argsort(keys, kind="stable")
    ends = np.flatnonzero(np.diff(keys[order], append=-1))
    kept, sizes = given[order[ends]], np.diff(ends, prepend=-1)
    merged = amounts[kept]
    if rule == "mean" and len(kept):
        merged = np.add.reduceat(amounts[given[order]], ends - sizes + 1) / sizes
    if repeated := int(np.count_nonzero(sizes > 1)):
        which = "highest" if rule == "max" else rule
        table.notes.append(
            f"Took the {which} value for {counted(repeated, 'repeated pair')} of a consumer "
            "and an item."
        )
    is_exact = np.isin(kept, list(exact)) & ((sizes == 1) | (rule != "mean"))
    exact = {at: exact[kept[at]] for at in np.flatnonzero(is_exact).tolist()}
    return (pair[0][kept], pair[1][kept]), merged, exact


def without_no_interest(table: Table, options: ValuationOptions, values: csr_array) -> csr_array:
    """Under logit, only an empty cell is no interest. Otherwise 0 and less are too."""
    if options.negative == "keep":
        if low := int(np.count_nonzero(values.data <= 0)):
            table.notes.append(
                "Under logit, a value of 0 or less is still chosen now and then, and "
                f"{table.where} has {low:,}. If they mean no interest, "
                f"{options.to_set('negative', 'no-interest')}."
            )
        given = ~np.isnan(values.data)
        starts = np.append(0, np.cumsum(given))[values.indptr]
        return csr_array((values.data[given], values.indices[given], starts), values.shape)
    if options.negative and (low := int(np.count_nonzero(values.data < 0))):
        table.notes.append(f"Took {counted(low, 'negative value')} for no interest.")
    values.data[~(values.data > 0)] = 0
    values.eliminate_zeros()
    return values


def _split(at: _Codes, height: int, width: int) -> tuple[_Codes, _Codes]:
    """The column and the row of each position."""
    return (np.zeros(len(at), dtype=at.dtype), at) if width == 1 else np.divmod(at, height)


def _may_end_in_totals(table: Table, layout: Layout) -> bool:
    """Whether the last row could be totals: unlike a pair in a long table, or a consumer "c17"."""
    labels = [table.cells(c)[-1].as_py() for c in (layout.consumer, layout.item) if c is not None]
    if table.options.totals == "keep" or (layout.item is not None and all(labels)):
        return False
    return not any(map(str.isdigit, "".join(labels)))


def about_values(table: Table, layout: Layout, values: csr_array, items: list[str]) -> list[str]:
    """The notices for a table that has been read."""
    by_layout = _of_wide(table, layout, values) if layout.item is None else _of_long(items)
    return [*by_layout, *_of_codes(table, values, items)]


def _of_long(items: list[str]) -> Iterator[str]:
    if facts := list(filter(is_personal, items)):
        yield f"Priced as an item: {quoted(facts)}. If that describes consumers, delete its rows."
    if len(items) <= _FEW_ITEMS and (asked := price_meter(items)):
        yield (
            f"Priced as rival items: {quoted(asked)}, which look like Van Westendorp's questions "
            f"about one product. If they are, keep only the rows of {shown(asked[-1])}."
        )


def _of_wide(table: Table, layout: Layout, values: csr_array) -> Iterator[str]:
    """A first row may hold each item's code or price."""
    label = "" if layout.consumer is None else table.cells(layout.consumer)[0].as_py()
    first, rest = np.split(values.data, [values.indptr[1]])
    is_full = len(first) == values.shape[1] == len(set(first)) > 1 and len(rest) > 0
    is_codes = is_full and first.min() >= 1000 and not (first % 1).any()
    if role_of(label) is PRICE or (is_codes and first.min() >= _SKU_GAP * rest.max()):
        yield (
            f"Took row {table.rows[0]}{label and f', {shown(label)},'} for a consumer. If it holds "
            f"the items' SKUs, codes or prices, {table.skip(0)}."
        )


def _of_codes(table: Table, values: csr_array, items: list[str]) -> Iterator[str]:
    """Surveys write 99 or 999 for no answer."""
    if values.nnz > _MANY_VALUES and values.data.max() not in _CODES:
        return
    highest = np.zeros(len(items))
    np.maximum.at(highest, values.indices, values.data)
    if not (is_suspect := np.isin(highest, _CODES)).any():
        return
    found = values.data[is_suspect[values.indices]]
    is_code = np.isin(found, _CODES) & (found >= 0.7 * highest[is_suspect].min())
    codes, others = found[is_code], found[~is_code]
    gap = _CODE_GAP if len(codes) == 1 else _REPEATED_CODE_GAP
    if len(others) >= max(2, len(codes) / 2) and codes.min() >= gap * others.max():
        listed = np.unique(codes).astype(int).tolist()
        names = quoted(items[at] for at in np.flatnonzero(is_suspect))
        yield (
            f"{' and '.join(map(str, listed))}, in {counted(len(codes), 'cell')} of {names}, is "
            f"far above every other value there (at most {others.max():g}). If it is a code for "
            f"no answer, {table.options.to_set('missing', listed)}."
        )
