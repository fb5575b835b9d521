"""Draws blocks in a terminal, with Rich."""

import textwrap
from collections.abc import Iterable

from rich import box, table
from rich.cells import cell_len
from rich.console import Console
from rich.text import Text

from envysim.views.blocks import Block, Paragraph, Table
from envysim.wording import visible

__all__ = ["show"]

_STYLES = {
    "headline": "bold",
    "warning": "yellow",
    "aside": "dim",
    "technical": "dim",
    "command": "cyan",
}
_GAP = 2
_NARROWEST_WORDS = 12
_WIDEST_PROSE = 100


def show(blocks: Iterable[Block], console: Console, verbose: bool = False) -> None:
    """Print blocks, with an empty line round each table. `verbose` adds the technical ones."""
    previous: Block | None = None
    for block in blocks:
        if isinstance(block, Paragraph) and block.tone == "technical" and not verbose:
            continue
        if previous is not None and Table in (type(block), type(previous)):
            console.print()
        if isinstance(block, Table):
            _show_table(block, console)
        else:
            _show_paragraph(block, console)
        previous = block


def _show_paragraph(paragraph: Paragraph, console: Console) -> None:
    indent = "  " * (paragraph.tone == "bullet")
    text = ("- " if indent else "") + visible(paragraph.text)
    # A command stays on one line to be copied, and so does a sentence in a pipe, for grep.
    if console.is_terminal and paragraph.tone != "command":
        width = min(console.width, _WIDEST_PROSE)
        text = textwrap.fill(
            text, width, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
        )
    console.print(Text(text, _STYLES.get(paragraph.tone, "")), soft_wrap=True)


def _show_table(block: Table, console: Console) -> None:
    drawn = table.Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    widths = _widths(block, console.width)
    for heading, numeric, width in zip(block.columns, block.numeric, widths, strict=True):
        name = Text(visible(heading))
        drawn.add_column(name, justify="right" if numeric else "left", overflow="fold", width=width)
    for row in block.rows:
        drawn.add_row(*(Text(visible(cell).replace("\u2007", " ")) for cell in row))
    _show_paragraph(Paragraph(block.title, "headline"), console)
    # In too narrow a window the lines run over, which is better than a number that is cut.
    roomy = console.options.update_width(max(console.width, sum(widths) + _GAP * len(widths)))
    for segments in console.render_lines(drawn, roomy, pad=False):
        line = Text.assemble(*((part.text, part.style or "") for part in segments))
        line.rstrip()
        console.print(line, soft_wrap=True)
    if block.note:
        _show_paragraph(Paragraph(block.note, "aside"), console)


def _widths(block: Table, room: int) -> list[int]:
    """Column widths that fit if they can: headings wrap first, then words, and numbers never."""

    def widest(texts: Iterable[str]) -> int:
        return max((cell_len(visible(text)) for text in texts), default=0)

    room -= _GAP * (len(block.columns) - 1)
    widths = [widest([heading, *cells]) for heading, cells in block.columns.items()]
    if sum(widths) <= room:
        return widths
    widths = [widest([*heading.split(), *cells]) for heading, cells in block.columns.items()]
    foldable = [place for place, numeric in enumerate(block.numeric) if not numeric]
    for _ in range(sum(widths) - room):
        place = max(foldable, key=widths.__getitem__)
        if widths[place] <= _NARROWEST_WORDS:
            break
        widths[place] -= 1
    return widths
