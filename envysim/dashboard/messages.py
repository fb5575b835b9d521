"""The library's messages name keys of a scenario. Here they name controls, and offer the remedy."""

import json
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

from envysim.config.overrides import split_key
from envysim.config.section import dotted
from envysim.dashboard.document import CONJOINT, Key
from envysim.dashboard.parts import Control, Form, Group, Part, button
from envysim.dashboard.screens import columns
from envysim.dashboard.tasks.reading import WHERE
from envysim.dashboard.work import Work
from envysim.views.blocks import Paragraph
from envysim.views.wording import listed

__all__ = ["Messages"]

_QUOTED = r'"(?:[^"\\]|\\.)*"'
_NAME = rf"(?:[\w-]+|{_QUOTED})"
_KEY = rf"(?:market|prices|simulation|policies|dynamics|params)(?:\.{_NAME})+"
# A file's first option comes with its name, which `_follow` supplies itself.
_ADVICE = re.compile(rf"(?:[Ss]et|[Uu]se --set) (?:{_KEY}\.file={_QUOTED} and )?({_KEY})=")
_MENTION = re.compile(rf"(?<![\w./'\"])\[?({_KEY})(?:\[\d+\])?\]?(?![\w=/])")
# A study's messages leave out the table that its keys stand in.
_STUDY_KEY = re.compile(
    r"(?<![\w.'])(tested_prices|buying_share|price_unit|price_centre|(?<=under )categorical)\b"
)
_PRICE_LEVELS = re.compile(r"as in price = \{ (.*) \}")
_PLACEHOLDERS = ("NAME", "WORD", "CHARACTER", "N", ["NAME"], ["NAME", "…"], ["WORD"])
_SECTIONS = (("market", "table"), CONJOINT)  # whose first control would be named for any fault
_MOST_FAULTS = 5


class Messages:
    """Words messages for one drawing of the page."""

    def __init__(self, work: Work, controls: Callable[[], Iterable[tuple[str, Control]]]) -> None:
        self._work, self._find_controls = work, controls

    @cached_property
    def _controls(self) -> dict[Key, tuple[str, Control]]:
        found: dict[Key, tuple[str, Control]] = {}
        for screen, control in self._find_controls():
            found.setdefault(control.key, (screen, control))
        found.pop((), None)
        return found

    def errors(self, in_sight: Iterable[Control]) -> list[Part]:
        """What is wrong. A control knows best what is wrong with its own value, in its own unit."""
        errors = self._work.status.errors
        if not errors and not any(control.fault for control in in_sight):
            return []
        faulty = {key: control for key, (_, control) in self._controls.items() if control.fault}
        faults = [f"{self._name(key)}: {control.fault}" for key, control in faulty.items()]
        warnings = (Paragraph(text, "warning") for text in faults[:_MOST_FAULTS] or errors)
        return [part for warning in warnings for part in self._reworded(warning)]

    def reworded(self, parts: Sequence[Part]) -> list[Part]:
        """Parts whose advice to set a key has become a control's name and a button."""
        worded: list[Part] = []
        for part in parts:
            if isinstance(part, Group) and part.title != "messages":
                worded.append(replace(part, parts=self.reworded(part.parts)))
            elif isinstance(part, Paragraph) and part.tone != "command":
                worded += self._reworded(part)
            else:
                worded.append(part)
        return worded

    def _reworded(self, paragraph: Paragraph) -> list[Part]:
        rest, text, remedies = re.sub(rf"^{WHERE}[,:] ", "", paragraph.text), "", []
        while found := _ADVICE.search(rest):
            key, (value, after) = split_key(found[1]), _leading_value(rest[found.end() :])
            words = self._advice(key, value)
            opening = words[0].upper() + words[1:]
            text += self._mentions(rest[: found.start()])
            text += opening if found[0][0].isupper() else words
            if value not in _PLACEHOLDERS:
                remedies.append(button(opening, partial(self._follow, key, value)))
            rest = after
        text += self._mentions(rest)
        return [replace(paragraph, text=text), *[Form(remedies)] * bool(remedies)]

    def _mentions(self, text: str) -> str:
        def name(found: re.Match[str]) -> str:
            key = split_key(found[1])
            words = self._name(("market", *key) if key[0] == "prices" else key) or found[0]
            is_place = text[found.end() :].startswith(":")  # and otherwise the key as a whole
            if is_place and key in _SECTIONS and words != found[0]:
                return f"Under {words.rpartition(' under ')[2]}"
            return words if is_place else words.replace(": all items”", "”")

        if self._work.document.get(*CONJOINT):
            text = _STUDY_KEY.sub(r"market.conjoint.\1", text)
            text = _PRICE_LEVELS.sub(r"in market.conjoint.price, as \1", text)
        text = text.replace("under [market.resources]", "as a new resource under Costs and limits")
        return _MENTION.sub(name, text)

    def _name(self, key: Key) -> str:
        """The control that shows a key, or failing that the nearest one above or below it."""
        above = (key[:end] for end in range(len(key), 1, -1))
        below = (other for other in self._controls if other[: len(key)] == key)
        for nearest in (*above, *below):
            if nearest in self._controls:
                screen, control = self._controls[nearest]
                more = f" ({dotted(key[len(nearest) :])})" * (len(key) > len(nearest))
                return f"“{control.label}”{more} under {screen}"
        return ""

    def _advice(self, key: Key, value: Any) -> str:
        if role := columns.role_set_by(key):
            names = value if isinstance(value, list) else [value]
            if value in (False, "none"):
                return f"give no column the role “{role}”"
            which = listed(map(repr, names), 3)
            if value in _PLACEHOLDERS:
                which = "their columns" if len(names) > 1 else "it"
            return f"give {which} the role “{role}”"
        if key[:2] == CONJOINT and key[3:] == ("price",) and value in _PLACEHOLDERS:
            key = (*CONJOINT, "price")  # one control serves every kind of study
        if key not in self._controls:
            return f"set {dotted(key)}={json.dumps(value, ensure_ascii=False)} under Scenario file"
        control = self._controls[key][1]
        if value in _PLACEHOLDERS:
            return f"fill in {self._name(key)}"
        if control.kind.control == "check":
            return f"{'tick' if value else 'untick'} {self._name(key)}"
        return f"set {self._name(key)} to {control.kind.text(value)}"

    def _follow(self, key: Key, value: Any) -> None:
        work = self._work
        if isinstance(file := work.document.get(*key[:-1]), str):
            work.set(key[:-1], {"file": file})
        if isinstance(value, list) and (before := work.document.get(*key)) is not None:
            kept = before if isinstance(before, list) else [before]
            value = kept + [entry for entry in value if entry not in kept]
        work.set(key, value)


def _leading_value(text: str) -> tuple[Any, str]:
    try:
        value, end = json.JSONDecoder().raw_decode(text)
    except ValueError:  # a word that stands for a value
        return "N", re.sub(r"^\w*", "", text)
    return value, text[end:]
