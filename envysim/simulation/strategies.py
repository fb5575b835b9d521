"""How a seller sets its prices. A strategy posts a plan, and then observes the round."""

from __future__ import annotations

from collections.abc import Hashable
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from envysim.market.market import Market
from envysim.market.money import Ints
from envysim.market.plan import Plan, Sales
from envysim.pricing.rivals.best_reply import Rival, best_reply, followed_prices, undercut_ticks
from envysim.simulation.lists import listed_plan
from envysim.simulation.planner import Planner, uncertainty_for

if TYPE_CHECKING:
    from envysim.simulation.accounts import Accounts
    from envysim.simulation.beliefs import View
    from envysim.simulation.marketplace import Listing, Marketplace
    from envysim.simulation.seller import SellerAgent

__all__ = ["Follow", "Hold", "Optimise", "Strategy"]

_NO_STEP = (
    "With no price step, a reply undercuts by 0.01, or by less below a price of 1. For larger "
    "moves, give the rules a step."
)
_NO_DOUBT = (
    "The belief leaves no doubt, so the seller does not hedge. To hedge anyway, give "
    "hedge = { sigma = 0.05 }."
)


class Strategy:
    """One seller's way of pricing in one run.

    Attributes:
        on_demand: Whether the seller serves whoever comes, within its limits, and stocks nothing.
        learns: Whether it does without a belief. It then posts from round 1 on, even as a
            competitor, and suggests its items to everybody.
        restocks: Whether it posts in every round, whatever `replan_every` says.
    """

    on_demand = learns = restocks = False

    def __init__(self, seller: SellerAgent) -> None:
        self.seller = seller
        self._last: tuple[Hashable, Plan] | None = None

    def post(self, belief: Market, view: View) -> Plan:
        """The plan for the believed market. Return the same object for as long as it stands."""
        raise NotImplementedError

    def observe(self, marketplace: Marketplace, listing: Listing, accounts: Accounts) -> None:
        """Called after every round, with all sellers' prices and this seller's accounts."""

    def suggestions(self, plan: Plan) -> Sales | None:
        """Whom to suggest what under a plan; None for the plan's own buyers."""
        return None

    def _listed(self, belief: Market, prices: Ints, name: str) -> Plan:
        """The plan at these prices, with the quantities that the seller believes earn most."""
        known = (belief.digest or belief, belief.consumers, prices.tobytes())
        if self._last is None or self._last[0] != known:
            self._last = known, listed_plan(belief, prices).replace(algorithm=name)
        return self._last[1]


class Hold(Strategy):
    """A competitor without a policy keeps its listed prices, and never looks at the market."""


class Follow(Strategy):
    """Copies another seller's last prices."""

    def post(self, belief: Market, view: View) -> Plan:
        seller, policy = self.seller, self.seller._policy
        self.on_demand = bool(seller._number)
        prices = followed_prices(
            view.shop, seller._last_prices, policy.follow or {}, policy.undercut, policy.margin
        )
        return seller.belief._stock_up(self._listed(belief, prices, "follow"), view)


class Optimise(Strategy):
    """The best reply to the others' last prices, by the policy's algorithm or at its own list."""

    def __init__(self, seller: SellerAgent) -> None:
        super().__init__(seller)
        self._planner = Planner(seller._policy, seller.model.dynamics, seller._streams)
        self._sales: Sales | None = None

    def post(self, belief: Market, view: View) -> Plan:
        seller, policy = self.seller, self.seller._policy
        best = self._reply(belief)
        for note in self._planner.notes:
            seller._note(note)
        if policy.prices is None:
            return seller.belief.explore(best, view)
        return best if policy.quantities else seller.belief._stock_up(best, view)

    def suggestions(self, plan: Plan) -> Sales | None:
        return self._sales if self._last and plan is self._last[1] else None

    def _reply(self, belief: Market) -> Plan:
        seller = self.seller
        model, policy = seller.model, seller._policy
        uncertainty = uncertainty_for(policy, seller.belief, model.dynamics, model.ties)
        if uncertainty is not None and uncertainty.is_certain:
            uncertainty = None
            if not belief.is_uncertain:
                seller._note(_NO_DOUBT)
        if uncertainty is None and policy.hedge is None and seller.belief._uncertainty().sampled:
            belief = belief.replace(sample=True)
        plan_for = partial(self._planner.plan, round=model.round, uncertainty=uncertainty)
        others = [other for other in model._sellers if other._number != seller._number]
        is_alone = not others or belief.has_baskets  # its search allows for the others' prices
        if is_alone or policy.quantities or belief.all_items != seller._shop.all_items:
            return plan_for(belief)
        # A list must be stocked for those whom an empty rival turns away. To price for them would
        # start a cycle.
        empty = [policy.prices is not None and _is_empty(other) for other in others]
        known = (belief.digest or belief, belief.consumers, uncertainty, model.today.shops, *empty)
        if self._last is None or self._last[0] != known or self._planner.is_users_own:
            is_free = policy.prices is None
            plan, self._sales = best_reply(
                belief,
                [_as_rival(*each) for each in zip(others, empty, strict=True)],
                plan_for,
                ties=model.ties,
                is_sure=uncertainty is None and not belief.is_uncertain,
                last_prices=seller._last_prices if is_free and seller.current_plan else None,
            )
            self._last, gaps = (known, plan), undercut_ticks(belief)
            undercuts = np.isin(belief.rival_price_ticks - gaps, plan.price_ticks)[gaps > 1]
            if is_free and undercuts.any():
                seller._note(_NO_STEP)
        return self._last[1]


def _is_empty(seller: SellerAgent) -> bool:
    """Whether a seller who stocks ahead made nothing for its last list."""
    stocks = not (seller._is_on_demand or seller._shop.made_to_order)
    return stocks and seller.current_plan is not None and not seller.current_plan.copies.any()


def _as_rival(seller: SellerAgent, is_empty: bool) -> Rival:
    shop = seller._shop.replace(caps=0) if is_empty else seller._shop
    return Rival(shop.supply, not seller._holds)
