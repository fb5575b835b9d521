"""A plan for the paper's problem, carried over to the market with its rivals and rules."""

import numpy as np

from envysim.market.market import Market
from envysim.market.plan import Plan
from envysim.pricing.arrivals import expected_revenue
from envysim.pricing.lists.fitting import fitted, nearest_list
from envysim.pricing.posted import post_ticks

__all__ = ["adapted"]

_MADE_TO_FIT = (
    "{name} takes no account of price rules, tax or fixed costs, so its plan was made to fit "
    "them{loss}. auto finds the best plan within them."
)


def adapted(
    plan: Plan, market: Market, name: str, rng: np.random.Generator, *, envy_free: bool
) -> Plan:
    """A plan that an algorithm made for `market.plain`, as a plan for the market itself.

    Raises:
        NoPlanError: If the rules leave no plan.
    """
    if not market.has_rules:
        return plan.replace(market=market)
    if envy_free:
        # Rules, tax and fixed costs only ever lower the best profit, so a bound still holds.
        found = fitted(market, plan.price_ticks, rng).replace(bound_ticks=plan.bound_ticks)
    else:
        found = post_ticks(market, nearest_list(market, plan.price_ticks)).plan
        found = found.replace(expected_revenue=expected_revenue(found, rng))
    note = _MADE_TO_FIT.format(name=name, loss=", and has no guarantee" * envy_free)
    return found.replace(notes=(note,), oracle=plan.oracle)
