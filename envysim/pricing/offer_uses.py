"""What each deal and discount of a plan earns: who takes it, and the profit without it."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np
from scipy.sparse import csr_array

from envysim import clock
from envysim.demand.baskets import even_stream, fill_baskets
from envysim.demand.choices import Rows
from envysim.demand.forecasts import Posting
from envysim.errors import NoPlanError, SolverError
from envysim.market.market import Market
from envysim.market.money import NOT_OFFERED
from envysim.market.offers import NOTHING, Baskets, OfferUse
from envysim.market.plan import Plan
from envysim.pricing.baskets import without_offer
from envysim.pricing.valuation import value_list

__all__ = ["REPRICING", "with_offer_uses"]

REPRICING = 0.1  # of the effort, for the best list without one deal or discount


def with_offer_uses(plan: Plan, reprice: Callable[[Market, Plan], Plan] | None = None) -> Plan:
    """The plan with its `offers`; or, in a true table, a better one that turns up without one.

    Args:
        plan: A plan of a market with baskets.
        reprice: Searches a changed market from a start, if that is to be worked out.
    """
    market, best, held = plan.market, dict[int, Plan](), _held(plan)
    for done, (entry, start) in enumerate(held.items()):
        if reprice and not clock.expired():
            with suppress(NoPlanError, SolverError), clock.share(1 / (len(held) - done)):
                found = reprice(without_offer(market, market.offers.names[entry]), start)
                best[entry] = value_list(market, found.price_ticks)
    top = max(best.values(), key=lambda each: each.profit, default=plan)
    if top.profit > plan.profit and not market.is_uncertain and top.audit.ok and plan.audit.ok:
        plan = top.replace(details={}, notes=(), expected_revenue=None)
        held = _held(plan)
    uses = []
    for entry, without in held.items():
        profit = without.profit if without.arrival_profit is None else without.arrival_profit
        repriced = best[entry].profit if entry in best else None
        if repriced is not None and (market.is_uncertain or without.audit.ok):
            repriced = max(repriced, profit)
        name = market.offers.names[entry]
        uses.append(OfferUse(name, *_takers(plan, without, entry), profit, repriced))
    return plan.replace(offers=tuple(uses))


def _held(plan: Plan) -> dict[int, Plan]:
    """By entry, the plan without each deal or discount that is on offer, at the same prices."""
    prices, entries = plan.price_ticks, np.arange(len(plan.price_ticks))
    return {
        entry: value_list(plan.market, np.where(entries == entry, NOT_OFFERED, prices))
        for entry in range(len(plan.copies), len(prices))
        if prices[entry] != NOT_OFFERED
    }


def _takers(plan: Plan, without: Plan, entry: int) -> tuple[float, float]:
    """How many take an offer, and how many of them buy the same items without it."""
    market, now, then = plan.market, plan.baskets, without.baskets
    group = market.offers.groups(market.segments, market.valuations.n_rows)
    if market.is_uncertain:
        stream, _ = even_stream(market, Rows.of(market))
        limits, group = market.supply if market.made_to_order else None, stream.group
        now, then = (
            fill_baskets(market, stream, *Posting.of(p), limits)[0] for p in (plan, without)
        )
    assert now is not None and then is not None
    if entry in market.offers.deals:
        counted = now.deal == entry
    else:
        is_eligible = group[now.row] == entry - market.offers.n_priced + 1
        counted = is_eligible[:, None] & (now.item != NOTHING) & (now.item < len(market.items))
    takes = counted.any(axis=1)
    line, other = (_by_row(now, len(group)) @ _by_row(then, len(group)).T).nonzero()
    is_same = ((now.item[line] == then.item[other]) | ~counted[line]).all(axis=1)
    same = np.minimum(np.bincount(line, then.people[other] * is_same, len(takes)), now.people)
    return round(float(now.people @ takes), 2), round(float(same @ takes), 2)


def _by_row(baskets: Baskets, rows: int) -> csr_array:
    lines = np.arange(len(baskets.row))
    return csr_array((np.ones(len(lines)), (lines, baskets.row)), shape=(len(lines), rows))
