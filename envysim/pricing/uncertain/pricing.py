"""Plans and their forecasts for a market whose demand is uncertain."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from envysim import clock
from envysim.demand.choices import Rows
from envysim.demand.draws import Crowd, Uncertainty
from envysim.demand.forecasts import Posting
from envysim.market.choice import Survey
from envysim.market.market import Market
from envysim.market.money import NOT_OFFERED, TICKS, Ints, to_ticks
from envysim.market.plan import Plan
from envysim.market.supply import UNLIMITED
from envysim.market.terms import PerItem
from envysim.pricing.interruption import Interrupted
from envysim.pricing.progress import tell
from envysim.pricing.uncertain.evidence import Evidence, evidence_of
from envysim.pricing.uncertain.fitting import Fit
from envysim.pricing.uncertain.moves import COARSE
from envysim.pricing.uncertain.plans import plan_of, posting_notes
from envysim.pricing.uncertain.settings import Settings
from envysim.pricing.uncertain.validation import Refit, forecasts

__all__ = [
    "FOLD_EFFORT",
    "forecast_plan",
    "market_of",
    "plan_for_list",
    "price_uncertain",
    "settings_for",
]

FOLD_EFFORT = 0.25  # of the search's, for each fold of the cross-validation
_EXACT = 1e-4  # the precision of prices where demand is known
_CUT = "The listed quantities cannot all be made, so fewer are."


def price_uncertain(
    market: Market,
    rng: np.random.Generator,
    *,
    start: Plan | PerItem | None = None,
    effort: float = 1.0,
    envy_penalty: float | None = None,
    forecast: bool = True,
) -> Plan:
    """The plan of the highest expected profit on the people who will come, less an envy penalty.

    Args:
        market: A sample, or a market with logit choice.
        rng: The source of chance.
        start: A plan to begin from. A production alone says nothing of prices, and is not used.
        effort: Multiplies the work.
        envy_penalty: The profit to give up for one envious person less.
        forecast: False spares the cross-validation and the forecast.

    Returns:
        A plan that keeps to every limit and price rule.

    Raises:
        NoPlanError: If the price rules contradict each other.
    """
    evidence, doubt = evidence_of(market), Uncertainty(sampled=market.sample)
    settings = settings_for(market, evidence, doubt, effort, envy_penalty or 0.0)
    is_warm = isinstance(start, Plan) and start.market.items == market.items and start.copies.any()
    starts = [Posting.of(start)] if isinstance(start, Plan) and is_warm else []
    is_tested = forecast and market.sample
    with clock.share(0.45 if is_tested else 0.8 if forecast else 0.95):
        with clock.share(0.3):
            tell("Choosing how much to smooth the sample" if market.sample else "Pricing", 0.0)
            fit = Fit(market, evidence.crowd(doubt), settings, rng)
        span = 0.3 if is_tested else 0.8
        try:
            offer = fit.best(starts, lambda done: tell("Pricing", 0.1 + span * done))
        except KeyboardInterrupt:
            raise Interrupted(plan_of(market, fit.offer)) from None
    plan = plan_of(market, offer)
    if not forecast:
        return plan

    def refit(crowd: Crowd) -> list[Posting]:
        return [fit.lighter(crowd, FOLD_EFFORT).best()]

    return _with_forecast(plan, offer, evidence, refit, rng)


def forecast_plan(
    plan: Plan,
    rng: np.random.Generator | None = None,
    method: Callable[[Market], Plan] | None = None,
) -> Plan:
    """A plan with its `forecast`, and without the claims that hold only for the table.

    Args:
        plan: Any plan. Its market says what is uncertain.
        rng: The source of chance.
        method: What made the plan from its market. It is run again on parts of a sample, to see
            how much of the plan is the sample's luck. None for a list that owes nothing to it.

    Returns:
        The plan. It makes enough for everybody of what is unlimited and free to make.
    """
    market, offer = plan.market, Posting.of(plan)
    if not market.made_to_order:
        plan = plan.replace(copies=np.maximum(plan.copies, offer.stock))

    def refit(crowd: Crowd) -> list[Posting]:
        assert method is not None
        made = method(market_of(market, crowd.rows))
        return [Posting.of(replace(made, market=market))]

    rng = rng or np.random.default_rng(0)
    return _with_forecast(plan, offer, evidence_of(market), refit if method else None, rng)


def plan_for_list(
    market: Market, prices: Ints, stock: Ints | None = None, rng: np.random.Generator | None = None
) -> Plan:
    """The plan of a given list, with its forecast. The list may break the price rules.

    Args:
        market: The market.
        prices: Our prices in ticks; NOT_OFFERED for an item that is not on offer.
        stock: The copies to make, which are cut down to the limits. UNLIMITED or None asks for
            what earns the most at these prices.
            Under `made_to_order`, the most to make.
        rng: The source of chance.

    Returns:
        The plan.
    """
    evidence, rng = evidence_of(market), rng or np.random.default_rng(0)
    offered, notes = prices != NOT_OFFERED, []
    given = offered * (UNLIMITED if stock is None else stock)
    is_open = given >= UNLIMITED
    if market.made_to_order:
        offer = Posting(prices, np.minimum(given, market.population))
    else:
        offer = Posting(prices, fitting := market.supply.fit(given * ~is_open))
        notes += [_CUT] * bool(np.any(fitting < given * ~is_open))
        if is_open.any():
            with clock.share(0.5):
                crowd = evidence.crowd(Uncertainty(sampled=market.sample))
                best = Fit(market, crowd, Settings(), rng).stock_for(prices).stock
            stock = market.supply.fit(np.where(is_open, best, fitting), kept=fitting)
            offer = Posting(prices, stock)
    plan = plan_of(market, offer).replace(algorithm="price-list", notes=tuple(notes))
    plan = _with_forecast(plan, offer, evidence, None, rng)
    is_today = np.array_equal(prices, market.price_space.current) and is_open[offered].all()
    if is_today and plan.forecast and plan.forecast.gain is not None:
        return plan.replace(forecast=replace(plan.forecast, gain=0.0, gain_low=0.0, gain_high=0.0))
    return plan


def settings_for(
    market: Market, evidence: Evidence, doubt: Uncertainty, effort: float, envy_penalty: float
) -> Settings:
    """The settings of a search that suit what is in doubt."""
    precision, change = _EXACT, 0.0
    if doubt.sampled:
        precision = COARSE
        # A price that is fitted to noise gains about this much on the sample, and nothing after.
        change = 1 / max(evidence.rows.effective_size * len(market.items), 1)
    elif doubt.blurs_values:
        spread = np.hypot(doubt.sigma, doubt.item_sigma) + COARSE * 10 * bool(doubt.draws)
        precision = float(np.clip(spread / 10, _EXACT, COARSE))
    penalty = to_ticks(envy_penalty, "envy_penalty")
    return Settings(effort, penalty, None, precision, change * (market.current is not None))


def market_of(market: Market, rows: Rows) -> Market:
    """The market in which some rows stand for everybody, rounded to whole people."""
    import pandas as pd

    running = np.cumsum(rows.people) * (market.population / rows.people.sum())
    counts = np.diff(np.floor(running + 0.5).astype(np.int64), prepend=0)
    kept = np.flatnonzero(counts)
    scale = None if rows.scale is None else rows.scale / TICKS
    attributes = None if scale is None else pd.DataFrame({"scale": scale})
    single = rows.table.take(np.arange(len(counts)), np.ones_like(counts))
    return market.replace(
        valuations=rows.table.take(kept, counts[kept]),
        items=market.all_items,
        consumers=_names(kept),
        segments=None,
        attributes=None if attributes is None else attributes.iloc[kept].reset_index(drop=True),
        choice=None if scale is None else {"kind": "logit", "scale": "scale"},
        survey=Survey(single, rows.people, rows.respondent, attributes),
    )


def _names(rows: Ints) -> Sequence[str]:
    return [str(row + 1) for row in rows.tolist()]


def _with_forecast(
    plan: Plan, offer: Posting, evidence: Evidence, refit: Refit | None, rng: np.random.Generator
) -> Plan:
    market = plan.market
    plan = plan.replace(bound_ticks=None, guarantee=None, guarantee_in_expectation=False)
    try:
        doubt = Uncertainty(sampled=market.sample)
        (found,), notes = forecasts(market, evidence, doubt, [offer], refit, rng)
    except KeyboardInterrupt:
        raise Interrupted(plan) from None
    notes = (*plan.notes, *notes, *posting_notes(plan))
    return plan.replace(forecast=found, expected_revenue=found.revenue, notes=notes)
