"""The records of a run, kept in Mesa's DataCollector."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from copy import deepcopy
from functools import lru_cache, partial
from operator import attrgetter
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import mesa
import numpy as np
import pandas as pd

from envysim import size_limits
from envysim.demand.shopping import NOTHING
from envysim.errors import InputError
from envysim.market.market import Market
from envysim.market.money import NOT_OFFERED, TICKS
from envysim.simulation import columns
from envysim.simulation.accounts import Accounts, Round
from envysim.simulation.measures import MEASURES, Trade

if TYPE_CHECKING:
    from envysim.simulation.consumer import ConsumerAgent
    from envysim.simulation.model import MarketModel

__all__ = ["Collector", "Records", "Reporters", "check_reporters"]

Reporters = Mapping[str, Callable[[Any], Any] | str]


class _Tables(NamedTuple):
    rounds: pd.DataFrame
    items: pd.DataFrame
    resources: pd.DataFrame
    segments: pd.DataFrame
    consumers: pd.DataFrame


class Records(_Tables):
    """A run's tables. Each starts with the columns policy, replication and round.

    It unpacks into `rounds`, `items`, `resources`, `segments` and `consumers`.

    Attributes:
        sellers: A row for each seller and round; empty without competitors.
        rival_items: As `items`, for each competitor.
    """

    sellers: pd.DataFrame = pd.DataFrame(columns=[*columns.KEYS, *columns.SELLERS])
    rival_items: pd.DataFrame = pd.DataFrame(columns=[*columns.KEYS, "seller", *columns.ITEMS])

    def tables(self) -> dict[str, pd.DataFrame]:
        """All the tables.

        Returns:
            Each by its name, `sellers` and `rival_items` included.
        """
        return self._asdict() | {"sellers": self.sellers, "rival_items": self.rival_items}

    def _with_sellers(self, sellers: pd.DataFrame, rival_items: pd.DataFrame) -> Self:
        self.sellers, self.rival_items = sellers, rival_items
        return self


def check_reporters(reporters: Reporters, market: Market | None = None) -> None:
    """Raise an `InputError` unless each reporter can become a column of its own."""
    if not isinstance(reporters, Mapping):
        raise InputError("reporters must be a dict of a function, or an attribute, by column name.")
    taken = (*columns.KEYS, *columns.MEASURES, *_optional_columns(market, True), "point")
    for name, reporter in reporters.items():
        if name in taken:
            raise InputError(f"reporter {name!r}: a column has that name. Choose another.")
        if not (callable(reporter) or isinstance(reporter, str)):
            raise InputError(f"reporter {name!r}: give a function of the model, not {reporter!r}.")


class Collector(mesa.DataCollector):
    """Mesa's collector, with a reporter for each measure. It records each round once.

    Args:
        market: The first market, which decides the optional columns.
        reporters: A user's own model reporters.
        regret: Whether to record it.
        per_consumer: Attributes to report for each shopper beside the usual columns; None records
            no agents.
    """

    def __init__(
        self, market: Market, reporters: Reporters, regret: bool, per_consumer: Iterable[str] | None
    ) -> None:
        check_reporters(reporters, market)
        own = tuple(per_consumer or ())
        for name in set(own) & {*columns.KEYS, *columns.CONSUMERS}:
            raise InputError(f"recorded attribute {name!r}: a column has that name. Rename it.")
        extra = _optional_columns(market, regret)
        by_model: dict[str, Any] = {"round": "round"}
        by_model |= {name: partial(self._measure, name) for name in (*columns.MEASURES, *extra)}
        by_model |= {name: partial(_report, name, given) for name, given in reporters.items()}
        by_agent = {name: partial(self._cell, name) for name in columns.CONSUMERS}
        by_agent |= {name: partial(_attribute, name) for name in own}
        tables = {
            "items": columns.ITEMS,
            "resources": columns.RESOURCES,
            "segments": (
                *columns.SEGMENTS,
                *(name for name in extra if name not in columns.SEASON),
            ),
            "consumers": tuple(by_agent),
            "sellers": columns.SELLERS,
            "rival_items": ("seller", *columns.ITEMS),
        }
        super().__init__(
            model_reporters=by_model,
            agent_reporters=None if per_consumer is None else by_agent,
            tables={name: ["round", *names] for name, names in tables.items()},
        )
        self._validated = True  # or Mesa would call each reporter twice, and reword its errors
        self._collected = 0
        self._trade: Trade | None = None
        self._cells: tuple[Round, dict[str, list[Any]]] | None = None

    def collect(self, model: MarketModel) -> None:
        """Record the round last played, unless that has been done."""
        played = model.last_round
        if played is None or played.number == self._collected:
            return
        self._collected = played.number
        super().collect(model)
        self._extend("items", played.number, _item_columns(played, played.accounts[0]))
        for own in played.accounts[1:]:
            seller = {"seller": [own.seller] * len(own.prices)}
            self._extend("rival_items", played.number, seller | _item_columns(played, own))
        for row in _resource_rows(played):
            self.add_table_row("resources", {"round": played.number} | row)
        for segment in played.marketplace.today.register.segments:
            self._add_measures("segments", Trade(played, played.accounts[0], segment))
        for accounts in played.accounts if len(played.accounts) > 1 else ():
            self._add_measures("sellers", Trade(played, accounts))
        if self.agent_reporters:
            self._file_consumers(played.number)

    def latest(self) -> dict[str, Any]:
        """The last round's row, as far as it has been collected."""
        rounds = len(self.model_vars["round"])
        return {name: seen[-1] for name, seen in self.model_vars.items() if len(seen) == rounds > 0}

    def records(self, policy: str, replication: int) -> Records:
        """The rows so far."""
        names, frames = (*Records._fields[1:], "sellers", "rival_items"), []
        for table in (self.model_vars, *(self.tables[name] for name in names)):
            size = len(table["round"])
            keys = {"policy": [policy] * size, "replication": np.full(size, replication)}
            # An empty frame is far quicker to copy than to build.
            frames.append(pd.DataFrame(keys | table) if size else _empty((*keys, *table)).copy())
        return Records(*frames[:-2])._with_sellers(*frames[-2:])

    def _record_agents(self, model: MarketModel) -> Iterable[tuple[Any, ...]]:
        """Only the round's shoppers report, where Mesa would ask every agent."""
        played = _played(model)
        shoppers = [model.consumers[place] for place in played.outcomes.place.tolist()]
        cells = (map(reporter, shoppers) for reporter in self.agent_reporters.values())
        ids = map(attrgetter("unique_id"), shoppers)
        return zip([model.steps] * len(shoppers), ids, *cells, strict=True)

    def _file_consumers(self, round: int) -> None:
        step = next(reversed(self._agent_records))
        records = self._agent_records[step]
        cells = {
            name: [record[number] for record in records]
            for number, name in enumerate(self.agent_reporters, 2)
            if name in self.tables["consumers"]
        }
        self._extend("consumers", round, cells)
        if not hasattr(self, "_collection_steps"):
            # Mesa 3.3's batch_run looks agents up by the number of the model's row, from 0.
            self._agent_records[step - 1] = self._agent_records.pop(step)

    def _measure(self, name: str, model: MarketModel) -> Any:
        played = _played(model)
        if self._trade is None or self._trade.round is not played:
            self._trade = Trade(played, played.accounts[0])
        return MEASURES[name](self._trade)

    def _cell(self, name: str, consumer: ConsumerAgent) -> Any:
        played = _played(consumer.model)
        if self._cells is None or self._cells[0] is not played:
            self._cells = played, _consumer_columns(played)
        entry = played.by_place.item(consumer._place)
        return None if entry < 0 else self._cells[1][name][entry]

    def _add_measures(self, table: str, trade: Trade) -> None:
        row = {name: MEASURES[name](trade) for name in self.tables[table] if name != "round"}
        self.add_table_row(table, row | {"round": trade.round.number})

    def _extend(self, name: str, round: int, entries: Mapping[str, Any]) -> None:
        table = self.tables[name]
        for column, cells in entries.items():
            table[column] += cells.tolist() if isinstance(cells, np.ndarray) else cells
        table["round"] += [round] * (len(table[column]) - len(table["round"]))


