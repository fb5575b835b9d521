"""The `[sweep]` table: which keys vary, and the points that this gives."""

import math
from collections.abc import Iterator
from itertools import product
from typing import Annotated, Any, Final, Literal, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from envysim.config.overrides import split_key
from envysim.config.section import Section, dotted
from envysim.errors import InputError
from envysim.schema import declared
from envysim.size_limits import refuse_above

__all__ = ["Range", "SweepSection"]

_METHOD: Final = "latin-hypercube"
_WIDEST = 10**15
_POINTS, _POINTS_FOR_INDICES, _MOST_POINTS = 16, 64, 1_000_000


class Range(Section):
    """The interval from which a key is sampled: evenly, or evenly in its logarithm."""

    low: float = declared(..., "Low", "The lower end.", ge=-_WIDEST)
    high: float = declared(..., "High", "The upper end.", le=_WIDEST)
    log: bool = declared(False, "Logarithmic", "Sample the logarithm evenly.")
    whole: bool = declared(False, "Whole numbers", "Give whole numbers, with both ends included.")

    @model_validator(mode="before")
    @classmethod
    def _from_pair(cls, data: Any) -> Any:
        if not isinstance(data, list):
            return data
        if len(data) != 2:
            raise InputError("a range is a low and a high value. List values under [sweep.grid].")
        return {"low": data[0], "high": data[1]}

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.low >= self.high:
            raise InputError(f"low ({self.low:g}) must be less than high ({self.high:g}).")
        if self.log and self.low <= 0:
            raise InputError("with log = true, low must be more than 0.")
        if self.whole and not (self.low.is_integer() and self.high.is_integer()):
            raise InputError("with whole = true, low and high must be whole numbers.")
        return self

    def at(self, share: float) -> float | int:
        """The value a share of the way along, for a share from 0 to just under 1."""
        low, high = self.low, self.high + self.whole
        value = low * (high / low) ** share if self.log else low + (high - low) * share
        if self.whole:
            return min(math.floor(value), int(self.high))
        # Seven digits of the range hide the last bits, which differ between maths libraries.
        scale = min(high - low, low) if self.log else high - low
        return min(max(round(value, 6 - math.ceil(math.log10(scale))), low), high)


