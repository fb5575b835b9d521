"""`peel`: from the production of highest welfare, remove cheapest copies and keep the best."""

import numpy as np

from envysim import clock
from envysim.compiling import lean_kernel
from envysim.equilibrium.matching import Equilibrium, Matching
from envysim.equilibrium.removing import remove_copies
from envysim.equilibrium.state import State
from envysim.equilibrium.walrasian import equilibrium
from envysim.market.market import Market
from envysim.market.money import Ints
from envysim.market.plan import Plan
from envysim.market.valuations import Valuations
from envysim.oracles import oracle_for
from envysim.pricing.guarantees import OracleRecord, harmonic

__all__ = ["peel", "peel_from"]

_PATHS_PER_CALL = 5_000
_MANY_ROWS, _SAMPLED, _DEVIATIONS = 50_000, 1 / 16, 4


def peel(market: Market, rng: np.random.Generator | None = None) -> Plan:
    """Price the production of highest welfare, remove a cheapest copy, repeat; keep the best.

    Removing a copy lowers welfare by exactly its price, so the cheapest prices add up to the
    starting welfare W. With t copies left the revenue is at least t times the cheapest price,
    and so the best revenue is at least W / H_n. With a welfare oracle of factor α, the
    guarantee is α·H_n.

    Args:
        market: The market to price.
        rng: Not used; every algorithm takes one.

    Returns:
        An envy-free plan, with its guarantee and the welfare bound.

    >>> market = Market.from_array([[10], [9], [1]], items=["loaf"])
    >>> peel(market).production
    {'loaf': 2}
    """
    with clock.share(0.4):
        answer = oracle_for(market).max_welfare(market)
    outcome, finished = peel_from(market.margins, answer.copies)
    record = OracleRecord()
    record.add(answer)
    plan = record.plan(market, outcome, harmonic(market.population) if finished else None)
    return plan.replace(bound_ticks=answer.bound)


def peel_from(table: Valuations, copies: Ints) -> tuple[Equilibrium, bool]:
    """The best equilibrium on the way down from a production, and whether time sufficed."""
    with clock.share(0.9):
        matching, is_made = _start(table, copies)
    if not is_made:
        return matching.outcome(), False
    best, best_revenue = matching.sold, matching.revenue
    with clock.share(0.5):
        while True:
            finished, best_revenue = _peel(matching.state, best, best_revenue)
            if finished or clock.expired():
                break
    matching.produce(best)
    return matching.outcome(), finished


def _start(table: Valuations, copies: Ints) -> tuple[Matching, bool]:
    """The matching of a production, and whether time sufficed.

    Prices only rise from there, so a large table can do without the pairs that are worth less.
    """
    if table.n_rows >= _MANY_ROWS:
        floors = _likely_floors(table, copies)
        matching = Matching.near(table.where(table.value >= floors[table.item]), copies)
        if not matching.produce(copies, may_stop=True):
            return matching, False
        is_above = (matching.prices >= floors) | (copies == 0)
        if np.array_equal(matching.sold, copies) and is_above.all():
            return matching, True
    matching = Matching.near(table, copies)
    return matching, matching.produce(copies, may_stop=True)


def _likely_floors(table: Valuations, copies: Ints) -> Ints:
    """What a sample of the rows pays for some standard deviations more than its share."""
    rows = np.flatnonzero(np.random.default_rng(0).random(table.n_rows) < _SAMPLED)
    sample = table.take(rows, table.counts[rows])
    share, block = copies * (sample.n_people / table.n_people), sample.mean_count
    more = (share + _DEVIATIONS * np.sqrt(block * (share + block))) * (copies > 0)
    prices = equilibrium(sample, more.astype(np.int64), reprice=False).prices
    return np.where(copies > 0, prices, np.iinfo(np.int64).max)


@lean_kernel
def _peel(state: State, best: Ints, best_revenue: int) -> tuple[bool, int]:
    nodes, tally = state.nodes, state.tally[0]
    for _ in range(_PATHS_PER_CALL):
        # Welfare only falls from here, and no revenue exceeds it.
        if tally.welfare <= best_revenue:
            return True, best_revenue
        cheapest = 0
        for item in range(len(best)):
            if nodes[item].price < nodes[cheapest].price:
                cheapest = item
        # Until a price rises, fewer copies only earn less.
        remove_copies(state, cheapest, nodes[cheapest].copies)
        if tally.revenue > best_revenue:
            best_revenue = tally.revenue
            for item in range(len(best)):
                best[item] = nodes[item].copies
    return tally.welfare <= best_revenue, best_revenue
