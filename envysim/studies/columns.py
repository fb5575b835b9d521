"""What the studies' readers share: options, the words of headers, and cells as arrays."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from envysim.errors import InputError
from envysim.studies.tasks import Floats, Indices
from envysim.tables.columns import Flags
from envysim.tables.formats import read_grid
from envysim.tables.numbers import is_missing
from envysim.tables.options import Options
from envysim.tables.people import segments_of, stating_rows
from envysim.tables.source import read_bytes
from envysim.tables.table import Table
from envysim.tables.totals import settle_labelled_totals
from envysim.tables.typed import read_frame
from envysim.tables.words import quoted, role_of, shown, word_key

__all__ = [
    "Columns",
    "People",
    "StudyOptions",
    "check_unit",
    "labels",
    "numbers",
    "open_table",
    "says_none",
    "study_role",
    "to_set_key",
    "truth_of",
    "yes_or_no",
]

_WORDS = {
    "task": "task, choice task, choice set, set, question, ques, q, chid, obs, observation, "
    "situation, choice situation, scenario, card, trip, occasion, visit, basket, transaction",
    "alternative": "alt, alternative, concept, option, profile, position",
    "chosen": "chosen, choice, choose, selected, pick, picked, bought, buy, buys, would buy, "
    "purchase, purchased, response, answer, accept, accepted, yes, yes no, y, r, will buy",
    "price": "bid, offered price, price offered, shown price, price shown, asked price, "
    "shelf price, price point, price paid, offer price, amount",
    "none": "none, none option, none of these, no choice, no purchase, no buy, nobuy, opt out, "
    "optout, outside, outside good, outside option, nothing, neither",
    "weight": "weight, weights, survey weight, wt, count",
    "fit": "rlh, fit, fit statistic, pct cert, percent certainty, r2, r squared, rsq, "
    "log likelihood, loglik, ll, root likelihood, hit rate, parameters, npar, internal interview",
}
_ROLE_OF = {word.strip(): role for role, words in _WORDS.items() for word in words.split(",")}
_NUMBERING = re.compile(r"(.+?) ?(id|no|nr|num|number|#)")
_YES = frozenset(("1", "1.0", "1,0", "yes", "y", "true", "t", "x", "ja", "oui", "si", "sí"))
_NO = frozenset(("0", "0.0", "0,0", "no", "n", "false", "f", "nein", "non"))


@dataclass(frozen=True)
class StudyOptions(Options):
    """The options of a study's table. Most name the column that has a role."""

    respondent: str | None = None
    task: str | None = None
    chosen: str | None = None
    answer: str | None = None
    price: str | None = None
    weight: str | None = None
    segment: str | None = None


class People(NamedTuple):
    """The respondents, with their weights and segments if the table gives any."""

    names: list[str]
    weights: Floats | None = None
    segments: list[str] | None = None

    def take(self, kept: Indices) -> People:
        """Some of them."""
        weights = None if self.weights is None else self.weights[kept]
        segments = self.segments and [self.segments[n] for n in kept]
        return People([self.names[n] for n in kept], weights, segments)


def check_unit(price_unit: Any) -> float:
    """The money that 1 in a study's prices stands for."""
    if not isinstance(price_unit, Real) or not 0 < float(price_unit) < np.inf:
        raise InputError(f"price_unit is {price_unit!r}. Give a number above 0.")
    return float(price_unit)


def open_table(source: Any, options: StudyOptions, what: str) -> Table:
    """The table in a file or a DataFrame."""
    if hasattr(source, "columns"):
        return Table(read_frame(source, f"the {what}"), options)
    if not isinstance(source, str | PathLike):
        raise InputError(f"Give the {what} as a path or a DataFrame, not {type(source).__name__}.")
    path = Path(source).expanduser()
    return Table(read_grid(read_bytes(path), str(path), options, what), options)


def to_set_key(table: Table, key: str, value: object) -> str:
    """The words that tell a user to give a key of the study, which stands beside its table's."""
    beside = re.sub(r"\w+\.$", "", table.options.advice)
    return replace(table.options, advice=beside).to_set(key, value)


def study_role(header: str) -> str | None:
    """The role that a header names in a study, such as "task" for "Choice set ID"."""
    key = word_key(header)
    if key in _ROLE_OF:
        return _ROLE_OF[key]
    stem = _NUMBERING.fullmatch(key)
    if stem and _ROLE_OF.get(stem[1]) in ("task", "alternative"):
        return _ROLE_OF[stem[1]]
    role = "consumer" if key in ("sys respnum", "respnum", "caseid", "case") else role_of(header)
    return "respondent" if role == "consumer" else role


def says_none(label: str) -> bool:
    """Whether a cell names the option of buying nothing."""
    return _ROLE_OF.get(word_key(label)) == "none"


