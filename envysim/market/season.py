"""A season: one stock that must last several periods, and who comes in each."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field, fields, replace
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from envysim import size_limits
from envysim.checks import check_number, check_whole
from envysim.errors import InputError, located, unknown
from envysim.market.constraints import Constraint, Resource, scaled_count
from envysim.market.money import from_ticks, to_count, to_ticks
from envysim.market.terms import check_keys

__all__ = ["EVERYBODY", "SeasonTerms", "read_season", "with_limits"]

EVERYBODY = ""  # in place of a segment's name
_MOST_PERIODS = 10_000
_CHOICES = {"process": ("poisson", "single"), "direction": (None, "down", "up")}


@dataclass(frozen=True)
class SeasonTerms:
    """The keys of `[market.season]`, checked.

    Attributes:
        stock: Of an item or a resource, for the whole season.
        arrivals: Each period's mean, by segment or under `EVERYBODY`; empty for the population.
        salvage: What a unit that is left at the end fetches.
        max_changes: Of each item's price. Withdrawing an item for a period is no change.
    """

    periods: int
    stock: Mapping[str, float] = field(default_factory=dict)
    arrivals: Mapping[str, tuple[float, ...]] = field(default_factory=dict)
    process: str = "poisson"
    salvage: Mapping[str, float] = field(default_factory=dict)
    direction: str | None = None
    max_changes: int | None = None
    waiting: float = 0.0

    @property
    def has_memory(self) -> bool:
        """Whether the prices posted so far restrict the next list."""
        return self.direction is not None or self.max_changes is not None

    def means(self, population: int) -> NDArray[np.float64]:
        """The mean arrivals, by period and by entry of `arrivals`."""
        return np.array([*self.arrivals.values()] or [(float(population),) * self.periods], float).T

    def stated(self) -> dict[str, Any]:
        """The keys that state this season."""
        arrivals = {name: list(means) for name, means in self.arrivals.items()}
        stock = {name: amount if amount % 1 else int(amount) for name, amount in self.stock.items()}
        return asdict(self) | {
            "stock": stock,
            "arrivals": arrivals.get(EVERYBODY, arrivals or None),
        }

    def check_period(self, period: int) -> None:
        """Raise an `InputError` unless the season has this period."""
        check_whole("period", period, 1, self.periods)

    def left(self, given: Mapping[str, float] | None) -> dict[str, float]:
        """What is left of each stock. One that is not named is whole."""
        if not isinstance(given, Mapping | None):
            raise InputError(f"left must give an amount for each stock by name, not {given!r}.")
        for name, amount in (given or {}).items():
            if name not in self.stock:
                raise unknown("stock", name, self.stock, "left")
            if to_ticks(amount, f"left of {name!r}") > to_ticks(self.stock[name], name):
                raise InputError(
                    f"left of {name!r} is {amount:,.15g}, but the season's whole stock is "
                    f"{self.stock[name]:,.15g}.",
                    remedy="Give at most that, or raise the stock.",
                )
        return {**self.stock, **(given or {})}

    def rest(self, period: int, left: Mapping[str, float] | None) -> SeasonTerms:
        """The season from the start of a period on."""
        self.check_period(period)
        arrivals = {name: means[period - 1 :] for name, means in self.arrivals.items()}
        periods = self.periods - period + 1
        return replace(self, periods=periods, stock=self.left(left), arrivals=arrivals)

    def scaled(self, factor: Fraction) -> SeasonTerms:
        """The season for `factor` times the people, unless they come one a period."""
        if self.process == "single":
            return self
        stock = {
            name: float(amount * factor) if amount % 1 else scaled_count(int(amount), factor)
            for name, amount in self.stock.items()
        }
        arrivals = {k: tuple(float(m * factor) for m in v) for k, v in self.arrivals.items()}
        return replace(self, stock=stock, arrivals=arrivals)


def with_limits(resources: Any, season: Any) -> Any:
    """The resources, with no limit on a period for those that have only a season's stock."""
    stock = season.get("stock") if isinstance(season, Mapping) else getattr(season, "stock", None)
    if not (isinstance(resources, Mapping) and isinstance(stock, Mapping)):
        return resources
    return {
        name: {"limit": size_limits.AMOUNT, **table}
        if name in stock and isinstance(table, Mapping)
        else table
        for name, table in resources.items()
    }


