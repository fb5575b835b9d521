"""What a view is made of. Every string in a block is plain text, never markup."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal, NamedTuple

if TYPE_CHECKING:
    from envysim.config import Scenario
    from envysim.views.charts.style import Chart

__all__ = [
    "BASIS",
    "DECISION",
    "RISKS",
    "Block",
    "Mark",
    "Paragraph",
    "Section",
    "Table",
    "scenario_title",
]

# The titles of a recommendation's own sections, which other sections may join.
DECISION = ""
BASIS = "What the advice rests on"
RISKS = "What would overturn it"

_GENERIC_NAMES = ("scenario", "market", "valuations")


@dataclass(frozen=True)
class Paragraph:
    """A sentence or a few. A technical one is for `--verbose`, or stands in a fold."""

    text: str
    tone: Literal["plain", "headline", "bullet", "warning", "aside", "command", "technical"] = (
        "plain"
    )


class Mark(NamedTuple):
    """One row of a chart that stands inside a table. Places run from 0 to 1.

    A "move" goes from a ring to a dot, either of which may be missing. A "bar" starts at zero.
    """

    kind: Literal["move", "bar"]
    start: float | None
    end: float | None


@dataclass(frozen=True)
class Table:
    """Columns of formatted cells, by heading.

    Attributes:
        words: The headings, besides the first, of columns that hold words and not numbers.
        note: What to know when reading it.
        folded: Whether a web page shows it only after a click.
        marks: The charts that a web page draws, each after the column of its heading.
        layout: How a web page sets it: in rows; in rows that end with a total; in rows of
            sentences, which a phone stacks; as tiles of one figure each; or as a long list of
            names and figures that runs over several columns.
    """

    title: str
    columns: Mapping[str, Sequence[str]]
    words: Collection[str] = ()
    note: str = ""
    folded: bool = False
    marks: Mapping[str, Sequence[Mark]] = field(default_factory=dict)
    layout: Literal["rows", "totalled", "prose", "tiles", "columns"] = "rows"

    @property
    def rows(self) -> list[tuple[str, ...]]:
        return list(zip(*self.columns.values(), strict=True))

    @property
    def letters(self) -> int:
        """About how many characters wide it is, with words wrapped and each ± on a second line."""
        return sum(
            1 + max((len(word) for text in (heading, *cells) for word in text.split()), default=0)
            for heading, cells in self.columns.items()
        )

    @property
    def numeric(self) -> list[bool]:
        """Whether each column holds numbers."""
        return [place > 0 and name not in self.words for place, name in enumerate(self.columns)]


Block = Paragraph | Table


@dataclass(frozen=True)
class Section:
    """Blocks and charts under a heading. The terminal leaves out the heading and the charts.

    Attributes:
        page_only: Whether the terminal leaves out all of it.
    """

    title: str
    parts: "Sequence[Block | Chart]"
    page_only: bool = False

    @property
    def blocks(self) -> list[Block]:
        return [part for part in self.parts if isinstance(part, Block)]


def scenario_title(scenario: "Scenario") -> str:
    """The file's name, or its folder's if the file's says nothing."""
    if scenario.name in _GENERIC_NAMES:
        return scenario.folder.resolve().name or scenario.name
    return scenario.name
