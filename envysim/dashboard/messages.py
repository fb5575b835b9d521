"""The library's errors name keys of a scenario. Here they name controls, and offer the remedy."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

from envysim.config.keys import SCENARIO
from envysim.dashboard.document import CONJOINT, METHOD, Key
from envysim.dashboard.kinds import VALUE
from envysim.dashboard.parts import Control, Form, Group, Part, button
from envysim.dashboard.screens import columns
from envysim.dashboard.work import Work
from envysim.errors import Advice, InputError, Setting, dotted
from envysim.views.blocks import Paragraph
from envysim.wording import capital, listed

__all__ = ["Messages"]

_SECTIONS = (("market", "table"), CONJOINT)  # whose first control would be named for any fault
_ADDED_TO = ("attributes", "categorical", "ignore", "item_columns", "missing", "skip_rows")
_BY_NAME = ("centres", "columns")
_MOST_FAULTS = 5
_SPELT_FOR_A_TERMINAL = re.compile(
    r"\B--(?P<flag>[a-z-]+)(?: (?P<value>reply|hold)| NAME=AMOUNT)?"
    r'|the key (?P<key>\w+)|(?P<file>\w+) = "FILE" in \[market\]|set (?P<tick>\w+) = true'
)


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

    @cached_property
    def _glossary(self) -> dict[str, Key]:
        """The keys that have controls, as a sentence may spell them: in full, or from a table."""
        keys = {key[:end] for key in self._controls for end in range(2, len(key) + 1)}
        spellings = ((dotted(key[start:]), key) for start in (2, 1, 0) for key in sorted(keys))
        return {word: key for word, key in spellings if _may_be_key(word)}

    def errors(self, in_sight: Iterable[Control]) -> list[Part]:
        """What is wrong. A control knows best what is wrong with its own value, in its own unit."""
        errors = self._work.status.errors
        if not errors and not any(control.fault for control in in_sight):
            return []
        faulty = {key: control for key, (_, control) in self._controls.items() if control.fault}
        faults = [InputError(control.fault, key=key) for key, control in faulty.items()]
        return [part for error in faults[:_MOST_FAULTS] or errors for part in self._error(error)]

    def reworded(self, parts: Sequence[Part]) -> list[Part]:
        """Parts whose notes name controls, with a button for each setting that a reader offers."""
        worded: list[Part] = []
        offered = Advice(offered=self._work.facts.offered)
        for part in parts:
            if isinstance(part, Group) and part.title != "messages":
                worded.append(replace(part, parts=self.reworded(part.parts)))
            elif isinstance(part, Paragraph) and part.tone != "command":
                worded += self._with_options(part, offered.proposed_in(part.text))
            else:
                worded.append(part)
        return worded

    def _error(self, error: InputError) -> list[Part]:
        key = tuple(part for part in error.key if isinstance(part, str))
        if key and key[0] in SCENARIO.at("market").keys:  # as a market spells its own keys
            key = ("market", *key)
        place = (self._name(key) or dotted(key)) if key[1:] else ""
        if key in _SECTIONS and (nearest := self._nearest(key)):
            place = f"Under {self._controls[nearest][0]}"
        text = f"{error.cause} {error.remedy}".strip()
        warning, *buttons = self._with_options(Paragraph(text, "warning"), error.options)
        assert isinstance(warning, Paragraph)
        return [replace(warning, text=f"{place}: {warning.text}") if place else warning, *buttons]

    def _with_options(self, paragraph: Paragraph, options: Iterable[Setting]) -> list[Part]:
        text, buttons = paragraph.text, []
        for key, value, words in options:
            advice = self._advice(key, value)
            if words:
                text = text.replace(words, advice).replace(capital(words), capital(advice))
            if value is not None:
                buttons.append(button(capital(advice), partial(self._follow, key, value)))
        text = _SPELT_FOR_A_TERMINAL.sub(self._on_screen, text.replace(" under [", " in ["))
        text = " ".join(map(self._plain, text.split(" ")))
        return [replace(paragraph, text=text), *[Form(buttons)] * bool(buttons)]

    def _on_screen(self, found: re.Match[str]) -> str:
        """The control that stands for a flag, or for a key of the market."""
        if ("market", found["tick"]) in self._controls:
            return self._advice(("market", found["tick"]), True)
        flag, value, key = found["flag"], found["value"], found["key"] or found["file"] or ""
        name = self._name((*METHOD, flag.replace("-", "_")) if flag else ("market", key))
        return f"{name} set to {value}" if name and value else name or found[0]

    def _plain(self, word: str) -> str:
        """A word, or the name of its control if it is a key."""
        spelt = word.rstrip(".,:;").removeprefix("[").removesuffix("]")
        if not _may_be_key(spelt) or spelt not in self._glossary:
            return word
        name = self._name(self._glossary[spelt])
        ending = word[len(word.rstrip(".,:;")) :]
        return (name if ending == ":" else name.replace(": all items”", "”")) + ending

    def _nearest(self, key: Key) -> Key | None:
        """The control that shows a key, or failing that the nearest one above or below it."""
        above = (key[:end] for end in range(len(key), 1, -1))
        below = (other for other in self._controls if other[: len(key)] == key)
        return next((each for each in (*above, *below) if each in self._controls), None)

    def _name(self, key: Key) -> str:
        if (nearest := self._nearest(key)) is None:
            return ""
        screen, control = self._controls[nearest]
        more = f" ({dotted(key[len(nearest) :])})" * (len(key) > len(nearest))
        is_column = len(nearest) == len(key) + 1  # the first cell stands for them all
        label = control.label.removesuffix(f": {nearest[-1]}" * is_column)
        return f"“{label}”{more} under {screen}"

    def _advice(self, key: Key, value: Any) -> str:
        if role := columns.role_set_by(key):
            if value in (False, "none"):
                return f"give no column the role “{role}”"
            if value is None:
                which = "their columns" if key[-1] == "item_columns" else "it"
            else:
                which = listed(map(repr, value if isinstance(value, list) else [value]), 3)
            return f"give {which} the role “{role}”"
        if key[:2] == CONJOINT and key[3:] == ("price",) and value is None:
            key = (*CONJOINT, "price")  # one control serves every kind of study
        if key not in self._controls and key[:-1] in self._controls and key[-2] in _BY_NAME:
            entry = f"{key[-1]} = {'…' if value is None else value}"
            return f"put {entry} in {self._name(key[:-1])}"
        if key not in self._controls:
            return f"set {dotted(key)}={VALUE.text(value) or '…'} under Scenario file"
        control = self._controls[key][1]
        if value is None:
            return f"fill in {self._name(key)}"
        if control.kind.control == "check":
            return f"{'tick' if value else 'untick'} {self._name(key)}"
        return f"set {self._name(key)} to {control.kind.text(value) or 'nothing'}"

    def _follow(self, key: Key, value: Any) -> None:
        work = self._work
        for table in (key[:-1], key[:-2]):
            if isinstance(file := work.document.get(*table), str):
                work.set(table, {"file": file})
        if key[-1] in _ADDED_TO and (before := work.document.get(*key)) is not None:
            kept, more = (each if isinstance(each, list) else [each] for each in (before, value))
            value = kept + [entry for entry in more if entry not in kept]
        work.set(key, value)


def _may_be_key(word: str) -> bool:
    """A key of one plain word, such as `costs`, reads well enough as English."""
    return word[:1].islower() and ("." in word or "_" in word)
