"""What each column of a valuations table is for."""

from dataclasses import dataclass, field

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from envysim.errors import InputError
from envysim.tables.columns import filled, matches
from envysim.tables.numbers import are_missing, are_numbers, looks_numeric
from envysim.tables.options import ValuationOptions
from envysim.tables.table import Table
from envysim.tables.words import (
    describes_people,
    is_remark,
    is_total,
    may_name_item,
    quoted,
    role_of,
    shown,
)

__all__ = ["Layout", "find_layout"]

_SAMPLE = 1_000
_NUMBER_LIKE = r"(?i)^\W*\d|\s\W?\d|^#|^[-+]?inf(inity)?$"


@dataclass
class Layout:
    """Columns by position. A long table has an `item` column and one of `values`."""

    values: list[int] = field(default_factory=list)
    consumer: int | None = None
    item: int | None = None
    count: int | None = None
    segment: int | None = None
    attributes: list[int] = field(default_factory=list)


def find_layout(table: Table, options: ValuationOptions) -> Layout:
    """Give each column its role, or raise an `InputError` where that would be a guess."""
    layout = Layout(attributes=[table.named(name) for name in options.attributes])
    if isinstance(options.id, str) and not _says_no_id(table, options):
        layout.consumer = table.named(options.id)
    chosen = [table.named(name) for name in (options.item, options.value) if name is not None]
    free = [c for c in table.header if c not in (layout.consumer, *layout.attributes, *chosen)]
    layout.count = table.with_role("count", options.count, free, "count")
    layout.segment = table.with_role("segment", options.segment, free, "segment")
    free = [column for column in free if column not in (layout.count, layout.segment)]
    roles = {_role(table, column) for column in free}
    seems_long = chosen or ("item" in roles and roles & {"value", "price"})
    if options.layout == "long" or (options.layout is None and seems_long):
        _lay_out_long(table, options, layout, free)
    else:
        _lay_out_wide(table, options, layout, free)
    return layout


def _role(table: Table, column: int) -> str | None:
    """The role that a header names, unless the column could be an item of that name."""
    header = table.header[column]
    if (role := role_of(header)) is None or not may_name_item(header) or _has_names(table, column):
        return role
    is_first = column == min(table.header)
    return role if is_first and role != "item" and _as_ids(table, column) is not None else None


def _says_no_id(table: Table, options: ValuationOptions) -> bool:
    """`id=False`, or its spelling on a command line."""
    spelt = str(options.id).lower() in ("false", "none")
    return spelt and options.id is not None and options.id not in table.header.values()


def _lay_out_long(table: Table, options: ValuationOptions, layout: Layout, free: list[int]) -> None:
    found = {
        "id": layout.consumer,
        "item": table.with_role("item", options.item, free, "item"),
        "value": table.with_role("value", options.value, free, "value"),
    }
    if found["value"] is None:
        found["value"] = table.with_role("price", None, free, "value")
    if found["id"] is None:
        naming = [column for column in free if table.header[column].lower() not in ("id", "name")]
        found["id"] = table.with_role("consumer", None, naming, "id")
    if found["id"] is None:
        found["id"] = table.with_role("consumer", None, free, "id")
    rest = [column for column in free if column not in found.values()]
    lacking = [option for option, column in found.items() if column is None]
    named = [column for column in rest if table.header[column]]
    for spare in (named, rest):
        if len(spare) == len(lacking):
            found |= zip(lacking, spare, strict=True)
            rest, lacking = [column for column in rest if column not in spare], []
            break
    if lacking:
        role = "consumer" if lacking[0] == "id" else lacking[0]
        remedy = f"Name the column: {options.to_set(lacking[0], 'NAME')}" if rest else "Add one"
        raise InputError(
            f"{table.where}: a long table needs the columns consumer, item and value, but none of "
            f"{quoted(map(table.label, table.header))} is the {role}. {remedy}."
        )
    if len(set(found.values())) < len(found):
        raise InputError(f"{table.where}: id, item and value must be three different columns.")
    layout.consumer, layout.item = found["id"], found["item"]
    layout.values = [column for column in [found["value"]] if column is not None]
    table.leave_out(rest)


