"""What a screen is made of, as plain data. Every string is text, never markup."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from envysim.dashboard.document import Key
from envysim.dashboard.kinds import BUTTON, EMPTY, Kind
from envysim.views.blocks import Block, Table

if TYPE_CHECKING:
    from envysim.views.charts.style import Chart

__all__ = [
    "Code",
    "Control",
    "Form",
    "Group",
    "Part",
    "Picture",
    "Row",
    "Sheet",
    "button",
    "controls_in",
    "split_at_table",
]


@dataclass(frozen=True)
class Control:
    """A field, a choice or a button. It shows a value, and holds no state of its own.

    Attributes:
        label: Its name, in messages too.
        act: Carries out what the user typed or chose.
        key: The scenario's key that it shows.
        hint: What applies while it is empty.
        place: Tells it from the others, if its label can change while the user types.
        style: For a button: "primary", "quiet", "current" or "disabled".
        help: What it means, shown while the pointer rests on it.
    """

    label: str
    kind: Kind
    value: Any
    act: Callable[[str], object]
    key: Key = ()
    hint: str = ""
    place: str = ""
    style: str = ""
    is_required: bool = False
    help: str = ""

    @property
    def id(self) -> str:
        return ascii(self.place or self.label)[1:-1]

    @property
    def text(self) -> str:
        return self.kind.text(self.value)

    @property
    def fault(self) -> str:
        """What is wrong with the value; empty if nothing is, as far as this control can tell."""
        if self.value is None:
            return EMPTY * self.is_required
        return self.kind.fault(self.value)


Row = Sequence[Control | str]


def button(
    text: str, act: Callable[[], object], style: str = "", label: str = "", place: str = ""
) -> Control:
    """A button. `label` is its full name, where its text alone would not tell it from others."""
    return Control(label or text, BUTTON, text, lambda _: act(), place=place, style=style)


@dataclass(frozen=True)
class Form:
    """Labelled controls in a row."""

    controls: Sequence[Control]
    title: str = ""
    note: str = ""


@dataclass(frozen=True)
class Sheet:
    """A table whose cells are controls or text."""

    title: str
    headings: Sequence[str]
    rows: Sequence[Row]
    note: str = ""


@dataclass(frozen=True)
class Picture:
    """A chart, drawn for a wide screen and for a phone."""

    png: bytes
    narrow_png: bytes
    title: str

    @classmethod
    def of(cls, chart: Chart) -> Picture:
        return cls(chart.png(), chart.narrow_png(), chart.title)


@dataclass(frozen=True)
class Code:
    """The text of a file."""

    text: str


@dataclass(frozen=True)
class Group:
    """Parts that belong together.

    Attributes:
        layout: "stack"; "columns", side by side where there is room; "fold", shown after a click
            on the title; "open", a fold that starts open; "tables", which flow in
            rows; or "outdated", dimmed.
    """

    parts: Sequence[Part]
    layout: str = "stack"
    title: str = ""


Part = Block | Form | Sheet | Picture | Code | Group


def controls_in(parts: Iterable[Part]) -> Iterator[Control]:
    """Every control among some parts."""
    for part in parts:
        if isinstance(part, Form):
            yield from part.controls
        elif isinstance(part, Sheet):
            yield from (cell for row in part.rows for cell in row if isinstance(cell, Control))
        elif isinstance(part, Group):
            yield from controls_in(part.parts)


def split_at_table(blocks: list[Block]) -> tuple[list[Block], list[Block]]:
    """The opening sentences, and all from the first table on."""
    first = next((n for n, block in enumerate(blocks) if isinstance(block, Table)), len(blocks))
    return blocks[:first], blocks[first:]
