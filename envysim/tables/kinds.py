"""What kind of table a file is, and where one that holds no valuations belongs."""

import re
from typing import Literal, NamedTuple

import numpy as np

from envysim.errors import InputError
from envysim.tables.evidence import Evidence
from envysim.tables.items import meaning_of
from envysim.tables.options import ValuationOptions
from envysim.tables.vocabulary import plain_words
from envysim.tables.words import quoted

__all__ = ["Kind", "kind_of", "refuse_study"]

Kind = Literal["valuations", "prices", "items", "partworths", "choices", "purchases", "offers"]

_AT_A_PRICE = re.compile(r"(?i)[$£€¥] ?\d|\d ?[$£€¥]|(buy|pay|price)\D*\d")
_STUDIES = {
    "partworths": ("part-worths, which are utilities and not money", "conjoint", "partworths"),
    "choices": ("choices among alternatives at the prices shown", "conjoint", "choices"),
    "purchases": ("purchases at the prices offered or paid", "conjoint", "purchases"),
    "offers": ("prices that were shown or offered, for a yes or a no", "offers", "answers"),
}


class _Study(NamedTuple):
    kind: Kind
    columns: list[int]  # that show it


def kind_of(evidence: Evidence) -> Kind:
    """The likeliest kind of a table."""
    if study := _study(evidence):
        return study.kind
    header = evidence.table.header
    people = [c for c in evidence.headed("consumer") if header[c].lower() not in ("id", "name")]
    terms = {meaning_of(name) for name in header.values()} - {None}
    values, items = evidence.headed("value"), evidence.headed("item")
    is_long = items and len(header) > 2 and evidence.has_repeats(items[0])
    if people or is_long or not (items or terms & {"price", "current", "costs"}):
        return "valuations"
    if terms <= {"price", "current"} and (terms or (values and len(header) == 2)):
        return "prices"
    return "valuations" if values and not terms else "items"


def refuse_study(evidence: Evidence, options: ValuationOptions) -> None:
    """Raise an `InputError` for a study's data, unless the options say where the values are."""
    if options.item_columns or options.value is not None or not (study := _study(evidence)):
        return
    table = evidence.table
    what, section, key = _STUDIES[study.kind]
    names = [table.label(column) for column in study.columns]
    is_long = study.kind != "partworths" and evidence.headed("item")
    option = ("value", names[0]) if is_long else ("item_columns", ["NAME"])
    raise InputError(
        f"{table.where} seems to hold {what}: see {quoted(names, 4)}. That is not the most that "
        f'each person would pay. In a scenario, give it as {key} = "FILE" under '
        f"[market.{section}], in place of valuations. If it does hold valuations, "
        f"{options.to_set(*option)}."
    )


def _study(evidence: Evidence) -> _Study | None:
    header, about = evidence.table.header, evidence.about
    levels, items = about("bid level"), evidence.headed("item")
    stated = {*about("willingness to pay"), *evidence.headed("value")}
    if stated - {*about("posted price"), *(() if items else levels)}:
        return None
    prices = list(dict.fromkeys([*about("posted price", "price"), *evidence.headed("price")]))
    answers = [column for column in about("answer") if evidence.is_yes_no(column)]
    if prices and answers and (tasks := about("task", "occasion")):
        is_survey = about("task") or not any(map(evidence.has_names, header.keys() - {min(header)}))
        if evidence.has_repeats(tasks[0]):
            return _Study(
                "choices" if is_survey else "purchases", [prices[0], answers[0], tasks[0]]
            )
    if (prices or levels) and answers:
        return _Study("offers", [(prices or levels)[0], answers[0]])
    for column in (*prices, *about("utility")):
        if 2 * np.count_nonzero((found := evidence.numbers(column)) < 0) > len(found):
            return _Study("partworths", [column])
    for column in about("answer") if len(prices) > 1 else ():
        taken = set(map(plain_words, evidence.sample(column).unique().to_pylist()))
        if taken & {plain_words(header[c]).replace("price", "").strip() for c in prices}:
            return _Study("choices" if about("task") else "purchases", [*prices[:2], column])
    if (posted := about("posted price")) and items and evidence.headed("consumer"):
        return _Study("purchases", posted)
    asked = [column for column, name in header.items() if _AT_A_PRICE.search(name)]
    if len(asked) > 1 and all(map(evidence.is_yes_no, asked)):
        return _Study("offers", asked)
    return None
