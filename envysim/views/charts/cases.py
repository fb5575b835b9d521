"""Profit and shares in a few cases, side by side."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from envysim.analysis.outcomes import Outcome
from envysim.market.competitors import NOBODY
from envysim.views.charts.style import label, look_of, new_figure, number_axis
from envysim.wording import amount

__all__ = ["case_bars"]

_NOBODY_COLOR = "#DDDDDD"


def case_bars(cases: Mapping[str, Outcome]) -> Figure:
    """A bar of profit and a bar of shares for each case."""
    figure = new_figure(1.6 + 0.75 * len(cases), 6.0)
    above, below = figure.subplots(2)
    profits = [case.profit for case in cases.values()]
    bars = above.barh(list(cases), profits, 0.65, color=look_of(0).color)
    above.bar_label(bars, [amount(profit) for profit in profits], padding=4)
    above.margins(x=0.16)
    sellers = sorted(
        {name: None for case in cases.values() for name in case.shares}, key=NOBODY.__eq__
    )
    start, handles = np.zeros(len(cases)), []
    for place, seller in enumerate(sellers):
        shares = [case.shares.get(seller, 0) for case in cases.values()]
        color = _NOBODY_COLOR if seller == NOBODY else look_of(place).color
        handles.append(below.barh(list(cases), shares, 0.65, left=start, color=color))
        start = start + shares
    for axes, title in ((above, "Profit"), (below, "Shares")):
        axes.set_title(title)
        axes.invert_yaxis()
        axes.grid(visible=False, axis="y")
        number_axis(axes.xaxis, share=axes is below)
    legend = figure.legend(handles, ["-"] * len(sellers), loc="outside lower center", ncols=4)
    for text, seller in zip(legend.get_texts(), sellers, strict=True):
        text.set_text(label(seller, 16))
    return figure
