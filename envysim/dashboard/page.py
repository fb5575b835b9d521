"""What every part of the page needs. A user's text reaches Streamlit's Markdown only as code."""

import re
from base64 import b64encode
from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import contextmanager
from typing import TypeVar

import streamlit as st
from markupsafe import Markup

from envysim.config import Scenario
from envysim.errors import EnvysimError
from envysim.views.blocks import Block, Paragraph
from envysim.views.markup import render, to_html
from envysim.views.wording import cause_of, shortened, visible

__all__ = [
    "download",
    "draw",
    "heading",
    "identity",
    "literal",
    "picture",
    "remembered",
    "set_up",
    "showing_errors",
]

_Value = TypeVar("_Value")

_SET_HINT = "Here, what follows --set goes under “Any other setting”, in the sidebar."
_LAYOUT = """
[data-testid="stMainBlockContainer"] { max-width: 76rem; padding: 2rem 2.5rem 4rem; }
[data-testid="stHeader"] { background: none; pointer-events: none; }
[data-testid="stHeader"] button { pointer-events: auto; }
[data-testid="stColumn"] .envysim-table:first-child { margin-top: 0; }
[data-testid="stSidebarHeader"] { height: 2.2rem; margin-bottom: 0; }
[data-testid="stSidebar"] [data-testid="stWidgetLabel"] code {
  background: none; color: inherit; font: inherit; padding: 0; }
.envysim-title { font-size: 1.9rem; font-weight: 700; line-height: 1.2; margin: 0 0 .2rem; }
"""


def set_up() -> None:
    """Name the page and give it its style."""
    st.set_page_config("envysim", layout="wide", initial_sidebar_state="expanded")
    st.html(f"<style>{render('blocks.css')}{_LAYOUT}</style>")


def heading(title: str, summary: str) -> None:
    """The page's title, with a line about it."""
    name = Markup('<h1 class="envysim-title">{}</h1>').format(visible(title))
    st.html(str(name + to_html([Paragraph(summary, "aside")] if summary else [])))


def draw(blocks: Iterable[Block]) -> None:
    """Show blocks, if there are any."""
    if html := to_html(blocks).strip():
        st.html(str(html))


def picture(png: bytes, title: str, width: str = "100%") -> None:
    """Show a chart. It travels in the page, as `st.image` may drop a frame before it is fetched."""
    image = Markup(
        '<img alt="{}" style="width: {}; max-width: 100%" src="data:image/png;base64,{}">'
    )
    st.html(str(image.format(visible(title), width, b64encode(png).decode())))


def download(label: str, data: bytes, name: str) -> None:
    """A button that saves a file."""
    st.download_button(label, data, name, icon=":material/download:", on_click="ignore")


def literal(name: object) -> str:
    """A name for a widget's label: if need be as a Markdown code span, where nothing is markup."""
    text = shortened(name, 40)
    if text.replace(" ", "").isalnum():
        return text
    fence = "`" * (1 + max(map(len, re.findall("`+", text)), default=0))
    return f"{fence} {text} {fence}"


@contextmanager
def showing_errors() -> Iterator[None]:
    """Show bad input as the command line does."""
    try:
        yield
    except (EnvysimError, OSError) as error:
        message = cause_of(error)
        hints = [Paragraph(_SET_HINT, "aside")] * ("--set" in message)
        draw([Paragraph(f"Error: {message}", "warning"), *hints])


def identity(scenario: Scenario) -> Hashable:
    """Equal for two scenarios only if they give the same results."""
    return scenario.to_toml(), tuple(scenario.input_hashes().items())


def remembered(slot: str, inputs: Hashable, compute: Callable[[], _Value]) -> _Value:
    """The value last computed for this slot of this browser tab, unless its inputs changed."""
    # A click can end the script at any use of the session's state, but not of a dict within it.
    slots = st.session_state.setdefault("remembered", {})
    if slot not in slots or slots[slot][0] != inputs:
        slots[slot] = (inputs, compute())
    return slots[slot][1]
