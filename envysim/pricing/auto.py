"""`auto`: the best plan that the effort allows, with a proved bound."""

import numpy as np

from envysim import clock
from envysim.market.market import Market
from envysim.market.plan import Plan
from envysim.market.terms import PerItem
from envysim.pricing.exact import solve_parts
from envysim.pricing.exact.parts import independent_parts
from envysim.pricing.interruption import Incumbent
from envysim.pricing.lists.solving import search_lists
from envysim.pricing.productions import improve
from envysim.pricing.productions.enumerating import is_enumerable
from envysim.pricing.productions.walker import Walker
from envysim.pricing.productions.warm_start import has_time, start_from, use_relaxation

__all__ = ["auto"]

# What HiGHS usually proves within a few seconds, and within a longer time limit.
_QUICK_PAIRS, _QUICK_NODES = 150, 200
_TIMED_PAIRS = 1_500
_QUICK_PAIRS_IN_ALL = 1_500  # over all parts, of which there may be thousands
_PARTING_TIME = 2e-6  # the seconds for each pair below which looking for parts is not worth it


def auto(
    market: Market,
    rng: np.random.Generator | None = None,
    *,
    start: Plan | PerItem | None = None,
    effort: float = 1.0,
    workers: int = 1,
    bound: bool = True,
    envy_penalty: float | None = None,
) -> Plan:
    """Try everything on a tiny market, solve a small one exactly, and search any other.

    For a sample or under logit, `price` gives the market to the search for expected profit.

    Args:
        market: The values, costs, limits, price rules and competitors.
        rng: The source of chance; by default, seed 0.
        start, effort, workers, envy_penalty: As for `search`.
        bound: False spares HiGHS's proof and, with a `start`, the tight bound and shadow prices.

    Returns:
        The best plan found, with a proved bound unless it leaves some envious.

    Raises:
        NoPlanError: If it is proved that no envy-free plan keeps to the price rules.

    >>> market = Market.from_array([[10, 4], [7, 6], [0, 5]], items=["loaf", "tart"], caps=1)
    >>> plan = auto(market)
    >>> plan.revenue, plan.optimal
    (16.0, True)
    """
    rng = np.random.default_rng(rng)
    if market.has_rules or envy_penalty is not None:
        settings = start, effort, workers, envy_penalty
        return search_lists(market, rng, *settings, bound=bound or start is None, prove=bound)
    with Incumbent.without_rules(market) as incumbent:
        start_from(incumbent, start)
        if is_enumerable(market) and not incumbent.is_optimal:
            with clock.share(0.5):
                _try_everything(incumbent)
        if bound or (start is None and not incumbent.is_optimal):
            use_relaxation(incumbent)
        _search_and_solve(incumbent, rng, start is not None, effort, workers, bound)
        return incumbent.result


def _try_everything(incumbent: Incumbent) -> None:
    walker = Walker(incumbent.market.margins, incumbent.market.supply)
    finished = walker.try_everything()
    revenue, copies = walker.best
    incumbent.offer_production(copies)
    incumbent.prove(revenue if finished else None)


def _search_and_solve(
    incumbent: Incumbent,
    rng: np.random.Generator | None,
    warm: bool,
    effort: float,
    workers: int,
    prove: bool,
) -> None:
    market, timed = incumbent.market, clock.is_limited()
    # A row that can split takes twice the variables.
    quick_pairs = _QUICK_PAIRS // 2 if market.margins.is_weighted else _QUICK_PAIRS
    most_pairs = _TIMED_PAIRS if timed else quick_pairs
    can_prove = prove and not incumbent.is_optimal and not market.supply.unmodelled
    parts = independent_parts(market) if can_prove and has_time(incumbent, _PARTING_TIME) else []
    provable = bool(parts) and parts[-1].n_pairs <= most_pairs
    provable &= timed or market.margins.n_pairs <= _QUICK_PAIRS_IN_ALL * max(effort, 1)
    with clock.share(0.5 if provable else 1):
        improve(incumbent, rng, warm=warm, effort=effort, workers=workers)
    # Runs that keep agreeing end the search early, and HiGHS may then have the rest of the time.
    if provable or timed:
        nodes = None if timed else round(effort * _QUICK_NODES)
        solve_parts(incumbent, parts, nodes=nodes, most_pairs=10 * most_pairs)
