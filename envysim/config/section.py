"""What the sections of a scenario share."""

from collections.abc import Iterator
from contextlib import contextmanager

from envysim.errors import InputError, dotted
from envysim.schema import Section, declared, plain

__all__ = ["Section", "declared", "dotted", "naming", "plain"]


@contextmanager
def naming(place: str) -> Iterator[None]:
    """Put a place in front of any `InputError` raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}{error}", options=error.options) from None