class Columns:
    """Hands out a table's columns by role. `free` holds those that are left."""

    def __init__(self, table: Table) -> None:
        self.table = table
        first = min(table.header, default=0)
        if study_role(table.header.get(first, "")) in ("respondent", "item", "task", "index"):
            settle_labelled_totals(table, first)
        options = (getattr(table.options, name, None) for name in StudyOptions.__annotations__)
        named = {table.named(name) for name in options if name is not None}
        self.free = [column for column in table.header if column not in named]

    def headed(self, role: str) -> list[int]:
        """The free columns whose headers name a role."""
        return [column for column in self.free if study_role(self.table.header[column]) == role]

    def take(self, role: str, option: str = "", among: Iterable[int] | None = None) -> int | None:
        """The column that the role's option names, or else the one whose header does."""
        table, option = self.table, option or role
        if (name := getattr(table.options, option, None)) is not None:
            found = [table.named(name)]
        else:
            found = [c for c in self.headed(role) if among is None or c in among]
            found = [c for c in found if word_key(table.header[c]) == option] or found
        if len(found) > 1:
            names = [table.header[column] for column in found]
            remedy = table.options.to_set("ignore", names[1:])
            if hasattr(table.options, option):
                remedy = table.options.to_set(option, names[0])
            raise InputError(
                f"{table.where}: each of the columns {quoted(names)} could be the {option} "
                f"column. Rename all but one, or {remedy}."
            )
        self.free = [column for column in self.free if column not in found]
        return found[0] if found else None

    def need(self, role: str, purpose: str, option: str = "") -> int:
        """As `take`, for a column that must be there."""
        if (column := self.take(role, option)) is None:
            table, option = self.table, option or role
            raise InputError(
                f"{table.where}: none of the columns {quoted(map(table.label, table.header))} "
                f"{purpose}. Call it {option}, or {table.options.to_set(option, 'NAME')}."
            )
        return column

    def people(self, respondent: int | None) -> tuple[People, Indices]:
        """The respondents, and each row's. Without their column, each row is one."""
        table = self.table
        if respondent is None:
            names, owner = [str(n + 1) for n in range(len(table))], np.arange(len(table))
        else:
            names, owner = labels(table, respondent, "respondent")
        first = np.unique(owner, return_index=True)[1][owner]

        def personal(column: int) -> bool:  # a product has a weight too
            texts, code = labels(table, column)
            return bool(np.all((code == code[first]) | (np.array(texts) == "")[code]))

        weight, segment = (
            self.take(role, among=list(filter(personal, self.headed(role))))
            for role in ("weight", "segment")
        )
        if weight is not None:
            table.notes.append(f"Took {shown(table.label(weight))} as the respondents' weights.")
        weights = None if weight is None else _weights(table, weight, owner)
        segments = None if segment is None else segments_of(table, segment, owner, "merge")
        return People(names, weights, segments), owner


def _weights(table: Table, column: int, owner: Indices) -> Floats:
    rows = stating_rows(table, column, owner)
    weights = numbers(table, [column])[rows, 0]
    for row in rows[~(weights >= 0)][:1]:
        raise InputError(
            f"{table.place(row, column)}: give a weight of 0 or more. If the column is an "
            "attribute, and not the respondents' weights, rename it."
        )
    if not weights.any():
        raise InputError(f"{table.where}: every weight is 0. Give somebody a weight above 0.")
    return weights


def labels(table: Table, column: int, needed: str = "") -> tuple[list[str], Indices]:
    """A column's different texts, and each row's. If it is `needed`, none may be empty."""
    names, code = table.names(column)
    texts = names.to_pylist()
    if needed and "" in texts:
        row = int(np.argmax(code == texts.index("")))
        skip = table.options.to_set("skip_rows", [int(table.rows[row])])
        raise InputError(
            f"{table.place(row, column)}: the {needed} is missing. Give it, or {skip}."
        )
    return texts, code.astype(np.int64)


def numbers(table: Table, columns: Sequence[int], remedy: str = "") -> Floats:
    """Some columns as a matrix, with NaN where a cell gives no number."""
    values = np.full(len(columns) * len(table), np.nan)
    if len(columns):
        at, found = table.amounts(columns, (lambda _: remedy) if remedy else None, signed=True)
        values[at] = found.values
    for cell in np.flatnonzero(np.isinf(values))[:1]:
        place = table.place(cell % len(table), columns[cell // len(table)])
        raise InputError(f"{place}: the number is infinite. Correct it.")
    return values.reshape(len(columns), len(table)).T


def truth_of(text: str) -> bool | None:
    """True for a cell that says yes, False for no, and None for anything else."""
    word = text.casefold()
    return True if word in _YES else False if word in _NO else None


def yes_or_no(table: Table, column: int) -> tuple[Flags, Flags]:
    """Which cells say yes, and which give any answer."""
    texts, code = labels(table, column)
    truths = [truth_of(text) for text in texts]
    for number, text in enumerate(texts):
        if truths[number] is None and not is_missing(text):
            raise InputError(
                f"{table.place(int(np.argmax(code == number)), column)}: {shown(text)} is neither "
                "yes nor no. Write 1 or yes, and 0 or no."
            )
    given = np.array([truth is not None for truth in truths])
    return np.array([bool(truth) for truth in truths])[code], given[code]
