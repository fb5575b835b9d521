"""Lists and plans that were made without the rules, made to fit them."""

from envysim.errors import NoPlanError
from envysim.market.market import Market
from envysim.market.money import Ints
from envysim.pricing.lists.nearest import nearest_or_none

__all__ = ["nearest_list"]


def nearest_list(market: Market, prices: Ints) -> Ints:
    """The list nearest to this one that keeps to the price rules, varieties and exclusions.

    It adds or withdraws as few items as it can, and then moves the prices least in sum. It does
    not look at what people would buy.

    Args:
        prices: Ticks, or NOT_OFFERED.

    Returns:
        The same prices, if they keep to the rules.

    Raises:
        NoPlanError: If the rules contradict each other.
    """
    if (found := nearest_or_none(market, prices)) is None:
        raise NoPlanError("The price rules contradict each other.")
    return found
