"""`price` where others react to the list: competitors who reply, or a user's own consumers."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from envysim import clock
from envysim.errors import InputError, InvalidPlanError, NoPlanError, unknown
from envysim.market.market import Market
from envysim.market.plan import Plan
from envysim.pricing.context import Context
from envysim.pricing.notes import notes_on
from envysim.pricing.registry import Algorithm, name_of

__all__ = ["check_rivals", "price_for_reactions"]

_RIVALS = ("hold", "reply")


def check_rivals(rivals: object) -> None:
    """Raise an `InputError` unless this says what competitors do."""
    if rivals not in _RIVALS:
        raise unknown("choice", rivals, _RIVALS, "rivals")


def price_for_reactions(
    market: Market,
    algorithm: Algorithm,
    price: Callable[..., Plan],
    options: Mapping[str, Any],
    context: Context,
    rivals: str,
    consumer: Any,
) -> Plan:
    """Search on from the plan that ignores the reaction, and audit what is found.

    Args:
        market, algorithm, options, rivals, consumer: As for `price`.
        price: Gives that first plan, and the competitors' own.
        context: The call's.

    Returns:
        The plan.
    """
    check_rivals(rivals)
    if algorithm not in ("auto", "search"):
        raise InputError(
            f"{name_of(algorithm)} cannot allow for replies or for your own consumers.",
            remedy="Use auto.",
        )
    plain = partial(price, market, algorithm, context.rng, **options)
    envy_penalty = options.get("envy_penalty")
    if consumer is None:
        from envysim.pricing.rivals.leading import lead
        from envysim.pricing.rivals.rivalry import Rivalry

        rivalry = Rivalry(market, price)
        plan = lead(rivalry, _first_plan(plain).price_ticks, context, envy_penalty)
    else:
        _check_consumer(market, consumer, rivals)
        plan = consumer._tuned(_first_plan(plain), context, envy_penalty)
    audit = plan.audit
    if problems := [*audit.broken_limits, *audit.faults, *audit.broken_rules]:
        raise InvalidPlanError(f"{algorithm} gave an invalid plan: {'; '.join(problems[:3])}.")
    return plan.replace(algorithm=algorithm, notes=notes_on(plan))


def _first_plan(plain: Callable[..., Plan]) -> Plan:
    """A list that sells out without the reaction may not with it, so that is a start too."""
    with clock.share(0.35):
        try:
            return plain()
        except NoPlanError:
            return plain(envy_penalty=0.0)


def _check_consumer(market: Market, consumer: Any, rivals: str) -> None:
    if not (isinstance(consumer, type) and hasattr(consumer, "_tuned")):
        raise InputError(f"consumer is {consumer!r}.", remedy="Give a subclass of ConsumerAgent.")
    market.refuse_baskets("Tuning on your own consumers")
    if rivals == "reply" or market.season is not None:
        other = "a season" if rivals == "hold" else "competitors' replies"
        raise InputError(
            f"Prices cannot be tuned on your own consumers and for {other} at once.",
            remedy="Price for one of them, and simulate the list with both.",
        )
