"""Yes or no at a price: single offers, double-bounded ones, or a Gabor–Granger ladder."""

from __future__ import annotations

import re
from itertools import product
from typing import NamedTuple

import numpy as np

from envysim import size_limits
from envysim.errors import InputError
from envysim.studies.columns import OFFERED, RECEIPTS, People, StudyColumns
from envysim.studies.tasks import Floats, Indices
from envysim.tables import roles
from envysim.tables.columns import Flags, texts
from envysim.tables.numbers import CURRENCY, is_missing, parse
from envysim.tables.roles import ANSWER, HIGHER, ITEM, LOWER, has_answers, has_pairs
from envysim.tables.table import Table
from envysim.tables.words import counted, quoted, shown, word_key

__all__ = ["Answers", "read_answers"]

_FIRST = OFFERED.or_headed("(first|initial|start(ing)?) (bid|price)|(bid|price|t) (1|i)")
_SECOND = OFFERED._replace(name="second", headers="(second|follow up) (bid|price)|(bid|price) 2")
_NUMBERED = re.compile(r"(.*?) ?(\d)")
_AMOUNT = re.compile(
    rf"((?<![^\W\d]){CURRENCY}\s?|[$€£¥]\s?)?(?P<number>\d+([.,]\d+)*)(?P<unit>(p|ct?|[kK])\b|¢)?"
    rf"(\s?{CURRENCY}(?![^\W\d]))?"
)
_CENTS = re.compile(r"(?<=\d)_(?=(49|95|99)$)")  # where a column's name can have no point
_ROUND_PRICE = re.compile(r"(?i)^[\W_]+|(\s(at|for))?[\W_]*$")
_OFFERING = re.compile(r"(?i)\b(buy|pay|purchase|order|at|about)\b")
_Amount = re.Match[str]
_QUESTION_NUMBER = re.compile(
    r"(?i)(q|qid|question|frage|vraag|pregunta|domanda|gg|f|v|x|r)\s?\d+([_.]\w+)*|gg_\d|\w+\[[a-z]+\d+\]"
)
_AT = re.compile(r"(?i)\b(at|for|pay)\W*$")
_MOST_POINTS = 11  # of a scale
_FEWEST_MUDDLED = 10


class Answers(NamedTuple):
    """A row per answer: who was offered which item at what price, and whether they said yes."""

    where: str
    people: People
    items: list[str]
    person: Indices
    item: Indices
    price: Floats
    yes: Flags
    notes: list[str]


class _Offers(NamedTuple):
    """A column for each offer that a row records, and the item of each, if their headers differ."""

    price: Floats
    yes: Flags
    given: Flags
    items: list[str] | None = None


def read_answers(table: Table, *, name: str = "product", price_unit: float = 1.0) -> Answers:
    """Read the answers. `name` is the item's, if the table names none."""
    columns = StudyColumns(table, (OFFERED, ANSWER, ITEM, HIGHER, LOWER))
    price, yes, given, named = _double_bounded(columns) or _offers(columns) or _ladder(columns)
    item_column, (people, owner) = columns.take(ITEM), columns.people()
    items, item = [name], np.zeros(price.shape, dtype=np.int64)
    if item_column is not None:
        table.require(item_column, "item")
        spellings, code = table.distinct_names(item_column, "item", "merge")
        items, item = spellings.to_pylist(), item + code[:, None]
    elif named:
        items = list(dict.fromkeys(named))
        item += [items.index(each) for each in named]
    for row, _ in np.argwhere(given & ~(price >= 0))[:1]:
        raise InputError(f"{table.place(row)}: an answer has no price. Give a price of 0 or more.")
    if not given.any():
        raise InputError(f"{table.where} holds no answer. Write yes or no beside each price.")
    if yes[given].all():
        raise InputError(
            f"{table.where}: every answer is yes. If this is a survey, ask at higher prices. "
            f"{RECEIPTS}"
        )
    asked, person = np.unique(owner[np.nonzero(given)[0]], return_inverse=True)
    offered, item = np.unique(item[given], return_inverse=True)
    _refuse_muddle(columns, person * len(items) + item, price[given], yes[given])
    remedy = f"If one names the products, {table.options.to_set('item', 'NAME')}."
    columns.leave_out(columns.free, "as neither a price nor an answer to one", remedy)
    if silent := len(people.names) - len(asked):
        table.notes.append(f"Left out {counted(silent, 'respondent')} who gave no answer.")
    sizes = f"{counted(len(item), 'answer')} of {counted(len(asked), 'respondent')}"
    read = f"Read {table.where}: {sizes}."
    found = person, item, price[given] * price_unit, yes[given], [read, *table.notes]
    return Answers(table.where, people.take(asked), [items[n] for n in offered], *found)


