"""A short web page of sentences, tables and charts, which needs no other file."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from envysim.views.blocks import BASIS, RISKS, Block, Table
from envysim.views.markup import figure_html, render

if TYPE_CHECKING:
    from envysim.views.charts.style import Chart

__all__ = ["page_html"]


def page_html(
    title: str,
    sections: "Mapping[str, Sequence[Block | Chart]]",
    charts: "Sequence[Chart]" = (),
    *,
    kind: str = "",
    footer: Sequence[Block] = (),
) -> str:
    """Blocks and charts under their headings, of which the first may be "", and then `charts`.

    `kind` says above the title what sort of page it is.
    """
    filled = {
        heading: [_untitled(part, heading) for part in parts]
        for heading, parts in sections.items()
        if parts
    }
    context = {"title": title, "kind": kind, "sections": filled, "paired": (BASIS, RISKS)}
    return str(render("page.html", **context, rest=[*charts, *footer], figure=figure_html))


def _untitled(part: "Block | Chart", heading: str) -> "Block | Chart":
    """A table that is named as its section is needs that name only in the terminal."""
    return replace(part, title="") if isinstance(part, Table) and part.title == heading else part
