"""`price`: run an algorithm, audit its plan, and explain the result."""

import inspect
from typing import Any, cast

import numpy as np

from envysim import clock
from envysim.equilibrium.walrasian import max_weq
from envysim.errors import InputError, InvalidPlanError
from envysim.market.market import Market
from envysim.market.money import NOT_OFFERED
from envysim.market.plan import Plan
from envysim.market.rules.kinds import ItemRule, PriceRule, Withdrawn
from envysim.market.rules.tested import edge_notes
from envysim.pricing.arguments import check_call
from envysim.pricing.current import with_current
from envysim.pricing.interruption import Interrupted
from envysim.pricing.limits import limit_uses
from envysim.pricing.outliers import outlier_notes
from envysim.pricing.progress import Progress, reporting
from envysim.pricing.registry import ALGORITHMS, WITH_FORECAST, Algorithm, check_algorithm, name_of
from envysim.tables.words import quoted

__all__ = ["Seed", "price"]

Seed = int | np.random.SeedSequence | np.random.Generator | None

_TAKEN_AS_TRUE = (
    "The rows are scaled up and taken as true. If they are a survey, this profit is too high: "
    "set sample = true."
)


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
    """Decide what to make and what to charge.

    Args:
        market: The market.
        algorithm: A name, or a function `f(market, rng, **options)` that returns a plan, or a
            production to be priced by `max_weq`.
        seed: Without a time limit, the same seed gives the same plan.
        time_limit: Seconds for the whole call, apart from compiling the kernels on first use.
        forecast: False spares an uncertain market's cross-validation and forecast.
        progress: Called now and then during that work, with its stage and the share that is done.
        options: The algorithm's own options. A user's function that has a `forecast` or a
            `progress` of its own gets that one instead.

    Returns:
        The audited plan. For a sample or under logit, it has a `forecast`.

    Raises:
        InputError: For an unknown algorithm or a bad option.
        InvalidPlanError: If the plan breaks a limit. A user's function may leave people envious;
            the plan then counts them.

    >>> market = Market.from_array([[10, 4], [7, 6], [0, 5]], items=["loaf", "tart"], caps=1)
    >>> price(market).prices
    {'loaf': 10.0, 'tart': 6.0}
    """
    is_stream = seed is None or isinstance(seed, np.random.SeedSequence | np.random.Generator)
    check_call("price", market, 0 if is_stream else seed, time_limit)
    ours = {"forecast": forecast, "progress": progress}
    options |= {key: ours.pop(key) for key in _own_options(algorithm, ours)}
    forecast, progress = ours.get("forecast") in (None, True), cast(Progress, ours.get("progress"))
    check_algorithm(algorithm, options)
    function = ALGORITHMS[algorithm].function if isinstance(algorithm, str) else algorithm
    rng, is_built_in = np.random.default_rng(seed), isinstance(algorithm, str)
    token = WITH_FORECAST.set(forecast and is_built_in)
    try:
        with clock.within(time_limit), reporting(progress):
            if is_built_in or not (forecast and market.is_uncertain):
                result = function(market, rng, **options)
            else:
                result = _with_forecast(market, algorithm, rng, options)
    except Interrupted as interruption:
        if interruption.plan.market is market:
            interruption.plan = _finished(market, algorithm, interruption.plan, options)
        raise
    finally:
        WITH_FORECAST.reset(token)
    return _finished(market, algorithm, result, options)


def _own_options(algorithm: Algorithm, given: dict[str, Any]) -> list[str]:
    """Those of `price`'s arguments that were given, and that a user's function takes itself."""
    named = [key for key, value in given.items() if value is not None]
    if not named or not callable(algorithm):
        return []
    try:
        return [key for key in named if key in inspect.signature(algorithm).parameters]
    except ValueError:  # a compiled function need not have a signature
        return []


def _with_forecast(
    market: Market, algorithm: Algorithm, rng: np.random.Generator, options: dict[str, Any]
) -> Plan:
    from envysim.pricing.uncertain import forecast_plan

    def method(table: Market) -> Plan:
        assert callable(algorithm)
        return _finished(table, algorithm, algorithm(table, rng, **options), options)

    with clock.share(0.3):
        plan = method(market)
    return forecast_plan(plan, rng, method)


