"""Our seller where days differ: one price list, and each day's own production."""

from functools import cached_property

from envysim.market.market import Market
from envysim.market.plan import Plan
from envysim.pricing.days import DaysForecaster
from envysim.pricing.pipeline import price
from envysim.pricing.valuation import forecaster_of
from envysim.simulation.belief_kinds import make_belief
from envysim.simulation.beliefs import Perfect, View
from envysim.simulation.memo import Memo
from envysim.simulation.policy import Policy
from envysim.simulation.strategies import Strategy

__all__ = ["days_strategy"]

_PLANS_OF_ALL_RUNS = Memo(4)


def days_strategy(policy: Policy) -> type[Strategy] | None:
    """The strategy of the plain `auto` policy. Any other plans for each day by itself."""
    given = policy.prices or policy.follow or policy.learner or policy.hedge or policy.margin
    is_plain = not given and type(make_belief(policy.belief)) is Perfect
    return _ByDay if is_plain and policy.algorithm in (None, "auto") else None


class _ByDay(Strategy):
    """Follows what `price` advises."""

    restocks = True

    @cached_property
    def _plan(self) -> Plan:
        inflow, policy = self.seller.model._world.inflow, self.seller._policy
        assert inflow is not None
        settings = {"time_limit": policy.time_limit, **policy.options}
        key = inflow.first.digest and (inflow.first.digest, repr(settings))
        return _PLANS_OF_ALL_RUNS.result(key, lambda: price(inflow.first, **settings))

    def post(self, belief: Market, view: View) -> Plan:
        plan = self._plan
        if not isinstance(forecaster := forecaster_of(plan.market), DaysForecaster):
            return plan
        return plan.replace(copies=forecaster.stock_on(view.round - 1, plan.price_ticks))
