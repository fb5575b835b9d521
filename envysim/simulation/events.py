"""Seasons and shocks: the factors that hold in a round, and the limits that follow."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial

import numpy as np

from envysim.errors import InputError, unknown
from envysim.market.choice import Choice
from envysim.market.competitors import US
from envysim.market.market import Market
from envysim.market.money import from_ticks
from envysim.market.valuations import Valuations
from envysim.pricing.baskets import without_offers
from envysim.simulation.dynamics import Dynamics, Factors, Shock
from envysim.simulation.streams import Floats, Streams

__all__ = ["Conditions", "Events", "check_names", "rival_side", "segment_codes"]


@dataclass(frozen=True)
class Conditions:
    """The shocks in force in a round, by name, and each season's factor."""

    shocks: tuple[str, ...] = ()
    seasons: tuple[float, ...] = ()


class Events:
    """The seasons and shocks of one replication."""

    def __init__(self, market: Market, dynamics: Dynamics, streams: Streams) -> None:
        self._items = market.all_items
        self._segments = segment_codes(market)[0]
        self._dynamics = dynamics
        self._streams = streams
        self._lasts_until = dict.fromkeys(dynamics.shocks, 0.0)
        self._calm = _shops(market)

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

    def shops(self, conditions: Conditions) -> tuple[Market, ...]:
        """Each seller's items, costs and limits under these conditions."""
        shops = dict(self._calm)
        for shock in self._in_force(conditions):
            for seller in dict.fromkeys(shock.sellers or (US,)):
                shops[seller] = _shocked(shops[seller], shock)
        return tuple(shops.values())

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
        _check_among(season.items, market.all_items, "item", f"{where}.items")
        _check_among(season.segments, segments, "segment", f"{where}.segments")
    shops = _shops(market) if dynamics.shocks else {}
    for name, shock in dynamics.shocks.items():
        where = f"dynamics.shocks.{name}"
        _check_among(shock.segments, segments, "segment", f"{where}.segments")
        _check_among(shock.sellers, list(shops), "seller", f"{where}.sellers")
        struck = [shops[seller] for seller in shock.sellers or (US,)]
        limits = [name for shop in struck for rule in shop.constraints for name in rule.limits()]
        costly = [item for shop in struck for item, cost in shop.costs.items() if cost]
        for key, kind, known in (
            ("limits", "limit", limits),
            ("caps", "item with a cap", [item for shop in struck for item in shop.caps]),
            ("costs", "item with a cost", costly),
            ("demand", "item", market.all_items),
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


def _shops(market: Market) -> dict[str, Market]:
    """The market from each seller's side, with no consumers and nothing that tells of them."""
    choice = market.choice
    if isinstance(choice.scale, str) and market.scale is not None:
        choice = Choice(choice.kind, float(market.scale.mean()) if len(market.scale) else 1.0)
    ours = market.replace(
        valuations=Valuations.from_pairs([], [], [], [], len(market.all_items)),
        items=market.all_items,
        competitors={name: replace(r, policy=None) for name, r in market.competitors.items()},
        consumers=(),
        segments=None,
        attributes=None,
        notes=(),
        sample=False,
        choice=choice,
    )
    return {US: ours} | {name: rival_side(ours, name) for name in market.competitors}


def rival_side(market: Market, name: str) -> Market:
    """The market from a competitor's side. It knows nothing of baskets, so it cannot optimise."""
    items = without_offers(market).replace(categories=None) if market.has_baskets else market
    return items.seen_by(name)


def _shocked(shop: Market, shock: Shock) -> Market:
    costs = zip(shop.items, shop.cost_ticks.tolist(), strict=True)
    return shop.replace(
        caps={item: _scaled(shock.caps, item, cap) for item, cap in shop.caps.items()},
        costs={item: from_ticks(_scaled(shock.costs, item, cost)) for item, cost in costs},
        constraints=[rule.with_limits(partial(_scaled, shock.limits)) for rule in shop.constraints],
    )


def _factor(factors: Factors, name: str) -> float:
    if isinstance(factors, Mapping):
        return factors.get(name, 1.0)
    return 1.0 if factors is None else factors


def _scaled(factors: Factors, name: str, amount: int) -> int:
    """Rounded down, with the factor read as the decimal that was written: 0.29 × 100 is 29."""
    return int(amount * Fraction(str(_factor(factors, name))))
