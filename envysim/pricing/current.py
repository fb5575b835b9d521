"""What today's price list earns, which every plan is measured against."""

from weakref import WeakKeyDictionary

from envysim.demand.expectation import expect
from envysim.market.market import Market
from envysim.market.plan import Plan
from envysim.pricing.arrivals import expected_revenue
from envysim.pricing.posted import post_ticks

__all__ = ["on_arrival", "with_current"]

_known: WeakKeyDictionary[Market, float] = WeakKeyDictionary()


def with_current(plan: Plan) -> Plan:
    """The plan with its `current_profit`. Under uncertain demand, the forecast has the gain."""
    market = plan.market
    if market.current is None or market.is_uncertain:
        return plan
    if market not in _known:
        _, _known[market] = on_arrival(post_ticks(market, market.price_space.current).plan)
    is_rationed = plan.expected_revenue is not None and plan.envy_violations
    earned = on_arrival(plan)[1] if is_rationed else None
    return plan.replace(current_profit=_known[market], arrival_profit=earned)


def on_arrival(plan: Plan) -> tuple[float, float]:
    """A plan's revenue and profit when the seller cannot choose who goes unserved."""
    if plan.envy_violations and plan.market.made_to_order:
        found = expect(plan.market, plan.price_ticks)
        return round(found.revenue, 6), round(found.profit, 6)
    revenue = expected_revenue(plan)
    return revenue, round(revenue - plan.cost, 6)
