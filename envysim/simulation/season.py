"""A season in the Mesa market: the stock that runs down, the sellers' ways, and those who wait."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import fields, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from envysim.demand.shopping import NOTHING
from envysim.errors import InputError
from envysim.market.constraints import Resource
from envysim.market.market import Market
from envysim.market.money import NOT_OFFERED, TICKS, Ints, from_ticks, to_ticks
from envysim.market.plan import Plan
from envysim.market.supply import Supply
from envysim.market.terms import per_item
from envysim.pricing.season import SeasonPlan, plan_season
from envysim.pricing.season.playing import Fixed, Played, play
from envysim.pricing.season.problem import Problem
from envysim.simulation.accounts import Outcomes, Tally
from envysim.simulation.belief_kinds import make_belief
from envysim.simulation.beliefs import Perfect
from envysim.simulation.dynamics import Dynamics
from envysim.simulation.memo import Memo
from envysim.simulation.policy import Policy
from envysim.simulation.strategies import Strategy

if TYPE_CHECKING:
    from envysim.simulation.beliefs import View
    from envysim.simulation.marketplace import Listing, Marketplace
    from envysim.simulation.model import MarketModel
    from envysim.simulation.seller import SellerAgent

__all__ = ["SeasonRun", "check_season", "season_strategy"]

_PLANS_OF_ALL_RUNS = Memo(4)
_PLAYED = 200  # seasons from which consumers learn what a markdown rule leaves on offer
_WITH_A_SEASON = ("item_drift", "reversion", "seasons", "shocks")
_MYOPIC = "It prices each period by itself, as if the stock had no end."


def check_season(market: Market, policy: Policy, dynamics: Dynamics, regret: bool) -> None:
    """Raise an `InputError` for a setting that a season cannot take, or that needs a season."""
    if market.season is None:
        if policy.markdown is not None:
            raise InputError("markdown is for a season.", remedy="Add [market.season].")
        return
    calm = Dynamics()
    found = [
        f"dynamics.{key.name}"
        for key in fields(calm)
        if key.name not in _WITH_A_SEASON and getattr(dynamics, key.name) != getattr(calm, key.name)
    ]
    found += ["simulation.regret"] * regret + ["a list's quantities"] * bool(policy.quantities)
    if season_strategy(policy):
        found += [
            key for key in ("options", "margin", "hedge", "envy_penalty") if getattr(policy, key)
        ]
        found += ["replan_every"] * (policy.replan_every > 1)
        found += ["belief"] * (type(make_belief(policy.belief)) is not Perfect)
    if found:
        raise InputError(
            f"{found[0]} does not go with a season, where one stock meets ever new people.",
            remedy="Leave it out.",
        )
    for period in policy.markdown or ():
        market.season.check_period(int(period))
    if policy.markdown is not None and policy.prices is None and market.current is None:
        raise InputError(
            "markdown needs a list to start from.", remedy="Give prices, or market.prices.current."
        )


def season_strategy(policy: Policy) -> Callable[[SellerAgent], Strategy] | None:
    """Our seller's strategy in a season, unless its policy prices a period at a time."""
    if policy.learner is not None or policy.follow is not None:
        return None
    if policy.prices is not None or policy.markdown is not None:
        return _MarkDown
    return _FollowPlan if policy.algorithm in (None, "auto") else None


class _InSeason(Strategy):
    """Posts a list in each period, and looks at nothing but the stock."""

    on_demand = True

    @property
    def outlook(self) -> Played:
        """What consumers can expect of the later periods."""
        raise NotImplementedError

    @cached_property
    def _market(self) -> Market:
        run = self.seller.model._season
        assert run is not None
        return run.market

    def _posting(self, shop: Market, prices: Ints, name: str) -> Plan:
        shares = [discount.shares[0] or NOT_OFFERED for discount in shop.rules.discounts.values()]
        listed = np.append(prices, shares).astype(np.int64)
        return Plan.empty(shop).replace(
            price_ticks=listed, algorithm=name, expected_revenue=math.nan
        )

    def _ticks(self, prices: Mapping[str, float | None]) -> Ints:
        index = {item: number for number, item in enumerate(self._market.items)}
        return per_item(prices, index, to_ticks, NOT_OFFERED, "price")


