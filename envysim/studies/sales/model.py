"""A fitted sales history: its predictions, its elasticities and its market."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import asdict, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from envysim.errors import InputError, unknown
from envysim.notebook import Shown
from envysim.studies.columns import open_table
from envysim.studies.sales.diagnostics import Backtest, backtest, blind_spots
from envysim.studies.sales.fitting import Fit, fit_panels
from envysim.studies.sales.history import Floats, History, Ints, Panel
from envysim.studies.sales.population import SalesStudy, draws_of
from envysim.studies.sales.reading import KEYS, read_history
from envysim.tables.sales import Lines, SalesOptions, read_lines
from envysim.tables.words import name_key

if TYPE_CHECKING:
    from envysim.market.market import Market

__all__ = ["SalesModel", "fit_sales"]

_NUDGE = 1e-4
_ENDS = (0.05, 0.95)
_CURVE_POINTS = 21


def fit_sales(table: Any, *, promotions: Sequence[str] | None = None, **options: Any) -> SalesModel:
    """Fit a population of consumers to a sales history.

    Args:
        table: A path or a DataFrame with a date, week or month; an item; its units; and its price
            or revenue. `store`, `category`, `cost`, `customers` and `in_stock` are optional.
        promotions: The columns that hold promotions; by default the others of flags or numbers.
        options: How to read the table, such as `date="Week ending"` or `sheet=2`.

    Returns:
        The model. Its `notes` say how the table was read.

    >>> import pandas as pd
    >>> weeks = {"week": range(12), "item": "tea", "price": [2, 2.5] * 6, "units": [100, 60] * 6}
    >>> model = fit_sales(pd.DataFrame(weeks))
    >>> model.predict(pd.DataFrame({"item": ["tea"], "price": [2]})).round(-1)
    array([100.])
    """
    chosen = [promotions] if isinstance(promotions, str) else promotions
    opened = open_table(table, SalesOptions.checked(options), "history")
    return SalesModel(read_history(opened, chosen), opened.options)


class SalesModel(Shown):
    """Demand as a sales history shows it. Make one with `envysim.fit_sales`.

    Attributes:
        items: Those on sale at the history's end: ours, and then any rival's.
        stores: The stores' names.
        period: "day", "week" or "month".
        notes: How the table was read, and what was left out.
    """

    def __init__(self, history: History, options: Any) -> None:
        self._history, self._panels = history, history.panels()
        self._roles = {
            name: given
            for name in ("item", "date", "price", "store", "in_stock", "dates", "decimal")
            if (given := getattr(options, name)) is not None
        }
        with threadpool_limits(1):  # the matrices are small
            self._fits = fit_panels(self._panels)
        self.stores, self.period, self.notes = (
            history.stores,
            history.calendar.period,
            history.notes,
        )
        self.items = tuple(history.items[item] for item in self._study(None).items)

    @cached_property
    def backtest(self) -> Backtest | None:
        """The `error` on the latest `periods`, from a fit without them, beside a `naive_error`."""
        with threadpool_limits(1):
            return backtest(self._panels)

    @cached_property
    def cautions(self) -> tuple[str, ...]:
        """What the history cannot tell, in sentences."""
        return tuple(blind.sentence for blind in blind_spots(self._history, self._panels))

    @cached_property
    def elasticities(self) -> pd.DataFrame:
        """The row's units against the column's price, at today's prices over all stores."""
        found = pd.DataFrame(0.0, index=list(self.items), columns=list(self.items))
        for names, matrices in self._elasticities(with_draws=False):
            found.loc[names, names] = matrices[0]
        return found

    def to_frame(self) -> pd.DataFrame:
        """Each `item`'s `elasticity` to the `price_of` each in its category, `low` to `high`.

        The range is one of 90%. A poor backtest widens it.
        """
        return self._ranges.copy()

    def to_dict(self) -> dict[str, Any]:
        """The elasticities, the backtest and the cautions, as plain data."""
        return {
            "elasticities": self.to_frame().to_dict("records"),
            "backtest": self.backtest and asdict(self.backtest),
            "cautions": list(self.cautions),
            "notes": list(self.notes),
        }

    def predict(self, table: Any) -> Floats:
        """The expected units for each row of a table, in its order.

        Args:
            table: A path or a DataFrame with the history's columns, of which only the item and
                the price are needed. Without a date, a row is for an average period; without a
                store, for all stores together. Items that a period does not list stand at today's
                prices.

        Returns:
            The units in one period; NaN for an item or a store that the history does not have.
        """
        history = self._history
        opened = open_table(table, SalesOptions.checked(self._roles), "table")
        lines = read_lines(opened, history.promotions, is_past=False)
        rows = self._rows(lines)
        units, is_known = np.zeros(len(rows)), np.zeros(len(rows), dtype=bool)
        # A second row for the same store, period and item asks about another list.
        rows["turn"] = rows.groupby(KEYS).cumcount()
        if is_all := lines.store is None and len(history.stores) > 1:
            rows = pd.concat(rows.assign(store=n) for n in range(len(history.stores)))
        for fit, past in zip(self._fits, self._panels, strict=True):
            own = rows[rows["item"].isin(fit.items) & rows["store"].isin(fit.stores)]
            if len(own):
                panel, at = _shelves(self._with_rivals(lines, own), fit, past, is_all)
                found = fit.expected(panel, is_average=lines.dates is None)[at]
                np.add.at(units, own.index.to_numpy(), found[: len(own)])
                is_known[own.index] = True
        return np.where(is_known, units, np.nan)

    def market(self, *, stores: Sequence[str] | None = None, **terms: Any) -> Market:
        """The market of an average period with no promotion.

        Args:
            stores: Whose list to set; by default all, with one list.
            terms: The terms that `Market.from_array` takes. `costs` and `prices["current"]` default
                to the history's latest, and prices keep to the range that it covers.

        Returns:
            A market with logit choice, whose forecasts include the doubt about the fit.
        """
        return self._study(stores).market(**terms)

    def _study(self, stores: Sequence[str] | None) -> SalesStudy:
        names = {name_key(name): number for number, name in enumerate(self._history.stores)}
        chosen = [stores] if isinstance(stores, str) else stores
        for store in chosen or ():
            if name_key(str(store)) not in names:
                raise unknown("store", store, self._history.stores)
        numbers = [names[name_key(str(store))] for store in chosen] if chosen else [*names.values()]
        return SalesStudy(self._history, self._panels, self._fits, numbers, lambda: self.backtest)

    def _rows(self, lines: Lines) -> pd.DataFrame:
        """A table's rows under the history's numbers; −1 for a name that it does not have."""
        history = self._history

        def numbered(labels: tuple[list[str], Any], known: Sequence[str]) -> Ints:
            index = {name_key(name): number for number, name in enumerate(known)}
            return np.array([index.get(name_key(name), -1) for name in labels[0]])[labels[1]]

        rows = pd.DataFrame({"item": numbered(lines.item, history.items), "period": 0, "store": 0})
        if lines.store is not None and len(history.stores) > 1:
            rows["store"] = numbered(lines.store, history.stores)
        if lines.dates is not None:
            if (lines.dates.values.dtype.kind == "M") != history.calendar.is_dated:
                had = "dates" if history.calendar.is_dated else "numbered periods"
                raise InputError(f"The history has {had}, so the table must have them too.")
            rows["period"] = history.calendar.numbers(lines.dates.values)[lines.dates.code]
        for name, default in {"price": np.nan, "in_stock": 1.0, "customers": np.nan}.items():
            rows[name] = lines.numbers.get(name, default)
        given = {name_key(name): values for name, values in lines.promotions.items()}
        for kind, (name, plain) in enumerate(zip(history.promotions, history.plain, strict=True)):
            rows[kind] = given.get(name_key(name), plain) - plain
        return rows

    def _with_rivals(self, lines: Lines, rows: pd.DataFrame) -> pd.DataFrame:
        """The rows, and then those of rivals' versions of their items that the table prices."""
        history, parts = self._history, []
        for header, prices in lines.rivals.items():
            twins = {
                ours: theirs
                for theirs, ours in history.twins.items()
                if str(history.sellers[theirs]) in header
            }
            shelf = rows[[*KEYS, "turn"]].assign(price=prices[rows.index], in_stock=1.0)
            parts.append(shelf.assign(item=shelf["item"].map(twins)).dropna())
        return pd.concat([rows, *parts])

    @cached_property
    def _ranges(self) -> pd.DataFrame:
        parts = []
        for names, matrices in self._elasticities(with_draws=True):
            low, high = np.quantile(matrices[1:], _ENDS, axis=0)
            pairs = {"item": np.repeat(names, len(names)), "price_of": np.tile(names, len(names))}
            figures = {"elasticity": matrices[0], "low": low, "high": high}
            parts.append(pd.DataFrame(pairs | {k: v.ravel() for k, v in figures.items()}))
        return pd.concat(parts, ignore_index=True)

    def _elasticities(self, *, with_draws: bool) -> Iterator[tuple[list[str], Floats]]:
        """For each category, its items on sale and a matrix for the fit and then each draw."""
        for fit, panel in zip(self._fits, self._panels, strict=True):
            names = [self._history.items[item] for item in fit.items]
            if kept := [place for place, name in enumerate(names) if name in self.items]:
                nudges = np.vstack((np.zeros(len(names)), _NUDGE * np.eye(len(names))[kept]))
                sales = self._sales(fit, panel, fit.design.today * (1 + nudges), with_draws)
                sales = np.maximum(sales[..., kept], 1e-300)
                found = np.log(sales[:, 1:] / sales[:, :1]).swapaxes(1, 2) / np.log1p(_NUDGE)
                yield [names[place] for place in kept], found

    def _sales(self, fit: Fit, panel: Panel, lists: Floats, with_draws: bool) -> Floats:
        """By draw, list and item, the units in an average period. The fit itself comes first."""
        prices = np.broadcast_to(lists, (len(fit.stores), *lists.shape))
        offered = np.broadcast_to(panel.on_sale()[:, None], prices.shape).astype(float)
        promotions = np.zeros((*prices.shape, len(self._history.promotions)))
        found = []
        for one in (fit, *(draws_of(fit, self.backtest) if with_draws else ())):
            shoppers = one.shoppers(slice(None))
            found.append(
                (shoppers.levels[:, None] * shoppers.lift(prices, offered, promotions)).sum(0)
            )
        return np.array(found)

    @cached_property
    def _best_sellers(self) -> list[str]:
        """The items on sale whose units are known, by their revenue."""
        rows = self._history.rows
        revenue = (rows["units"] * rows["price"]).groupby(rows["item"]).sum()
        names = (self._history.items[n] for n in revenue[revenue > 0].nlargest(len(revenue)).index)
        return [name for name in names if name in self.items]

    def _past(self, item: str) -> pd.DataFrame:
        """An item's `actual` and `fitted` sales by `date`, over the stores with known units."""
        fit, panel, place = self._find(item)
        units = panel.units[..., place]
        sales = {"actual": units, "fitted": fit.expected(panel)[..., place] + 0 * units}
        sums = {name: pd.DataFrame(by_store).sum(min_count=1) for name, by_store in sales.items()}
        return pd.DataFrame({"date": panel.calendar.labels(panel.periods), **sums})

    def _curve(self, item: str) -> tuple[pd.DataFrame, float]:
        """An item's `units` by `price`, from `low` to `high`; and today's price."""
        fit, panel, place = self._find(item)
        today, lists = fit.design.today[place], np.tile(fit.design.today, (_CURVE_POINTS, 1))
        low, high = np.nanquantile(panel.price[..., place], (0.005, 0.995))
        lists[:, place] = np.linspace(min(low, 0.9 * today), max(high, 1.1 * today), _CURVE_POINTS)
        sales = self._sales(fit, panel, lists, with_draws=True)[..., place]
        low, high = np.quantile(sales[1:], _ENDS, axis=0)
        curve = {"price": lists[:, place], "units": sales[0], "low": low, "high": high}
        return pd.DataFrame(curve), float(today)

    def _find(self, item: str) -> tuple[Fit, Panel, int]:
        number = self._history.items.index(item)
        category = next(n for n, fit in enumerate(self._fits) if number in fit.items)
        fit = self._fits[category]
        return fit, self._panels[category], int(np.searchsorted(fit.items, number))

    def __repr__(self) -> str:
        periods = self._history.rows["period"].nunique()
        return f"<SalesModel: {len(self.items):,} items, {periods:,} {self.period}s>"


