"""The public `price`: the pipeline, and a search on from its plan where others react to it."""

import inspect
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from envysim import clock
from envysim.errors import InputError, InvalidPlanError, NoPlanError
from envysim.market.market import Market
from envysim.market.plan import Plan
from envysim.pricing import pipeline
from envysim.pricing.arguments import check_pricing, check_rivals
from envysim.pricing.context import Context, Progress, Seed
from envysim.pricing.notes import notes_on
from envysim.pricing.registry import Algorithm, name_of, resolved

__all__ = ["price"]


def price(
    market: Market,
    algorithm: Algorithm = "auto",
    seed: Seed = 0,
    time_limit: float | None = None,
    *,
    forecast: bool | None = None,
    progress: Progress | None = None,
    rivals: str = "hold",
    consumer: type | None = None,
    **options: Any,
) -> Plan:
    """Decide what to make and what to charge.

    Args:
        market: The market.
        algorithm: A name, or a function `f(market, rng, **options)` that returns a plan, or a
            production to be priced by `max_weq`.
        seed: Without a time limit, the same seed gives the same plan.
        time_limit: Seconds for the whole call, apart from compiling the kernels on first use. It
            cuts the searches short, but never the rounds on which a list is forecast.
        forecast: False spares an uncertain market's cross-validation and forecast, and the
            figures for each deal and discount.
        progress: Called now and then during that work, with its stage and the share that is done.
        rivals: "reply" finds the list that earns most once the competitors have replied to it.
            The plan's `market` and figures are then those after the reply, and `replies` has
            their prices.
        consumer: A subclass of `ConsumerAgent`. The list is tuned on rounds in which they shop.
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
    algorithm = resolved(algorithm)
    reactions = {"rivals": None if rivals == "hold" else rivals, "consumer": consumer}
    options |= {key: reactions.pop(key) for key in pipeline.own_options(algorithm, reactions)}
    if all(reaction is None for reaction in reactions.values()):
        return pipeline.price(
            market, algorithm, seed, time_limit, forecast=forecast, progress=progress, **options
        )
    check_pricing(market, algorithm, seed, time_limit, options)
    check_rivals(rivals)
    if algorithm not in ("auto", "search"):
        raise InputError(
            f"{name_of(algorithm)} cannot allow for replies or for your own consumers.",
            remedy="Use auto.",
        )
    context = Context(np.random.default_rng(seed), progress)
    plain = partial(pipeline.price, market, algorithm, context.rng, **options)
    with clock.within(time_limit):
        if consumer is None:
            plan = _for_replies(market, plain, context, options.get("envy_penalty"))
        else:
            _check_consumer(market, consumer, rivals)
            from envysim.simulation.tuning import tune

            plan = tune(_first_plan(plain), consumer, context, options.get("envy_penalty"))
    audit = plan.audit
    if problems := [*audit.broken_limits, *audit.faults, *audit.broken_rules]:
        raise InvalidPlanError(f"{algorithm} gave an invalid plan: {'; '.join(problems[:3])}.")
    return plan.replace(algorithm=algorithm, notes=notes_on(plan))


def _for_replies(
    market: Market, plain: Callable[..., Plan], context: Context, envy_penalty: float | None
) -> Plan:
    from envysim.pricing.rivals.leading import lead
    from envysim.pricing.rivals.rivalry import Rivalry

    return lead(Rivalry(market), _first_plan(plain).price_ticks, context, envy_penalty)


def _first_plan(plain: Callable[..., Plan]) -> Plan:
    """A list that sells out without the reaction may not with it, so that is a start too."""
    with clock.share(0.35):
        try:
            return plain()
        except NoPlanError:
            return plain(envy_penalty=0.0)


def _check_consumer(market: Market, consumer: Any, rivals: str) -> None:
    from envysim.simulation.consumer import ConsumerAgent  # Mesa is slow to import

    if not (inspect.isclass(consumer) and issubclass(consumer, ConsumerAgent)):
        raise InputError(f"consumer is {consumer!r}.", remedy="Give a subclass of ConsumerAgent.")
    market.refuse_baskets("Tuning on your own consumers")
    if rivals == "reply":
        raise InputError(
            "Prices cannot be tuned on your own consumers and for competitors' replies at once.",
            remedy="Price for one of them, and simulate the list with both.",
        )
