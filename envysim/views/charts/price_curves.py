"""Demand and profit as a price varies."""

import math

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from envysim.analysis.explain import Explanation, ItemExplanation
from envysim.views.charts.style import (
    INK,
    PALETTE,
    is_narrow,
    label,
    new_figure,
    number_axis,
    overall_title,
)

__all__ = ["item_curves", "profit_curves"]

_FAINT, _BAND = "#B5B5B5", "#E3F0F8"
_COLUMNS = 3


def item_curves(found: Explanation, item: str) -> Figure:
    """One item's demand above, and the list's profit below."""
    each, figure = found.items[item], new_figure(5.4, 6.0)
    above, below = figure.subplots(2, sharex=True)
    above.plot(*np.transpose([(p.price, p.demand) for p in each.curve]), color=PALETTE[0])
    above.set(title=f"Demand for {label(item)}", ylabel="People", ylim=(0, None))
    _mark(above, each)
    _draw_profit(below, each)
    if anew := each.repriced_curve:
        below.plot(list(anew), list(anew.values()), "o", color=PALETTE[1], label="others set anew")
    below.set(title="Profit of the whole list", xlabel="Price")
    figure.legend(*below.get_legend_handles_labels(), loc="outside lower center", ncols=2)
    return figure


def profit_curves(found: Explanation) -> Figure:
    """A panel for each item, on one scale of profit."""
    items = list(found.items.values())
    columns = max(min(len(items), 2 if is_narrow() else _COLUMNS), 1)
    rows = max(math.ceil(len(items) / columns), 1)
    figure = new_figure(0.9 + 1.75 * rows, max(2.4 * columns, 5.0))
    panels = figure.subplots(rows, columns, sharey=True, squeeze=False).ravel()
    for axes, each in zip(panels, items, strict=False):
        _draw_profit(axes, each)
        axes.set_title(label(each.item, 20), fontsize=10, fontweight="normal")
    for axes in panels[len(items) :]:
        axes.set_visible(False)
    overall_title(figure, "Profit of the whole list, as each price varies")
    keys: dict[str, Artist] = {}
    for axes in panels:
        handles, names = axes.get_legend_handles_labels()
        keys |= dict(zip(names, handles, strict=True))
    figure.legend(list(keys.values()), list(keys), loc="outside lower center", ncols=2)
    return figure


def _draw_profit(axes: Axes, each: ItemExplanation) -> None:
    prices, profits = np.transpose([(point.price, point.profit) for point in each.curve])
    postable = np.array([point.allowed and point.envy_free for point in each.curve])
    if not postable.all():
        axes.plot(prices, profits, color=_FAINT, ls=":", label="breaks a rule or sells out")
    axes.plot(
        prices, np.where(postable, profits, np.nan), ".-", color=PALETTE[0], label="others held"
    )
    _mark(axes, each)


def _mark(axes: Axes, each: ItemExplanation) -> None:
    if each.near_best:
        axes.axvspan(*each.near_best, color=_BAND, zorder=0)
    if each.price is not None:
        axes.axvline(each.price, color=INK, lw=1, label="the plan's price")
    number_axis(axes.xaxis, ticks=5)
    number_axis(axes.yaxis, ticks=4)
