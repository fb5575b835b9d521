"""The consumers and the items of a wide table, which has a column for each item."""

import re
from collections.abc import Iterable

import numpy as np

from envysim.errors import InputError
from envysim.tables.columns import filled
from envysim.tables.judging import asking, judge
from envysim.tables.layout import Layout
from envysim.tables.long import item_labels, posted_price_note
from envysim.tables.numbers import looks_numeric
from envysim.tables.roles import CONSUMER, INDEX, ITEM, PRICE, SHOWN_PRICE, VALUE
from envysim.tables.vocabulary import is_remark, is_total, topics
from envysim.tables.words import plain_words, quoted, shown

__all__ = ["lay_out_wide", "price_meter", "take_consumer"]

_MOST_ADVISED = 10
_METER_WORDS = re.compile(
    r"\b(too|so|not|getting|zu|a|at|price|prices|vw|psm|q|t?ch|t?ex|low|high|side|dear|costly|good"
    r"|value|great|buy|bargain|billig|teuer|(too)?(cheap|(in)?exp(ensive)?))\d*\b|\d"
)
_PRICE_METER = ("cheap or expensive", "too cheap", "too expensive")


def lay_out_wide(layout: Layout) -> None:
    """Take those of the free columns for items that nothing speaks against."""
    table, options = layout.table, layout.options
    _take_sizes(layout)
    take_consumer(layout)
    _take_price_meter(layout)
    verdicts = judge(layout)
    out: dict[str, list[int]] = {}
    for column, (is_item, reason) in verdicts.items():
        layout.reasons[column] = reason
        if not is_item:
            out.setdefault(reason, []).append(column)
    for reason, columns in out.items():
        layout.leave_out(columns, reason, _remedy(layout, columns))
    _leave_out_totals(layout)
    layout.values = layout.free
    if not layout.values:
        why = "; ".join(f"{quoted(map(table.label, c))} {reason}" for reason, c in out.items())
        raise InputError(
            f"{table.where} has no column of numbers that are values"
            f"{why and f' (left out {why})'}. "
            "Give a column for each item, or the columns consumer, item and value; or "
            f"{options.to_set('item_columns', ['NAME'])}. If the cells are not told apart, "
            f"{options.to_set('separator', 'CHARACTER')}."
        )
    if nameless := [column for column in layout.values if not table.header[column]]:
        table.refuse_overflow(nameless[0], nameless)
        letters = list(map(table.label, nameless))
        raise InputError(
            f"{table.where}: column {', '.join(letters)} has no name. Name its item, or "
            f"{options.to_set('ignore', letters)}."
        )
    _note_doubts(layout)


def _note_doubts(layout: Layout) -> None:
    table, options = layout.table, layout.options
    doubted = [column for column in layout.values if column in layout.reasons]
    choose = options.to_set("item_columns", ["NAME", "…"])
    posted = layout.headed(PRICE, SHOWN_PRICE, among=doubted)
    posted = posted if len(posted) == 1 else []
    table.notes += [posted_price_note(table, column, choose) for column in posted]
    if names := [table.header[column] for column in doubted if column not in posted]:
        table.notes.append(
            f"Priced as an item: {quoted(names)}. If that describes consumers, "
            f"{options.to_set('attributes', names[:_MOST_ADVISED])}."
            f"{_count_advice(layout, doubted)}"
        )
    if layout.is_export and not asking(layout) and len(layout.values) > 1:
        table.notes.append(
            f"No question in {table.where} plainly asks what people would pay, so all that were "
            f"answered with numbers are items. To choose, {choose}."
        )
    values = layout.having(VALUE)
    if len(values) == 1 and options.layout is None:
        spare = [c for c in table.header if c in (*layout.left_out, *doubted, layout.consumer)]
        for label in map(table.label, item_labels(layout, spare)[:1]):
            table.notes.append(
                f"Took {shown(table.label(values[0]))} for one item. If {shown(label)} names the "
                f"items, {options.to_set('item', label)}."
            )


def _remedy(layout: Layout, columns: list[int]) -> str:
    if "metadata" in layout.topics[columns[0]] or layout.has_names(columns[0]):
        return f"To keep facts about consumers, {layout.options.to_set('attributes', ['NAME'])}."
    choose = layout.options.to_set("item_columns", ["NAME", "…"])
    return f"To choose the items yourself, {choose}.{_count_advice(layout, columns)}"


def _count_advice(layout: Layout, columns: list[int]) -> str:
    """A sentence on how to make one of these columns the count, if one may be that."""
    options = layout.options
    sizes = [layout.table.label(c) for c in columns if "count" in layout.topics[c]]
    if not sizes or options.count is not None:
        return ""
    return f" If {shown(sizes[0])} is a number of people, {options.to_set('count', sizes[0])}."


def _take_sizes(layout: Layout) -> None:
    """Where each row is a segment, its size is the count."""
    table, sizes = layout.table, [c for c in layout.about("count") if c in layout.free]
    if layout.count is not None or layout.segment is None or len(sizes) != 1:
        return
    is_named = layout.consumer is not None or set(layout.having(CONSUMER)) - {*sizes}
    if is_named or sizes[0] < layout.segment or layout.has_repeats(layout.segment):
        return
    if len(found := layout.numbers(sizes[0])) < len(table) or (found % 1).any():
        return
    layout.count = sizes[0]
    name = table.label(layout.count)
    table.notes.append(
        f"Took {shown(name)} for the count of people in each segment. If it is not, "
        f"{table.options.to_set('ignore', [name])}."
    )
    layout.use(sizes)


