"""A seller: forms a belief, plans, produces within the true limits, and posts prices."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping
from copy import deepcopy
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import mesa
import numpy as np

from envysim.demand.forecasts import free_items, is_mixed
from envysim.equilibrium.walrasian import max_weq
from envysim.errors import InputError
from envysim.market.market import Market
from envysim.market.money import NOT_OFFERED, Ints, from_ticks
from envysim.market.plan import Plan
from envysim.market.supply import UNLIMITED
from envysim.market.terms import PerItem
from envysim.simulation.accounts import Accounts
from envysim.simulation.base import overridable
from envysim.simulation.belief_kinds import make_belief
from envysim.simulation.beliefs import Belief, View
from envysim.simulation.days import days_strategy
from envysim.simulation.learners.strategies import learning_strategy
from envysim.simulation.lists import broken_rules, listed_plan, read_list, within_rules
from envysim.simulation.marketplace import Listing, Marketplace
from envysim.simulation.policy import Policy
from envysim.simulation.receipts import receipt_of
from envysim.simulation.season import season_strategy
from envysim.simulation.strategies import Follow, Hold, Optimise, Strategy
from envysim.simulation.suggestions import BasketSuggestions, Suggestions

if TYPE_CHECKING:
    from envysim.simulation.model import MarketModel

__all__ = ["SellerAgent"]

_MOST_NOTES = 5
_OWN_LIST = "price-list"


class SellerAgent(mesa.Agent):
    """Our seller or a competitor, who acts as its policy says. Subclass it and override `plan`.

    Attributes:
        belief: The seller's `Belief`.
        current_plan: The plan in force; None before round 1.
        replanned: Whether this round's plan is a new one.
    """

    model: MarketModel

    def __init__(self, model: MarketModel) -> None:
        register = model.today.register
        # One made by hand plans for our items, and sells once it is assigned to `model.seller`.
        self._is_outsider = len(model._sellers) == len(register.sellers)
        self._number = 0 if self._is_outsider else len(model._sellers)
        super().__init__(model)
        name, self._span = register.sellers[self._number], register.spans[self._number]
        given = model._policies[self._number] if self._number else model.policy
        self._holds = given is None
        self._policy = given or Policy("hold", prices=register.market.competitors[name].prices)
        self._season = None if self._number else model._season
        planned = season_strategy(self._policy) if self._season else None
        if self._shop.days and not self._number:
            planned = days_strategy(self._policy)
        self._is_blind = bool(planned) or self._policy.learner is not None
        self.belief: Belief = _OwnShop() if self._is_blind else make_belief(self._policy.belief)
        if type(self.belief).observe is not Belief.observe:
            register.market.refuse_baskets("A belief that learns from sales")
        self.current_plan: Plan | None = None
        self.replanned = False
        self._streams = replace(model.streams, owner=f"{name}: " if self._number else "")
        self._strategy = (Hold if self._holds else planned or _strategy_for(self._policy))(self)
        self._view: View | None = None
        self._returned: Plan | None = None
        self._suggestions: Suggestions | BasketSuggestions | None = None
        self._checked: tuple[Plan, Market] | None = None
        self._stored = np.zeros(len(self._shop.items), dtype=np.int64)
        self._is_on_demand = self._has_left = self._used_policy = False
        table = register.table
        values = table.value[
            (register.market.seller_of[table.item] == self._number) & (table.value > 0)
        ]
        ends = (values.min(), values.max()) if len(values) else (0, 0)
        self._value_range = from_ticks(ends[0]), from_ticks(ends[1])

    @overridable
    def name(self) -> str:
        """The competitor's name, or "us"."""
        return self.model.today.register.sellers[self._number]

    @overridable
    def policy(self) -> Policy:
        """Its `Policy`. For a competitor who holds its prices, that is their list."""
        return self._policy

    @cached_property
    def params(self) -> dict[str, Any]:
        """The model's free settings, with those of the policy over them."""
        if not self._number:
            return self.model.params
        return deepcopy({**self.model._shared_params, **self._policy.params})

    @property
    def inventory(self) -> dict[str, int]:
        """The copies of each item that were kept from the round before."""
        return dict(zip(self._shop.items, self._stored.tolist(), strict=True))

    @property
    def left(self) -> dict[str, float]:
        """What is left of each of the season's stocks; empty without a season."""
        return self._season.left if self._season else {}

    def plan(self, belief: Market) -> Plan | PerItem:
        """Decide what to make and charge. Called every `replan_every` rounds.

        This one follows the policy, and returns its last plan again if nothing that the seller
        knows has changed.

        Args:
            belief: The believed market, with the other sellers at their last prices.

        Returns:
            A plan, or whole numbers of copies by item for `max_weq` to price.
        """
        self._used_policy = True
        return self._strategy.post(belief, self._view or self._look(self.belief.blind))

    def post(
        self, belief: Market, prices: Mapping[str, Any], quantities: Mapping[str, int] | None = None
    ) -> Plan:
        """The plan that posts these prices. They are not changed to fit the price rules.

        Args:
            belief: The market to plan for.
            prices: A price for each item on offer.
            quantities: Copies by item. By default, what the seller believes would earn most;
                a learner adds some for buyers whom it has not met.

        Returns:
            The plan, for `plan` to return.
        """
        plan = listed_plan(belief, *read_list(belief, prices, quantities))
        return plan if quantities or self._view is None else self.belief._stock_up(plan, self._view)

    def step(self) -> None:
        """Look at the market, and plan if it is time to. A competitor first plans in round 2."""
        self.replanned = False
        waits = bool(self._number) and not self._strategy.learns
        since_first = self.model.round - 1 - waits
        if self.current_plan is None and waits:
            listed = Plan.empty(self._shop).replace(price_ticks=self._last_prices)
            self.current_plan = listed.replace(algorithm=_OWN_LIST)
            self.replanned = self._is_on_demand = True
        if self._holds:
            return
        look = self.model.view if self is self.model.seller else self._look
        self._view = look(self.belief.blind)
        self.belief.notice(self._view)
        is_due = self._strategy.restocks or since_first % self._policy.replan_every == 0
        if since_first >= 0 and is_due:
            believed = self.belief.form(self._view)
            self._check_items(believed, f"{type(self.belief).__name__}.form")
            self._adopt(self.plan(believed), believed)

    def remove(self) -> None:
        """Leave the market for good. From the next opening, the seller offers nothing."""
        self._has_left = True
        super().remove()

    @property
    def _shop(self) -> Market:
        return self.model.today.shops[self._number]

    @property
    def _last_prices(self) -> Ints:
        return self.model._world.posted[self._span].copy()

    def _look(self, blind: bool) -> View:
        model = self.model
        rng = self._streams.rng("belief", model.round)
        shop = model._world.shop_of(self._number)
        truth = None if blind else (model.today, self._streams)
        return View(model.round, shop, self._value_range, rng, truth)

    def _adopt(self, result: Plan | PerItem, believed: Market) -> None:
        where = f"{type(self).__name__}.plan"
        plan = result if isinstance(result, Plan) else max_weq(believed, _copies(result, where))
        if plan is self._returned:
            return
        self._check_items(plan.market, where)
        sizes = len(self._shop.price_space.current), len(self._stored)
        for array, lowest, size in zip(
            (plan.price_ticks, plan.copies), (NOT_OFFERED, 0), sizes, strict=True
        ):
            if array.dtype != np.int64 or array.shape != (size,) or any(array < lowest):
                raise InputError(f"{where} returned a malformed plan. Build it with self.post.")
        self.current_plan, self._returned, self.replanned = plan, plan, True
        self._is_on_demand = self._strategy.on_demand
        if not plan.copies.any() or self._policy.prices is not None:
            for note in plan.notes:
                self._note(note)
        sales = self._strategy.suggestions(plan)
        is_sampled = plan.market.sample or bool(plan.hedge and self.belief._uncertainty().sampled)
        to_everybody = is_sampled or self._is_blind
        kind = BasketSuggestions if self._shop.has_baskets else Suggestions
        self._suggestions = kind(plan, self.model.today, sales, to_everybody)

    def _open(self) -> Listing:
        """Top the stock up to the plan, as far as today's limits allow."""
        shop, today = self._shop, self.model.today
        if self._has_left:
            self.current_plan, self.replanned, self._suggestions = Plan.empty(shop), False, None
            self._stored = np.zeros_like(self._stored)
        elif self.current_plan is None:
            raise InputError("The seller has no plan. Call super().step() in its step.")
        elif shop.rules and self._checked != (self.current_plan, shop):
            self.current_plan = self._within_rules(self.current_plan, shop)
        plan = self.current_plan
        self._checked = plan, shop
        suggested, prices = None, plan.price_ticks[: len(shop.items)]
        offers = plan.price_ticks if shop.has_baskets else None
        if self._suggestions is not None:
            suggested = self._suggestions.by_place(today, plan.price_ticks, self._streams)
        if shop.made_to_order or self._is_on_demand or self._season:
            stated = [self._policy.quantities.get(item, UNLIMITED) for item in shop.items]
            most = np.minimum(np.minimum(shop.cap_counts, stated), len(today.shoppers))
            listing = Listing(prices, most, suggested, shop.supply, offers)
            return self._season.stocked(listing, shop) if self._season else listing
        wanted = np.maximum(plan.copies - self._stored, 0)
        made = shop.supply.fit(wanted, prices - shop.cost_ticks)
        plenty = np.minimum(shop.cap_counts, len(today.shoppers))
        rest = shop.supply.left_for(shop.to_order, made) if is_mixed(shop) else None
        is_open = shop.to_order & (free_items(shop) | bool(rest))
        return Listing(
            prices, np.where(is_open, plenty, self._stored + made), suggested, rest, offers
        )

    def _within_rules(self, plan: Plan, shop: Market) -> Plan:
        """The plan within today's price rules; but a user's own list is only reported."""
        if plan.algorithm == "season":  # it may withdraw what must be offered, once that sells out
            return plan
        is_shaded = self._policy.margin and self._suggestions is not None
        if plan.algorithm != _OWN_LIST or is_shaded:
            return within_rules(plan, shop)
        for breach in broken_rules(plan, shop):
            self._note(f"The list is posted as given, though {breach}.")
        return plan

    def _close(self, listing: Listing, marketplace: Marketplace, sold: Ints) -> Accounts:
        """Show the belief the receipts, keep what does not perish, and draw up the accounts."""
        model, share = self.model, float(self.model.dynamics.carry_over)
        on_demand = self._is_on_demand or self._season is not None
        stock = np.where(self._shop.to_order | on_demand, sold, listing.stock)
        made, keeps = stock - self._stored, (stock - sold) * share
        if 0 < share < 1:
            keeps += self._streams.rng("spoilage", model.round).random(len(keeps))
        self._stored = keeps.astype(np.int64)
        if self._season:
            self._season.take(sold)
        assert self.current_plan is not None
        accounts = Accounts(
            model.today.register.sellers[self._number],
            self._shop,
            self._span,
            self.current_plan,
            self.replanned,
            listing.prices,
            made,
            stock,
            sold,
            self._stored,
        )
        if getattr(self.belief.observe, "__func__", None) is not Belief.observe:
            self.belief.observe(receipt_of(model.round, marketplace, listing, accounts))
        self._strategy.observe(marketplace, listing, accounts)
        return accounts

    def _note(self, text: str) -> None:
        who = f"Policy {self.model.policy.name!r}"
        if self._number:
            who = f"Competitor {self.model.today.register.sellers[self._number]!r}"
        notes, text = self.model.notes, f"{who}: {text}"
        if text not in notes and len(notes) < _MOST_NOTES:
            notes.append(text)

    def _check_items(self, market: object, where: str) -> None:
        if not isinstance(market, Market):
            raise InputError(f"{where} returned {type(market).__name__}. Return a Market.")
        if market.items != self._shop.items:
            raise InputError(f"{where} changed the items. Keep them all, in the market's order.")


class _OwnShop(Belief):
    """A learner knows its own shop and the others' prices, and nothing of the consumers."""

    blind = True

    def form(self, view: View) -> Market:
        return view.shop


def _strategy_for(policy: Policy) -> Callable[[SellerAgent], Strategy]:
    if policy.learner is not None:
        return learning_strategy
    return Optimise if policy.follow is None else Follow


def _copies(result: Any, where: str) -> PerItem:
    """A production, with a word of caution if it looks like prices."""
    if result is None:
        raise InputError(f"{where} returned None. Return a Plan or the copies of each item.")
    entries = result.items() if hasattr(result, "items") else ()
    floats = [(item, n) for item, n in entries if isinstance(n, float | np.floating)]
    remedy = "For prices, return self.post(belief, prices). For copies, return integers."
    for item, amount in floats:
        if not float(amount).is_integer():
            raise InputError(
                f"{where} returned {amount} for {item!r}, which is no number of copies. {remedy}"
            )
    if floats:
        warnings.warn(f"{where} returned floats, which are read as copies. {remedy}", stacklevel=2)
    return result
