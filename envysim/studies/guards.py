"""Whether a market's prices suit a conjoint study, and the range that the study supports."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import partial

import numpy as np

from envysim.errors import InputError
from envysim.market.market import Market
from envysim.market.money import TICKS
from envysim.studies.products import Products
from envysim.studies.utilities import Range, Utilities
from envysim.tables.words import quoted, shown

__all__ = ["check_listed_prices", "price_ranges"]

_FAR = 5  # times outside the tested range, from which a price must be in another unit
# The utility that the median respondent loses over the tested range, or else to a usual price.
_OVER_RANGE, _AT_PRICE = (0.1, 40.0), (0.1, 100.0)
_NOBODY_BUYS = 4.0  # utility below "none", at which under 2% buy
_MARKUP = 1.3  # in logit scales: the most that it pays to ask of a person beyond their value


def price_ranges(
    study: Utilities, products: Products, slope: float, market: Market, notes: list[str]
) -> dict[str, Range]:
    """Each item's range. `slope` is minus the median respondent's."""
    stated = [price for price in _listed_prices(market).values() if price]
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


def check_listed_prices(market: Market, ranges: Mapping[str, Range], notes: list[str]) -> None:
    """Refuse prices and costs in another unit than the study's, and note untested prices."""
    listed, costs = _listed_prices(market), market.costs
    ratios = {i: p / ranges[i][1] for i, p in listed.items() if p > _FAR * ranges[i][1]}
    ratios |= {i: p / ranges[i][0] for i, p in listed.items() if 0 < p < ranges[i][0] / _FAR}
    what = "price"
    if not ratios and all(cost > _FAR * ranges[item][1] for item, cost in costs.items()):
        listed, ratios, what = costs, costs, "cost"
    for item in ratios:
        raise InputError(
            f"the {what} of {shown(item)} is {listed[item]:,.10g}, but the study tested "
            f"{_span(ranges[item])}, so the two seem to be in different units. Set price_unit to "
            "the money that 1 in the study's prices stands for, such as 100 or 0.01."
        )
    if outside := [i for i, p in listed.items() if not ranges[i][0] <= p <= ranges[i][1]]:
        notes.append(
            f"The price of {quoted(outside)} is outside the tested {_span(ranges[outside[0]])}, so "
            "its demand is extrapolated."
        )


def _span(tested: Iterable[float]) -> str:
    return " to ".join(f"{price:,.10g}" for price in tested)


def _listed_prices(market: Market) -> dict[str, float]:
    theirs = (pair for rival in market.competitors.values() for pair in rival.prices.items())
    return {item: price for item, price in theirs if price is not None} | (market.current or {})


def _check_slope(study: Utilities, slope: float, usual: list[float]) -> None:
    """A table of part-worths states neither the unit of its slope, nor where that is 0."""
    if study.tested is not None:
        price, loss = float(np.mean(study.tested)), slope * float(np.ptp(study.tested))
        (least, most), over = _OVER_RANGE, f"over the tested {_span(study.tested)}"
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