@lru_cache(maxsize=16)
def _empty(names: tuple[str, ...]) -> pd.DataFrame:
    return pd.DataFrame({name: [] for name in names}).astype({"policy": str, "replication": int})


def _optional_columns(market: Market | None, regret: bool) -> Sequence[str]:
    has_rivals, has_tax = bool(market and market.competitors), bool(market and market.rules.tax)
    season = columns.SEASON * bool(market and market.season)
    return columns.REGRET * regret + columns.RIVALRY * has_rivals + columns.TAX * has_tax + season


def _played(model: MarketModel) -> Round:
    if model.last_round is None:
        raise InputError("There is nothing to report before round 1. Step the model first.")
    return model.last_round


def _report(name: str, reporter: Callable[[Any], Any] | str, model: MarketModel) -> Any:
    if callable(reporter):
        return reporter(model)
    try:
        return attrgetter(reporter)(model)
    except AttributeError as error:
        raise InputError(f"reporter {name!r}: {error}. Name an attribute of the model.") from None


def _attribute(name: str, consumer: ConsumerAgent) -> Any:
    return deepcopy(getattr(consumer, name))


def _item_columns(played: Round, own: Accounts) -> dict[str, Any]:
    outcomes = played.outcomes
    revenue = np.multiply(*outcomes.takings(own, own.sold)) / TICKS
    if own.shop.rules.tax:
        revenue = np.round(revenue * own.shop.price_space.kept[: len(revenue)], 6)
    return {
        "item": own.shop.items,
        "price": np.where(own.prices == NOT_OFFERED, np.nan, own.prices / TICKS),
        "made": own.made,
        "stock": own.stock,
        "sold": own.sold,
        "waste": own.waste,
        "carried": own.carried,
        "envied_by": own.count(outcomes.missed),
        "turned_away": own.count(outcomes.among(outcomes.turned_away).missed),
        "revenue": revenue,
    }


