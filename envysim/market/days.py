"""Days that differ in how many people come, with nothing carried over between them."""

from collections.abc import Mapping
from typing import Any

from envysim.errors import InputError
from envysim.market.money import to_count

__all__ = ["split_population"]

_MOST_DAYS = 31


def split_population(population: Any) -> tuple[Any, dict[str, int] | None]:
    """The mean day's population, and each day's if it is a table by day."""
    if not isinstance(population, Mapping):
        return population, None
    days = {str(day): to_count(n, f"population of {day!r}") for day, n in population.items()}
    if not (0 < len(days) <= _MOST_DAYS and min(days.values())):
        raise InputError(f"population: give 1 to {_MOST_DAYS} days, each with 1 or more people.")
    return round(sum(days.values()) / len(days)), days
