"""The maximum production vector and Corollary 1 (Im, Lu and Wang, section 4)."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from envysim import size_limits
from envysim.errors import InputError, unknown
from envysim.market.market import Market
from envysim.market.money import TICKS, Ints, from_ticks, to_ticks
from envysim.market.plan import Plan
from envysim.oracles import Answer, oracle_for
from envysim.oracles.problem import Runs
from envysim.pricing.guarantees import best_of, nothing_to_sell

__all__ = [
    "ProductionVector",
    "best_counts",
    "max_production_vector",
    "sell_separately",
    "single_interest",
]


@dataclass(frozen=True)
class ProductionVector:
    """A feasible production x.

    Attributes:
        value: Σ f_j(x_j).
        guarantee: g with value ≥ optimum / g, which is 2α; None if no factor is proved.
        oracle: The oracle that was asked, by name.
        alpha: Its certified factor.
    """

    production: dict[str, int]
    value: float
    guarantee: float | None
    oracle: str
    alpha: float | None


def max_production_vector(
    market: Market, revenues: Mapping[str, Sequence[float]] | Sequence[Sequence[float]]
) -> ProductionVector:
    """A feasible production x whose Σ f_j(x_j) is within 2α of the highest (Theorem 5).

    Only the market's items and limits count, not its consumers or costs.

    Args:
        market: The items and their limits.
        revenues: f_j(1), f_j(2), … for each item, as a dict by name or a list in item order.
            The revenue per copy, f_j(x) / x, must not rise with x.

    Returns:
        The production, its value and its guarantee.

    >>> market = Market.from_array([[1, 1]], items=["loaf", "tart"], caps=2)
    >>> best = max_production_vector(market, {"loaf": [5, 8, 9], "tart": [4, 3]})
    >>> best.production, best.value, best.guarantee
    ({'loaf': 2, 'tart': 1}, 12.0, 2.0)
    """
    answer = best_counts(market, _curves(market, revenues))
    production = dict(zip(market.items, answer.copies.tolist(), strict=True))
    guarantee = answer.alpha and 2 * answer.alpha
    return ProductionVector(
        production, from_ticks(answer.weight), guarantee, answer.name, answer.alpha
    )


def single_interest(market: Market, rng: np.random.Generator | None = None) -> Plan:
    """Price a market in which each consumer wants one item at most, within 2α (Corollary 1).

    Nobody can envy another item, so x copies of j earn x times the x-th highest value for j.

    Args:
        market: The market to price.
        rng: Not used; every algorithm takes one.

    Returns:
        An envy-free plan, with its guarantee.

    >>> single_interest(Market.from_array([[6, 0], [4, 0], [1, 0], [0, 2]])).prices
    {'1': 4.0, '2': 2.0}
    """
    values = market.margins
    if values.set_size > 1:
        name = market.consumers[int(np.diff(values.row_start).argmax())]
        raise InputError(
            f"single_interest: consumer {name!r} wants {values.set_size} items, and Corollary 1 "
            "allows one. Use ud_bss or ud_bss_det."
        )
    if not values.n_pairs:
        return nothing_to_sell(market)
    return best_of(market, [sell_separately(market, values.by_item)], 2)


def sell_separately(market: Market, pairs: Ints) -> Answer:
    """The best production if each person of these pairs were a consumer of its own.

    This is `best_counts` for f_j(x) = x × the x-th highest value, with a row's copies as one run.
    `pairs` are those of `market.margins`, by item and then by falling value.
    """
    table = market.margins
    item, value, people = table.item[pairs], table.value[pairs], table.counts[table.row[pairs]]
    before = np.cumsum(people) - people
    before -= before[np.searchsorted(item, item)]
    kept = before < market.supply.most[item]
    item, value, before = item[kept], value[kept], before[kept]
    after = np.minimum(before + people[kept], market.supply.most[item])
    start = np.searchsorted(item, np.arange(table.n_items + 1))
    record = np.zeros_like(value)  # f's running maximum before each row
    for one in np.flatnonzero(np.diff(start) > 1).tolist():
        rows = slice(start[one], start[one + 1])
        record[rows][1:] = np.maximum.accumulate(after[rows] * value[rows])[:-1]
    # In a row, some copies weigh 0, one passes the record, and the rest weigh the value.
    idle = np.minimum(record // value, after) - before
    passes = (before + idle < after).astype(np.int64)
    weight = np.column_stack((0 * value, (before + idle + passes) * value - record, value))
    length = np.column_stack((idle, passes, after - before - idle - passes))
    runs = Runs(np.repeat(item, 3), weight.ravel(), length.ravel())
    answer = oracle_for(market).max_weight_of_runs(market, runs)
    copies, total = np.zeros_like(answer.copies), 0
    for one in np.flatnonzero(answer.copies).tolist():
        rows = slice(start[one], start[one + 1])
        counts = np.minimum(after[rows], answer.copies[one])
        revenue = counts * value[rows] * (before[rows] < counts)
        copies[one], total = counts[revenue.argmax()], total + int(revenue.max())
    return replace(answer, copies=copies, weight=total)


def best_counts(market: Market, curves: Sequence[Ints]) -> Answer:
    """The proof of Theorem 5, where `curves[j][x - 1]` is f_j(x). The weight is Σ f_j(x_j)."""
    answer = oracle_for(market).max_weight(market, [_copy_weights(curve) for curve in curves])
    copies, total = np.zeros_like(answer.copies), 0
    for item in np.flatnonzero(answer.copies).tolist():
        copies[item] = _step_back(curves[item], answer.copies[item])
        total += int(curves[item][copies[item] - 1])
    return replace(answer, copies=copies, weight=total)


def _copy_weights(curve: Ints) -> Ints:
    """The steps of f's running maximum. They need not decrease, and a 0 does not end them."""
    if len(curve) <= 1:
        return curve
    return np.diff(np.maximum.accumulate(curve), prepend=0)


def _step_back(curve: Ints, copies: int) -> int:
    """The best count at or below the chosen one."""
    return int(curve[:copies].argmax()) + 1


def _curves(market: Market, revenues: object) -> list[Ints]:
    if isinstance(revenues, Mapping):
        given = {str(item): amounts for item, amounts in revenues.items()}
        for item in sorted(given.keys() - set(market.items)):
            raise unknown("item", item, market.items, "revenues")
    elif isinstance(revenues, Sequence | np.ndarray) and len(revenues) == len(market.items):
        given = dict(zip(market.items, revenues, strict=True))
    else:
        raise InputError("revenues: give a list for each item, in a dict by name or in item order.")
    curves = [_curve(given.get(item, ()), f"revenues of {item!r}") for item in market.items]
    total = sum(int(curve.max(initial=0)) for curve in curves) / TICKS
    size_limits.refuse_above(
        total, size_limits.TOTAL_VALUE, "as revenue in sum", "Use a larger unit."
    )
    return curves


def _curve(amounts: object, where: str) -> Ints:
    if not isinstance(amounts, Iterable) or isinstance(amounts, str | Mapping):
        raise InputError(f"{where}: give a list of what 1, 2, … copies earn, not {amounts!r}.")
    curve = np.array([to_ticks(amount, where) for amount in amounts], dtype=np.int64)
    per_copy = curve / np.arange(1, len(curve) + 1)
    # Rounding to ticks may lift an even revenue per copy by less than one tick.
    for copies in np.flatnonzero(per_copy[1:] >= per_copy[:-1] * (1 + 1e-15) + 1) + 1:
        raise InputError(
            f"{where}: {copies + 1} copies earn more per copy than {copies}. "
            "Theorem 5 needs a revenue per copy that never rises."
        )
    return curve