def _shelves(
    listed: pd.DataFrame, fit: Fit, past: Panel, is_everywhere: bool
) -> tuple[Panel, tuple[Ints, Ints, Ints]]:
    """A panel of the lists that some rows ask about, and each row's place in it."""
    column, lists = pd.factorize(pd.MultiIndex.from_frame(listed[["period", "turn"]]))
    at = (
        np.searchsorted(fit.stores, listed["store"]),
        column,
        np.searchsorted(fit.items, listed["item"]),
    )
    shape = len(fit.stores), len(lists), len(fit.items)
    price = np.broadcast_to(fit.design.today, shape).copy()
    offered = np.broadcast_to(past.on_sale()[:, None], shape).astype(float)
    price[at] = np.where(listed["price"].isna(), price[at], listed["price"])
    # A row for all stores does not put an item into those that lack it.
    offered[at] = listed["in_stock"] * (offered[at] if is_everywhere else 1)
    promotions = np.zeros((*shape, past.promotions.shape[-1]))
    promotions[at] = listed[list(range(promotions.shape[-1]))].fillna(0)
    customers = np.full(shape[:2], np.nan)
    np.fmax.at(customers, at[:2], listed["customers"].to_numpy())
    periods = lists.get_level_values(0).to_numpy()
    panel = replace(
        past,
        periods=periods,
        price=price,
        offered=offered,
        promotions=promotions,
        customers=customers,
    )
    return panel, at
