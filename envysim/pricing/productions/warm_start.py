"""Where `search`, `exact` and `auto` begin: the guaranteed algorithms, or an earlier plan."""

import numpy as np

from envysim import clock
from envysim.equilibrium.walrasian import to_plan
from envysim.market.constraints import Custom
from envysim.market.market import Market
from envysim.market.money import Ints
from envysim.market.plan import Plan
from envysim.market.terms import PerItem
from envysim.pricing.bounds import relax
from envysim.pricing.interruption import Incumbent
from envysim.pricing.paper.ud_c import ud_c
from envysim.pricing.peel import peel, peel_from

__all__ = ["start_from", "use_relaxation"]


def start_from(incumbent: Incumbent, start: Plan | PerItem | None) -> None:
    """Give the incumbent its first plan."""
    market = incumbent.market
    if start is not None:
        incumbent.offer(_within_limits(market, _copies_of(market, start)))
        return
    peeled = peel(market)
    if any(isinstance(rule, Custom) and rule.matroid for rule in market.constraints):
        incumbent.declared_bound, peeled = peeled.bound_ticks, peeled.replace(bound_ticks=None)
    incumbent.adopt(peeled)
    # The paper's algorithm asks the oracle less, so it may have a factor where peeling has none.
    if incumbent.plan.alpha is None and not incumbent.is_optimal and not clock.expired():
        with clock.share(0.2):
            incumbent.adopt(ud_c(market))


def use_relaxation(incumbent: Incumbent) -> None:
    """Take the relaxation's bound and worths, and try its production.

    With many buyers per item, that production is often within a few percent of the best.
    """
    market = incumbent.market
    with clock.share(0.4):
        relaxation = relax(market)
    incumbent.prove(relaxation.bound)
    incumbent.worths = relaxation.worths
    if not incumbent.is_optimal and not clock.expired():
        outcome, _ = peel_from(market.margins, _within_limits(market, relaxation.copies))
        incumbent.adopt(to_plan(market, outcome))


def _copies_of(market: Market, start: Plan | PerItem) -> Ints:
    if not isinstance(start, Plan):
        return market.to_copies(start)
    made = start.production
    return np.array([made.get(item, 0) for item in market.items], dtype=np.int64)


def _within_limits(market: Market, copies: Ints) -> Ints:
    return market.supply.fit(np.minimum(copies, market.supply.most))