def _refuse_muddle(columns: StudyColumns, pair: Indices, price: Floats, yes: Flags) -> None:
    """If most people take one price and refuse one no higher, the table is something else."""
    pair = np.unique(pair, return_inverse=True)[1]
    taken, refused = np.full((2, pair.max() + 1), np.inf) * [[-1], [1]]
    np.maximum.at(taken, pair[yes], price[yes])
    np.minimum.at(refused, pair[~yes], price[~yes])
    muddled, mixed = int(np.sum(taken >= refused)), int(np.isfinite(taken - refused).sum())
    if muddled >= _FEWEST_MUDDLED and 2 * muddled > mixed and not columns.options.yes:
        to_set = columns.options.to_set
        raise InputError(
            f"{columns.table.where}: {muddled:,} respondents take one price but refuse one no "
            "higher. If the rows are alternatives in choice tasks, give the file as choices, and "
            f"{to_set('task', 'NAME')}. If they are about several products, "
            f"{to_set('item', 'NAME')}. If they are yes or no to one product, "
            f"{to_set('yes', columns.yeses)}."
        )


def _double_bounded(columns: StudyColumns) -> _Offers | None:
    """A first bid, and a higher one after a yes or a lower one after a no."""
    table, counts, given = columns.table, columns.headed(roles.ANSWER_PAIR), columns.given(ANSWER)
    likely = columns.free if given is None else [given]
    pairs = [column for column in likely if has_pairs(columns.sample(column))][:1]
    if not (pairs or len(counts) == 4 or columns.find(HIGHER) is not None):
        return None
    yes, said = _counted_pairs(columns, counts) if counts else _two_answers(columns, pairs)
    first = columns.need(_FIRST)
    usual = np.median(columns.numbers(first))
    if (second := columns.take(_SECOND)) is None:
        higher = columns.need(HIGHER, lambda c: np.mean([0, *(columns.numbers(c) > usual)]) > 0.3)
        lower = columns.need(LOWER, lambda c: np.mean([0, *(columns.numbers(c) < usual)]) > 0.3)
    bids = table.matrix([first, higher, lower] if second is None else [first, second, second])
    price = np.column_stack([bids[:, 0], np.where(yes[:, 0], bids[:, 1], bids[:, 2])])
    for row in np.flatnonzero(said.all(axis=1) & (yes[:, 0] != (price[:, 1] > price[:, 0])))[:1]:
        raise InputError(
            f"{table.place(row)}: the bid {price[row, 1]:g} follows a "
            f"{'yes' if yes[row, 0] else 'no'} to {price[row, 0]:g}. A higher bid must follow a "
            "yes, and a lower one a no."
        )
    table.notes.append(f"Took {table.where} for double-bounded answers.")
    return _Offers(price, yes, said)


