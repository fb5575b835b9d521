"""What a price list brings from a large, evenly mixed crowd: quick, smooth and without draws."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from envysim.demand.choices import Floats, Rows, all_prices, chances, kept_per_copy
from envysim.market.competitors import NOBODY, US
from envysim.market.market import Market
from envysim.market.money import NOT_OFFERED, TICKS, Ints
from envysim.market.plan import basket_shares

__all__ = ["Expectation", "expect", "shares_of"]

_MOST_PHASES = 64  # items that run out within this share of a round close together
_DUST = 1e-9


@dataclass(frozen=True, eq=False)
class Expectation:
    """The means of one round. Money is in the user's unit.

    Attributes:
        sales: The copies sold of each of `all_items`.
        made: The copies made of each of our items.
        revenue: After tax.
        cost: Of what is made, with the fixed costs.
        envy: The people who would rather have had an offered item that had run out.
        shares: The share of all people who buy from "us", from each competitor, and from "none".
        chances: By row and by each of `all_items`, the chance that a person buys that item. The
            rows are those of `market.survey` under uncertain demand, and else the market's.
        people: How many people each of those rows stands for.
    """

    sales: Floats
    made: Floats
    revenue: float
    cost: float
    envy: float
    shares: dict[str, float]
    chances: csr_array
    people: Floats

    @property
    def profit(self) -> float:
        """Revenue less cost."""
        return self.revenue - self.cost


def expect(
    market: Market, prices: Ints, stock: Ints | None = None, rows: Rows | None = None
) -> Expectation:
    """Work out a price list in any market, with the competitors' prices held.

    People arrive as an even stream, and go on to their next choice once an item has run out. So
    the figures are exact where nothing runs out. Elsewhere they leave out what chance costs in
    lost sales and leftovers, which a forecast includes.

    Args:
        market: The market.
        prices: Our prices in ticks; NOT_OFFERED for an item that is not on offer.
        stock: The copies made ahead, or under `made_to_order` the most to make. By default, what
            sells is made, for as long as the limits allow.
        rows: Other people than the market's own.

    Returns:
        The expected sales, money, shares and envy, and each row's choice probabilities.

    >>> market = Market.from_array([[2]], counts=[100], choice={"kind": "logit", "scale": 1})
    >>> expect(market, np.array([2_000_000])).revenue
    100.0
    """
    if market.has_baskets:
        return _of_baskets(market, prices, stock, rows or Rows.of(market))
    ours, asked = len(market.items), all_prices(market, prices)
    rows = (rows or Rows.of(market)).only(asked != NOT_OFFERED)
    table, is_ahead = rows.table, stock is not None and not market.made_to_order
    most = market.cap_counts if stock is None else stock
    if stock is not None and not is_ahead:
        most = np.minimum(stock, market.cap_counts)
    first = chances(rows, asked, ours)
    weight, bought, sold = rows.people[table.row], np.zeros(table.n_pairs), np.zeros(ours)
    now, time, envy = first, 0.0, 0.0
    is_open, closing = asked != NOT_OFFERED, np.zeros(ours, dtype=bool)
    while time < 1:
        if closing.any():
            is_open[:ours] &= ~closing
            now = chances(rows, np.where(is_open, asked, NOT_OFFERED), ours)
        rate = np.bincount(table.item, weight * now, len(asked))[:ours].astype(float)
        lasts = _ratio(most - sold, rate)
        if not is_ahead:
            lasts = np.minimum(lasts, _within_limits(market, sold, rate, 1 - time))
        span = min(float(lasts.min(initial=np.inf)), 1 - time)
        closing = (lasts <= span + (ours > _MOST_PHASES) / _MOST_PHASES) & (lasts < 1 - time)
        if span:
            missed = np.bincount(table.row, first * ~is_open[table.item], table.n_rows)
            envious = missed > 1 - _DUST if rows.scale is None else missed
            envy += span * float(rows.people @ envious)
            bought, sold = bought + span * now, sold + span * rate
        time = time + span if closing.any() else 1
    sales = np.bincount(table.item, weight * bought, len(asked)).astype(float)
    made = np.where((prices != NOT_OFFERED) & ~market.to_order & is_ahead, most, sold)
    revenue = float(sold @ (np.maximum(prices, 0) * kept_per_copy(market))) / TICKS
    fixed = market.fixed_cost_ticks @ np.minimum(made, 1)
    cost = float(made @ market.cost_ticks + fixed) / TICKS
    by_row = csr_array((bought, table.item, table.row_start), shape=(table.n_rows, len(asked)))
    shares = shares_of(market, sales)
    return Expectation(sales, made, revenue, cost, envy, shares, by_row, rows.people)


def shares_of(market: Market, sales: Floats) -> dict[str, float]:
    """Each seller's share of all people, and that of buying nothing, from the sales by item."""
    sold = np.bincount(market.seller_of, sales, 1 + len(market.competitors))
    people = [*sold.tolist(), max(market.population - float(sold.sum()), 0)]
    sellers = zip((US, *market.competitors, NOBODY), people, strict=True)
    return {name: count / max(market.population, 1) for name, count in sellers}


