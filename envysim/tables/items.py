"""Tables with a row per item, such as the item table of caps, costs and use of resources."""

from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from envysim.errors import InputError
from envysim.tables.grid import Grid
from envysim.tables.names import Spellings
from envysim.tables.numbers import are_numbers
from envysim.tables.options import Options
from envysim.tables.table import Table
from envysim.tables.totals import settle_labelled_totals
from envysim.tables.words import counted, is_total, name_key, quoted, role_of, shown, word_key

__all__ = ["Amounts", "ItemTable", "amounts_by_item", "item_column", "read_items"]

Amounts = dict[str, float | Decimal]


class ItemTable(NamedTuple):
    """Amounts by item. `use` and `setup` have an entry for each resource that has a column."""

    caps: Amounts
    costs: Amounts
    use: dict[str, Amounts]
    setup: dict[str, Amounts]
    notes: list[str]


def read_items(
    grid: Grid, options: Options, items: Sequence[str], resources: Sequence[str]
) -> ItemTable:
    """Read the columns item, cap, cost, and for each resource `NAME` and `NAME setup`."""
    table, known = Table(grid, options), Spellings(items)
    item = item_column(table, known)
    meanings: dict[tuple[str, str], int] = {}
    unused = []
    for column in (column for column in table.header if column != item):
        if (meaning := _meaning(table.header[column], resources)) is None:
            _refuse_unknown_amounts(table, column, resources)
            unused.append(column)
        elif meanings.setdefault(meaning, column) != column:
            twins = quoted([table.header[meanings[meaning]], table.header[column]])
            raise InputError(f"{table.where}: the columns {twins} say the same thing. Keep one.")
    table.leave_out(unused)
    if not meanings:
        raise InputError(f"{table.where} has no column of caps, costs or a resource. Add one.")
    whole = [column for (kind, _), column in meanings.items() if kind == "cap"]
    named, columns = amounts_by_item(table, known, item, list(meanings.values()), whole)
    found = dict(zip(meanings, columns, strict=True))
    used = quoted(table.header[column] for column in meanings.values())
    notes = [f"Read {table.where}: {used} for {counted(len(named), 'item')}.", *table.notes]
    if absent := [name for name in items if name not in named]:
        notes.append(f"{table.where} has no row for {quoted(absent)}.")
    use, setup = (
        {name: amounts for (kind, name), amounts in found.items() if kind == part}
        for part in ("use", "setup")
    )
    return ItemTable(found.get(("cap", ""), {}), found.get(("cost", ""), {}), use, setup, notes)


def item_column(table: Table, known: Spellings) -> int:
    """The column that names the items: by its header, or else by its cells."""
    if table.options.item is not None:
        return table.named(table.options.item)
    headed = [column for column, name in table.header.items() if role_of(name) == "item"]
    others = [c for c, name in table.header.items() if role_of(name) in (None, "consumer")]

    def hits(column: int) -> int:
        return sum(known.get(cell) is not None for cell in table.cells(column)[:50].to_pylist())

    if headed:
        return max(headed, key=hits)
    if others and hits(best := max(others, key=hits)):
        return best
    raise InputError(
        f"{table.where}: none of the columns {quoted(map(table.label, table.header))} names the "
        f"items. Call it item, or {table.options.to_set('item', 'NAME')}."
    )


def amounts_by_item(
    table: Table, known: Spellings, item: int, columns: list[int], whole: list[int]
) -> tuple[dict[str, int], list[Amounts]]:
    """Each item's row, and for each column the amounts that it gives. Those in `whole` count."""
    settle_labelled_totals(table, item, lambda text: is_total(text) and not known.get(text))
    names, code = table.names(item)
    written, row_of = names.to_pylist(), dict[str, int]()
    for row, name in enumerate(written[number] for number in code):
        if not name:
            skip = table.options.to_set("skip_rows", [int(table.rows[row])])
            raise InputError(
                f"{table.place(row, item)}: the item has no name. Give one, or {skip}."
            )
        name = known.find(name, table.place(row))
        if row_of.setdefault(name, row) != row:
            raise InputError(
                f"{table.place(row)}: item {shown(name)} is repeated from row "
                f"{table.rows[row_of[name]]}. Give each item one row."
            )
    order = list(row_of)
    amounts: list[Amounts] = [{} for _ in columns]
    at, found = table.amounts(columns)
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
    return row_of, amounts


def _meaning(header: str, resources: Sequence[str]) -> tuple[str, str] | None:
    for same in (str, name_key, word_key):
        for name in resources:
            if same(header) == same(name) != "":
                return "use", name
    key = word_key(header).replace("set up", "setup")
    for name in resources:
        if key in (f"{word_key(name)} setup", f"setup {word_key(name)}"):
            return "setup", name
    return (role, "") if (role := role_of(header)) in ("cap", "cost") else None


def _refuse_unknown_amounts(table: Table, column: int, resources: Sequence[str]) -> None:
    """A column of numbers may be a misspelt resource, which must not go unlimited."""
    name = table.header[column]
    if name and role_of(name) in (None, "quantity") and are_numbers(table.cells(column)).any():
        raise InputError(
            f"{table.where}: column {shown(name)} is none of {quoted(['cap', 'cost', *resources])}"
            ". Correct its name; or give it a limit under [market.resources]; or "
            f"{table.options.to_set('ignore', [name])}."
        )
