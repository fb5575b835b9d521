"""Heat maps that always show their numbers: a table too wide for the page goes on below."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from envysim.views.charts.style import (
    INK,
    SHADES,
    label,
    new_figure,
    overall_title,
    slant_if_crowded,
    text_inches,
)
from envysim.wording import amount, decimals_for, percent

__all__ = ["grids", "written"]

_POINTS = 8.5  # the size of the numbers
_ROW_INCHES = 0.27
_MOST_ABREAST = 3
_TITLE_INCHES = 0.5  # kept clear at each end of the upright label, which is centred on the figure


def grids(
    tables: Mapping[str, pd.DataFrame],
    title: str,
    span: tuple[float, float],
    *,
    share: bool = False,
    across: str = "",
    upward: str = "",
) -> Figure:
    """A heat map for each of some tables with the same rows and columns, on one scale."""
    figure, first = new_figure(), next(iter(tables.values()))
    largest = max(map(abs, span))
    texts = {written(v, largest, share) for table in tables.values() for v in table.to_numpy().flat}
    cell = text_inches(max(texts, key=len), _POINTS) + 0.12
    names = max(text_inches(label(name)) for name in first.index)
    room = figure.get_figwidth() - names - 0.25 - 0.25 * bool(upward)
    parts = -(-len(first.columns) // max(int(room / cell), 1))
    width = -(-len(first.columns) // parts)
    panels = [
        (name, table.iloc[:, start : start + width])
        for name, table in tables.items()
        for start in range(0, len(first.columns), width)
    ]
    needed = max(width * cell, *(text_inches(label(name)) * 1.15 for name in tables)) + 0.15
    abreast = 1 if parts > 1 else int(np.clip(room // needed, 1, min(len(panels), _MOST_ABREAST)))
    rows = -(-len(panels) // abreast)
    abreast = -(-len(panels) // rows)

    places, slant = figure.subplots(rows, abreast, squeeze=False).ravel(), 0.0
    for place, (name, table) in enumerate(panels):
        axes = places[place]
        _draw(axes, table, span, share)
        axes.set_xlim(-0.5, width - 0.5)
        axes.set_title(label(name), fontsize=9.5)
        axes.tick_params(labelleft=not place % abreast)
        inches = (room / abreast - 0.15) * len(table.columns) / width
        slant = max(slant, slant_if_crowded(axes, [*map(label, table.columns)], inches))
    for axes in places[len(panels) :]:
        axes.set_visible(False)
    each = _ROW_INCHES * len(first) + slant + 0.35 + 0.25 * any(tables)
    figure.set_figheight(0.4 + 0.25 * bool(across) + rows * each)
    overall_title(figure, title)
    if across:
        figure.supxlabel(label(across, 80), fontsize=10)
        side = label(upward, 80)
        figure.supylabel(side, fontsize=10)
        figure.set_figheight(max(figure.get_figheight(), text_inches(side) + 2 * _TITLE_INCHES))
    return figure


def _draw(axes: Axes, table: pd.DataFrame, span: tuple[float, float], share: bool) -> None:
    values = table.to_numpy(float)
    across, down = (np.arange(size + 1) - 0.5 for size in reversed(values.shape))
    axes.pcolormesh(
        across, down, values, cmap=SHADES, vmin=span[0], vmax=span[1], ec="white", linewidth=0.6
    )
    axes.set_ylim(down[-1], down[0])
    axes.spines[:].set_visible(False)
    axes.tick_params(length=0)
    for axis, names in ((axes.xaxis, table.columns), (axes.yaxis, table.index)):
        axis.set_ticks(range(len(names)), [label(name) for name in names])
    axes.grid(visible=False)
    for row, column in zip(*np.nonzero(np.isfinite(values)), strict=True):
        value = values[row, column]
        text = written(value, max(map(abs, span)), share)
        color = "white" if value > 0.24 * span[0] + 0.76 * span[1] else INK
        cell = axes.text(column, row, text, color=color, ha="center", va="center", size=_POINTS)
        cell.set_in_layout(False)


def written(value: float, largest: float, share: bool) -> str:
    """A figure in at most seven characters, so that it fits a cell."""
    if share:
        return percent(value, 0)
    for unit, letter in ((1e9, "G"), (1e6, "M")):
        if largest >= unit and np.isfinite(value):
            return f"{value / unit:.3g}{letter}"
    return amount(value, 0 if largest >= 1000 else 1 if largest >= 100 else decimals_for([largest]))
