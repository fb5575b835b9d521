"""`check`: what a user's own price list earns, and who is left envious."""

from collections.abc import Mapping
from os import PathLike
from typing import Any

import numpy as np

from envysim import clock
from envysim.errors import InputError, InvalidPlanError, NoPlanError, SolverError, unknown
from envysim.market.market import Market
from envysim.market.money import NOT_OFFERED, to_ticks
from envysim.market.plan import Plan
from envysim.market.rules import discount_name
from envysim.market.terms import per_item
from envysim.pricing.arguments import check_call
from envysim.pricing.offer_uses import with_offer_uses
from envysim.pricing.pipeline import price
from envysim.pricing.posted import read_list
from envysim.pricing.registry import Algorithm, check_algorithm
from envysim.pricing.valuation import value_list
from envysim.tables.item_rows import unasked
from envysim.tables.words import quoted

__all__ = ["check"]

_Notes = tuple[str, ...]


def check(
    market: Market,
    prices: Any,
    quantities: Mapping[str, int] | None = None,
    *,
    seed: int = 0,
    time_limit: float | None = None,
    against: Algorithm | None = "auto",
) -> Plan:
    """The best that a price list can earn within the limits, and who envies what.

    The plan's `revenue` is what the seller earns by choosing whom to serve, and its
    `expected_revenue` what the same stock earns when consumers arrive at random. The seller
    serves first choices as profitably as the limits allow, and those turned away then take the
    best that is left. It never holds back a cheap item to sell a dear one.

    For a sample or under logit, the plan has a `forecast` instead, and an item without a quantity
    gets the stock that earns the most at these prices. The list that `price` recommends gets the
    same forecast here.

    Args:
        market: The market. Its competitors hold their prices.
        prices: A price by item, or a table (a path or a DataFrame) of item, price and, if you
            like, quantity; or "current", for today's list. An item without a price is not offered.
            A deal goes by its name, and a share off as in `"student discount": 0.1`.
        quantities: Copies by item. If every offered item has one and the limits allow them,
            exactly those are made. Otherwise each is the most to make.
        seed, time_limit: As for `price`. The list's own figures depend on no seed.
        against: The algorithm whose plan the list is measured against; None skips that.

    Returns:
        A plan, with these `details`: `envy_free_possible`, which is None only if a time limit
        or a user's own rule left it open; `envy_free_profit`, the profit without envy at these
        prices, which is only a floor unless `envy_free_profit_exact`; `auto_profit` and
        `share_of_auto`, from `against`; `broken_rules`, in words; and `envy`, the cases.

    >>> market = Market.from_array([[9], [7], [2]], items=["tart"], caps=1)
    >>> plan = check(market, {"tart": 6}, against="peel")
    >>> plan.revenue, plan.envy_violations, plan.details["envy_free_possible"]
    (6.0, 1, False)
    >>> plan.details["auto_profit"]
    9.0
    """
    check_call("check", market, seed, time_limit)
    if against is not None:
        check_algorithm(against)
    prices, quantities, notes = _ours(market, *_listed(market, prices, quantities))
    asked, stock = read_list(market, prices, quantities)
    chosen = [name for name, own in market.rules.discounts.items() if len(own.shares) > 1]
    if chosen and not np.array_equal(asked, market.price_space.current):
        left = [name for name in map(discount_name, chosen) if name not in prices]
        notes += (f"The list leaves {quoted(left)} open, so the best share is taken.",) * bool(left)
    with clock.within(time_limit):
        with clock.share(1.0 if against is None else 0.5):
            plan = value_list(market, asked, stock)
            plan = with_offer_uses(plan) if market.has_baskets else plan
        rival, no_rival = _best_plan(market, against, seed)
    if not plan.audit.feasible:
        problems = [*plan.audit.broken_limits, *plan.audit.faults]
        raise InvalidPlanError(f"check gave an invalid plan: {'; '.join(problems[:3])}.")
    best = rival and rival.profit
    details = {
        "envy_free_possible": None,
        "envy_free_profit": None,
        "envy_free_profit_exact": False,
        **plan.details,
        "broken_rules": list(plan.audit.broken_rules),
        "auto_profit": best,
        "share_of_auto": round(plan.profit / best, 6) if best and best > 0 else None,
        "envy": [] if plan.forecast else plan.audit.to_dict()["envy"],
    }
    notes = (*notes, *plan.notes, *no_rival)
    return plan.replace(bound_ticks=rival and rival.bound_ticks, notes=notes, details=details)


def _best_plan(market: Market, against: Algorithm | None, seed: int) -> tuple[Plan | None, _Notes]:
    """The plan to measure a list against, or why there is none. The list is checked either way."""
    try:
        return None if against is None else price(market, against, seed), ()
    except (NoPlanError, SolverError) as error:
        return None, (f"There is no plan to compare the list with. {error}",)


def _listed(
    market: Market, prices: Any, quantities: Mapping[str, int] | None
) -> tuple[Mapping[str, Any], Mapping[str, int] | None, _Notes]:
    """The prices and quantities by item, and how a table of them was read."""
    if isinstance(prices, str) and prices == "current":
        if (today := market.current) is None:
            raise InputError("The market has no list of today's prices. Give prices.current.")
        return today, quantities, ()
    names = market.offers.listable
    if isinstance(prices, str | PathLike) or hasattr(prices, "columns"):
        from envysim.tables import read_price_list

        table = read_price_list(prices, names)
        return table.prices, {**(table.quantities or {}), **(quantities or {})}, tuple(table.notes)
    if not hasattr(prices, "items"):
        raise InputError(
            f"prices is a {type(prices).__name__}. Give a dict by item, such as "
            "{'tart': 3.5}, a table's path or a DataFrame."
        )
    listed = {str(item): price for item, price in prices.items()}
    extra, misspelt = unasked(list(listed), names)
    for name, item in misspelt.items():
        raise unknown("item", name, [item], "prices")
    if not extra or len(extra) == len(listed):  # `post` refuses a list for another market
        return prices, quantities, ()
    if quantities and hasattr(quantities, "items"):
        quantities = {item: n for item, n in quantities.items() if str(item) not in extra}
    kept = {item: price for item, price in listed.items() if item not in extra}
    return kept, quantities, (f"Left out what the valuations do not have: {quoted(extra)}.",)


def _ours(
    market: Market, prices: Mapping[str, Any], quantities: Mapping[str, int] | None, notes: _Notes
) -> tuple[Mapping[str, Any], Mapping[str, int] | None, _Notes]:
    """The list without the competitors' items, whose prices are the market's to state."""
    theirs = {item: p for rival in market.competitors.values() for item, p in rival.prices.items()}
    index = {item: number for number, item in enumerate(theirs)}
    given = {item: p for item, p in prices.items() if item in theirs}
    asked = per_item(given, index, to_ticks, NOT_OFFERED, "price")
    differs = (asked != NOT_OFFERED) & (asked != market.rival_price_ticks)
    if differing := [item for item, number in index.items() if differs[number]]:
        notes += (f"Kept the market's own prices for the competitors' {quoted(differing)}.",)
    own = {item: p for item, p in prices.items() if item not in theirs}
    if theirs and hasattr(quantities, "items") and quantities:
        quantities = {item: n for item, n in quantities.items() if item not in theirs}
    return own, quantities, notes
