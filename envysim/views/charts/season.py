"""A season's prices and stock, period by period."""

import pandas as pd
from matplotlib.figure import Figure

from envysim.pricing.season import SeasonPlan
from envysim.views.charts.style import (
    PALETTE,
    label,
    look_of,
    new_figure,
    number_axis,
    only_title,
    policy_legend,
)
from envysim.wording import capital

__all__ = ["price_paths", "stock_paths"]

_MOST_MARKED = 30  # periods


def price_paths(plan: SeasonPlan) -> Figure:
    """The expected price of the items that bring in most."""
    frame = plan.schedule[plan.schedule.offered >= 0.05]
    sizes = (frame.price * frame.sales).groupby(frame.item, sort=False).sum()
    money = f" ({plan.market.currency})" if plan.market.currency else ""
    return _paths(plan, frame, "item", "price", sizes, f"Price{money}")


def stock_paths(plan: SeasonPlan) -> Figure:
    """What is expected to be left of the stocks that are worth most, from the start on."""
    stocks = plan.stocks.set_index("stock")
    start = dict.fromkeys(("left", "low", "high"), stocks.start)
    opening = pd.DataFrame(start).assign(period=plan.first_period - 1).reset_index()
    frame = pd.concat([opening, plan.stock_path])
    figure = _paths(plan, frame, "stock", "left", stocks.start * stocks.worth, "Left at the end")
    figure.axes[0].set_ylim(bottom=0)
    return figure


def _paths(
    plan: SeasonPlan, frame: pd.DataFrame, by: str, measure: str, sizes: pd.Series, title: str
) -> Figure:
    figure = new_figure(3.2)
    axes, largest = figure.subplots(), sizes.nlargest(len(PALETTE)).index
    names = [name for name in sizes.index if name in largest]
    for place, name in enumerate(names):
        own, look = frame[frame[by] == name], look_of(place)
        marker = look.marker if len(own) <= _MOST_MARKED else ""
        axes.plot(own.period, own[measure], color=look.color, marker=marker)
        axes.fill_between(own.period, own.low, own.high, color=look.color, alpha=0.13, linewidth=0)
    some = f": the {len(names)} largest of {len(sizes):,}" if len(names) < len(sizes) else ""
    only_title(axes, title + some)
    axes.set_xlabel(capital(label(plan.market.period)))
    number_axis(axes.xaxis, whole=True, ticks=12)
    number_axis(axes.yaxis)
    if names:
        policy_legend(figure, names)
    return figure
