"""The best plan so far, which Ctrl-C does not lose."""

from collections.abc import Mapping
from contextlib import ExitStack
from types import TracebackType
from typing import Any, Self

from envysim import clock
from envysim.equilibrium.walrasian import equilibrium, to_plan
from envysim.market.market import Market
from envysim.market.money import Ints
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
    """The best plan that an algorithm has found, and all that it has proved.

    As a context manager, it turns Ctrl-C into `Interrupted` with that plan, and keeps back
    some of any time limit for the audit.

    Attributes:
        declared_bound: A bound that rests on a user's word that a rule is a matroid. It ends no
            search, and reaches the result only if the best plan does not refute it.
    """

    def __init__(self, market: Market) -> None:
        self.market = market
        self.plan = Plan.empty(market).replace(bound_ticks=market.margins.total_best_value)
        self.declared_bound: int | None = None
        self.shadow_prices: Mapping[tuple[str, str], float] = {}
        self._limit = ExitStack()

    @property
    def result(self) -> Plan:
        """The best plan, with its use of the limits."""
        plan = self.plan
        if self.declared_bound is None or plan.profit_ticks <= self.declared_bound:
            plan = self._bounded(self.declared_bound)
        else:
            plan = plan.replace(guarantee=None, alpha=None, notes=(*plan.notes, _NOT_A_MATROID))
        return plan.replace(limits=limit_uses(plan, self.shadow_prices))

    @property
    def copies(self) -> Ints:
        """The best plan's production."""
        return self.plan.copies

    @property
    def is_optimal(self) -> bool:
        """Whether the best plan has reached the bound."""
        return self.plan.profit_ticks == self.plan.bound_ticks

    def offer(self, copies: Ints) -> None:
        """Price a feasible production, and keep it if it earns more."""
        if (copies != self.copies).any():
            self.adopt(to_plan(self.market, equilibrium(self.market.margins, copies)))

    def adopt(self, other: Plan) -> None:
        """Keep an envy-free plan if it earns more, and in any case its bound and guarantee."""
        changes: dict[str, Any] = {}
        if other.profit_ticks > self.plan.profit_ticks:
            changes |= {name: getattr(other, name) for name in ("price_ticks", "copies", "sales")}
        known = self.plan.guarantee
        if known is None or (other.guarantee is not None and other.guarantee < known):
            claims = ("guarantee", "oracle", "alpha") if other.oracle else ()
            changes |= {name: getattr(other, name) for name in claims}
        self.plan = self.plan.replace(**changes)
        self.prove(other.bound_ticks)

    def prove(self, bound: int | None) -> None:
        """Record an upper bound on the best profit, rounded down to a profit that can occur."""
        self.plan = self._bounded(bound)

    def note(self, sentence: str) -> None:
        """Tell the user something about the plan, once."""
        if sentence not in self.plan.notes:
            self.plan = self.plan.replace(notes=(*self.plan.notes, sentence))

    def _bounded(self, bound: int | None) -> Plan:
        if bound is None or self.plan.bound_ticks is None:
            return self.plan
        lowest = min(bound - bound % self.market.margins.unit, self.plan.bound_ticks)
        return self.plan.replace(bound_ticks=lowest)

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
        if isinstance(error, KeyboardInterrupt):
            raise Interrupted(self.result) from None
