"""Hold what people said to what they bought, since stated values run high.

The respondents are smoothed into a population. One factor on all values, and a small one for each
item, bring today's sales near the till's. Raking then weights the people so that they match it
(Deming and Stephan, 1940). The doubt is the same calibration on resampled respondents.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.sparse import csr_array
from scipy.special import softmax

from envysim.checks import check_number
from envysim.demand.choices import Floats, all_prices
from envysim.demand.kinds import sample_of
from envysim.errors import InputError, located, unknown
from envysim.market.basis import Calibration
from envysim.market.choice import Survey
from envysim.market.frames import Demand, rescaled
from envysim.market.money import NOT_OFFERED, TICKS, Ints
from envysim.market.rules.reading import is_table
from envysim.market.valuations import Valuations
from envysim.studies.columns import open_table
from envysim.tables.options import Options
from envysim.tables.sales import read_sold
from envysim.tables.words import quoted

if TYPE_CHECKING:  # a market calibrates itself through this module
    from envysim.market.market import Market

__all__ = ["calibrated"]

_PEOPLE, _VALUES = (1_000, 6_000), 24_000  # smoothed people: fewer, the more items there are
_BLUR = 0.025  # their logit scale, as a share of a typical price
_ITEM_FACTOR = 0.05  # the prior standard deviation of an item's own log factor
_TILL_ERROR = 0.03  # of the logarithm of an item's sales
_SPREAD_ERROR = 0.08  # how wrong a survey may be about the spread of values, as a share
_PAIRS_OF_DRAWS = (6, 20)
_DRAWN_VALUES = 2_000_000
_STEPS, _LONGEST_STEP = 40, 0.15
_BELIEVABLE = (1 / 3, 2.0)  # factors beyond these point to a mistake


def calibrated(market: Market, sold: Any, *, has_population: bool) -> Market:
    """The market with values that sell today's sales at today's prices.

    Args:
        market: Stated values, with today's list.
        sold: A period's mean units by item: a dict, a path or a DataFrame.
        has_population: Whether the number of people is known. If not, the sales give only the mix.
    """
    market.refuse_baskets("Calibration to today's sales")
    with located("market", "sold"):
        notes = list(market.notes)
        units = _units(market, sold, notes)
        survey, factor, said, expected = _calibrate(market, units, has_population)
    people = market.population if has_population else max(round(survey.weights.sum()), 1)
    if not has_population:
        notes.append(
            "Without a population, today's sales give only the mix of items, and the market's "
            "size. Give the number of visitors to learn how much less people pay than they said."
        )
    names = [f"customer {row + 1}" for row in range(survey.valuations.n_rows)]
    fields = (survey.valuations, names, market.all_items, survey.segments, survey.attributes)
    keys = ("valuations", "consumers", "items", "segments", "attributes")
    demand: Any = dict(zip(keys, fields, strict=True)) | {"notes": (), "survey": survey}
    by_item = [
        {item: float(sales[market.items.index(item)]) for item in units}
        for sales in (said, expected)
    ]
    respondents = len(np.unique(market.survey.respondent))
    basis = Calibration(
        respondents, factor if has_population else None, by_item[0], units, by_item[1]
    )
    whole: Demand = rescaled(demand, people, survey.weights)
    choice = {"kind": "logit", "scale": "scale"}
    return market.replace(**whole | {"notes": notes}, sample=False, choice=choice, basis=basis)


def _units(market: Market, sold: Any, notes: list[str]) -> dict[str, float]:
    """The sales that say something of demand."""
    if (today := market.current) is None:
        raise InputError(
            "sales need the prices that they were made at.", remedy="Give prices.current."
        )
    if is_table(sold):
        table = open_table(sold, Options(), "sales")
        sold = read_sold(table, market.items)
        notes += table.notes
    if not hasattr(sold, "items"):
        raise InputError(f"give the units by item, or a table of them, not {sold!r}.")
    units: dict[str, float] = {}
    for item, number in sold.items():
        if str(item) not in market.items:
            raise unknown("item", item, market.items)
        check_number(f"the units of {item!r}", number)
        if number and str(item) not in today:
            raise InputError(
                f"{item!r} sold, but has no price today.", remedy="Add it to that list."
            )
        units |= {str(item): float(number)} if str(item) in today else {}
    if capped := [item for item, cap in market.caps.items() if units.get(item, 0) >= cap > 0]:
        notes.append(f"The sales of {quoted(capped)} are at the cap, so they hide the demand.")
    if lacking := [item for item in today if item not in units]:
        notes.append(f"No sales are given for {quoted(lacking)}, so only the others' calibrate it.")
    units = {item: number for item, number in units.items() if item not in capped}
    if not sum(units.values()):
        raise InputError("nothing was sold.", remedy="Give a period's mean sales of each item.")
    return units


def _calibrate(
    market: Market, units: Mapping[str, float], has_population: bool
) -> tuple[Survey, float, Floats, Floats]:
    """The calibrated people, the common factor, and each item's sales before and after."""
    rng, survey = np.random.default_rng(0), market.survey
    prices = all_prices(market, market.price_space.current)
    if market.scale is None:
        size = int(np.clip(_VALUES // len(prices), *_PEOPLE))
        table, like = sample_of(market).newcomers(size, rng)
        weights, scale = np.ones(size), np.full(size, _BLUR * np.median(prices[prices > 0]) / TICKS)
    else:
        assert survey.scale is not None
        table, weights, scale = survey.valuations, survey.weights, survey.scale
        like = np.arange(table.n_rows)
    weights = weights * (market.population / weights.sum())
    items = np.array([market.items.index(item) for item in units])
    till = _Till(prices, items, np.array([*units.values()]), has_population)
    if has_population and till.sold.sum() >= market.population:
        raise InputError(
            f"{till.sold.sum():,.0f} units are more than the {market.population:,} people can buy, "
            "at one each.",
            remedy="Give the sales and the population for the same period.",
        )
    respondent = np.unique(survey.respondent[like], return_inverse=True)[1]
    till.respondents = len(np.unique(survey.respondent))
    said = till.sales(table, weights, scale)
    if unwanted := [
        item for item, n in units.items() if n and not table.demand[market.items.index(item)]
    ]:
        raise InputError(
            f"{quoted(unwanted)} sold, but no respondent wants it.", remedy="Leave it out."
        )
    found, logs = till.fitted(table, weights, scale, np.zeros(len(items)))
    if not _BELIEVABLE[0] < (factor := float(np.exp(logs[0]))) < _BELIEVABLE[1]:
        raise InputError(
            f"the answers would sell {said[items].sum():,.0f} at today's prices, and no believable "
            f"change of values makes that {till.sold.sum():,.0f}.",
            remedy="Give the sales and the population for the same period.",
        )
    others = []
    for _ in range(int(np.clip(_DRAWN_VALUES // (2 * table.n_pairs), *_PAIRS_OF_DRAWS))):
        # Two halves of the respondents lie as far from the whole as two new samples would.
        half = 0.95 * rng.choice([-1, 1], respondent.max() + 1)[respondent]
        own, spread = _ITEM_FACTOR * rng.standard_normal(len(items)), rng.standard_normal()
        for sign in (1, -1):
            stretched = _stretched(table, prices, factor, 1 + sign * spread * _SPREAD_ERROR)
            others.append(
                till.fitted(stretched, weights * (1 + sign * half), scale, sign * own, logs)[0]
            )
    import pandas as pd

    described = (
        survey.attributes
        if survey.attributes is not None
        else pd.DataFrame(index=range(len(survey.weights)))
    )
    found = replace(
        found,
        attributes=described.iloc[like].reset_index(drop=True).assign(scale=found.scale),
        segments=survey.segments and [survey.segments[row] for row in like.tolist()],
        alternatives=tuple(others),
    )
    assert found.scale is not None
    return found, factor, said, till.sales(found.valuations, found.weights, found.scale)


def _stretched(table: Valuations, prices: Ints, factor: float, by: float) -> Valuations:
    """Values that lie `by` times as far from today's prices."""
    centre = np.where(prices == NOT_OFFERED, 0, prices / factor)[table.item]
    values = np.where(centre > 0, centre + by * (table.value - centre), table.value)
    return replace(table, value=np.rint(values).astype(np.int64))


class _Till:
    """Today's prices, and the sales of some items at them."""

    respondents: int

    def __init__(self, prices: Ints, items: Ints, sold: Floats, has_population: bool) -> None:
        self.sold, self._prices, self._items, self._has_population = (
            sold,
            prices,
            items,
            has_population,
        )
        self._offered = np.flatnonzero(prices != NOT_OFFERED)
        self._places = np.searchsorted(self._offered, items)

    def sales(self, table: Valuations, weights: Floats, scale: Floats) -> Floats:
        """By item, what some people buy today."""
        found = np.zeros(len(self._prices))
        found[self._offered] = weights @ self._chances(self._dense(table), scale)
        return found

    def fitted(
        self,
        table: Valuations,
        weights: Floats,
        scale: Floats,
        own: Floats,
        start: Floats | None = None,
    ) -> tuple[Survey, Floats]:
        """The calibrated people, and the log factors: the common one, then each item's own.

        `own` is the mean of the items' prior. The factors are found by Gauss–Newton.
        """
        values, places, count = self._dense(table), self._places, len(self._items)
        paid, people = self._prices[self._offered] / TICKS, weights.sum()
        logs = np.zeros(1 + count) if start is None else start.copy()
        for _ in range(_STEPS):
            factors = np.exp(self._logs(logs)[self._offered])
            chances = self._chances(values * factors, scale * np.exp(logs[0]))
            sales, slope = weights @ chances, weights / (scale * np.exp(logs[0]))
            # A factor on an item's values acts as its inverse does on the price.
            slopes = (np.diag(slope @ chances) - (chances.T * slope) @ chances) * paid
            floor = 0.3 * people / self.respondents  # a sample cannot show a smaller share
            slopes = slopes[places] / (sales[places, None] + floor)
            size = 1 if self._has_population else sales[places].sum() / self.sold.sum()
            gaps = np.log((size * self.sold + floor) / (sales[places] + floor))
            shares = (sales[places] + size * self.sold + floor) / (2 * people)
            noise = (np.diag(1 / shares) - 1) / self.respondents + _TILL_ERROR**2 * np.eye(count)
            design = np.c_[slopes.sum(axis=1) * self._has_population, slopes[:, places]]
            precision = np.append(1, np.full(count, _ITEM_FACTOR**-2))
            told = np.linalg.solve(noise, design).T
            score = told @ gaps - precision * (logs - np.append(0, own))
            step = np.linalg.solve(told @ design + np.diag(precision), score)
            logs += step * min(1, _LONGEST_STEP / max(np.abs(step).max(), 1e-12))
            if np.abs(step).max() < 1e-3:
                break
        factors, scale = np.exp(self._logs(logs)), scale * np.exp(logs[0])
        chances = self._chances(values * factors[self._offered], scale)[:, places]
        ticks = np.rint(table.value * factors[table.item]).astype(np.int64)
        weights = _raked(weights, chances, size * self.sold) / size
        return Survey(
            replace(table, value=ticks), weights, np.arange(len(weights)), None, scale
        ), logs

    def _logs(self, logs: Floats) -> Floats:
        found = np.full(len(self._prices), logs[0])
        found[self._items] += logs[1:]
        return found

    def _dense(self, table: Valuations) -> Floats:
        """By row and item on offer, the values in money; −inf where there is no interest."""
        shape = table.n_rows, table.n_items
        pairs = np.arange(1, table.n_pairs + 1), table.item, table.row_start
        pair = csr_array(pairs, shape=shape)[:, self._offered].toarray()
        return np.append(-np.inf, table.value / TICKS)[pair]

    def _chances(self, values: Floats, scale: Floats) -> Floats:
        gains = (values - self._prices[self._offered] / TICKS) / scale[:, None]
        return np.asarray(softmax(np.c_[gains, np.zeros(len(gains))], axis=1)[:, :-1])


def _raked(weights: Floats, chances: Floats, sold: Floats) -> Floats:
    """The nearest weights, in entropy, under which the people buy so much. Their sum stays."""
    people, tilt = weights.sum(), np.zeros(len(sold))
    for _ in range(_STEPS):
        raked = weights * np.exp(chances @ tilt)
        raked *= people / raked.sum()
        sales = raked @ chances
        if np.abs(sold - sales).max() < 1e-6 * people:
            break
        spread = (chances.T * raked) @ chances - np.outer(sales, sales) / people
        step = np.linalg.solve(spread + 1e-6 * people * np.eye(len(sold)), sold - sales)
        tilt = np.clip(tilt + np.clip(step, -1, 1), -6, 6)
    return raked
