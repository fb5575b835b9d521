"""Simulated annealing over productions, each priced by MaxWEQ as it changes."""

import math

import numpy as np

from envysim import clock
from envysim.equilibrium.walrasian import to_plan
from envysim.market.market import Market
from envysim.market.plan import Plan
from envysim.market.terms import PerItem
from envysim.pricing.interruption import Incumbent
from envysim.pricing.productions.restarts import Restarts
from envysim.pricing.productions.warm_start import start_from, use_relaxation

__all__ = ["improve", "search_productions"]

_WORK_PER_PERSON = 150_000
_USUAL_MOST_WORK = 400_000_000  # a few seconds
_LEAST_WORK_PER_PERSON = 1_000
_FIRST_SHARE = 1 / 16
_WARM_SHARE = 1 / 8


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
    people = market.margins.n_buyers
    usual = max(min(_WORK_PER_PERSON * people, _USUAL_MOST_WORK), _LEAST_WORK_PER_PERSON * people)
    work = effort * usual
    if timed and clock.is_limited():
        work, warm = math.inf, False
    campaign = Restarts(market, incumbent.copies, np.random.default_rng(rng), workers)
    try:
        if warm:
            campaign.polish(work * _WARM_SHARE)
            return
        with clock.share(_FIRST_SHARE):
            campaign.polish(min(work, usual) * _FIRST_SHARE)
        campaign.explore(work * (1 - _FIRST_SHARE))
    finally:
        incumbent.adopt(to_plan(market, campaign.outcome()))
