"""Plans in which people fill baskets: their lists, and markets without some offers."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from envysim.demand.baskets import dense, fill_baskets, own_shoppers, visits
from envysim.demand.expectation import expect
from envysim.demand.till import Shoppers
from envysim.errors import InputError
from envysim.market.market import Market
from envysim.market.money import NOT_OFFERED, TICKS, Ints, to_ticks
from envysim.market.offers import Baskets
from envysim.market.plan import Plan
from envysim.market.rules import Discount
from envysim.market.rules.kinds import Withdrawn
from envysim.market.supply import UNLIMITED
from envysim.market.terms import per_item

__all__ = [
    "carried_over",
    "one_round",
    "read_offers",
    "served",
    "without_offer",
    "without_offers",
]

_MOST_VISITS = 50_000  # more people than this come in parties


def served(market: Market, prices: Ints, most: Ints, *, is_stock: bool) -> Plan:
    """The plan of a list in a true table. Where not all can be served, the best customers are."""
    shoppers, ours = own_shoppers(market), len(market.items)
    supply, rows = None if is_stock else market.supply, np.arange(len(shoppers.people))
    baskets, envious = fill_baskets(market, shoppers, prices, most, supply, steered=True)
    if envious:
        wanted, _ = fill_baskets(market, shoppers, prices)
        costs = np.append(market.cost_ticks, 0)[np.where(wanted.item < ours, wanted.item, -1)]
        margins = ((wanted.paid - costs) * (wanted.item < ours)).sum(axis=1)
        rows = wanted.row[np.argsort(-margins, kind="stable")]
        baskets, _ = fill_baskets(market, shoppers.take(rows), prices, most, supply, steered=True)
    return Plan.of_baskets(market, prices, _by_row(baskets, rows), most if is_stock else None)


def one_round(market: Market, prices: Ints, stock: Ints) -> Plan:
    """The plan of a posting under uncertain demand, if the table's own rows come in some order."""
    table, rng = market.all_valuations, np.random.default_rng(0)
    parties = np.minimum(table.counts, -(-_MOST_VISITS // max(table.n_rows, 1)))
    row = np.repeat(np.arange(table.n_rows), parties)
    place = np.arange(len(row)) - (np.cumsum(parties) - parties)[row]
    order = rng.permutation(len(row))
    people, row = ((table.counts[row] + place) // parties[row])[order], row[order]
    scale = None if market.scale is None else market.scale[row] * TICKS
    values = visits(market, dense(table, table.n_items, np.nan)[row], scale, rng.random(len(row)))
    group = market.offers.groups(market.segments, table.n_rows)[row]
    supply = market.supply if market.made_to_order else None
    baskets, _ = fill_baskets(market, Shoppers(values, people * 1.0, group), prices, stock, supply)
    return Plan.of_baskets(market, prices.copy(), _by_row(baskets, row), None if supply else stock)


def _by_row(baskets: Baskets, rows: Ints) -> Baskets:
    """The lines under the market's own rows and in their order, with like ones joined."""
    keys = np.column_stack((rows[baskets.row], baskets.item, baskets.deal))
    _, first, line = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    people = np.bincount(line.ravel(), baskets.people, len(first))
    return Baskets(keys[first, 0], people, *(part[first] for part in baskets[2:]))


def read_offers(market: Market, prices: Mapping[str, Any]) -> Ints:
    """A list by name, in ticks. A discount that it leaves open gets its best allowed share.

    But today's prices come with today's discounts.
    """
    offers, index = market.offers, {name: n for n, name in enumerate(market.offers.names)}
    asked = per_item(prices, index, to_ticks, NOT_OFFERED, "price")
    is_today = np.all((asked == market.price_space.current)[: offers.n_priced])
    for entry, own in enumerate(market.rules.discounts.values(), offers.n_priced):
        if asked[entry] >= TICKS:
            raise InputError(f"{offers.names[entry]}: give a share below 1, such as 0.1 for 10%.")
        shares = (own.current,) if is_today else own.shares
        shares = (int(asked[entry]),) if offers.names[entry] in prices else shares
        lists = [np.where(np.arange(len(asked)) == entry, s or NOT_OFFERED, asked) for s in shares]
        asked = max(lists, key=partial(_merit, market)) if len(lists) > 1 else lists[0]
    return asked


def _merit(market: Market, prices: Ints) -> tuple[bool, float]:
    if market.is_uncertain:
        return True, expect(market, prices).profit
    plan = served(market, prices, np.full(len(market.items), UNLIMITED), is_stock=False)
    return plan.audit.envy_free, plan.profit


def carried_over(plan: Plan, market: Market) -> Ints:
    """A plan's list in another market, by name. An offer that is new is not made."""
    old = dict(zip(plan.market.offers.names, plan.price_ticks.tolist(), strict=True))
    return np.array([old.get(name, NOT_OFFERED) for name in market.offers.names], dtype=np.int64)


def without_offers(market: Market) -> Market:
    """The same items and categories, with no deal and no discount."""
    return market.replace(
        deals=None, prices=replace(market.rules.without(market.deals), discounts={})
    )


def without_offer(market: Market, name: str) -> Market:
    """The market in which a deal or a discount cannot be had. Its own rules lapse."""
    rules = market.rules
    if segment := market.offers[market.offers.names.index(name)].segment:
        none = Discount((0,), rules.discounts[segment].current)
        return market.replace(prices=replace(rules, discounts={**rules.discounts, segment: none}))
    return market.replace(prices=rules.only([*rules.without([name]), Withdrawn(name)]))
