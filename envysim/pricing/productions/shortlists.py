"""Column generation, for markets with far more items than could ever be sold.

A move reads all that a row wants, and most of its random items would be hopeless. So each round
searches only the items on offer and those that look best at the present prices. An item that is
not offered tempts nobody, so every round's plan holds for the whole market.
"""

import numpy as np

from envysim import clock
from envysim.equilibrium.walrasian import margin_prices, to_plan
from envysim.market.market import Market
from envysim.market.money import Ints
from envysim.market.plan import Plan
from envysim.oracles import AutoOracle
from envysim.oracles.problem import Problem
from envysim.oracles.program import Floats
from envysim.pricing.interruption import Incumbent
from envysim.pricing.peel import peel_from
from envysim.pricing.productions.restarts import Restarts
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
    incumbent.adopt(to_plan(market, peel_from(table, copies)[0]))


def search_shortlists(
    incumbent: Incumbent, rng: np.random.Generator, work: float, workers: int
) -> None:
    """Search one shortlist after another, until the work or the time is spent."""
    table, supply = incumbent.market.margins, incumbent.market.supply
    length, multipliers, stalls = float(TUNING.first_round_work), np.zeros(len(supply.limit)), 0
    while work > 0 and stalls < TUNING.agreeing_runs and not clock.expired():
        plan, length = incumbent.plan, min(length, work)
        listed = table.where(_shortlist(plan, multipliers, rng)[table.item])
        restarts = Restarts(listed, supply, plan.copies, rng, workers, margin_prices(plan))
        try:
            restarts.search(length, length)
        finally:
            incumbent.adopt(to_plan(incumbent.market, restarts.outcome()))
        gain, multipliers = incumbent.plan.profit_ticks - plan.profit_ticks, restarts.multipliers
        work, stalls = work - length, 0 if gain else stalls + 1
        if gain <= TUNING.stalled_gain * plan.profit_ticks:
            length *= 2


def _shortlist(plan: Plan, multipliers: Floats, rng: np.random.Generator) -> np.ndarray:
    """The items on offer, the best for each row, the best for all rows, and some at random."""
    table, supply = plan.market.margins, plan.market.supply
    (row, item, _), prices = plan.sales, margin_prices(plan)
    cost = multipliers @ supply.use
    utility, brings = np.zeros((2, table.n_rows))
    utility[row] = table.value_of(row, item) - prices[item]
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


def _best_in_rows(score: Floats, row: Ints) -> Ints:
    best = np.full(row[-1] + 1, -np.inf)
    np.maximum.at(best, row, score)
    pairs = np.flatnonzero(score == best[row])
    return pairs[np.diff(row[pairs], prepend=-1) > 0]
