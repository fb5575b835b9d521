"""The strategies of sellers who learn. Each picks one of the lists that its rules allow."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import cached_property
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import numpy as np

from envysim import clock
from envysim.errors import InputError
from envysim.market.constraints import Resource
from envysim.market.market import Market
from envysim.market.money import NOT_OFFERED, TICKS, from_ticks
from envysim.market.plan import Plan
from envysim.oracles.program import Program
from envysim.simulation.learners.settings import QLearning, Thompson, learner_lists, read_learner
from envysim.simulation.receipts import receipt_of
from envysim.simulation.strategies import Strategy

if TYPE_CHECKING:
    from envysim.simulation.accounts import Accounts
    from envysim.simulation.beliefs import View
    from envysim.simulation.marketplace import Listing, Marketplace
    from envysim.simulation.seller import SellerAgent
    from envysim.simulation.streams import Floats

__all__ = ["learning_strategy"]

_ON_DEMAND = "A learner makes nothing ahead: it serves whoever comes, within its limits."
_UNSETTLED = "Strategies were still changing when training ended. Raise the learner's decay."
_AT_RANDOM = "In the last round it still picks most lists at random. Raise the learner's decay."


def learning_strategy(seller: SellerAgent) -> Strategy:
    """The strategy for a seller whose policy has a `learner`."""
    learner = read_learner(seller._policy.learner)
    if isinstance(learner, QLearning):
        return (_Trained if learner.train else _InRounds)(seller, learner)
    return (_Sampling if isinstance(learner, Thompson) else _UsersOwn)(seller, learner)


class _Learn(Strategy):
    """A subclass says in `_choose` which list to post, by its number; None posts nothing."""

    on_demand = learns = True

    def __init__(self, seller: SellerAgent, learner: Any) -> None:
        super().__init__(seller)
        self._learner, self._plans = learner, dict[int | None, Plan]()
        self._chosen: int | None = None
        if not seller._shop.made_to_order and seller._shop.cost_ticks.any():
            seller._note(_ON_DEMAND)

    @cached_property
    def _lists(self) -> np.ndarray:
        return learner_lists(self.seller._shop)

    def post(self, belief: Market, view: View) -> Plan:
        self._chosen = chosen = self._choose(view)
        if chosen not in self._plans:
            plan = Plan.empty(view.shop).replace(algorithm="learner", expected_revenue=math.nan)
            prices = plan.price_ticks if chosen is None else self._lists[chosen].copy()
            self._plans[chosen] = plan.replace(price_ticks=prices)
        return self._plans[chosen]

    def _choose(self, view: View) -> int | None:
        raise NotImplementedError


class _Trained(_Learn):
    """Plays what it learned before round 1, from the state in which training ended."""

    @cached_property
    def _lists(self) -> np.ndarray:
        return self.seller.model._q_learners.game.lists[self.seller._number]

    def _choose(self, view: View) -> int:
        model = self.seller.model
        game, trained = model._q_learners.game, model._q_learners.trained
        if not trained.converged:
            self.seller._note(_UNSETTLED)
        state = trained.state if view.round == 1 else game.state_at(model._world.posted)
        return int(trained.strategies[self.seller._number, state])


class _InRounds(_Learn):
    """Q-learning on the profits that the rounds bring. A state gets its values when first met."""

    @cached_property
    def _values(self) -> dict[bytes, Floats]:
        return {}

    def _choose(self, view: View) -> int:
        model, decay = self.seller.model, self._learner.decay
        if view.round == 1 and math.exp(-decay * model.rounds) > 0.5:
            self.seller._note(_AT_RANDOM)
        self._row = self._values_at(model._world.posted)
        if view.rng.random() < math.exp(-decay * (view.round - 1)):
            return int(view.rng.integers(len(self._row)))
        return int(self._row.argmax())

    def observe(self, marketplace: Marketplace, listing: Listing, accounts: Accounts) -> None:
        if self._chosen is not None:
            ahead = self._learner.discount * self._values_at(marketplace.price_ticks).max()
            surprise = _profit(accounts) + ahead - self._row[self._chosen]
            self._row[self._chosen] += self._learner.rate * surprise

    def _values_at(self, prices: np.ndarray) -> Floats:
        if (state := prices.tobytes()) not in self._values:
            game, seller = self.seller.model._q_learners.game, self.seller._number
            self._values[state] = game.first_values(seller, self._learner.discount)
        return self._values[state]


class _Sampling(_Learn):
    """Thompson sampling, with a beta posterior on each item's chance of a sale under each list.

    In a season, a linear program shares the periods left among the lists so that the stock lasts
    (TS-update in Ferreira, Simchi-Levi and Wang, Operations Research 66, 2018).
    """

    def __init__(self, seller: SellerAgent, learner: Thompson) -> None:
        super().__init__(seller, learner)
        shop, model = seller._shop, seller.model
        self._sold, self._shown = np.zeros((2, *self._lists.shape))
        self._season = season = None if seller._number else shop.season
        people = model.today.register.market.population
        self._arrivals = season.means(people).sum(axis=1) if season else np.zeros(0)
        names = list(season.stock) if season else []
        uses = {rule.name: rule.use for rule in shop.constraints if isinstance(rule, Resource)}
        takes = [[uses.get(name, {name: 1}).get(item, 0) for item in shop.items] for name in names]
        self._takes = np.array(takes, dtype=float).reshape(len(names), len(shop.items))
        self._salvage = np.array([season.salvage.get(name, 0) for name in names if season])

    def _choose(self, view: View) -> int | None:
        shop, left = view.shop, self._left()
        chances = view.rng.beta(1 + self._sold, 1 + np.maximum(self._shown - self._sold, 0))
        chances *= (self._lists != NOT_OFFERED) & self._can_sell(left)
        margins = (self._lists * shop.price_space.kept - shop.cost_ticks) / TICKS
        gains = (chances * (margins - self._salvage @ self._takes)).sum(axis=1)
        gains -= (chances > 0) @ shop.fixed_cost_ticks / TICKS / max(self._expected(view.round), 1)
        best, uses = int(gains.argmax()), self._takes @ chances.T
        to_come = self._arrivals[view.round - 1 :].sum()
        if np.all(uses[:, best] * to_come <= left):
            return best
        program = Program()
        shares = program.add_columns(gains)
        limits = np.append(left / to_come, 1)
        program.add_matrix(np.vstack((uses, np.ones(len(gains)))), shares, upper=limits)
        with clock.lifted():
            found = np.cumsum(np.asarray(program.solve().values))
        chosen = int(np.searchsorted(found, view.rng.random()))
        return chosen if chosen < len(gains) else None

    def observe(self, marketplace: Marketplace, listing: Listing, accounts: Accounts) -> None:
        if self._chosen is not None:
            lasted = self._can_sell(self._left())  # sales that the stock cut short are not demand
            self._sold[self._chosen] += lasted * accounts.sold
            self._shown[self._chosen] += lasted * self._expected(self.seller.model.round)

    def _expected(self, round: int) -> float:
        """How many people the seller expects in a round."""
        model = self.seller.model
        if self._season:
            return self._arrivals[round - 1]
        return model.today.register.market.population * model.dynamics.attendance

    def _left(self) -> Floats:
        return np.array([self.seller.left[name] for name in getattr(self._season, "stock", ())])

    def _can_sell(self, left: Floats) -> np.ndarray:
        return np.all(self._takes <= left[:, None], axis=0)


class _UsersOwn(_Learn):
    """An object with `post(lists, view)` and `observe(receipt, profit)`."""

    @cached_property
    def _shown(self) -> tuple[Mapping[str, float], ...]:
        items = self.seller._shop.items
        listed = (zip(items, prices, strict=True) for prices in self._lists.tolist())
        return tuple(
            MappingProxyType({item: from_ticks(p) for item, p in pairs if p != NOT_OFFERED})
            for pairs in listed
        )

    def _choose(self, view: View) -> int:
        posted = self._learner.post(self._shown, view)
        if posted not in self._shown:
            raise InputError(
                f"{type(self._learner).__name__}.post returned {posted!r}.",
                remedy="Return one of the lists that it was given.",
                key=("learner",),
            )
        return self._shown.index(posted)

    def observe(self, marketplace: Marketplace, listing: Listing, accounts: Accounts) -> None:
        receipt = receipt_of(self.seller.model.round, marketplace, listing, accounts)
        self._learner.observe(receipt, _profit(accounts))


def _profit(own: Accounts) -> float:
    revenue = own.shop.revenue_ticks(own.prices, own.sold)
    return from_ticks(revenue - own.shop.production_cost_ticks(own.made))
