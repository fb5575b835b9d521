"""The beliefs by name, and making one from a policy's description of it."""

import inspect
from collections.abc import Callable, Mapping
from copy import deepcopy
from typing import Any

from envysim.errors import InputError, unknown
from envysim.simulation.beliefs import Belief, FromFunction, Noisy, Perfect, Stale, Survey
from envysim.simulation.learning import Learning

__all__ = ["BELIEFS", "make_belief"]

BELIEFS: Mapping[str, type[Belief]] = {
    "perfect": Perfect,
    "noisy": Noisy,
    "stale": Stale,
    "survey": Survey,
    "learning": Learning,
}


def make_belief(given: Any, own: Mapping[str, Any] | None = None) -> Belief:
    """A new belief for one run, from any form that `Policy.belief` takes.

    `own` adds a user's kinds by name.
    """
    settings = dict(given) if isinstance(given, Mapping) else {"kind": given}
    kinds = {**BELIEFS, **(own or {})}
    if "kind" not in settings:
        raise InputError(f"belief: 'kind' is missing. Add one of {', '.join(kinds)}.")
    kind = settings.pop("kind")
    if isinstance(kind, str):
        if kind not in kinds:
            raise unknown("kind", kind, kinds, "belief")
        kind = kinds[kind]
    if isinstance(kind, Belief) and not settings:
        return deepcopy(kind)
    is_class = isinstance(kind, type)
    if not callable(kind) or (is_class and not issubclass(kind, Belief)):
        raise InputError(f"belief: {kind!r} is not a name, a subclass of Belief or a function.")
    _check_settings(kind, settings, leading=0 if is_class else 2)
    try:
        return kind(**settings) if is_class else FromFunction(kind, settings)
    except InputError as error:
        raise InputError(f"belief: {error}") from None


def _check_settings(kind: Callable[..., Any], settings: Mapping[str, Any], leading: int) -> None:
    signature = inspect.signature(kind)
    parameters = list(signature.parameters.values())[leading:]
    if not any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters):
        names = [parameter.name for parameter in parameters]
        for key in settings:
            if key not in names:
                raise unknown("key", key, names, "belief")
    try:
        signature.bind(*[None] * leading, **settings)
    except TypeError as error:
        form = " A belief function takes (market, rng)." if leading else ""
        raise InputError(f"belief: {error}.{form}") from None
