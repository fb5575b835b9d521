"""The exceptions that envysim raises, and the wording that they share."""

from collections.abc import Iterable
from difflib import get_close_matches

__all__ = [
    "EnvysimError",
    "InputError",
    "InvalidPlanError",
    "MissingExtraError",
    "NoPlanError",
    "SolverError",
    "unknown",
]

_MOST_LISTED = 16


class EnvysimError(Exception):
    """The base of every error that envysim raises on purpose."""


class InputError(EnvysimError, ValueError):
    """Bad input. The message names the place, the cause and the remedy."""


class NoPlanError(InputError):
    """No envy-free plan keeps to the price rules. The message names those that conflict."""


class InvalidPlanError(EnvysimError):
    """An algorithm returned a plan that failed the audit."""


class SolverError(EnvysimError):
    """A solver or an oracle failed to give a usable answer."""


class MissingExtraError(EnvysimError, ImportError):
    """An optional dependency is not installed. The message gives the line that installs it."""


def unknown(kind: str, name: object, known: Iterable[str], where: str = "") -> InputError:
    """The error for a name that is not among `known`, with the nearest valid one."""
    names = list(known)
    by_folded = {candidate.casefold(): candidate for candidate in names}
    nearest = get_close_matches(str(name).casefold(), by_folded, n=1)
    if nearest:
        remedy = f"Did you mean {by_folded[nearest[0]]!r}?"
    elif names:
        more = ", …" if len(names) > _MOST_LISTED else "."
        remedy = f"Choose from {', '.join(names[:_MOST_LISTED])}{more}"
    else:
        remedy = "There is none to choose from; remove it."
    return InputError(f"{where + ': ' if where else ''}unknown {kind} {name!r}. {remedy}")
