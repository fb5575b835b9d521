"""A market whose table is a sample: new people shop, and the sellers know only the table."""

from dataclasses import replace
from typing import Any

import numpy as np

from envysim.demand.kinds import sample_of
from envysim.market.frames import demand_of, rescaled
from envysim.market.market import Market
from envysim.simulation.streams import Floats
from envysim.simulation.values import scale_values

__all__ = ["SAMPLE_NOTE", "drawn_people", "sample_fields"]

SAMPLE_NOTE = (
    "The table is a sample, so each replication draws new people who resemble its respondents, and "
    "the sellers know only the table. The figures assume that this resemblance is right; a plan's "
    "forecast is tested on respondents whom the fit has not seen."
)


def drawn_people(sample: Market, rng: np.random.Generator) -> Market:
    """The true market of one replication, with a row for each of the population."""
    _ = sample.valuations.person_row  # refuses a population that is too large to hold
    if sample.segments is not None and len(sample.survey.weights) != len(sample.segments):
        sample = sample.replace(survey=None)  # only the market's own rows have a segment
    table, like = sample_of(sample).newcomers(sample.population, rng)
    described = sample.survey.attributes
    return sample.replace(
        valuations=table,
        items=sample.all_items,
        consumers=[f"visitor {number + 1}" for number in range(table.n_rows)],
        segments=sample.segments and [sample.segments[row] for row in like.tolist()],
        attributes=None if described is None else described.iloc[like].reset_index(drop=True),
        sample=False,
    )


def sample_fields(sample: Market, factors: Floats, population: int) -> dict[str, Any]:
    """The sample as keywords of `Market`, for so many people and with each item's factor."""
    demand = demand_of(sample)
    if population != sample.population:
        demand = rescaled(demand, population)
    table, survey = demand["valuations"], sample.survey
    asked = scale_values(survey.valuations, factors[survey.valuations.item])
    return dict(demand) | {
        "valuations": scale_values(table, factors[table.item]),
        "survey": replace(survey, valuations=asked),
        "notes": (),
        "choice": sample.choice,
        "sample": True,
    }
