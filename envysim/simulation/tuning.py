"""A price list tuned on a user's own consumers, by playing it in the Mesa market.

Every list meets the same people and the same luck (common random numbers). The best few are then
played on new rounds, beside standard consumers whose known forecast serves as a control variate.
"""

import math
from dataclasses import replace
from functools import cached_property
from typing import cast

import numpy as np

from envysim import clock
from envysim.demand.expectation import shares_of
from envysim.demand.forecasts import Outcomes, Posting, summary
from envysim.demand.protocol import CENTS
from envysim.errors import NoPlanError
from envysim.market.forecast import Forecast
from envysim.market.market import Market
from envysim.market.money import Ints
from envysim.market.plan import Plan
from envysim.market.supply import UNLIMITED
from envysim.pricing.context import Context
from envysim.pricing.interruption import Interrupted
from envysim.pricing.lists.direct import DirectSearch
from envysim.pricing.posted import post_ticks
from envysim.pricing.postings import as_planned, plan_of
from envysim.pricing.valuation import unproved, value_list
from envysim.simulation.consumer import ConsumerAgent
from envysim.simulation.model import MarketModel
from envysim.simulation.policy import Policy
from envysim.simulation.seller import SellerAgent

__all__ = ["tune"]

_ROUNDS = 4  # of each replication, so that a consumer's memory has a say
_VISITS, _ALL_VISITS = 4_000, 2_000_000  # by consumers, for each list and for the whole search
_ROUND_COST = 200  # a round's own work, in visits
_MOST_PEOPLE = 5_000  # a larger market is played in miniature
_UNFIT = -1e18  # the value of a list, for each copy by which its demand exceeds the limits
_RECOUNT = 6  # times as many replications for the last lists
_LAST_PLAYS = 10  # of each such replication: three lists, with and without stock, for two kinds


