"""The exceptions that envysim raises, and the wording that they share."""

import json
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from string import ascii_letters, digits
from typing import Any, NamedTuple, Self

__all__ = [
    "Advice",
    "Caution",
    "EnvysimError",
    "InputError",
    "InvalidPlanError",
    "Key",
    "MissingExtraError",
    "NoPlanError",
    "Setting",
    "SolverError",
    "dotted",
    "located",
    "unknown",
]

Key = tuple[str | int, ...]  # a number is a position in a list, from 0

_MOST_LISTED = 16
_BARE = frozenset(f"{ascii_letters}{digits}_-")


class Setting(NamedTuple):
    """A value for a scenario's key that would settle an error. The dashboard makes it a button.

    Attributes:
        value: None if the user must supply it.
        words: The part of the message that proposes it, which a front end may put in its own way.
    """

    key: tuple[str, ...]
    value: Any = None
    words: str = ""


class Caution(str):
    """A note on input that is valid but may well be a mistake, and would then mislead."""


class EnvysimError(Exception):
    """The base of every error that envysim raises on purpose."""


class InputError(EnvysimError, ValueError):
    """Bad input. The message names the place, the cause and the remedy.

    Attributes:
        cause: What is wrong.
        remedy: What to do about it, in a sentence; empty if `cause` says so itself.
        key: The scenario's key that is at fault, such as ("market", "costs", "tea"), or ().
        where: The file that holds the key.
        options: Settings, any one of which would settle it.
    """

    def __init__(
        self,
        cause: str = "",
        *,
        remedy: str = "",
        key: Iterable[str | int] = (),
        where: str = "",
        options: Iterable[Setting] = (),
    ) -> None:
        self.cause, self.remedy, self.options = cause, remedy, tuple(options)
        self.key: Key = ()
        self.where = ""
        self.at(*key, where=where)

    def at(self, *key: str | int, where: str = "") -> Self:
        """This error, with `key` put in front of its own, in the file `where`.

        An error that already names its file is left as it is.
        """
        if not self.where:
            self.key, self.where = (*key, *self.key), where
        place = ", ".join(filter(None, [self.where, dotted(self.key, positions=True)]))
        text = " ".join(filter(None, [self.cause, self.remedy]))
        self.args = (f"{place}: {text}" if place else text,)
        return self


class NoPlanError(InputError):
    """No envy-free plan keeps to the price rules. The message names those that conflict."""


class InvalidPlanError(EnvysimError):
    """An algorithm returned a plan that failed the audit."""


class SolverError(EnvysimError):
    """A solver or an oracle failed to give a usable answer."""


class MissingExtraError(EnvysimError, ImportError):
    """An optional dependency is not installed. The message gives the line that installs it."""


@dataclass(frozen=True)
class Advice:
    """How messages tell the user to give a table's options, and the settings that they propose.

    Attributes:
        opening: What comes before an option's name: "pass ", or "set market.table.".
        key: The scenario's table that takes the options.
        offered: Every setting that has been put into words, for errors and notes alike.
    """

    opening: str = "pass "
    key: tuple[str, ...] = ()
    offered: dict[str, Setting] = field(default_factory=dict, compare=False, repr=False)

    def to_set(self, name: str, value: object, *, is_example: bool = False) -> str:
        """The words that propose a value. One in capitals, such as "NAME", stands for any."""
        words = f"{self.opening}{name}={json.dumps(value, ensure_ascii=False)}"
        parts = value if isinstance(value, list | tuple) else [value]
        is_example = is_example or any(part in ("NAME", "WORD", "CHARACTER", "N") for part in parts)
        key = (*self.key, *name.split(".", 1))
        self.offered[words] = Setting(key, None if is_example else value, words)
        return words

    def beside(self) -> "Advice":
        """The advice for the keys that stand beside this table, in the one above it."""
        opening = self.opening.removesuffix(f"{self.key[-1]}.") if self.key else self.opening
        return replace(self, opening=opening, key=self.key[:-1])

    def proposed_in(self, text: str) -> list[Setting]:
        """The settings that a message proposes, in its order."""
        # The first letter may have become a capital, and one proposal may begin as another does.
        found = {text.find(w[1:]): self.offered[w] for w in sorted(self.offered, key=len)}
        return [found[position] for position in sorted(found) if position >= 0]


def dotted(parts: Iterable[object], *, positions: bool = False) -> str:
    """A key as TOML writes it. With `positions`, a number is a place in a list, shown from 1."""
    text = ""
    for part in parts:
        if positions and isinstance(part, int):
            text += f"[{part + 1}]"
        else:
            is_bare = str(part) and _BARE.issuperset(str(part))
            text += "." + (str(part) if is_bare else json.dumps(str(part), ensure_ascii=False))
    return text.removeprefix(".")


@contextmanager
def located(*key: str | int, where: str = "") -> Iterator[None]:
    """Put a key, and the file that holds it, in front of any `InputError` raised inside."""
    try:
        yield
    except InputError as error:
        raise error.at(*key, where=where) from None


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
    return InputError(f"{where + ': ' if where else ''}unknown {kind} {name!r}.", remedy=remedy)
