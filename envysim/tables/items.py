"""The item table: whatever a scenario states by item, as a column."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import Any

from envysim.errors import InputError
from envysim.tables import numbers, roles
from envysim.tables.columns import matches, texts
from envysim.tables.finding import Columns
from envysim.tables.grid import Grid
from envysim.tables.item_rows import (
    Amounts,
    amounts_by_item,
    item_column,
    join_variants,
    leave_out_unknown,
    rows_by_item,
)
from envysim.tables.names import Spellings, tidy
from envysim.tables.options import ItemOptions
from envysim.tables.roles import Role, role_of, truth_of
from envysim.tables.table import Table
from envysim.tables.words import counted, name_key, quoted, shown, word_key

__all__ = ["ItemTable", "meaning_of", "read_items"]

_HEADERS = {
    "fixed_costs": "fixed cost",
    "current": "current|(current|present|today|todays|today s) price|price today|today",
    "min": "min(imum)?( price)?|price (min|floor)|floor",
    "max": "max(imum)? price|price (max|ceiling)|ceiling",
    "step": "(price )?step",
    "endings": "(price )?endings?",
    "allowed": "allowed( prices?)?",
    "fixed": "fixed( price)?",
    "min_margin": "min(imum)? margin",
    "max_change": "max(imum)? change",
    "offer": "(must )?offer",
    "tax": "(tax|vat)( rate)?",
    "ladders": "(price )?ladders?",
    "gap": "(ladder )?gap",
    "same": "same( price)?( group)?|price group",
    "seller": "seller|competitor|rival|sold by",
}
_ROLES = [
    *(Role(key, f"states {key}", headers) for key, headers in _HEADERS.items()),
    *(roles.CAP._replace(name="caps"), roles.COST._replace(name="costs"), roles.PRICE),
]
_SHARES = ("min_margin", "max_change", "tax")
_LISTS = ("endings", "allowed")
_LABELS = ("ladders", "same", "seller")
_RULES = ("min", "step", "fixed", *_LISTS, "min_margin", "max_change")
_OURS = ("us", "we", "our", "ours", "own", "me", "self")
_BETWEEN_AMOUNTS = re.compile(r"[;|/]|,?\s+(?=\D{0,3}\d)")

_Meaning = tuple[str, str]  # a key; or "use" or "setup", and a resource


@dataclass(frozen=True)
class ItemTable:
    """What an item table says.

    Attributes:
        terms: For each key that has a column, its value by item.
        use, setup: The same, for each resource that has a column.
        absent: The items that have no row.
    """

    terms: dict[str, dict[str, Any]] = field(default_factory=dict)
    use: dict[str, Amounts] = field(default_factory=dict)
    setup: dict[str, Amounts] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    absent: frozenset[str] = frozenset()

    def __getitem__(self, key: str) -> dict[str, Any]:
        return self.terms.get(key, {})

    def of(self, items: Collection[str]) -> "ItemTable":
        """The rows of one seller's items."""
        wanted = set(items)
        terms, use, setup = (
            {key: {i: n for i, n in column.items() if i in wanted} for key, column in part.items()}
            for part in (self.terms, self.use, self.setup)
        )
        return ItemTable(terms, use, setup)


def meaning_of(header: str) -> str | None:
    """The key that a header states, such as "min_margin"; or "price", "gap" or "seller"."""
    return next((role.name for role in _ROLES if role.is_headed(header)), None)


def read_items(
    grid: Grid, options: ItemOptions, items: Sequence[str], resources: Sequence[str]
) -> ItemTable:
    """Read a column for each key, and for each resource `NAME` and `NAME setup`."""
    table, known = Table(grid, options), Spellings(items)
    free = Columns(table, (roles.ITEM, roles.VARIANT))
    join_variants(free, item := item_column(free, items), items)
    remedy = f" If the survey did not ask about it, {options.to_set('unknown_items', 'skip')}."
    if options.unknown_items == "skip":
        leave_out_unknown(table, items, item, is_sure=True)
        remedy = ""
    order = list(rows_by_item(table, known, item, remedy))
    columns = _columns(free, resources, order, len(items))
    keys = {key: column for (key, resource), column in columns.items() if not resource}
    held = _marked(table, keys.get("fixed"), order)
    found: dict[_Meaning, dict[str, Any]] = {}
    for meaning, column in columns.items():
        if meaning[0] in _LABELS:
            found[meaning] = _labels(table, column, order, is_seller=meaning[0] == "seller")
        elif meaning[0] in _LISTS:
            found[meaning] = _lists(table, column, order)
        elif meaning[0] == "offer":
            found[meaning] = dict.fromkeys(_marked(table, column, order, digits=True) or (), True)
        elif meaning[0] == "fixed" and held is not None:
            found[meaning] = {}
    plain = {meaning: column for meaning, column in columns.items() if meaning not in found}
    whole, shares = ([keys[k] for k in kind if k in keys] for kind in (("caps",), _SHARES))
    found |= zip(
        plain, amounts_by_item(table, order, [*plain.values()], whole, shares), strict=True
    )
    terms = {key: values for (key, resource), values in found.items() if not resource}
    _settle_prices(table, terms, held or [], order)

    used = ", ".join(_described(table.header[column], key) for (key, _), column in columns.items())
    notes = [f"Read {table.where}: {used} for {counted(len(order), 'item')}.", *table.notes]
    use, setup = (
        {name: amounts for (kind, name), amounts in found.items() if kind == part}
        for part in ("use", "setup")
    )
    return ItemTable(terms, use, setup, notes, frozenset(items).difference(order))


