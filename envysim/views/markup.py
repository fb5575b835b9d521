"""Draws blocks as HTML, for the report and the dashboard. Jinja escapes every name."""

from base64 import b64encode
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from envysim.views.blocks import Block
from envysim.wording import visible

if TYPE_CHECKING:
    from envysim.views.charts.style import Chart

__all__ = ["figure_html", "render", "to_html"]


def _as_text(value: object) -> object:
    return value if isinstance(value, Markup) else visible(value)


_templates = Environment(
    loader=PackageLoader("envysim.views"),
    autoescape=True,
    undefined=StrictUndefined,
    finalize=_as_text,
    trim_blocks=True,
    keep_trailing_newline=True,
)


def render(template: str, **context: Any) -> Markup:
    """Fill one of the files in `templates/`."""
    return Markup(_templates.get_template(template).render(context))


def to_html(blocks: Iterable[Block]) -> Markup:
    """Blocks as HTML, to be styled by `blocks.css`."""
    return render("blocks.html", blocks=blocks)


def figure_html(chart: "Chart", png: bytes | None = None) -> Markup:
    """A chart with its caption, and a second picture for phones. `png` spares drawing the first."""
    wide, narrow = (b64encode(image).decode() for image in (png or chart.png(), chart.narrow_png()))
    return render("figure.html", chart=chart, wide=wide, narrow=narrow)
