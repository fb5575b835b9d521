"""What kind of table a file is. The command line and the dashboard both go by this."""

import re
from collections import Counter
from typing import Literal, NamedTuple

import numpy as np

from envysim.errors import InputError
from envysim.tables import roles, sales
from envysim.tables.finding import Columns
from envysim.tables.items import meaning_of
from envysim.tables.layout import Layout
from envysim.tables.numbers import is_missing
from envysim.tables.roles import ANSWER, CONSUMER, ITEM, PRICE, SHOWN_PRICE, TASK, VALUE, truth_of
from envysim.tables.words import plain_words, quoted

__all__ = ["Kind", "kind_of", "marks_tasks", "refuse_other_kind", "repeated_task", "study_kind"]

Kind = Literal[
    "valuations", "prices", "items", "partworths", "choices", "purchases", "offers", "sales"
]

_AT_A_PRICE = re.compile(r"(?i)[$£€¥] ?\d|\d ?[$£€¥]|(buy|pay|price)\D*\d")
_OF_AN_ALTERNATIVE = re.compile(rf"\b({PRICE.headers}|cost|fare|av|avail)\d*\b")
_CHOICE = re.compile(rf"({roles.CHOICE.headers})( ?\w+)?")
_ON_A_SCALE = re.compile(r"(?i)[0-7]|.*\b(definitely|probably|likely|unlikely)\b.*")
_MOST_STUDY_COLUMNS = 200
_MOST_SEARCHED_CELLS = 10**6  # for tasks that no header names
_FEWEST_TASKS = 5
_PLACES = {
    "partworths": ("part-worths, which are utilities and not money", "conjoint", "partworths"),
    "choices": ("choices among alternatives at the prices shown", "conjoint", "choices"),
    "purchases": ("purchases at the prices offered or paid", "conjoint", "purchases"),
    "offers": ("prices that were shown or offered, for a yes or a no", "offers", "answers"),
    "sales": ("a sales history", "sales", "history"),
    "prices": ("a price list", "prices", "current"),
    "items": ("an item table", "", "items"),
}


class _Found(NamedTuple):
    kind: Kind
    columns: list[int]  # that show it


def kind_of(layout: Layout) -> Kind:
    """The likeliest kind of a table."""
    found = _study(layout) or _list(layout)
    return found.kind if found else "valuations"


def study_kind(layout: Layout) -> Kind:
    """The kind of a table that is known to be a study. Its reader asks for what is lacking."""
    if (kind := kind_of(layout)) in ("choices", "purchases", "offers", "sales"):
        return kind
    each = [
        c for c in layout.free if _OF_AN_ALTERNATIVE.search(plain_words(layout.table.header[c]))
    ]
    is_wide = sum(not _holds_answers(layout, c) for c in each) > 1 and not layout.headed(ANSWER)
    is_named = layout.headed(roles.CHOICE) or getattr(layout.options, "chosen", None)
    return "choices" if is_wide or is_named or repeated_task(layout) is not None else "offers"


def refuse_other_kind(layout: Layout) -> None:
    """Raise an `InputError` for other data, unless the options say where the values are."""
    table, options = layout.table, layout.options
    if options.item_columns or options.value is not None:
        return
    # One row cannot show whether items repeat, as they do in a long table.
    may_be_list = options.layout is None and options.id is None and len(table) > 1
    if not (found := _study(layout) or (may_be_list and _list(layout))) or not found.columns:
        return
    what, section, key = _PLACES[found.kind]
    names = list(map(table.label, found.columns))
    is_long = found.kind != "partworths" and layout.having(ITEM)
    option = ("value", names[0]) if is_long else ("item_columns", ["NAME"])
    raise InputError(
        f"{table.where} seems to hold {what}: see {quoted(names, 4)}. That is not the most that "
        f'each person would pay. In a scenario, give it as {key} = "FILE" under '
        f"[market{section and '.'}{section}]. If it does hold valuations, "
        f"{options.to_set(*option)}."
    )


