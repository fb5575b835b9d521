"""A figure for each item, resource or segment, under each policy."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from envysim.views.charts.grids import grids, written
from envysim.views.charts.style import (
    is_narrow,
    label,
    look_of,
    new_figure,
    number_axis,
    only_title,
    panel_row,
    policy_legend,
)

__all__ = ["breakdown", "ranked"]

_MOST_AS_BARS = 3


def breakdown(table: pd.DataFrame, title: str, *, share: bool = False) -> Figure:
    """A row for each name and a column for each policy: as bars, or a grid for many policies."""
    highest = table.max(axis=None)
    highest = highest if highest > 0 else 1
    if len(table.columns) <= _MOST_AS_BARS:
        return _bars(table, title, highest, share)
    return grids({"": table}, title, (0, highest), share=share)


def _bars(table: pd.DataFrame, title: str, highest: float, share: bool) -> Figure:
    policies, rows = list(table.columns), np.arange(len(table))
    figure = new_figure(0.8 + (0.1 + 0.16 * len(policies)) * len(table))
    axes = figure.subplots()
    gap = (0.04 if is_narrow() else 0.012) * highest
    thickness = 1 / (len(policies) + 0.6)
    for place, policy in enumerate(policies):
        look, values = look_of(place), table[policy].to_numpy(float)
        middles = rows + thickness * (place - (len(policies) - 1) / 2)
        axes.barh(middles, np.nan_to_num(values), 0.4 * thickness, color=look.color, alpha=0.6)
        axes.plot(values, middles, look.marker, color=look.color, clip_on=False)
        for value, middle in zip(values, middles, strict=True):
            start, text = np.nan_to_num(value) + gap, written(value, highest, share)
            axes.text(start, middle, text, va="center", size=8.5).set_in_layout(False)
    axes.set_yticks(rows, [label(name) for name in table.index])
    only_title(axes, title)
    axes.set(xlim=(0, (1.4 if is_narrow() else 1.16) * highest), ylim=(len(table) - 0.5, -0.5))
    axes.grid(visible=False, axis="y")
    number_axis(axes.xaxis, share=share, ticks=6)
    policy_legend(figure, policies, lines=False)
    return figure


def ranked(tables: dict[str, pd.DataFrame]) -> Figure:
    """Every item at once, however many: each policy's figures from the highest down."""
    figure, panels = panel_row(len(tables), 3.0)
    for axes, (title, table) in zip(panels, tables.items(), strict=True):
        for place, policy in enumerate(table.columns):
            values = np.sort(table[policy].dropna().to_numpy(float))[::-1]
            stride = max(1, len(values) // 4)
            marked = (place * stride // len(table.columns), stride)
            ranks = np.arange(1, len(values) + 1)
            axes.plot(ranks, values, markevery=marked, **look_of(place)._asdict())
        axes.set(title=title, xlabel="Items, from the highest down")
        axes.set_ylim(bottom=0)
        number_axis(axes.xaxis, whole=True)
        number_axis(axes.yaxis)
    policy_legend(figure, list(table.columns))
    return figure
