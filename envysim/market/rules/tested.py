"""The range of prices that the data cover. It stands in for a min and a max that are not given."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from envysim.errors import InputError
from envysim.market.money import NOT_OFFERED, format_price
from envysim.market.rules import kinds
from envysim.market.rules.kinds import PriceRule
from envysim.market.rules.space import NO_CEILING, PriceSpace
from envysim.wording import listed

__all__ = ["edge_notes", "range_rules"]

Ranges = Mapping[str, tuple[int, int]]
_NEAR = 200  # a price within one part in so many of the range from its end is at that end


@dataclass(frozen=True)
class RangeMin(kinds.Min):
    @property
    def label(self) -> str:
        return "tested"

    def describe(self) -> str:
        return f"{super().describe()}, the lowest price that the study supports"


@dataclass(frozen=True)
class RangeMax(kinds.Max):
    @property
    def label(self) -> str:
        return "tested"

    def describe(self) -> str:
        return f"{super().describe()}, the highest price that the study supports"


def range_rules(tested: Ranges, stated: Iterable[PriceRule]) -> Iterator[PriceRule]:
    """A `min` or `max` takes the place of that end; `fixed` and `allowed`, of both."""
    own = {(rule.key, rule.item): rule for rule in stated if isinstance(rule, kinds.ItemRule)}
    for item, (low, high) in tested.items():
        if ("fixed", item) in own or ("allowed", item) in own:
            continue
        least, most = own.get(("min", item)), own.get(("max", item))
        if isinstance(least, kinds.Min) and most is None and least.price > high:
            raise InputError(
                f"prices.min of {item!r} is above {format_price(high)}, the highest price that "
                "the study supports. Lower it; or, to go beyond the study, set prices.max too."
            )
        if low and least is None and not (isinstance(most, kinds.Max) and most.price < low):
            yield RangeMin(item, low)
        if most is None:
            yield RangeMax(item, high)


def edge_notes(tested: Ranges, space: PriceSpace, prices: Sequence[int]) -> Iterator[str]:
    """What to say of a list whose prices sit at an end of the range, or lie beyond it."""
    found: dict[str, list[str]] = {"top": [], "bottom": [], "beyond": []}
    for item, (low, high) in tested.items():
        number = space.index[item]
        if (price := prices[number]) == NOT_OFFERED:
            continue
        near = (high - low) // _NEAR
        if not low <= price <= high:
            found["beyond"].append(item)
        elif space.high[number] == high and price + near >= space.round_down(number, NO_CEILING):
            found["top"].append(item)
        elif space.low[number] == low > 0 and price - near <= space.round_up(number, 0):
            found["bottom"].append(item)
    for end, way, key in (("top", "higher", "highest"), ("bottom", "lower", "lowest")):
        if items := found[end]:
            yield (
                f"{_subject(items, 'sits', 'sit')} at the {end} edge of the tested "
                f"range, {_spans(tested, items)}. A {way} one might earn more, but the data cannot "
                f"tell: test it, or set a {key} price beyond it."
            )
    if items := found["beyond"]:
        yield (
            f"{_subject(items, 'is', 'are')} outside the tested range, "
            f"{_spans(tested, items)}, so demand there is extrapolated, and may be further off "
            "than the forecast says."
        )


def _subject(items: Sequence[str], one: str, several: str) -> str:
    names = listed(map(repr, items))
    return f"The price of {names} {one}" if len(items) == 1 else f"The prices of {names} {several}"


def _spans(tested: Ranges, items: Sequence[str]) -> str:
    """The range that the items share, or else each one's own."""
    spans = {item: " to ".join(map(format_price, tested[item])) for item in items}
    if len(set(spans.values())) == 1:
        return spans[items[0]]
    return listed(f"{span} for {item!r}" for item, span in spans.items())
