"""Numbers as people write them. One table has one decimal mark and one currency."""

from __future__ import annotations

import re
from collections.abc import Callable
from decimal import Decimal
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from envysim import size_limits
from envysim.errors import InputError
from envysim.tables.columns import Flags, encoded, filtered, flags, floats, matches, texts, to_arrow
from envysim.tables.options import Options
from envysim.tables.words import counted, shown
from envysim.wording import currency_notice

__all__ = [
    "CURRENCY",
    "NO_RESULT",
    "UNCALCULATED",
    "Numbers",
    "are_missing",
    "are_numbers",
    "currency_in",
    "is_missing",
    "is_unit",
    "looks_numeric",
    "out_of_range",
    "parse",
    "range_fault",
    "rough_values",
]

_MISSING = ["", *"na n/a n.a. #n/a <na> nan null none nil . - -- – — −".split()]  # noqa: SIM905
CURRENCY = (
    r"(?:[A-Z]{0,2}[$£¥€₹₩₽₺₪₫₱₴฿₦]|[円元원]|(?i:usd|eur|euros?|dollars?|gbp|chf|jpy|cny|rmb|cad|aud|nzd|inr"
    r"|sek|nok|dkk|pln|czk|huf|brl|mxn|zar|krw|sgd|hkd|kr\.?|zł|kč|fr\.|rs\.?))"
)
UNCALCULATED = "#UNCALCULATED"
NO_RESULT = (
    "a formula has no result yet. Open the workbook in a spreadsheet, recalculate it and save it."
)
_GAP = "[ \u00a0\u202f\u2009'’]"
_EXPONENT = r"(?:[eE][-+]?[0-9]+)?"
_LONGEST_NUMBER = 100
_TRIED_FIRST = 100
_FLOAT_DIGITS = 15
_EXACT_BELOW = 1e9  # with six decimals, larger amounts have more digits than a float keeps


def _pattern(decimal: str, thousands: str) -> str:
    whole = (
        rf"[0-9]+|[1-9][0-9]{{0,2}}(?:(?:{thousands}[0-9]{{3}})+|(?:{_GAP}[0-9]{{3}})+)"
        rf"|[1-9][0-9]?(?:,[0-9]{{2}})+{thousands}[0-9]{{3}}"  # lakhs
    )
    if decimal == ",":
        whole = whole.rpartition("|")[0]
    return rf"^[-+]?(?:(?:{whole})(?:{decimal}[0-9]*)?|{decimal}[0-9]+){_EXPONENT}$"


_STYLES = {".": _pattern(r"\.", ","), ",": _pattern(",", r"\.")}
_MARK_NAMES = {".": "point", ",": "comma"}
_ROUGHLY = re.compile(
    rf"[-+−]?\s*{CURRENCY}?\s*[-+]?[.,]?\d(?:[\d.,]|{_GAP})*{_EXPONENT}\s*{CURRENCY}?"
)
_UNIT = re.compile(rf"(?:in )?{CURRENCY}(?: ?(?:/|per ).*)?|[(\[]\D*[)\]]")


class Numbers(NamedTuple):
    """Amounts, NaN where none is given. `exact` has those too long for a float."""

    values: NDArray[np.float64]
    exact: dict[int, Decimal]
    notes: list[str]

    def at(self, cell: int) -> float | Decimal | None:
        """One amount, or None."""
        value = float(self.values[cell])
        return None if np.isnan(value) else self.exact.get(cell, value)


def looks_numeric(cell: str) -> bool:
    """Whether a cell is roughly a number: enough to tell data from headers."""
    return len(cell) < _LONGEST_NUMBER and bool(_ROUGHLY.fullmatch(cell.strip()))


def is_missing(cell: str) -> bool:
    """Whether a cell says that there is no value."""
    return cell.lower() in _MISSING


def is_unit(cell: str) -> bool:
    """Whether a cell states a unit, such as "EUR" or "(hours)"."""
    return bool(_UNIT.fullmatch(cell))


def are_missing(cells: pa.Array) -> Flags:
    """Which cells say that there is no value."""
    return flags(pc.is_in(pc.utf8_lower(cells), texts(_MISSING)))


def are_numbers(cells: pa.Array) -> Flags:
    """Which cells are numbers with either decimal mark."""
    return matches(_bare(cells), "|".join(_STYLES.values()))


def rough_values(cells: pa.Array) -> NDArray[np.float64]:
    """The numbers among some cells, well enough to tell their sign and size."""
    bare = _bare(cells)
    bare = filtered(bare, matches(bare, "|".join(_STYLES.values())))
    bare = pc.replace_substring_regex(bare, rf"{_GAP}|^\+", "")
    is_point = to_arrow(matches(bare, _STYLES["."]))
    with_comma = pc.replace_substring(pc.replace_substring(bare, ".", ""), ",", ".")
    return floats(pc.if_else(is_point, pc.replace_substring(bare, ",", ""), with_comma))