def read_season(
    given: Any,
    items: Collection[str],
    constraints: Iterable[Constraint],
    segments: Sequence[str] | None,
) -> SeasonTerms | None:
    """The season that a dict states, checked against the market."""
    if given is None:
        return None
    resources = [rule.name for rule in constraints if isinstance(rule, Resource)]
    with located("season"):
        season = given if isinstance(given, SeasonTerms) else _stated(given, items, segments)
        for name in season.stock:
            if name not in items and name not in resources:
                raise unknown("item or resource", name, [*items, *resources]).at("stock")
            if name in items and name in resources:
                cause = f"{name!r} is both an item and a resource."
                raise InputError(cause, remedy="Rename the resource.", key=["stock"])
            if name in items and season.stock[name] % 1:
                cause = f"{season.stock[name]} is not a whole number of copies."
                raise InputError(cause, key=["stock", name])
        for name in season.salvage:
            if name not in season.stock:
                raise unknown("stock", name, season.stock).at("salvage")
    return season


def _stated(given: Any, items: Collection[str], segments: Sequence[str] | None) -> SeasonTerms:
    check_keys(given, ["periods"], [key.name for key in fields(SeasonTerms)][1:], "the season")
    keys = {key: value for key, value in given.items() if value is not None}
    check_whole("periods", keys.get("periods"), 1, _MOST_PERIODS)
    check_number("waiting", keys.get("waiting", 0), 0, 1)
    if "max_changes" in keys:
        keys["max_changes"] = to_count(keys["max_changes"], "max_changes")
    for key, choices in _CHOICES.items():
        if keys.get(key, choices[0]) not in choices:
            raise unknown(key, keys[key], filter(None, choices)).at(key)
    stock = _amounts(keys.get("stock", {}), items, "stock")
    salvage = _amounts(keys.get("salvage", {}), stock, "salvage")
    with located("arrivals"):
        arrivals = _arrivals(keys.get("arrivals"), keys["periods"], segments)
        if keys.get("process") == "single":
            _check_chances(arrivals)
    keys.update(stock=stock, salvage=salvage, arrivals=arrivals)
    return SeasonTerms(**keys)


def _amounts(given: Any, names: Iterable[str], key: str) -> dict[str, float]:
    table = given if hasattr(given, "items") else dict.fromkeys(names, given)
    ticks = {str(name): to_ticks(amount, f"{key} of {name!r}") for name, amount in table.items()}
    return {name: from_ticks(amount) for name, amount in ticks.items()}


def _arrivals(
    given: Any, periods: int, segments: Sequence[str] | None
) -> dict[str, tuple[float, ...]]:
    if not isinstance(given, Mapping):
        return {} if given is None else {EVERYBODY: _means(given, periods)}
    if segments is None:
        raise InputError(
            "these are by segment, but the consumers have no segments.",
            remedy="Add a column called segment to their table, or give one number or list.",
        )
    known, found = dict.fromkeys(segments), {}
    for name, means in given.items():
        if name not in known:
            raise unknown("segment", name, known)
        with located(name):
            found[name] = _means(means, periods)
    for name in known:
        if name not in found:
            raise InputError(f"segment {name!r} is missing.", remedy="Give 0 if they never come.")
    return found


def _means(given: Any, periods: int) -> tuple[float, ...]:
    is_list = isinstance(given, Iterable) and not isinstance(given, str)
    means = list(given) if is_list else [given] * periods
    if len(means) != periods:
        raise InputError(
            f"got {len(means):,} numbers for {periods:,} periods.",
            remedy="Give one for each period, or one number for all.",
        )
    for mean in means:
        check_number("a period's mean", mean, 0, size_limits.PEOPLE)
    return tuple(map(float, means))


def _check_chances(arrivals: Mapping[str, tuple[float, ...]]) -> None:
    if not arrivals:
        raise InputError('process = "single" needs the chance that somebody comes in a period.')
    totals = np.sum(list(arrivals.values()), axis=0)
    if totals.max() > 1 + 1e-4:  # chances that were rounded may add up to a little more
        raise InputError(
            f"the chances of period {totals.argmax() + 1} add up to {totals.max():.6g}, but with "
            'process = "single" at most one consumer comes.',
            remedy='Lower them to 1 in all, or use process = "poisson".',
        )
