"""The consumers and the items of a wide table, which has a column for each item."""

import re
from collections.abc import Iterable, Iterator
from functools import cached_property

import numpy as np

from envysim.errors import InputError
from envysim.tables.columns import filled, filtered, matches
from envysim.tables.layout import Layout
from envysim.tables.long import item_labels, posted_price_note
from envysim.tables.numbers import are_missing, are_numbers, looks_numeric
from envysim.tables.roles import (
    CONSUMER,
    DATE_CELL,
    INDEX,
    ITEM,
    PRICE,
    REMARK,
    SEGMENT,
    SHOWN_PRICE,
    VALUE,
    describes_people,
    is_total,
    topics,
)
from envysim.tables.words import plain_words, quoted, shown

__all__ = ["lay_out_wide", "price_meter", "take_consumer"]

_MOST_ADVISED = 10
_METER_WORDS = re.compile(
    r"\b(too|so|not|getting|zu|a|at|price|prices|vw|psm|q|t?ch|t?ex|low|high|side|dear|costly|good"
    r"|value|great|buy|bargain|billig|teuer|(too)?(cheap|(in)?exp(ensive)?))\d*\b|\d"
)
_PRICE_METER = ("cheap or expensive", "too cheap", "too expensive")
_WEAK, _DOUBT, _SURE = 1, 2, 4
_IN_SCALE, _OUT_OF_SCALE = 3, 10  # times the other columns' median
_HIGHEST_CODE = 10  # of a rating or a multiple choice
_COMPARED_COLUMNS = 20
_NUMBER_LIKE = r"(?i)^\W*\d|\s\W?\d|^#|^[-+]?inf(inity)?$"