def tune(
    start: Plan, consumer: type[ConsumerAgent], context: Context, envy_penalty: float | None
) -> Plan:
    """The list that earns most from these consumers.

    Args:
        start: The best plan for standard consumers.
        consumer: The user's class.
        context: The call's.
        envy_penalty: As for `price`. Without one, a true table's demand must fit the limits.

    Returns:
        The plan, whose forecast is for these consumers.
    """
    market = start.market
    stage = _Stage(start, consumer, int(context.rng.integers(2**32)), envy_penalty)
    budget = int(np.clip(_ALL_VISITS // stage.work, 40 + 10 * len(market.items), 600))
    search = DirectSearch(
        market, stage.value, budget, lambda done: context.tell("Playing lists", 0.3 + 0.6 * done)
    )
    starts = [market.price_space.current] * (market.current is not None) + [start.price_ticks]
    try:
        with clock.share(0.6):
            starts = [prices for prices in starts[::-1] if search.value(prices) > -np.inf][::-1]
            for prices in sorted(starts, key=search.value, reverse=True):
                search.climb(prices, 0.16, CENTS, np.max(starts, axis=0))
    except KeyboardInterrupt:
        plan = stage.plan_at(next(iter(search.best()), start.price_ticks), start)
        raise Interrupted(plan) from None
    (best,) = search.best()
    if search.value(best) <= _UNFIT:
        raise NoPlanError(
            "At every list that was tried, these consumers want more than can be made.",
            remedy="Loosen the price rules, or allow that with envy_penalty.",
        )
    finalists = {p.tobytes(): p for p in (*starts, best) if p is best or search.value(p) > _UNFIT}
    plans = [stage.plan_at(prices, start) for prices in finalists.values()]
    return max(plans, key=lambda plan: plan.profit - (envy_penalty or 0) * plan.envy_violations)


def _figures(model: MarketModel) -> tuple[float, float, int, Ints]:
    """The last round's revenue, profit, envy and sales. Envy counts only for what ran out."""
    assert model.last_round is not None
    own, is_offered = model.last_round.accounts[0], model.last_round.accounts[0].prices >= 0
    ran_out = is_offered & (own.sold == own.stock)
    ran_out[own.shop.supply.full_items(own.sold, is_offered & own.shop.made_to_order)] = True
    envy = int(own.count(model.last_round.outcomes.envied)[ran_out].sum())
    sold = np.concatenate([each.sold for each in model.last_round.accounts])
    return model.measures["revenue"], model.measures["profit"], envy, sold


class _Seller(SellerAgent):
    """Posts the plan that it is handed."""

    handed: Plan

    def plan(self, belief: Market) -> Plan:
        return self.handed


class _Stage:
    """Plays lists in the Mesa market, with the competitors holding their prices."""

    def __init__(
        self, start: Plan, consumer: type[ConsumerAgent], seed: int, envy_penalty: float | None
    ) -> None:
        market, probe = start.market, start.price_ticks
        rivals = {name: replace(rival, policy=None) for name, rival in market.competitors.items()}
        small = market.replace(competitors=rivals, items=market.all_items)
        if market.population > _MOST_PEOPLE:
            small = small.scaled(_MOST_PEOPLE / market.population)
        self._market, self._small, self._consumer, self._seed = market, small, consumer, seed
        self._factor = market.population / max(small.population, 1)
        self._must_fit, self._penalty = (
            not market.is_uncertain and envy_penalty is None,
            envy_penalty,
        )
        # Without limits, sales show the whole demand, and so whether a list would sell out.
        unlimited = {"caps": None, "constraints": (), "oracle": None} if self._must_fit else {}
        self._to_order = small.replace(made_to_order=True, **unlimited)
        visits = _ROUNDS * (small.population + _ROUND_COST)
        self._replications = math.ceil(_VISITS / visits)
        if not market.is_uncertain:  # consumers who leave nothing to chance need one replication
            first, second = (self._play(probe, None, consumer, range(n, n + 1)) for n in (0, 1))
            self._replications = (
                1 if np.array_equal(first.sales, second.sales) else self._replications
            )
        self.work = self._replications * visits
        self._seconds = 1.0  # that a replication takes
        self._forecasts: dict[bytes, tuple[Plan, Forecast | None]] = {}

    def value(self, prices: Ints) -> float:
        """A list's mean profit, if what sells is made; far below any, if its demand cannot fit."""
        begun = clock.now()
        found = self._play(prices, None, self._consumer, range(self._replications))
        self._seconds = max(clock.now() - begun, 1e-6) / self._replications
        wanted = np.rint(found.sales.mean(axis=0)[: len(prices)] / self._factor).astype(np.int64)
        if self._must_fit and (excess := (wanted - self._small.supply.fit(wanted)).sum()):
            return _UNFIT * float(excess)
        return round(found.profit.mean() - (self._penalty or 0) * found.envy.mean(), 6)

    def plan_at(self, prices: Ints, start: Plan) -> Plan:
        """A list's plan, with its forecast and its gain over today's list for these consumers."""
        market, today = self._market, self._market.price_space.current
        plan, found = self._forecast(prices, start)
        base, then = (plan, None) if market.current is None else self._forecast(today, start)
        if found is None and then is None:
            return plan
        found = found or plan.forecast or as_planned(plan)
        if market.current is not None:
            gain = round(
                found.profit - (then.profit if then else base.arrival_profit or base.profit), 6
            )
            # The range keeps its width: that of the standard gain, or else of the profit.
            name = "gain" if market.is_uncertain else "profit"
            mean, low, high = (getattr(found, name + end) for end in ("", "_low", "_high"))
            found = replace(
                found, gain=gain, gain_low=gain + low - mean, gain_high=gain + high - mean
            )
        return unproved(plan).replace(forecast=found, is_played=True, current_profit=None)

    @cached_property
    def _fresh(self) -> range:
        """The replications for the last lists: as many as are wanted, and as the time allows."""
        affordable = clock.seconds_left() / (_LAST_PLAYS * self._seconds)
        count = int(np.clip(affordable, 1, _RECOUNT * self._replications))
        return range(self._replications, self._replications + count)

    def _forecast(self, prices: Ints, start: Plan) -> tuple[Plan, Forecast | None]:
        """The plan with its stock, and its forecast unless that is as for standard consumers."""
        if (key := prices.tobytes()) in self._forecasts:
            return self._forecasts[key]
        market, size = self._market, len(prices)
        plan = start if np.array_equal(prices, start.price_ticks) else value_list(market, prices)
        plan = plan.replace(details={})
        fresh = self._fresh
        theirs, usual = (
            self._play(prices, None, k, fresh) for k in (self._consumer, ConsumerAgent)
        )
        if np.array_equal(theirs.sales, usual.sales):
            return self._forecasts.setdefault(key, (plan, None))
        # The stock for standard consumers allows for chance, so it moves only with mean demand.
        demand = theirs.sales.mean(axis=0)[:size]
        copies = demand + (0 if self._must_fit else plan.copies - usual.sales.mean(axis=0)[:size])
        stock = market.supply.fit(
            np.rint(copies.clip(0)).astype(np.int64), prices - market.cost_ticks
        )
        if not market.made_to_order or self._must_fit:
            wanted, theirs = theirs.sales, self._play(prices, stock, self._consumer, fresh)
            if self._must_fit:  # their whole demand is known, and so is who goes without
                theirs = theirs._replace(envy=np.maximum(wanted[:, :size] - stock, 0).sum(axis=1))
            usual = self._play(prices, plan.copies, ConsumerAgent, fresh)
        found = summary(market, Posting(prices, stock), theirs)
        if known := plan.forecast:
            revenue, profit, envy = theirs.means - usual.means
            sales = np.array([*known.sales.values()]) + (theirs.sales - usual.sales).mean(axis=0)
            found = replace(
                known.less(-revenue, -profit),
                envy_violations=max(known.envy_violations + envy, 0),
                waste=found.waste,
                sales=dict(zip(market.all_items, np.maximum(sales, 0).tolist(), strict=True)),
                shares=shares_of(market, np.maximum(sales, 0)),
            )
        plan = plan_of(market, Posting(prices, stock)).replace(copies=stock, notes=plan.notes)
        return self._forecasts.setdefault(key, (plan, found))

    def _play(
        self, prices: Ints, stock: Ints | None, consumer: type[ConsumerAgent], replications: range
    ) -> Outcomes:
        """The rounds of some replications, scaled up. Without a stock, all is made to order."""
        small, rounds = self._small, []
        most = UNLIMITED if stock is None else np.rint(stock / self._factor).astype(np.int64)
        if small.is_uncertain:
            copies = np.zeros_like(prices) if stock is None else most
            plan = Plan.empty(small).replace(price_ticks=prices, copies=copies)
        else:  # whose suggestions settle ties
            plan = post_ticks(small, prices, most).plan
        for replication in replications:
            model = MarketModel(
                self._to_order if stock is None else small,
                Policy(replan_every=_ROUNDS),
                rounds=_ROUNDS,
                seed=self._seed,
                replication=replication + 1,
                welfare_share=False,
                consumer=consumer,
                seller=_Seller,
            )
            cast(_Seller, model.seller).handed = plan
            while model.running:
                model.step()
                rounds.append(_figures(model))
        return Outcomes(*(self._factor * np.array(part) for part in zip(*rounds, strict=True)))