def marks_tasks(columns: Columns, column: int, chosen: int) -> bool:
    """Whether a column's runs of equal cells are tasks: several rows, and one choice in most."""
    table = columns.table
    is_marked = table.passes(
        chosen, lambda text: not is_missing(text) and truth_of(text) is not False
    )
    starts = np.flatnonzero(np.diff(table.names(column)[1], prepend=-1))
    choices = np.add.reduceat(is_marked.astype(int), starts)
    # A shop's export says "published" on the first row of each item, which no respondent does.
    is_first = table.passes(chosen, truth_of)[starts].mean() > 0.9
    is_grouped = _FEWEST_TASKS <= len(starts) <= len(table) / 2 and not is_first
    return bool(is_grouped and choices.mean() > 0.8 and np.mean(choices > 1) < 0.01)


def _list(layout: Layout) -> _Found | None:
    """A table with a row for each item."""
    header = layout.table.header
    items = layout.having(ITEM, among=header)
    named = [c for c in layout.headed(roles.TITLE, among=header) if layout.has_names(c)]
    if not items and not (named and layout.headed(PRICE, roles.COST, among=header)):
        return None
    values, people = (layout.having(role, among=header) for role in (VALUE, CONSUMER))
    is_sized = layout.headed(roles.VARIANT, among=header) and not values
    people = layout.about("person") if is_sized else people  # an export has many kinds of id
    is_long = items and len(header) > 2 and layout.has_repeats(items[0]) and not is_sized
    if is_long or any(header[c].lower() not in ("id", "name") for c in people):
        return None
    terms = {column: key for column, name in header.items() if (key := meaning_of(name))}
    if {*terms.values()} <= {"price", "current"} and (terms or (values and len(header) == 2)):
        return _Found("prices", [*terms] or values)
    return None if values and not terms else _Found("items", [*terms])


def _study(layout: Layout) -> _Found | None:
    header, about = layout.table.header, layout.about

    def headed(*wanted: roles.Role) -> list[int]:
        # An option names a column, or the stem of a wide table's.
        given = {getattr(layout.options, role.name, None) for role in wanted}
        return [c for c in header if header[c] in given] or layout.headed(*wanted, among=header)

    few = list(header) if len(header) <= _MOST_STUDY_COLUMNS else []
    levels, items, posted = about("bid level"), layout.having(ITEM), headed(SHOWN_PRICE)
    pairs = headed(roles.ANSWER_PAIR) or [c for c in few if _holds_pairs(layout, c)]
    if pairs or (headed(roles.HIGHER) and headed(roles.LOWER) and headed(ANSWER)):
        return _Found("offers", [*levels, *headed(roles.HIGHER, roles.LOWER), *pairs])
    asked = [c for c in few if _AT_A_PRICE.search(header[c] + layout.table.questions.get(c, ""))]
    if len(asked) > 1 and all(_holds_answers(layout, column) for column in asked):
        return _Found("offers", asked)
    prices = list(dict.fromkeys([*posted, *about("price"), *headed(PRICE)]))
    answers = [column for column in headed(ANSWER, roles.CHOICE) if layout.is_yes_no(column)]
    if not answers and (sold := _sold(layout, prices)):
        return _Found("sales", sold)
    stated = {*about("willingness to pay"), *layout.having(VALUE, among=header)}
    if stated - {*posted, *(() if items else levels)}:
        return None
    words = {column: plain_words(header[column]) for column in few}
    each = [column for column in few if _OF_AN_ALTERNATIVE.search(words[column])]
    choice = [column for column in few if _CHOICE.fullmatch(words[column])]
    stems = Counter(re.sub(r" ?(\d+| [a-z])$", "", words[column]) for column in few)
    each = each or (few if sum(n > 1 for n in stems.values()) > 1 and not levels else [])
    said = {word for column in each for word in words[column].split()}
    choice = choice or [c for c in few if each and _names_alternatives(layout, c, said)]
    if len(each) > 1 and choice and not headed(PRICE, SHOWN_PRICE):
        is_panel = headed(roles.TRIP) or (not headed(TASK) and _names_brands(layout, choice[-1]))
        return _Found("purchases" if is_panel else "choices", [*each[:2], choice[-1]])
    is_design = (prices and (answers or choice)) or (headed(roles.ALTERNATIVE) and headed(ANSWER))
    if is_design and (task := repeated_task(layout)) is not None:
        brands = any(_names_brands(layout, c) for c in headed(roles.ALTERNATIVE, ITEM))
        is_panel = task in headed(roles.TRIP, roles.DATE) or (task in about("occasion") and brands)
        return _Found("purchases" if is_panel else "choices", [*prices[:1], *answers[:1], task])
    is_small = len(header) * len(layout.table) <= _MOST_SEARCHED_CELLS
    marks = answers or [column for column in few * is_small if layout.is_yes_no(column)][:10]
    for task, chosen in ((task, chosen) for chosen in marks for task in few):
        if marks_tasks(layout, task, chosen):
            return _Found("choices", [*prices[:1], chosen, task])
    answers = answers or [column for column in headed(ANSWER) if _holds_answers(layout, column)]
    worded = [c for c in marks if layout.has_names(c) and len(_texts(layout, c)) > 1 and not items]
    is_shops = {*headed(roles.TITLE)} - {*headed(CONSUMER)}
    answers = answers or (worded if headed(PRICE) and not is_shops else [])
    if (prices or levels) and answers:
        return _Found("offers", [(prices or levels)[0], answers[0]])
    for column in (*prices, *about("utility")):
        if 2 * np.count_nonzero((found := layout.numbers(column)) < 0) > len(found):
            return _Found("partworths", [column])
    is_receipts = posted and items and layout.having(CONSUMER, among=header)
    return _Found("purchases", posted) if is_receipts else None


