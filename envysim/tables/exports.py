"""The rows and cells of a survey tool's export that are no answers."""

import numpy as np
import pyarrow.compute as pc

from envysim.tables.columns import Flags, filled, matches
from envysim.tables.numbers import are_missing, are_numbers
from envysim.tables.table import Table
from envysim.tables.words import counted, quoted, shown, word_key

__all__ = ["clean_export"]

_SEEN_BUT_UNANSWERED = r"^-99$"
_TRIAL = r"(?i)^((survey )?(preview|test)|spam)$"
_TRIAL_STATUS = r"^(1|2|8|9|12|17)$"  # the same, where Qualtrics exports numeric values
_MOST_QUESTIONS = 6


def clean_export(table: Table, items: list[int]) -> None:
    """Drop trial runs and empty, unfinished responses; read answers in words as none."""
    columns = {word_key(name).replace(" ", ""): at for at, name in table.header.items()}

    def where(name: str, pattern: str) -> Flags:
        if name not in columns:
            return np.zeros(len(table), dtype=bool)
        return matches(table.cells(columns[name]), pattern)

    is_trial = where("status", _TRIAL) | where("responsetype", _TRIAL)
    is_trial |= where("distributionchannel", _TRIAL)
    if "responseid" in columns:
        is_trial |= where("status", _TRIAL_STATUS)
    _drop(table, is_trial, "as a preview, a test or spam")
    _clear_words(table, items)
    has_answer = np.any([filled(table.cells(column)) for column in items], axis=0)
    _drop(table, where("finished", r"(?i)^(0|false)$") & ~has_answer, "as unfinished and empty")
    if unfinished := int(where("finished", r"(?i)^(0|false)$").sum()):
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


def _drop(table: Table, unwanted: Flags, why: str) -> None:
    if unwanted.any() and not unwanted.all():
        found, first = counted(int(unwanted.sum()), "response"), table.rows[unwanted][0]
        table.notes.append(f"Left out {found} of {table.where}, {why}; the first is row {first}.")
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
