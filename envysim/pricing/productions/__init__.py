"""Simulated annealing over productions, each priced by MaxWEQ as it changes."""

import math

import numpy as np

from envysim import clock
from envysim.equilibrium.walrasian import margin_prices, to_plan
from envysim.market.market import Market
from envysim.market.plan import Plan
from envysim.market.terms import PerItem
from envysim.pricing.interruption import Incumbent
from envysim.pricing.productions.restarts import Restarts
from envysim.pricing.productions.tuning import TUNING
from envysim.pricing.productions.warm_start import start_from, use_relaxation

__all__ = ["improve", "search_productions"]


def search_productions(
    market: Market,
    rng: np.random.Generator,
    start: Plan | PerItem | None,
    effort: float,
    workers: int,
) -> Plan:
    """`search` on a market without price rules."""
    with Incumbent(market) as incumbent:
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
    if incumbent.is_optimal or clock.expired():
        return
    market = incumbent.market
    rows = market.margins.n_buying_rows
    usual = min(TUNING.work_per_row * rows, TUNING.usual_most_work)
    usual = max(usual, TUNING.least_work_per_row * rows)
    work = effort * usual
    if timed and clock.is_limited():
        work, warm = math.inf, False
    restarts = Restarts(
        market.margins,
        market.supply,
        incumbent.copies,
        np.random.default_rng(rng),
        workers,
        margin_prices(incumbent.plan),
    )
    try:
        if warm:
            restarts.polish(work * TUNING.warm_share)
            return
        with clock.share(TUNING.first_share):
            restarts.polish(min(work, usual) * TUNING.first_share)
        restarts.explore(work * (1 - TUNING.first_share))
    finally:
        incumbent.adopt(to_plan(market, restarts.outcome()))
