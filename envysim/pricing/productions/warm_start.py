"""Where `search`, `exact` and `auto` begin: the guaranteed algorithms, or an earlier plan."""

import numpy as np

from envysim import clock
from envysim.equilibrium.walrasian import clear, margin_prices, to_plan
from envysim.market.constraints import Custom
from envysim.market.market import Market
from envysim.market.money import Ints
from envysim.market.plan import Plan
from envysim.market.terms import PerItem
from envysim.pricing.bounds import relax
from envysim.pricing.interruption import Incumbent
from envysim.pricing.paper.ud_c import ud_c
from envysim.pricing.peel import peel, peel_from
from envysim.pricing.productions.coarse import sampled
from envysim.pricing.productions.shortlists import is_wide, start_from_shortlist

__all__ = ["has_time", "start_from", "use_relaxation"]

# Roughly the seconds for each pair below which a stage would be cut short before it is of use.
_PEELING_TIME, _RELAXING_TIME = 2.5e-6, 2.5e-6
_HURRIED = "There is no guarantee, because the time limit was too short for a market of this size."


def start_from(incumbent: Incumbent, start: Plan | PerItem | None) -> None:
    """Give the incumbent its first plan."""
    market = incumbent.market
    if start is not None:
        incumbent.offer_production(_within_limits(market, _copies_of(market, start)))
        return
    if (sample := sampled(market)) is not None:
        _start_from_sample(incumbent, sample)
    elif clock.is_limited() and is_wide(market):
        start_from_shortlist(incumbent)
    if not has_time(incumbent, _PEELING_TIME):
        incumbent.notes.append(_HURRIED)
        return
    peeled = peel(market)
    if any(isinstance(rule, Custom) and rule.matroid for rule in market.constraints):
        incumbent.declared_bound, peeled = peeled.bound_ticks, peeled.replace(bound_ticks=None)
    incumbent.adopt(peeled)
    # The paper's algorithm asks the oracle less, so it may have a factor where peeling has none.
    if incumbent.claims.get("alpha") is None and not incumbent.is_optimal and not clock.expired():
        with clock.share(0.2):
            incumbent.adopt(ud_c(market))


def use_relaxation(incumbent: Incumbent) -> None:
    """Take the relaxation's bound and shadow prices, and try its production.

    With many buyers per item, that production is often within a few percent of the best.
    """
    market = incumbent.market
    if not has_time(incumbent, _RELAXING_TIME):
        return
    with clock.share(0.4):
        relaxation = relax(market)
    incumbent.prove(relaxation.bound)
    incumbent.shadow_prices = relaxation.shadow_prices
    if not incumbent.is_optimal and not clock.expired():
        incumbent.offer(_peeled(market, relaxation.copies))


def has_time(incumbent: Incumbent, seconds_per_pair: float) -> bool:
    """Whether to begin a stage that reads the whole table. Without a plan so far, it must."""
    pairs = incumbent.market.margins.n_pairs
    return not incumbent.value or clock.seconds_left() > seconds_per_pair * pairs


def _start_from_sample(incumbent: Incumbent, sample: Market) -> None:
    """Post a sample's prices to everybody. A search would only fit them to its accidents."""
    with clock.share(0.25):
        copies = relax(sample).copies
    plans = [_peeled(sample, copies)]
    with clock.share(0.15):
        plans.append(peel(sample))
    best, market = max(plans, key=lambda plan: plan.profit_ticks), incumbent.market
    incumbent.offer(to_plan(market, clear(market.margins, margin_prices(best), market.supply)))


def _peeled(market: Market, copies: Ints) -> Plan:
    return to_plan(market, peel_from(market.margins, _within_limits(market, copies))[0])


def _copies_of(market: Market, start: Plan | PerItem) -> Ints:
    if not isinstance(start, Plan):
        return market.to_copies(start)
    made = start.production
    return np.array([made.get(item, 0) for item in market.items], dtype=np.int64)


def _within_limits(market: Market, copies: Ints) -> Ints:
    return market.supply.fit(np.minimum(copies, market.supply.most))
