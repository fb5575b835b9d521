"""The records of a run, kept in Mesa's DataCollector."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from copy import deepcopy
from dataclasses import dataclass
from functools import partial
from operator import attrgetter
from typing import TYPE_CHECKING, Any, NamedTuple

import mesa
import numpy as np
import pandas as pd

from envysim.errors import InputError
from envysim.market.matroids import Machines
from envysim.market.money import TICKS, Ints, from_ticks
from envysim.market.plan import NOT_OFFERED, Plan
from envysim.simulation import columns
from envysim.simulation.measures import Outcomes, total
from envysim.simulation.shopping import NOTHING, Floor

if TYPE_CHECKING:
    from envysim.simulation.model import MarketModel

__all__ = ["Day", "Recorder", "Records", "Reporters", "check_reporters", "item_names"]

Reporters = Mapping[str, Callable[[Any], Any] | str]


class Records(NamedTuple):
    """A run's tables. Each starts with the columns policy, replication and round."""

    rounds: pd.DataFrame
    items: pd.DataFrame
    resources: pd.DataFrame
    segments: pd.DataFrame
    consumers: pd.DataFrame


@dataclass(frozen=True, eq=False)
class Day:
    """All that happened in a round, and its yardsticks. The arrays are by item."""

    floor: Floor
    outcomes: Outcomes
    plan: Plan
    made: Ints
    sold: Ints
    carried: Ints
    best_welfare: int | None
    informed: Plan | None

    @property
    def waste(self) -> Ints:
        """The copies that perish."""
        return self.floor.opening - self.sold - self.carried

    def stockouts(self, shoppers: Outcomes) -> int:
        """The items that ran out and that an envious one of these shoppers liked best."""
        envied = shoppers.wanted_by(shoppers.envy > 0, len(self.sold)) > 0
        return int(np.count_nonzero(envied & (self.sold == self.floor.opening)))


def check_reporters(reporters: Reporters) -> None:
    """Raise an `InputError` unless each reporter can become a column of its own."""
    if not isinstance(reporters, Mapping):
        raise InputError("reporters must be a dict of a function, or an attribute, by column name.")
    for name, reporter in reporters.items():
        if name in (*columns.KEYS, *columns.MEASURES, *columns.REGRET, "point"):
            raise InputError(f"reporter {name!r}: a column has that name. Choose another.")
        if not (callable(reporter) or isinstance(reporter, str)):
            raise InputError(f"reporter {name!r}: give a function of the model, not {reporter!r}.")


def item_names(items: Iterable[str], chosen: Ints) -> list[str | None]:
    """Items by name, with None for NOTHING."""
    return np.array([*items, None], dtype=object)[chosen].tolist()


class Recorder:
    """Turns each round into rows."""

    def __init__(
        self, reporters: Reporters, regret: bool, per_consumer: Iterable[str] | None
    ) -> None:
        check_reporters(reporters)
        extra = columns.REGRET if regret else ()
        self._per_consumer = None if per_consumer is None else tuple(per_consumer)
        for name in set(self._per_consumer or ()) & {*columns.KEYS, *columns.CONSUMERS}:
            raise InputError(f"recorded attribute {name!r}: a column has that name. Rename it.")
        tables = {
            "items": columns.ITEMS,
            "resources": columns.RESOURCES,
            "segments": (*columns.SEGMENTS, *extra),
            "consumers": (*columns.CONSUMERS, *(self._per_consumer or ())),
        }
        self._reporters = dict(reporters)
        names = ("round", *columns.MEASURES, *extra, *reporters)
        self.collector = mesa.DataCollector(
            model_reporters={name: partial(_measure, name) for name in names},
            tables={name: ["round", *names] for name, names in tables.items()},
        )

    def record(self, model: MarketModel, day: Day) -> None:
        """Set the model's `measures` and add the round's rows."""
        model.measures = {"round": model.round} | _round_measures(day, model.seller.replanned)
        # Called here, since Mesa would call a reporter twice in round 1 and reword its errors.
        for name, reporter in self._reporters.items():
            model.measures[name] = _report(name, reporter, model)
        self.collector.collect(model)
        self._extend("items", model.round, _item_columns(day))
        for name, rows in (("resources", _resource_rows(day)), ("segments", _segment_rows(day))):
            for row in rows:
                self.collector.add_table_row(name, {"round": model.round} | row)
        if self._per_consumer is not None:
            shoppers = [model.consumers[place] for place in day.outcomes.place.tolist()]
            own = {n: [deepcopy(getattr(a, n)) for a in shoppers] for n in self._per_consumer}
            self._extend("consumers", model.round, _consumer_columns(day) | own)

    def tables(self, policy: str, replication: int) -> Records:
        """The rows so far."""
        frames = [self.collector.get_model_vars_dataframe()]
        frames += map(self.collector.get_table_dataframe, Records._fields[1:])
        for frame in frames:
            frame.insert(0, "replication", replication)
            frame.insert(0, "policy", policy)
        return Records(*frames)

    def _extend(self, name: str, round: int, entries: Mapping[str, Any]) -> None:
        table = self.collector.tables[name]
        for column, cells in entries.items():
            table[column] += cells.tolist() if isinstance(cells, np.ndarray) else cells
        table["round"] += [round] * (len(table[column]) - len(table["round"]))


