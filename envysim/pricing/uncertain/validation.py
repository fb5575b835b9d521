"""Forecasts that owe nothing to the luck of the sample.

A plan is played against new people drawn from the whole sample. They still share the sample's
accidents, which the plan has priced. So the plan's method is run again without each fold of the
respondents, and what it then earns less on that fold than it expected is taken off.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from envysim import clock
from envysim.demand.choices import Floats, kept_per_copy
from envysim.demand.draws import Crowd, Uncertainty
from envysim.demand.expectation import expect
from envysim.demand.forecasts import (
    Outcomes,
    Posting,
    can_run_out,
    most_sold,
    outcomes,
    summary,
    surprise,
)
from envysim.market.forecast import Forecast
from envysim.market.market import Market
from envysim.market.money import NOT_OFFERED, TICKS
from envysim.pricing.progress import tell
from envysim.pricing.uncertain.evidence import Evidence
from envysim.pricing.uncertain.fitting import Fit
from envysim.pricing.uncertain.settings import Settings
from envysim.tables.words import counted

__all__ = ["Refit", "forecasts"]

Refit = Callable[[Crowd], list[Posting]]  # the same offers, made from other people

_FOLD_EFFORT = 0.25  # of a forecast's rounds, for each fold
_FOLD_ERROR = 0.5  # the share of the folds' standard error that is error in the optimism itself
_STUDENT = 1.3  # how much wider a 90% range is where five folds estimate the error
_FEW_ENVIOUS = 0.005  # of the people
_TAIL, _DUST = 0.05, 1e-4  # the share of rounds above a range, and an amount that is none
_ENOUGH = 20  # respondents, for a range that holds about as often as it says
_AGREEMENT = 0.15  # the most by which the respondents' own purchases may differ, in all
# A sample twice as large cuts errors by 1 − 1/√2. Half of the optimism is profit lost to them.
_HALVED = 1 - math.sqrt(0.5)

_NO_TIME = "The time ran out before the plan was tried on held-out respondents, so expect less."
_TOO_FEW = "One respondent cannot tell how others differ, so the forecast and its range say little."
_FEW = "With a sample worth only {size}, the profit lies outside its range more often than stated."


def forecasts(
    market: Market,
    evidence: Evidence,
    doubt: Uncertainty,
    offers: list[Posting],
    refit: Refit | None,
    rng: np.random.Generator,
    effort: float = 1.0,
) -> tuple[list[Forecast], tuple[str, ...]]:
    """What some offers earn from people who were not asked.

    Args:
        market: The costs, limits and rivals, and today's list.
        evidence: The market's rows.
        doubt: What is not known about the people.
        offers: What to forecast.
        refit: How the offers were made; None if they owe nothing to the rows.
        rng: The source of chance.
        effort: Below 1, fewer rounds are drawn.

    Returns:
        A forecast for each offer, and what a reader must know about them.
    """
    with clock.share(0.1):
        crowd, today = evidence.crowd(doubt), []
        if market.current is not None:
            fit = Fit(market, crowd, Settings(min(effort, 1)), rng)
            today = [fit.stock_for(market.price_space.current)]
    # Where nothing runs out, the respondents' own choices give the mean without any smoothing.
    is_smoothed = doubt.blurs_values or any(can_run_out(market, o) for o in (*offers, *today))
    crowd = crowd if is_smoothed else Crowd(crowd.rows, doubt)
    surprises, notes = [], []
    needs_folds = doubt.sampled and (refit is not None or crowd.smoothed is not None)
    for number, (seen, held_out) in enumerate(folds := evidence.folds if needs_folds else []):
        if clock.expired():
            break
        tell("Trying the method on respondents whom it has not seen", 0.4 + 0.1 * number)
        with clock.share(0.85 / (len(folds) - number)):
            others = evidence.crowd(doubt, number)
            with clock.share(0.75):
                tried = [*(refit(others) if refit else offers), *today]
            others = others if is_smoothed else Crowd(seen, doubt)
            surprises.append(surprise(market, others, held_out, tried, rng, _FOLD_EFFORT * effort))
    if doubt.sampled and evidence.rows.n_respondents < 2:
        notes.append(_TOO_FEW)
    elif doubt.sampled and (size := round(evidence.rows.effective_size)) < _ENOUGH:
        notes.append(_FEW.format(size=counted(size, "respondent")))
    if refit and needs_folds and folds and not surprises:
        notes.append(_NO_TIME)

    tell("Forecasting", 0.9)
    with clock.share(0.6):
        played = outcomes(market, crowd, [*offers, *today], rng, effort)
    shifts = np.mean(surprises, axis=0) if surprises else np.zeros((len(played), 3))
    found = _shifted(played, np.array(surprises), rng) if surprises else played
    if crowd.smoothed and market.made_to_order and not doubt.blurs_values:
        found = [_as_answered(market, *pair) for pair in zip((*offers, *today), found, strict=True)]
    made = []
    for offer, own, plain in zip(offers, found, played, strict=False):
        base = found[len(offers) :]
        if today and np.array_equal(offer.prices, today[0].prices):
            # The same prices have the same luck, so only their stock can make a difference.
            base = [own._replace(profit=own.profit - (plain.profit - played[-1].profit))]
        made.append(_possible(market, offer, summary(market, offer, own, *base), plain))
    if doubt.sampled:
        asked = evidence.rows.n_respondents
        made = [replace(one, respondents=asked) for one in made]
        if surprises and refit:
            made = [
                replace(one, optimism=round(float(plain.profit.mean()) - one.profit, 6))
                for one, plain in zip(made, played, strict=False)
            ]
            lost = _cost_of_doubt(market, crowd, offers[0], played[0], rng, effort)
            worth = _HALVED * (max(-float(shifts[0, 1]), 0) + lost)
            made[0] = replace(made[0], larger_survey=round(worth, 6))
    return made, tuple(notes)


def _shifted(played: list[Outcomes], surprises: Floats, rng: np.random.Generator) -> list[Outcomes]:
    """The offers' rounds with the folds' mean surprise added, and with the doubt about that."""
    folds, mean = len(surprises), surprises.mean(axis=0)
    lots = rng.standard_normal((folds, len(played[0].profit)))
    lots = (lots - lots.mean(axis=1, keepdims=True)) / math.sqrt(max(folds * (folds - 1), 1))
    errors = np.einsum("fok,fr->okr", surprises - mean, lots)
    shifts = mean[..., None] + _unplayed(played[0].profit, errors[0, 1]) * errors
    # A few respondents can make the surprise larger than all that there is to lose.
    shifts[:, :2] += np.maximum(-np.array([one.revenue for one in played]) - shifts[:, 0], 0)[
        :, None
    ]
    return [
        Outcomes(one.revenue + revenue, one.profit + profit, one.envy + envy, one.sales)
        for one, (revenue, profit, envy) in zip(played, shifts, strict=True)
    ]


def _possible(market: Market, offer: Posting, found: Forecast, plain: Outcomes) -> Forecast:
    """A forecast held to what the offer can bring, which shifted rounds can overstep."""
    most, costs = most_sold(market, offer).astype(float), market.cost_ticks / TICKS
    paid = np.maximum(offer.prices, 0) * kept_per_copy(market) / TICKS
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


def _unplayed(profits: Floats, errors: Floats) -> float:
    """The share of the folds' error that the rounds do not show already.

    Where stock binds, a plan looks steadier on people like its own sample than it is on others.
    """
    shown = float(profits.var() / errors.var()) if errors.any() else 1.0
    return math.sqrt(_FOLD_ERROR**2 + _STUDENT**2 * max(1 - _FOLD_ERROR**2 - shown, 0))


def _as_answered(market: Market, offer: Posting, found: Outcomes) -> Outcomes:
    """Where hardly anything runs out, the respondents' own choices give the sales by item.

    Smoothing moves people between like items, which matters little to the total but much to each.
    """
    if found.envy.mean() > _FEW_ENVIOUS * market.population:
        return found
    own, ours = expect(market, *offer).sales, len(offer.prices)
    drawn = found.sales[:, :ours].sum(axis=1).mean()
    is_alike = abs(own[:ours].sum() - drawn) <= _AGREEMENT * drawn
    return found._replace(sales=own[None]) if is_alike else found


def _cost_of_doubt(
    market: Market,
    crowd: Crowd,
    offer: Posting,
    played: Outcomes,
    rng: np.random.Generator,
    effort: float,
) -> float:
    """What stock loses because nobody knows how large each item's demand is."""
    if not can_run_out(market, offer) or np.all(offer.prices == NOT_OFFERED):
        return 0.0
    (known,) = outcomes(market, crowd, [offer], rng, _FOLD_EFFORT * effort, exact=True)
    return max(float(known.profit.mean() - played.profit.mean()), 0.0)
