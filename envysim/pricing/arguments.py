"""The check of the arguments that the calls on one market have in common."""

import math
from collections.abc import Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np

from envysim.errors import InputError, unknown
from envysim.market.market import check_market
from envysim.pricing.registry import Algorithm, check_algorithm

__all__ = ["check_call", "check_pricing", "check_rivals"]

_RIVALS = ("hold", "reply")


def check_call(name: str, market: object, seed: object, time_limit: object) -> None:
    """Raise an `InputError` unless these are a market, a whole seed, and seconds or None."""
    check_market(name, market)
    if getattr(market, "season", None) and name != "plan_season":
        raise InputError(
            f"{name} is for one period, and this market has a season.",
            remedy="Use plan_season (the command price), or remove the season.",
        )
    if isinstance(seed, bool) or not isinstance(seed, Integral) or int(seed) < 0:
        raise InputError(f"The seed must be a whole number, 0 or more, not {seed!r}.")
    is_number = isinstance(time_limit, Real) and not isinstance(time_limit, bool)
    if time_limit is not None and not (is_number and 0 < float(time_limit) < math.inf):  # type: ignore[arg-type]
        raise InputError(f"The time limit must be a number of seconds above 0, not {time_limit!r}.")


def check_pricing(
    market: object,
    algorithm: Algorithm,
    seed: object,
    time_limit: object,
    options: Mapping[str, Any],
) -> None:
    """The same for `price`, whose seed may be a stream, with its algorithm's options."""
    is_stream = seed is None or isinstance(seed, np.random.SeedSequence | np.random.Generator)
    check_call("price", market, 0 if is_stream else seed, time_limit)
    check_algorithm(algorithm, options)


def check_rivals(rivals: object) -> None:
    """Raise an `InputError` unless this says what competitors do."""
    if rivals not in _RIVALS:
        raise unknown("choice", rivals, _RIVALS, "rivals")
