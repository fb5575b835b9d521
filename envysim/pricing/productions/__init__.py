"""Simulated annealing over productions, each priced by MaxWEQ as it changes."""

import math

import numpy as np

from envysim import clock
from envysim.equilibrium.walrasian import margin_prices, to_plan
from envysim.market.market import Market
from envysim.market.plan import Plan
from envysim.market.terms import PerItem
from envysim.pricing.interruption import Incumbent
from envysim.pricing.productions.coarse import divided
from envysim.pricing.productions.schedule import ProductionSearch
from envysim.pricing.productions.shortlists import is_wide, search_shortlists
from envysim.pricing.productions.tuning import TUNING
from envysim.pricing.productions.warm_start import has_time, start_from, use_relaxation

__all__ = ["improve", "search_productions"]

_BUILDING_TIME = 3e-7  # roughly the seconds for each pair that a walk needs to begin and to end


def search_productions(
    market: Market,
    rng: np.random.Generator,
    start: Plan | PerItem | None,
    effort: float,
    workers: int,
) -> Plan:
    """`search` on a market without price rules."""
    with Incumbent.without_rules(market) as incumbent:
        start_from(incumbent, start)
        if start is None:
            use_relaxation(incumbent)
        improve(incumbent, rng, warm=start is not None, effort=effort, workers=workers)
        return incumbent.result


def improve(
    incumbent: Incumbent,
    rng: np.random.Generator | None,
    *,
    warm: bool,
    effort: float,
    workers: int,
    timed: bool = True,
) -> None:
    """Search from the incumbent. Unless `timed` is off, a time limit replaces the effort."""
    if incumbent.is_optimal or clock.expired() or not has_time(incumbent, _BUILDING_TIME):
        return
    market, rng = incumbent.market, np.random.default_rng(rng)
    if not warm and (coarse := divided(market)) is not None:
        with clock.share(1 - TUNING.divided_effort if timed else 1):
            _search_divided(incumbent, *coarse, rng, effort, workers, timed)
        effort *= TUNING.divided_effort
    rows = market.margins.n_buying_rows
    usual = min(TUNING.work_per_row * rows, TUNING.usual_most_work)
    usual = max(usual, TUNING.least_work_per_row * rows)
    work = effort * usual * (TUNING.warm_share if warm else 1)
    if timed and clock.is_limited():
        work, warm = math.inf, False
    if is_wide(market):
        search_shortlists(incumbent, rng, work * TUNING.wide_effort, workers)
        return
    copies, prices = incumbent.plan.copies, margin_prices(incumbent.plan)
    search = ProductionSearch(market.margins, market.supply, copies, rng, workers, prices)
    try:
        if warm:
            search.polish(work)
        else:
            search.explore(work, usual)
    finally:
        incumbent.offer(to_plan(market, search.outcome()))


def _search_divided(
    incumbent: Incumbent,
    coarse: Market,
    factor: int,
    rng: np.random.Generator,
    effort: float,
    workers: int,
    timed: bool,
) -> None:
    """Search the rows alone, so that multiplying a market never lowers its profit a head."""
    smaller = Incumbent.without_rules(coarse)
    start_from(smaller, None)
    use_relaxation(smaller)
    improve(smaller, rng, warm=False, effort=effort, workers=workers, timed=timed)
    incumbent.offer_production(incumbent.market.supply.fit(smaller.plan.copies * factor))
