"""`peel`: from the production of highest welfare, remove cheapest copies and keep the best."""

import numpy as np
from scipy.special import digamma

from envysim import clock
from envysim.compiling import lean_kernel
from envysim.equilibrium.matching import Matching
from envysim.equilibrium.removing import remove_copy
from envysim.equilibrium.state import State
from envysim.equilibrium.walrasian import to_plan
from envysim.market.market import Market
from envysim.market.money import Ints
from envysim.market.plan import Plan
from envysim.oracles import oracle_for

__all__ = ["peel"]

_COPIES_PER_CALL = 5_000


def peel(market: Market, rng: np.random.Generator | None = None) -> Plan:
    """Price the production of highest welfare, remove a cheapest copy, repeat; keep the best.

    Removing a copy lowers welfare by exactly its price, so the cheapest prices add up to the
    starting welfare W. With t copies left the revenue is at least t times the cheapest price,
    and so the best revenue is at least W / H_n. With a welfare oracle of factor α, the
    guarantee is α·H_n.

    >>> market = Market.from_array([[10], [9], [1]], items=["loaf"])
    >>> peel(market).production
    {'loaf': 2}
    """
    with clock.share(0.6):
        answer = oracle_for(market).max_welfare(market)
    matching = Matching(market.margins)
    matching.produce(answer.copies)
    best, best_revenue = matching.sold, matching.revenue
    finished = False
    while not finished:
        finished, best_revenue = _peel(matching.state, best, best_revenue)
        if clock.expired():
            break
    matching.produce(best)
    harmonic = float(digamma(max(market.population, 1) + 1) + np.euler_gamma)
    factor = answer.alpha * max(harmonic, 1.0) if finished and answer.alpha else None
    return to_plan(market, matching.outcome()).replace(
        guarantee=factor, oracle=answer.name, alpha=answer.alpha, bound_ticks=answer.bound
    )


@lean_kernel
def _peel(state: State, best: Ints, best_revenue: int) -> tuple[bool, int]:
    nodes, tally = state.nodes, state.tally[0]
    for _ in range(_COPIES_PER_CALL):
        # Welfare only falls from here, and no revenue exceeds it.
        if tally.welfare <= best_revenue:
            return True, best_revenue
        cheapest = 0
        for item in range(len(best)):
            if nodes[item].price < nodes[cheapest].price:
                cheapest = item
        remove_copy(state, cheapest)
        if tally.revenue > best_revenue:
            best_revenue = tally.revenue
            for item in range(len(best)):
                best[item] = nodes[item].copies
    return tally.welfare <= best_revenue, best_revenue
