"""The best plan so far, which Ctrl-C does not lose."""

import math
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from types import TracebackType
from typing import Any, Self

from envysim import clock
from envysim.equilibrium.walrasian import equilibrium, to_plan
from envysim.market.market import Market
from envysim.market.money import TICKS, Ints
from envysim.market.plan import Plan
from envysim.pricing.limits import limit_uses

__all__ = ["Incumbent", "Interrupted"]

_FINISHING_TIME = 1e-7  # roughly the seconds for each pair that the last plan and its audit take
_NOT_A_MATROID = (
    "A rule that is declared a matroid is not one: this plan earns more than a matroid would "
    "allow. So there is no guarantee. Remove the declaration."
)


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during `auto`, `search` or `exact`. `plan` is the best plan found until then."""

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        self.plan = plan


class Incumbent:
    """The best plan that a search has found, and all that it has proved.

    As a context manager, it turns Ctrl-C into `Interrupted` once it has a plan, and keeps back
    some of any time limit for the audit.

    Args:
        bound: No envy-free plan earns more than this, in ticks.
        unit: The best profit is a multiple of this.
        envy_penalty: For each envious person; None if there may be none.
        finish: The last touch to the best plan.

    Attributes:
        value: The best plan's profit less the penalties, in ticks; −inf while there is none.
        envy_penalty: In ticks; infinite if there may be no envy.
        claims: The best guarantee so far, with its oracle and that oracle's α.
        declared_bound: A bound that rests on a user's word that a rule is a matroid. It ends no
            search, and reaches the result only if the best plan does not refute it.
    """

    def __init__(
        self,
        market: Market,
        bound: int,
        unit: int,
        envy_penalty: float | None = None,
        finish: Callable[[Plan], Plan] = lambda plan: plan,
    ) -> None:
        self.market, self.bound, self.unit = market, bound - bound % unit, unit
        self.envy_penalty = math.inf if envy_penalty is None else envy_penalty * TICKS
        self.value = -math.inf
        self.claims: dict[str, Any] = {}
        self.declared_bound: int | None = None
        self.shadow_prices: Mapping[tuple[str, str], float] = {}
        self.notes: list[str] = []
        self._best, self._finish, self._limit = Plan.empty(market), finish, ExitStack()

    @classmethod
    def without_rules(cls, market: Market) -> Self:
        """For the paper's problem, where making nothing is a plan."""
        incumbent = cls(market, market.margins.total_best_value, market.margins.unit)
        incumbent.offer(Plan.empty(market))
        return incumbent

    @property
    def has_plan(self) -> bool:
        """Whether any plan has been offered."""
        return self.value > -math.inf

    @property
    def plan(self) -> Plan:
        """The best plan, as it was offered."""
        assert self.has_plan
        return self._best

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
        """The best plan. If it is envy-free, it has its bound, guarantee and use of the limits."""
        best, bound, claims, notes = self.plan, self.bound, self.claims, self.notes
        if self.declared_bound is not None and self.value > self.declared_bound:
            claims, notes = {"oracle": claims.get("oracle")}, [*notes, _NOT_A_MATROID]
        elif self.declared_bound is not None:
            bound = min(bound, self.declared_bound - self.declared_bound % self.unit)
        plan = Plan(self.market, best.price_ticks, best.copies, best.sales)
        plan = self._finish(plan.replace(notes=tuple(dict.fromkeys(notes))))
        if self.allows_envy and plan.envy_violations:
            return plan
        return plan.replace(
            bound_ticks=bound, limits=limit_uses(plan, self.shadow_prices), **claims
        )

    def worth_of(self, plan: Plan) -> float:
        """A plan's profit, less any penalty for envy."""
        if self.allows_envy:
            return plan.profit_ticks - self.envy_penalty * plan.envy_violations
        return plan.profit_ticks

    def offer(self, plan: Plan | None) -> None:
        """Keep a valid plan if it is better."""
        if plan is not None and (value := self.worth_of(plan)) > self.value:
            self._best, self.value = plan, value

    def offer_production(self, copies: Ints) -> None:
        """Price a feasible production by MaxWEQ, and offer that plan."""
        if (copies != self.plan.copies).any():
            self.offer(to_plan(self.market, equilibrium(self.market.margins, copies)))

    def adopt(self, plan: Plan) -> None:
        """Offer the plan of a guaranteed algorithm, and in any case keep what it proves."""
        self.offer(plan)
        self.prove(plan.bound_ticks)
        known = self.claims.get("guarantee")
        if plan.oracle and (known is None or (plan.guarantee or math.inf) < known):
            self.claims = {name: getattr(plan, name) for name in ("guarantee", "oracle", "alpha")}

    def prove(self, bound: float | None) -> None:
        """Record an upper bound on the best profit, rounded down to a profit that can occur."""
        if bound is not None and bound < self.bound:
            self.bound = math.floor(bound) // self.unit * self.unit

    def __enter__(self) -> Self:
        if clock.is_limited():
            left = clock.seconds_left()
            reserve = min(_FINISHING_TIME * self.market.all_valuations.n_pairs, left / 2)
            self._limit.enter_context(clock.within(left - reserve))
        return self

    def __exit__(
        self, kind: object, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        self._limit.close()
        if isinstance(error, KeyboardInterrupt) and self.has_plan:
            raise Interrupted(self.result) from None
