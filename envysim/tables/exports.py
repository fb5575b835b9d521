"""The rows and cells of a survey tool's export that are no answers."""

from itertools import islice

import numpy as np
import pyarrow.compute as pc

from envysim.tables.columns import Flags, filled, matches
from envysim.tables.numbers import are_missing, are_numbers
from envysim.tables.table import Table
from envysim.tables.words import counted, quoted, shown, word_key

__all__ = ["clean_export", "drop_trials"]

_SEEN_BUT_UNANSWERED = r"^-99$"
_TRIAL = r"(?i)^((offline )?(survey )?(preview|test)|(imported |(survey )?preview )?spam)$"
_TRIAL_STATUS = r"^(1|2|8|9|12|17)$"  # the same, where Qualtrics exports numeric values
_UNFINISHED = r"(?i)^(0|false)$"
_MOST_QUESTIONS = 6
_MOST_METADATA = 1_000  # columns among which a tool's own are looked for


def drop_trials(table: Table) -> None:
    """Drop the responses that a survey tool marks as previews, tests or spam."""
    is_coded = _column(table, "responseid") is not None
    for name in ("status", "responsetype", "distributionchannel"):
        pattern = f"{_TRIAL}|{_TRIAL_STATUS}" if is_coded and name == "status" else _TRIAL
        _drop(table, name, _where(table, name, pattern), "as a preview, a test or spam")


def clean_export(table: Table, items: list[int]) -> None:
    """Drop empty, unfinished responses, and read answers in words as none."""
    _clear_words(table, items)
    has_answer = np.any([filled(table.cells(column)) for column in items], axis=0)
    is_empty = _where(table, "finished", _UNFINISHED) & ~has_answer
    _drop(table, "finished", is_empty, "as unfinished and empty")
    if unfinished := int(_where(table, "finished", _UNFINISHED).sum()):
        table.notes.append(
            f"Kept {counted(unfinished, 'unfinished response')} of {table.where}. A question "
            "without an answer counts as no interest."
        )
    asked = {table.header[c]: table.questions[c] for c in items if c in table.questions}
    if told := [f"{shown(name)} is {_ending(text)!r}" for name, text in asked.items()]:
        more = "; …" if len(told) > _MOST_QUESTIONS else "."
        table.notes.append(f"Of the questions, {'; '.join(told[:_MOST_QUESTIONS])}{more}")


def _ending(question: str) -> str:
    """Questions of one block differ at the end, where the item stands."""
    return question if len(question) <= 50 else "…" + question[-50:]


def _column(table: Table, name: str) -> int | None:
    first = islice(table.header.items(), _MOST_METADATA)
    return next((at for at, own in first if word_key(own).replace(" ", "") == name), None)


def _where(table: Table, name: str, pattern: str) -> Flags:
    column = _column(table, name)
    return np.zeros(len(table), bool) if column is None else matches(table.cells(column), pattern)


def _drop(table: Table, name: str, unwanted: Flags, why: str) -> None:
    if unwanted.any() and not unwanted.all():
        found, first = counted(int(unwanted.sum()), "response"), table.rows[unwanted][0]
        keep = table.options.to_set("ignore", [table.label(_column(table, name) or 0)])
        table.notes.append(
            f"Left out {found} of {table.where}, {why}; the first is row {first}. To keep such "
            f"rows, {keep}."
        )
        table.keep(~unwanted)


def _clear_words(table: Table, items: list[int]) -> None:
    """People type anything into a form, and whoever reads it cannot ask them again."""
    words: list[str] = []
    for column in items:
        cells = table.cells(column)
        is_word = ~(are_numbers(cells) | are_missing(cells) | matches(cells, "^#[A-Z]"))
        if (is_word := is_word | matches(cells, _SEEN_BUT_UNANSWERED)).any():
            words += cells.filter(is_word).to_pylist()
            table.rewrite(column, pc.if_else(is_word, "", cells))
    if words:
        table.notes.append(
            f"Read {counted(len(words), 'answer')} in {table.where} as no interest, for being no "
            f"amount: {quoted(dict.fromkeys(words), 6)}. To count one, write it as a number."
        )