def currency_in(text: str) -> str:
    """The currency that a text names, in one spelling; or nothing."""
    found = re.search(rf"(?<![^\W\d]){CURRENCY}(?![^\W\d])", text)
    return _currency_of(found[0]) if found else ""


def parse(
    cells: pa.Array,
    stored: Flags | None,
    place: Callable[[int], str],
    options: Options,
    expects_point: bool,
    remedy: Callable[[int], str],
) -> Numbers:
    """Read cells, none of them empty. `place` and `remedy` word the error about one of them."""
    values, notes = _plain(cells, stored, options.decimal, expects_point), list[str]()
    digits, code = cells, None
    if values is None:
        written = _Written(cells, stored, place, options, remedy)
        digits, code, notes = written.as_plain(expects_point)
        values = floats(digits)[code]
    large = np.flatnonzero(values >= _EXACT_BELOW)
    written_out = digits.take(large if code is None else code[large]) if len(large) else digits[:0]
    pairs = zip(large.tolist(), written_out.to_pylist(), strict=True)
    exact = {cell: Decimal(text) for cell, text in pairs if len(text) > _FLOAT_DIGITS + 1}
    return Numbers(values, exact, notes)


def _plain(
    cells: pa.Array, stored: Flags | None, decimal: str | None, expects_point: bool
) -> NDArray[np.float64] | None:
    """The values, if every cell is a number as a program writes it and can mean nothing else."""
    try:
        floats(cells[:_TRIED_FIRST])  # Arrow goes on to the end after a failure
        values = floats(cells)
    except pa.ArrowInvalid:
        return None
    if decimal == "." or (decimal is None and expects_point):
        return values
    typed = cells if stored is None else cells.filter(~stored)
    return None if pc.any(pc.match_substring(typed, ".")).as_py() else values


class _Written:
    """Cells that need a closer look. Each different text is looked at once."""

    def __init__(
        self,
        cells: pa.Array,
        stored: Flags | None,
        place: Callable[[int], str],
        options: Options,
        remedy: Callable[[int], str],
    ) -> None:
        self.cells, self.place, self.options, self.remedy = cells, place, options, remedy
        self.texts, self.code = encoded(cells)
        self.bare = _bare(self.texts)
        self.missing = are_missing(self.bare) & ~matches(self.texts, f"^{CURRENCY}$")
        self.fits = {mark: matches(self.bare, style) for mark, style in _STYLES.items()}
        self.typed = np.ones(len(cells), dtype=bool)
        if stored is not None:
            self.is_plain = self.fits["."] & ~matches(self.bare, f",|{_GAP}")
            self.typed = ~(stored & self.is_plain[self.code])

    def as_plain(self, expects_point: bool) -> tuple[pa.Array, NDArray[np.int32], list[str]]:
        """Texts with a decimal point, or null; each cell's position among them; and notes."""
        if (cell := self._first(~(self.missing | self.fits["."] | self.fits[","]))) is not None:
            raise InputError(f"{self.place(cell)}: {self._fault(cell)}")
        notes = self._currency_notes() + self._missing_notes()
        mark = self.options.decimal or self._decimal_mark(expects_point)
        other = "," if mark == "." else "."
        if (cell := self._first(~(self.missing | self.fits[mark]))) is not None:
            raise InputError(
                f"{self.place(cell)}: {self._shown(cell)} is not a number with a decimal "
                f"{_MARK_NAMES[mark]}. Correct it, or {self.options.to_set('decimal', other)}."
            )
        digits = pc.replace_substring_regex(self.bare, rf"[{other}]|{_GAP}|^\+", "")
        digits = pc.if_else(
            to_arrow(self.missing),
            pa.nulls(1, digits.type)[0],
            pc.replace_substring(digits, ",", "."),
        )
        telling = [matches(self.bare, f"[{other}]"), matches(self.bare, f",|{_GAP}")]
        for cell in [cell for cell in map(self._first, telling) if cell is not None][:1]:
            notes.append(
                f"Read numbers with a decimal {_MARK_NAMES[mark]}: {self._shown(cell)} is "
                f"{digits[self.code[cell]].as_py()}."
            )
        if self.typed.all():
            return digits, self.code, notes
        as_stored = pc.if_else(self.is_plain, self.bare, None)
        return pa.concat_arrays([digits, as_stored]), self.code + len(digits) * ~self.typed, notes

    def _decimal_mark(self, expects_point: bool) -> str:
        point = self._first(self.fits["."] & ~self.fits[","])
        comma = self._first(self.fits[","] & ~self.fits["."])
        if point is not None and comma is not None:
            early, late = sorted((point, comma))
            raise InputError(
                f"{self.place(late)}: {self._shown(late)} and the earlier {self._shown(early)} "
                "have different decimal marks. Write all numbers one way."
            )
        if point is not None or comma is not None:
            return "." if comma is None else ","
        doubtful = matches(self.bare, "," if expects_point else "[.,]") & ~self.missing
        if (cell := self._first(doubtful)) is not None:
            text = self.bare[self.code[cell]].as_py()
            mark, other = ",." if "," in text else ".,"
            raise InputError(
                f"{self.place(cell)}: {self._shown(cell)} is ambiguous, since no other cell shows "
                f"the decimal mark. For {text.replace(mark, '')}, "
                f"{self.options.to_set('decimal', other)}; for {text.replace(mark, '.')} with "
                f"three decimals, {self.options.to_set('decimal', mark)}."
            )
        return "."

    def _currency_notes(self) -> list[str]:
        found = pc.extract_regex(self.texts, f"(?P<sign>{CURRENCY})")
        signs = pc.struct_field(found, "sign")
        by_currency = {_currency_of(sign): sign for sign in signs.unique().drop_null().to_pylist()}
        if len(by_currency) > 1:
            first, second, *_ = by_currency.values()
            cell = self._first(flags(pc.equal(signs, second).fill_null(False))) or 0
            raise InputError(
                f"{self.place(cell)}: {self._shown(cell)} is in another currency than the {first} "
                "of earlier cells. Convert all amounts to one currency."
            )
        return list(map(currency_notice, by_currency.values()))

    def _missing_notes(self) -> list[str]:
        words = filtered(self.texts, self.missing).to_pylist()
        cells = counted(int(self.missing[self.code].sum()), "cell")
        return (
            [f"Read {' and '.join(map(shown, words[:4]))} as empty, in {cells}."] if words else []
        )

    def _first(self, among_texts: Flags) -> int | None:
        hits = among_texts[self.code] & self.typed if among_texts.any() else among_texts
        return int(hits.argmax()) if hits.any() else None

    def _shown(self, cell: int) -> str:
        return shown(self.cells[cell].as_py())

    def _fault(self, cell: int) -> str:
        text = self.cells[cell].as_py()
        if re.fullmatch(r"[-+]?(inf(inity)?|∞)", text, re.IGNORECASE):
            return range_fault(text, np.inf)
        if text == UNCALCULATED:
            return NO_RESULT
        if re.fullmatch(r"#[A-Z/0]+[!?]?|#+", text):
            return f"{shown(text)} is a spreadsheet error, not a number. Mend or clear the cell."
        if re.fullmatch(r"\d{4}-\d\d-\d\d.*", text):
            return f"{shown(text)} is a date, not a number. {self.remedy(cell)}"
        return f"{shown(text)} is not a number. {self.remedy(cell)}"