def _measure(name: str, model: MarketModel) -> Any:
    return model.measures[name]


def _report(name: str, reporter: Callable[[Any], Any] | str, model: MarketModel) -> Any:
    """A copy, since Mesa 3.3 would record an array or a list by reference."""
    if callable(reporter):
        return deepcopy(reporter(model))
    try:
        return deepcopy(attrgetter(reporter)(model))
    except AttributeError as error:
        raise InputError(f"reporter {name!r}: {error}. Name an attribute of the model.") from None


def _round_measures(day: Day, replanned: bool) -> dict[str, Any]:
    outcomes, plan = day.outcomes, day.plan
    cost = total(day.floor.today.shop.cost_ticks, day.made)
    informed = None if day.informed is None else day.informed.profit_ticks
    return outcomes.measures(cost, day.best_welfare, informed) | {
        "produced": int(day.made.sum()),
        "planned_revenue": plan.revenue if plan.expected_revenue is None else plan.expected_revenue,
        "stockouts": day.stockouts(outcomes),
        "waste": int(day.waste.sum()),
        "carried": int(day.carried.sum()),
        "replanned": int(replanned),
        "best_welfare": math.nan if day.best_welfare is None else from_ticks(day.best_welfare),
    }


def _item_columns(day: Day) -> dict[str, Any]:
    floor, outcomes, size = day.floor, day.outcomes, len(day.sold)
    ticks = floor.price_ticks
    return {
        "item": floor.today.shop.items,
        "price": np.where(ticks == NOT_OFFERED, np.nan, ticks / TICKS),
        "made": day.made,
        "stock": floor.opening,
        "sold": day.sold,
        "waste": day.waste,
        "carried": day.carried,
        "envied_by": outcomes.wanted_by(outcomes.envy > 0, size),
        "turned_away": outcomes.wanted_by(outcomes.turned_away, size),
        "revenue": ticks * day.sold / TICKS,
    }


def _resource_rows(day: Day) -> Iterable[dict[str, Any]]:
    supply = day.floor.today.shop.supply
    amounts = zip(supply.linear, supply.used(day.made) / TICKS, supply.limit / TICKS, strict=True)
    rows = [(rule.kind, rule.name, float(used), float(limit)) for rule, used, limit in amounts]
    for rule in supply.others:
        if isinstance(rule, Machines):
            made = dict(zip(supply.items, day.made.tolist(), strict=True))
            used = sum(made[item] for item in rule.named_items())
            slots = sum(machine.slots for machine in rule.machines)
            rows.append((rule.kind, rule.name, float(used), float(slots)))
    return [dict(zip(columns.RESOURCES, row, strict=True)) for row in rows]


def _segment_rows(day: Day) -> Iterable[dict[str, Any]]:
    today = day.floor.today
    if not today.register.segments:
        return
    costs, segment = today.shop.cost_ticks, today.segment[day.outcomes.place]
    planned = _by_segment(day.plan, day.plan.price_ticks)
    informed = day.informed and _by_segment(day.informed, day.informed.price_ticks - costs)
    for code, name in enumerate(today.register.segments):
        group = day.outcomes.among(segment == code)
        cost = total(costs, group.sold(len(costs)))
        best = None if day.informed is None else (informed or {}).get(name, 0)
        yield group.measures(cost, day.best_welfare, best) | {
            "segment": name,
            "stockouts": day.stockouts(group),
            "planned_revenue": math.nan if planned is None else _planned(day.plan, planned, name),
        }


def _by_segment(plan: Plan, per_copy: Ints) -> dict[str, int] | None:
    """The sum over each segment's planned purchases; None if the plan knows no segments."""
    if plan.market.segments is None:
        return None
    row, item, units = plan.sales
    segment = np.array(plan.market.segments, dtype=object)[row]
    return pd.Series(per_copy[item] * units).groupby(segment).sum().to_dict()


def _planned(plan: Plan, ticks: Mapping[str, int], segment: str) -> float:
    if plan.expected_revenue is None or not plan.revenue_ticks:
        return from_ticks(ticks.get(segment, 0))
    return plan.expected_revenue * ticks.get(segment, 0) / plan.revenue_ticks


def _consumer_columns(day: Day) -> dict[str, Any]:
    outcomes, today = day.outcomes, day.floor.today
    items, segments = today.shop.items, today.register.segments or (None,)
    return {
        "consumer": [today.people.names[place] for place in outcomes.place.tolist()],
        "segment": [segments[code] for code in today.segment[outcomes.place].tolist()],
        "item": item_names(items, outcomes.item),
        "price": np.where(outcomes.item == NOTHING, np.nan, outcomes.paid / TICKS),
        "utility": outcomes.utility / TICKS,
        "envy": outcomes.envy / TICKS,
        "envies": item_names(items, np.where(outcomes.envy > 0, outcomes.favourite, NOTHING)),
    }
