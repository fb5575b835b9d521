"""A short web page of sentences, tables and charts, which needs no other file."""

from base64 import b64encode
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from envysim.views.blocks import Block
from envysim.views.markup import render

if TYPE_CHECKING:
    from envysim.views.charts.style import Chart

__all__ = ["page_html"]


def page_html(
    title: str, sections: Mapping[str, Sequence[Block]], charts: "Sequence[Chart]" = ()
) -> str:
    """The blocks under their headings, of which the first may be "", and then the charts."""
    images = [(chart, b64encode(chart.png()).decode()) for chart in charts]
    filled = {heading: blocks for heading, blocks in sections.items() if blocks}
    return str(render("page.html", title=title, sections=filled, charts=images))
