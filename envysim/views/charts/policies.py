"""The policies side by side: who gets the welfare, and what freedom from envy costs."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from numpy.typing import NDArray
from scipy.optimize import isotonic_regression

from envysim.views.charts.style import (
    INK,
    is_narrow,
    label,
    look_of,
    new_figure,
    number_axis,
    only_title,
    text_inches,
)
from envysim.views.measures import title_of
from envysim.wording import amount, decimals_for

__all__ = ["trade_off", "welfare_split"]

_SELLER, _CONSUMERS, _TAX = "#33475B", "#B9CBDB", "#DDD5C7"  # no policy has these colours
_LABEL_GAP = 0.02  # as a share of the axis
_Floats = NDArray[np.float64]


def welfare_split(summary: pd.DataFrame) -> Figure:
    """A bar for each policy: the seller's profit, the consumers' surplus, and any tax."""
    figure = new_figure(1.3 + 0.34 * len(summary))
    axes = figure.subplots()
    places, welfare = range(len(summary)), summary["welfare"].to_numpy(float)
    parts = [
        ("profit", "Seller's profit", _SELLER, "white"),
        ("consumer_surplus", "Consumers' surplus", _CONSUMERS, INK),
        *[("tax", "Tax", _TAX, INK)] * ("tax" in summary),
    ]
    amounts = summary[[column for column, *_ in parts]].fillna(0).to_numpy(float)
    profit, rights = amounts[:, 0], np.cumsum(np.maximum(amounts, 0), axis=1)
    decimals, longest = decimals_for(rights[:, -1]), max(rights.max(), 1e-6)
    for (_, name, color, ink), sizes, ends in zip(parts, amounts.T, rights.T, strict=True):
        axes.barh(places, sizes, 0.68, left=ends - np.maximum(sizes, 0), color=color, label=name)
        is_roomy = sizes > (0.24 if is_narrow() else 0.07) * longest
        for place in np.flatnonzero(is_roomy & (amounts.min(axis=1) >= 0)).tolist():
            middle, share = ends[place] - sizes[place] / 2, f"{sizes[place] / welfare[place]:.0%}"
            axes.text(middle, place, share, color=ink, ha="center", va="center", size=9)
    for place, total, end in zip(places, welfare, rights[:, -1], strict=True):
        axes.text(end + 0.01 * longest, place, amount(total, decimals), va="center")
    axes.set_yticks(places, [label(policy) for policy in summary["policy"]])
    only_title(axes, "Welfare per round, and who gets it")
    axes.set_ylim(len(summary) - 0.4, -0.6)
    axes.set_xlim(1.05 * min(profit.min(), 0), (1.5 if is_narrow() else 1.13) * longest)
    axes.grid(visible=False, axis="y")
    number_axis(axes.xaxis)
    figure.legend(loc="outside lower center", ncols=2 if is_narrow() else 3, handlelength=1)
    return figure


def trade_off(summary: pd.DataFrame, policies: Sequence[str], objective: str) -> Figure:
    """Earnings against envy, with each policy named beside its point."""
    height = max(3.6, 1.2 + 0.27 * len(summary))
    figure = new_figure(height)
    axes = figure.subplots()
    envy, earned = (summary[part].to_numpy(float) for part in ("envy_violations", objective))
    looks = [look_of(policies.index(policy)) for policy in summary["policy"]]
    for row, look in zip(summary.to_dict("records"), looks, strict=True):
        x, y = row["envy_violations"], row[objective]
        across = [np.maximum(row["envy_violations_low"], 0), row["envy_violations_high"]]
        upright = [row[f"{objective}_low"], row[f"{objective}_high"]]
        axes.plot(across, [y, y], [x, x], upright, color=look.color, linewidth=4, alpha=0.2)
        axes.plot(x, y, color=look.color, marker=look.marker, markersize=7, zorder=3)

    reach = np.fmax(envy, summary["envy_violations_high"].to_numpy(float))
    widest = max(reach.max(), 1)
    names = [label(name) for name in summary["policy"]]
    widths = np.array([text_inches(name) for name in names]) / (figure.get_figwidth() - 1)
    left, right = -0.04 * widest, widest / (0.94 - widths.max())
    axes.margins(y=0.12)
    bottom, top = axes.get_ylim()
    starts, ends = ((x - left) / (right - left) for x in (envy, reach))
    heights = (earned - bottom) / (top - bottom)
    spots = _label_places(starts, ends + _LABEL_GAP, widths, heights, 0.2 / (height - 0.9))
    for name, look, x, y, spot in zip(names, looks, envy, earned, spots, strict=True):
        leader = {"arrowstyle": "-", "color": look.color, "ls": ":", "lw": 1, "relpos": (0, 0.5)}
        axes.annotate(
            name, (x, y), spot, textcoords="axes fraction", va="center", arrowprops=leader
        ).set_in_layout(False)
    axes.set(xlim=(left, right), ylim=(bottom, top), title=f"{title_of(objective)} against envy")
    axes.set(xlabel="Envious consumers per round", ylabel=f"{title_of(objective)} per round")
    number_axis(axes.xaxis, whole=widest > 3, ticks=8)
    number_axis(axes.yaxis, ticks=7)
    return figure


def _label_places(
    starts: _Floats, ends: _Floats, widths: _Floats, heights: _Floats, gap: float
) -> list[tuple[float, float]]:
    """A place for each name, right of its point's bar. All lengths are shares of the axes.

    Names that would cover each other, or each other's points, share a column, `gap` apart.
    """
    column = np.arange(len(starts))
    x, y = ends.copy(), heights.copy()
    while True:
        rights = x + widths + _LABEL_GAP
        level = (abs(y[:, None] - y) < gap) | (abs(y[:, None] - heights) < gap)
        beside = (starts[:, None] < rights) & (starts < rights[:, None])
        clashes = np.argwhere(level & beside & (column[:, None] != column))
        if not len(clashes):
            return list(zip(x.tolist(), y.tolist(), strict=True))
        stacked = np.flatnonzero(np.isin(column, column[clashes[0]]))
        rising = stacked[np.argsort(heights[stacked], kind="stable")]
        steps = gap * np.arange(len(rising))
        # The nearest heights that keep their order and distance are an isotonic regression.
        base = isotonic_regression(heights[rising] - steps).x
        column[rising], x[rising] = column[rising[0]], ends[rising].max()
        y[rising] = np.clip(base, gap / 2, 1 - gap / 2 - steps[-1]) + steps
