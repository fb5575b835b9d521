"""A column of dates as people write them, or of numbered periods."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from envysim.errors import InputError
from envysim.tables.columns import encoded, matches
from envysim.tables.table import Table
from envysim.tables.words import shown

__all__ = ["Dates", "is_dated", "read_dates"]

_TIME = r"(?i)(^|[T ,]+)\d{1,2}:\d\d.*$"
_WEEK = "(?:week|wk|kw|cw|w)"
# What stands round a date: a weekday, "w/c", or the last day of a range.
_DRESS = re.compile(
    r"(?i)^((mon|tue|wed|thu|fri|sat|sun)[a-z]*|w/?[ceb]|week (of|[a-z]+ing))[.,:]? +"
    r"|(?<=\d{4}) (-|–|to) .*\d{4}.*|(?<=\d[-/.]\d\d) (-|–|to) .*|[日月]$"
)
_NUMBERED = re.compile(rf"(?i)(?:{_WEEK}|m|month|p|period|day)? ?(\d{{1,8}})(?:\.0+)?")
_YEAR_WEEK = re.compile(
    rf"(?i)(?P<year>\d{{4}})[-/. ]*(?P<mark>{_WEEK})?[. ]*(?P<week>\d\d?)"
    rf"|(?P<mark2>{_WEEK})?[. ]*(?P<week2>\d\d?)[-/., ]+(?P<year2>\d{{4}})"
)
_YEAR_FIRST = re.compile(r"(?i)(\d{4})(?:[-/.m年]|(?=\d{2}$|\d{4}$))(\d\d?)(?:[-/.月]?(\d\d?))?")
_YEAR_LAST = re.compile(r"(?:(\d\d?)[-/. ]+)?(\d\d?)[-/. ]+(\d{4}|(?<=\d[-/.])\d\d)")
_SERIALS = (20_000, 80_000)  # a spreadsheet's numbers for the years 1954 to 2119
_SERIAL_ZERO = np.datetime64("1899-12-30")
_YEARS = np.array(["1900", "2200"], dtype="datetime64[D]")
_MOST_SHORT_YEARS = 10  # over which uneven dates may spread, if their years have two digits


class Dates(NamedTuple):
    """The different dates, as days or as whole numbers, and each row's position among them."""

    values: NDArray[Any]
    code: NDArray[np.int32]


def is_dated(table: Table, column: int) -> bool:
    """Whether a column's first cells state their year, and are no mere numbers or times of day."""
    cells = pc.replace_substring_regex(table.cells(column)[:9], _TIME, "")
    return bool(matches(cells, r"\d\D+\d|\d{5}|\D\d{4}|\pL{3}[- ']+\d\d$").any())


def read_dates(table: Table, columns: Sequence[int], order: str | None, is_weekly: bool) -> Dates:
    """The dates in one column, or in those of their parts from the year down.

    `order` is "dmy" or "mdy". If `is_weekly`, the number beside a year is a week's.
    """
    cells, column = table.cells(columns[-1]), columns[-1]
    if matches(cells[:1000], _TIME).any():
        cells = pc.replace_substring_regex(cells, _TIME, "")
    if len(columns) > 1:
        cells = pc.binary_join_element_wise(*map(table.cells, columns[:-1]), cells, "-")
    names, code = encoded(cells)
    texts = [_DRESS.sub("", text) for text in names.to_pylist()]

    def fault(wrong: NDArray[np.bool_], cause: str, remedy: str = "") -> InputError:
        row = int(np.argmax(wrong[code]))
        text = shown(names[code[row]].as_py())
        remedy = remedy or f"Write it as 2024-03-31, or {table.skip(row)}."
        return InputError(f"{table.place(row, column)}: {text} {cause}. {remedy}")

    numbered = [_NUMBERED.fullmatch(text) for text in texts]
    if "" in texts:
        raise fault(np.array(texts) == "", "gives no date")
    if all(numbered):
        numbers = np.array([int(found[1]) for found in numbered if found])
        if _SERIALS[0] < numbers.min() and numbers.max() < _SERIALS[1]:
            return Dates(_SERIAL_ZERO + numbers, code)
        if numbers.min() < 190_000:
            return Dates(numbers, code)
        texts = list(map(str, numbers))
    ways = [order] if order else ["dmy", "mdy"]
    readings = [_days(texts, way, is_weekly) for way in ways]
    if not (valid := [days for days in readings if not np.isnat(days).any()]):
        unread = min(map(np.isnat, readings), key=np.count_nonzero)
        if 2 * sum(map(bool, numbered)) > len(numbered) and unread.all():
            unread = np.array([not found for found in numbered]) | all(numbered)
        raise fault(unread, "is not a date" + " like the others" * (not unread.all()))
    if (differ := valid[0] != valid[-1]).any():
        options = " or ".join(table.options.to_set("dates", way) for way in ways)
        raise fault(differ, "may have the day or the month first", f"To say which, {options}.")
    gaps = np.diff(np.unique(valid[0])).astype(int)
    is_scattered = gaps.sum() > 365 * _MOST_SHORT_YEARS and gaps.max() > 2 * gaps.min()
    if is_scattered and not (has_year := matches(names, r"\d{4}")).any():
        raise fault(~has_year, "does not show which year it is", "Write dates as 2024-03-31.")
    return Dates(valid[0], code)


def _days(texts: list[str], order: str, is_weekly: bool) -> NDArray[np.datetime64]:
    """Each text's day, or NaT."""
    import pandas as pd

    def as_iso(text: str) -> str:
        found = _YEAR_WEEK.fullmatch(text)
        if found and (is_weekly or found["mark"] or found["mark2"]):
            week = int(found["week"] or found["week2"])
            fourth = np.datetime64(f"{found['year'] or found['year2']}-01-04")  # is in week 1
            monday = np.busday_offset(fourth, week - 1, "backward", weekmask="Mon")
            return str(monday) if week <= 53 else ""
        if found := _YEAR_FIRST.fullmatch(text):
            year, month, day = found.groups("1")
        elif found := _YEAR_LAST.fullmatch(text):
            day, month, year = found.groups("1")
            day, month = (month, day) if order == "mdy" and found[1] else (day, month)
            year = year if len(year) == 4 else f"{19 if year > '68' else 20}{year}"
        else:  # with the month in words; without a year it comes out too early, and is refused
            worded = re.sub(r"^([^\W\d]{3,})[- ']+(\d\d)$", r"\1 20\2", text)
            read = re.search(r"[^\W\d]{3}", text) and pd.to_datetime(
                worded, format="mixed", dayfirst=order == "dmy", errors="coerce"
            )
            return read.date().isoformat() if isinstance(read, pd.Timestamp) else ""
        return f"{year}-{int(month):02}-{int(day):02}"

    parsed = pd.to_datetime(list(map(as_iso, texts)), format="%Y-%m-%d", errors="coerce")
    days = parsed.to_numpy().astype("datetime64[D]")
    return np.where((_YEARS[0] <= days) & (days < _YEARS[1]), days, np.datetime64("NaT", "D"))
