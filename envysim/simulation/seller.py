"""The seller: forms a belief, plans, produces within the true limits, and posts prices."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from math import hypot
from typing import TYPE_CHECKING, Any

import mesa
import numpy as np

from envysim.equilibrium.walrasian import max_weq
from envysim.errors import InputError
from envysim.market.market import Market
from envysim.market.money import Ints
from envysim.market.plan import NOT_OFFERED, Plan
from envysim.market.terms import PerItem
from envysim.pricing.hedging.tuning import LEAST_SIGMA
from envysim.pricing.hedging.versions import Uncertainty
from envysim.pricing.posted import posted_plan
from envysim.simulation.belief_kinds import make_belief
from envysim.simulation.beliefs import Belief, Receipt, View
from envysim.simulation.dynamics import Dynamics
from envysim.simulation.planner import Planner
from envysim.simulation.shopping import NOTHING, Floor

if TYPE_CHECKING:
    from envysim.simulation.model import MarketModel

__all__ = ["SellerAgent"]

_MOST_NOTES = 5


class SellerAgent(mesa.Agent):
    """The one seller, who acts as the model's policy says. Subclass it and override `plan`.

    Attributes:
        belief: The seller's `Belief`.
        current_plan: The plan in force; None before round 1.
        replanned: Whether this round's plan is a new one.
    """

    model: MarketModel

    def __init__(self, model: MarketModel) -> None:
        super().__init__(model)
        self.belief: Belief = make_belief(model.policy.belief)
        self.current_plan: Plan | None = None
        self.replanned = False
        self._planner = Planner(model.policy, model.dynamics, model.streams)
        self._view: View | None = None
        self._buyers: tuple[Ints, Ints] = (np.zeros(0, np.int64), np.zeros(0, np.int64))
        self._stored = np.zeros(len(model.today.shop.items), dtype=np.int64)

    @property
    def inventory(self) -> dict[str, int]:
        """The copies of each item that were kept from the round before."""
        return dict(zip(self.model.today.shop.items, self._stored.tolist(), strict=True))

    def plan(self, belief: Market) -> Plan | PerItem:
        """A plan for the believed market, or a production for `max_weq` to price.

        Called in round 1 and then every `replan_every` rounds. This one follows the policy, and
        returns its last plan again if nothing that the seller knows has changed.
        """
        plan = self._planner.plan(belief, self.model.round, self._uncertainty())
        if self._view is None or self.model.policy.prices is not None:
            return plan
        return self.belief.explore(plan, self._view)

    def post(
        self, belief: Market, prices: Mapping[str, Any], quantities: Mapping[str, int] | None = None
    ) -> Plan:
        """The plan that posts these prices. Without quantities it makes what would earn most."""
        return posted_plan(belief, prices, quantities)

    def step(self) -> None:
        """Look at the market, and plan if it is time to."""
        self._view = self.model.view(self.belief.blind)
        self.belief.notice(self._view)
        self.replanned = False
        if (self.model.round - 1) % self.model.policy.replan_every == 0:
            believed = self.belief.form(self._view)
            self._check_items(believed, f"{type(self.belief).__name__}.form")
            self._adopt(self.plan(believed), believed)

    def open_shop(self) -> tuple[Floor, Ints]:
        """Top the shelves up to the plan, as far as today's limits allow; and what was made."""
        model, today, plan = self.model, self.model.today, self.current_plan
        if plan is None:
            raise InputError("The seller has no plan. Call super().step() in its step.")
        wanted = np.maximum(plan.copies - self._stored, 0)
        made = today.shop.supply.fit(wanted, plan.price_ticks - today.shop.cost_ticks)
        prices, stock = plan.price_ticks, self._stored + made
        suggested = today.people.by_place(*self._buyers, NOTHING)
        luck = model.streams.uniform("ties", model.round, today.people.person)
        lots = model.streams.uniform("queue", model.round, today.people.person[today.shoppers])
        return Floor(today, prices, stock, suggested, luck, today.shoppers[np.argsort(lots)]), made

    def close_shop(self, floor: Floor, sold: Ints) -> Ints:
        """Show the belief the receipts, and keep what does not perish; return what is kept."""
        model, share = self.model, float(self.model.dynamics.carry_over)
        keeps = (floor.opening - sold) * share
        if 0 < share < 1:
            keeps += model.streams.rng("spoilage", model.round).random(len(keeps))
        self._stored = keeps.astype(np.int64)
        if getattr(self.belief.observe, "__func__", None) is not Belief.observe:
            self.belief.observe(_receipt(model.round, floor))
        return self._stored

    def _adopt(self, result: Plan | PerItem, believed: Market) -> None:
        where = f"{type(self).__name__}.plan"
        if result is None:
            raise InputError(f"{where} returned None. Return a Plan or the copies of each item.")
        plan = result if isinstance(result, Plan) else max_weq(believed, result)
        if plan is self.current_plan:
            return
        self._check_items(plan.market, where)
        for array, lowest in ((plan.price_ticks, NOT_OFFERED), (plan.copies, 0)):
            if array.dtype != np.int64 or array.shape != self._stored.shape or any(array < lowest):
                raise InputError(f"{where} returned a malformed plan. Build it with self.post.")
        self.current_plan, self.replanned = plan, True
        if not plan.copies.any() or self.model.policy.prices is not None:
            for note in plan.notes:
                self._note(note)
        self._buyers = self.model.today.register.planned_buyers(plan)

    def _note(self, text: str) -> None:
        notes, text = self.model.notes, f"Policy {self.model.policy.name!r}: {text}"
        if text not in notes and len(notes) < _MOST_NOTES:
            notes.append(text)

    def _check_items(self, market: object, where: str) -> None:
        if not isinstance(market, Market):
            raise InputError(f"{where} returned {type(market).__name__}. Return a Market.")
        if market.items != self.model.today.shop.items:
            raise InputError(f"{where} changed the items. Keep them all, in the market's order.")

    def _uncertainty(self) -> Uncertainty | None:
        """What to hedge against: the belief's errors, and how far the world moves meanwhile."""
        policy = self.model.policy
        dynamics = Dynamics() if self.belief.blind else self.model.dynamics
        asked = policy.hedge is not None or policy.envy_penalty or self.belief.hedges
        if not asked or policy.hedge is False or policy.prices is not None:
            return None
        doubt = self.belief._uncertainty()
        age = self.belief.age + (policy.replan_every - 1) / 2
        sigma = hypot(doubt.sigma, dynamics.spread(dynamics.drift, age))
        if isinstance(policy.hedge, Mapping):
            sigma = policy.hedge.get("sigma", sigma)
        still_there = dynamics.attendance * (1 - dynamics.departures) ** age if age else 1.0
        doubt = replace(
            doubt,
            measured=min(doubt.measured, sigma),
            sigma=max(sigma, LEAST_SIGMA * (self.model.ties == "random")),
            item_sigma=dynamics.spread(dynamics.item_drift, age),
            turnover=1 - still_there,
        )
        if not doubt.is_certain:
            return doubt
        self._note(
            "The belief leaves no doubt, so the seller does not hedge. To hedge anyway, give "
            "hedge = { sigma = 0.05 }."
        )
        return None


def _receipt(round: int, floor: Floor) -> Receipt:
    items, names = floor.today.shop.items, floor.today.people.names
    prices = dict(floor.posted[0])
    opening = zip(items, floor.opening.tolist(), strict=True)
    bought = zip(floor.queue.tolist(), floor.bought[floor.queue].tolist(), strict=True)
    return Receipt(
        round,
        prices,
        {item: copies for item, copies in opening if item in prices},
        {names[place]: items[item] for place, item in bought if item != NOTHING},
    )
