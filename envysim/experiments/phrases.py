"""The words for names, amounts and differences in findings. A ± is half of a 95% interval."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

from envysim.experiments.statistics import Contrast

__all__ = [
    "amount",
    "estimate",
    "is_in_percent",
    "listed",
    "named",
    "percent",
    "setting",
    "size_of",
    "span",
]

_MOST_LISTED = 12


def named(name: object) -> str:
    """A user's name, set apart: a policy may be called "best" or "today"."""
    return f"“{name}”"


def setting(value: object) -> str:
    """A value of a swept key."""
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.12g}" if isinstance(value, int | float) else named(value)


def listed(parts: Iterable[str], link: str = "and") -> str:
    """Parts as a sentence lists them."""
    *most, last = parts
    if len(most) > _MOST_LISTED:
        most, last = most[:_MOST_LISTED], f"{len(most) + 1 - _MOST_LISTED} more"
    return f"{', '.join(most)} {link} {last}" if most else last


def is_in_percent(change: Contrast) -> bool:
    """Whether a percentage serves: its base must be above 0, and known well enough."""
    widest = abs(change.ratio) if change.is_clear else 1
    return not (math.isnan(change.ratio) or change.ratio_half >= widest)


def size_of(change: Contrast) -> str:
    """The size of a difference, in percent where that serves."""
    if not is_in_percent(change):
        return amount(abs(change.difference), change.half)
    half = 100 * change.ratio_half
    return f"{percent(100 * abs(change.ratio))}%" + (f" ± {percent(half)}" if half >= 0.005 else "")


def span(percents: list[float]) -> str:
    """From the least to the most."""
    return " to ".join(dict.fromkeys(f"{percent(end(percents))}%" for end in (min, max)))


def percent(value: float) -> str:
    """A percentage without its sign, which does not round a little to nothing."""
    return f"{value:.2f}" if 0 < value < 0.095 else f"{value:,.1f}"


def estimate(row: Mapping[str, Any], measure: str) -> str:
    """A mean from a summary's row."""
    return amount(row[measure], row[f"{measure}_high"] - row[measure])


def amount(mean: float, half: float = 0) -> str:
    """A mean to about four digits, with its interval if that shows."""
    size = abs(round(mean, 6)) or 1
    decimals = 0 if size >= 1000 else 1 if size >= 100 else max(2, 1 - math.floor(math.log10(size)))
    spread = f" ± {half:,.{decimals}f}" if round(half, decimals) > 0 else ""
    return f"{mean:z,.{decimals}f}{spread}"
