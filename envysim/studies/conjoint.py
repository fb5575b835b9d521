"""From utilities and products to values in money.

A person's value for a product is its part-worths less that of "none", over their price slope b,
and their logit scale is 1 / b.
"""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from envysim import size_limits
from envysim.errors import InputError
from envysim.studies.guards import price_ranges
from envysim.studies.markets import Study, demand_of_draws
from envysim.studies.products import Products
from envysim.studies.tasks import Floats
from envysim.studies.utilities import Utilities
from envysim.tables.words import counted, quoted

__all__ = ["conjoint_study", "insensitive_respondents"]

_LEAST_REACTION = 0.1  # of the median respondent's price slope
_VALUES = 2_000_000  # beyond so many, each respondent gets fewer posterior draws


def conjoint_study(
    utilities: Utilities,
    products: Products,
    *,
    population: int | None,
    buying_share: float | None,
    insensitive: str,
) -> Study:
    """The study for these products. `insensitive` is "typical", "drop" or "keep"."""
    pairs = len(utilities.slope) * len(products.names)
    size_limits.refuse_above(pairs, size_limits.PAIRS, "respondents × products", "List fewer.")
    if buying_share is not None:
        utilities = utilities.with_buying_share(buying_share, products.profiles)
    if utilities.none is None:
        raise InputError(
            f"{utilities.where} has nobody who chose to buy nothing, so it cannot tell the level "
            "of demand. Add buying_share, the share of the market that buys any of these products."
        )
    draws = slice(max(1, _VALUES // pairs))
    appeal = utilities.worths[:, draws] @ products.profiles.T - utilities.none[:, draws, None]
    reaction, people, notes = -utilities.slope[:, draws], utilities.people, list(utilities.notes)
    flat, typical = insensitive_respondents(utilities)
    least = np.full((len(flat), 1), _LEAST_REACTION * typical)
    if flat.any():
        notes.append(_named(utilities, flat, insensitive))
    if insensitive == "drop":
        people = people._replace(weights=np.where(flat, 0, utilities.weights))
        population = population or (
            None if utilities.people.weights is not None else int((~flat).sum())
        )
    elif insensitive == "keep":
        least[flat] *= _LEAST_REACTION
    bounded = np.maximum(reaction, least)
    if insensitive == "typical":
        bounded[flat] = typical
    # A steeper slope turns about the middle tested price, at which choices stay as they were.
    middle = np.mean(utilities.tested or 0)
    values = (appeal + ((bounded - reaction) * middle)[..., None]) / bounded[..., None]
    demand = demand_of_draws(people, products.names, values, 1 / bounded, population, notes)
    review = partial(price_ranges, replace(utilities, notes=()), products, typical)
    return Study(demand, review, products.costs, products.tiers)


def insensitive_respondents(utilities: Utilities) -> tuple[np.ndarray, float]:
    """Who hardly reacts to price, and minus the median respondent's slope."""
    reaction: Floats = -utilities.slope.mean(axis=1)
    typical = float(np.median(reaction[utilities.weights > 0]))
    if typical <= 0:
        raise InputError(
            f"{utilities.where}: most respondents' price slope is 0 or more, as if they liked to "
            "pay. If the column holds price sensitivities, change their sign; if price is by "
            "levels, check the amount of each."
        )
    return (reaction < _LEAST_REACTION * typical) & (utilities.weights > 0), typical


def _named(utilities: Utilities, flat: np.ndarray, how: str) -> str:
    fate = {
        "typical": "They get the median slope, so that they cannot carry the plan; insensitive = "
        '"drop" leaves them out.',
        "drop": "They are left out.",
        "keep": "They are kept so, and may carry the plan.",
    }
    names = quoted(utilities.people.names[n] for n in np.flatnonzero(flat))
    return (
        f"{flat.sum():,} of {counted(len(flat), 'respondent')} hardly react to price, with under a "
        f"tenth of the median slope: {names}. {fate[how]}"
    )
