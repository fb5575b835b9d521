"""The one look of every chart, and the same bytes for the same data."""

import io
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import matplotlib.style
import numpy as np
import pandas as pd
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, MaxNLocator

from envysim.views.wording import quantity, shortened

__all__ = [
    "GREY",
    "INK",
    "PALETTE",
    "Chart",
    "Look",
    "label",
    "look_of",
    "new_figure",
    "number_axis",
    "policy_legend",
    "set_measure_axis",
    "styled",
    "to_png",
]

# Okabe and Ito's colours, which stay apart under the common kinds of colour blindness. Their
# yellow is left out, as it fades on white.
PALETTE = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#333333")
INK, GREY = "#222222", "#777777"

_MARKERS = "osD^vPX<>ph*"
_DASHES = ("-", (0, (4, 1.5)), (0, (1, 1.2)), (0, (5, 1.2, 1, 1.2)))
_WIDTH_INCHES = 9.0
_DOTS_PER_INCH = 150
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
    "lines.linewidth": 1.7,
    "lines.markersize": 5,
    "image.cmap": "viridis",
}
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
        with styled():
            return to_png(self.draw())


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


def new_figure(height: float = 3.6, width: float = _WIDTH_INCHES) -> Figure:
    """An empty figure of this size in inches."""
    figure = Figure(figsize=(width, height), dpi=_DOTS_PER_INCH, layout="constrained")
    FigureCanvasAgg(figure)
    return figure


def to_png(figure: Figure) -> bytes:
    """A figure as PNG, with no date or version in it."""
    image = io.BytesIO()
    figure.savefig(image, format="png", metadata={"Software": None})
    return image.getvalue()


def label(name: object, width: int = 26) -> str:
    """A user's name, short enough to leave room for the data."""
    return shortened(name, width)


def number_axis(axis: Axis, *, whole: bool = False, share: bool = False, ticks: int = 5) -> None:
    """Give an axis a few round ticks, written out in full."""
    axis.set_major_locator(MaxNLocator(ticks, integer=whole, steps=[1, 2, 5, 10], min_n_ticks=1))
    scale, suffix = (100, "%") if share else (1, "")
    axis.set_major_formatter(FuncFormatter(lambda value, _: quantity(scale * value) + suffix))


def set_measure_axis(axes: Axes, measure: str, means: pd.DataFrame, ticks: int = 5) -> None:
    """Scale the vertical axis to a measure's means and intervals.

    A count of people starts at 0, and a flat line is not blown up into a drama.
    """
    drawn = means[[measure, f"{measure}_low", f"{measure}_high"]].to_numpy(dtype=float)
    low, high = (np.nanmin(drawn), np.nanmax(drawn)) if np.isfinite(drawn).any() else (0, 0)
    if measure == "envy_violations":
        low, high = 0, max(high, 1)
    elif means[measure].min() >= 0:
        low = max(low, 0)
    room = max(0.06 * (high - low), 0.01 * abs(high)) or 1
    axes.set_ylim(low - room, high + room)
    whole = measure == "envy_violations" and high > 2
    number_axis(axes.yaxis, whole=whole, share=measure.startswith("share"), ticks=ticks)


def policy_legend(figure: Figure, policies: Sequence[str], *, lines: bool = True) -> None:
    """Name the policies under the chart, and make the figure taller by the room that takes."""
    names = [label(policy) for policy in policies]
    handles = [
        Line2D([], [], color=look.color, marker=look.marker, ls=look.linestyle if lines else "")
        for look in map(look_of, range(len(names)))
    ]
    fitting = max(1, int(figure.get_figwidth() / (0.85 + 0.085 * max(map(len, names)))))
    rows = -(-len(names) // fitting)
    figure.set_figheight(figure.get_figheight() + 0.22 * rows)
    legend = figure.legend(
        handles, ["-"] * len(names), loc="outside lower center", ncols=-(-len(names) // rows)
    )
    # Set afterwards, as some versions of Matplotlib drop a label that starts with an underscore.
    for text, name in zip(legend.get_texts(), names, strict=True):
        text.set_text(name)