def _counted_pairs(columns: StudyColumns, counts: list[int]) -> tuple[Flags, Flags]:
    """The columns yy, yn, ny and nn mark a person's answers, or count those of a group."""
    table = columns.table
    is_marked = all(map(columns.has_names, counts))
    people = np.nan_to_num(
        1.0 * columns.yes_or_no(counts)[0] if is_marked else table.matrix(counts)
    )
    for row, place in np.argwhere((people < 0) | (people % 1 > 0))[:1]:
        raise InputError(f"{table.place(row, counts[place])}: give a whole number of people.")
    size_limits.refuse_above(int(people.sum()), size_limits.CONSUMERS, "people", "Count fewer.")
    row, place = np.repeat(np.indices(people.shape).reshape(2, -1), people.ravel().astype(int), 1)
    table.take(row)
    columns.use(counts)
    yes = np.array([[word == "y" for word in word_key(table.header[c])[:2]] for c in counts])[place]
    return yes, np.ones_like(yes)


def _two_answers(columns: StudyColumns, pairs: list[int]) -> tuple[Flags, Flags]:
    """From cells such as "yn", or from a first answer and one or two follow-ups."""
    table = columns.table
    if pairs:
        columns.use(pairs)
        faulty = ~table.passes(pairs[0], lambda t: roles.PAIR.fullmatch(t) or is_missing(t))
        for row in np.flatnonzero(faulty)[:1]:
            raise InputError(f"{table.place(row, pairs[0])}: write yy, yn, ny or nn.")
        cells, code = table.labels(pairs[0])
        found = (roles.PAIR.fullmatch(cell.lower()) for cell in cells)
        said = np.array([pair.groups() if pair else ("", "") for pair in found])[code]
        return said == "y", said != ""
    if not 2 <= len(answers := columns.headed(ANSWER)) <= 3:
        raise InputError(
            f"{table.where} has a higher bid, but not the answers to both bids. Call their columns "
            "answer1 and answer2; or, for one of yy, yn, ny and nn, "
            f"{table.options.to_set('answer', 'NAME')}."
        )
    yes, said = columns.yes_or_no(answers)
    if len(answers) == 3:  # the follow-up that was not asked may hold anything
        is_lower_first = bool(re.search("down|low", word_key(table.header[answers[1]])))
        asked = np.column_stack([0 * yes[:, 0], np.where(yes[:, 0] != is_lower_first, 1, 2)])
        return np.take_along_axis(yes, asked, 1), np.take_along_axis(said, asked, 1)
    return yes, said


def _offers(columns: StudyColumns) -> _Offers | None:
    """Columns of prices with those of their answers: one pair, or bid1, R1, bid2, R2 and so on."""
    table, numbered = columns.table, dict[str, dict[bool, int]]()
    for column in columns.free if columns.given(OFFERED) is None else ():
        key = re.sub(r"^(?:first|initial) (.*)", r"\1 1", word_key(table.header[column]))
        found = _NUMBERED.fullmatch(re.sub(r"^(?:second|follow ?up) (.*)", r"\1 2", key))
        stem, number = found.groups() if found else (key, "1")
        if (is_answer := ANSWER.is_headed(table.header[column])) or OFFERED.is_headed(stem):
            numbered.setdefault(number, {})[is_answer] = column
    pairs = [(pair[False], pair[True]) for pair in numbered.values() if len(pair) == 2]
    if not pairs or (len(pairs) == 1 and columns.headed(OFFERED)):
        if (price := columns.take(OFFERED)) is None:
            return None
        # Whatever a lone column of the words yes and no is called, it holds the answers.
        marks = [] if columns.headed(ANSWER) else list(filter(columns.is_yes_no, columns.free))
        if len(marks) == 1 and columns.has_names(marks[0]) and columns.given(ANSWER) is None:
            table.notes.append(f"Took {shown(table.label(marks[0]))} for the answers.")
        else:
            test = None if len(columns.headed(ANSWER)) == 1 else columns.is_yes_no
            marks = [columns.need(ANSWER, test, f"Add it, if this is a survey. {RECEIPTS}")]
        pairs = [(price, marks[0])]
    prices, answers = map(list, zip(*pairs, strict=True))
    columns.use(prices)
    return _Offers(columns.prices(prices, "write the amounts"), *columns.yes_or_no(answers))


