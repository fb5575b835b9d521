"""What today's price list earns, which every plan is measured against."""

from weakref import WeakKeyDictionary

import numpy as np

from envysim.demand.expectation import expect
from envysim.market.market import Market
from envysim.market.plan import Plan
from envysim.pricing.arrivals import expected_revenue
from envysim.pricing.posted import post_ticks

__all__ = ["on_arrival", "or_current", "with_current"]

_known: WeakKeyDictionary[Market, tuple[float, Plan | None]] = WeakKeyDictionary()


def with_current(plan: Plan) -> Plan:
    """The plan with its `current_profit`. Under uncertain demand, the forecast has the gain."""
    if (today := _today(plan.market)) is None:
        return plan
    is_rationed = plan.expected_revenue is not None and plan.envy_violations
    earned = on_arrival(plan)[1] if is_rationed else None
    return plan.replace(current_profit=today[0], arrival_profit=earned)


def or_current(plan: Plan) -> Plan:
    """An envy-free plan; or today's list, if that is as fair and allowed, and earns as much."""
    _, fair = _today(plan.market) or (0, None)
    if fair is None or np.array_equal(fair.price_ticks, plan.price_ticks):
        return plan
    if (fair := fair.replace(market=plan.market)).profit_ticks < plan.profit_ticks:
        return plan
    kept = {key: getattr(fair, key) for key in ("price_ticks", "copies", "sales", "baskets")}
    return plan.replace(**kept, limits=()) if fair.audit.ok else plan


def _today(market: Market) -> tuple[float, Plan | None] | None:
    """In a true table, today's profit, and the best envy-free plan at today's prices."""
    if market.current is None or market.is_uncertain:
        return None
    if market not in _known:
        found = post_ticks(market, market.price_space.current)
        # The entry must not keep its own market alive.
        fair = found.envy_free_plan and found.envy_free_plan.replace(market=None)
        _known[market] = on_arrival(found.plan)[1], fair
    return _known[market]


def on_arrival(plan: Plan) -> tuple[float, float]:
    """A plan's revenue and profit when the seller cannot choose who goes unserved."""
    if plan.envy_violations and plan.market.made_to_order:
        found = expect(plan.market, plan.price_ticks)
        return round(found.revenue, 6), round(found.profit, 6)
    revenue = expected_revenue(plan)
    return revenue, round(revenue - plan.cost, 6)
