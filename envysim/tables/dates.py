"""A column of dates as people write them, or of numbered periods."""

import re
from typing import Any, NamedTuple

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from envysim.errors import InputError
from envysim.tables.columns import encoded, matches
from envysim.tables.table import Table
from envysim.tables.words import shown, word_key

__all__ = ["Dates", "read_dates"]

_TIME = r"(?i)[T ,]+\d{1,2}:\d\d.*$"
_NUMBERED = re.compile(r"(?i)(?:w|wk|week|m|month|p|period|day)? ?(\d{1,8})(?:\.0+)?")
_ISO_WEEK = re.compile(r"(?i)(\d{4})[-/ ]?w(?:k|eek)? ?(\d\d?)")
_YEAR_FIRST = re.compile(r"(\d{4})[-/.m](\d\d?)(?:[-/.](\d\d?))?", re.IGNORECASE)
_YEAR_LAST = re.compile(r"(?:(\d\d?)[-/. ]+)?(\d\d?)[-/. ]+(\d{4}|(?<=\d[-/.])\d\d)")
_SERIALS = (20_000, 80_000)  # a spreadsheet's numbers for the years 1954 to 2119
_SERIAL_ZERO = np.datetime64("1899-12-30")
_YEARS = np.array(["1900", "2200"], dtype="datetime64[D]")


class Dates(NamedTuple):
    """The different dates, as days or as whole numbers, and each row's position among them."""

    values: NDArray[Any]
    code: NDArray[np.int32]


def read_dates(table: Table, column: int, order: str | None, year: int | None = None) -> Dates:
    """A column's dates. `order` is "dmy" or "mdy"; `year` is a column that holds their years."""
    cells, is_weekly = table.cells(column), "week" in word_key(table.header[column])
    if matches(cells[:1000], _TIME).any():
        cells = pc.replace_substring_regex(cells, _TIME, "")
    if year is not None:
        cells = pc.binary_join_element_wise(table.cells(year), cells, "-W" if is_weekly else "-")
    names, code = encoded(cells)
    texts = names.to_pylist()
    numbered = [_NUMBERED.fullmatch(text) for text in texts]
    if all(numbered):
        numbers = np.array([int(found[1]) for found in numbered if found])
        if _SERIALS[0] < numbers.min() and numbers.max() < _SERIALS[1]:
            return Dates(_SERIAL_ZERO + numbers, code)
        if numbers.min() < 190_000:
            return Dates(numbers, code)
        form = r"\1-W\2" if is_weekly and numbers.max() < 10**6 else r"\1-\2-\3"
        texts = [re.sub(r"(\d{4})(\d\d)(\d*)", form, str(n)).rstrip("-") for n in numbers]
    readings = {way: _days(texts, way) for way in ([order] if order else ["dmy", "mdy"])}
    valid = {way: days for way, days in readings.items() if not np.isnat(days).any()}
    if not valid:
        unread = min((np.isnat(days) for days in readings.values()), key=np.count_nonzero)
        row = int(np.argmax(unread[code]))
        skip = table.options.to_set("skip_rows", [int(table.rows[row])])
        raise InputError(
            f"{table.place(row, column)}: {shown(texts[code[row]])} is not a date like the others. "
            f"Write it as 2024-03-31, or {skip}."
        )
    if len(valid) == 2 and (differ := valid["dmy"] != valid["mdy"]).any():
        # Periods follow each other, so the reading without long gaps is the right one.
        gaps = {way: np.diff(np.unique(days)).astype(int) for way, days in valid.items()}
        even = [way for way, gap in gaps.items() if len(gap) > 2 and gap.max() <= 2 * gap.min()]
        if len(even) != 1:
            ways = " or ".join(table.options.to_set("dates", way) for way in valid)
            raise InputError(
                f"{table.place(int(np.argmax(differ[code])), column)}: "
                f"{shown(texts[int(np.argmax(differ))])} may have the day or the month first. "
                f"To say which, {ways}."
            )
        first = "day" if even[0] == "dmy" else "month"
        table.notes.append(
            f"Read the dates with the {first} first: only so are they evenly spaced."
        )
        return Dates(valid[even[0]], code)
    return Dates(next(iter(valid.values())), code)


def _days(texts: list[str], order: str) -> NDArray[np.datetime64]:
    """Each text's day, or NaT."""
    import pandas as pd

    def as_iso(text: str) -> str:
        if found := _ISO_WEEK.fullmatch(text):
            fourth = pd.Timestamp(int(found[1]), 1, 4)  # always in the first week
            return f"{fourth + pd.Timedelta(weeks=int(found[2]) - 1, days=-fourth.weekday()):%F}"
        if found := _YEAR_FIRST.fullmatch(text):
            year, month, day = found.groups("1")
        elif found := _YEAR_LAST.fullmatch(text):
            day, month, year = found.groups("1")
            day, month = (month, day) if order == "mdy" and found[1] else (day, month)
            year = year if len(year) == 4 else f"{19 if year > '68' else 20}{year}"
        else:  # with the month in words; without a year it comes out too early, and is refused
            worded = re.sub(r"^([^\W\d]{3,})[- ](\d\d)$", r"\1 20\2", text)
            read = re.search(r"[^\W\d]{3}", text) and pd.to_datetime(
                worded, format="mixed", dayfirst=True, errors="coerce"
            )
            return f"{read:%F}" if isinstance(read, pd.Timestamp) else ""
        return f"{year}-{int(month):02}-{int(day):02}"

    parsed = pd.to_datetime(list(map(as_iso, texts)), format="%Y-%m-%d", errors="coerce")
    days = parsed.to_numpy().astype("datetime64[D]")
    return np.where((_YEARS[0] <= days) & (days < _YEARS[1]), days, np.datetime64("NaT"))
