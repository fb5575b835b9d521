"""`price`: validate, choose a solver, solve, forecast, audit."""

import inspect
import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from envysim import clock
from envysim.demand import demand_of
from envysim.errors import InvalidPlanError
from envysim.market.market import Market
from envysim.market.plan import Plan
from envysim.pricing.arguments import check_pricing
from envysim.pricing.context import Context, Progress, Seed
from envysim.pricing.current import or_current, with_current
from envysim.pricing.interruption import Interrupted
from envysim.pricing.limits import limit_uses
from envysim.pricing.notes import notes_on
from envysim.pricing.registry import ALGORITHMS, Algorithm, name_of, resolved
from envysim.pricing.solvers import Solver, solver_for

__all__ = ["own_options", "price"]

_MOST_FOLDS_AT_ONCE = 5


def price(
    market: Market,
    algorithm: Algorithm = "auto",
    seed: Seed = 0,
    time_limit: float | None = None,
    *,
    forecast: bool | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Plan:
    """The audited plan for competitors who hold their prices; `envysim.price` has the arguments."""
    algorithm = resolved(algorithm)
    ours: dict[str, Any] = {"forecast": forecast, "progress": progress}
    options |= {key: ours.pop(key) for key in own_options(algorithm, ours)}
    check_pricing(market, algorithm, seed, time_limit, options)
    solver = solver_for(market, algorithm, options)
    workers = _workers(market, algorithm, solver, options)
    context = Context(np.random.default_rng(seed), ours.get("progress"), workers)
    needs_forecast = market.is_uncertain and ours.get("forecast") in (None, True)
    try:
        with clock.within(time_limit):
            if needs_forecast:
                context.tell("Working out what people buy", 0.0)
                demand_of(market)  # its fit is kept, and must not use up the search's share
            with clock.share(0.4 if needs_forecast or market.has_baskets else 1.0):
                plan = solver.solve(market, context)
            if needs_forecast:
                plan = _forecast(plan, solver, options, context)
            if market.has_baskets and ours.get("forecast") in (None, True):
                plan = _with_offers(plan, algorithm, options, context)
    except Interrupted as interruption:
        if interruption.plan.market is market:
            plan = _audited(interruption.plan, algorithm, options)
            interruption.plan = plan.replace(details={**plan.details, "interrupted": True})
        raise
    return _audited(plan, algorithm, options)


def own_options(algorithm: Algorithm, given: dict[str, Any]) -> list[str]:
    """Those of `price`'s arguments that were given, and that a user's function takes itself."""
    named = [key for key, value in given.items() if value is not None]
    if not named or not callable(algorithm):
        return []
    try:
        return [key for key in named if key in inspect.signature(algorithm).parameters]
    except ValueError:  # a compiled function need not have a signature
        return []


def _workers(
    market: Market, algorithm: Algorithm, solver: Solver, options: Mapping[str, Any]
) -> int:
    """How many folds are tried at once. A user's own code runs on one thread unless they ask."""
    is_ours = solver.maximises_forecast and not market.supply.unmodelled
    usual = min(os.cpu_count() or 1, _MOST_FOLDS_AT_ONCE) if is_ours else 1
    return int(options.get("workers", usual)) if isinstance(algorithm, str) else 1


def _forecast(plan: Plan, solver: Solver, options: Mapping[str, Any], context: Context) -> Plan:
    from envysim.pricing import valuation  # whose kernels a true table need not load

    try:
        forecaster = valuation.forecaster_of(plan.market)
        if solver.maximises_forecast:
            penalty = options.get("envy_penalty") or 0.0
            return valuation.recommend(plan, forecaster.test(context), penalty)
        return valuation.with_own_test(plan, forecaster, solver.solve, context)
    except KeyboardInterrupt:
        raise Interrupted(valuation.unproved(plan)) from None


def _with_offers(
    plan: Plan, algorithm: Algorithm, options: Mapping[str, Any], context: Context
) -> Plan:
    """The plan with what each of its deals and discounts earns."""
    from envysim.pricing.offer_uses import REPRICING, with_offer_uses

    def reprice(market: Market, start: Plan) -> Plan:
        warm = {**options, "start": start, "effort": REPRICING * options.get("effort", 1.0)}
        alone = Context(np.random.default_rng(0))  # so that a what-if finds the same list
        return solver_for(market, algorithm, warm).solve(market, alone)

    context.tell("Pricing without each deal and discount", 0.9)
    if callable(algorithm):
        return with_offer_uses(plan)
    try:
        return with_offer_uses(plan if options.get("envy_penalty") else or_current(plan), reprice)
    except KeyboardInterrupt:
        raise Interrupted(plan) from None


def _audited(plan: Plan, algorithm: Algorithm, options: Mapping[str, Any]) -> Plan:
    """The plan with its name, notes and limits, if the independent audit finds no fault."""
    name, entry = name_of(algorithm), ALGORITHMS[algorithm] if isinstance(algorithm, str) else None
    counts_envy = options.get("envy_penalty") is not None
    if entry and entry.takes_start and not counts_envy:
        plan = or_current(plan)
    plan = plan.replace(algorithm=name, notes=notes_on(plan))
    plan = plan.replace(limits=plan.limits or limit_uses(plan))
    audit = plan.audit
    problems = [*audit.broken_limits, *audit.faults, *(audit.broken_rules if entry else ())]
    counts_envy |= bool(entry and entry.uncertainty and plan.market.is_uncertain)
    if entry and entry.envy_free and not (counts_envy or audit.envy_free):
        problems.append(f"{plan.envy_violations:,} consumers are envious")
    if problems:
        raise InvalidPlanError(f"{name} gave an invalid plan: {'; '.join(problems[:3])}.")
    return with_current(plan)