def lay_out_wide(layout: Layout) -> None:
    """Take those of the free columns for items that nothing speaks against."""
    table, options = layout.table, layout.options
    _take_sizes(layout)
    take_consumer(layout)
    _take_price_meter(layout)
    signs, out = _Signs(layout), dict[str, list[int]]()
    for column in layout.free:
        found = list(signs.against(column))
        if (weight := sum(weight for weight, _ in found)) >= _DOUBT:
            layout.reasons[column] = reason = max(found, key=lambda sign: sign[0])[1]
            if weight >= _SURE:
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
        raise InputError(
            f"{table.where}: column {', '.join(map(table.label, nameless))} has no name. Name its "
            f"item, or {table.ignore(*nameless)}."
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
    if layout.is_export and not _asking(layout) and len(layout.values) > 1:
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
    table.notes.append(
        f"Took {shown(table.label(layout.count))} for the count of people in each segment. If it "
        f"is not, {table.ignore(layout.count)}."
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
    if REMARK.is_headed(name) and "mail" not in name.lower():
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


def _asking(layout: Layout) -> list[int]:
    """The columns that ask what people would pay; in an export, or else those about money."""
    return layout.about("willingness to pay") or (layout.about("money") if layout.is_export else [])


class _Signs:
    """The signs that a column is no item, each with a weight and a reason.

    A column whose signs come to `_SURE` is left out, and one whose signs come to `_DOUBT` is priced
    with a notice. A weak sign alone says nothing. A reason completes "Left out column 'x', …".
    """

    def __init__(self, layout: Layout) -> None:
        self.layout, self.table, self.columns = layout, layout.table, layout.free
        self.asked = set(_asking(layout)).intersection(self.columns)
        self.posted = set(layout.headed(SHOWN_PRICE))

    def against(self, column: int) -> Iterator[tuple[int, str]]:
        layout, topics = self.layout, self.layout.topics[column]
        if not topics.isdisjoint(("metadata", "fact")) and self._is_like_the_values(column):
            yield _DOUBT, "as describing consumers"  # a laptop may be called Latitude
        elif "metadata" in topics or (layout.is_export and "export" in topics):
            yield _SURE, "as the survey tool's own"
        elif reason := self._not_amounts(column):
            yield _SURE, reason
        elif column not in self.asked and (signs := list(self._in_header(column))):
            yield from signs
            yield from self._in_numbers(column)

    def _in_header(self, column: int) -> Iterator[tuple[int, str]]:
        layout, topics = self.layout, self.layout.topics[column]
        name = self.table.header[column] if self.table.has_header else ""
        if not topics.isdisjoint(("fact", "another question")):
            yield _SURE, "as describing consumers"
        elif "count" in topics:
            yield (
                _SURE if layout.headed(SEGMENT, among=self.table.header) else _DOUBT,
                "as a number of people",
            )
        elif (
            not topics.isdisjoint(("measure", "remark"))
            or column in self.posted
            or is_total(name, loosely=True)
            or (describes_people(name) and layout.role(column) is not VALUE)
        ):
            yield _DOUBT, "as describing consumers"
        elif "may be a measure" in topics:
            yield _WEAK, "as describing consumers"
        if self.asked and "follow-up" not in topics:
            is_other = layout.is_export and layout.is_question(column)
            yield _SURE if is_other else _DOUBT, "for not asking what people would pay"

    def _in_numbers(self, column: int) -> Iterator[tuple[int, str]]:
        """Signs that add to one in the header."""
        found = self.layout.numbers(column)
        if not len(found := found[found > 0]):
            is_spare = self.layout.is_export or "remark" in self.layout.topics[column]
            yield _DOUBT if is_spare else 0, ""
        elif np.median(found) >= _OUT_OF_SCALE * self._usual_value or (
            self.layout.is_export and found.max() <= _HIGHEST_CODE and not (found % 1).any()
        ):
            yield _DOUBT if self.asked else _WEAK, ""

    def _is_like_the_values(self, column: int) -> bool:
        """Whether a plain table's column holds amounts with cents, as large as the others'."""
        if self.layout.is_export or self.asked or self.layout.has_names(column):
            return False
        found = self.layout.numbers(column)
        if not (found % 1).any() or found.min() < 0 or not np.allclose(found, found.round(2), 0):
            return False
        return bool(1 / _IN_SCALE <= np.median(found[found > 0]) / self._usual_value <= _IN_SCALE)

    @cached_property
    def _usual_value(self) -> float:
        plain = sorted(self.asked) or [c for c in self.columns if not any(self._in_header(c))]
        found = np.concatenate([[], *map(self.layout.numbers, plain[:_COMPARED_COLUMNS])])
        return float(np.median(found[found > 0])) if (found > 0).any() else np.inf

    def _not_amounts(self, column: int) -> str | None:
        """Why the cells are plainly no amounts. Those of an item with typos may be."""
        layout, cells = self.layout, self.table.cells(column)
        if self.table.is_percent(column):
            return "for holding percentages (%)"
        is_free_text = layout.is_export and column not in self.asked
        if is_free_text and layout.has_names(column):
            return "for holding no numbers"
        if any(cell.replace(".", "", 1).isdecimal() for cell in cells[:5].to_pylist()):
            return None
        cells = filtered(cells, filled(cells))
        if not len(cells) or matches(cells[:1000], r"^\d+([.,]\d+)?$").any():
            return None
        cells = filtered(cells, ~are_missing(cells)).unique()
        if not len(cells) or are_numbers(cells).any() or matches(cells, "^#[A-Z]").any():
            return None
        if matches(cells, DATE_CELL).all():
            return "for holding dates"
        if matches(cells, r"^[-+]?[\d.,]+\s?%$").all():
            return "for holding percentages (%)"
        name = self.table.header[column]
        is_expected = layout.topics[column] & {"fact", "remark", "another question"}
        if not name or is_expected or layout.is_export or describes_people(name):
            return "for holding no numbers"
        is_words = len(layout.sample(column)) > 2 and not matches(cells, _NUMBER_LIKE).any()
        return "for holding no numbers" if is_words else None
