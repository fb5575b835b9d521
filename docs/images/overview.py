"""Draws the README's picture from a run of the bakery.

envysim run scenarios/bakery --out outputs/bakery
python docs/images/overview.py outputs/bakery
"""

import sys
from pathlib import Path

from matplotlib.figure import Figure

import envysim
from envysim.experiments.statistics import intervals
from envysim.views.charts.curves import draw_curves
from envysim.views.charts.demand import draw_demand
from envysim.views.charts.style import drawn, new_figure, number_axis
from envysim.views.examples import example

TITLES = {
    "profit": "Profit under six ways to run the shop",
    "envy_violations": "Customers left envious",
}


def overview(plan: envysim.Plan, results: envysim.Results) -> Figure:
    """The plan on the left, and the simulation on the right."""
    figure = new_figure(5.4, 11)
    left, right = figure.subfigures(1, 2, wspace=0.04)
    prices = left.subplots()
    draw_demand(prices, plan)
    prices.set_title("A bakery: what people would pay, and its prices")
    means = intervals(results.rounds, ["policy", "round"], list(TITLES))
    panels = right.subplots(2, sharex=True, height_ratios=[1.35, 1])
    for axes, (measure, title) in zip(panels, TITLES.items(), strict=True):
        draw_curves(axes, means, "round", results.policies, measure)
        axes.set_title(title)
    panels[1].set_xlabel("Day")
    number_axis(panels[1].xaxis, whole=True, ticks=8)
    right.legend(panels[0].lines, results.policies, loc="outside lower center", ncols=3)
    return figure


if __name__ == "__main__":
    best = envysim.price(envysim.load_market(example("bakery").scenario))
    picture = drawn(overview, best, envysim.load_results(sys.argv[1]))
    Path(__file__).with_suffix(".png").write_bytes(picture)
