"""From a believed market to a plan, as a policy says, without doing the same work twice."""

from collections.abc import Callable, Hashable, Mapping
from copy import deepcopy
from dataclasses import replace
from math import hypot
from numbers import Number
from typing import Any

import numpy as np

from envysim import clock
from envysim.demand.hedge import Uncertainty
from envysim.errors import NoPlanError, SolverError
from envysim.market.market import Market
from envysim.market.plan import NOT_OFFERED, Plan
from envysim.pricing.context import Context, Seed
from envysim.pricing.hedge import LEAST_SIGMA, tune
from envysim.pricing.pipeline import price
from envysim.pricing.registry import ALGORITHMS, check_algorithm
from envysim.pricing.rivals.replies import check_follow
from envysim.simulation.beliefs import Belief
from envysim.simulation.dynamics import Dynamics
from envysim.simulation.lists import listed_plan, read_list
from envysim.simulation.memo import Memo
from envysim.simulation.policy import Policy
from envysim.simulation.streams import Streams

__all__ = ["Planner", "check_policy", "uncertainty_for"]

# A key here holds all that its plan depends on, so no result depends on what was run before.
_PLANS_OF_ALL_RUNS = Memo(256)
_RECURRING_MARKETS = 64
_NO_KEY = object()
_RETUNING_EFFORT = 0.1  # of the first tuning's; an earlier plan is a good start
_LEARNING_EFFORT = 0.04  # a learner's plan changes a little in every round


def check_policy(policy: Policy, market: Market) -> None:
    """Raise an `InputError` if a policy's algorithm or items do not fit the market."""
    if policy.follow is not None:
        check_follow(policy.follow, market)
    elif policy.prices is None:
        check_algorithm(policy.algorithm or "auto", policy.options)
    else:
        read_list(market, policy.prices, policy.quantities)


def uncertainty_for(
    policy: Policy, belief: Belief, dynamics: Dynamics, ties: str
) -> Uncertainty | None:
    """The belief's errors and how far the world moves meanwhile; None if the policy won't hedge."""
    asked = policy.hedge is not None or policy.envy_penalty or belief.hedges
    if not asked or policy.hedge is False or policy.prices is not None:
        return None
    dynamics, known = Dynamics() if belief.blind else dynamics, belief._uncertainty()
    age = belief.age + (policy.replan_every - 1) / 2
    sigma = hypot(known.sigma, dynamics.spread(dynamics.drift, age))
    if isinstance(policy.hedge, Mapping):
        sigma = policy.hedge.get("sigma", sigma)
    still_there = dynamics.attendance * (1 - dynamics.departures) ** age if age else 1.0
    return replace(
        known,
        measured=min(known.measured, sigma),
        sigma=max(sigma, LEAST_SIGMA * (ties == "random")),
        item_sigma=dynamics.spread(dynamics.item_drift, age),
        turnover=1 - still_there,
    )