def _of_baskets(market: Market, prices: Ints, stock: Ints | None, rows: Rows) -> Expectation:
    """No formula gives the chance of a basket, so logit tastes are drawn, always the same."""
    from envysim.demand.baskets import even_stream, fill_baskets

    ours, size, (stream, row) = len(market.items), len(market.all_items), even_stream(market, rows)
    is_ahead = stock is not None and not market.made_to_order
    limits = None if is_ahead else market.supply
    baskets, envy = fill_baskets(market, stream, prices, stock, limits)
    sales = baskets.total(size)
    is_made = (prices[:ours] != NOT_OFFERED) & ~market.to_order
    made = np.where(is_made & is_ahead, 0 if stock is None else stock, sales[:ours])
    revenue = float(baskets.total(ours, baskets.paid) @ kept_per_copy(market)) / TICKS
    cost = float(made @ market.cost_ticks + market.fixed_cost_ticks @ np.minimum(made, 1)) / TICKS
    people = baskets._replace(row=row[baskets.row]).by_row(len(rows.people), size)
    by_row = csr_array(people.multiply(1 / np.maximum(rows.people, _DUST)[:, None]))
    shares = basket_shares(market, baskets)
    return Expectation(sales, made, revenue, cost, envy, shares, by_row, rows.people)


def _ratio(room: Floats, rate: Floats) -> Floats:
    lasts = np.full(len(rate), np.inf)
    with np.errstate(over="ignore"):
        return np.divide(np.maximum(room, 0), rate, out=lasts, where=rate > 0)


def _within_limits(market: Market, sold: Floats, rate: Floats, left: float) -> Floats:
    """For how much of a round each item can go on selling before a limit that it uses is full."""
    supply, lasts = market.supply, np.full(len(rate), np.inf)
    if supply.linear:
        use, setup = supply.use.tocoo(), supply.setup.tocsc()
        room = supply.limit - supply.use @ sold - setup @ (sold > 0).astype(float)
        starting = np.flatnonzero((rate > 0) & (sold == 0) & (np.diff(setup.indptr) > 0))
        # Where not every set-up fits, the items in most demand are asked for first.
        for item in starting[np.argsort(-rate[starting], kind="stable")].tolist():
            terms = slice(setup.indptr[item], setup.indptr[item + 1])
            if np.all(setup.data[terms] <= room[setup.indices[terms]]):
                room[setup.indices[terms]] -= setup.data[terms]
            else:
                lasts[item] = 0
        np.minimum.at(lasts, use.col, _ratio(room, supply.use @ rate)[use.row])
    lasts[rate == 0] = np.inf

    def copies(span: float) -> Ints:
        return np.floor(sold + span * rate + _DUST).astype(np.int64)

    if supply.others and not supply.others_allow(copies(left)):
        low, high = 0.0, left
        while (copies(high) - copies(low)).max() > 1 or high - low > 1e-6:
            middle = (low + high) / 2
            low, high = (middle, high) if supply.others_allow(copies(middle)) else (low, middle)
        fitting = copies(low)
        for item in np.flatnonzero(copies(high) > fitting).tolist():
            fitting[item] += 1
            if not supply.others_allow(fitting):
                fitting[item] -= 1
                lasts[item] = min(lasts[item], max(fitting[item] - sold[item], 0) / rate[item])
    return lasts
