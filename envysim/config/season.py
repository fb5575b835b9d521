"""The table `[market.season]`."""

from collections.abc import Collection
from typing import Any, Literal

from envysim.config.limits import Amount, Count, ItemNames
from envysim.config.section import Section
from envysim.schema import declared
from envysim.tables.names import Spellings

__all__ = ["SeasonSection"]

_Means = Amount | list[Amount]


class SeasonSection(Section):
    """One stock that must last several periods."""

    periods: Count = declared(..., "Periods", "How many periods the season lasts.")
    stock: Amount | dict[str, Amount] | None = declared(
        None,
        "Stock",
        "What there is of an item or a resource for the whole season. Such a resource needs no "
        "`limit`. One number applies to every item.",
    )
    arrivals: _Means | dict[str, _Means] | None = declared(
        None,
        "Customers a period",
        "How many come on average: one number, a list by period, or a table of those by segment. "
        "By default, the population.",
    )
    process: Literal["poisson", "single"] = declared(
        "poisson",
        "Arrival process",
        "With `single`, at most one customer comes in a period, and `arrivals` are chances.",
    )
    salvage: Amount | dict[str, Amount] | None = declared(
        None, "Salvage value", "What a unit that is left at the end fetches.", "money"
    )
    direction: Literal["down", "up"] | None = declared(
        None, "Direction", "Prices may only fall, or only rise. By default, either."
    )
    max_changes: Count | None = declared(
        None, "Most changes", "How often each item's price may change in the season."
    )
    waiting: float = declared(
        0.0,
        "Customers who wait",
        "In simulations, the share who wait for a fall in price that they expect.",
        "share",
        ge=0,
        le=1,
    )

    def keywords(self, names: ItemNames, resources: Collection[str]) -> dict[str, Any]:
        """The season as `Market` takes it, with the market's own spelling of each item."""
        keys, spellings = dict(self), Spellings(names.items)
        for key in ("stock", "salvage"):
            if isinstance(keys[key], dict):
                items = [n for n in keys[key] if n not in resources and spellings.get(n)]
                own = dict(zip(items, names.listed(items, "season", key), strict=True))
                keys[key] = {own.get(name, name): amount for name, amount in keys[key].items()}
        return keys
