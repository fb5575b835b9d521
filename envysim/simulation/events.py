"""Seasons and shocks: the factors that hold in a round, and the limits that follow."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from envysim.errors import InputError, unknown
from envysim.market.constraints import Constraint, Group, Resource, Variety
from envysim.market.market import Market
from envysim.market.matroids import Machines
from envysim.market.money import TICKS, from_ticks, to_ticks
from envysim.market.valuations import Valuations
from envysim.simulation.dynamics import Dynamics, Factors, Shock
from envysim.simulation.streams import Floats, Streams

__all__ = ["Conditions", "Events", "check_names", "segment_codes"]


@dataclass(frozen=True)
class Conditions:
    """The shocks in force in a round, by name, and each season's factor."""

    shocks: tuple[str, ...] = ()
    seasons: tuple[float, ...] = ()


class Events:
    """The seasons and shocks of one replication."""

    def __init__(self, market: Market, dynamics: Dynamics, streams: Streams) -> None:
        check_names(market, dynamics)
        self._items = market.items
        self._segments = segment_codes(market)[0]
        self._dynamics = dynamics
        self._streams = streams
        self._lasts_until = dict.fromkeys(dynamics.shocks, 0.0)
        nobody = Valuations.from_pairs([], [], [], [], len(market.items))
        self._calm = market.replace(
            valuations=nobody, consumers=(), segments=None, attributes=None, notes=()
        )

    def advance(self, round: int) -> Conditions:
        """The conditions of the next round."""
        for name, shock in self._dynamics.shocks.items():
            if self._strikes(name, shock, round):
                duration = shock.duration or (np.inf if shock.chance is None else 1)
                self._lasts_until[name] = round + duration - 1
        return Conditions(
            tuple(name for name, last in self._lasts_until.items() if round <= last),
            tuple(season.factor(round) for season in self._dynamics.seasons.values()),
        )

    def demand(self, conditions: Conditions) -> Floats:
        """The factor on values, with a line per segment and a column per item."""
        factors = np.ones((max(1, len(self._segments)), len(self._items)))
        for season, factor in zip(self._dynamics.seasons.values(), conditions.seasons, strict=True):
            by_item = factor if season.items is None else dict.fromkeys(season.items, factor)
            factors[self._lines(season.segments)] *= self._by_item(by_item)
        for shock in self._in_force(conditions):
            factors[self._lines(shock.segments)] *= self._by_item(shock.demand)
        return factors

    def shop(self, conditions: Conditions) -> Market:
        """The items, costs and limits under these conditions, as a market with no consumers."""
        shop = self._calm
        for shock in self._in_force(conditions):
            costs = zip(shop.items, shop.cost_ticks.tolist(), strict=True)
            shop = shop.replace(
                caps={it: _scaled(cap, shock.caps, it) for it, cap in shop.caps.items()},
                costs={it: from_ticks(_scaled(cost, shock.costs, it)) for it, cost in costs},
                constraints=[_scaled_rule(rule, shock.limits) for rule in shop.constraints],
            )
        return shop

    def _strikes(self, name: str, shock: Shock, round: int) -> bool:
        if shock.chance is None:
            return round == shock.start
        may_strike = round >= (shock.start or 1)
        return may_strike and self._streams.rng(f"shock {name}", round).random() < shock.chance

    def _in_force(self, conditions: Conditions) -> list[Shock]:
        return [self._dynamics.shocks[name] for name in conditions.shocks]

    def _by_item(self, factors: Factors) -> Floats:
        return np.array([_factor(factors, item) for item in self._items])

    def _lines(self, segments: Sequence[str] | None) -> slice | np.ndarray:
        return slice(None) if segments is None else np.isin(self._segments, segments)


def segment_codes(market: Market) -> tuple[tuple[str, ...], np.ndarray]:
    """The market's segments in order of appearance, and each row's number among them."""
    if market.segments is None:
        return (), np.zeros(len(market.consumers), dtype=np.int64)
    number = {name: code for code, name in enumerate(dict.fromkeys(market.segments))}
    return tuple(number), np.array([number[name] for name in market.segments], dtype=np.int64)


def check_names(market: Market, dynamics: Dynamics) -> None:
    """Raise an `InputError` if a season or shock names something that the market lacks."""
    segments = segment_codes(market)[0]
    for name, season in dynamics.seasons.items():
        where = f"dynamics.seasons.{name}"
        _check_among(season.items, market.items, "item", f"{where}.items")
        _check_among(season.segments, segments, "segment", f"{where}.segments")
    limits = [name for rule in market.constraints for name in _limit_names(rule)]
    costly = [item for item, cost in market.costs.items() if cost]
    for name, shock in dynamics.shocks.items():
        where = f"dynamics.shocks.{name}"
        _check_among(shock.segments, segments, "segment", f"{where}.segments")
        for key, kind, known in (
            ("limits", "limit", limits),
            ("caps", "item with a cap", list(market.caps)),
            ("costs", "item with a cost", costly),
            ("demand", "item", market.items),
        ):
            factors = getattr(shock, key)
            if isinstance(factors, Mapping):
                _check_among(factors, known, kind, f"{where}.{key}")
            elif factors is not None and not known:
                raise InputError(f"{where}.{key}: the market has no {kind} to multiply. Add one.")


def _check_among(names: Iterable[str] | None, known: Sequence[str], kind: str, where: str) -> None:
    if isinstance(names, str):
        raise InputError(f"{where}: give a list of names, not {names!r}.")
    among = set(known)
    for name in names or ():
        if name not in among:
            raise unknown(kind, name, known, where)


def _limit_names(rule: Constraint) -> list[str]:
    if isinstance(rule, Machines):
        return [machine.name for machine in rule.machines]
    return [rule.name] if isinstance(rule, Resource | Group | Variety) else []


def _factor(factors: Factors, name: str) -> float:
    if isinstance(factors, Mapping):
        return factors.get(name, 1.0)
    return 1.0 if factors is None else factors


def _scaled(amount: int, factors: Factors, name: str) -> int:
    """Rounded down, with the factor read as the decimal that was written: 0.29 × 100 is 29."""
    return int(amount * Fraction(str(_factor(factors, name))))


def _scaled_rule(rule: Constraint, factors: Factors) -> Constraint:
    if isinstance(rule, Resource):
        limit = _scaled(to_ticks(rule.limit, rule.label), factors, rule.name)
        return replace(rule, limit=limit / TICKS)
    if isinstance(rule, Group | Variety):
        return replace(rule, limit=_scaled(rule.limit, factors, rule.name))
    if isinstance(rule, Machines):
        slots = [replace(m, slots=_scaled(m.slots, factors, m.name)) for m in rule.machines]
        return replace(rule, machines=slots)
    return rule
