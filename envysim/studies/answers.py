"""Yes or no at a price: single offers, double-bounded ones, or a Gabor–Granger ladder."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np

from envysim import size_limits
from envysim.errors import InputError
from envysim.studies.columns import OFFERED, RECEIPTS, People, StudyColumns
from envysim.studies.tasks import Floats, Indices
from envysim.tables.columns import Flags, texts
from envysim.tables.numbers import currency_in, is_missing, parse
from envysim.tables.roles import (
    ANSWER,
    ANSWER_PAIR,
    HIGHER,
    ITEM,
    LOWER,
    PAIR,
    has_answers,
    has_pairs,
)
from envysim.tables.similar import distinct_names
from envysim.tables.table import Table
from envysim.tables.words import counted, quoted, shown, word_key

__all__ = ["Answers", "read_answers"]

_FIRST = OFFERED.or_headed("(first|initial|starting) (bid|price)|(bid|price|t) (1|i)")
_SECOND = OFFERED._replace(name="second", headers="(second|follow up) (bid|price)|(bid|price) 2")
_NUMBERED = re.compile(r"(.*?) ?(\d)")
_AMOUNT = re.compile(
    r"(?:([^\W\d]*[$€£¥]|[A-Z]{3})\s?)?(\d+(?:[.,]\d+)*)(\s?[$€£¥]|\s?[^\W\d]+\b)?"
)
_QUESTION_NUMBER = re.compile(r"(?i)(q|qid|question|v|x|r)\s?\d+([_.]\w+)*")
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
        table.labels(item_column, "item")
        spellings, code = distinct_names(table, item_column, "item", "merge")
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
    """A first bid, and a higher one after a yes or a lower one after a no (Hanemann, 1991)."""
    table, counts, given = columns.table, columns.headed(ANSWER_PAIR), columns.given(ANSWER)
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
    row, place = np.divmod(
        np.repeat(np.arange(people.size), people.ravel().astype(int)), len(counts)
    )
    table.take(row)
    columns.use(counts)
    yes = np.array([[word == "y" for word in word_key(table.header[c])[:2]] for c in counts])[place]
    return yes, np.ones_like(yes)


def _two_answers(columns: StudyColumns, pairs: list[int]) -> tuple[Flags, Flags]:
    """From cells such as "yn", or from a first answer and one or two follow-ups."""
    table = columns.table
    if pairs:
        columns.use(pairs)
        cells, code = table.labels(pairs[0])
        found = [PAIR.fullmatch(cell) for cell in cells]
        for number, cell in enumerate(cells):
            if not (found[number] or is_missing(cell)):
                place = table.place(int(np.argmax(code == number)), pairs[0])
                raise InputError(
                    f"{place}: {shown(cell)} is not two answers. Write yy, yn, ny or nn."
                )
        said = np.array([[*map(str.lower, pair.groups())] if pair else ["", ""] for pair in found])[
            code
        ]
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
        key = re.sub(r"^first (.*)", r"\1 1", word_key(table.header[column]))
        found = _NUMBERED.fullmatch(re.sub(r"^(?:second|follow up) (.*)", r"\1 2", key))
        if found and (OFFERED.is_headed(found[1]) or ANSWER.is_headed(found[1])):
            numbered.setdefault(found[2], {})[ANSWER.is_headed(found[1])] = column
    pairs = [(pair[False], pair[True]) for pair in numbered.values() if len(pair) == 2]
    if not pairs:
        if (price := columns.take(OFFERED)) is None:
            return None
        # Whatever a lone column of the words yes and no is called, it holds the answers.
        worded = [
            c for c in columns.free if {*map(str.lower, table.labels(c)[0])} - {""} == {"yes", "no"}
        ]
        is_named = columns.headed(ANSWER) or columns.given(ANSWER) is not None
        test = columns.is_yes_no if not is_named or len(columns.headed(ANSWER)) > 1 else None
        otherwise = f"Add it, if this is a survey. {RECEIPTS}"
        pairs = [
            (
                price,
                worded[0]
                if len(worded) == 1 and not is_named
                else columns.need(ANSWER, test, otherwise),
            )
        ]
    prices, answers = map(list, zip(*pairs, strict=True))
    columns.use(prices)
    return _Offers(table.matrix(prices), *columns.yes_or_no(answers))


def _ladder(columns: StudyColumns) -> _Offers:
    """A column of answers for each price, which stands in its header or in its question."""
    table = columns.table
    answers = [c for c in columns.free if len(columns.sample(c).unique()) <= _MOST_POINTS]
    readings = [
        (source, marked) for marked in (True, False) for source in (table.header, table.questions)
    ]
    for source, is_marked in readings:
        found = {c: _amounts(source.get(c, ""), is_marked=is_marked) for c in answers}
        if rungs := _rungs(
            columns, {c: own for c, own in found.items() if own}, is_marked=is_marked
        ):
            break
    else:
        raise InputError(
            f"{table.where}: none of the columns {quoted(map(table.label, table.header))} gives a "
            "price, and a question number is none. Give a row per person, with each price in the "
            "header of a column of yes and no; or a row per offer, and "
            f"{table.options.to_set('price', 'NAME')}."
        )
    prices = parse(
        texts(amount[2] for amount in rungs.values()),
        None,
        lambda rung: f"{table.where}, header {table.header[list(rungs)[rung]]!r}",
        table.options,
        False,
        lambda _: "Write the price as a number.",
    ).values
    table.notes.append(
        f"Took the prices from {quoted(amount.string for amount in rungs.values())}."
    )
    words = [
        re.sub(r"^[\W_]+|(\s(at|for))?[\W_]*$", "", _without(amount)) for amount in rungs.values()
    ]
    # One product's questions may be worded in several ways; several products have a ladder each.
    is_several = min(map(words.count, words)) > 1 or len(set(prices)) < len(prices)
    items = words if is_several and len(set(words)) > 1 else None
    return _Offers(np.tile(prices, (len(table), 1)), *columns.yes_or_no(list(rungs)), items)


def _amounts(text: str, *, is_marked: bool) -> list[re.Match[str]]:
    """The numbers in a header, or only those beside a currency."""
    found = [] if _QUESTION_NUMBER.fullmatch(text) else list(_AMOUNT.finditer(text))
    return [n for n in found if not is_marked or currency_in(n[1] or "") or currency_in(n[3] or "")]


def _without(amount: re.Match[str]) -> str:
    start = amount.start(1 if currency_in(amount[1] or "") else 2)
    return (
        amount.string[:start]
        + amount.string[amount.end(3 if currency_in(amount[3] or "") else 2) :]
    )


def _rungs(
    columns: StudyColumns, found: dict[int, list[re.Match[str]]], *, is_marked: bool
) -> dict[int, re.Match[str]]:
    """Each column's price: of several numbers in a header, the one that differs between them."""
    if not is_marked:  # a bare number is a price only over yes and no, or in a series
        words = [re.sub(r"[\d.,]+", "", own[0].string) for own in found.values()]
        series = [c for c, own in zip(found, words, strict=True) if words.count(own) > 1]
        plain = [c for c in found if has_answers(columns.sample(c)) or not len(columns.sample(c))]
        found = {c: found[c] for c in (plain if len(plain) > 1 else series)}
    depth = min(map(len, found.values()), default=0)
    varying = [n for n in range(-depth, 0) if len({own[n][2] for own in found.values()}) > 1]
    if len(varying) > 1:  # such as a size and a price
        varying = [
            n
            for n in varying
            if all(_AT.search(own[n].string[: own[n].start(2)]) for own in found.values())
        ]
    if len(varying) != 1:
        return {}
    rungs = {column: own[varying[0]] for column, own in found.items()}
    counts = [amount[2] for amount in rungs.values()] == [str(n + 1) for n in range(len(rungs))]
    first = next(iter(rungs.values()))
    is_plain = first.string == first[2] or _AT.search(first.string[: first.start(2)])
    return {} if counts and not (is_marked or is_plain) else rungs
