"""The policies side by side: who gets the welfare, and what freedom from envy costs."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from numpy.typing import NDArray
from scipy.optimize import isotonic_regression

from envysim.views.charts.style import INK, label, look_of, new_figure, number_axis
from envysim.views.measures import title_of
from envysim.views.wording import amount, decimals_for

__all__ = ["trade_off", "welfare_split"]

_SELLER, _CONSUMERS = "#33475B", "#B9CBDB"  # no policy has these colours


def welfare_split(summary: pd.DataFrame) -> Figure:
    """A bar for each policy: the seller's profit, then the consumers' surplus."""
    figure = new_figure(1.3 + 0.34 * len(summary))
    axes = figure.subplots()
    places = np.arange(len(summary))
    profit, surplus = (summary[part].to_numpy(float) for part in ("profit", "consumer_surplus"))
    start = np.maximum(profit, 0)
    axes.barh(places, profit, 0.68, color=_SELLER, label="Seller's profit")
    axes.barh(places, surplus, 0.68, left=start, color=_CONSUMERS, label="Consumers' surplus")
    ends = start + np.maximum(surplus, 0)
    decimals, longest = decimals_for(ends), max(ends.max(), 1e-6)
    for place, earned, kept, end in zip(places, profit, surplus, ends, strict=True):
        axes.text(end + 0.01 * longest, place, amount(earned + kept, decimals), va="center")
        for middle, part, color in ((earned / 2, earned, "white"), (end - kept / 2, kept, INK)):
            if min(earned, kept) >= 0 and part > 0.07 * longest:
                share = f"{part / (earned + kept):.0%}"
                axes.text(middle, place, share, color=color, ha="center", va="center", size=9)
    axes.set_yticks(places, [label(policy) for policy in summary["policy"]])
    axes.set(title="Welfare per round, and who gets it", ylim=(len(summary) - 0.4, -0.6))
    axes.set_xlim(1.05 * min(profit.min(), 0), 1.13 * longest)
    axes.grid(visible=False, axis="y")
    number_axis(axes.xaxis)
    figure.legend(loc="outside lower center", ncols=2)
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
        axes.plot(across, [y, y], [x, x], upright, color=look.color, linewidth=1, alpha=0.6)
        axes.plot(x, y, color=look.color, marker=look.marker, markersize=8, mec="white", zorder=3)

    widest = max(envy.max(), summary["envy_violations_high"].fillna(0).max(), 1)
    left, right = -0.04 * widest, 1.4 * widest
    axes.margins(y=0.12)
    bottom, top = axes.get_ylim()
    x_places, y_places = (envy - left) / (right - left), (earned - bottom) / (top - bottom)
    for name, look, x, y, spot in zip(
        summary["policy"],
        looks,
        envy,
        earned,
        _label_places(x_places, y_places, 0.2 / (height - 0.9)),
        strict=True,
    ):
        leader = {"arrowstyle": "-", "color": look.color, "linewidth": 0.7, "relpos": (0, 0.5)}
        axes.annotate(
            label(name), (x, y), spot, textcoords="axes fraction", va="center", arrowprops=leader
        ).set_in_layout(False)
    axes.set(xlim=(left, right), ylim=(bottom, top), title=f"{title_of(objective)} against envy")
    axes.set(xlabel="Envious consumers per round", ylabel=f"{title_of(objective)} per round")
    number_axis(axes.xaxis, whole=widest > 3)
    number_axis(axes.yaxis)
    return figure


def _label_places(
    x: NDArray[np.float64], y: NDArray[np.float64], gap: float
) -> list[tuple[float, float]]:
    """Places to the right of the points, in a column for each cluster, `gap` apart."""
    order = np.argsort(x, kind="stable")
    clusters = np.split(order, np.flatnonzero(np.diff(x[order]) > 0.12) + 1)
    places = [(0.0, 0.0)] * len(x)
    for cluster in clusters:
        rising = cluster[np.argsort(y[cluster], kind="stable")]
        steps = gap * np.arange(len(rising))
        # The nearest heights that keep their order and distance are an isotonic regression.
        base = np.clip(isotonic_regression(y[rising] - steps).x, gap / 2, 1 - gap / 2 - steps[-1])
        for point, height in zip(rising, base + steps, strict=True):
            places[point] = (x[cluster].max() + 0.04, height)
    return places
