"""What a seller learns from its own sales."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from envysim.market.money import NOT_OFFERED, from_ticks
from envysim.simulation.accounts import Accounts
from envysim.simulation.marketplace import Listing, Marketplace

__all__ = ["Receipt", "receipt_of"]


@dataclass(frozen=True)
class Receipt:
    """What a seller knows of its own sales after a round.

    Attributes:
        prices, stock: For each item that was offered, its price and its copies at opening.
            What is made to order counts one more than was sold, unless no more could be made.
        purchases: The item that each buyer took, by the buyer's name, in the order of sale.
    """

    round: int
    prices: Mapping[str, float]
    stock: Mapping[str, int]
    purchases: Mapping[str, str]


def receipt_of(round: int, marketplace: Marketplace, listing: Listing, own: Accounts) -> Receipt:
    """One seller's receipt for a round."""
    items, names, queue = own.shop.items, marketplace.today.people.names, marketplace.queue
    stock, offered = own.stock, np.flatnonzero(own.prices != NOT_OFFERED).tolist()
    if listing.to_order is not None:
        stock = stock + (own.sold < listing.stock)
        stock[listing.to_order.full_items(own.sold, own.prices != NOT_OFFERED)] -= 1
        stock = np.maximum(stock, own.sold)
    bought = marketplace.bought[queue] - own.span.start
    ours = (bought >= 0) & (bought < len(items))
    sales = zip(queue[ours].tolist(), bought[ours].tolist(), strict=True)
    return Receipt(
        round,
        {items[number]: from_ticks(own.prices[number]) for number in offered},
        {items[number]: int(stock[number]) for number in offered},
        {names[place]: items[number] for place, number in sales},
    )
