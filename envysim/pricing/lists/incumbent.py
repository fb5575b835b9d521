"""The best plan so far under price rules, where making nothing may not be a plan."""

import math
from collections.abc import Mapping
from types import TracebackType
from typing import Self

import numpy as np

from envysim.market.market import Market
from envysim.market.money import TICKS
from envysim.market.plan import Plan
from envysim.pricing.arrivals import expected_revenue
from envysim.pricing.interruption import Interrupted
from envysim.pricing.limits import limit_uses
from envysim.pricing.lists.polishing import tidied
from envysim.pricing.lists.production import after_tax
from envysim.pricing.lists.ranges import price_unit

__all__ = ["ListIncumbent"]


class ListIncumbent:
    """As a context manager, it turns Ctrl-C into `Interrupted` once it has a plan.

    Attributes:
        envy_penalty: In ticks for each envious person; infinite if there may be none.
        value: The plan's profit less those penalties.
        bound: No envy-free plan earns more.
        unit: The best profit is a multiple of this.
    """

    def __init__(self, market: Market, envy_penalty: float | None = None) -> None:
        self.market = market
        self.envy_penalty = math.inf if envy_penalty is None else envy_penalty * TICKS
        self.plan: Plan | None = None
        self.value = -math.inf
        costs = np.append(market.cost_ticks, market.fixed_cost_ticks).tolist()
        self.unit = 1 if market.rules.tax else math.gcd(price_unit(market), *costs)
        self.bound = _first_bound(market)
        self.bound -= self.bound % self.unit
        self.shadow_prices: Mapping[tuple[str, str], float] = {}
        self.notes: list[str] = []

    @property
    def allows_envy(self) -> bool:
        """Whether people may be turned away."""
        return math.isfinite(self.envy_penalty)

    @property
    def is_optimal(self) -> bool:
        """Whether nothing is left to gain."""
        return not self.allows_envy and self.value >= self.bound

    @property
    def result(self) -> Plan:
        """The best plan, with its bound if it is envy-free, and its use of the limits."""
        assert self.plan is not None
        best, notes = self.plan, tuple(dict.fromkeys(self.notes))
        plan = tidied(Plan(self.market, best.price_ticks, best.copies, best.sales, notes=notes))
        if self.allows_envy and plan.envy_violations:
            return plan.replace(expected_revenue=expected_revenue(plan))
        return plan.replace(bound_ticks=self.bound, limits=limit_uses(plan, self.shadow_prices))

    def worth_of(self, plan: Plan) -> float:
        """A plan's profit, less any penalty for envy."""
        if self.allows_envy:
            return plan.profit_ticks - self.envy_penalty * plan.envy_violations
        return plan.profit_ticks

    def offer(self, plan: Plan | None) -> None:
        """Keep a valid plan if it is better."""
        if plan is not None and (value := self.worth_of(plan)) > self.value:
            self.plan, self.value = plan, value

    def prove(self, bound: float) -> None:
        """Record an upper bound on the best envy-free profit."""
        if bound < self.bound:
            self.bound = math.floor(bound) // self.unit * self.unit

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: object, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        if isinstance(error, KeyboardInterrupt) and self.plan is not None:
            raise Interrupted(self.result) from None


def _first_bound(market: Market) -> int:
    """Everybody pays the most that they would and may, for what then earns most."""
    table = market.net_valuations
    paid = np.minimum(table.value, market.price_space.high[table.item])
    if market.rules.tax:
        paid = np.ceil(paid * after_tax(market)[table.item] * (1 + 1e-15)).astype(np.int64)
    return table.with_values(paid - market.cost_ticks[table.item]).total_best_value
