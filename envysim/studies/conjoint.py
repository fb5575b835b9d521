"""From utilities and products to values in money, and the prices that the study supports.

A person's value for a product is its part-worths less that of "none", over their price slope b,
and their logit scale is 1 / b.
"""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from envysim import size_limits
from envysim.errors import InputError
from envysim.market.market import Market
from envysim.market.money import TICKS
from envysim.studies.markets import (
    Study,
    check_listed_prices,
    demand_of_draws,
    listed_prices,
    range_words,
)
from envysim.studies.products import Products
from envysim.studies.tasks import Floats
from envysim.studies.utilities import Range, Utilities
from envysim.tables.words import counted, quoted

__all__ = ["conjoint_study", "insensitive_respondents"]

_LEAST_REACTION = 0.1  # of the median respondent's price slope
_VALUES = 2_000_000  # beyond so many, each respondent gets fewer posterior draws
# The utility that the median respondent loses over the tested range, or else to a usual price.
_OVER_RANGE, _AT_PRICE = (0.1, 40.0), (0.1, 100.0)
_NOBODY_BUYS = 4.0  # utility below "none", at which under 2% buy
_MARKUP = 1.3  # in logit scales: the most that it pays to ask of a person beyond their value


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
    review = partial(_price_ranges, replace(utilities, notes=()), products, typical)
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


def _price_ranges(
    study: Utilities, products: Products, slope: float, market: Market, notes: list[str]
) -> dict[str, Range]:
    """Each item's range. `slope` is minus the median respondent's."""
    stated = [price for price in listed_prices(market).values() if price]
    space = market.price_space
    stated += (space.low[space.low > 0] / TICKS).tolist()
    if study.attributes is None and not study.is_rescaled:
        _check_slope(study, slope, stated)
    if study.tested is None:
        top = max(_highest_useful_price(market, slope), 1.5 * max(stated, default=0))
        top = float(f"{top:.3g}")
        notes.append(
            f"The prices that the study tested are not known, so none will exceed {top:,.10g}, "
            "above which only a tenth of the respondents matter. Give tested_prices = [LOW, HIGH]."
        )
        return dict.fromkeys(products.names, (0.0, top))
    ranges = dict.fromkeys(products.names, study.tested)
    for level, own in study.tested_by_level.items():
        has_level = products.profiles[:, study.columns.index(level)] == 1
        ranges |= {products.names[n]: own for n in np.flatnonzero(has_level)}
    check_listed_prices(market, ranges, notes)
    return ranges


def _check_slope(study: Utilities, slope: float, usual: list[float]) -> None:
    """A table of part-worths states neither the unit of its slope, nor where that is 0."""
    if study.tested is not None:
        price, loss = float(np.mean(study.tested)), slope * float(np.ptp(study.tested))
        (least, most), over = _OVER_RANGE, f"over the tested {range_words(study.tested)}"
    elif usual:
        price = float(np.median(usual))
        (least, most), loss, over = _AT_PRICE, slope * price, f"to a price of {price:,.10g}"
    else:
        return
    if not least <= loss <= most:
        raise InputError(
            f"{study.where}: with a price slope of {-slope:.2g}, the median respondent loses "
            f"{float(f'{loss:.2g}'):,.10g} in utility {over}, where 1 to 10 is usual. The slope "
            "seems not to be per unit of money. Set price_unit to the money that it is per, such "
            "as 100 or 0.01."
        )
    assert study.none is not None
    if study.is_centred and np.median(study.none - study.slope * price) > _NOBODY_BUYS:
        centre = partial(study.options.to_set_beside, "price_centre")
        raise InputError(
            f"{study.where}: with a price slope of {-slope:.2g} per unit of money, counted from 0, "
            f"hardly anybody would buy an average product at {price:,.10g}. If the tool centred "
            f"the price, {centre(round(price, 6) if price % 1 else int(price))}, or to the true "
            f"mean. If the slope is in another unit, give price_unit. If it is right, {centre(0)}."
        )


def _highest_useful_price(market: Market, slope: float) -> float:
    """The price beyond which it pays to serve only a tenth of the respondents."""
    survey = market.survey
    values = survey.valuations.value.reshape(len(survey.weights), -1) / TICKS
    scale = np.full(len(values), 1 / slope) if survey.scale is None else survey.scale
    options = np.column_stack([values, np.full(len(values), max(market.costs.values()))])
    most = scale * (np.logaddexp.reduce(options / scale[:, None], axis=1) + _MARKUP)
    return float(np.quantile(most, 0.9, weights=survey.weights, method="inverted_cdf"))
