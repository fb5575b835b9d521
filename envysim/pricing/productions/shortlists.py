"""Column generation, for markets with far more items than could ever be sold.

A move reads all that a row wants, and most of its random items would be hopeless. So each round
searches only the items on offer and those that look best at the present prices. It also leaves
out the pairs that are far from a tie, and so prices its production again with all of them.
"""

import numpy as np

from envysim import clock
from envysim.equilibrium.walrasian import equilibrium, margin_prices, to_plan
from envysim.market.market import Market
from envysim.market.money import Ints
from envysim.market.plan import Plan
from envysim.market.valuations import Valuations
from envysim.oracles import AutoOracle
from envysim.oracles.problem import Problem
from envysim.oracles.program import Floats
from envysim.pricing.interruption import Incumbent
from envysim.pricing.peel import peel_from
from envysim.pricing.productions.schedule import ProductionSearch
from envysim.pricing.productions.tuning import TUNING

__all__ = ["is_wide", "search_shortlists", "start_from_shortlist"]

_OUTBID_WEIGHT = 2  # a row that outbids another for an item would take it, or envy it
_ROWS_PER_EXTRA_ITEM = 8


def is_wide(market: Market) -> bool:
    """Whether shortlists pay: there are many items for each row, and each row wants many."""
    table = market.margins
    return table.n_pairs >= max(
        TUNING.wide_pairs, TUNING.wide_items_per_row * table.n_buying_rows**2
    )


def start_from_shortlist(incumbent: Incumbent) -> None:
    """A quick first plan: peeling, on the items that look best while nothing is offered."""
    market = incumbent.market
    listed = _shortlist(
        incumbent.plan, np.zeros(len(market.supply.limit)), np.random.default_rng(0)
    )
    table = market.margins.where(listed[market.margins.item])
    with clock.share(0.2):
        copies = AutoOracle().solve(Problem(table, market.supply)).copies
    incumbent.offer(to_plan(market, peel_from(table, copies)[0]))


def search_shortlists(
    incumbent: Incumbent, rng: np.random.Generator, work: float, workers: int
) -> None:
    """Search one shortlist after another, until the work or the time is spent."""
    table, supply = incumbent.market.margins, incumbent.market.supply
    length, multipliers, stalls = float(TUNING.first_round_work), np.zeros(len(supply.limit)), 0
    while work > 0 and stalls < TUNING.agreeing_runs and not clock.expired():
        plan, length = incumbent.plan, min(length, work)
        listed = table.where(_shortlist(plan, multipliers, rng)[table.item])
        near = _near_ties(listed, plan, min(TUNING.near_share * (1 + stalls), 1))
        search = ProductionSearch(near, supply, plan.copies, rng, workers, margin_prices(plan))
        try:
            search.explore(length, length)
        finally:
            found = equilibrium(listed, search.outcome().sold)
            incumbent.offer(to_plan(incumbent.market, found))
        gain, multipliers = incumbent.plan.profit_ticks - plan.profit_ticks, search.multipliers
        work, stalls = work - length, 0 if gain else stalls + 1
        if gain <= TUNING.stalled_gain * plan.profit_ticks:
            length *= 2


def _shortlist(plan: Plan, multipliers: Floats, rng: np.random.Generator) -> np.ndarray:
    """The items on offer, the best for each row, the best for all rows, and some at random."""
    table, supply = plan.market.margins, plan.market.supply
    (row, item, _), prices = plan.sales, margin_prices(plan)
    cost = multipliers @ supply.use
    utility, brings = _utilities(table, plan), np.zeros(table.n_rows)
    brings[row] = prices[item] - cost[item]
    bid = table.value - utility[table.row] - cost[table.item]  # the most that a row would switch at
    highest = np.full(table.n_items, -np.inf)
    np.maximum.at(highest, table.item, bid)
    listed = plan.copies > 0
    # Noise keeps a round that gained nothing from being repeated.
    noise = rng.uniform(0.97, 1, table.n_items)[table.item]
    score = noise * bid - _OUTBID_WEIGHT * (highest[table.item] - bid)
    listed[table.item[_best_in_rows(np.where(listed[table.item], -np.inf, score), table.row)]] = (
        True
    )
    # Under a limit on variety, an item must do for many, and replace one that is on offer.
    surplus = np.maximum(bid - rng.uniform(0.5, 1) * brings[table.row], 0)
    appeal = np.bincount(table.item, surplus * table.counts[table.row], table.n_items)
    extra = 1 + table.n_buying_rows // _ROWS_PER_EXTRA_ITEM
    listed[np.argsort(np.where(listed, np.inf, -appeal), kind="stable")[:extra]] = True
    listed[rng.choice(table.item, extra)] = True
    return listed


def _near_ties(table: Valuations, plan: Plan, share: float) -> Valuations:
    """A share of the pairs: those that the least change in prices would bring into play."""
    if plan.copies.sum() > 2 * table.mean_count * np.count_nonzero(plan.copies):
        return table  # an item that sells to many must be free to fall a long way
    bid = table.value - _utilities(table, plan)[table.row]
    highest = np.full(table.n_items, -np.inf)
    np.maximum.at(highest, table.item, bid)
    level = np.where(plan.copies > 0, margin_prices(plan), highest)
    slack = (level[table.item] - bid) / np.maximum(table.value, abs(level[table.item]))
    return table.where(slack <= max(np.quantile(slack, share), 0))


def _utilities(table: Valuations, plan: Plan) -> Floats:
    (row, item, _), utility = plan.sales, np.zeros(table.n_rows)
    sold = table.where(plan.copies[table.item] > 0)
    utility[row] = sold.value_of(row, item) - margin_prices(plan)[item]
    return utility


def _best_in_rows(score: Floats, row: Ints) -> Ints:
    best = np.full(row[-1] + 1, -np.inf)
    np.maximum.at(best, row, score)
    pairs = np.flatnonzero(score == best[row])
    return pairs[np.diff(row[pairs], prepend=-1) > 0]
