"""Between postings and plans: what one round sells if the table's own rows come."""

from itertools import compress

import numpy as np

from envysim.demand.choices import Rows, all_prices
from envysim.demand.expectation import expect, shares_of
from envysim.demand.forecasts import Posting, free_items, sold_out
from envysim.demand.shopping import NOTHING, Queue, Wants, shop
from envysim.market.audit import too_many_offered
from envysim.market.choice import Survey
from envysim.market.forecast import Forecast
from envysim.market.market import Market
from envysim.market.money import NOT_OFFERED, TICKS, Ints
from envysim.market.plan import Plan, Sales
from envysim.tables.words import quoted

__all__ = ["as_planned", "market_of", "plan_of", "posting_notes"]

_MOST_ARRIVALS = 200_000  # more people than this come as an even stream
_NEEDS_STEP = "For prices in whole cents, set a step, such as market.prices.step = 0.01."


def plan_of(market: Market, posting: Posting) -> Plan:
    """The plan. Under `made_to_order`, it makes what that round sells."""
    stock = posting.stock * posting.offered
    if market.has_baskets:
        from envysim.pricing.baskets import one_round

        return one_round(market, posting.prices, stock)
    table, scale = market.all_valuations, None if market.scale is None else market.scale * TICKS
    rows = Rows(table, table.counts.astype(float), scale, np.arange(table.n_rows))
    if scale is None and market.population <= _MOST_ARRIVALS:
        sales = _one_by_one(market, rows, posting.prices, stock)
        if market.made_to_order:
            stock = np.bincount(sales.item, sales.units, len(stock)).astype(np.int64)
    else:
        if market.made_to_order:
            made = np.rint(expect(market, posting.prices, stock).made).astype(np.int64)
            stock = market.supply.fit(made)
        sales = _in_proportion(market, rows, posting.prices, stock)
    sold = np.bincount(sales.item, sales.units, len(stock)).astype(np.int64)
    is_open = market.to_order & free_items(market) & (not market.made_to_order)
    return Plan(market, posting.prices.copy(), np.where(is_open, sold, stock), sales)


def as_planned(plan: Plan) -> Forecast:
    """The forecast of an envy-free plan for a true table, in which every round goes as planned."""
    market, ours = plan.market, len(plan.copies)
    table, others = market.all_valuations, market.counts.astype(float)
    np.subtract.at(others, plan.sales.row, plan.sales.units)
    unserved = Rows(table, others, None, np.arange(table.n_rows))
    if plan.baskets is None:
        sales = expect(market, np.full(ours, NOT_OFFERED), rows=unserved).sales
        sales[:ours] = plan.sold
        shares = shares_of(market, sales)
    else:
        sales, shares = plan.baskets.total(table.n_items).astype(float), plan.shares
    revenue, profit, gain = plan.revenue, plan.profit, plan.gain
    waste = float((plan.copies - plan.sold)[~free_items(market)].sum())
    by_item = dict(zip(market.all_items, sales.tolist(), strict=True))
    figures = revenue, revenue, revenue, profit, 0.0, waste, profit, profit, gain, gain, gain
    return Forecast(*figures, by_item, shares)


def posting_notes(plan: Plan) -> tuple[str, ...]:
    """What stands in the way of posting a plan's list as it is."""
    market, prices, notes = plan.market, plan.price_ticks, []
    if names := list(compress(market.items, sold_out(market, Posting.of(plan)))):
        notes.append(f"Listed but not made, so nobody can buy: {quoted(names)}.")
    if market.made_to_order and not (
        market.has_rules or market.has_baskets
    ):  # with rules, the audit says so
        notes += [
            f"Too many items are on offer: {why}." for why in too_many_offered(market, prices)
        ]
    space = market.price_space
    is_free = np.array([grid.period == 1 for grid in space.grids], bool) & (space.low < space.high)
    is_new = (prices != NOT_OFFERED) & (prices != space.current)
    if plan.algorithm != "price-list" and np.any(prices[is_free & is_new] % (TICKS // 100)):
        notes.append(_NEEDS_STEP)
    return tuple(notes)


def market_of(market: Market, rows: Rows) -> Market:
    """The market in which some rows stand for everybody, rounded to whole people."""
    import pandas as pd

    running = np.cumsum(rows.people) * (market.population / rows.people.sum())
    counts = np.diff(np.floor(running + 0.5).astype(np.int64), prepend=0)
    kept = np.flatnonzero(counts)
    scale = None if rows.scale is None else rows.scale / TICKS
    attributes = None if scale is None else pd.DataFrame({"scale": scale})
    single = rows.table.take(np.arange(len(counts)), np.ones_like(counts))
    segments = asked = None
    if rows.group is not None:
        segments = np.array(["", *market.offers.discounts], dtype=object)[rows.group]
        asked = segments.tolist()
    return market.replace(
        valuations=rows.table.take(kept, counts[kept]),
        items=market.all_items,
        consumers=[str(row + 1) for row in kept.tolist()],
        segments=None if segments is None else segments[kept].tolist(),
        attributes=None if attributes is None else attributes.iloc[kept].reset_index(drop=True),
        choice=None if scale is None else {"kind": "logit", "scale": "scale"},
        survey=Survey(single, rows.people, rows.respondent, attributes, segments=asked),
    )


def _one_by_one(market: Market, rows: Rows, prices: Ints, stock: Ints) -> Sales:
    asked, ours = all_prices(market, prices), len(prices)
    table = rows.only(asked != NOT_OFFERED).table
    wants = Wants.of(table)
    queue = Queue.shuffled(market.all_valuations.person_row, 1, np.random.default_rng(0))
    shelf = np.append(stock, np.full(len(asked) - ours, market.population))
    limits = [(0, market.supply)] if market.made_to_order else []
    bought = shop(wants, queue, asked, shelf, made_to_order=limits, suggested_to_all=ours).bought
    is_ours = (bought != NOTHING) & (bought < ours)
    keys, units = np.unique((queue.row * ours + bought)[is_ours], return_counts=True)
    return Sales(keys // max(ours, 1), keys % max(ours, 1), units)


def _in_proportion(market: Market, rows: Rows, prices: Ints, stock: Ints) -> Sales:
    """Expected purchases, rounded to whole people within each row and each item's stock."""
    chances = expect(market, prices, stock, rows).chances[:, : len(prices)].tocsr()
    row = np.repeat(np.arange(chances.shape[0]), np.diff(chances.indptr))
    item, counts = chances.indices.astype(np.int64), rows.table.counts
    running = np.cumsum(chances.data * counts[row])
    units = np.diff(np.floor(running + 0.5).astype(np.int64), prepend=0)
    for group, most in ((row, counts), (item, stock)):
        order = np.argsort(group, kind="stable")
        ends = np.cumsum(units[order])
        before = (ends - units[order])[np.searchsorted(group[order], group[order])]
        over = np.maximum(ends - before - most[group[order]], 0)
        units[order] = np.maximum(units[order] - over, 0)
    return Sales(row[units > 0], item[units > 0], units[units > 0])
