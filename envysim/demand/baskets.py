"""What people buy where there are categories, deals or discounts: on average, and in rounds."""

from functools import lru_cache

import numpy as np

from envysim import size_limits
from envysim.demand.choices import Floats, Rows
from envysim.demand.protocol import Rounds
from envysim.demand.shopping import Wants
from envysim.demand.till import NUDGE, Shoppers, new_till, serve
from envysim.market.market import Market
from envysim.market.money import Ints
from envysim.market.offers import Baskets
from envysim.market.supply import Supply
from envysim.market.valuations import Valuations

__all__ = ["dense", "even_stream", "fill_baskets", "own_shoppers", "play_baskets", "visits"]

_POOL_VALUES, _POOL_ROWS = 1_000_000, (2_000, 50_000)  # of the tastes that visits are drawn from
_STREAM = 4_000  # rows that make an even stream, where tastes do not vary
_SPLITS = 64  # of a nudge


def dense(table: Valuations | Wants, n_items: int, missing: float = 0.0) -> Floats:
    """A table's values by row and item, in whole ticks."""
    sizes = np.diff(table.row_start)
    what, remedy = "consumers × items with baskets", "Use a sample of the consumers."
    size_limits.refuse_above(len(sizes) * n_items, size_limits.PAIRS, what, remedy)
    values = np.full((len(sizes), n_items), missing)
    values[np.repeat(np.arange(len(sizes)), sizes), table.item] = np.rint(table.value)
    return values


def own_shoppers(market: Market) -> Shoppers:
    """A market's own rows, with their ties left to the seller."""
    table = market.all_valuations
    group = market.offers.groups(market.segments, table.n_rows)
    return Shoppers(dense(table, table.n_items), table.counts.astype(float), group)


def visits(market: Market, values: Floats, scale: Floats | None, luck: Floats) -> Floats:
    """Values with each visit's logit tastes. At a tie people buy from us, and split our own ties.

    Args:
        market: The categories and the sellers.
        values: By visit and item; NaN for no interest, which is worth 0.
        scale: Each visit's logit scale in ticks, or None.
        luck: A number in [0, 1) for each visit.
    """
    tastes, nudges = _pool(tuple(market.offers.category.tolist()), len(market.items))
    drawn = (luck * len(tastes)).astype(np.int64)
    found = values + nudges[drawn]
    if scale is not None:
        found += np.rint(scale[:, None] * tastes[drawn])
    found[np.isnan(found)] = 0
    return found


def even_stream(market: Market, rows: Rows, size: int | None = None) -> tuple[Shoppers, Ints]:
    """About `size` visits, as many of each row and in a fixed random order; and their rows."""
    n_rows, n_items = rows.table.n_rows, len(market.all_items)
    size = size or (_STREAM if rows.scale is None else _pool_size(n_items))
    copies, rng = -(-size // max(n_rows, 1)), np.random.default_rng(0)
    row = rng.permutation(np.repeat(np.arange(n_rows), copies))
    scale = None if rows.scale is None else rows.scale[row]
    luck = (np.arange(len(row)) + 0.5) / _pool_size(n_items) % 1
    values = visits(market, dense(rows.table, n_items, np.nan)[row], scale, luck)
    assert rows.group is not None
    return Shoppers(values, rows.people[row] / copies, rows.group[row]), row


def fill_baskets(
    market: Market,
    shoppers: Shoppers,
    prices: Ints,
    stock: Ints | None = None,
    supply: Supply | None = None,
    *,
    steered: bool = False,
) -> tuple[Baskets, float]:
    """Serve the rows in their order, while the stock and the limits last.

    Args:
        market, shoppers, stock: As for `new_till`.
        prices: The list.
        supply: The limits on what is made to order.
        steered: Whether the indifferent first give way to those who are not.

    Returns:
        The baskets, and how many people would rather have had another.
    """
    size = len(shoppers.people)
    till = new_till(market, shoppers, stock, supply, size)
    figures = np.zeros((1, 2 + len(market.all_items)))
    serve(till, np.array(prices), np.arange(size)[None], steered, figures)
    sold = np.ceil(figures[0, 2 : 2 + len(market.items)] - 1e-3).astype(np.int64)
    if supply is not None and not supply.others_allow(sold):
        # Machines, graphs and users' rules are tested in Python, so they come in as stock.
        most = np.append(supply.fit(sold), [] if stock is None else stock[len(sold) :])
        return fill_baskets(market, shoppers, prices, most.astype(np.int64), steered=steered)
    used = np.flatnonzero(till.lines["people"][: till.tally["n_lines"][0]])
    row, item, deal = till.lines["row"][used], till.item[used], till.deal[used]
    paid = market.offers.paid(prices, market.rival_price_ticks, shoppers.group[row], item, deal)
    return Baskets(row, till.lines["people"][used], item, deal, paid), float(figures[0, 1])


def play_baskets(
    market: Market, rounds: Rounds, prices: Ints, stock: Ints
) -> tuple[Floats, Floats, Floats]:
    """By round: the revenue in ticks, the envious, and the sales of each of `all_items`."""
    wants, queue, group, scale = rounds.wants, rounds.queue, rounds.group, rounds.wants.scale
    assert group is not None
    values, row = dense(wants, len(market.all_items), np.nan), queue.row
    if scale is None:  # the visits of a row are alike, so it chooses only once
        values = visits(market, values, None, np.random.default_rng(0).random(len(values)))
    else:
        values = visits(market, values[row], scale[row], queue.luck)
        row, group = np.arange(len(row)), group[row]
    shoppers = Shoppers(values, np.full(len(values), float(rounds.block)), group)
    queues, figures = row.reshape(rounds.size, -1), np.zeros((rounds.size, 2 + values.shape[1]))
    supply = market.supply if market.made_to_order else None
    till = new_till(market, shoppers, stock, supply, queues.shape[1])
    serve(till, np.array(prices), queues.copy(), False, figures)
    for round in range(rounds.size if supply and supply.others else 0):
        sold = np.ceil(figures[round, 2 : 2 + len(stock)] - 1e-3).astype(np.int64)
        if not market.supply.others_allow(sold):
            own = shoppers.take(queues[round])
            till = new_till(market, own, market.supply.fit(sold), None, len(own.people))
            again = np.arange(len(own.people))[None]
            serve(till, np.array(prices), again, False, figures[round : round + 1])
    return figures[:, 0], figures[:, 1], figures[:, 2:]


def _pool_size(n_items: int) -> int:
    return int(np.clip(_POOL_VALUES // n_items, *_POOL_ROWS))


@lru_cache(maxsize=2)
def _pool(category: tuple[int, ...], ours: int) -> tuple[Floats, Floats]:
    """Each item's Gumbel taste less that of nothing in its category, and its nudge, for a visit."""
    rng, size, rows = np.random.default_rng(0), len(category), _pool_size(len(category))
    # A Latin hypercube: each column covers the law evenly.
    strata = rng.permuted(np.tile(np.arange(rows), (size + max(category) + 1, 1)), axis=1).T
    gumbel = -np.log(-np.log((strata + 0.5) / rows))
    lots = rng.integers(1, _SPLITS, (rows, size)) - _SPLITS * (np.arange(size) >= ours)
    return gumbel[:, :size] - gumbel[:, size:][:, category], lots * (NUDGE / _SPLITS)