def _take_price_meter(layout: Layout) -> None:
    """Van Westendorp's questions are about one product."""
    table, options, free = layout.table, layout.options, layout.free
    maybe = {table.label(c): c for c in layout.about(*_PRICE_METER) if c in free}
    asked = price_meter(list(maybe), (table.questions.get(c, "") for c in maybe.values()))
    columns = sorted(maybe[name] for name in asked)
    others = [column for column in free if column not in columns]
    if asked and not set(layout.about("willingness to pay")).intersection(others):
        raise InputError(
            f"{table.where}: {quoted(map(table.label, columns))} are Van Westendorp's questions "
            "about one product, not rival items. The price that is too expensive is nearest to the "
            f"most that a person would pay, if a little above it. For that, "
            f"{options.to_set('item_columns', asked[-1:])}."
        )
    layout.leave_out(
        columns, "as Van Westendorp's questions", _remedy(layout, columns) if asked else ""
    )


def price_meter(names: list[str], questions: Iterable[str] = ()) -> list[str]:
    """Those of the names that are Van Westendorp's questions, with "too expensive" last."""
    texts = dict(zip(names, names, strict=True))
    texts |= {name: f"{name} {text}" for name, text in zip(names, questions, strict=False) if text}
    rank, subjects = dict[str, int](), set[str]()
    for name, text in texts.items():
        if hits := (topics(name) | topics(text)).intersection(_PRICE_METER):
            rank[name] = max(map(_PRICE_METER.index, hits))
            is_question = "?" in text or text.count(" ") > 4
            subjects.add("" if is_question else _METER_WORDS.sub("", plain_words(name)).strip())
    # "Cheap seats" and "Too expensive wine" are about two things, and so are items.
    is_one_product = subjects == {""} or len(rank) > 2 * len(subjects)
    is_meter = len(set(rank.values())) > 1 and is_one_product
    return sorted(rank, key=rank.__getitem__) if is_meter else []


def _leave_out_totals(layout: Layout) -> None:
    table, options = layout.table, layout.options
    if options.totals == "keep" or not table.has_header:
        return
    totals = [column for column in layout.free if is_total(table.header[column])]
    keep = f"If it is an item, {options.to_set('totals', 'keep')}."
    if totals and options.totals is None:
        raise InputError(
            f"{table.where}: {quoted(map(table.label, totals))} looks like a column of totals. "
            f"Delete it, or {options.to_set('totals', 'skip')}. {keep}"
        )
    layout.leave_out(totals, "as totals", keep)


def take_consumer(layout: Layout) -> None:
    """Find the column that names the consumers of a wide table."""
    table, options, free = layout.table, layout.options, layout.free
    naming = layout.having(CONSUMER)
    if layout.is_export:  # its names and addresses are often empty or repeated
        is_named = free and free[0] == min(table.header) and not layout.topics[free[0]]
        first = [c for c in free[:1] if is_named and layout.has_names(c)]
        usable = (
            column
            for column in (*naming, *first)
            if filled(table.cells(column)).all()
            and (options.repeats or not layout.has_repeats(column))
            and "metadata" not in layout.topics[column]
        )
        if options.id is None:
            layout.consumer = next(usable, None)
    elif options.id is None and free:
        layout.consumer = naming[0] if naming else _unheaded_names(layout)
    layout.use([layout.consumer])
    free = layout.free
    if layout.consumer is None and not layout.is_export:
        return
    others = [c for c in free if c in naming or (c == free[0] and _is_index(layout, c))]
    why = "as not naming each consumer once"
    if layout.consumer is not None:
        why = f"since {shown(table.label(layout.consumer))} names the consumers"
    layout.leave_out(others, why, _remedy(layout, others) if others else "")


def _is_index(layout: Layout, column: int) -> bool:
    return not layout.table.header[column] or layout.role(column) is INDEX


def _unheaded_names(layout: Layout) -> int | None:
    """The first column, if it names the consumers though its header does not say so."""
    table, options, free = layout.table, layout.options, layout.free
    first = free[0]
    name = table.header[first]
    if layout.values and (first > layout.values[0] or layout.has_repeats(first)):
        return None
    if layout.role(first) is ITEM and options.layout is None and not layout.values:
        raise InputError(
            f"{table.where}: the first column is {shown(name)}, so the rows seem to be items. Turn "
            f"the table so that each row is a consumer. If they are consumers, "
            f"{options.to_set('id', name)}."
        )
    if first == min(table.header) and _is_index(layout, first):
        return first
    if is_remark(name) and "mail" not in name.lower():
        return None
    if layout.has_names(first):
        return first
    if {"fact", "label"} <= layout.topics[first] and layout.as_ids(first) is not None:
        return first if name.lower().endswith("id") else None
    if not layout.values and len(free) > 1 and _may_be_ids(layout, first, free[1:]):
        raise InputError(
            f"{table.where}: the first column, {shown(name)}, holds numbers that may be ids. If it "
            f"names the consumers, {options.to_set('id', name)}. If it is an item, "
            f"{options.to_set('id', 'none')}."
        )
    return None


def _may_be_ids(layout: Layout, column: int, others: list[int]) -> bool:
    """Whether whole numbers, all different, count up or are far larger than any value."""
    table = layout.table
    if (ids := layout.as_ids(column)) is None or len(ids) < 2:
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
