"""Corrections to a list's drawn rounds, and to the forecast that they give."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from envysim.demand.choices import Floats, kept_per_copy
from envysim.demand.expectation import expect
from envysim.demand.forecasts import Outcomes, Posting, most_sold
from envysim.market.forecast import Forecast
from envysim.market.market import Market
from envysim.market.money import TICKS

__all__ = ["as_answered", "possible", "shifted", "unplayed"]

_FOLD_ERROR = 0.5  # the share of the folds' standard error that is error in the optimism itself
_STUDENT = 1.3  # how much wider a 90% range is where five folds estimate the error
_FEW_ENVIOUS = 0.005  # of the people
_TAIL, _DUST = 0.05, 1e-4  # the share of rounds above a range, and an amount that is none
_AGREEMENT = 0.15  # the most by which the respondents' own purchases may differ, in all


def shifted(found: Outcomes, shifts: Floats) -> Outcomes:
    """Rounds with something added to the revenue, profit and envy of each."""
    revenue, profit, envy = shifts
    # A few respondents can make the surprise larger than all that there is to lose.
    excess = np.maximum(-np.maximum(found.revenue, 0) - revenue, 0)
    money = found.revenue + revenue + excess, found.profit + profit + excess
    return Outcomes(*money, found.envy + envy, found.sales)


def possible(market: Market, posting: Posting, found: Forecast, plain: Outcomes) -> Forecast:
    """A forecast held to what the posting can bring, which shifted rounds can overstep."""
    if market.has_baskets:  # no one price and no one item to a person bound it
        return found
    most, costs = most_sold(market, posting).astype(float), market.cost_ticks / TICKS
    paid = np.maximum(posting.prices, 0) * kept_per_copy(market) / TICKS
    fixed = float((most > 0) @ market.fixed_cost_ticks.astype(float)) / TICKS

    def highest(each: Floats) -> float:
        each = np.maximum(each, 0)
        top = float(min(most @ each, market.population * each.max(initial=0)))
        return top and top + 1 / TICKS  # so that a sold-out round, summed in floats, lies within

    if market.made_to_order:
        profits = -fixed - highest(costs - paid), highest(paid - costs)
    else:
        profits = -found.cost, highest(paid) - found.cost
    held: dict[str, Any] = {
        key: round(min(max(getattr(found, key), low), high), 6) + 0.0
        for name, (low, high) in (("revenue", (0, highest(paid))), ("profit", profits))
        for key in (name, f"{name}_low", f"{name}_high")
    }
    full = highest(paid) - _DUST
    sells_out = not market.made_to_order and np.mean(plain.revenue > full) > _TAIL
    if sells_out and found.revenue_high < full:
        # Less demand makes sold-out rounds rarer, but takes nothing off those that are left.
        held |= {"revenue_high": round(highest(paid), 6), "profit_high": round(profits[1], 6)}
    return replace(found, **held)


def unplayed(profits: Floats, errors: Floats) -> float:
    """The share of the folds' error that the rounds do not show already.

    Where stock binds, a plan looks steadier on people like its own sample than it is on others.
    """
    shown = float(profits.var() / errors.var()) if errors.any() else 1.0
    return math.sqrt(_FOLD_ERROR**2 + _STUDENT**2 * max(1 - _FOLD_ERROR**2 - shown, 0))


def as_answered(market: Market, posting: Posting, found: Outcomes) -> Outcomes:
    """Where hardly anything runs out, the respondents' own choices give the sales by item.

    Smoothing moves people between like items, which matters little to the total but much to each.
    """
    if found.envy.mean() > _FEW_ENVIOUS * market.population:
        return found
    own, ours = expect(market, *posting).sales, len(posting.prices)
    drawn = found.sales[:, :ours].sum(axis=1).mean()
    is_alike = abs(own[:ours].sum() - drawn) <= _AGREEMENT * drawn
    return found._replace(sales=own[None]) if is_alike else found