class _FollowPlan(_InSeason):
    """The policy of `plan_season`."""

    _posted: Mapping[str, float | None] | None = None

    @cached_property
    def _plan(self) -> SeasonPlan:
        market, limit = self._market, self.seller._policy.time_limit
        key = market.digest and (market.digest, market.segments, limit)
        return _PLANS_OF_ALL_RUNS.result(key, lambda: plan_season(market, time_limit=limit))

    @property
    def outlook(self) -> Played:
        return self._plan._played

    def post(self, belief: Market, view: View) -> Plan:
        period = min(view.round, self._plan._problem.periods)
        self._posted = self._plan.prices(period, self.seller.left, self._posted)
        return self._posting(view.shop, self._ticks(self._posted), "season")


class _MarkDown(_InSeason):
    """One list, less the share that the policy's `markdown` takes off from some periods on."""

    @cached_property
    def _lists(self) -> Ints:
        market, policy = self._market, self.seller._policy
        first, space = self._ticks(policy.prices or market.current or {}), market.price_space
        lists = np.tile(first, (self.seller.model.rounds, 1))
        for period, share in sorted(
            (int(key), share) for key, share in (policy.markdown or {}).items()
        ):
            for item in np.flatnonzero(first >= 0).tolist() if share else ():
                wanted = round(first[item] * (1 - share) / market.offers.coin) * market.offers.coin
                near = [
                    p
                    for p in (space.round_down(item, wanted), space.round_up(item, wanted))
                    if p >= 0
                ]
                lists[period - 1 :, item] = min(near or [wanted], key=lambda p: abs(p - wanted))
        return lists

    @cached_property
    def outlook(self) -> Played:
        market, lists = self._market, self._lists
        key = market.digest and (market.digest, market.segments, lists.tobytes())
        return _PLANS_OF_ALL_RUNS.result(
            key, lambda: play(Problem(market), Fixed(lists), _PLAYED, 0)
        )

    def post(self, belief: Market, view: View) -> Plan:
        prices = self._lists[min(view.round, len(self._lists)) - 1]
        if self._last is None or self._last[0] != prices.tobytes():
            self._last = prices.tobytes(), self._posting(view.shop, prices, "price-list")
        return self._last[1]


