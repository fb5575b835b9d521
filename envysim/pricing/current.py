"""What today's price list earns, which every plan is measured against."""

from weakref import WeakKeyDictionary

from envysim.market.market import Market
from envysim.market.plan import Plan
from envysim.pricing.arrivals import expected_revenue
from envysim.pricing.posted import post_ticks

__all__ = ["with_current"]

_known: WeakKeyDictionary[Market, float] = WeakKeyDictionary()


def with_current(plan: Plan) -> Plan:
    """The plan with its `current_profit`. Under uncertain demand, the forecast has the gain."""
    market = plan.market
    if market.current is None or market.is_uncertain:
        return plan
    if market not in _known:
        # Where today's list leaves some unserved, the seller cannot choose who they are.
        today = post_ticks(market, market.price_space.current).plan
        _known[market] = round(expected_revenue(today) - today.cost, 6)
    return plan.replace(current_profit=_known[market])