class SweepSection(Section):
    """Every combination of the `grid` values, crossed with a sample or a table of points.

    `points` is the size of the sample from the `ranges`, or else the table's rows.
    """

    grid: dict[str, list[Any]] = declared(
        dict, "Grid", "For each key, a list of values. Every combination is a point."
    )
    ranges: dict[str, Range] = declared(
        dict,
        "Ranges",
        "For each key, an interval to sample from. A list of its two ends is a short form.",
    )
    method: Literal["latin-hypercube", "sobol"] = declared(
        _METHOD,
        "Method",
        "How the ranges are sampled. Sobol's sequence is best balanced at a power of two.",
    )
    points: Annotated[int, Field(ge=2, le=_MOST_POINTS)] | list[dict[str, Any]] = declared(
        _POINTS, "Points", "The size of the sample, or a table of points."
    )
    optimum: bool | Literal["exact"] = declared(
        False,
        "Optimum",
        'Record each point\'s optimum: from auto, or with "exact" proved, however long that takes.',
    )
    sensitivity: bool | None = declared(
        None, "Sensitivity", "Estimate Sobol indices of the sampled keys."
    )

    @model_validator(mode="before")
    @classmethod
    def _defaults_for_indices(cls, data: Any) -> Any:
        if isinstance(data, dict) and data.get("sensitivity") is True and data.get("ranges"):
            return {"method": "sobol", "points": _POINTS_FOR_INDICES} | data
        return data

    @field_validator("grid", "ranges", mode="before")
    @classmethod
    def _join_keys(cls, table: Any) -> Any:
        """TOML reads a dotted key without quotes as nested tables; accept that too."""
        return dict(_flat(table)) if isinstance(table, dict) else table

    @field_validator("points", mode="before")
    @classmethod
    def _join_keys_of_rows(cls, rows: Any) -> Any:
        return [cls._join_keys(row) for row in rows] if isinstance(rows, list) else rows

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.keys and isinstance(self.points, int):
            raise InputError(
                'nothing varies. Add a key under [sweep.grid], such as "simulation.rounds" = '
                "[10, 20], or under [sweep.ranges]."
            )
        if isinstance(self.points, list):
            self._check_rows(self.points)
        elif not self.ranges and (self.method, self.points) != (_METHOD, _POINTS):
            raise InputError(
                "method and points describe a sample, but no key is sampled. Add one under "
                '[sweep.ranges], such as "dynamics.drift" = [0, 0.1].'
            )
        if self.sensitivity:
            self._check_indices()
        _refuse_overlaps(self.keys)
        for key, values in self.grid.items():
            if not values:
                raise InputError(f"the grid has no value for {key}. List at least one.")
            if len(set(map(_identity, values))) < len(values):
                raise InputError(f"the grid lists a value of {key} twice. List each once.")
        rows = len(self.points) if isinstance(self.points, list) else 1
        if self.ranges and isinstance(self.points, int):
            rows = self.points * (len(self.ranges) + 2 if self.sensitivity else 1)
        size = math.prod(map(len, self.grid.values())) * rows
        refuse_above(size, _MOST_POINTS, "points", "Sample the keys under [sweep.ranges].")
        return self

    def _check_rows(self, rows: list[dict[str, Any]]) -> None:
        if self.ranges or self.method != _METHOD:
            raise InputError("a table of points takes the place of ranges and method. Remove them.")
        if not rows or not rows[0]:
            raise InputError("the table of points is empty. Give a row for each point.")
        seen: dict[tuple[Any, ...], int] = {}
        for number, row in enumerate(rows, 1):
            for key in sorted(row.keys() ^ rows[0].keys()):
                raise InputError(
                    f"point {1 if key in row else number} has no value for {key}. Give every "
                    "point the same keys."
                )
            first = seen.setdefault(tuple(_identity(row[key]) for key in rows[0]), number)
            if first != number:
                raise InputError(f"points {first} and {number} are the same. List each once.")

    def _check_indices(self) -> None:
        if len(self.ranges) < 2 or isinstance(self.points, list):
            raise InputError(
                "sensitivity shares out the variance among sampled keys. Give two or more under "
                "[sweep.ranges]."
            )
        if self.points & (self.points - 1) or self.points < _POINTS:
            enough = max(2 ** self.points.bit_length(), _POINTS)
            raise InputError(
                f"with sensitivity, points must be a power of two from {_POINTS} up. Try {enough}."
            )

    @property
    def keys(self) -> list[str]:
        """The keys that vary."""
        first_row = next(iter(self.points), {}) if isinstance(self.points, list) else {}
        return [*self.grid, *self.ranges, *first_row]

    @property
    def listed(self) -> dict[str, list[Any]]:
        """The values of each key that is not sampled."""
        rows = self.points if isinstance(self.points, list) else [{}]
        return self.grid | {key: [row[key] for row in rows] for key in rows[0]}

    def design(self, seed: int) -> list[dict[str, Any]]:
        """Each point's value for every key. The last key of the grid changes fastest."""
        rows = self.points if isinstance(self.points, list) else self._sample(self.points, seed)
        cells = product(*self.grid.values())
        return [dict(zip(self.grid, cell, strict=True)) | row for cell in cells for row in rows]

    def _sample(self, size: int, seed: int) -> list[dict[str, Any]]:
        if not self.ranges:
            return [{}]
        from scipy.stats import qmc

        rng = np.random.default_rng([seed, len(self.ranges)])
        width = len(self.ranges) * (2 if self.sensitivity else 1)
        if self.method == "sobol":
            cube = qmc.Sobol(width, rng=rng).random_base2((size - 1).bit_length())[:size]
        else:
            cube = qmc.LatinHypercube(width, rng=rng).random(size)
        if self.sensitivity:  # Saltelli's blocks: A, B, and A with each column in turn from B
            a, b = np.hsplit(cube, 2)
            cube = np.vstack([a, b, *(np.where(own, b, a) for own in np.eye(len(self.ranges)))])
        spans = self.ranges.items()
        return [
            {key: span.at(share) for (key, span), share in zip(spans, row, strict=True)}
            for row in cube.tolist()
        ]


def _identity(value: Any) -> Any:
    return value if type(value) in (int, float) else repr(value)


def _flat(table: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, entry in table.items():
        key = f"{prefix}.{dotted([name])}" if prefix else name
        if isinstance(entry, dict) and entry and not {"low", "high"} & _numbers_in(entry):
            yield from _flat(entry, key)
        else:
            yield key, entry


def _numbers_in(table: dict[str, Any]) -> set[str]:
    return {key for key, entry in table.items() if not isinstance(entry, dict | list)}


def _refuse_overlaps(keys: list[str]) -> None:
    paths = [split_key(key) for key in keys]
    for number, (key, path) in enumerate(zip(keys, paths, strict=True)):
        if path[0] == "sweep":
            raise InputError(f"{key}: a sweep cannot vary its own settings. Remove the key.")
        for other, earlier in zip(keys[:number], paths, strict=False):
            if path[: len(earlier)] == earlier[: len(path)]:
                raise InputError(f"{other} and {key} set the same thing. Keep one of them.")
