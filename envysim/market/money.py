"""Exact amounts. Money and resource use are whole numbers of ticks, each a millionth of a unit."""

from decimal import ROUND_HALF_EVEN, Decimal
from numbers import Integral, Real

import numpy as np
from numpy.typing import ArrayLike, NDArray

from envysim import size_limits
from envysim.errors import InputError

__all__ = [
    "NOT_OFFERED",
    "TICKS",
    "Ints",
    "array_to_ticks",
    "format_price",
    "format_ticks",
    "from_ticks",
    "is_rounded",
    "to_count",
    "to_ticks",
]

Ints = NDArray[np.int64]

TICKS = 10**6
NOT_OFFERED = -1  # in place of a price
_EXACT_PRODUCT_BELOW = 1e9  # above this, multiplying a float by TICKS can miss by a tick
_LARGEST_COUNT = 10**15


def to_ticks(amount: object, where: str) -> int:
    """A finite amount of 0 or more in ticks. `where` names it in the error."""
    exact = _to_decimal(amount, where)
    if exact > size_limits.AMOUNT:
        raise InputError(
            f"{where}: {amount} is more than the {size_limits.AMOUNT:,} that envysim accepts. "
            "State amounts in a larger unit, such as thousands."
        )
    return int((exact * TICKS).to_integral_value(ROUND_HALF_EVEN))


def is_rounded(amount: object) -> bool:
    """Whether a valid amount has more than six decimals, float dust such as 0.1 + 0.2 aside."""
    exact = _to_decimal(amount, "amount") * TICKS
    return abs(exact - exact.to_integral_value()) > exact * Decimal("1e-15")


def to_count(amount: object, where: str) -> int:
    """A whole number of 0 or more. `where` names it in the error."""
    exact = _to_decimal(amount, where)
    if exact != exact.to_integral_value():
        raise InputError(f"{where}: {amount} is not a whole number.")
    size_limits.refuse_above(float(exact), _LARGEST_COUNT, "copies", "Leave the limit out.", where)
    return int(exact)


def array_to_ticks(amounts: ArrayLike) -> tuple[Ints, int]:
    """Amounts already known to be in range, in ticks, and how many of them were rounded."""
    floats = np.asarray(amounts, dtype=np.float64)
    scaled = floats * TICKS
    nearest = np.rint(scaled)
    ticks = nearest.astype(np.int64)
    for index in np.flatnonzero(floats >= _EXACT_PRODUCT_BELOW):
        ticks.flat[index] = to_ticks(float(floats.flat[index]), "amount")
    return ticks, int(np.count_nonzero(np.abs(scaled - nearest) > scaled * 1e-15))


def from_ticks(ticks: int | np.integer) -> float:
    """The float nearest to an amount. Up to 15 digits, it prints as the exact decimal."""
    return int(ticks) / TICKS


def format_ticks(ticks: int | np.integer) -> str:
    """An amount as exact decimal text, without trailing zeros."""
    whole, part = divmod(abs(int(ticks)), TICKS)
    return f"{'-' if ticks < 0 else ''}{whole}.{part:06d}".rstrip("0").rstrip(".")


def format_price(ticks: int | np.integer, least_decimals: int = 0) -> str:
    """A price as a menu shows it: 3, 2.50 or 0.125."""
    whole, _, part = format_ticks(ticks).partition(".")
    return f"{whole}.{part:0<2}" if part or least_decimals else whole


def _to_decimal(amount: object, where: str) -> Decimal:
    if isinstance(amount, bool | np.bool_) or not isinstance(amount, Real | Decimal):
        raise InputError(f"{where}: {amount!r} is not a number.")
    if isinstance(amount, Decimal):
        exact = amount
    elif isinstance(amount, Integral):
        exact = Decimal(int(amount))
    else:
        exact = Decimal(str(amount) if isinstance(amount, np.floating) else repr(float(amount)))
    if not exact.is_finite():
        raise InputError(f"{where}: {amount} is not a finite number.")
    if exact < 0:
        raise InputError(f"{where}: {amount} is negative. Give 0 or more.")
    return exact
