"""What competitors do about a price list, and what that does to its profit."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from envysim.market.market import Market

__all__ = ["Reply"]


@dataclass(frozen=True, eq=False)
class Reply:
    """The competitors' answer to one of our lists.

    Attributes:
        market: The market before they reply.
        prices: Each competitor's new price for each of its items; None for one that it withdraws.
        today: What today's list earns before any reply; None without one.
        before, after: What the list earns before the reply, and after it.
        inferred_costs: The unit costs of each competitor whose costs were not given.
        is_foreseen: Whether the plan's own figures are those after the reply.
        notes: What a reader should know about it.
    """

    market: Market
    prices: Mapping[str, Mapping[str, float | None]]
    today: float | None
    before: float
    after: float
    inferred_costs: Mapping[str, Mapping[str, float]]
    is_foreseen: bool
    notes: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """The same as plain data, without the market."""
        return {key: value for key, value in vars(self).items() if key != "market"}
