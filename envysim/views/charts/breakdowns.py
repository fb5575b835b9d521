"""A figure for each item, resource or segment, under each policy."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.figure import Figure

from envysim.views.charts.style import (
    INK,
    SHADES,
    label,
    look_of,
    new_figure,
    number_axis,
    policy_legend,
    slant_if_crowded,
    text_inches,
)
from envysim.views.wording import amount, decimals_for, percent

__all__ = ["breakdown", "draw_grid", "ranked"]

_MOST_AS_BARS = 3
_MOST_CELLS_WITH_TEXT = 16  # across


def breakdown(table: pd.DataFrame, title: str, *, share: bool = False) -> Figure:
    """A row for each name and a column for each policy: as bars, or a grid for many policies."""
    highest = table.max(axis=None)
    draw = _bars if len(table.columns) <= _MOST_AS_BARS else _grid
    return draw(table, title, highest if highest > 0 else 1, share)


def _bars(table: pd.DataFrame, title: str, highest: float, share: bool) -> Figure:
    policies, rows = list(table.columns), np.arange(len(table))
    figure = new_figure(0.8 + (0.1 + 0.16 * len(policies)) * len(table))
    axes = figure.subplots()
    thickness = 1 / (len(policies) + 0.6)
    for place, policy in enumerate(policies):
        look, values = look_of(place), table[policy].to_numpy(float)
        middles = rows + thickness * (place - (len(policies) - 1) / 2)
        axes.barh(middles, np.nan_to_num(values), 0.4 * thickness, color=look.color, alpha=0.6)
        axes.plot(values, middles, look.marker, color=look.color, clip_on=False)
        for value, middle in zip(values, middles, strict=True):
            start, text = np.nan_to_num(value) + 0.012 * highest, _written(value, highest, share)
            axes.text(start, middle, text, va="center", size=8.5).set_in_layout(False)
    axes.set_yticks(rows, [label(name) for name in table.index])
    axes.set(title=title, xlim=(0, 1.16 * highest), ylim=(len(table) - 0.5, -0.5))
    axes.grid(visible=False, axis="y")
    number_axis(axes.xaxis, share=share, ticks=6)
    policy_legend(figure, policies, lines=False)
    return figure


def _grid(table: pd.DataFrame, title: str, highest: float, share: bool) -> Figure:
    figure = new_figure(0.75 + 0.29 * len(table))
    axes = figure.subplots()
    draw_grid(axes, table, (0, highest), share=share)
    names = [text.get_text() for text in axes.get_xticklabels()]
    room = figure.get_figwidth() - max(text_inches(label(name)) for name in table.index) - 0.5
    figure.set_figheight(figure.get_figheight() + slant_if_crowded(axes, names, room))
    axes.set_title(title)
    return figure


def ranked(tables: dict[str, pd.DataFrame]) -> Figure:
    """Every item at once, however many: each policy's figures from the highest down."""
    figure = new_figure(3.0)
    for axes, (title, table) in zip(figure.subplots(1, len(tables)), tables.items(), strict=True):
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


def draw_grid(
    axes: Axes,
    table: pd.DataFrame,
    span: tuple[float, float],
    *,
    share: bool = False,
    numbers: bool = True,
) -> QuadMesh:
    """A heat map of a table, with the numbers written in where they fit."""
    values = table.to_numpy(float)
    across, down = (np.arange(size + 1) - 0.5 for size in reversed(values.shape))
    image = axes.pcolormesh(
        across, down, values, cmap=SHADES, vmin=span[0], vmax=span[1], ec="white", linewidth=0.6
    )
    axes.set_ylim(down[-1], down[0])
    axes.spines[:].set_visible(False)
    axes.tick_params(length=0)
    for axis, names in ((axes.xaxis, table.columns), (axes.yaxis, table.index)):
        stride = -(-len(names) // 24)
        axis.set_ticks(range(0, len(names), stride), [label(name) for name in names[::stride]])
    axes.grid(visible=False)
    if numbers and len(table.columns) <= _MOST_CELLS_WITH_TEXT:
        for row, column in zip(*np.nonzero(np.isfinite(values)), strict=True):
            value = values[row, column]
            text = _written(value, max(map(abs, span)), share)
            color = "white" if value > 0.24 * span[0] + 0.76 * span[1] else INK
            cell = axes.text(column, row, text, color=color, ha="center", va="center", size=8.5)
            cell.set_in_layout(False)
    return image


def _written(value: float, largest: float, share: bool) -> str:
    """A figure in at most seven characters, so that it fits a cell."""
    if share:
        return percent(value, 0)
    for unit, letter in ((1e9, "G"), (1e6, "M")):
        if largest >= unit and np.isfinite(value):
            return f"{value / unit:.3g}{letter}"
    return amount(value, 0 if largest >= 1000 else 1 if largest >= 100 else decimals_for([largest]))
