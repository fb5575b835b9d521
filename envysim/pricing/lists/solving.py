"""`auto`, `search` and `exact` under price rules, fixed costs, tax or a penalty for envy."""

import numpy as np

from envysim import clock
from envysim.equilibrium.walrasian import max_weq
from envysim.market.market import Market
from envysim.market.money import NOT_OFFERED, Ints
from envysim.market.plan import Plan
from envysim.market.terms import PerItem
from envysim.pricing.bounds import descend
from envysim.pricing.interruption import Incumbent
from envysim.pricing.lists.allocation import best_plan_at
from envysim.pricing.lists.duals import GridDual, RuledDual
from envysim.pricing.lists.fitting import ensure_plan, nearest_list
from envysim.pricing.lists.options import count_options
from envysim.pricing.lists.proving import list_incumbent, model_size, solve_exactly
from envysim.pricing.lists.ranges import is_legal
from envysim.pricing.lists.searching import Search
from envysim.pricing.productions import search_productions

__all__ = ["search_lists", "solve_lists", "use_bound"]

# Sizes of program that HiGHS usually proves within a few seconds, and within a longer time limit.
_QUICK_SIZE, _QUICK_NODES, _TIMED_SIZE = 3_000, 200, 20_000
_PAIRS_A_SECOND, _SAMPLE_PAIRS = 100_000, 20_000
_FINE_GRID = 100  # allowed prices for each pair; from here on, a rule-free plan is a good start
# The tighter bound takes about two seconds at the most, or the time that it is given.
_MOST_OPTIONS, _OPTIONS_A_SECOND, _MOST_TIMED_OPTIONS = 100_000, 60_000, 5_000_000
_OPTIONS_PER_PAIR = 100  # a finer grid is hardly different from none


def search_lists(
    market: Market,
    rng: np.random.Generator,
    start: Plan | PerItem | None,
    effort: float,
    workers: int,
    envy_penalty: float | None,
    *,
    bound: bool,
    prove: bool = False,
) -> Plan:
    """Search over price lists. `bound` adds the relaxation, and `prove` HiGHS on small markets."""
    with list_incumbent(market, envy_penalty) as incumbent:
        search, timed = _begin(incumbent, rng, start, effort, workers), clock.is_limited()
        size, prove = model_size(market), prove and not incumbent.allows_envy
        provable = prove and size <= (_TIMED_SIZE if timed else _QUICK_SIZE * max(effort, 1))
        if bound:
            _relax(incumbent, search, effort, tight=size > _QUICK_SIZE)
        if start is None or timed or incumbent.value <= 0:
            with clock.share(0.5 if provable else 0.95):
                search.explore(effort)
        search.break_ties()
        # Runs that keep agreeing end the search early, and HiGHS may then have the rest.
        if provable or (prove and timed and size <= 10 * _TIMED_SIZE):
            solve_exactly(incumbent, None if timed else round(effort * _QUICK_NODES))
        return incumbent.result


def solve_lists(
    market: Market, rng: np.random.Generator, start: Plan | PerItem | None, nodes: int | None
) -> Plan:
    """A short search, and then HiGHS."""
    with list_incumbent(market) as incumbent:
        search = _begin(incumbent, rng, start, 1.0, 1, nodes=nodes)
        _relax(incumbent, search, 1.0, tight=model_size(market) > _QUICK_SIZE)
        with clock.share(0.3):
            search.explore(1.0, timed=False)
        search.break_ties()
        solve_exactly(incumbent, nodes)
        return incumbent.result


def _begin(
    incumbent: Incumbent,
    rng: np.random.Generator,
    start: Plan | PerItem | None,
    effort: float,
    workers: int,
    **limits: int | None,
) -> Search:
    """Give the incumbent a plan that is no worse than the start, nor than today's list."""
    market = incumbent.market
    today, pairs = market.price_space.current, market.net_valuations.n_pairs
    if market.current is not None and is_legal(market, today):
        with clock.share(0.1):
            incumbent.offer(best_plan_at(market, today.copy(), incumbent.envy_penalty))
    if start is None and pairs and count_options(market) > _FINE_GRID * pairs:
        with clock.share(0.3):
            start = search_productions(market.plain, rng, None, effort / 2, workers)
    if isinstance(start, Plan) and (start.market is market or start.market is market.plain):
        incumbent.offer(same if (same := start.replace(market=market)).audit.ok else None)
    search = Search(incumbent, rng, nearest_list(market, _prices_of(market, start)), workers)
    if start is not None:
        with clock.share(0.1):
            search.near(effort)
    ensure_plan(incumbent, search, **limits)
    return search


def _relax(incumbent: Incumbent, search: Search, effort: float, *, tight: bool) -> None:
    """Take the relaxation's bound, and search near its prices."""
    market, table = incumbent.market, incumbent.market.net_valuations
    relaxed = incumbent
    if table.n_pairs > max(clock.seconds_left() * _PAIRS_A_SECOND, 2 * _SAMPLE_PAIRS):
        # There is no time for its bound, but a sample gives nearly the same prices.
        rows = np.arange(0, table.n_rows, table.n_pairs // _SAMPLE_PAIRS)
        relaxed = list_incumbent(market.subsample(rows))
    with clock.share(0.2):
        hint = use_bound(relaxed, tight=tight and relaxed is incumbent)
    if hint is not None and not incumbent.is_optimal:
        search.aim_at(hint)
        with clock.share(0.3):
            search.near(effort)


def use_bound(incumbent: Incumbent, *, tight: bool = True) -> Ints | None:
    """Take the relaxation's bound, and what it says the limits are worth.

    Args:
        tight: Goes on to the tighter relaxation, if the grids are coarse enough.

    Returns:
        The prices that it settled on, which may break rules; None if it was not run. With many
        buyers for each item, they are close to the best.
    """
    market, pairs = incumbent.market, incumbent.market.net_valuations.n_pairs
    if not pairs or incumbent.is_optimal or clock.expired():
        return None
    timely = min(clock.seconds_left() * _OPTIONS_A_SECOND, _MOST_TIMED_OPTIONS)
    most = min(timely if clock.is_limited() else _MOST_OPTIONS, _OPTIONS_PER_PAIR * pairs)
    tight = tight and count_options(market) <= most
    dual, rounding = RuledDual(market), int(bool(market.rules.tax))  # a taxed profit may round up
    with clock.share(0.4 if tight else 1):
        relaxation = descend(dual)
    incumbent.prove(relaxation.bound + rounding)
    incumbent.shadow_prices = relaxation.shadow_prices
    if tight and not incumbent.is_optimal:
        incumbent.prove(descend(GridDual(market, dual.last_prices)).bound + rounding)
    return dual.recent_prices()


def _prices_of(market: Market, start: Plan | PerItem | None) -> Ints:
    if start is None:
        return market.price_space.current
    if not isinstance(start, Plan):
        start = max_weq(market.plain, market.supply.fit(market.to_copies(start)))
    asked = dict(zip(start.market.items, start.price_ticks.tolist(), strict=True))
    return np.array([asked.get(item, NOT_OFFERED) for item in market.items], dtype=np.int64)
