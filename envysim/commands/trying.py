"""A list of the user's own, tried beside a plan."""

from typing import Any

from envysim.commands.answers import Answer
from envysim.commands.pricing import Method, PlanAnswer, check
from envysim.config import Scenario
from envysim.market.plan import Plan
from envysim.pricing import valuation

__all__ = ["try_prices"]


def try_prices(scenario: Scenario, plan: Plan, prices: Any, method: Method) -> Answer[Any]:
    """What `check` gives for a list; beside a hedged plan, with the same doubt about the values."""
    answer = check(scenario, prices, method, compared=False)
    if (doubt := valuation.doubt_of(plan)) is None:
        return answer
    tried = answer.result
    stock = plan.copies if tried.prices == plan.prices else None
    forecaster = valuation.forecaster_of(tried.market, doubt).test()
    tried = valuation.value_list(tried.market, tried.price_ticks, stock, forecaster=forecaster)
    return PlanAnswer(tried, answer.title)
