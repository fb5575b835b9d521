"""How the world moves from round to round, as settings."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any, TypeVar

from envysim import size_limits
from envysim.checks import check_number, check_whole
from envysim.errors import InputError, unknown

__all__ = ["Dynamics", "Factors", "Loyalty", "Season", "Shock", "WordOfMouth", "as_settings"]

Factors = float | Mapping[str, float] | None
_Settings = TypeVar("_Settings")
_LARGEST_FACTOR = 1000
_GRAPHS = ("small-world", "scale-free", "random")


@dataclass(frozen=True)
class Season:
    """Values rise and fall by the factor 1 + amplitude · cos(2π (round − peak) / period).

    `items` and `segments` narrow it to some items and some consumers.
    """

    period: float
    amplitude: float
    peak: float = 1
    items: Sequence[str] | None = None
    segments: Sequence[str] | None = None

    def __post_init__(self) -> None:
        check_number("period", self.period, 2)
        check_number("amplitude", self.amplitude, 0, 1)
        check_number("peak", self.peak)

    def factor(self, round: int) -> float:
        """What values are multiplied by in a round."""
        since = (round - self.peak) % self.period
        # Rounds equally far from the peak get the very same factor, and so share a plan.
        phase = min(since, self.period - since) / self.period
        return 1 + self.amplitude * math.cos(2 * math.pi * phase)


@dataclass(frozen=True)
class Shock:
    """For a while, limits, caps, costs or values are multiplied by a factor.

    Attributes:
        limits: One factor for every resource, group, variety and machine, or a factor by name.
        caps, costs, demand: One factor for every item, or a factor by item.
        segments: The consumers whose values `demand` changes; all by default.
        start: The round in which it strikes; with `chance`, the first in which it can.
        chance: The probability that it strikes in a round.
        duration: How many rounds it lasts. By default a scheduled shock lasts to the end, and
            a random one for one round.
        sellers: Whose limits, caps and costs change: "us", which is the default, and competitors.
    """

    limits: Factors = None
    caps: Factors = None
    costs: Factors = None
    demand: Factors = None
    segments: Sequence[str] | None = None
    start: int | None = None
    chance: float | None = None
    duration: int | None = None
    sellers: Sequence[str] | None = None

    def __post_init__(self) -> None:
        effects = {name: getattr(self, name) for name in ("limits", "caps", "costs", "demand")}
        if all(factors is None for factors in effects.values()):
            raise InputError("the shock changes nothing. Give limits, caps, costs or demand.")
        for name, factors in effects.items():
            if isinstance(factors, Mapping):
                for key, factor in factors.items():
                    check_number(f"{name}.{key}", factor, 0, _LARGEST_FACTOR)
            elif factors is not None:
                check_number(name, factors, 0, _LARGEST_FACTOR)
        if self.start is None and self.chance is None:
            raise InputError("the shock never strikes. Give a start round or a chance.")
        if self.segments is not None and self.demand is None:
            raise InputError("segments applies to demand only. Give demand, or remove segments.")
        if self.sellers is not None and (self.limits, self.caps, self.costs) == (None,) * 3:
            raise InputError("sellers applies to limits, caps and costs. Name items under demand.")
        if self.chance is not None:
            check_number("chance", self.chance, 0, 1)
        for name in ("start", "duration"):
            if getattr(self, name) is not None:
                check_whole(name, getattr(self, name), 1, size_limits.ROUNDS)


@dataclass(frozen=True)
class WordOfMouth:
    """People come to value what their neighbours buy, and to doubt what those could not get.

    Attributes:
        strength: The share by which a value rises if all neighbours keep buying the item.
        complaints: The share by which it falls if they all keep wanting it in vain.
        fading: The weight of the last round; the rest goes to all that was heard before.
        graph: "small-world", "scale-free", "random", or a NetworkX graph of the consumers.
        neighbours: How many each person has on average, in a graph of one of those kinds.
        rewiring: The share of a small world's links that go to anybody.
    """

    strength: float = 0.2
    complaints: float = 0.0
    fading: float = 0.5
    graph: Any = "small-world"
    neighbours: int = 6
    rewiring: float = 0.1

    def __post_init__(self) -> None:
        check_number("strength", self.strength, -1, _LARGEST_FACTOR)
        for name in ("complaints", "fading", "rewiring"):
            check_number(name, getattr(self, name), 0, 1)
        check_whole("neighbours", self.neighbours, 2, 1000)
        if isinstance(self.graph, str) and self.graph not in _GRAPHS:
            raise unknown("graph", self.graph, _GRAPHS)
        if self.neighbours % 2 and self.graph in _GRAPHS[:2]:
            raise InputError(
                f"neighbours is {self.neighbours}. A {self.graph} graph needs it even."
            )


@dataclass(frozen=True)
class Loyalty:
    """People come to value all the items of the seller whom they buy from.

    Attributes:
        strength: The share by which those values rise for somebody who buys there in every round.
        fading: The weight of the last round; the rest goes to the rounds before.
    """

    strength: float = 0.1
    fading: float = 0.5

    def __post_init__(self) -> None:
        check_number("strength", self.strength, -1, _LARGEST_FACTOR)
        check_number("fading", self.fading, 0, 1)


@dataclass(frozen=True)
class Dynamics:
    """What changes between rounds. By default nothing does.

    Attributes:
        drift: The standard deviation of each round's step in the logarithm of each value.
        item_drift: The same for a step that everyone's value for an item takes together.
        reversion: The share of the way back to its first value that a taste goes each round.
        attendance: The probability that a consumer shops in a round.
        arrivals: The expected newcomers per round, as a share of the first population.
        departures: The probability that a consumer leaves for good before a round.
        carry_over: The share of unsold stock that keeps until the next round; True is all.
        seasons, shocks: Each by name, as an object or as a dict of its settings.
        word_of_mouth, loyalty: Each an object or a dict of its settings; None leaves it out.
    """

    drift: float = 0.0
    item_drift: float = 0.0
    reversion: float = 0.1
    attendance: float = 1.0
    arrivals: float = 0.0
    departures: float = 0.0
    carry_over: bool | float = False
    seasons: Mapping[str, Season] = field(default_factory=dict)
    shocks: Mapping[str, Shock] = field(default_factory=dict)
    word_of_mouth: WordOfMouth | None = None
    loyalty: Loyalty | None = None

    def __post_init__(self) -> None:
        for name in ("drift", "item_drift", "reversion", "attendance", "arrivals", "departures"):
            check_number(name, getattr(self, name), 0, 1)
        if not isinstance(self.carry_over, bool):
            check_number("carry_over", self.carry_over, 0, 1)
        for name, kind in (("seasons", Season), ("shocks", Shock)):
            given = getattr(self, name)
            if not isinstance(given, Mapping):
                raise InputError(f"{name} must be a dict by name.")
            events = {key: as_settings(kind, given[key], f"{name}.{key}") for key in sorted(given)}
            object.__setattr__(self, name, events)
        for name, social in (("word_of_mouth", WordOfMouth), ("loyalty", Loyalty)):
            if (given := getattr(self, name)) is not None:
                object.__setattr__(self, name, as_settings(social, given, name))

    @property
    def moves_people(self) -> bool:
        """Whether people who start alike can come to differ, in tastes or in being there."""
        comes_and_goes = self.arrivals or self.departures or self.attendance < 1
        return bool(self.drift or comes_and_goes or self.word_of_mouth or self.loyalty)

    @property
    def moves_every_round(self) -> bool:
        """Whether no two rounds in a row are likely to be the same."""
        return self.moves_people or bool(self.item_drift or self.seasons)

    def spread(self, step: float, rounds: float) -> float:
        """The standard deviation that steps of this size build up, with reversion."""
        kept = (1 - self.reversion) ** 2
        return step * math.sqrt(rounds if kept == 1 else (1 - kept**rounds) / (1 - kept))


def as_settings(kind: type[_Settings], given: Any, where: str) -> _Settings:
    """An object of a dataclass, from itself or from a dict of its fields."""
    if isinstance(given, kind):
        return given
    if not isinstance(given, Mapping):
        raise InputError(f"{where}: give a {kind.__name__} or a dict, not {given!r}.")
    known: Iterable[str] = [entry.name for entry in fields(kind)]  # type: ignore[arg-type]
    for key in given:
        if key not in known:
            raise unknown("key", key, known, where)
    try:
        return kind(**given)
    except (InputError, TypeError) as error:
        raise InputError(f"{where}: {error}") from None
