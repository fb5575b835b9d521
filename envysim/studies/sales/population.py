"""The market that a fitted history makes, with the other populations that fit it as well."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import block_diag, csr_array

from envysim.errors import InputError, unknown
from envysim.market.basis import SalesBasis
from envysim.market.choice import Survey
from envysim.market.frames import Demand, rescaled
from envysim.market.market import Market
from envysim.market.money import TICKS
from envysim.market.terms import LIMIT_KEYS, MarketTerms
from envysim.market.valuations import Valuations
from envysim.studies.sales.diagnostics import Backtest, blind_spots
from envysim.studies.sales.fitting import Fit
from envysim.studies.sales.history import DAYS, History, Ints, Panel
from envysim.studies.sales.shoppers import Classes
from envysim.tables.words import counted, quoted
from envysim.wording import period_of

__all__ = ["SalesStudy", "draws_of"]

_PAIRS_OF_DRAWS = 20
_POOR_SPREAD = 2.0  # a poor backtest multiplies the doubt by this
_SMALL_CHANGE = 0.05
_MOST_VALUES = 60_000  # beyond, the stores are pooled
_STRAY = 0.002  # the share of prices at either end that does not count as covered
_NOT_FITTED = ("sample", "choice", "categories", "deals", "population", "sold")


def draws_of(fit: Fit, trial: Backtest | None) -> Iterator[Fit]:
    """Other fits, in antithetic pairs, from the normal approximation at the optimum."""
    rng, spread = (
        np.random.default_rng(fit.items[0]),
        _POOR_SPREAD if trial and trial.is_poor else 1,
    )
    root = np.linalg.cholesky((fit.covariance + fit.covariance.T) / 2)
    for _ in range(_PAIRS_OF_DRAWS):
        error = spread * root @ rng.standard_normal(len(root))
        level = spread * fit.level_error * rng.standard_normal(len(fit.items))
        level += (np.log1p(trial.bias) if trial else 0) * rng.standard_normal() / 2
        for sign in (1, -1):
            levels = fit.levels * np.exp(sign * level)
            yield replace(fit, parameters=fit.parameters + sign * error, levels=levels)


class SalesStudy:
    """What a history adds to a seller's terms, for some of its stores.

    Attributes:
        items: The numbers of the items that those stores still sell: ours, and then rivals'.
    """

    def __init__(
        self,
        history: History,
        panels: Sequence[Panel],
        fits: Sequence[Fit],
        stores: Sequence[int],
        trial: Callable[[], Backtest | None],
    ) -> None:
        self._history, self._panels, self._trial = history, panels, trial
        self._parts: list[tuple[Fit, Panel, Ints, Any]] = []
        self._stores: set[int] = set()
        for fit, panel in zip(fits, panels, strict=True):
            on_sale = panel.on_sale() & np.isin(fit.stores, stores)[:, None]
            if len(places := np.flatnonzero(on_sale.any(axis=1))):
                self._parts.append((fit, panel, places, on_sale[places]))
                self._stores.update(fit.stores[places].tolist())
        self._columns = [
            item
            for fit, _, _, on_sale in self._parts
            for item in fit.items[on_sale.any(0)].tolist()
        ]
        self.items = sorted(self._columns, key=lambda item: (bool(history.sellers[item]), item))
        if not self.items or history.sellers[self.items[0]]:
            raise InputError("Those stores sold nothing in the history's last four weeks.")
        sizes = (len(places) * 2 * len(fit.items) ** 2 for fit, _, places, _ in self._parts)
        self._is_pooled = sum(sizes) > _MOST_VALUES and len(self._stores) > 1

    @cached_property
    def demand(self) -> Demand:
        """The consumers of one of the history's periods."""
        history = self._history
        draws = zip(*(draws_of(fit, self._trial()) for fit, *_ in self._parts), strict=True)
        survey = self._survey([fit for fit, *_ in self._parts])
        names, segments = [], []
        for fit, _, places, _ in self._parts:
            for store in (
                ["all"] if self._is_pooled else np.take(history.stores, fit.stores[places])
            ):
                for kind in ("regulars", "bargain hunters"):
                    names += [f"{store}: {kind} of {history.items[item]}" for item in fit.items]
                    segments += [str(store)] * len(fit.items)
        has_segments = len(self._stores) > 1 and not self._is_pooled
        survey = replace(survey, alternatives=tuple(map(self._survey, draws)))
        notes = list(history.notes)
        sold = set(history.rows["item"].unique().tolist())
        if gone := [history.items[item] for item in sorted(sold - set(self.items))]:
            notes.append(f"Left out {quoted(gone)}, not on sale in the history's last four weeks.")
        return Demand(
            valuations=survey.valuations,
            consumers=[*names, "others"],
            items=[history.items[item] for item in self.items],
            segments=[*segments, segments[0]] if has_segments else None,
            attributes=pd.DataFrame({"scale": survey.scale}),
            notes=notes,
            survey=survey,
        )

    def market(self, **terms: Any) -> Market:
        """The market under these terms, which override the history's."""
        history, trial = self._history, self._trial()
        given = {key: value for key, value in terms.items() if value is not None}
        for key in given:
            if key in _NOT_FITTED and given[key]:
                cause = (
                    "does not apply to a sales history, whose customers are fitted to its sales."
                )
                raise InputError(cause, remedy="Remove it.", key=("market", key))
            if key not in (known := [*MarketTerms.__annotations__, *Demand.__annotations__]):
                raise unknown("argument", key, known)
        blind = blind_spots(history, self._panels)
        if "never varied" in "".join(b.sentence for b in blind if set(b.items) >= set(self.items)):
            raise InputError(
                "No price ever varied in this history, so it cannot tell what another would sell.",
                remedy="Try other prices for a few weeks, or ask customers in a survey.",
            )
        period = period_of(given.setdefault("period", history.calendar.period))
        if period not in DAYS:
            cause = f"a sales history needs a length of time, not {period!r}."
            raise InputError(cause, remedy=f"Give {', '.join(DAYS)}.", key=("market", "period"))
        demand = _counted(
            self.demand, DAYS[period] / DAYS[history.calendar.period], self._visitors()
        )
        notes = [*given.get("notes", demand["notes"])]
        latest = self._latest(notes)
        rivals = dict(given.get("competitors") or {})
        taken = {item for keys in rivals.values() for item in _prices_of(keys)}
        for item, row in latest[latest["seller"].notna() & ~latest.index.isin(taken)].iterrows():
            keys = rivals.get(row["seller"], {})
            rivals[row["seller"]] = {**keys, "prices": {**_prices_of(keys), item: row["price"]}}
        ours = latest[latest["seller"].isna() & ~latest.index.isin(taken)]
        cautions = [spot.sentence for spot in blind if set(spot.items) & set(self.items)]
        is_held = ours["number"].isin([item for spot in blind for item in spot.items])
        if trial and trial.is_poor:
            is_held[:] = True
            cautions.append(
                "On the latest periods the fit predicted worse than a plain average, so the likely "
                "range is twice as wide as the fit alone would make it."
            )
        if is_held.any():
            whose = "that price" if is_held.sum() == 1 else "those prices"
            whose = "every price" if is_held.all() else whose
            cautions.append(
                f"Unless a rule allows more, {whose} may move by only {_SMALL_CHANGE:.0%}."
            )
        low = ours["low"].mask(is_held, (ours["price"] * (1 - _SMALL_CHANGE)).round(2))
        high = ours["high"].mask(is_held, (ours["price"] * (1 + _SMALL_CHANGE)).round(2))
        tested = {item: [low[item], high[item], ours.at[item, "price"]] for item in ours.index}
        if isinstance(rules := given.get("prices", {}), Mapping):
            # A history seldom shows what dropping an item does, so only a limit may force that.
            is_limited = any(given.get(key) for key in (*LIMIT_KEYS, "constraints", "fixed_costs"))
            usual = {"current": ours["price"].to_dict(), "tested": tested}
            usual |= {} if is_limited or given.get("caps") else {"offer": "all"}
            given["prices"] = usual | {k: rule for k, rule in rules.items() if rule is not None}
            if isinstance(rules.get("current"), Mapping):
                given["prices"]["current"] = usual["current"] | dict(rules["current"])
        if isinstance(costs := given.get("costs", {}), Mapping):
            given["costs"] = ours["cost"].dropna().to_dict() | dict(costs)
            if given["costs"] and (free := [i for i in ours.index if i not in given["costs"]]):
                notes.append(f"No cost is given for {quoted(free)}, so it counts as 0.")
        errors = (trial.error, trial.naive_error) if trial else None
        periods = history.rows["period"].nunique()
        basis = SalesBasis(
            periods, history.calendar.period, len(self._stores), errors, (*cautions,)
        )
        fields: dict[str, Any] = {"made_to_order": True} | given | demand
        fields |= {"notes": notes, "competitors": rivals, "basis": basis}
        fields["choice"] = {"kind": "logit", "scale": "scale"}
        market = Market(**fields)
        market.refuse_baskets("A sales history")
        return market

    def _survey(self, fits: Sequence[Fit]) -> Survey:
        """A row for each store and class, and a last one for those who want nothing."""
        people, scales, blocks = [], [], []
        for fit, (_, _, places, on_sale) in zip(fits, self._parts, strict=True):
            if self._is_pooled:
                levels = (fit.levels[places] * on_sale).sum(axis=0, keepdims=True)
                fit = replace(fit, levels=levels, carried=np.ones((1, 1)), keenness=np.zeros(1))
                places, on_sale = np.zeros(1, dtype=np.int64), on_sale.any(axis=0, keepdims=True)
            classes: Classes = fit.shoppers(places).classes()
            is_wanted = on_sale[:, None] & np.isfinite(classes.values)
            ticks = np.where(is_wanted, np.rint(classes.values * TICKS), 0).astype(np.int64)
            blocks.append(csr_array(ticks.reshape(-1, len(fit.items))[:, on_sale.any(axis=0)]))
            people.append(classes.people.ravel())
            scales.append(classes.scales.ravel())
        table = block_diag(blocks, format="csr")[:, [self._columns.index(i) for i in self.items]]
        table.sort_indices()
        rows = table.shape[0] + 1
        pairs = (np.append(table.indptr, table.nnz), table.indices, table.data, np.ones(rows))
        start, item, value, ones = (part.astype(np.int64) for part in pairs)
        values = Valuations(start, item, value, ones, len(self.items))
        weights, scale = np.concatenate([*people, [0]]), np.concatenate([*scales, scales[0][:1]])
        return Survey(values, weights, np.arange(rows), None, scale.astype(float))

    def _visitors(self) -> float:
        """The usual number in a period, or 0 if they were not counted."""
        usual = {
            int(fit.stores[place]): fit.visitors[place]
            for fit, _, places, _ in self._parts
            for place in places
        }
        return float(np.nansum(np.exp(list(usual.values()))))

    def _latest(self, notes: list[str]) -> pd.DataFrame:
        """By item: its seller, today's price and cost, and the prices that the history covers."""
        found, uneven = {}, []
        for fit, panel, places, on_sale in self._parts:
            regular = panel.regular_prices()[places]
            for place in np.flatnonzero(on_sale.any(axis=0)).tolist():
                item, stores = int(fit.items[place]), on_sale[:, place]
                name, prices = self._history.items[item], regular[stores, place]
                today = np.quantile(prices, 0.5, method="lower")
                uneven += [name] * bool(np.ptp(prices) > 0.02 * today)
                ends = np.nanquantile(
                    panel.price[..., place], (_STRAY, 1 - _STRAY), method="nearest"
                )
                costs = (
                    pd.DataFrame(panel.cost[places[stores], :, place].T).ffill().iloc[-1].dropna()
                )
                amounts = (
                    round(float(price), 2 if price >= 0.2 else 4) for price in (today, *ends)
                )
                cost = round(costs.median(), 4) if len(costs) else np.nan
                found[name] = (item, self._history.sellers[item], *amounts, cost)
        if uneven:
            notes.append(
                f"The stores ask different prices for {counted(len(uneven), 'item')}. Today's list "
                "is the middle store's, and the plan is one list for all."
            )
        columns = ["number", "seller", "price", "low", "high", "cost"]
        return pd.DataFrame.from_dict(found, orient="index", columns=columns)


def _prices_of(rival: Any) -> Mapping[str, Any]:
    prices = rival.get("prices") if isinstance(rival, Mapping) else getattr(rival, "prices", None)
    return prices if isinstance(prices, Mapping) else {}


def _counted(demand: Demand, factor: float, visitors: float) -> Demand:
    """Whole people, for a period `factor` times as long. The last row makes up the number."""
    survey = demand["survey"]
    assert survey is not None
    people = math.ceil(factor * max(survey.weights.sum(), visitors))
    weights = factor * survey.weights
    weights[-1] = max(people - weights.sum(), 0)
    others = tuple(replace(other, weights=factor * other.weights) for other in survey.alternatives)
    survey = replace(
        survey,
        weights=weights,
        alternatives=others,
        attributes=demand["attributes"],
        segments=demand["segments"],
    )
    return rescaled(demand | {"survey": survey}, people, weights) | {"notes": demand["notes"]}
