"""From a plan for the believed market to one that does best on the people who may come."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from envysim import clock
from envysim.demand.draws import Crowd, Uncertainty
from envysim.demand.forecasts import Posting
from envysim.market.forecast import Hedge
from envysim.market.market import Market
from envysim.market.money import NOT_OFFERED
from envysim.market.plan import Plan
from envysim.pricing.progress import tell
from envysim.pricing.uncertain.evidence import Evidence
from envysim.pricing.uncertain.fitting import Fit
from envysim.pricing.uncertain.plans import as_planned, plan_of, posting_notes
from envysim.pricing.uncertain.pricing import FOLD_EFFORT, market_of, settings_for
from envysim.pricing.uncertain.validation import forecasts

__all__ = ["LEAST_SIGMA", "tune"]

LEAST_SIGMA = 0.001  # enough doubt to move prices off exact ties

_UNSTATED_SPREAD = 0.1  # of samples that come with no sigma
_SHADES = (2, 1, 0.5, 0.25, 0)  # in sigmas


def tune(
    plan: Plan,
    doubt: Uncertainty,
    *,
    envy_penalty: float = 0.0,
    samples: int | None = None,
    effort: float = 1.0,
    seed: int | np.random.SeedSequence | np.random.Generator | None = 0,
    earlier: Plan | None = None,
    method: Callable[[Market], Plan] | None = None,
) -> Plan:
    """Tune a feasible plan's prices and quantities, or keep it if that gains nothing.

    Args:
        plan: The plan for the believed market.
        doubt: How the truth may differ. A market that is a sample counts as `sampled`.
        envy_penalty: The profit to give up for one envious person less.
        samples: The rounds to tune on.
        effort: Multiplies the work.
        seed: The source of chance.
        earlier: Another plan to start from.
        method: What made the plan. With it, a sample's forecasts are cross-validated.

    Returns:
        A plan with its `hedge` and `forecast`, from rounds that the search has not seen.
    """
    market, rng = plan.market, np.random.default_rng(seed)
    doubt = replace(doubt, sampled=doubt.sampled or market.sample)
    if doubt.is_certain and not market.is_uncertain and not plan.envy_violations:
        known = as_planned(plan)
        return _hedged(plan, Hedge(doubt.sigma, envy_penalty, 0, known, known))
    evidence, unhedged = Evidence(market), Posting.of(plan)
    is_smooth = doubt.sampled or market.scale is not None
    blurred = doubt if is_smooth else replace(doubt, sigma=max(doubt.sigma, LEAST_SIGMA))
    settings = settings_for(market, evidence, blurred, effort, envy_penalty)
    spread = math.hypot(blurred.sigma, doubt.item_sigma, _UNSTATED_SPREAD * bool(doubt.draws))
    # A plan that is fitted to a sample's accidents is a worse start than a plain list.
    starts = [] if doubt.sampled else [_shaded(unhedged, shade * spread) for shade in _SHADES]
    if earlier is not None and market.supply.allows(earlier.copies):
        starts.append(Posting.of(earlier.replace(market=market)))
    is_tested = doubt.sampled and method is not None
    with clock.share(0.45 if is_tested else 0.85):
        fit = Fit(market, evidence.crowd(blurred), replace(settings, samples=samples), rng)
        hedged = fit.best(starts, lambda done: tell("Hedging", 0.1 + 0.3 * done))

    def refit(crowd: Crowd) -> list[Posting]:
        assert method is not None
        with clock.share(0.4):
            again = Posting.of(method(market_of(market, crowd.rows)).replace(market=market))
        return [fit.lighter(crowd, FOLD_EFFORT).best(), again]

    offers, tested = [hedged, unhedged], refit if is_tested else None
    (new, old), notes = forecasts(market, evidence, doubt, offers, tested, rng, effort)
    if new.profit - old.profit > envy_penalty * (new.envy_violations - old.envy_violations):
        plan = plan_of(market, hedged).replace(algorithm=plan.algorithm)
    else:
        new, stock = old, plan.copies if market.made_to_order else unhedged.stock
        plan = plan.replace(copies=np.maximum(plan.copies, stock))
    hedge = Hedge(doubt.sigma, envy_penalty, fit.rounds, new, old)
    return _hedged(plan.replace(notes=(*notes, *posting_notes(plan))), hedge)


def _hedged(plan: Plan, hedge: Hedge) -> Plan:
    found, details = hedge.hedged, {"hedge": hedge.to_dict()}
    return plan.replace(
        forecast=found, hedge=hedge, expected_revenue=found.revenue, details=details
    )


def _shaded(offer: Posting, share: float) -> Posting:
    lower = (offer.prices * math.exp(-share)).astype(np.int64)
    return offer._replace(prices=np.where(offer.prices == NOT_OFFERED, NOT_OFFERED, lower))
