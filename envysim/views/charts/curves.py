"""A line for each policy with its interval: over rounds, or over the values of a swept key."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from envysim.experiments.statistics import intervals
from envysim.views.charts.style import (
    label,
    look_of,
    new_figure,
    number_axis,
    policy_legend,
    set_measure_axis,
)
from envysim.views.measures import title_of

__all__ = ["by_round", "draw_curves", "live_rounds"]

_MOST_IN_ONE_PANEL = 6
_MOST_STEPS = 250
_MARKERS_A_LINE = 8


def by_round(rounds: pd.DataFrame, policies: Sequence[str], measure: str) -> Figure:
    """One measure over the rounds. Many policies get a panel each, with the others in grey."""
    means, axis_name = _round_means(rounds, [measure])
    title = f"{title_of(measure)} by round"
    if len(policies) <= _MOST_IN_ONE_PANEL or rounds["round"].max() == 1:
        figure = new_figure(3.0)
        axes = figure.subplots()
        draw_curves(axes, means, "round", policies, measure)
        axes.set(title=title, xlabel=axis_name)
        number_axis(axes.xaxis, whole=True, ticks=10)
        policy_legend(figure, policies)
        return figure

    rows = -(-len(policies) // 4)
    figure = new_figure(0.7 + 1.45 * rows)
    panels = figure.subplots(rows, 4, sharex=True, sharey=True, squeeze=False).ravel()
    everyone = means.pivot(index="round", columns="policy", values=measure)
    for place, policy in enumerate(policies):
        axes = panels[place]
        axes.plot(everyone.index, everyone.to_numpy(), color="#DADADA", linewidth=0.8)
        draw_curves(axes, means, "round", policies, measure, only=policy)
        axes.set_title(label(policy, 22), fontsize=9.5, y=1.0)
        axes.tick_params(labelbottom=place + 4 >= len(policies))
    for axes in panels[len(policies) :]:
        axes.set_visible(False)
    number_axis(panels[0].xaxis, whole=True, ticks=4)
    set_measure_axis(panels[0], measure, means, ticks=4)
    figure.suptitle(title, x=0.01, ha="left", fontsize=11, fontweight="bold")
    figure.supxlabel(axis_name, fontsize=10)
    return figure


def live_rounds(
    rounds: pd.DataFrame, policies: Sequence[str], measures: Sequence[str], last_round: int
) -> Figure:
    """Several measures side by side, on an axis that has room for the rounds still to come."""
    means, axis_name = _round_means(rounds, measures)
    figure = new_figure(2.9, 10.5)
    for axes, measure in zip(figure.subplots(1, len(measures)), measures, strict=True):
        draw_curves(axes, means, "round", policies, measure)
        axes.set(title=title_of(measure), xlabel=axis_name, xlim=(0.5, last_round + 0.5))
        number_axis(axes.xaxis, whole=True)
    policy_legend(figure, policies)
    return figure


def draw_curves(
    axes: Axes,
    means: pd.DataFrame,
    along: str,
    policies: Sequence[str],
    measure: str,
    *,
    only: str | None = None,
    joined: bool = True,
) -> None:
    """Draw `measure` against the column `along`; as separate dots if not `joined`."""
    joined = joined and means[along].nunique() > 1
    for place, policy in enumerate(policies):
        own = means[means["policy"] == policy].sort_values(along)
        if own.empty or only not in (None, policy):
            continue
        x, y, low, high = (
            own[column].to_numpy(dtype=float)
            for column in (along, measure, f"{measure}_low", f"{measure}_high")
        )
        look = look_of(place)
        if joined:
            # Policies often agree exactly. Markers at staggered places keep each in sight.
            stride = max(1, len(x) // _MARKERS_A_LINE)
            marked = (place * stride // len(policies), stride)
            axes.fill_between(x, low, high, color=look.color, alpha=0.15, linewidth=0)
            axes.plot(x, y, markevery=marked, **look._asdict())
        else:
            x = x + 0.6 * ((place + 0.5) / len(policies) - 0.5)
            axes.vlines(x, low, high, color=look.color)
            axes.plot(x, y, color=look.color, marker=look.marker, linestyle="", markersize=6)
    if only is None:
        set_measure_axis(axes, measure, means)


def _round_means(rounds: pd.DataFrame, measures: Sequence[str]) -> tuple[pd.DataFrame, str]:
    span = int(np.ceil(rounds["round"].max() / _MOST_STEPS))
    if span > 1:
        rounds = rounds.assign(round=(rounds["round"] - 1) // span * span + 1)
    name = "Round" if span == 1 else f"Round (each point is the mean of {span:,})"
    return intervals(rounds, ["policy", "round"], measures), name
