"""Pricing a market again after a change, from the plan that stood before it."""

from dataclasses import replace
from functools import partial

from envysim import clock
from envysim.errors import NoPlanError, SolverError
from envysim.market.market import Market
from envysim.market.plan import Plan
from envysim.market.rules.kinds import ItemRule, Withdrawn
from envysim.pricing.baskets import without_offer
from envysim.pricing.pipeline import price

__all__ = ["replanned", "without"]

_EFFORT = 0.3  # of a search from nothing
_FEW_PAIRS = 30  # up to here a proof is quick, and a reader can check the figures by hand


def replanned(market: Market, start: Plan | None, seed: int) -> Plan | None:
    """The best plan found afresh or near any `start`; None if none keeps to the rules."""
    effort = _EFFORT if start else 1.0
    prove = not (market.is_uncertain or market.has_baskets)
    prove = prove and market.net_valuations.n_pairs <= _FEW_PAIRS
    try:
        search = partial(price, market, "auto", seed, effort=effort, bound=prove, forecast=False)
        if start is None or market.is_uncertain:
            return search(start=start)
        # A true table's profit is rugged, and the best plan after a change is often far away.
        with clock.share(0.3):
            near = search(start=start)
        return near if near.optimal or clock.expired() else max(near, search(), key=_profit)
    except (NoPlanError, SolverError):
        return None


def _profit(plan: Plan) -> int:
    return plan.profit_ticks


def without(market: Market, item: str) -> Market:
    """The market in which an offer, ours or a rival's, cannot be had. Its own rules lapse."""
    if item in market.offers.names[len(market.items) :]:
        return without_offer(market, item)
    if item in market.items:
        own = [rule for rule in market.rules if isinstance(rule, ItemRule) and rule.item == item]
        rules = [rule for rule in market.rules if rule not in own]
        # Without rules or doubt, what cannot be made is not offered either.
        rules += [Withdrawn(item)] * (market.has_rules or market.is_uncertain or market.has_baskets)
        return market.replace(caps=market.caps | {item: 0}, prices=market.rules.only(rules))
    rivals = {
        name: replace(rival, prices={**rival.prices, item: None}) if item in rival.prices else rival
        for name, rival in market.competitors.items()
    }
    return market.replace(competitors=rivals)
