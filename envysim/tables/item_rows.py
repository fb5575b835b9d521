"""Tables with a row per item: which item each row is, and the amounts that it gives."""

import re
from collections import Counter
from collections.abc import Sequence
from decimal import Decimal
from difflib import get_close_matches

import numpy as np

from envysim.errors import InputError
from envysim.tables import roles
from envysim.tables.columns import texts
from envysim.tables.finding import Columns
from envysim.tables.names import Spellings, guarded
from envysim.tables.roles import is_total, role_of
from envysim.tables.table import Table
from envysim.tables.totals import settle_labelled_totals
from envysim.tables.words import counted, name_key, quoted, shown

__all__ = [
    "Amounts",
    "amounts_by_item",
    "item_column",
    "join_variants",
    "leave_out_unknown",
    "rows_by_item",
    "unasked",
]

Amounts = dict[str, float | Decimal]

_SAMPLE = 200
_ONLY_SIZE = re.compile(r"(?i)default( title)?|regular|standard|one size")
_ALIKE = 0.75  # as "laof" is to "loaf"
_MOST_COMPARISONS = 200_000


def item_column(columns: Columns, items: Sequence[str]) -> int:
    """The column that names the items. Its cells confirm the header, or else find the column."""
    table, words = columns.table, {word for item in items for word in _words(item)}

    def hits(column: int) -> int:
        cells = table.cells(column)[:_SAMPLE].unique().to_pylist()
        return sum(bool(cell) and _words(cell) <= words for cell in cells)

    if (item := columns.given(roles.ITEM)) is None:
        headed = columns.headed(roles.ITEM) + columns.headed(roles.TITLE)
        sizes = columns.headed(roles.VARIANT)
        others = [c for c in columns.free if role_of(table.header[c]) in (None, roles.CONSUMER)]
        named = [c for c in others if c not in sizes and columns.has_names(c)]
        likely = next(
            filter(None, ([*filter(hits, own)] for own in (headed, named, others))), headed
        )
        item = max(likely, key=hits) if likely else columns.need(roles.ITEM)
    columns.use([item])
    return item


def _words(name: str) -> frozenset[str]:
    return frozenset(re.findall(r"[^\W_]+", name_key(name)))


def join_variants(columns: Columns, item: int, items: Sequence[str]) -> None:
    """Shops export an item's sizes on rows of their own. Name each row as the market does."""
    table, known, given = columns.table, Spellings(items), columns.given(roles.VARIANT)
    names, sizes = table.texts(item), columns.headed(roles.VARIANT) if given is None else [given]
    if not sizes and all(map(known.get, names)):
        return
    counts = Counter(map(_words, items))
    by_words = {words: name for name in items if counts[words := _words(name)] == 1}

    def completes_names(column: int) -> bool:
        pairs = zip(names[:_SAMPLE], table.texts(column), strict=False)
        return any(
            _words(f"{n} {size}") in by_words
            for n, size in pairs
            if n and _words(n) not in by_words
        )

    sizes = sizes or list(filter(completes_names, filter(columns.has_names, columns.free)))[:1]
    variants = map(table.texts, sizes)
    amounts = [
        table.cells(column).to_pylist() for column in columns.headed(roles.PRICE, roles.COST)
    ]
    joined, parent, families = list(names), "", dict[str, list[int]]()
    for row, (name, *own) in enumerate(zip(names, *variants, strict=True)):
        size = " ".join(dict.fromkeys(filter(None, own)))
        if name and _words(f"{parent} {name}") in by_words and not known.get(name):
            name, size = "", name  # a size under its item, in the same column
        families.setdefault(parent := name or parent, []).append(row)
        if size:
            plain = parent if _ONLY_SIZE.fullmatch(size) else f"{parent} {size}"
            joined[row] = by_words.get(_words(f"{parent} {size}"), plain)
        elif " - " in name and not known.get(name):
            joined[row] = by_words.get(_words(name), name)
    if joined == names:
        return
    stated = list(zip(*amounts, strict=True)) or [("?",)] * len(names)
    is_spare = np.zeros(len(names), dtype=bool)
    for parent, rows in families.items():
        priced = [row for row in rows if any(stated[row])]
        if known.get(parent) and not any(known.get(joined[row]) for row in priced):
            priced = sorted({stated[row]: row for row in priced}.values())  # one item, at any size
            for row in priced:
                joined[row] = parent
        for row in {*rows} - {*priced}:
            is_spare[row] = (
                any(stated[row]) or not joined[row] or (bool(priced) and joined[row] == parent)
            )
    if changed := [row for row, name in enumerate(names) if joined[row] != name]:
        row, name = table.rows[changed[0]], shown(joined[changed[0]])
        table.notes.append(f"Joined items and variants in {table.where}: row {row} is {name}.")
    if is_spare.any():
        table.notes.append(
            f"Left out {counted(int(is_spare.sum()), 'row')} of {table.where} with no amount of "
            f"its own, such as an image or a heading; the first is row {table.rows[is_spare][0]}."
        )
    table.rewrite(item, texts(map(guarded, joined) if table.is_text else joined))
    table.keep(~is_spare)
    columns.use(sizes)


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
        can_skip = hasattr(table.options, "unknown_items")
        skip = table.options.to_set("unknown_items", "skip") if can_skip else "delete its row"
        raise InputError(
            f"{table.place(int(np.argmax(code == written.index(name))))}: unknown item {name!r}. "
            f"Did you mean {likely!r}?{more} If the survey did not ask about it, {skip}."
        )
    if len(unknown) < len(written):
        table.notes.append(
            f"Left out {counted(len(unknown), 'item')} of {table.where} that the valuations do not "
            f"have: {quoted(unknown)}. To keep one, spell it as they do."
        )
        left = set(unknown)
        table.keep(np.array([name not in left for name in written])[code])


def rows_by_item(table: Table, known: Spellings, item: int, remedy: str = "") -> dict[str, int]:
    """Each item's row, in the order of the rows. `remedy` follows the refusal of an unknown one."""
    settle_labelled_totals(table, item, lambda text: is_total(text) and not known.get(text))
    table.require(item, "item")
    row_of: dict[str, int] = {}
    for row, name in enumerate(table.texts(item)):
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
