"""Draws blocks as HTML, for the report and the dashboard. Jinja escapes every name."""

from collections.abc import Iterable
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from envysim.views.blocks import Block
from envysim.views.wording import visible

__all__ = ["render", "to_html"]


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
