"""Yes or no at a price: a row per offer, or a row per person with a column per price."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np

from envysim.errors import InputError
from envysim.studies.choices import RECEIPTS
from envysim.studies.columns import (
    Columns,
    People,
    labels,
    numbers,
    study_role,
    truth_of,
    yes_or_no,
)
from envysim.studies.tasks import Floats, Indices
from envysim.tables.columns import Flags, texts
from envysim.tables.numbers import is_missing, parse
from envysim.tables.table import Table
from envysim.tables.words import counted, quoted, word_key

__all__ = ["Answers", "read_answers"]

_NUMBERED = re.compile(r"(.*?) ?(\d)")
_RUNG = re.compile(r"(.*?)[$€£¥]?\s?(\d+(?:[.,]\d+)*)(\D*)")
_ANSWER_TO_RUNG = re.compile(r"(?i)^(q|question|v|x|r)$")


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


def read_answers(table: Table, *, name: str = "product", price_unit: float = 1.0) -> Answers:
    """Read the answers. `name` is the item's, if the table names none."""
    columns = Columns(table)
    offers = _offer_columns(columns)
    item_column = columns.take("item")
    people, owner = columns.people(columns.take("respondent"))
    items, item = [name], np.zeros(len(table), dtype=np.int64)
    if item_column is not None:
        items, item = labels(table, item_column, "item")
    if offers:
        answers = [answer for _, answer in offers]
        price = numbers(table, [price for price, _ in offers])
        item = np.repeat(item[:, None], len(offers), axis=1)
    else:
        answers, rungs, named = _ladder(columns)
        price, item = np.tile(rungs, (len(table), 1)), np.tile(item[:, None], len(rungs))
        if len(set(named)) > 1 and item_column is None:
            items = list(dict.fromkeys(named))
            item += [items.index(each) for each in named]
    table.leave_out(column for column in columns.free if column not in answers)
    yes, given = (
        np.column_stack(p) for p in zip(*(yes_or_no(table, c) for c in answers), strict=True)
    )
    for row, place in np.argwhere(given & ~(price >= 0))[:1]:
        raise InputError(f"{table.place(row, offers[place][0])}: give a price of 0 or more.")
    if not given.any():
        raise InputError(f"{table.where} holds no answer. Write yes or no beside each price.")
    if yes[given].all():
        raise InputError(
            f"{table.where}: every answer is yes. If this is a survey, ask at higher prices. "
            f"{RECEIPTS}"
        )
    asked, person = np.unique(owner[np.nonzero(given)[0]], return_inverse=True)
    if silent := len(people.names) - len(asked):
        table.notes.append(f"Left out {counted(silent, 'respondent')} who gave no answer.")
    offered, item = np.unique(item[given], return_inverse=True)
    sizes = f"{counted(len(item), 'answer')} of {counted(len(asked), 'respondent')}"
    read = f"Read {table.where}: {sizes}."
    found = person, item, price[given] * price_unit, yes[given], [read, *table.notes]
    return Answers(table.where, people.take(asked), [items[n] for n in offered], *found)


def _offer_columns(columns: Columns) -> list[tuple[int, int]]:
    """Each column of prices with that of its answers: one pair, or bid1, R1, bid2, R2 and so on."""
    table, numbered = columns.table, dict[str, dict[str, int]]()
    for column in columns.free:
        found = _NUMBERED.fullmatch(word_key(table.header[column]))
        if found and (role := study_role(found[1])) in ("price", "chosen"):
            numbered.setdefault(found[2], {})[str(role)] = column
    pairs = [(pair["price"], pair["chosen"]) for pair in numbered.values() if len(pair) == 2]
    if pairs and getattr(table.options, "price", None) is None:
        columns.free = [c for c in columns.free if not any(c in pair for pair in pairs)]
        return pairs
    if (price := columns.take("price")) is None:
        return []
    # Whatever a lone column of the words yes and no is called, it holds the answers.
    worded = [column for column in columns.free if _says_yes_or_no(table, column)]
    is_named = columns.headed("chosen") or getattr(table.options, "answer", None)
    if len(worded) == 1 and not is_named:
        columns.free.remove(worded[0])
        return [(price, worded[0])]
    if not is_named and not any(_mostly_answers(table, column) for column in columns.free):
        raise InputError(
            f"{table.where} has prices, but no column answer of yes and no. Add it, if this is a "
            f"survey. {RECEIPTS}"
        )
    return [(price, columns.need("chosen", "holds the answers, yes or no", "answer"))]


def _says_yes_or_no(table: Table, column: int) -> bool:
    return {text.casefold() for text in labels(table, column)[0]} - {""} == {"yes", "no"}


def _ladder(columns: Columns) -> tuple[list[int], Floats, list[str]]:
    """The columns whose headers hold a price, those prices, and the words round each."""
    table = columns.table
    parts = {column: _RUNG.fullmatch(table.header[column]) for column in columns.free}
    found = {
        column: part for column, part in parts.items() if part and _mostly_answers(table, column)
    }
    counts = [part[2] for part in found.values()] == [str(n + 1) for n in range(len(found))]
    if len(found) < 2 or (
        counts and all(_ANSWER_TO_RUNG.match(word_key(p[1])) for p in found.values())
    ):
        raise InputError(
            f"{table.where}: none of the columns {quoted(map(table.label, table.header))} gives a "
            "price. Give a row per offer with the columns price and answer; or a row per person, "
            "with each price in the header of a column of yes and no."
        )
    rungs = list(found)
    prices = parse(
        texts(part[2] for part in found.values()),
        None,
        lambda rung: f"{table.where}, header {table.header[rungs[rung]]!r}",
        table.options,
        False,
        lambda _: "Write the price as a number.",
    )
    table.notes.append(f"Took the prices from the headers {quoted(map(table.label, rungs))}.")
    words = [re.sub(r"^[\W_]+|(\s(at|for))?[\W_]*$", "", p[1] + p[3]) for p in found.values()]
    return rungs, prices.values, words


def _mostly_answers(table: Table, column: int) -> bool:
    """A rung with a "maybe" in it must be refused, and not passed over."""
    cells, code = labels(table, column)
    is_answer = np.array([truth_of(text) is not None or is_missing(text) for text in cells])
    return bool(is_answer[code].mean() > 0.5)