def _described(header: str, key: str) -> str:
    sense = {"caps": " (the cap on copies)", "max": " (the highest price)"}.get(key, "")
    return shown(header) + (sense if _is_bare_max(header) else "")


def _is_bare_max(header: str) -> bool:
    return word_key(header) in ("max", "maximum")


def _columns(
    free: Columns, resources: Sequence[str], order: list[str], n_items: int
) -> dict[_Meaning, int]:
    """The column of each meaning. The others are left out."""
    table = free.table
    meanings = _meanings(table, free.free, resources)
    by_key = {meaning[0]: column for column, meaning in meanings.items() if meaning}
    bare = [c for c, found in meanings.items() if found == ("caps", "")]
    for column in [c for c in bare if _is_bare_max(table.header[c])]:
        has_fraction = (numbers.rough_values(table.cells(column)) % 1).any()
        if len(bare) > 1 or has_fraction or by_key.keys() & _RULES:
            meanings[column] = ("max", "")
    if "seller" in by_key and by_key.keys().isdisjoint(("price", "current")):
        meanings[by_key.pop("seller")] = None  # a supplier, perhaps
    if (
        "seller" in by_key
        and len(_labels(table, by_key["seller"], order, is_seller=True)) == n_items
    ):
        table.notes.append(
            f"No item of {table.where} is marked as ours, so its sellers are not competitors. If "
            'they are, write "us" for our own items.'
        )
        meanings[by_key.pop("seller")] = None
    if "seller" not in by_key or "current" in by_key:  # "price" alone does not say whose, or when
        meanings = {c: None if found == ("price", "") else found for c, found in meanings.items()}
    if "ladders" not in by_key and "gap" in by_key:
        meanings[by_key["gap"]] = None
    unused = [column for column, meaning in meanings.items() if meaning is None]
    _refuse_unknown_amounts(table, unused, resources)
    remedy = f"To read one, {table.options.to_set('columns.cost', 'NAME')} or the like."
    if "current" not in by_key and (price := by_key.get("price", -1)) in unused:
        remedy = (
            f"For today's prices, {table.options.to_set('columns.current', table.label(price))}."
        )
    free.leave_out(unused, "as no cap, cost, price rule or resource", remedy)
    columns: dict[_Meaning, int] = {}
    for column, meaning in meanings.items():
        if meaning is not None and columns.setdefault(meaning, column) != column:
            twins = quoted([table.header[columns[meaning]], table.header[column]])
            raise InputError(f"{table.where}: the columns {twins} say the same thing. Keep one.")
    if not columns:
        raise InputError(
            f"{table.where} has no column of caps, costs, a price rule or a resource. Add one."
        )
    return columns


def _meanings(
    table: Table, columns: list[int], resources: Sequence[str]
) -> dict[int, _Meaning | None]:
    """The option `columns` gives a column its meaning, and takes that from any other."""
    found = {column: _meaning(table, column, table.header[column], resources) for column in columns}
    for role, name in getattr(table.options, "columns", ()):
        if (meaning := _meaning(table, column := table.named(name), role, resources)) is None:
            raise InputError(
                f"{table.where}: column {shown(name)} cannot be {shown(role)}. Name a key or a "
                "resource that its cells suit."
            )
        found = {c: None if own == meaning else own for c, own in found.items()} | {column: meaning}
    return found