class Planner:
    """Plans for one policy in one replication. A user's own algorithm is called every time."""

    def __init__(self, policy: Policy, dynamics: Dynamics, streams: Streams) -> None:
        self._policy = replace(policy, options=deepcopy(policy.options))  # each run's own state
        self._streams = streams
        self._algorithm = policy.algorithm or "auto"
        self._entry = ALGORITHMS[self._algorithm] if isinstance(self._algorithm, str) else None
        self.is_users_own = self._entry is None or _as_key(self._policy.options) is _NO_KEY
        recurs = not (dynamics.moves_people or dynamics.item_drift)
        self._own_plans = Memo(_RECURRING_MARKETS if recurs else 1)
        self._last: tuple[Hashable, Plan] | None = None
        self._last_priced: Plan | None = None
        self._last_tuned: Plan | None = None
        self.notes: list[str] = []

    def plan(self, market: Market, round: int, uncertainty: Uncertainty | None = None) -> Plan:
        """The plan for a market, hedged against `uncertainty` if there is any."""
        if self.is_users_own or (uncertainty and uncertainty.draws is not None):
            return self._work_out(market, round, uncertainty)
        digest = market.digest
        known = (digest or market, market.consumers, uncertainty)
        if self._last is None or self._last[0] != known:
            key = digest and (digest, uncertainty)
            plan = self._own_plans.plan(
                key, market, lambda: self._work_out(market, round, uncertainty)
            )
            self._last = known, plan
        return self._last[1]

    def _work_out(self, market: Market, round: int, uncertainty: Uncertainty | None) -> Plan:
        policy = self._policy
        with clock.within(policy.time_limit):
            if policy.prices is not None:
                listed = read_list(market, policy.prices, policy.quantities)
                key = ("list", *(part.tobytes() for part in listed))
                plan = self._shared(market, key, lambda: listed_plan(market, *listed))
            else:
                with clock.share(0.5 if uncertainty else 1.0):
                    plan = self._last_priced = self._price_anyhow(market, round)
            if uncertainty:
                plan = self._last_tuned = self._tune(plan, round, uncertainty)
        return _shaded(plan, policy.margin) if policy.margin else plan

    def _price_anyhow(self, market: Market, round: int) -> Plan:
        """The algorithm's plan; or one with envy, if the rules leave none without."""
        try:
            return self._price(market, round)
        except (NoPlanError, SolverError) as error:
            if not market.rules:
                raise
            self.notes = self.notes or [
                f"In round {round} the seller keeps to the rules and allows envy, as it does "
                f"whenever it finds no envy-free plan. {error}"
            ]
        penalty = self._policy.envy_penalty
        return price(market, "auto", self._streams.seed, forecast=False, envy_penalty=penalty)

    def _price(self, market: Market, round: int) -> Plan:
        algorithm, entry = self._algorithm, self._entry
        options = dict(self._policy.options)
        if market.is_uncertain or market.has_baskets:
            options["forecast"] = False  # the rounds will tell
        if market.is_uncertain and self._policy.envy_penalty and algorithm in ("auto", "search"):
            options.setdefault("envy_penalty", self._policy.envy_penalty)
        if entry is None or (entry.randomised and not entry.takes_start):
            return price(market, algorithm, self._streams.sequence("plan", round), **options)
        if algorithm == "auto":
            options.setdefault("bound", False)
        key = ("price", algorithm, _as_key(options))
        start = None
        if entry.takes_start and self._last_priced is not None:
            last = self._last_priced
            options["start"], start = last.production, last.copies.tobytes()
            if market.has_rules or market.is_uncertain or market.has_baskets:  # a search over lists
                options["start"], start = last, start + last.price_ticks.tobytes()
        # One seed for all replications lets them share the plans of a market that they share.
        seed = self._streams.seed
        return self._shared(
            market, (*key, seed, start), lambda: price(market, algorithm, seed, **options)
        )

    def _tune(self, plan: Plan, round: int, uncertainty: Uncertainty) -> Plan:
        policy, earlier = self._policy, self._last_tuned
        given = policy.hedge if isinstance(policy.hedge, Mapping) else {}
        share = 1.0 if earlier is None else _RETUNING_EFFORT
        share = share if uncertainty.draws is None else _LEARNING_EFFORT
        settings: dict[str, Any] = {
            "envy_penalty": policy.envy_penalty,
            "samples": given.get("samples"),
            "effort": given.get("effort", 1.0) * share,
        }
        seed = self._streams.seed

        def compute(seed: Seed = seed) -> Plan:
            context = Context(np.random.default_rng(seed))
            return tune(plan, uncertainty, context, earlier=earlier, **settings)

        if uncertainty.draws is not None:
            return compute(self._streams.sequence("tuning", round))
        starts = tuple(p.price_ticks.tobytes() + p.copies.tobytes() for p in (plan, earlier) if p)
        key = ("hedge", plan.algorithm, uncertainty, starts, seed, _as_key(settings))
        return self._shared(plan.market, key, compute)

    def _shared(
        self, market: Market, key: tuple[Hashable, ...], compute: Callable[[], Plan]
    ) -> Plan:
        digest = None if clock.is_limited() or _NO_KEY in key else market.digest
        return _PLANS_OF_ALL_RUNS.plan(digest and (digest, key), market, compute)


def _as_key(settings: object) -> Hashable:
    """Settings as a key, if they are plain data. A user's object may act anew each time."""
    if isinstance(settings, Mapping) and all(
        value is None or isinstance(value, str | Number) for value in settings.values()
    ):
        return tuple(settings.items())
    return _NO_KEY


def _shaded(plan: Plan, margin: float) -> Plan:
    """The same quantities and suggestions, at prices lower by a share."""
    is_price = np.arange(len(plan.price_ticks)) < len(plan.prices)
    lower = plan.price_ticks - np.rint(plan.price_ticks * margin * is_price).astype(np.int64)
    expected = plan.expected_revenue
    return plan.replace(
        price_ticks=np.where(plan.price_ticks == NOT_OFFERED, NOT_OFFERED, np.maximum(lower, 0)),
        expected_revenue=None if expected is None else expected * (1 - margin),
        guarantee=None,
        forecast=None,
    )
