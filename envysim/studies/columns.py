"""What the studies' readers share: respondents, prices and answers."""

from __future__ import annotations

import re
from collections.abc import Iterable
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from envysim.errors import InputError
from envysim.studies.tasks import Floats, Indices
from envysim.tables import roles
from envysim.tables.columns import Flags, filled
from envysim.tables.exports import drop_trials
from envysim.tables.finding import Columns
from envysim.tables.formats import read_grid
from envysim.tables.numbers import is_missing
from envysim.tables.options import Options, StudyOptions
from envysim.tables.people import segments_of, stating_rows
from envysim.tables.roles import Role, truth_of
from envysim.tables.source import read_bytes
from envysim.tables.table import Table
from envysim.tables.totals import settle_labelled_totals
from envysim.tables.typed import read_frame
from envysim.tables.words import quoted, shown

__all__ = [
    "OFFERED",
    "RECEIPTS",
    "People",
    "StudyColumns",
    "check_unit",
    "is_constant",
    "open_table",
]

OFFERED = roles.SHOWN_PRICE.or_headed(f"{roles.PRICE.headers}|bid|amount")
RECEIPTS = (
    "Receipts cannot tell how demand changes with price: they lack the prices of what was not "
    "bought. Give a row for each product on the shelf on each trip, with respondent, trip, "
    "product, price and chosen (1 or 0)."
)
_MOST_CODES = 9
_UNANSWERED = "-99"  # as Qualtrics marks a question that was seen
_KEEN = re.compile(r"(?i)(?!.*(\bnot\b|n.t\b|\bun|neither|\bnor\b)).*(definitely|probably|likely)")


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


def open_table(source: Any, options: Options, what: str) -> Table:
    """The table in a file or a DataFrame."""
    if hasattr(source, "columns"):
        return Table(read_frame(source, f"the {what}"), options)
    if not isinstance(source, str | PathLike):
        raise InputError(f"Give the {what} as a path or a DataFrame, not {type(source).__name__}.")
    path = Path(source).expanduser()
    return Table(read_grid(read_bytes(path), str(path), options, what), options)


def is_constant(code: Indices, group: Indices) -> bool:
    """Whether the rows of each group all have the same code."""
    _, first, number = np.unique(group, return_index=True, return_inverse=True)
    return bool(np.all(code == code[first][number]))


class StudyColumns(Columns):
    """The columns of a study, without its rows of totals, previews and spam.

    Attributes:
        yeses: The cells that were last read as yes.
    """

    options: StudyOptions

    def __init__(self, table: Table, own: Iterable[Role] = ()) -> None:
        super().__init__(table, (roles.RESPONDENT, roles.WEIGHT, roles.SEGMENT, *own))
        self.yeses: list[str] = []
        for column in self.headed(
            roles.RESPONDENT, roles.ITEM, roles.TASK, roles.INDEX, among=[min(table.header)]
        ):
            settle_labelled_totals(table, column)
        drop_trials(self)

    def people(self, unnamed: int | None = None, otherwise: str = "") -> tuple[People, Indices]:
        """The respondents, and each row's. Without their column, each row is one.

        `unnamed` names them if no header does. `otherwise` ends a question for that column.
        """
        table, likely = self.table, self._naming()
        respondent = self.take(roles.RESPONDENT, likely.__contains__)
        if respondent is None:
            respondent = self.need(roles.RESPONDENT, otherwise=otherwise) if otherwise else unnamed
        if respondent is None:
            names, owner = [str(n + 1) for n in range(len(table))], np.arange(len(table))
        else:
            names, owner = table.labels(respondent, "respondent")

        def is_personal(column: int) -> bool:  # a product has a weight too
            given = filled(table.cells(column))
            return is_constant(table.labels(column)[1][given], owner[given])

        weight = self.take(roles.WEIGHT, is_personal)
        segment = self.take(roles.SEGMENT, is_personal)
        if weight is not None:
            table.notes.append(f"Took {shown(table.label(weight))} as the respondents' weights.")
        weights = None if weight is None else _weights(table, weight, owner)
        segments = None if segment is None else segments_of(table, segment, owner, "merge")
        return People(names, weights, segments), owner

    def prices(self, columns: list[int], remedy: str) -> Floats:
        """The amounts in some columns, with a notice if they count 1, 2, 3 as codes do."""
        price = self.table.matrix(columns)
        tested = np.unique(price[price > 0])
        if 1 < len(tested) <= _MOST_CODES and np.array_equal(tested, np.arange(len(tested)) + 1):
            self.table.notes.append(
                f"Took the prices 1 to {len(tested)} of {self.table.where} for money. If they are "
                f"codes for levels, {remedy}."
            )
        return price

    def yes_or_no(self, columns: list[int]) -> tuple[Flags, Flags]:
        """Which cells of some columns say yes, and which give any answer."""
        self.use(columns)
        table = self.table
        cells = {text for c in columns for text in table.labels(c)[0] if not is_missing(text)}
        truths = {text: truth_of(text, worded=True) for text in sorted(cells - {_UNANSWERED})}
        if (wanted := {*map(str.casefold, self.options.yes)}) & {*map(str.casefold, cells)}:
            truths = {text: text.casefold() in wanted for text in truths}
        for column in columns:
            for row in np.flatnonzero(table.passes(column, lambda t: truths.get(t, 0) is None))[:1]:
                options = (self.options.to_set("yes", own) for own in _likely_yeses(truths))
                raise InputError(
                    f"{table.place(row, column)}: {shown(table.cells(column)[row].as_py())} is "
                    f"neither yes nor no. Of {quoted(truths)}, say which mean yes: "
                    f"{', or '.join(options)}."
                )
        self.yeses = [text for text, truth in truths.items() if truth]
        if any(truth_of(text) != truth for text, truth in truths.items()):
            noes = quoted(text for text in truths if text not in self.yeses)
            table.notes.append(f"Read {quoted(self.yeses)} as yes, and {noes} as no.")
        yes = [table.passes(column, truths.get) for column in columns]
        given = [table.passes(column, truths.__contains__) for column in columns]
        return np.column_stack(yes), np.column_stack(given)

    def _naming(self) -> list[int]:
        """The columns that may name the respondents; one of them, if they all agree."""
        table, items = self.table, self.headed(roles.ITEM)
        found = [
            c
            for c in self.headed(roles.RESPONDENT)
            if c not in items and "metadata" not in self.topics[c]
        ]
        found = [c for c in found if filled(table.cells(c)).all()] or found * (not self.is_export)
        return self.one_if_alike(found)


def _likely_yeses(truths: dict[str, bool | None]) -> list[list[Any]]:
    """The top two points of a scale, at either end; or the answers that sound keen."""
    if all(map(str.isdecimal, truths)):
        points, size = sorted(map(int, truths)), 1 + (len(truths) > 3)
        return [points[-size:], points[:size]]
    return [[text for text, truth in truths.items() if truth or _KEEN.match(text)] or ["WORD"]]


def _weights(table: Table, column: int, owner: Indices) -> Floats:
    rows = stating_rows(table, column, owner)
    weights = table.matrix([column])[rows, 0]
    for row in rows[~(weights >= 0)][:1]:
        raise InputError(
            f"{table.place(row, column)}: give a weight of 0 or more. If the column is an "
            "attribute, and not the respondents' weights, rename it."
        )
    if not weights.any():
        raise InputError(f"{table.where}: every weight is 0. Give somebody a weight above 0.")
    return weights
