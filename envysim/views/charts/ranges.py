"""A forecast's means and ranges."""

from matplotlib.figure import Figure

from envysim.market.forecast import Forecast
from envysim.views.charts.style import INK, PALETTE, new_figure, number_axis

__all__ = ["forecast_ranges"]

_TITLES = {"gain": "Gain over today", "profit": "Profit", "revenue": "Revenue"}


def forecast_ranges(forecast: Forecast) -> Figure:
    """A dot for each amount of money, on a line for its 90% range."""
    frame = forecast.to_frame().set_index("measure").filter(list(_TITLES), axis=0)
    figure = new_figure(1.1 + 0.45 * len(frame), 6.0)
    axes, names = figure.subplots(), [_TITLES[name] for name in frame.index]
    axes.plot(frame["mean"], names, "o", color=PALETTE[0], ms=8)
    axes.hlines(names, frame["low"], frame["high"], color=PALETTE[0], lw=3, alpha=0.5)
    axes.axvline(0, color=INK, lw=1)
    axes.set(title="Expected in one round, with the 90% range", ylim=(len(frame) - 0.5, -0.5))
    axes.grid(visible=False, axis="y")
    number_axis(axes.xaxis, ticks=6)
    return figure