def _finished(market: Market, algorithm: Algorithm, result: Any, options: dict[str, Any]) -> Plan:
    name = name_of(algorithm)
    plan = _as_plan(market, name, result)
    notes = tuple(dict.fromkeys([*plan.notes, *outlier_notes(plan), *_barred(market)]))
    is_hopeful = market.is_uncertain and np.any(plan.price_ticks != NOT_OFFERED)
    if not (plan.copies.any() or is_hopeful) and (reason := _why_nothing_sells(plan)) not in notes:
        notes = (*notes, reason)
    if market.fields()["survey"] is not None and not market.sample and _TAKEN_AS_TRUE not in notes:
        notes = (*notes, _TAKEN_AS_TRUE)
    if tested := market.rules.tested:
        edges = edge_notes(tested, market.price_space, plan.price_ticks.tolist())
        notes = tuple(dict.fromkeys((*notes, *edges)))
    plan = plan.replace(algorithm=name, notes=notes, limits=plan.limits or limit_uses(plan))
    problems = [*plan.audit.broken_limits, *plan.audit.faults]
    entry = ALGORITHMS[name] if isinstance(algorithm, str) else None
    problems += plan.audit.broken_rules if entry else ()
    is_expected = entry and entry.uncertainty and market.is_uncertain
    is_expected = is_expected or options.get("envy_penalty") is not None
    if entry and entry.envy_free and not (is_expected or plan.audit.envy_free):
        problems.append(f"{plan.envy_violations:,} consumers are envious")
    if problems:
        raise InvalidPlanError(f"{name} gave an invalid plan: {'; '.join(problems[:3])}.")
    return with_current(plan)


def _barred(market: Market) -> list[str]:
    """A note on the items whose own rules allow no price, which is likely a slip."""
    own: dict[str, list[PriceRule]] = {}
    for rule in market.rules:
        if isinstance(rule, ItemRule):
            own.setdefault(rule.item, []).append(rule)
    barred = [
        item
        for number, item in enumerate(market.items)
        if item in own
        and market.price_space.round_up(number, 0) == NOT_OFFERED
        and not any(isinstance(rule, Withdrawn) for rule in own[item])
    ]
    if not barred:
        return []
    rules = "; ".join(rule.describe() for rule in own[barred[0]])
    return [f"Not offered, since no price keeps to the rules: {quoted(barred)} ({rules})."]


def _as_plan(market: Market, name: str, result: Any) -> Plan:
    if not isinstance(result, Plan):
        try:
            return max_weq(market, result)
        except InputError as error:
            raise InvalidPlanError(
                f"{name} gave neither a plan nor a production. {error}"
            ) from None
    if result.market is market:
        return result
    if (result.market.items, result.market.consumers) != (market.items, market.consumers):
        raise InvalidPlanError(
            f"{name} gave a plan for other consumers or items. Return its `production` instead."
        )
    # What was proved about another market says nothing about this one.
    return Plan(market, result.price_ticks, result.copies, result.sales)


def _why_nothing_sells(plan: Plan) -> str:
    market, table = plan.market, plan.market.valuations
    if not table.n_pairs:
        return "Nothing can sell: no consumer wants any item."
    if np.all(table.top_value <= market.cost_ticks):
        return "Nothing can sell at a profit: nobody values an item above its cost."
    if np.all(market.net_valuations.top_value <= market.cost_ticks):
        return "Nothing can sell at a profit: at any price above cost, a competitor is preferred."
    if not market.margins.n_pairs:
        return "Nothing can sell: the limits allow not one copy of any item that is worth making."
    if market.has_rules:
        causes = {
            "the price rules": bool(market.rules),
            "the tax": bool(market.rules.tax),
            "the fixed costs": bool(market.fixed_costs),
        }
        found = "Nothing can sell" if plan.optimal else "Nothing was found that sells"
        return (
            f"{found} at a profit, given {' and '.join(c for c, is_so in causes.items() if is_so)}."
        )
    return "This algorithm made nothing, though something could sell. Try another, or another seed."
