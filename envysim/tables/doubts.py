"""Notices about values that read as amounts, but may be something else."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array

from envysim.tables.layout import Layout
from envysim.tables.roles import (
    PRICE,
    role_of,
)
from envysim.tables.table import Table
from envysim.tables.vocabulary import is_personal
from envysim.tables.wide import price_meter
from envysim.tables.words import counted, quoted, shown

__all__ = ["about_values"]

_CODES = [777, 888, 7777, 8888, *(10**n - less for n in range(2, 10) for less in (1, 2, 3))]
_CODE_GAP, _REPEATED_CODE_GAP = 3, 2  # times the highest other value
_SKU_GAP = 20
_FEW_ITEMS = 50
_MANY_VALUES = 200_000  # from which only the highest of all is looked at, to save time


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
        row = int(table.rows[0])
        yield (
            f"Took row {row}{label and f', {shown(label)},'} for a consumer. If it holds the "
            f"items' SKUs, codes or prices, {table.options.to_set('skip_rows', [row])}."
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
