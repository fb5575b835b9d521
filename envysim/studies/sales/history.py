"""A sales history as tidy rows, and as a panel of stores, periods and items for each category."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Literal, Self

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["DAYS", "Calendar", "Floats", "History", "Ints", "Panel", "Period", "panel_of"]

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.int64]
Period = Literal["day", "week", "month"]
DAYS = {"day": 1.0, "week": 7.0, "month": 365.25 / 12, "quarter": 365.25 / 4, "year": 365.25}
_REGULAR_DAYS = 56  # a regular price is looked for among the prices of so many days
_CUT = 0.97  # a price below this share of the regular one is a cut


@dataclass(frozen=True)
class Calendar:
    """How periods are numbered.

    Attributes:
        period: What one period is.
        is_dated: Whether the numbers count from 1970. Otherwise they are the table's own.
        first_day: The day on which a week begins, counted from 1 January 1970.
    """

    period: Period
    is_dated: bool
    first_day: int = 0

    @property
    def per_year(self) -> float:
        return DAYS["year"] / DAYS[self.period]

    def numbers(self, days: NDArray[Any]) -> Ints:
        """The period that each day lies in."""
        if not self.is_dated:
            return days.astype(np.int64)
        if self.period == "month":
            return days.astype("datetime64[M]").astype(np.int64)
        elapsed = days.astype("datetime64[D]").astype(np.int64) - self.first_day
        return elapsed // int(DAYS[self.period])

    def labels(self, numbers: Ints) -> NDArray[Any]:
        """Each period's first day, or its number if the table has no dates."""
        if not self.is_dated:
            return numbers
        if self.period == "month":
            return numbers.astype("datetime64[M]").astype("datetime64[D]")
        return (numbers * int(DAYS[self.period]) + self.first_day).astype("datetime64[D]")


@dataclass(frozen=True, eq=False)
class History:
    """One row for each store, period and item.

    Attributes:
        rows: `store`, `period` and `item` as numbers; `price`; `units`, NaN where they say nothing
            of demand; `in_stock`, the share of the period on the shelf; `customers` and `cost`,
            NaN where unknown; and a column for each promotion, numbered from 0.
        categories: Each item's. Only items of one category compete.
        sellers: The rival who sells each item; None for ours.
        twins: For a rival's version of an item of ours, the number of that item.
        plain: The value that was taken off each promotion's column: 0, or a condition's mean.
    """

    rows: pd.DataFrame
    calendar: Calendar
    stores: tuple[str, ...]
    items: tuple[str, ...]
    categories: tuple[str, ...]
    sellers: tuple[str | None, ...]
    twins: dict[int, int]
    promotions: tuple[str, ...]
    plain: tuple[float, ...] = ()
    notes: tuple[str, ...] = ()

    def panels(self) -> list[Panel]:
        """A panel for each category."""
        category = np.unique(self.categories, return_inverse=True)[1]
        groups = self.rows.groupby(category[self.rows["item"].to_numpy()])
        return [panel_of(rows, self) for _, rows in groups]


@dataclass(frozen=True, eq=False)
class Panel:
    """One category's history. Arrays are by store, period and item.

    A period that lacks an item's row, between two that have one, is no period without sales. The
    item is taken as on offer at its last price, and its units as unknown.

    Attributes:
        stores, periods, items: Their numbers in the history.
        price: NaN before an item came and after it went.
        offered: The share of the period for which the item could be bought.
        units: NaN where unknown.
        promotions: With one more axis, for the kinds of promotion.
        customers: By store and period; NaN where unknown.
        twins: Pairs of an item and a rival's version of it, by their places here.
    """

    calendar: Calendar
    stores: Ints
    periods: Ints
    items: Ints
    price: Floats
    offered: Floats
    units: Floats
    promotions: Floats
    cost: Floats
    customers: Floats
    twins: list[tuple[int, int]]

    @property
    def seen(self) -> NDArray[np.bool_]:
        """Where the units are known."""
        return ~np.isnan(self.units)

    @property
    def is_promoted(self) -> NDArray[np.bool_]:
        """Where a promotion ran at a tenth or more of its greatest strength."""
        size = self.promotions * (self.promotions.min(axis=(0, 1, 2), initial=0) >= 0)
        return np.asarray((size > 0.1 * size.max(axis=(0, 1, 2), initial=0)).any(axis=-1))

    def latest(self, days: float) -> int:
        """How many periods make so many days; at least three."""
        return max(round(days / DAYS[self.calendar.period]), 3)

    def on_sale(self) -> NDArray[np.bool_]:
        """By store and item, whether it had a price in the history's last four weeks."""
        return np.asarray((~np.isnan(self.price[:, -self.latest(28) :])).any(axis=1))

    def regular_prices(self) -> Floats:
        """By store and item, the latest price that was no passing cut; NaN if it has had none.

        That is the last price, unless it came with a promotion or lies below the median of the
        weeks before it without having lasted for three periods.
        """
        found = np.full(self.price[:, 0].shape, np.nan)
        plain = np.where(self.is_promoted, np.nan, self.price)
        for store, item in np.argwhere((~np.isnan(self.price)).any(axis=1)):
            prices = plain[store, :, item]
            prices = self.price[store, :, item] if np.isnan(prices).all() else prices
            recent = prices[~np.isnan(prices)][-self.latest(_REGULAR_DAYS) :]
            has_lasted = np.ptp(recent[-self.latest(21) :]) <= (1 - _CUT) * recent[-1]
            usual = recent if has_lasted else recent[recent >= _CUT * np.median(recent)]
            found[store, item] = usual[-1]
        return found

    def until(self, count: int) -> Self:
        """The first so many periods."""
        names = ("price", "offered", "units", "promotions", "cost", "customers")
        cut: dict[str, Any] = {name: getattr(self, name)[:, :count] for name in names}
        return replace(self, periods=self.periods[:count], **cut)


def panel_of(rows: pd.DataFrame, history: History) -> Panel:
    """The panel of some of a history's rows."""
    axes = [np.unique(rows[name], return_inverse=True) for name in ("store", "period", "item")]
    (stores, periods, items), at = zip(*axes, strict=True)

    def spread(name: str | int, empty: float = np.nan) -> Floats:
        found = np.full((len(stores), len(periods), len(items)), empty)
        found[at] = rows[name]
        return found

    price = spread("price")
    is_listed = ~np.isnan(price)
    steps = np.arange(len(periods))[:, None]
    last = np.maximum.accumulate(np.where(is_listed, steps, 0), axis=1)
    has_row = ~np.isnan(spread("in_stock"))
    is_gone = ~np.logical_or.accumulate(has_row[:, ::-1], axis=1)[:, ::-1]
    price = np.where(is_gone, np.nan, np.take_along_axis(price, last, axis=1))
    promotions = np.zeros((*price.shape, len(history.promotions)))
    for kind in range(len(history.promotions)):
        promotions[..., kind] = spread(kind, 0)
    place = {item: number for number, item in enumerate(items.tolist())}
    return Panel(
        history.calendar,
        stores,
        periods,
        items,
        price,
        offered=spread("in_stock", 1) * ~np.isnan(price),
        units=np.where(np.isnan(price), np.nan, spread("units")),
        promotions=promotions,
        cost=spread("cost"),
        customers=np.fmax.reduce(spread("customers"), axis=2),
        twins=[(place[a], place[b]) for b, a in history.twins.items() if {a, b} <= place.keys()],
    )
