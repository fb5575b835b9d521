"""Which solver a market and an algorithm call for."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

from envysim import clock
from envysim.equilibrium.walrasian import max_weq
from envysim.errors import InputError, InvalidPlanError, NoPlanError, SolverError
from envysim.market.market import Market
from envysim.market.plan import Plan
from envysim.pricing.context import Context
from envysim.pricing.registry import ALGORITHMS, Algorithm, name_of

__all__ = ["Solver", "solver_for"]


class Solver(NamedTuple):
    """A way to price a market.

    Attributes:
        solve: Gives the plan, before its forecast and audit.
        maximises_forecast: Whether it is our own search for the highest expected profit. The
            optimism of any other is measured by itself.
    """

    solve: Callable[[Market, Context], Plan]
    maximises_forecast: bool = False


def solver_for(market: Market, algorithm: Algorithm, options: Mapping[str, Any]) -> Solver:
    """The solver that gives an algorithm what it supports of the market.

    Raises:
        InputError: If the algorithm cannot take this market.
    """
    if callable(algorithm):
        return Solver(partial(_by_users_function, algorithm, options))
    entry = ALGORITHMS[algorithm]
    if not entry.python_rules and (rules := market.supply.unmodelled):
        raise InputError(
            f"{algorithm} cannot model {rules[0].label}, because it is a Python function. State it "
            "as resources, groups, machines or the like, or use auto or search."
        )
    if market.has_baskets:
        if not entry.uncertainty:
            market.refuse_baskets(f"The algorithm {algorithm}, unlike auto and search,")
        search = partial(_with_baskets, algorithm, options)
    elif market.is_uncertain and entry.uncertainty:
        search = partial(_for_expected_profit, options)
    else:
        return Solver(partial(_on_the_table, algorithm, options))
    if len(market.days) > 1:
        from envysim.pricing.days import best_for_days
        from envysim.pricing.valuation import forecaster_of

        search = partial(best_for_days, search, forecaster_of)
    return Solver(search, maximises_forecast=True)


def _on_the_table(name: str, options: Mapping[str, Any], market: Market, context: Context) -> Plan:
    """Take the table as true. An algorithm for the paper's problem has its plan made to fit."""
    entry, rng = ALGORITHMS[name], context.rng
    table = market.replace(sample=False, choice=None, days=None) if market.is_uncertain else market
    if entry.price_rules or table.plain is table:
        plan = entry.function(table, rng, **options)
    else:
        from envysim.pricing.adapting import adapted  # whose kernels a plain market need not load

        with clock.share(0.8 if table.has_rules else 1):
            plan = entry.function(table.plain, rng, **options)
        plan = adapted(plan, table, name, rng, envy_free=entry.envy_free)
    return plan.replace(market=market)


def _for_expected_profit(options: Mapping[str, Any], market: Market, context: Context) -> Plan:
    """Search prices and stock on drawn rounds. No bound is known, so `bound` has none to spare."""
    from envysim.demand.forecasts import Posting
    from envysim.demand.kinds import demand_of
    from envysim.pricing.interruption import Interrupted
    from envysim.pricing.lists.choosing import search_for
    from envysim.pricing.lists.settings import Settings
    from envysim.pricing.postings import plan_of

    context.tell("Working out what people buy", 0.0)
    demand, start = demand_of(market), options.get("start")
    # A production alone says nothing of prices, and is no start.
    is_warm = isinstance(start, Plan) and start.market.items == market.items and start.copies.any()
    starts = [Posting.of(start)] if isinstance(start, Plan) and is_warm else []
    effort, penalty = options.get("effort", 1.0), options.get("envy_penalty") or 0.0
    settings = Settings.for_demand(market, demand, effort, penalty)
    search = search_for(market, demand, settings, context.rng)
    try:
        best = search.best(starts, lambda done: context.tell("Pricing", 0.1 + 0.3 * done))
    except KeyboardInterrupt:
        raise Interrupted(plan_of(market, search.posting)) from None
    return plan_of(market, best)


def _with_baskets(name: str, options: Mapping[str, Any], market: Market, context: Context) -> Plan:
    """Start from the best list without deals and discounts, so that they never earn less."""
    from envysim.demand.forecasts import Posting
    from envysim.demand.kinds import demand_of
    from envysim.pricing.arrivals import expected_revenue
    from envysim.pricing.baskets import carried_over, without_offers
    from envysim.pricing.interruption import Interrupted
    from envysim.pricing.lists.baskets import BasketSearch
    from envysim.pricing.lists.settings import Settings
    from envysim.pricing.posted import post_ticks
    from envysim.pricing.postings import plan_of

    def finished(posting: Posting) -> Plan:
        if market.is_uncertain:
            return plan_of(market, posting)
        plan = post_ticks(market, posting.prices).plan.replace(notes=())
        return (
            plan.replace(expected_revenue=expected_revenue(plan)) if plan.envy_violations else plan
        )

    context.tell("Working out what people buy", 0.0)
    demand, start, penalty = demand_of(market), options.get("start"), options.get("envy_penalty")
    settings = Settings.for_demand(market, demand, options.get("effort", 1.0), penalty or 0.0)
    if not isinstance(start, Plan) and len(market.offers) > len(market.items):
        bare = without_offers(market)
        try:
            with suppress(NoPlanError, SolverError), clock.share(0.3):
                start = solver_for(bare, name, options).solve(bare, context)
        except Interrupted:
            raise KeyboardInterrupt from None  # its plan is for another market
    starts = [carried_over(start, market)] if isinstance(start, Plan) else []
    search = BasketSearch(market, demand, settings, context.rng, allows_envy=penalty is not None)
    try:
        postings = [Posting.of_plenty(market, prices) for prices in starts]
        return finished(search.best(postings, lambda done: context.tell("Pricing", 0.4 * done)))
    except KeyboardInterrupt:
        raise Interrupted(finished(search.posting)) from None


def _by_users_function(
    function: Callable[..., Any], options: Mapping[str, Any], market: Market, context: Context
) -> Plan:
    result, name = function(market, context.rng, **options), name_of(function)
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
    return Plan(market, result.price_ticks, result.copies, result.sales, baskets=result.baskets)
