"""The items of a wide table, which has a column for each."""

from collections.abc import Iterable

from envysim.errors import InputError
from envysim.tables.evidence import Evidence
from envysim.tables.judging import judge
from envysim.tables.layout import Layout
from envysim.tables.long import item_labels, posted_price_note
from envysim.tables.options import ValuationOptions
from envysim.tables.table import Table
from envysim.tables.vocabulary import topics
from envysim.tables.words import is_total, quoted, shown

__all__ = ["count_advice", "lay_out_wide", "price_meter", "take_sizes"]

_MOST_ADVISED = 10
_PRICE_METER = ("cheap or expensive", "too cheap", "too expensive")


def lay_out_wide(
    evidence: Evidence, options: ValuationOptions, layout: Layout, free: list[int]
) -> None:
    """Take those of the `free` columns for items that nothing speaks against."""
    table = evidence.table
    free = _take_price_meter(evidence, options, layout, free)
    verdicts = judge(evidence, free)
    out: dict[str, list[int]] = {}
    for column, (is_item, reason) in verdicts.items():
        layout.reasons[column] = reason
        if not is_item:
            out.setdefault(reason, []).append(column)
    for reason, columns in out.items():
        layout.leave_out(table, columns, reason, _remedy(evidence, options, columns))
    kept = [column for column in free if column not in verdicts or verdicts[column].is_item]
    layout.values = _without_totals(table, layout, kept)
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
    _note_doubts(evidence, options, layout)


def _note_doubts(evidence: Evidence, options: ValuationOptions, layout: Layout) -> None:
    table, doubted = evidence.table, [c for c in layout.values if c in layout.reasons]
    choose = options.to_set("item_columns", ["NAME", "…"])
    posted = [
        c for c in doubted if "posted price" in evidence.topics[c] or evidence.role(c) == "price"
    ]
    posted = posted if len(posted) == 1 else []
    table.notes += [posted_price_note(table, column, choose) for column in posted]
    if names := [table.header[column] for column in doubted if column not in posted]:
        table.notes.append(
            f"Priced as an item: {quoted(names)}. If that describes consumers, "
            f"{options.to_set('attributes', names[:_MOST_ADVISED])}."
            f"{count_advice(evidence, options, doubted)}"
        )
    if evidence.is_export and not evidence.asking and len(layout.values) > 1:
        table.notes.append(
            f"No question in {table.where} plainly asks what people would pay, so all that were "
            f"answered with numbers are items. To choose, {choose}."
        )
    values = evidence.among(layout.values, "value")
    if len(values) == 1 and options.layout is None:
        spare = [c for c in table.header if c in (*layout.left_out, *doubted, layout.consumer)]
        for label in map(table.label, item_labels(evidence, spare)[:1]):
            table.notes.append(
                f"Took {shown(table.label(values[0]))} for one item. If {shown(label)} names the "
                f"items, {options.to_set('item', label)}."
            )


def _remedy(evidence: Evidence, options: ValuationOptions, columns: list[int]) -> str:
    if "metadata" in evidence.topics[columns[0]] or evidence.has_names(columns[0]):
        return ""
    choose = options.to_set("item_columns", ["NAME", "…"])
    return f"{count_advice(evidence, options, columns)} To choose the items yourself, {choose}."


def count_advice(evidence: Evidence, options: ValuationOptions, columns: list[int]) -> str:
    """A sentence on how to make one of these columns the count, if one may be that."""
    sizes = [evidence.table.label(c) for c in columns if "count" in evidence.topics[c]]
    if not sizes or options.count is not None:
        return ""
    return f" If {shown(sizes[0])} is a number of people, {options.to_set('count', sizes[0])}."


def take_sizes(evidence: Evidence, layout: Layout, free: list[int]) -> list[int]:
    """Where each row is a segment, its size is the count. Returns the other columns."""
    table, sizes = evidence.table, [c for c in evidence.about("count") if c in free]
    if layout.count is not None or layout.segment is None or len(sizes) != 1:
        return free
    is_named = layout.consumer is not None or set(evidence.among(free, "consumer")) - {*sizes}
    if is_named or sizes[0] < layout.segment or evidence.has_repeats(layout.segment):
        return free
    if len(found := evidence.numbers(sizes[0])) < len(table) or (found % 1).any():
        return free
    layout.count = sizes[0]
    name = table.label(layout.count)
    table.notes.append(
        f"Took {shown(name)} for the count of people in each segment. If it is not, "
        f"{table.options.to_set('ignore', [name])}."
    )
    return [column for column in free if column != layout.count]


def _take_price_meter(
    evidence: Evidence, options: ValuationOptions, layout: Layout, free: list[int]
) -> list[int]:
    """Van Westendorp's questions are about one product. Returns the other columns."""
    table = evidence.table
    maybe = {table.label(c): c for c in evidence.about(*_PRICE_METER) if c in free}
    asked = price_meter(list(maybe), (table.questions.get(c, "") for c in maybe.values()))
    columns = sorted(maybe[name] for name in asked)
    others = [column for column in free if column not in columns]
    if asked and not set(evidence.about("willingness to pay")).intersection(others):
        raise InputError(
            f"{table.where}: {quoted(map(table.label, columns))} are Van Westendorp's questions "
            "about one product, not rival items. The price that is too expensive is nearest to the "
            f"most that a person would pay, if a little above it. For that, "
            f"{options.to_set('item_columns', asked[-1:])}."
        )
    layout.leave_out(table, columns, "as Van Westendorp's questions")
    return others


def price_meter(names: list[str], questions: Iterable[str] = ()) -> list[str]:
    """Those of the names that are Van Westendorp's questions, with "too expensive" last."""
    about = [topics(name) for name in names]
    for at, question in enumerate(questions):
        about[at] |= topics(question)
    rank = {
        name: max(map(_PRICE_METER.index, hits))
        for name, found in zip(names, about, strict=True)
        if found and (hits := found.intersection(_PRICE_METER))
    }
    return sorted(rank, key=rank.__getitem__) if len(set(rank.values())) > 1 else []


def _without_totals(table: Table, layout: Layout, columns: list[int]) -> list[int]:
    options = table.options
    if options.totals == "keep" or not table.has_header:
        return columns
    totals = [column for column in columns if is_total(table.header[column])]
    if totals and options.totals is None:
        raise InputError(
            f"{table.where}: {quoted(map(table.label, totals))} looks like a column of totals. "
            f"Delete it, or {options.to_set('totals', 'skip')}. If it is an item, "
            f"{options.to_set('totals', 'keep')}."
        )
    layout.leave_out(table, totals, "as totals")
    return [column for column in columns if column not in totals]
