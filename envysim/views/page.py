"""A short web page of sentences, tables and charts, which needs no other file."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from envysim.views.blocks import Block
from envysim.views.markup import figure_html, render

if TYPE_CHECKING:
    from envysim.views.charts.style import Chart

__all__ = ["page_html"]


def page_html(
    title: str, sections: "Mapping[str, Sequence[Block | Chart]]", charts: "Sequence[Chart]" = ()
) -> str:
    """Blocks and charts under their headings, of which the first may be "", and then `charts`."""
    filled = {heading: blocks for heading, blocks in sections.items() if blocks}
    return str(render("page.html", title=title, sections=filled, charts=charts, figure=figure_html))
