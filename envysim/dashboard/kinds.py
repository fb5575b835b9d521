"""How typed text becomes a scenario's value, and back. Text that cannot is kept as it is."""

import csv
import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from functools import partial
from typing import Any

import tomli_w

from envysim.config.keys import Declaration
from envysim.config.overrides import parse_settings
from envysim.errors import InputError
from envysim.tables import numbers
from envysim.tables.columns import texts
from envysim.tables.options import Options

__all__ = [
    "BUTTON",
    "CHANGE",
    "CHECK",
    "COUNT",
    "DISCOUNT",
    "EMPTY",
    "LEVELS",
    "LONG_TEXT",
    "MONEY",
    "NAME_OR_AMOUNTS",
    "NUMBER",
    "NUMBERS",
    "NUMBER_OR_NAME",
    "SHARE",
    "SIGNED",
    "TEXT",
    "VALUE",
    "Kind",
    "by_name",
    "choice",
    "declared",
    "names",
    "percent",
]

EMPTY = "this is still empty. Fill it in."

_MARKS = {".": "point", ",": "comma", ";": "semicolon", "|": "bar"}


@dataclass(frozen=True)
class Kind:
    """A type of cell.

    Attributes:
        control: What the page draws: "text", "number", "long", "choice", "check" or "button".
        options: What a choice offers, or what can be added to a list of names.
        unset: What is shown while the scenario holds nothing.
        fault: What is wrong with a value, in the control's own unit; empty if nothing is.
    """

    control: str
    read: Callable[[str], Any] = str
    write: Callable[[Any], str] = str
    options: list[str] = field(default_factory=list)
    unset: str = ""
    fault: Callable[[Any], str] = lambda value: ""

    def value(self, text: str) -> Any:
        """What the scenario holds for a text. An empty cell holds nothing."""
        return self.read(text.strip()) if text.strip() else None

    def text(self, value: Any) -> str:
        """What the cell shows for a value."""
        return self.unset if value is None else self.write(value)


def _why_no_number(text: str) -> str:
    """What is wrong with a text that was kept as it is, and what to type."""
    if re.fullmatch(r"\D*\d{1,3},\d{3}\D*", text):
        whole, decimal = text.replace(",", ""), text.replace(",", ".")
        return f"{text} could be {whole} or {decimal}. Type the one that you mean."
    return f"{text!r} is not a number. Type one such as 12.5."


def _fault(value: Any, shift: int = 0, below: float = math.inf, whole: bool = False) -> str:
    if isinstance(value, str):
        return _why_no_number(value)
    if not isinstance(value, int | float):
        return ""
    typed = _digits(value, shift) + "%" * bool(shift)
    if value < 0:
        return f"{typed} is below 0. Type 0 or more."
    if value * 10**shift >= below:
        return f"{typed} is too much. Type less than {below:g}."
    return f"{typed} is not a whole number. Round it." if whole and value % 1 else ""


def _first_fault(values: Any) -> str:
    return next(filter(None, map(_fault, values if isinstance(values, list) else [values])), "")


def _number(text: str, shift: int = 0) -> Any:
    """A number by the rules for tables: "12,5" is 12.5, and "1,250" is not guessed."""
    try:
        found = numbers.parse(texts([text]), None, str, Options(), True, str).at(0)
    except InputError:
        return text
    if found is None or not (exact := Decimal(str(found)).scaleb(shift)).is_finite():
        return text
    return int(exact) if exact == exact.to_integral() and abs(exact) < 2**63 else float(exact)


def _digits(value: Any, shift: int = 0) -> str:
    if isinstance(value, bool) or not isinstance(value, int | float | Decimal):
        return value if isinstance(value, str) else _toml(value)
    return f"{Decimal(str(value)).scaleb(shift).normalize():f}"


def _money(value: Any) -> str:
    digits = _digits(value)
    has_cents = type(value) in (int, float) and (value % 1 or 0 < abs(value) < 100)
    return f"{value:.2f}" if has_cents and len(digits.partition(".")[2]) < 2 else digits


