"""A plan's prices among what people would pay."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from envysim.market.market import Market
from envysim.market.money import TICKS, Ints
from envysim.market.plan import NOT_OFFERED, Plan
from envysim.views.charts.style import (
    INK,
    PALETTE,
    is_narrow,
    label,
    look_of,
    new_figure,
    number_axis,
    policy_legend,
)

__all__ = ["demand", "demand_curves", "draw_demand"]

_MOST_ITEMS = 12
_MOST_DOTS = 250  # for one item
_BUYER, _OTHER = PALETTE[0], "#C4C4C4"
_GOLDEN = (5**0.5 - 1) / 2  # its multiples scatter evenly, with no random draw


def demand(plan: Plan) -> Figure:
    """A row of dots for each of the items that earn most, with a bar at its price."""
    figure = new_figure(
        1.3 + 0.4 * is_narrow() + 0.36 * min(len(plan.market.items), _MOST_ITEMS), 6.0
    )
    draw_demand(figure.subplots(), plan)
    return figure


def draw_demand(axes: Axes, plan: Plan) -> None:
    """Draw `demand` on these axes."""
    market, table, sales = plan.market, plan.market.valuations, plan.sales
    earned = np.bincount(sales.item, sales.units, len(market.items))
    earned = earned * plan.price_ticks[: len(earned)]
    items = np.sort(np.argsort(-earned, kind="stable")[:_MOST_ITEMS])
    for place, item in enumerate(items.tolist()):
        pairs, bought = table.item == item, sales.item == item
        rows, values = table.row[pairs], table.value[pairs] / TICKS
        buyers = np.bincount(sales.row[bought], sales.units[bought], table.n_rows)[rows]
        dots, rank = _sample(values, table.counts[rows])
        buys = rank < buyers[dots]
        heights = place + 0.56 * (np.arange(len(dots)) * _GOLDEN % 1 - 0.5)
        for color, chosen in ((_OTHER, ~buys), (_BUYER, buys)):
            axes.plot(values[dots][chosen], heights[chosen], "o", color=color, ms=3.6, mew=0)
        if plan.price_ticks[item] != NOT_OFFERED:
            axes.vlines(plan.price_ticks[item] / TICKS, place - 0.4, place + 0.4, INK, zorder=3)
    axes.set_yticks(range(len(items)), [label(market.items[item], 20) for item in items])
    some = f" (top {len(items)})" * (len(items) < len(market.items))
    axes.set(title=f"What people would pay{some}", ylim=(len(items) - 0.4, -0.6), xlim=(0, None))
    axes.grid(visible=False, axis="y")
    number_axis(axes.xaxis, ticks=7)
    keys = [
        Line2D([], [], color=INK, marker="|", ms=11, mew=1.7, ls="", label="price"),
        Line2D([], [], color=_BUYER, marker="o", ls="", label="buys it"),
        Line2D([], [], color=_OTHER, marker="o", ls="", label="buys another, or none"),
    ]
    abreast = 1 if is_narrow() else 3
    axes.legend(
        handles=keys, loc="upper center", bbox_to_anchor=(0.5, 0), borderaxespad=2, ncols=abreast
    )


def _sample(values: np.ndarray, people: Ints) -> tuple[Ints, Ints]:
    """People evenly spread by value: each one's row, and their rank within that row."""
    order = np.argsort(values, kind="stable")
    ends, total = np.cumsum(people[order]), int(people.sum())
    chosen = np.linspace(0, total - 1, min(total, _MOST_DOTS)).round().astype(np.int64)
    places = np.searchsorted(ends, chosen, side="right")
    return order[places], ends[places] - 1 - chosen


def demand_curves(market: Market) -> Figure:
    """For each of the most valued items, how many people would pay at least each price."""
    figure, table = new_figure(3.8, 6.0), market.valuations
    axes, people = figure.subplots(), table.counts[table.row]
    worth = np.bincount(table.item, table.value * people.astype(float), table.n_items)
    items = np.sort(np.argsort(-worth, kind="stable")[:_MOST_ITEMS]).tolist()
    for place, item in enumerate(items):
        pairs = table.by_item[table.item_start[item] : table.item_start[item + 1]]
        values, willing = np.append(table.value[pairs] / TICKS, 0), np.cumsum(people[pairs])
        look = look_of(place)
        counts = np.append(0, willing)
        axes.step(values, counts, where="pre", color=look.color, linestyle=look.linestyle)
    some = f" (top {len(items)})" * (len(items) < len(market.items))
    axes.set(title=f"People who would pay each price{some}", xlabel="Price", ylabel="People")
    axes.set(xlim=(0, None), ylim=(0, None))
    number_axis(axes.xaxis, ticks=7)
    number_axis(axes.yaxis, whole=True)
    policy_legend(figure, [market.items[item] for item in items])
    return figure
