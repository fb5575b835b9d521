"""`value_list`: what a price list earns. Every command and every screen gets its figures here."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from envysim.demand.forecasts import Posting
from envysim.demand.hedge import Uncertainty
from envysim.demand.kinds import demand_of
from envysim.demand.protocol import Demand
from envysim.errors import InputError
from envysim.market.digest import Keyed
from envysim.market.market import Market
from envysim.market.money import NOT_OFFERED, Ints
from envysim.market.plan import Plan
from envysim.market.supply import UNLIMITED
from envysim.pricing.arrivals import expected_revenue
from envysim.pricing.context import Context
from envysim.pricing.current import with_current
from envysim.pricing.days import DaysForecaster
from envysim.pricing.forecasting import Forecaster
from envysim.pricing.limits import limit_uses
from envysim.pricing.posted import post_ticks
from envysim.pricing.postings import market_of, plan_of, posting_notes

__all__ = ["doubt_of", "forecaster_of", "recommend", "unproved", "value_list", "with_own_test"]

_DUST = 1e-5  # of money: a gain that is only rounding
_SLIGHT = 0.1  # of its likely range: an estimated gain below this is too often a loss
_CUT = "The listed quantities cannot all be made, so fewer are."
_BY_DAY = "The days differ, so each gets its own best quantities, and those listed are not used."
_CAPPED = "These items are made to order, so each listed quantity is taken as the most to make."


def value_list(
    market: Market,
    prices: Ints,
    stock: Ints | None = None,
    *,
    forecaster: Forecaster | None = None,
) -> Plan:
    """The plan of a given list, with its gain over today's. The list may break the price rules.

    Args:
        market: The market.
        prices: Our prices in ticks; NOT_OFFERED for an item that is not on offer.
        stock: The copies to make, which are cut down to the limits; under `made_to_order`, the most
            to make. UNLIMITED or None asks for what earns the most at these prices.
        forecaster: In place of the market's own, such as one that allows for a hedge's doubt.

    Returns:
        The plan. Where demand is uncertain it has a forecast, the same as `price` gives this list.
    """
    most = (prices[: len(market.items)] != NOT_OFFERED) * (UNLIMITED if stock is None else stock)
    if forecaster is None and not market.is_uncertain:
        plan, possible, fair, is_best = post_ticks(market, prices, most)
        details = {
            "envy_free_possible": possible,
            "envy_free_profit": fair and fair.profit,
            "envy_free_profit_exact": is_best,
        }
        plan = with_current(plan.replace(expected_revenue=expected_revenue(plan), details=details))
    else:
        forecaster = forecaster or forecaster_of(market).test(Context(np.random.default_rng(0)))
        posting, notes = _posting(market, forecaster, prices, most)
        plan = plan_of(market, posting).replace(algorithm="price-list", notes=notes)
        plan = _with_forecast(plan, forecaster, posting)
    return plan.replace(limits=limit_uses(plan))


def recommend(
    plan: Plan, forecaster: Forecaster, envy_penalty: float, *, restock: bool = True
) -> Plan:
    """Our search's list with its forecast; or today's, if allowed and about as good."""
    market, posting = plan.market, Posting.of(plan)
    if restock and not envy_penalty:  # the stock that the same list gets when it is typed
        posting = forecaster.stocked(posting.prices)
        plan = plan_of(market, posting)
    plan = _with_forecast(plan, forecaster, posting)
    if not (plan.forecast and forecaster.can_keep_today and (today := forecaster.today)):
        return plan
    envy = forecaster.forecast(today).envy_violations if envy_penalty else 0
    found = plan.forecast
    doubt = (found.gain_high or 0) - (found.gain_low or 0) if forecaster.optimism else 0
    needed = _DUST + _SLIGHT * doubt + envy_penalty * (found.envy_violations - envy)
    if (found.gain or 0) > needed:
        return plan
    return _with_forecast(plan_of(market, today), forecaster, today)


def with_own_test(
    plan: Plan,
    forecaster: Forecaster,
    solve: Callable[[Market, Context], Plan] | None,
    context: Context,
) -> Plan:
    """Another method's plan, with a forecast that is net of that method's own optimism.

    Args:
        plan: The plan. It will make enough for everybody of what is unlimited and free to make.
        forecaster: Its market's.
        solve: What made the plan from its market; None to leave it untested.
        context: The call's. A user's function runs in one thread.
    """
    market, posting = plan.market, Posting.of(plan)

    def method(demand: Demand, rng: np.random.Generator) -> Posting:
        assert solve is not None
        return Posting.of(
            solve(market_of(market, demand.rows), Context(rng)).replace(market=market)
        )

    if not market.made_to_order:
        plan = plan.replace(copies=np.maximum(plan.copies, posting.stock * ~market.to_order))
    return _with_forecast(plan, forecaster.test(context, method) if solve else forecaster, posting)


def unproved(plan: Plan) -> Plan:
    """A plan without the claims that hold only for a true table."""
    return plan.replace(bound_ticks=None, guarantee=None, guarantee_in_expectation=False)


def forecaster_of(market: Market, doubt: Uncertainty | None = None) -> Forecaster:
    """A market's forecaster. The last few are kept, so that its test is run once."""
    return _forecaster(Keyed(market.digest or market, market), doubt)


def doubt_of(plan: Plan) -> Uncertainty | None:
    """What a hedged plan allows for; None for any other."""
    if plan.hedge is None:
        return None
    return Uncertainty(plan.hedge.sigma, sampled=plan.hedge.hedged.respondents is not None)


@lru_cache(maxsize=4)
def _forecaster(case: Keyed[Market], doubt: Uncertainty | None) -> Forecaster:
    if len(case.value.days) > 1:
        if doubt:
            raise InputError("A hedge cannot take a population by day.", remedy="Give one number.")
        return DaysForecaster(case.value, demand_of(case.value))
    return Forecaster(case.value, demand_of(case.value, doubt))


def _with_forecast(plan: Plan, forecaster: Forecaster, posting: Posting) -> Plan:
    found = forecaster.forecast(posting)
    notes = (*plan.notes, *forecaster.notes, *posting_notes(plan))
    return unproved(plan).replace(forecast=found, expected_revenue=found.revenue, notes=notes)


def _posting(
    market: Market, forecaster: Forecaster, prices: Ints, most: Ints
) -> tuple[Posting, tuple[str, ...]]:
    is_open = most >= UNLIMITED
    if market.made_to_order:
        plenty = Posting.of_plenty(market, prices)
        # A saved plan lists what it expects to make, and that is no limit.
        if np.all(most >= plenty.stock) or np.array_equal(most, plan_of(market, plenty).copies):
            return plenty, ()
        return Posting(prices, np.minimum(most, plenty.stock)), (_CAPPED,)
    if len(market.days) > 1:
        return forecaster.stocked(prices), (_BY_DAY,) * bool(np.any(most[~is_open]))
    fitting = market.supply.fit(most * ~is_open)
    notes = (_CUT,) * bool(np.any(fitting < most * ~is_open))
    if is_open.any():
        best = forecaster.stocked(prices).stock
        fitting = market.supply.fit(np.where(is_open, best, fitting), kept=fitting)
    return Posting(prices, fitting), notes