def _resource_rows(played: Round) -> Iterable[dict[str, Any]]:
    own = played.accounts[0]
    supply = own.shop.supply
    amounts = zip(supply.linear, supply.used(own.made) / TICKS, supply.limit / TICKS, strict=True)
    rows = [(rule.kind, rule.name, float(used), float(limit)) for rule, used, limit in amounts]
    rows = [row for row in rows if row[3] < size_limits.AMOUNT]
    rows += [("stock", name, *amounts) for name, amounts in played.season.stocks.items()]
    for rule in supply.others:
        if use := rule.total_use(dict(zip(supply.items, own.made.tolist(), strict=True))):
            rows.append((rule.kind, rule.name, float(use[0]), float(use[1])))
    return [dict(zip(columns.RESOURCES, row, strict=True)) for row in rows]


def _consumer_columns(played: Round) -> dict[str, list[Any]]:
    outcomes, today = played.outcomes, played.marketplace.today
    segments = today.register.segments or (None,)
    held, envied = outcomes.named(today.shop)
    return {
        "consumer": [today.people.names[place] for place in outcomes.place.tolist()],
        "segment": [segments[code] for code in today.segment[outcomes.place].tolist()],
        "item": held,
        "price": np.where(outcomes.item == NOTHING, np.nan, outcomes.paid / TICKS).tolist(),
        "utility": (outcomes.utility / TICKS).tolist(),
        "envy": (outcomes.envy / TICKS).tolist(),
        "envies": envied,
    }
