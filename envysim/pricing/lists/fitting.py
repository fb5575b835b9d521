"""Lists and plans that were made without the rules, made to fit them."""

import numpy as np

from envysim import clock
from envysim.errors import SolverError
from envysim.market.market import Market
from envysim.market.money import NOT_OFFERED, Ints
from envysim.market.plan import Plan
from envysim.pricing.interruption import Incumbent
from envysim.pricing.lists import conflicts
from envysim.pricing.lists.allocation import best_plan_at, choices_at
from envysim.pricing.lists.moves import aim
from envysim.pricing.lists.nearest import nearest_or_none
from envysim.pricing.lists.production import production_limits
from envysim.pricing.lists.proving import list_incumbent, solve_exactly
from envysim.pricing.lists.searching import Search
from envysim.pricing.lists.walk import Walk, keep, new_walk

__all__ = ["ensure_plan", "fitted", "nearest_list"]

_ROUNDS = 60
_FIRST_RISE, _GROWTH = 0.001, 1.1  # the least rise, as a share of the price, and its growth
_NODES = 5_000


def nearest_list(market: Market, prices: Ints) -> Ints:
    """The list nearest to this one that keeps to the price rules, varieties and exclusions.

    It adds or withdraws as few items as it can, and then moves the prices least in sum. It does
    not look at what people would buy.

    Args:
        prices: Ticks, or NOT_OFFERED.

    Returns:
        The same prices, if they keep to the rules.

    Raises:
        NoPlanError: If the rules contradict each other.
    """
    if (found := nearest_or_none(market, prices)) is None:
        raise conflicts.refusal(market, conflicts.has_no_list)
    return found


def fitted(market: Market, prices: Ints, rng: np.random.Generator) -> Plan:
    """An envy-free plan near a list: round it, and raise prices until the limits hold.

    Where the rules leave no room for that, a short search from the rounded list takes over.

    Raises:
        NoPlanError: If there is no plan.
    """
    nearest = nearest_list(market, prices)
    walk = new_walk(market, rng, nearest)
    for turn in range(_ROUNDS):
        with clock.lifted():
            if plan := best_plan_at(market, walk.prices.copy()):
                return plan
        if clock.expired() or not _raise_oversold(market, walk, _FIRST_RISE * _GROWTH**turn):
            break
    incumbent = list_incumbent(market)
    search = Search(incumbent, rng, nearest)
    search.near(effort=0.25)
    ensure_plan(incumbent, search)
    return incumbent.result.replace(bound_ticks=None)


def ensure_plan(incumbent: Incumbent, search: Search, nodes: int | None = _NODES) -> None:
    """Give an incumbent that has no plan one, by the quickest means that works.

    Raises:
        NoPlanError: If it is proved that there is none.
        SolverError: If none was found within `nodes` or the time limit, and nothing was proved.
    """
    market = incumbent.market
    if not incumbent.has_plan:
        fewest = nearest_list(market, np.full(len(market.items), NOT_OFFERED))
        with clock.lifted():
            incumbent.offer(best_plan_at(market, fewest, incumbent.envy_penalty))
    if not incumbent.has_plan and not incumbent.allows_envy and conflicts.is_oversold(market):
        raise conflicts.refusal(market, conflicts.is_oversold)
    if not incumbent.has_plan:
        with clock.share(0.3):
            search.explore(effort=0.25, timed=False)
    if not incumbent.has_plan:
        with clock.share(0.7):
            is_proved = not incumbent.allows_envy and conflicts.is_oversold(market, quick=False)
            is_proved = is_proved or solve_exactly(incumbent, nodes, any_plan=True)
        if is_proved and not incumbent.allows_envy:
            raise conflicts.refusal(market, conflicts.has_no_solution)
    if not incumbent.has_plan:
        raise SolverError(
            "No envy-free plan within the price rules was found, though one may exist. Allow more "
            "time, try the algorithm exact, loosen prices.offer or prices.max_changes, or let "
            "some people go without, with an envy penalty (--envy-penalty)."
        )


def _raise_oversold(market: Market, walk: Walk, least: float) -> bool:
    """Raise each oversold item's price until enough buyers leave. Did any price change?"""
    table, before = market.net_valuations, walk.prices.copy()
    choices, needy = choices_at(market, before)
    rows = np.flatnonzero(needy)
    first = choices.row_start[rows]
    held, people = choices.item[first], table.counts[rows]
    utility = np.where(before[table.item] == NOT_OFFERED, 0, table.value - before[table.item])
    utility[table.pair_of(rows, held)] = 0
    second = np.zeros(table.n_rows, dtype=np.int64)
    np.maximum.at(second, table.row, utility)
    lead = choices.value[first] - before[held] - second[rows]
    demand = np.bincount(held, people, len(before)).astype(np.int64)
    excess = demand - production_limits(market).fit(demand)
    for item in np.flatnonzero(excess).tolist():
        buyers = np.flatnonzero(held == item)
        buyers = buyers[np.argsort(lead[buyers], kind="stable")]
        last = buyers[np.searchsorted(np.cumsum(people[buyers]), excess[item])]
        rise = max(int(lead[last]), int(least * before[item]), 1)
        price = market.price_space.round_up(item, before[item] + rise)
        if aim(walk, item, price) or aim(walk, item, int(walk.items["high"][item])):
            keep(walk)
    return not np.array_equal(before, walk.prices)