def _lay_out_wide(table: Table, options: ValuationOptions, layout: Layout, free: list[int]) -> None:
    naming = [column for column in free if _role(table, column) == "consumer"]
    if options.id is None and free:
        layout.consumer = _consumer_column(table, options, free, naming)
    free = [column for column in free if column != layout.consumer]
    if layout.consumer is not None:
        others = [c for c in free if c in naming or (c == free[0] and _is_index(table, c))]
        table.leave_out(
            others, f", since {shown(table.label(layout.consumer))} names the consumers"
        )
        free = [column for column in free if column not in others]
    wordy = {column for column in free if _holds_words(table, column)}
    table.leave_out(sorted(wordy), ", for holding no numbers")
    layout.values = _without_totals(table, [column for column in free if column not in wordy])
    if not layout.values:
        raise InputError(
            f"{table.where} has no column of numbers. Give a column for each item, or the columns "
            f"consumer, item and value. If the cells are not told apart, "
            f"{options.to_set('separator', 'CHARACTER')}."
        )
    for column in layout.values:
        if not table.header[column]:
            table.refuse_overflow(column)
            raise InputError(
                f"{table.where}: column {table.label(column)} has no name. Name its item, or "
                f"{options.to_set('ignore', [table.label(column)])}."
            )
    items = [table.header[column] for column in layout.values]
    if doubtful := [n for n in items if describes_people(n) or is_total(n, loosely=True)]:
        table.notes.append(
            f"Priced as an item: {quoted(doubtful)}. If that describes consumers, "
            f"{options.to_set('attributes', doubtful[:10])}."
        )


def _is_index(table: Table, column: int) -> bool:
    return not table.header[column] or _role(table, column) == "index"


def _consumer_column(
    table: Table, options: ValuationOptions, free: list[int], naming: list[int]
) -> int | None:
    first = free[0]
    if naming:
        return naming[0]
    if _role(table, first) == "item" and options.layout is None:
        raise InputError(
            f"{table.where}: the first column is {shown(table.header[first])}, so the rows seem to "
            "be items. Turn the table so that each row is a consumer. If they are consumers, "
            f"{options.to_set('id', table.header[first])}."
        )
    if first == min(table.header) and _is_index(table, first):
        return first
    if is_remark(table.header[first]) and "mail" not in table.header[first].lower():
        return None
    if _has_names(table, first):
        return first
    if len(free) > 1 and _may_be_ids(table, first, free[1:]):
        name = table.header[first]
        raise InputError(
            f"{table.where}: the first column, {shown(name)}, holds numbers that may be ids. If it "
            f"names the consumers, {options.to_set('id', name)}. If it is an item, "
            f"{options.to_set('id', 'none')}."
        )
    return None


def _has_names(table: Table, column: int) -> bool:
    """Whether most cells are not numbers, or some are padded as 007 is."""
    cells = table.cells(column)[:_SAMPLE]
    cells = cells.filter(~are_missing(cells))
    is_padded = matches(cells, r"^0\d+$").any()
    return bool(is_padded or 2 * are_numbers(cells).sum() < len(cells))


def _as_ids(table: Table, column: int) -> NDArray[np.float64] | None:
    """A column's whole numbers, if they all differ. A last row of totals may lack one."""
    cells = table.cells(column)
    cells = cells if cells[-1].as_py() else cells[:-1]
    if not pc.all(pc.match_substring_regex(cells, r"^\d{1,18}(\.0)?$")).as_py():
        return None
    ids = cells.cast("float64").to_numpy()
    return ids if len(np.unique(ids)) == len(ids) else None


def _may_be_ids(table: Table, column: int, others: list[int]) -> bool:
    """Whether whole numbers, all different, count up or are far larger than any value."""
    if (ids := _as_ids(table, column)) is None or len(ids) < 2:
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


def _holds_words(table: Table, column: int) -> bool:
    """Whether a column is plainly no item. One that may be an item with typos is not."""
    cells, header = table.cells(column), table.header[column]
    if any(cell.replace(".", "", 1).isdecimal() for cell in cells[:5].to_pylist()):
        return False
    cells = cells.filter(filled(cells))
    if not len(cells) or matches(cells[:_SAMPLE], r"^\d+([.,]\d+)?$").any():
        return False
    cells = cells.filter(~are_missing(cells))
    if not len(cells) or are_numbers(cells.unique()).any():
        return False
    if not header or describes_people(header):
        return True
    return len(cells) > 2 and not matches(cells, _NUMBER_LIKE).any()


def _without_totals(table: Table, columns: list[int]) -> list[int]:
    options = table.options
    totals = [c for c in columns if options.totals != "keep" and is_total(table.header[c])]
    if totals and options.totals is None:
        raise InputError(
            f"{table.where}: {shown(table.header[totals[0]])} looks like a column of totals. "
            f"Delete it, or {options.to_set('totals', 'skip')}. If it is an item, "
            f"{options.to_set('totals', 'keep')}."
        )
    table.leave_out(totals, ", as totals")
    return [column for column in columns if column not in totals]