def _meaning(table: Table, column: int, header: str, resources: Sequence[str]) -> _Meaning | None:
    cells = table.cells(column)
    for same in (str, name_key, word_key):
        for name in resources:
            if same(header) == same(name) != "":
                return "use", name
    words = word_key(header).replace("set up", "setup")
    for name in resources:
        if words in (f"{word_key(name)} setup", f"setup {word_key(name)}"):
            return "setup", name
    if (key := meaning_of(header)) is None or key in ("caps", "costs", *_LABELS):
        return None if key is None else (key, "")
    is_marks = _marked(table, column, [""] * len(table), digits=key == "offer") is not None
    if key == "offer" or (key == "fixed" and is_marks):
        return (key, "") if is_marks else None
    is_words = not matches(cells, r"\d").any() and not numbers.are_missing(cells).all()
    return None if is_words else (key, "")  # such as a tax class


def _refuse_unknown_amounts(table: Table, columns: list[int], resources: Sequence[str]) -> None:
    """A column of numbers may be a misspelt resource or rule, which must not go unheeded."""
    names = [
        name
        for column in columns
        if (name := table.header[column])
        and role_of(name) in (None, roles.QUANTITY)
        and numbers.are_numbers(table.cells(column)).any()
    ]
    if names:
        rules = ", ".join(key for key in _HEADERS if key not in ("gap", *_LABELS))
        raise InputError(
            f"{table.where}: column {quoted(names)} is none of "
            f"{quoted(['cap', 'cost', *resources])}, nor one of {rules}. Correct its name, or give "
            f"its role, as in columns = {{ cost = {names[0]!r} }}; or give it a limit under "
            f"[market.resources]; or {table.options.to_set('ignore', names)}."
        )


def _marked(
    table: Table, column: int | None, order: list[str], *, digits: bool = False
) -> list[str] | None:
    """The items marked yes, if the column holds only yes and no; as 1 and 0 too with `digits`."""
    if column is None:
        return None
    cells = [cell.lower() for cell in table.cells(column).to_pylist()]
    marks = {cell for cell in cells if not numbers.is_missing(cell)}
    if None in map(truth_of, marks) or (not digits and any(mark[0].isdigit() for mark in marks)):
        return None
    return [item for item, cell in zip(order, cells, strict=True) if truth_of(cell)]


def _labels(table: Table, column: int, order: list[str], *, is_seller: bool) -> dict[str, str]:
    """Each item's group or rival, spelt as in the first row that has it."""
    spelling: dict[str, str] = {}
    return {
        item: spelling.setdefault(name_key(cell), tidy(cell))
        for item, cell in zip(order, table.cells(column).to_pylist(), strict=True)
        if not numbers.is_missing(cell)
        and not (is_seller and (name_key(cell) in _OURS or name_key(cell).startswith("our ")))
    }


def _lists(table: Table, column: int, order: list[str]) -> dict[str, list[Any]]:
    """Each item's amounts, from cells such as "9; 11; 14"."""
    parts: list[tuple[int, str]] = []
    for row, cell in enumerate(table.cells(column).to_pylist()):
        found = [] if numbers.is_missing(cell) else _BETWEEN_AMOUNTS.split(cell.strip("[]"))
        if len(found) == 1 and (cell.count(",") > 1 or "." in cell):
            found = found[0].split(",")
        elif (
            table.expects_point
            and not table.options.decimal
            and re.fullmatch(r"[1-9]\d*,\d+", cell)
        ):
            raise InputError(
                f"{table.place(row, column)}: {shown(cell)} may be one amount or two. Put a "
                f"semicolon between amounts, or {table.options.to_set('decimal', ',')}."
            )
        parts += [(row, part.strip()) for part in found if part.strip()]
    amounts = numbers.parse(
        texts([text for _, text in parts]),
        None,
        lambda at: table.place(parts[at][0], column),
        table.options,
        table.expects_point,
        lambda _: "Give amounts with a semicolon between them.",
    )
    lists: dict[str, list[Any]] = {}
    for at, (row, _) in enumerate(parts):
        lists.setdefault(order[row], []).append(amounts.at(at))
    return lists


def _settle_prices(
    table: Table, terms: dict[str, dict[str, Any]], held: list[str], order: list[str]
) -> None:
    """Beside a seller, a price is today's. An item that is marked as fixed keeps today's."""
    if "price" in terms:
        terms["current"] = terms.pop("price")
    for item in held:
        if item not in terms.get("current", ()):
            raise InputError(
                f"{table.place(order.index(item))}: {shown(item)} is marked as fixed, but has no "
                "current price. Write the price itself in that column."
            )
        terms["fixed"][item] = terms["current"][item]
    gaps: dict[str, Any] = {}
    for item, gap in terms.get("gap", {}).items():
        if (ladder := terms["ladders"].get(item)) and gaps.setdefault(ladder, gap) != gap:
            raise InputError(
                f"{table.place(order.index(item))}: ladder {shown(ladder)} has the gaps "
                f"{gaps[ladder]:g} and {gap:g}. Give a ladder one gap."
            )
