"""What attributes are worth, and demand curves with their intervals."""

import numpy as np
from matplotlib.figure import Figure

from envysim.studies.estimates import Estimate
from envysim.studies.offers import DemandCurve
from envysim.views.charts.style import (
    INK,
    PALETTE,
    label,
    look_of,
    new_figure,
    number_axis,
    policy_legend,
)

__all__ = ["study_figure"]

_WIDTH = 6.5


def study_figure(found: Estimate | DemandCurve) -> Figure:
    """The chart of either kind of estimate."""
    return _worths(found) if isinstance(found, Estimate) else _curves(found)


def _worths(found: Estimate) -> Figure:
    worth = found.willingness_to_pay
    figure = new_figure(1.2 + 0.32 * len(worth), _WIDTH)
    axes, rows = figure.subplots(), np.arange(len(worth))
    axes.axvline(0, color=INK, linewidth=0.8)
    axes.hlines(rows, worth["lower"], worth["upper"], PALETTE[0], linewidth=5, alpha=0.35)
    axes.plot(worth["median"], rows, "o", color=PALETTE[0])
    pairs = zip(worth["attribute"], worth["change"], strict=True)
    axes.set_yticks(rows, [f"{label(name, 16)}: {label(change)}" for name, change in pairs])
    axes.set(title="What each attribute is worth", ylim=(len(worth) - 0.4, -0.6))
    axes.set_xlabel("Money: the median and the middle half of respondents")
    axes.grid(visible=False, axis="y")
    number_axis(axes.xaxis, ticks=7)
    return figure


def _curves(found: DemandCurve) -> Figure:
    figure = new_figure(3.8, _WIDTH)
    axes, curves = figure.subplots(), dict(list(found.to_frame().groupby("item", sort=False)))
    for place, curve in enumerate(curves.values()):
        color, marker, linestyle = look_of(place)
        axes.fill_between(curve["price"], curve["low"], curve["high"], color=color, alpha=0.2, lw=0)
        axes.plot(curve["price"], curve["share"], color=color, marker=marker, ls=linestyle)
    axes.set(title="Who would buy, with the 90% interval", xlabel="Price", ylim=(0, 1.02))
    number_axis(axes.xaxis, ticks=7)
    number_axis(axes.yaxis, share=True)
    if len(curves) > 1:
        policy_legend(figure, list(curves))
    return figure
