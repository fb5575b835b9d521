"""The rows and cells of a survey tool's export that are no answers."""

import numpy as np
import pyarrow.compute as pc

from envysim.tables.columns import Flags, filled, matches
from envysim.tables.finding import Columns
from envysim.tables.numbers import are_missing, are_numbers
from envysim.tables.roles import Role
from envysim.tables.table import Table
from envysim.tables.words import counted, quoted, shown

__all__ = ["clean_export", "drop_trials"]

_SEEN_BUT_UNANSWERED = r"^-99$"
_STATUS = Role("status", "says how a response came", "status")
_CHANNEL = _STATUS._replace(headers="response type|distribution channel|antworttyp|type de réponse")
_RESPONSE_ID = Role("id", "names the responses", "response id")
_FINISHED = Role("finished", "says who reached the end", "finished")
_TRIAL = (
    r"(?i)^((offline )?(survey )?(preview|test)|(imported |(survey )?preview )?spam"
    r"|(umfrage)?(vorschau|test)|(aperçu|vista previa|anteprima).*)$"
)
_TRIAL_STATUS = r"^(1|2|8|9|12|17)$"  # the same, where Qualtrics exports numeric values
_UNFINISHED = r"(?i)^(0|false)$"
_MOST_QUESTIONS = 6


def drop_trials(columns: Columns) -> None:
    """Drop the responses that a survey tool marks as previews, tests or spam."""
    table = columns.table
    is_coded = columns.headed(_RESPONSE_ID, among=table.header)
    for column in columns.headed(_STATUS, _CHANNEL, among=table.header):
        has_codes = is_coded and _STATUS.is_headed(table.header[column])
        is_trial = matches(
            table.cells(column), f"{_TRIAL}|{_TRIAL_STATUS}" if has_codes else _TRIAL
        )
        _drop(table, column, is_trial, "as a preview, a test or spam")


def clean_export(columns: Columns, items: list[int]) -> None:
    """Drop empty, unfinished responses, and read answers in words as none."""
    _clear_words(table := columns.table, items)
    for column in columns.headed(_FINISHED, among=table.header)[:1]:
        has_answer = np.any([filled(table.cells(item)) for item in items], axis=0)
        is_empty = matches(table.cells(column), _UNFINISHED) & ~has_answer
        _drop(table, column, is_empty, "as unfinished and empty")
        if unfinished := int(matches(table.cells(column), _UNFINISHED).sum()):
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


def _drop(table: Table, column: int, unwanted: Flags, why: str) -> None:
    if unwanted.any() and not unwanted.all():
        found, first = counted(int(unwanted.sum()), "response"), table.rows[unwanted][0]
        table.notes.append(
            f"Left out {found} of {table.where}, {why}; the first is row {first}. To keep such "
            f"rows, {table.ignore(column)}."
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
