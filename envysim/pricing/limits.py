"""Which limits a plan runs into."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from envysim.market.money import Ints, from_ticks
from envysim.market.plan import LimitUse, Plan
from envysim.oracles.program import Floats

__all__ = ["limit_uses"]

_NEARLY_FULL = 0.98
_Wanted = NDArray[np.bool_]


def limit_uses(
    plan: Plan, shadow_prices: Mapping[tuple[str, str], float] | None = None
) -> tuple[LimitUse, ...]:
    """The use of each linear constraint and machine, and each cap that is reached.

    A limit binds if it has no room for one more copy of some item that more people want.
    With `shadow_prices`, by kind and name, it also binds if it is nearly full and more would pay.
    Under a forecast, it also binds if it is nearly full, or full in some rounds or on
    one of the days that differ.
    """
    supply = plan.market.supply
    if not supply.allows(plan.copies):
        return ()
    wanted = supply.demand > plan.copies
    uses = (*_rows(plan, wanted), *_others(plan, wanted), *_caps_reached(plan, wanted))
    if plan.forecast and plan.forecast.days:
        full = {name for day in plan.forecast.days.values() for name in day.binding}
        uses = tuple(replace(use, binding=use.binding or use.name in full) for use in uses)
    if not shadow_prices:
        return uses
    return tuple(_with_worth(use, shadow_prices.get((use.kind, use.name))) for use in uses)


def _with_worth(use: LimitUse, worth: float | None) -> LimitUse:
    if worth is None:
        return use if use.binding else replace(use, worth=0.0)
    binding = use.binding or (worth > 0 and use.used >= _NEARLY_FULL * use.limit)
    return replace(use, binding=binding, worth=worth if binding else 0.0)


def _rows(plan: Plan, wanted: _Wanted) -> Iterator[LimitUse]:
    supply = plan.market.supply
    used = supply.used(plan.copies)
    next_copy = (supply.use + supply.setup.multiply(plan.copies == 0)).tocoo()
    blocked = wanted[next_copy.col] & (next_copy.data > (supply.limit - used)[next_copy.row])
    binding = np.bincount(next_copy.row[blocked], minlength=len(used)) > 0
    if plan.forecast:
        use = supply.use.astype(float)
        is_tight = _is_tight(used, supply.limit, use.multiply(use) @ _variance(plan))
        binding |= is_tight & (use @ plan.copies > 0)
    for rule, use, limit, binds in zip(supply.linear, used, supply.limit, binding, strict=True):
        yield LimitUse(rule.kind, rule.name, from_ticks(use), from_ticks(limit), bool(binds))


def _others(plan: Plan, wanted: _Wanted) -> Iterator[LimitUse]:
    for rule in plan.market.supply.others:
        names = set(compress(plan.market.items, wanted))
        yield from (LimitUse(*use) for use in rule.uses(plan.production, names))


def _caps_reached(plan: Plan, wanted: _Wanted) -> Iterator[LimitUse]:
    copies, caps = plan.copies, plan.market.cap_counts
    is_reached = copies == caps
    if plan.forecast:
        is_reached |= _is_tight(copies, caps, _variance(plan)) & (caps < plan.market.population)
    for item in np.flatnonzero(wanted & is_reached).tolist():
        yield LimitUse("cap", plan.market.items[item], float(copies[item]), float(caps[item]), True)


def _is_tight(used: Ints, limit: Ints, variance: Floats) -> NDArray[np.bool_]:
    """Prices for uncertain demand stop short of a limit that holds them up."""
    return (used >= _NEARLY_FULL * limit) | (used + 2 * np.sqrt(variance) >= limit)


def _variance(plan: Plan) -> Floats:
    """Roughly that of each item's production, which varies only if it is made to order."""
    market, found = plan.market, plan.forecast
    if not (found and market.made_to_order and found.envy_violations):
        return np.zeros(len(plan.copies))
    unknown = market.population / found.respondents if found.respondents else 0
    return np.array([found.sales.get(item, 0) for item in market.items]) * (1.0 + unknown)
