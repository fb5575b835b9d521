"""Fitted beside actual sales, and each item's demand curve."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from envysim.studies.sales.model import SalesModel
from envysim.views.charts.style import (
    INK,
    PALETTE,
    Chart,
    is_narrow,
    label,
    new_figure,
    number_axis,
)

__all__ = ["curves_figure", "sales_charts"]

_MOST_PANELS = 24


def sales_charts(model: SalesModel) -> list[Chart]:
    """Both charts, for the items that sell most."""
    shown = f" The {_MOST_PANELS} best sellers are shown." * (len(model.items) > _MOST_PANELS)
    fitted = "All stores together. The line is what the model expects at the prices of the time."
    curves = "An average period, with the other prices as today. The band is the 90% range."
    return [
        Chart("fitted", "Fitted and actual sales", fitted + shown, partial(_fitted, model)),
        Chart("curves", "Demand curves", curves + shown, partial(curves_figure, model)),
    ]


def curves_figure(model: SalesModel) -> Figure:
    """Each item's units against its price."""
    items = model._best_sellers[:_MOST_PANELS]
    figure, panels = _panels(items, 2 if is_narrow() else 3)
    for item, axes in panels.items():
        curve, today = model._curve(item)
        axes.fill_between(curve["price"], curve["low"], curve["high"], color=PALETTE[0], alpha=0.2)
        axes.plot(curve["price"], curve["units"], color=PALETTE[0])
        units = np.interp(today, curve["price"], curve["units"])
        axes.plot(today, units, "o", color=INK)
        axes.annotate("today", (today, units), (5, 5), textcoords="offset points", fontsize=8)
        axes.set_ylim(bottom=0)
        number_axis(axes.xaxis, ticks=4)
    figure.supxlabel("Price", fontsize=10)
    figure.supylabel(f"Units a {model.period}", fontsize=10)
    return figure


def _fitted(model: SalesModel) -> Figure:
    figure, panels = _panels(model._best_sellers[:_MOST_PANELS], 1 if is_narrow() else 2)
    for item, axes in panels.items():
        past = model._past(item)
        lines = axes.plot(past["date"], past["actual"], "o", color=INK, markersize=2)
        lines += axes.plot(past["date"], past["fitted"], color=PALETTE[0], linewidth=1.1)
        axes.set_ylim(bottom=0)
        if past["date"].dtype.kind == "M":
            locator = AutoDateLocator(minticks=2, maxticks=6)
            axes.xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))
    figure.legend(lines, ["Actual", "Fitted"], loc="outside upper right", ncols=2)
    figure.supylabel(f"Units a {model.period}", fontsize=10)
    return figure


def _panels(items: list[str], across: int) -> tuple[Figure, dict[str, Axes]]:
    across = min(across, len(items))
    down = -(-len(items) // across)
    figure = new_figure(0.8 + 1.9 * down)
    panels = {item: figure.add_subplot(down, across, n) for n, item in enumerate(items, 1)}
    for item, axes in panels.items():
        axes.set_title(label(item), fontsize=10)
        number_axis(axes.yaxis, ticks=4)
    return figure, panels
