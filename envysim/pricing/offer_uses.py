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

__all__ = ["with_offer_uses"]


def with_offer_uses(plan: Plan, reprice: Callable[[Market, Plan], Plan] | None = None) -> Plan:
    """The plan with its `offers`; or, in a true table, a better one that turns up without one.

    Args:
        plan: A plan of a market with baskets.
        reprice: Searches a changed market from a start, if that is to be worked out.
    """
    market, prices, uses = plan.market, plan.price_ticks, []
    entries = [e for e in range(len(market.items), len(prices)) if prices[e] != NOT_OFFERED]
    for done, entry in enumerate(entries):
        name, others = market.offers.names[entry], np.arange(len(prices)) != entry
        held, best = value_list(market, np.where(others, prices, NOT_OFFERED)), None
        if reprice and not clock.expired():
            with suppress(NoPlanError, SolverError), clock.share(1 / (len(entries) - done)):
                best = value_list(market, reprice(without_offer(market, name), held).price_ticks)
        if best and market.is_uncertain:
            best = max(best, held, key=lambda each: each.profit)
        elif best and best.profit_ticks > plan.profit_ticks and best.audit.ok and plan.audit.ok:
            return with_offer_uses(
                best.replace(details={}, notes=(), expected_revenue=None), reprice
            )
        without = held.profit if held.arrival_profit is None else held.arrival_profit
        uses.append(OfferUse(name, *_takers(plan, held, entry), without, best and best.profit))
    return plan.replace(offers=tuple(uses))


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
