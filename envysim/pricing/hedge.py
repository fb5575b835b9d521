"""`hedge`: a plan for valuations that are known only roughly."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from envysim import clock, size_limits
from envysim.checks import LARGEST_SIGMA, MOST_SAMPLES, check_number, check_whole
from envysim.demand.forecasts import Posting
from envysim.demand.hedge import Uncertainty
from envysim.demand.kinds import demand_of
from envysim.errors import InvalidPlanError
from envysim.market.forecast import Hedge
from envysim.market.market import Market
from envysim.market.money import NOT_OFFERED
from envysim.market.plan import Plan
from envysim.pricing import valuation
from envysim.pricing.context import Context, Progress, Seed
from envysim.pricing.forecasting import Forecaster
from envysim.pricing.limits import limit_uses
from envysim.pricing.lists.choosing import search_for
from envysim.pricing.lists.settings import Settings
from envysim.pricing.pipeline import price
from envysim.pricing.postings import as_planned, plan_of
from envysim.pricing.registry import Algorithm

__all__ = ["LEAST_SIGMA", "hedge", "tune"]

LEAST_SIGMA = 0.001  # enough doubt to move prices off exact ties
_SHADES = (2, 1, 0.5, 0.25, 0)  # in sigmas


def hedge(
    market: Market,
    sigma: float = 0.05,
    *,
    envy_penalty: float = 0.0,
    sampled: bool = False,
    samples: int | None = None,
    algorithm: Algorithm = "auto",
    seed: Seed = 0,
    time_limit: float | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Plan:
    """Prices and quantities that earn the most on average when the values are uncertain.

    Envy-free prices leave people exactly indifferent, so the smallest error loses sales. This
    starts from `algorithm`'s plan and tunes it on drawn rounds, in which people arrive in random
    order and take the best item in stock.

    Args:
        market: The market, with the values as they are believed to be.
        sigma: Each true value is the given one times exp(sigma · z), with z standard normal.
        envy_penalty: The profit to give up for one envious consumer less.
        sampled: Whether the rows are only a sample of the people, as the market's `sample` says.
        samples: The rounds to tune on; by default up to 768, and fewer in a large market.
        algorithm, seed, time_limit, progress, options: As for `price`.

    Returns:
        A plan that keeps to every limit and price rule, but need not be envy-free. Its `forecast`
        says what to expect, and its `hedge` has that of the unhedged plan too; `details["hedge"]`
        holds the same as a dict.

    >>> market = Market.from_array([[10], [10], [10]], items=["loaf"])
    >>> 8.5 < hedge(market, sigma=0.05, algorithm="peel").prices["loaf"] < 9.5
    True
    """
    check_number("sigma", sigma, 0, LARGEST_SIGMA)
    check_number("envy_penalty", envy_penalty, 0, size_limits.AMOUNT)
    if samples is not None:
        check_whole("samples", samples, 1, MOST_SAMPLES)
    if time_limit is not None:
        check_number("time_limit", time_limit, 0.001)
    if algorithm == "auto":
        options.setdefault("bound", False)

    def solve(market: Market, context: Context) -> Plan:
        return price(market, algorithm, context.rng, forecast=False, **options)

    context = Context(np.random.default_rng(seed), progress)
    with clock.within(time_limit):
        with clock.share(0.2 if sampled else 0.4):
            start = price(market, algorithm, seed, forecast=False, progress=progress, **options)
        doubt = Uncertainty(sigma, sampled=bool(sampled or market.sample))
        plan = tune(start, doubt, context, envy_penalty=envy_penalty, samples=samples, solve=solve)
    if not plan.audit.feasible or plan.audit.broken_rules:
        problems = (*plan.audit.broken_limits, *plan.audit.faults, *plan.audit.broken_rules)
        raise InvalidPlanError(f"hedging gave an invalid plan: {'; '.join(problems[:3])}.")
    return plan.replace(
        limits=limit_uses(plan), notes=plan.notes if plan.copies.any() else start.notes
    )


def tune(
    plan: Plan,
    doubt: Uncertainty,
    context: Context,
    *,
    envy_penalty: float = 0.0,
    samples: int | None = None,
    effort: float = 1.0,
    earlier: Plan | None = None,
    solve: Callable[[Market, Context], Plan] | None = None,
) -> Plan:
    """Search from a feasible plan under a hedge's demand, and keep the plan if that gains nothing.

    Args:
        plan: The plan for the believed market.
        doubt: How the truth may differ.
        context: The call's.
        envy_penalty: The profit to give up for one envious person less.
        samples: The rounds to tune on.
        effort: Multiplies the work.
        earlier: Another plan to start from.
        solve: What made the plan. With it, a sample's forecasts are cross-validated.

    Returns:
        A plan with its `hedge` and `forecast`, from rounds that the search has not seen.
    """
    market, demand = plan.market, demand_of(plan.market, doubt)
    if demand.is_exact and not plan.envy_violations:
        known = as_planned(plan)
        return _hedged(plan, Hedge(doubt.sigma, envy_penalty, 0, known, known))
    searched = demand
    if not demand.respondents and market.scale is None:
        searched = demand_of(market, replace(doubt, sigma=max(doubt.sigma, LEAST_SIGMA)))
    shaded = (_shaded(Posting.of(plan), shade * searched.spread) for shade in _SHADES)
    # A plan that is fitted to a sample's accidents is a worse start than a plain list.
    starts = [] if demand.respondents else [*shaded]
    if earlier is not None and market.supply.allows(earlier.copies):
        starts.append(Posting.of(earlier.replace(market=market)))
    settings = replace(Settings.for_demand(market, searched, effort, envy_penalty), samples=samples)
    with clock.share(0.45 if solve and demand.folds() else 0.85):
        search = search_for(market, searched, settings, context.rng)
        best = search.best(starts, lambda done: context.tell("Hedging", 0.1 + 0.3 * done))

    forecaster = Forecaster(market, demand, effort)
    if solve:
        with clock.share(0.6):
            forecaster = valuation.forecaster_of(market, doubt).test(context)
    old = valuation.with_own_test(plan.replace(notes=()), forecaster, solve, Context(context.rng))
    new = valuation.recommend(plan_of(market, best), forecaster, envy_penalty, restock=False)
    assert new.forecast and old.forecast
    envy = new.forecast.envy_violations - old.forecast.envy_violations
    kept = new if new.forecast.profit - old.forecast.profit > envy_penalty * envy else old
    assert kept.forecast
    found = Hedge(doubt.sigma, envy_penalty, search.rounds, kept.forecast, old.forecast)
    return _hedged(kept.replace(algorithm=plan.algorithm), found)


def _hedged(plan: Plan, hedge: Hedge) -> Plan:
    found, details = hedge.hedged, {"hedge": hedge.to_dict()}
    return valuation.unproved(plan).replace(
        forecast=found, hedge=hedge, expected_revenue=found.revenue, details=details
    )


def _shaded(posting: Posting, share: float) -> Posting:
    lower = (posting.prices * math.exp(-share)).astype(np.int64)
    return posting._replace(prices=np.where(posting.prices == NOT_OFFERED, NOT_OFFERED, lower))
