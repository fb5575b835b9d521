"""The algorithms by name, and the check of their options."""

import inspect
import math
import types
import typing
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from importlib import import_module
from numbers import Integral, Real
from typing import Any

from envysim import size_limits
from envysim.errors import InputError, unknown

__all__ = [
    "ALGORITHMS",
    "Algorithm",
    "Listing",
    "check_algorithm",
    "name_of",
    "resolved",
]

Algorithm = str | Callable[..., Any]


@dataclass(frozen=True)
class Listing:
    """A built-in algorithm, and what it supports.

    Attributes:
        randomised: Its guarantee is a mean over draws.
        price_rules: It takes price rules, tax and fixed costs into account. Any other algorithm
            solves the paper's problem, and its plan is made to fit.
        python_rules: It can keep to a user's own `is_feasible`.
        uncertainty: It maximises expected profit where demand is uncertain. Any other algorithm
            takes the table as true, and its plan is then given a forecast.
    """

    home: str
    summary: str
    envy_free: bool = True
    randomised: bool = False
    takes_start: bool = False
    price_rules: bool = False
    python_rules: bool = True
    uncertainty: bool = False

    @property
    def function(self) -> Callable[..., Any]:
        """The function, which is imported on first use."""
        module, name = self.home.split(":")
        return getattr(import_module(f"envysim.pricing.{module}"), name)


ALGORITHMS: Mapping[str, Listing] = {
    "auto": Listing(
        "auto:auto",
        "The best plan that the effort allows",
        takes_start=True,
        price_rules=True,
        uncertainty=True,
    ),
    "search": Listing(
        "search:search",
        "Local search over productions or prices",
        takes_start=True,
        price_rules=True,
        uncertainty=True,
    ),
    "exact": Listing(
        "exact:exact",
        "The mixed-integer program, on HiGHS",
        takes_start=True,
        price_rules=True,
        python_rules=False,
    ),
    "peel": Listing("peel:peel", "From the most welfare, remove cheapest copies"),
    "max-weq": Listing("welfare:welfare_plan", "The most welfare, at the highest Walrasian prices"),
    "ud-c": Listing("paper.ud_c:ud_c", "The paper's algorithm for any market"),
    "ud-bss": Listing(
        "paper.ud_bss:ud_bss", "The paper's, for few items per consumer", randomised=True
    ),
    "ud-bf": Listing(
        "paper.ud_bf:ud_bf", "The paper's, for few consumers per item", randomised=True
    ),
    "ud-bss-det": Listing("paper.ud_bss_det:ud_bss_det", "ud-bss, derandomised"),
    "ud-bf-det": Listing("paper.ud_bf_det:ud_bf_det", "ud-bf, derandomised"),
    "single-price": Listing("baselines:single_price", "One price for everything", envy_free=False),
    "monopoly": Listing("baselines:monopoly", "Each item at its own best price", envy_free=False),
}


def resolved(algorithm: Algorithm) -> Algorithm:
    """A built-in function by its name; anything else as it is."""
    for name, entry in ALGORITHMS.items():
        module, function = entry.home.split(":")
        homes = f"envysim.pricing.{module}", "envysim.pricing.algorithms"
        is_ours = getattr(algorithm, "__module__", None) in homes
        if is_ours and getattr(algorithm, "__name__", None) == function:
            return name
    return algorithm


def name_of(algorithm: Algorithm) -> str:
    """What plans and tables call an algorithm."""
    if isinstance(algorithm := resolved(algorithm), str):
        return algorithm
    named = getattr(algorithm, "func", algorithm)
    return getattr(named, "__name__", type(named).__name__)


def check_algorithm(algorithm: Algorithm, options: Mapping[str, Any] | None = None) -> None:
    """Raise an `InputError` for an unknown algorithm, or an option that it cannot take."""
    if isinstance(algorithm, str):
        if algorithm not in ALGORITHMS:
            raise unknown("algorithm", algorithm, ALGORITHMS)
        if options:
            _check_built_in(algorithm, options)
    elif callable(algorithm):
        try:
            inspect.signature(algorithm).bind("market", "rng", **(options or {}))
        except TypeError as error:
            raise InputError(
                f"{name_of(algorithm)} cannot be called as f(market, rng, **options): {error}."
            ) from None
        except ValueError:
            pass  # a compiled function need not have a signature
    else:
        raise InputError(f"An algorithm is a name or a function, not {algorithm!r}.")


def _check_built_in(name: str, options: Mapping[str, Any]) -> None:
    function = ALGORITHMS[name].function
    parameters = list(inspect.signature(function).parameters)[2:]
    hints = typing.get_type_hints(function)
    for key, value in options.items():
        if key == "envy_penalty" and key not in parameters:
            raise InputError(f"{name} takes no envy_penalty. Use auto or search, or a hedge.")
        if key not in parameters:
            raise unknown("option", key, parameters, name)
        if not _fits(value, hints.get(key)):
            raise InputError(
                f"{name}: option {key} must be {_in_words(hints[key])}, not {value!r}."
            )
        least = _AT_LEAST.get(key, 0)
        if _is_number(value) and not (math.isfinite(value) and value >= least):
            raise InputError(
                f"{name}: option {key} must be finite and {least} or more, not {value}."
            )
        if key in _AT_MOST and value is not None and value > _AT_MOST[key]:
            raise InputError(
                f"{name}: option {key} must be at most {_AT_MOST[key]:,}, not {value}."
            )


_AT_LEAST = {"trials": 1, "workers": 1}
# Each worker has a thread and a copy of the market.
_AT_MOST = {"effort": 10**9, "workers": 256, "envy_penalty": size_limits.AMOUNT}
_WORDS = {bool: "true or false", int: "a whole number", float: "a number", str: "text"}


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def _fits(value: object, hint: Any) -> bool:
    """Whether a value suits a plain annotation. The algorithm itself checks any other kind."""
    if typing.get_origin(hint) is typing.Literal:
        return value in typing.get_args(hint)
    if typing.get_origin(hint) in (typing.Union, types.UnionType):
        return any(_fits(value, part) for part in typing.get_args(hint))
    if hint is float or hint is int:
        return _is_number(value) and (hint is float or isinstance(value, Integral))
    return isinstance(value, hint) if hint in (bool, str, types.NoneType) else True


def _in_words(hint: Any) -> str:
    parts = [part for part in typing.get_args(hint) if part is not types.NoneType]
    if typing.get_origin(hint) is typing.Literal:
        return " or ".join(map(repr, parts))
    return " or ".join(map(_in_words, parts)) if parts else _WORDS.get(hint, "something else")