def _sold(layout: Layout, prices: list[int]) -> list[int]:
    """The columns that show a sales history: dates, items, and what was sold or paid."""
    header = layout.table.header
    dates, items, units, paid = (
        layout.headed(*wanted, among=header)
        for wanted in (
            [sales.DATE],
            [sales.ITEM, sales.DESCRIPTION],
            [sales.UNITS, sales.SALES],
            [sales.PRICE, sales.REVENUE, sales.SALES],
        )
    )
    amounts = list(dict.fromkeys([*prices, *paid, *units]))
    if not (dates and items and amounts):
        return []
    # Without units, dated amounts may be people's bids, or a price list that says when it changed.
    is_other = layout.having(CONSUMER, VALUE, among=header) or layout.about("willingness to pay")
    is_history = (units and len(amounts) > 1) or (not is_other and layout.has_repeats(items[0]))
    return [*amounts[:2], dates[0], items[0]] if is_history else []


def repeated_task(layout: Columns) -> int | None:
    """The column that is headed as a task, and gives a respondent's task several rows."""
    table, given = layout.table, layout.given(TASK)
    tasks = layout.headed(TASK, among=table.header) if given is None else [given]
    dates = layout.headed(roles.DATE) if layout.headed(roles.ALTERNATIVE, ITEM) else []
    people = [c for c in layout.headed(roles.RESPONDENT, among=table.header) if c not in tasks]
    dates = [c for c in dates if people and plain_words(table.header[c]) != "time"]  # an attribute
    for task in tasks or dates:
        owner = table.labels(people[0])[1] if people else 0
        if len(np.unique(owner * len(table) + table.labels(task)[1])) < len(table):
            return task
    return None


def _texts(layout: Layout, column: int) -> list[str]:
    return layout.sample(column).unique().to_pylist()


def _names_brands(layout: Layout, column: int) -> bool:
    return not all(map(roles.POSITION.fullmatch, _texts(layout, column)))


def _names_alternatives(layout: Layout, column: int, words: set[str]) -> bool:
    texts = _texts(layout, column) if layout.has_names(column) else []
    return len(texts) > 1 and "price" in words and {*map(plain_words, texts)} <= words


def _holds_pairs(layout: Layout, column: int) -> bool:
    is_likely = roles.PAIR.fullmatch(layout.table.cells(column)[0].as_py())
    return bool(is_likely and roles.has_pairs(layout.sample(column)))


def _holds_answers(layout: Layout, column: int) -> bool:
    """Yes and no, or the points of a scale. Small numbers beside a question of worth are money."""
    is_scale = all(map(_ON_A_SCALE.fullmatch, texts := _texts(layout, column))) and bool(texts)
    is_money = not layout.has_names(column) and "willingness to pay" in layout.topics[column]
    return layout.is_yes_no(column) or (is_scale and not is_money and len(layout.table) > 9)
