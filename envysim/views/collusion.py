"""The report's section on sellers who have learned to price together."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from envysim.experiments.responses import Factors
from envysim.simulation.columns import CUT_ROUND
from envysim.views.blocks import Section
from envysim.views.charts import curves, sweeps
from envysim.views.charts.style import (
    Chart,
    look_of,
    number_axis,
    panel_row,
    policy_legend,
)
from envysim.views.measures import title_of

if TYPE_CHECKING:
    from envysim.experiments import Results

__all__ = ["collusion_sections"]

_MEASURES = ("profit_gain", "consumer_loss_share")
_MEANING = (
    "The profit gain is 0 if the learners earn what they would by competing, and 1 if they earn "
    "what one owner would. Consumers' loss is the share of their surplus under competition."
)
_CUT = (
    f"In round {CUT_ROUND}, the first learner is forced to the list that earns it most in that one "
    "round. After that, all play what they learned. Means over the trainings."
)


def collusion_sections(results: "Results") -> Iterator[Section]:
    """What trained Q-learners gain, what consumers lose, and how a cut is punished."""
    if "cutter_price" not in results.runs:
        return
    runs = results.runs.dropna(subset="cutter_price")
    policies = runs["policy"].unique().tolist()
    if results.is_sweep:
        measures, key = [*_MEASURES, "envy_violations"], results.swept[0]
        alone, factors = len(results.swept) == 1, Factors.of(results.manifest)
        draw = partial(sweeps.response, runs, key, policies, measures, alone=alone, factors=factors)
        parts = [Chart("collusion-response", f"Collusion and envy by {key}", _MEANING, draw)]
    else:
        draw = partial(_histograms, runs, policies)
        parts = [Chart("collusion", "What each training ends in", _MEANING, draw)]
        if results.rounds["round"].max() > CUT_ROUND:
            draw = partial(_after_cut, results.rounds[results.rounds["policy"].isin(policies)])
            parts.append(Chart("forced-cut", "Prices after a forced cut", _CUT, draw))
    yield Section("Collusion", parts)


def _histograms(runs: pd.DataFrame, policies: Sequence[str]) -> Figure:
    figure, panels = panel_row(len(_MEASURES), 3.0)
    for axes, measure in zip(panels, _MEASURES, strict=True):
        bins = np.histogram_bin_edges([0, *runs[measure].dropna()], 25).tolist()
        for place, policy in enumerate(policies):
            found, colour = runs.loc[runs["policy"] == policy, measure].dropna(), look_of(place)[0]
            axes.hist(found, bins, color=colour, alpha=0.6)
            axes.axvline(found.mean(), color=colour, linestyle="--")
        axes.set(title=title_of(measure), xlabel="The dashed line is the mean", ylabel="Trainings")
        number_axis(axes.xaxis, share=measure.endswith("share"))
        number_axis(axes.yaxis, whole=True)
    policy_legend(figure, policies)
    return figure


def _after_cut(rounds: pd.DataFrame) -> Figure:
    lines = {"cutter_price": "The seller who cuts", "others_price": "The other learners"}
    keys = ["policy", "replication", "round"]
    prices = rounds.rename(columns=lines).melt(keys, list(lines.values()), "seller", "price")
    figure = curves.sellers_by_round(prices, "price")
    figure.suptitle("Prices after a forced cut", x=0.01, ha="left", fontsize=11, fontweight="bold")
    return figure