class SeasonRun:
    """What a season carries from round to round.

    Args:
        twin: Makes the same model for another market. It measures what waiting costs.

    Attributes:
        market: The first market, in which nobody waits.
        waiting: By person, the most that each who holds out has passed up, and the item.
    """

    def __init__(self, market: Market, twin: Callable[[Market], MarketModel]) -> None:
        assert market.season is not None
        self._terms, self._twin, self._profit = market.season, twin, 0
        self.market = market.replace(season=replace(market.season, waiting=0.0))
        self._left = {name: to_ticks(amount, name) for name, amount in self._terms.stock.items()}
        uses = {rule.name: rule.use for rule in market.constraints if isinstance(rule, Resource)}
        self._uses = {name: uses.get(name, {name: 1}) for name in self._left}
        self.waiting: dict[int, tuple[int, int]] = {}
        self._passed_up: dict[int, tuple[int, int]] = {}

    @property
    def left(self) -> dict[str, float]:
        """What is left of each stock."""
        return {name: from_ticks(ticks) for name, ticks in self._left.items()}

    def stocked(self, listing: Listing, shop: Market) -> Listing:
        """Our listing, served from what is left and without what is sold out."""
        stocks = [Resource(name, amount, self._uses[name]) for name, amount in self.left.items()]
        self._stocks = Supply(shop.items, shop.cap_counts, stocks, listing.stock + 1)
        supply = Supply(shop.items, shop.cap_counts, [*stocks, *shop.constraints], listing.stock)
        prices = np.where(self._stocks.most > 0, listing.prices, NOT_OFFERED)
        return listing._replace(prices=prices, to_order=supply)

    def take(self, sold: Ints) -> None:
        """Take our sales off the stocks."""
        for name, used in zip(self._left, self._stocks.used(sold).tolist(), strict=True):
            self._left[name] -= used

    def hold_out(self, model: MarketModel, marketplace: Marketplace) -> None:
        """Take out of the queue those who would buy now, but expect to do better later.

        They know each later period's mean prices, and the chance that an item is still on offer.
        """
        strategy, today = model.seller._strategy, marketplace.today
        self._passed_up, self.waiting = self.waiting, {}
        if not isinstance(strategy, _InSeason):
            if model.policy.algorithm is not None:
                model.seller._note(_MYOPIC)
            return
        if not self._terms.waiting or model.round >= self._terms.periods:
            return
        person, table = today.people.person, marketplace.table()
        shares = {name: own.shares[0] / TICKS for name, own in self.market.rules.discounts.items()}
        pays = 1 - np.array([shares.get(name, 0) for name in today.register.segments] or [0])
        ours = table.item < len(self.market.items)
        paying = np.where(ours, pays[today.segment[table.row]], 1)
        asked, now, later = marketplace.price_ticks[table.item], *np.zeros((2, table.n_rows))
        gain = np.where(asked >= 0, table.value - paying * asked, -1)
        np.maximum.at(now, table.row, gain)
        item, outlook = table.item[ours], strategy.outlook
        for prices, offered in zip(
            outlook.prices[model.round :], outlook.offered[model.round :], strict=True
        ):
            hoped = offered[item] * (table.value[ours] - paying[ours] * prices[item, 3])
            np.fmax.at(later, table.row[ours], hoped * (asked[ours] >= 0))
        is_patient = model.streams.uniform("waiting", 0, person) < self._terms.waiting
        holds_out = is_patient & (later > now + 1)
        for pair in np.flatnonzero(holds_out[table.row] & (gain == now[table.row])).tolist():
            who, offer = int(person[table.row[pair]]), (round(gain[pair]), int(table.item[pair]))
            self.waiting[who] = max(offer, self._passed_up.get(who, offer))
        marketplace.queue = marketplace.queue[
            ~np.isin(person[marketplace.queue], list(self.waiting))
        ]

    def judged(self, outcomes: Outcomes, marketplace: Marketplace) -> Outcomes:
        """The outcomes, with envy as a season has it.

        What sold out had been withdrawn, so nobody envies it. Those who wait are judged when they
        stop, against the best offer that they passed up.
        """
        sold = np.bincount(outcomes.item + 1, minlength=len(marketplace.today.items) + 1)[1:]
        own = sold[: len(self.market.items)]
        gone = self._stocks.full_items(own, np.ones(len(own), dtype=bool))
        person = marketplace.today.people.person[outcomes.place]
        is_content = np.isin(outcomes.envied, gone) | np.isin(person, list(self.waiting))
        envy, envied = outcomes.envy * ~is_content, np.where(is_content, NOTHING, outcomes.envied)
        for who in self._passed_up.keys() - self.waiting.keys():
            for entry in np.flatnonzero(person == who).tolist():
                best, item = self._passed_up[who]
                if best - outcomes.utility[entry] > envy[entry]:
                    envy[entry], envied[entry] = best - outcomes.utility[entry], item
        return replace(outcomes, envy=envy, envied=envied)

    def tally(self, round: int, earned: int) -> Tally:
        """The season's part of a round's accounts, given our profit from its sales."""
        salvage, cost, terms = 0, 0, self._terms
        self._profit += earned
        if round == terms.periods:
            salvage = sum(self._left[n] * to_ticks(p, n) // TICKS for n, p in terms.salvage.items())
            if terms.waiting:
                without = self._twin(self.market).run().rounds.profit.sum()
                cost = int(np.rint(without * TICKS)) - self._profit - salvage
        used = {
            name: (terms.stock[name] - left, terms.stock[name]) for name, left in self.left.items()
        }
        return Tally(salvage, cost, len(self.waiting), used)
