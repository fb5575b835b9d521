"""`max-weq`: the production of highest welfare, at its highest Walrasian prices."""

import numpy as np

from envysim.equilibrium.walrasian import equilibrium, to_plan
from envysim.market.market import Market
from envysim.market.plan import Plan
from envysim.oracles import oracle_for

__all__ = ["welfare_plan"]


def welfare_plan(market: Market, rng: np.random.Generator | None = None) -> Plan:
    """Make what serves consumers best, and charge the most that keeps it envy-free.

    It has no revenue guarantee: one buyer of little value drags an item's price down.
    """
    answer = oracle_for(market).max_welfare(market)
    plan = to_plan(market, equilibrium(market.margins, answer.copies))
    return plan.replace(oracle=answer.name, alpha=answer.alpha, bound_ticks=answer.bound)
