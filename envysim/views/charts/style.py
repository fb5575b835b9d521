"""The one look of every chart, and the same bytes for the same data."""

import io
import textwrap
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple, cast

import matplotlib.style
import numpy as np
import pandas as pd
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.textpath import text_to_path
from matplotlib.ticker import FuncFormatter, MaxNLocator

from envysim.views.measures import is_share
from envysim.wording import quantity, shortened

__all__ = [
    "INK",
    "PALETTE",
    "SHADES",
    "Chart",
    "Look",
    "drawn",
    "is_narrow",
    "label",
    "look_of",
    "narrow",
    "new_figure",
    "number_axis",
    "only_title",
    "overall_title",
    "panel_row",
    "policy_legend",
    "set_measure_axis",
    "slant_if_crowded",
    "styled",
    "text_inches",
    "to_png",
]

# Okabe and Ito's colours, which stay apart under the common kinds of colour blindness. Their
# yellow is left out, as it fades on white.
PALETTE = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#333333")
INK = "#222222"
SHADES = LinearSegmentedColormap.from_list("shades", ["#F3F7FA", "#C5DEEE", "#86BADD", "#0F5A8C"])

_MARKERS = "osD^vPX<>ph*"
_DASHES = ("-", (0, (4, 1.5)), (0, (1, 1.2)), (0, (5, 1.2, 1, 1.2)))
_WIDTH_INCHES, _NARROW_INCHES = 9.0, 3.8  # on a phone, the second shows 10 points as 13 pixels
_DOTS_PER_INCH, _NARROW_DOTS_PER_INCH = 150, 185
_LETTERS_AN_INCH = 9  # of a title
_FALLBACK_FONTS = (  # for names in scripts that Matplotlib's own font lacks
    "Noto Sans CJK JP",
    "Noto Sans CJK SC",
    "Arial Unicode MS",
    "Microsoft YaHei",
    "Malgun Gothic",
    "Nirmala UI",
    "WenQuanYi Zen Hei",
)
_SETTINGS = {
    "text.parse_math": False,  # "$5 off$" is a name
    "font.size": 10,
    "text.color": INK,
    "axes.edgecolor": "#BBBBBB",
    "axes.labelcolor": INK,
    "axes.titlesize": 11,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#ECECEC",
    "xtick.color": "#BBBBBB",
    "ytick.color": "#BBBBBB",
    "xtick.labelcolor": INK,
    "ytick.labelcolor": INK,
    "legend.frameon": False,
    "legend.columnspacing": 1.4,
    "legend.handletextpad": 0.5,
    "lines.linewidth": 1.7,
    "lines.markersize": 5,
}
_narrow = ContextVar("narrow", default=False)
_one_at_a_time = threading.RLock()  # the settings are global, and a dashboard has many threads


@dataclass(frozen=True)
class Chart:
    """A chart that is drawn only when asked for.

    Attributes:
        name: Its file name, without the suffix. It never holds a user's text.
        caption: How to read it.
    """

    name: str
    title: str
    caption: str
    draw: Callable[[], Figure]

    def png(self) -> bytes:
        return drawn(self.draw)

    def narrow_png(self) -> bytes:
        """The chart laid out for a phone."""
        with narrow():
            return self.png()


class Look(NamedTuple):
    """How one policy is drawn in every chart. Colour alone never has to tell two apart."""

    color: str
    marker: str
    linestyle: Any


def look_of(place: int) -> Look:
    """The look of the policy at this place in the scenario."""
    lap, color = divmod(place, len(PALETTE))
    return Look(PALETTE[color], _MARKERS[place % len(_MARKERS)], _DASHES[lap % len(_DASHES)])


@contextmanager
def styled() -> Iterator[None]:
    """Draw in envysim's style, whatever the user's own Matplotlib settings."""
    settings = _SETTINGS | {"font.family": _fonts()}
    with _one_at_a_time, matplotlib.style.context(["default", settings]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"Glyph \d+ .*missing from|Matplotlib currently does not")
        yield


@cache
def _fonts() -> list[str]:
    installed = {font.name for font in font_manager.fontManager.ttflist}
    return ["DejaVu Sans", *(name for name in _FALLBACK_FONTS if name in installed)]


class _ShownFigure(Figure):
    """A notebook draws a plain figure only once pyplot has been used."""

    def _repr_png_(self) -> bytes:
        with styled():
            return to_png(self)


@contextmanager
def narrow() -> Iterator[None]:
    """Lay charts out for a phone: figures are narrow, names short, and panels stacked."""
    token = _narrow.set(True)
    try:
        yield
    finally:
        _narrow.reset(token)


def is_narrow() -> bool:
    """Whether charts are being laid out for a phone."""
    return _narrow.get()


def new_figure(height: float = 3.6, width: float = _WIDTH_INCHES) -> Figure:
    """An empty figure of this size in inches, or as wide as a phone allows."""
    width, dots = (
        (_NARROW_INCHES, _NARROW_DOTS_PER_INCH) if is_narrow() else (width, _DOTS_PER_INCH)
    )
    figure = _ShownFigure(figsize=(width, height), dpi=dots, layout="constrained")
    FigureCanvasAgg(figure)
    return figure


