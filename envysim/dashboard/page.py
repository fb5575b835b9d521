"""The page in Streamlit: its style, and the component that draws controls and reports on them.

Streamlit's own widgets each keep a state, which they drop when they are left out of one run, and
its download button saves what an earlier run drew. So the controls are one component of our own.
"""

from base64 import b64encode
from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import contextmanager
from importlib.resources import files
from typing import Any, TypeVar

import streamlit as st
from markupsafe import Markup

from envysim.dashboard.parts import Picture
from envysim.errors import EnvysimError
from envysim.views.blocks import Block, Paragraph
from envysim.views.markup import render, to_html
from envysim.wording import cause_of, visible

__all__ = ["draw", "picture", "remembered", "set_up", "showing_errors"]

_Value = TypeVar("_Value")

_LAYOUT = """
[data-testid="stMainBlockContainer"] { max-width: 76rem; padding: 0 2rem 4rem; }
[data-testid="stMainBlockContainer"] > div { gap: .4rem; }
[data-testid="stHeader"] { display: none; }
[data-stale="true"] { opacity: 1 !important; }
:has(> .st-key-top) { background: #fff; position: sticky; top: 0; z-index: 99; }
img.envysim-wide { max-width: min(56rem, 100%); }
img.envysim-narrow { display: none; max-width: min(24rem, 100%); }
@media (max-width: 44rem) {
  [data-testid="stMainBlockContainer"] { padding: 0 .75rem 4rem; }
  img.envysim-wide { display: none; }
  img.envysim-narrow { display: block; }
}
"""


def set_up() -> Callable[..., Any]:
    """Name the page and give it its style. Returns the component."""
    st.set_page_config("envysim", layout="wide")
    blocks, own = render("blocks.css"), files(__package__) / "templates"
    st.html(f"<style>{blocks}{_LAYOUT}</style>")
    return st.components.v2.component(
        "screen",
        html='<div class="screen"></div>',
        css=f"{blocks}{(own / 'screen.css').read_text('utf-8')}",
        js=(own / "screen.js").read_text("utf-8"),
    )


def draw(blocks: Iterable[Block]) -> None:
    """Show blocks, if there are any."""
    if html := to_html(blocks).strip():
        st.html(str(html))


def picture(chart: Picture) -> None:
    """Show a chart. It travels in the page, as `st.image` may drop a frame before it is fetched."""
    image = Markup('<img alt="{}" class="envysim-{}" src="data:image/png;base64,{}">')
    layouts, title = {"wide": chart.png, "narrow": chart.narrow_png}, visible(chart.title)
    st.html("".join(image.format(title, n, b64encode(png).decode()) for n, png in layouts.items()))


@contextmanager
def showing_errors() -> Iterator[None]:
    """Show bad input as the command line does."""
    try:
        yield
    except (EnvysimError, OSError) as error:
        draw([Paragraph(cause_of(error), "warning")])


def remembered(slot: str, inputs: Hashable, compute: Callable[[], _Value]) -> _Value:
    """The value last computed for this slot of this browser tab, unless its inputs changed."""
    # A click can end the script at any use of the session's state, but not of a dict within it.
    slots = st.session_state.setdefault("remembered", {})
    if slot not in slots or slots[slot][0] != inputs:
        slots[slot] = (inputs, compute())
    return slots[slot][1]
