"""Which limits a plan runs into."""

from collections.abc import Iterator

import numpy as np

from envysim.market.money import from_ticks
from envysim.market.plan import LimitUse, Plan

__all__ = ["limit_uses"]


def limit_uses(plan: Plan) -> tuple[LimitUse, ...]:
    """The use of each linear constraint, and each cap that is reached.

    A limit binds if it has no room for one more copy of some item that more people want.
    """
    market, supply = plan.market, plan.market.supply
    if not supply.allows(plan.copies):
        return ()
    wanted = supply.demand > plan.copies
    used = supply.used(plan.copies)
    next_copy = (supply.use + supply.setup.multiply(plan.copies == 0)).tocoo()
    blocked = wanted[next_copy.col] & (next_copy.data > (supply.limit - used)[next_copy.row])
    binding = np.bincount(next_copy.row[blocked], minlength=len(used)) > 0
    rows = (
        LimitUse(rule.kind, rule.name, from_ticks(use), from_ticks(limit), bool(binds))
        for rule, use, limit, binds in zip(supply.linear, used, supply.limit, binding, strict=True)
    )
    return (*rows, *_caps_reached(plan, wanted))


def _caps_reached(plan: Plan, wanted: np.ndarray) -> Iterator[LimitUse]:
    for item in np.flatnonzero(wanted & (plan.copies == plan.market.cap_counts)).tolist():
        copies = float(plan.copies[item])
        yield LimitUse("cap", plan.market.items[item], copies, copies, True)