def _ladder(columns: StudyColumns) -> _Offers:
    """A column of answers for each price, which stands in its header or in its question."""
    table = columns.table
    readings = product((True, False), (table.header, table.questions))
    rungs = next(filter(None, (_rungs(columns, own, marked) for marked, own in readings)), None)
    if rungs is None:
        raise InputError(
            f"{table.where}: none of the columns {quoted(map(table.label, table.header))} gives a "
            "price, and a question number is none. Give a row per person, with each price in the "
            "header of a column of yes and no; or a row per offer, and "
            f"{table.options.to_set('price', 'NAME')}."
        )
    amounts = list(rungs.values())
    if len(units := {amount["unit"]: amount[0] for amount in amounts}) > 1:
        raise InputError(
            f"{table.where}: the prices {quoted(units.values())} in the headers are in different "
            "units. Write them all in one, such as 0.60 and 1200."
        )
    prices = parse(
        texts(amount["number"] for amount in amounts),
        None,
        lambda rung: f"{table.where}, header {amounts[rung].string!r}",
        table.options,
        False,
        lambda _: "Write the price as a number.",
    ).values
    table.notes.append(f"Took the prices from {quoted(amount.string for amount in amounts)}.")
    words = [_ROUND_PRICE.sub("", a.string[: a.start()] + a.string[a.end() :]) for a in amounts]
    # One product's questions may be worded in several ways; several products have a ladder each.
    is_several = min(map(words.count, words)) > 1 or len(set(prices)) < len(prices)
    items = words if is_several and len(set(words)) > 1 else None
    return _Offers(np.tile(prices, (len(table), 1)), *columns.yes_or_no(list(rungs)), items)


def _rungs(columns: StudyColumns, headers: dict[int, str], is_marked: bool) -> dict[int, _Amount]:
    """Each column's price: of the numbers in its header, the one that differs between columns.

    If `is_marked`, only a number beside a currency counts.
    """
    found = {}
    for column in columns.free:
        text = headers.get(column, "")
        text = "" if _QUESTION_NUMBER.fullmatch(text) else _CENTS.sub(".", text)
        own = [n for n in _AMOUNT.finditer(text) if not is_marked or n[0] != n["number"]]
        is_few = own and len(columns.sample(column).unique()) <= _MOST_POINTS
        if is_few and np.mean([0, *(columns.numbers(column) > _MOST_POINTS)]) < 0.2:  # or else bids
            found[column] = own
    wordings = {column: _AMOUNT.sub("", headers[column]) for column in found}
    series = [c for c, own in wordings.items() if [*wordings.values()].count(own) > 1]
    alone = [c for c in found if c not in series and (is_marked or has_answers(columns.sample(c)))]
    # Beside a series, "Do you earn over $50,000?" is no rung, but "And at $20?" is.
    alone = [c for c in alone if not series or _OFFERING.search(headers[c])]
    found = {column: own for column, own in found.items() if column in (*series, *alone)}
    depth = min(map(len, found.values()), default=0)
    places = [{column: own[n] for column, own in found.items()} for n in range(-depth, 0)]
    varying = [place for place in places if len({n["number"] for n in place.values()}) > 1]
    if len(varying) > 1:  # such as a size and a price
        varying = [place for place in varying if all(map(_is_price, place.values()))]
    if len(varying) != 1:
        return {}
    amounts = list(varying[0].values())
    counts = [amount["number"] for amount in amounts] == [str(n + 1) for n in range(len(amounts))]
    return varying[0] if is_marked or not counts or _is_price(amounts[0]) else {}


def _is_price(amount: _Amount) -> bool:
    return amount.string == amount[0] or bool(_AT.search(amount.string[: amount.start()]))
