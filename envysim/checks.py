"""Checks on the numbers that Python callers pass."""

import math
from numbers import Integral, Real

from envysim.errors import InputError

__all__ = ["LARGEST_SIGMA", "MOST_SAMPLES", "check_number", "check_whole"]

LARGEST_SIGMA = 2.0
MOST_SAMPLES = 10_000


def check_number(name: str, value: object, low: float = 0, high: float = math.inf) -> None:
    """Raise an `InputError` unless `value` is a finite number from `low` to `high`."""
    _check(name, value, low, high, Real, "a number")


def check_whole(name: str, value: object, low: float = 0, high: float = math.inf) -> None:
    """Raise an `InputError` unless `value` is a whole number from `low` to `high`."""
    _check(name, value, low, high, Integral, "a whole number")


def _check(name: str, value: object, low: float, high: float, kind: type, noun: str) -> None:
    if isinstance(value, kind) and not isinstance(value, bool):
        number = float(value)  # type: ignore[arg-type]
        if math.isfinite(number) and low <= number <= high:
            return
    span = f"of {low:,} or more" if high == math.inf else f"from {low:,} to {high:,}"
    raise InputError(f"{name} is {value!r}. Give {noun} {span}.")
