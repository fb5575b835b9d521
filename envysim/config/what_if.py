"""`what_if`: a change, stated in a scenario's keys, and what it does."""

from typing import Any

from envysim import clock
from envysim.analysis.check import check
from envysim.analysis.what_if import WhatIf, compare_markets, compare_with_replies
from envysim.config.changes import changed_markets
from envysim.config.loading import Source
from envysim.config.overrides import Overrides
from envysim.market.market import Market
from envysim.market.plan import Plan
from envysim.market.rules import discount_name
from envysim.planning import price
from envysim.pricing.arguments import check_call, check_rivals
from envysim.pricing.valuation import value_list

__all__ = ["what_if"]


def what_if(
    source: Source | Market,
    changes: Overrides,
    *,
    prices: Any = None,
    seed: int = 0,
    time_limit: float | None = None,
    rivals: str = "hold",
) -> WhatIf:
    """Profit and shares before and after a change, with our prices held and set anew.

    Args:
        source: A market, or a scenario as `load_scenario` takes it.
        changes: `{"costs.tea": 0.4}` or `["costs.tea=0.4"]`, by the keys of `[market]`. A value
            such as "-10%" moves every amount under its key. `drop` withdraws an item, ours or a
            rival's, a deal or a discount; `add` compares the market without one to the market
            with it.
        prices: The list before the change: a plan, or whatever `check` takes, such as
            "current". By default, the best plan.
        seed, time_limit, rivals: As for `price`.

    Returns:
        The three outcomes and who switches. They show as tables in a notebook.

    >>> rival = {"rival": {"prices": {"theirs": 5}}}
    >>> market = Market.from_array([[6, 7], [4, 0]], items=["ours", "theirs"], competitors=rival)
    >>> what_if(market, {"competitors.rival.prices": "-10%"})
    <WhatIf: profit before 8.00, held 4.00, repriced 7.00>
    """
    before, after = changed_markets(source, changes, seed)
    check_call("what_if", before, seed, time_limit)
    check_rivals(rivals)
    with clock.within(time_limit):
        with clock.share(0.45):
            plan = _plan_before(before, prices, seed, rivals)
        return (compare_markets if rivals == "hold" else compare_with_replies)(plan, after, seed)


def _plan_before(market: Market, prices: Any, seed: int, rivals: str) -> Plan:
    if prices is None:
        best = price(market, seed=seed, rivals=rivals)
        if best.reply is None:
            return best
        return value_list(market, best.price_ticks).replace(algorithm=best.algorithm)
    if isinstance(prices, Plan):
        if market.digest is not None and prices.market.digest == market.digest:
            return prices
        shares = {discount_name(segment): share for segment, share in prices.discounts.items()}
        prices = prices.prices | shares
    plan = check(market, prices, seed=seed, against=None)
    offered = {item for item, asked in plan.prices.items() if asked is not None}
    if absent := {item: None for item, cap in market.caps.items() if not cap and item in offered}:
        return check(market, plan.prices | absent, seed=seed, against=None)
    return plan
