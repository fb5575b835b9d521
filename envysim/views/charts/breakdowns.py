"""A figure for each item, resource or segment, under each policy."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.image import AxesImage

from envysim.views.charts.style import INK, label, look_of, new_figure, number_axis, policy_legend
from envysim.views.wording import amount, percent

__all__ = ["breakdown", "draw_grid", "ranked"]

_MOST_AS_DOTS = 5
_MOST_CELLS_WITH_TEXT = 16  # across


def breakdown(table: pd.DataFrame, title: str, *, share: bool = False) -> Figure:
    """A row for each name and a column for each policy: as dots, or a grid for many policies."""
    if len(table.columns) > _MOST_AS_DOTS:
        figure = new_figure(1.7 + 0.27 * len(table))
        axes = figure.subplots()
        draw_grid(axes, table, share=share)
        axes.set_title(title)
        return figure

    policies, places = list(table.columns), np.arange(len(table))
    figure = new_figure(1.0 + (0.2 + 0.035 * len(policies)) * len(table))
    axes = figure.subplots()
    for row in places[::2]:
        axes.axhspan(row - 0.5, row + 0.5, color="#F5F5F5", zorder=0)
    for place, policy in enumerate(policies):
        look, offset = look_of(place), 0.7 * ((place + 0.5) / len(policies) - 0.5)
        values = table[policy].to_numpy(float)
        axes.plot(values, places + offset, look.marker, color=look.color, clip_on=False)
    axes.set_yticks(places, [label(name) for name in table.index])
    axes.set(title=title, ylim=(len(table) - 0.5, -0.5))
    known = table.fillna(0).to_numpy(float)
    axes.set_xlim(1.04 * min(known.min(), 0), 1.04 * known.max() or 1)
    axes.grid(visible=False, axis="y")
    number_axis(axes.xaxis, share=share, ticks=6)
    policy_legend(figure, policies, lines=False)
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
    *,
    share: bool = False,
    span: tuple[float, float] | None = None,
    numbers: bool = True,
) -> AxesImage:
    """A heat map of a table, with the numbers written in where they fit."""
    values = table.to_numpy(float)
    low, high = span or (None, None)
    image = axes.imshow(values, aspect="auto", vmin=low, vmax=high, interpolation="nearest")
    for axis, names in ((axes.xaxis, table.columns), (axes.yaxis, table.index)):
        stride = -(-len(names) // 24)
        axis.set_ticks(range(0, len(names), stride), [label(name) for name in names[::stride]])
    if sum(len(label(name)) + 2 for name in table.columns) > 70 * axes.get_position().width:
        for text in axes.get_xticklabels():
            text.set(rotation=35, ha="right", rotation_mode="anchor")
    axes.grid(visible=False)
    if numbers and len(table.columns) <= _MOST_CELLS_WITH_TEXT:
        largest = np.nanmax(np.abs(values), initial=0)
        decimals = 0 if largest >= 1000 else 1 if largest >= 100 else 2 if largest >= 0.1 else 4
        for row, column in zip(*np.nonzero(np.isfinite(values)), strict=True):
            value = values[row, column]
            text = percent(value, 0) if share else amount(value, decimals)
            color = "white" if image.norm(value) < 0.6 else INK
            cell = axes.text(column, row, text, color=color, ha="center", va="center", size=8)
            cell.set_in_layout(False)
    return image
