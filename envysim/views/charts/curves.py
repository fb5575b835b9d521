"""A line for each policy with its interval: over rounds, or over the values of a swept key."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from envysim.experiments.statistics import intervals
from envysim.views.charts.style import (
    is_narrow,
    label,
    look_of,
    new_figure,
    number_axis,
    only_title,
    overall_title,
    panel_row,
    policy_legend,
    set_measure_axis,
)
from envysim.views.measures import title_of

__all__ = [
    "MOST_IN_ONE_PANEL",
    "by_round",
    "draw_curves",
    "live_rounds",
    "panels_by_round",
    "sellers_by_round",
]

MOST_IN_ONE_PANEL = 7
_MOST_STEPS = 250
_MARKERS_A_LINE = 8
_LEVEL = 0.004  # of the axis: lines this near cover each other
_STRIPE = 2.8  # points


def by_round(rounds: pd.DataFrame, policies: Sequence[str], measure: str) -> Figure:
    """One measure over the rounds. Many policies get a panel each, with the others in grey."""
    means, axis_name = _round_means(rounds, [measure])
    title = f"{title_of(measure)} by round"
    if len(policies) <= MOST_IN_ONE_PANEL or rounds["round"].max() == 1:
        figure = new_figure(3.2)
        axes = figure.subplots()
        draw_curves(axes, means, "round", policies, measure)
        only_title(axes, title)
        axes.set_xlabel(axis_name)
        number_axis(axes.xaxis, whole=True, ticks=10)
        policy_legend(figure, policies)
        return figure

    columns = 2 if is_narrow() else 4
    rows = -(-len(policies) // columns)
    figure = new_figure(0.7 + 1.45 * rows)
    panels = figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False).ravel()
    everyone = means.pivot(index="round", columns="policy", values=measure)
    for place, policy in enumerate(policies):
        axes = panels[place]
        axes.plot(everyone.index, everyone.to_numpy(), color="#DADADA", linewidth=0.8)
        draw_curves(axes, means, "round", policies, measure, only=policy)
        axes.set_title(label(policy, 22), fontsize=9.5, y=1.0)
        axes.tick_params(labelbottom=place + columns >= len(policies))
    for axes in panels[len(policies) :]:
        axes.set_visible(False)
    number_axis(panels[0].xaxis, whole=True, ticks=4)
    set_measure_axis(panels[0], measure, means, ticks=4)
    overall_title(figure, title)
    figure.supxlabel(axis_name, fontsize=10)
    return figure


def panels_by_round(
    rows: pd.DataFrame, by: str, policies: Sequence[str], measure: str, ceiling: str | None = None
) -> Figure:
    """One column over the rounds, in a panel for each item or resource, under any `ceiling`."""
    groups = rows.groupby(by, observed=True, sort=False)
    columns = 1 if is_narrow() else min(2, len(groups))
    lines = -(-len(groups) // columns)
    figure = new_figure(0.9 + 1.8 * lines)
    panels = figure.subplots(lines, columns, squeeze=False).ravel()
    for axes, (name, own) in zip(panels, groups, strict=False):
        means, axis_name = _round_means(own, [measure, *filter(None, [ceiling])])
        draw_curves(axes, means, "round", policies, measure)
        if ceiling:
            top = means.groupby("round")[ceiling].mean()
            axes.fill_between(top.index, 0, top, step="mid", color="#F0F0F0", zorder=0)
            axes.set_ylim(0, 1.08 * top.max())
        axes.set_title(label(name, 40), fontsize=9.5)
        number_axis(axes.xaxis, whole=True, ticks=6)
    for axes in panels[len(groups) :]:
        axes.set_visible(False)
    for axes in panels[len(groups) - columns : len(groups)]:
        axes.set_xlabel(axis_name)
    overall_title(figure, f"{title_of(measure)} by round")
    policy_legend(figure, policies)
    return figure


def sellers_by_round(sellers: pd.DataFrame, measure: str) -> Figure:
    """A panel for each of our policies, with a line for each seller, all on one scale."""
    lines = sellers.rename(columns={"policy": "panel", "seller": "policy"})
    figure = panels_by_round(lines, "panel", lines["policy"].unique().tolist(), measure)
    panels = [axes for axes in figure.axes if axes.get_visible()]
    lows, highs = zip(*(axes.get_ylim() for axes in panels), strict=True)
    for axes in panels:
        axes.set_ylim(min(lows), max(highs))
    return figure


def live_rounds(
    rounds: pd.DataFrame, policies: Sequence[str], measures: Sequence[str], last_round: int
) -> Figure:
    """Several measures side by side, on an axis that has room for the rounds still to come."""
    means, axis_name = _round_means(rounds, measures)
    figure, panels = panel_row(len(measures), 2.9, 10.5)
    for axes, measure in zip(panels, measures, strict=True):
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
    shade = 0.15 if only is not None or len(policies) <= 3 else 0.6 / (len(policies) + 1)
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
            marked = _marked(np.isfinite(y), place, len(policies) if only is None else 1)
            if np.nanmin(y, initial=0) >= 0:
                low = np.maximum(low, 0)
            axes.fill_between(x, low, high, color=look.color, alpha=shade, linewidth=0)
            axes.plot(x, y, markevery=marked, **look._asdict())
        else:
            x = x + 0.6 * ((place + 0.5) / len(policies) - 0.5)
            axes.vlines(x, low, high, color=look.color)
            axes.plot(x, y, color=look.color, marker=look.marker, linestyle="", markersize=6)
    if only is None:
        set_measure_axis(axes, measure, means)
        if joined:
            _widen_hidden(
                axes, means.pivot_table(measure, along, "policy", observed=True), policies
            )


def _widen_hidden(axes: Axes, lines: pd.DataFrame, policies: Sequence[str]) -> None:
    """Where later lines would cover a line, draw it wider, so that equal lines show as stripes."""
    x, y = lines.index.to_numpy(float), lines.reindex(columns=policies).to_numpy(float).T
    for place, own in enumerate(y):
        is_level = abs(y[place + 1 :] - own) <= _LEVEL * np.ptp(axes.get_ylim())
        covers = (is_level[:, :-1] & is_level[:, 1:]).sum(axis=0)
        for count in np.unique(covers[covers > 0]):
            ends = np.convolve(covers == count, [1, 1]) > 0
            width = rcParams["lines.linewidth"] + _STRIPE * min(count, MOST_IN_ONE_PANEL)
            color = look_of(place).color
            axes.plot(x, np.where(ends, own, np.nan), color=color, linewidth=width, zorder=1.9)


def _marked(known: NDArray[np.bool_], place: int, lines: int) -> list[int]:
    """The points of a line that get a marker; always those that have no neighbour to join."""
    stride = max(1, len(known) // _MARKERS_A_LINE, min(lines, len(known) // 3))
    in_turn = np.arange(len(known)) % stride == place * max(1, stride // lines) % stride
    beside = np.pad(known, 1)
    return np.flatnonzero(known & (in_turn | ~(beside[:-2] | beside[2:]))).tolist()


def _round_means(rounds: pd.DataFrame, measures: Sequence[str]) -> tuple[pd.DataFrame, str]:
    span = int(np.ceil(rounds["round"].max() / _MOST_STEPS))
    if span > 1:
        rounds = rounds.assign(round=(rounds["round"] - 1) // span * span + 1)
    name = "Round" if span == 1 else f"Round (each point is the mean of {span:,})"
    return intervals(rounds, ["policy", "round"], measures), name