def panel_row(count: int, height: float, width: float = _WIDTH_INCHES) -> tuple[Figure, list[Axes]]:
    """A figure with panels side by side; on a phone, one below the other."""
    if is_narrow():
        figure = new_figure(0.6 + 0.65 * height * count)
        return figure, list(figure.subplots(count, squeeze=False)[:, 0])
    figure = new_figure(height, width)
    return figure, list(figure.subplots(1, count, squeeze=False)[0])


def to_png(figure: Figure) -> bytes:
    """A figure as PNG, with no date or version in it."""
    image = io.BytesIO()
    figure.savefig(image, format="png", metadata={"Software": None})
    return image.getvalue()


def drawn(draw: Callable[..., Figure], *data: Any) -> bytes:
    """The PNG of `draw(*data)`, in envysim's style."""
    with styled():
        return to_png(draw(*data))


def label(name: object, width: int = 26) -> str:
    """A user's name, short enough to leave room for the data."""
    return shortened(name, max(min(width, 14), width // 2) if is_narrow() else width)


def text_inches(text: str, size: float = 10) -> float:
    """How wide a text is drawn."""
    font = font_manager.FontProperties(size=size)
    return text_to_path.get_text_width_height_descent(text, font, ismath=False)[0] / 72


def slant_if_crowded(axes: Axes, names: Sequence[str], inches: float) -> float:
    """Slant the names under an axis this long if they would touch; return the height they add."""
    widest = max(map(text_inches, names))
    if (widest + 0.08) * len(names) <= inches:
        return 0.0
    degrees = 40 if inches / len(names) > 0.26 else 90
    for text in axes.get_xticklabels():
        text.set(rotation=degrees, ha="right", va="center_baseline", rotation_mode="anchor")
    axes.tick_params(axis="x", pad=7)
    return widest * np.sin(np.radians(degrees))


def overall_title(figure: Figure, title: str) -> None:
    """Put a title over several panels."""
    lines = textwrap.fill(title, int(_LETTERS_AN_INCH * figure.get_figwidth()))
    figure.set_figheight(figure.get_figheight() + 0.18 * lines.count("\n"))
    figure.suptitle(lines, x=0.01, ha="left", fontsize=11, fontweight="bold")


def only_title(axes: Axes, title: str) -> None:
    """The title of a figure's one panel. On a phone it needs the width of the axis's names too."""
    if is_narrow():
        overall_title(cast(Figure, axes.figure), title)
    else:
        axes.set_title(title)


def number_axis(axis: Axis, *, whole: bool = False, share: bool = False, ticks: int = 5) -> None:
    """Give an axis a few round ticks, written out in full."""
    if is_narrow() and axis.axis_name == "x":  # type: ignore[attr-defined]
        ticks = min(ticks, 4)
    axis.set_major_locator(MaxNLocator(ticks, integer=whole, steps=[1, 2, 5, 10], min_n_ticks=1))
    scale, suffix = (100, "%") if share else (1, "")
    axis.set_major_formatter(FuncFormatter(lambda value, _: quantity(scale * value) + suffix))


def set_measure_axis(axes: Axes, measure: str, means: pd.DataFrame, ticks: int = 6) -> None:
    """Scale the vertical axis to a measure's means and intervals.

    A count of people starts at 0, a flat line is not blown up into a drama, and an unusually
    wide interval runs off the chart so as not to flatten the lines.
    """
    least, most = means[measure].min(), means[measure].max()
    if np.isnan(least):
        least = most = 0.0
    usual = (means[f"{measure}_high"] - means[measure]).groupby(means["policy"]).median().max()
    reach = np.fmax(max(most - least, 0.05 * abs(most)), 1.3 * usual)
    low = np.fmax(least - reach, np.fmin(least, means[f"{measure}_low"].min()))
    high = np.fmin(most + reach, np.fmax(most, means[f"{measure}_high"].max()))
    if measure == "envy_violations":
        low, high = 0, max(high, 1)
    elif least >= 0:
        low = max(low, 0)
    room = max(0.06 * (high - low), 0.01 * abs(high)) or 1
    axes.set_ylim(low - room, high + room)
    whole = measure == "envy_violations" and high > 2
    number_axis(axes.yaxis, whole=whole, share=is_share(measure), ticks=ticks)


def policy_legend(figure: Figure, policies: Sequence[str], *, lines: bool = True) -> None:
    """Name the policies under the chart, and make the figure taller by the room that takes."""
    names = [shortened(policy, 26) for policy in policies]
    handles = [
        Line2D([], [], color=look.color, marker=look.marker, ls=look.linestyle if lines else "")
        for look in map(look_of, range(len(names)))
    ]
    inches = [0.62 + text_inches(name) for name in names]
    columns = next(
        count
        for count in range(len(names), 0, -1)
        if count == 1
        or sum(max(inches[start::count]) for start in range(count)) < figure.get_figwidth()
    )
    rows = -(-len(names) // columns)
    # A legend fills column by column, and people read row by row.
    order = sorted(range(len(names)), key=lambda place: place % columns)
    handles, names = [handles[place] for place in order], [names[place] for place in order]
    figure.set_figheight(figure.get_figheight() + 0.22 * rows)
    legend = figure.legend(handles, ["-"] * len(names), loc="outside lower center", ncols=columns)
    # Set afterwards, as some versions of Matplotlib drop a label that starts with an underscore.
    for text, name in zip(legend.get_texts(), names, strict=True):
        text.set_text(name)