def _bare(cells: pa.Array) -> pa.Array:
    """Cells without their currency and other dress."""
    if not matches(cells, r"[^0-9.,]").any():
        return cells
    is_wide = matches(cells, "[０-９]") & ~matches(cells, r"\p{No}")
    cells = pc.if_else(is_wide, pc.utf8_normalize(cells, "NFKC"), cells) if is_wide.any() else cells
    for pattern, replacement in (
        (r"\p{Cf}|^'", ""),
        (r"^\((.*[0-9].*)\)$", r"-\1"),  # accountants' negatives
        (r"^−", "-"),
        (rf"^(-?){CURRENCY}[\s\p{{Zs}}]*|[\s\p{{Zs}}]*{CURRENCY}$", r"\1"),
        (r"([0-9])[.,][-–]$", r"\1"),  # 12,- is a round amount
    ):
        cells = pc.replace_substring_regex(cells, pattern, replacement)
    return cells


def _currency_of(sign: str) -> str:
    key = sign.casefold().rstrip(".")
    same = {"usd": "$", "us$": "$", "dollar": "$", "eur": "€", "euro": "€", "gbp": "£", "fr": "chf"}
    return same.get(key.removesuffix("s"), key)


def out_of_range(values: NDArray[np.float64], signed: bool) -> list[int]:
    """The first value that is no valid amount, if there is one."""
    lowest = -size_limits.AMOUNT if signed else 0
    return np.flatnonzero((values < lowest) | (values > size_limits.AMOUNT))[:1].tolist()


def range_fault(text: str, value: float) -> str:
    """Why a cell is no valid amount, and what to do."""
    if -size_limits.AMOUNT <= value < 0:
        return f"{shown(text)} is negative. Give 0 or more, or leave the cell empty."
    if np.isinf(value):
        return f"{shown(text)} is not a finite number. Give an amount, or leave the cell empty."
    return (
        f"{shown(text)} is more than the {size_limits.AMOUNT:,} that envysim accepts. State "
        "amounts in a larger unit, such as thousands."
    )
