"""Tables with a row per item: which item each row is, and the amounts that it gives."""

import re
from collections.abc import Sequence
from decimal import Decimal
from difflib import get_close_matches

import numpy as np

from envysim.errors import InputError
from envysim.tables.names import Spellings
from envysim.tables.table import Table
from envysim.tables.totals import settle_labelled_totals
from envysim.tables.words import counted, is_total, name_key, quoted, role_of, shown

__all__ = [
    "Amounts",
    "amounts_by_item",
    "item_column",
    "leave_out_unknown",
    "rows_by_item",
    "unasked",
]

Amounts = dict[str, float | Decimal]

_ALIKE = 0.75  # as "laof" is to "loaf"
_MOST_COMPARISONS = 200_000


def item_column(table: Table, known: Spellings) -> int:
    """The column that names the items: by its header, or else by its cells."""
    if table.options.item is not None:
        return table.named(table.options.item)
    headed = [column for column, name in table.header.items() if role_of(name) == "item"]
    others = [c for c, name in table.header.items() if role_of(name) in (None, "consumer")]

    def hits(column: int) -> int:
        return sum(known.get(cell) is not None for cell in table.cells(column)[:50].to_pylist())

    if hits(best := max([*headed, *others], key=hits, default=min(table.header))) or headed:
        return max(headed, key=hits) if any(map(hits, headed)) else best
    raise InputError(
        f"{table.where}: none of the columns {quoted(map(table.label, table.header))} names the "
        f"items. Call it item, or {table.options.to_set('item', 'NAME')}."
    )


def unasked(listed: Sequence[str], items: Sequence[str]) -> tuple[list[str], dict[str, str]]:
    """The listed names that are no items, and the item that each likely misspelling stands for.

    Only an item that the list lacks can have been misspelt. Names that differ in a number, as two
    sizes do, are different items.
    """
    known = Spellings(items)
    found = {name: known.get(name) for name in listed}
    unknown = [name for name, item in found.items() if item is None]
    taken = set(found.values())
    lacking = {name_key(item): item for item in items if item not in taken} if unknown else {}
    by_letters = {_letters(key): item for key, item in lacking.items()}
    meant = {}
    for name in unknown[: _MOST_COMPARISONS // max(1, len(lacking))]:
        key = name_key(name)
        close = get_close_matches(key, lacking, cutoff=_ALIKE)
        close = [lacking[other] for other in close if _numbers(other) == _numbers(key)]
        if item := by_letters.get(_letters(key), next(iter(close), None)):
            meant[name] = item
    return unknown, meant


def _numbers(key: str) -> list[str]:
    return [digits.lstrip("0") for digits in re.findall(r"\d+", key)]


def _letters(key: str) -> tuple[str, ...]:
    return ("".join(sorted(filter(str.isalpha, key))), *_numbers(key))


def leave_out_unknown(table: Table, items: Sequence[str], item: int, is_sure: bool) -> None:
    """Drop the rows of items that nobody was asked about. Unless `is_sure`, refuse misspellings."""
    known = Spellings(items)
    settle_labelled_totals(table, item, lambda text: is_total(text) and not known.get(text))
    names, code = table.names(item)
    written = names.to_pylist()
    unknown, meant = unasked(list(filter(None, written)), items)
    if not unknown or (len(unknown) == len(written) and not meant):
        return  # a list for another market is refused at its first row
    if meant and not is_sure:
        (name, likely), *others = meant.items()
        more = "".join(f" And {shown(it)} for {shown(other)}?" for other, it in others[:10])
        raise InputError(
            f"{table.place(int(np.argmax(code == written.index(name))))}: unknown item {name!r}. "
            f"Did you mean {likely!r}?{more} If the survey did not ask about it, "
            f"{table.options.to_set('unknown_items', 'skip')}."
        )
    if len(unknown) < len(written):
        table.notes.append(
            f"Left out {counted(len(unknown), 'item')} of {table.where} that the valuations do not "
            f"have: {quoted(unknown)}."
        )
        left = set(unknown)
        table.keep(np.array([name not in left for name in written])[code])


def rows_by_item(table: Table, known: Spellings, item: int, remedy: str = "") -> dict[str, int]:
    """Each item's row, in the order of the rows. `remedy` follows the refusal of an unknown one."""
    settle_labelled_totals(table, item, lambda text: is_total(text) and not known.get(text))
    names, code = table.names(item)
    written, row_of = names.to_pylist(), dict[str, int]()
    for row, name in enumerate(written[number] for number in code):
        if not name:
            skip = table.options.to_set("skip_rows", [int(table.rows[row])])
            raise InputError(
                f"{table.place(row, item)}: the item has no name. Give one, or {skip}."
            )
        try:
            name = known.find(name, table.place(row))
        except InputError as error:
            raise InputError(f"{error}{remedy}") from None
        if row_of.setdefault(name, row) != row:
            raise InputError(
                f"{table.place(row)}: item {shown(name)} is repeated from row "
                f"{table.rows[row_of[name]]}. Give each item one row."
            )
    return row_of


def amounts_by_item(
    table: Table,
    order: list[str],
    columns: list[int],
    whole: Sequence[int],
    shares: Sequence[int] = (),
) -> list[Amounts]:
    """The amounts in each column. Those in `whole` count, and `shares` may be percentages."""
    amounts: list[Amounts] = [{} for _ in columns]
    if not columns:
        return amounts
    at, found = table.amounts(columns, shares=shares)
    for cell, position in enumerate(at.tolist()):
        number, row = divmod(position, len(table))
        if (amount := found.at(cell)) is None:
            continue
        if columns[number] in whole:
            if amount % 1:
                place = table.place(row, columns[number])
                raise InputError(f"{place}: {amount} is not a whole number. Count whole copies.")
            amount = int(amount)
        amounts[number][order[row]] = amount
    return amounts
