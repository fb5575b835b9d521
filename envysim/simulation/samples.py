"""A market whose table is a sample: new people shop, and the sellers know only the table."""

from dataclasses import replace
from typing import Any

import numpy as np

from envysim.demand.kinds import sample_of
from envysim.market.frames import demand_of, rescaled
from envysim.market.market import Market
from envysim.market.money import Ints
from envysim.market.valuations import Valuations
from envysim.simulation.streams import Floats
from envysim.simulation.values import scale_values

__all__ = ["SAMPLE_NOTE", "drawn_people", "sample_fields", "with_people"]

SAMPLE_NOTE = (
    "The table is a sample, so the people who come are new ones who resemble its respondents, and "
    "the sellers know only the table. The figures assume that this resemblance is right; a plan's "
    "forecast is tested on respondents whom the fit has not seen."
)


def drawn_people(sample: Market, rng: np.random.Generator, size: int) -> Market:
    """The true market of one replication, with a row for each of so many people."""
    _ = sample.valuations.person_row  # refuses a population that is too large to hold
    return with_people(sample, *sample_of(sample).newcomers(size, rng))


def with_people(market: Market, table: Valuations, like: Ints, **changes: Any) -> Market:
    """A true market of new rows, each described as the row of `market.survey` that it is like."""
    described, segments = market.survey.attributes, market.survey.segments
    return market.replace(
        valuations=table,
        items=market.all_items,
        consumers=[f"visitor {number + 1}" for number in range(table.n_rows)],
        segments=segments and [segments[row] for row in like.tolist()],
        attributes=None if described is None else described.iloc[like].reset_index(drop=True),
        sample=False,
        **changes,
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
