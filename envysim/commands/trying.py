"""A list of the user's own, tried beside a plan."""

from typing import Any

from envysim.commands.answers import Answer
from envysim.commands.pricing import Method, PlanAnswer, check
from envysim.config import Scenario
from envysim.market.plan import Plan
from envysim.pricing import valuation

__all__ = ["try_prices"]


def try_prices(scenario: Scenario, plan: Plan, prices: Any, method: Method) -> Answer[Any]:
    """What `check` gives for a list, on the plan's terms: after a reply, or with its hedge."""
    answer = check(scenario, prices, method.model_copy(update={"rivals": "hold"}), compared=False)
    if method.rivals == "reply":
        from envysim.pricing.rivals.rivalry import Rivalry

        replied = Rivalry(answer.result.market).plan_at(answer.result.price_ticks)
        return PlanAnswer(replied, answer.title)
    if plan.market.season or (doubt := valuation.doubt_of(plan)) is None:
        return answer
    tried = answer.result
    stock = plan.copies if tried.prices == plan.prices else None
    forecaster = valuation.forecaster_of(tried.market, doubt).test()
    tried = valuation.value_list(tried.market, tried.price_ticks, stock, forecaster=forecaster)
    return PlanAnswer(tried, answer.title)