def _list_of_numbers(text: str) -> list[Any]:
    """Numbers apart by spaces or semicolons, or by commas that cannot be decimal marks."""
    commas_separate = "." in text or re.search(r",\d+,\d", text)
    separators = r"[;\s,]+" if commas_separate else r"[;\s]+|,(?!\d)"
    return [_number(part) for part in re.split(separators, text) if part]


def _joined(value: Any, write: Callable[[Any], str], separator: str) -> str:
    return separator.join(map(write, value)) if isinstance(value, list) else write(value)


def _list_of_names(text: str) -> list[str]:
    cells = next(csv.reader([text.replace("\n", " ")], skipinitialspace=True))
    return [cell.strip() for cell in cells if cell.strip()]


def _name(name: Any) -> str:
    text = str(name)
    return '"{}"'.format(text.replace('"', '""')) if "," in text or '"' in text else text


def _toml(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    if isinstance(value, dict):
        return f"{{{', '.join(f'{_toml(key)} = {_toml(value[key])}' for key in value)}}}"
    return tomli_w.dumps({"v": value}).removeprefix("v = ").strip()


def _setting(text: str) -> Any:
    return parse_settings([f"value={text}"])["value"]


def _as_setting(value: Any) -> str:
    is_plain = isinstance(value, str) and re.fullmatch(r"\w[\w .-]*", value)
    return value if is_plain and _setting(value) == value else _toml(value)


def names(offered: list[str]) -> Kind:
    """Names apart by commas; one that has a comma stands in quotes."""
    options = list(map(_name, offered))
    return Kind("long", _list_of_names, lambda value: _joined(value, _name, ", "), options)


def choice(values: Mapping[str, Any]) -> Kind:
    """One of some values, by their labels. The label of None is shown while nothing is set."""

    def label(value: Any) -> str:
        found = [name for name in values if values[name] == value]
        return found[0] if found else _as_setting(value)

    def read(text: str) -> Any:
        return values[text] if text in values else _setting(text)

    unset = label(None) if None in values.values() else ""
    return Kind("choice", read, label, list(values), unset)


def percent(below: float = math.inf) -> Kind:
    """A share, typed as a percentage."""
    return Kind(
        "number",
        lambda text: _number(text.rstrip(" %") or text, -2),
        partial(_digits, shift=2),
        fault=partial(_fault, shift=2, below=below),
    )


def declared(key: Declaration, offered: Sequence[str] = ()) -> Kind:
    """The cell for a key's simplest forms. A list of names is `offered` some to add."""
    plain = {form for form in key.forms if form in (bool, int, float, str)}
    listed = key.element.forms if key.element else []
    if key.element and key.element.element:  # pairs, which a scenario gives as a table
        return by_name(TEXT)
    if key.entry and not (plain or listed):
        return by_name(declared(key.entry))
    if str in listed:
        return names(list(offered))
    if listed:
        return NUMBERS if key.unit == "money" else _SERIES if plain else LEVELS
    if key.words and not plain:
        return _words(key)
    if plain == {bool}:
        return CHECK
    if key.words or bool in plain or not plain:
        return VALUE
    if str in plain:
        return NUMBER_OR_NAME if float in plain else TEXT
    if key.unit == "share":
        return percent(100 * (key.bound("lt") or math.inf))
    if key.bound("ge") is None and key.bound("gt") is None:
        return SIGNED
    return MONEY if key.unit == "money" else COUNT if key.is_whole else NUMBER


def by_name(each: Kind) -> Kind:
    """One value; or one for each of some names, as in "Mon = 300; Sat = 700"."""

    def read(text: str) -> Any:
        pairs = [entry.rpartition("=") for entry in text.strip("; ").split(";")]
        if not all(name.strip() for name, _, _ in pairs):
            return each.read(text)
        return {name.strip(): each.read(value.strip() or "?") for name, _, value in pairs}

    def write(value: Any) -> str:
        if not isinstance(value, dict):
            return each.write(value)
        return "; ".join(f"{name} = {each.write(entry)}" for name, entry in value.items())

    def fault(value: Any) -> str:
        values = value.values() if isinstance(value, dict) else [value]
        return next(filter(None, map(each.fault, values)), "")

    return Kind("long", read, write, fault=fault)


def _words(key: Declaration) -> Kind:
    """The values that a key lists. Its default is shown while it is not set."""
    words = {_MARKS.get(word, word.replace("-", " ")): word for word in key.words if word.strip()}
    usual = next((label for label in words if words[label] == key.default), key.hint or "not set")
    return choice({usual: None} | {label: words[label] for label in words if label != usual})


def _series(text: str) -> Any:
    numbers = _list_of_numbers(text)
    return numbers[0] if len(numbers) == 1 else numbers


def _change(text: str) -> Any:
    """A new amount, or a rise or a cut such as -10%."""
    found = re.fullmatch(r"([-+−]?)\s*(.+?)\s*%", text)
    if found and not isinstance(size := _number(found[2]), str):
        return f"{found[1].replace('−', '-')}{_digits(size)}%"
    return _number(text)


def _change_fault(value: Any) -> str:
    if isinstance(value, str) and re.fullmatch(r"[-+]?[\d.]+%", value):
        return "" if value[0] in "+-" else f"type +{value} for a rise, or -{value} for a cut."
    return _fault(value)


def _name_or_amounts(text: str) -> Any:
    """A name, or amounts by name, as in "low = 5; high = 9"."""
    entries = re.split(r";|,(?=[^,;=]*[^\W\d][^,;=]*=)", text.strip("{}; "))
    pairs = [entry.rpartition("=") for entry in entries]
    if not all(name.strip() for name, _, _ in pairs):
        return text
    return {name.strip(' "'): _number(amount.strip() or "?") for name, _, amount in pairs}


def _as_name_or_amounts(value: Any) -> str:
    if not isinstance(value, dict):
        return _digits(value)
    return "; ".join(f"{name} = {_digits(amount)}" for name, amount in value.items())


def _discount(text: str) -> Any:
    """One percentage, several to choose from, or the most, as in "up to 30"."""
    if (most := text.casefold().removeprefix("up to")) != text.casefold():
        return {"max": SHARE.value(most) or 0}
    shares = [SHARE.value(str(each)) for each in NUMBERS.value(text.replace("%", " ")) or [text]]
    return shares[0] if len(shares) == 1 else {"allowed": shares}


def _as_discount(value: Any) -> str:
    if not isinstance(value, dict):
        return SHARE.text(value)
    if isinstance(value.get("allowed"), list):
        return "; ".join(map(SHARE.text, value["allowed"]))
    return f"up to {SHARE.text(value['max'])}" if "max" in value else ""


def _discount_fault(value: Any) -> str:
    shares = value.get("allowed", value.get("max")) if isinstance(value, dict) else value
    if shares is None:
        return EMPTY
    return next(
        filter(None, map(SHARE.fault, shares if isinstance(shares, list) else [shares])), ""
    )


TEXT, LONG_TEXT = Kind("text"), Kind("long")
CHANGE = Kind("text", _change, _money, fault=_change_fault)
NAME_OR_AMOUNTS = Kind("long", _name_or_amounts, _as_name_or_amounts)
NUMBER_OR_NAME = Kind("text", _number, _digits)
VALUE = Kind("text", _setting, _as_setting)
NUMBER = Kind("number", _number, _digits, fault=_fault)
COUNT = Kind("number", _number, _digits, fault=partial(_fault, whole=True))
MONEY = Kind("number", _number, _money, fault=_fault)
NUMBERS = Kind("text", _list_of_numbers, lambda v: _joined(v, _money, "; "), fault=_first_fault)
LEVELS = Kind("text", _list_of_numbers, lambda v: _joined(v, _digits, "; "))  # or yes and no
_SERIES = Kind("long", _series, lambda v: _joined(v, _digits, " "), fault=_first_fault)
SHARE = percent(below=100)
DISCOUNT = Kind("long", _discount, _as_discount, fault=_discount_fault)
SIGNED = Kind("number", _number, _digits)
CHECK = Kind("check", lambda text: True, lambda value: "yes" if value else "")
BUTTON = Kind("button")
