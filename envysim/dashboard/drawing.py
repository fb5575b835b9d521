"""Parts as HTML. Jinja escapes every name."""

import io
import re
from base64 import b64encode
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup
from PIL import Image

from envysim.dashboard.parts import Control, Part, controls_in
from envysim.views.markup import to_html
from envysim.wording import visible

__all__ = ["Header", "Refused", "StatusLine", "body_html", "header_html"]

Refused = Mapping[str, tuple[str, str]]  # by control: what was typed, and why it was not taken

_PIXELS_AN_INCH = 92  # at which a chart's text is as large as the page's


def _width_of(png: bytes) -> int:
    picture = Image.open(io.BytesIO(png))
    return round(picture.width / picture.info["dpi"][0] * _PIXELS_AN_INCH)


_templates = Environment(
    loader=PackageLoader("envysim.dashboard"),
    autoescape=True,
    undefined=StrictUndefined,
    finalize=lambda value: value if isinstance(value, Markup) else visible(value),
    trim_blocks=True,
)
_templates.globals |= {
    "width_of": _width_of,
    "is_figure": re.compile(r"–|\D{0,5}\d[\d.,]*\D{0,4}").fullmatch,  # with any currency
    "to_html": to_html,
    "base64": lambda content: Markup(b64encode(content).decode()),
    "lines": lambda text: Markup("\n").join(map(visible, text.split("\n"))),
}


@dataclass(frozen=True)
class StatusLine:
    """The line under the tabs. Its tone is "plain", "busy" or "fault"."""

    text: str = ""
    tone: str = "plain"
    share: float | None = None
    buttons: Sequence[Control] = ()


@dataclass(frozen=True)
class Header:
    """What stays in sight on every screen."""

    title: str
    actions: Sequence[Control] = ()
    tabs: Sequence[Control] = ()
    status: StatusLine = StatusLine()

    @property
    def controls(self) -> list[Control]:
        return [*self.actions, *self.tabs, *self.status.buttons]


def header_html(header: Header) -> str:
    """The top of the page."""
    return str(_macros({}).header(header.title, header.actions, header.tabs, header.status))


def body_html(parts: Sequence[Part], refused: Refused) -> str:
    """A screen."""
    return str(_macros(refused).draw(parts))


def _macros(refused: Refused) -> Any:
    def is_faulty(part: Part) -> bool:
        return any(control.fault or control.id in refused for control in controls_in([part]))

    context = {"refused": refused, "is_faulty": is_faulty}
    return _templates.get_template("screen.html").make_module(context)
