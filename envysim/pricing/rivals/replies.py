"""What a seller posts next, given the others' prices: as its policy says, or its best reply."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from envysim.demand.expectation import expect
from envysim.demand.protocol import CENTS
from envysim.errors import InputError, NoPlanError, SolverError, unknown
from envysim.market.market import Market
from envysim.market.money import NOT_OFFERED, Ints, to_ticks
from envysim.market.plan import Plan
from envysim.market.terms import per_item
from envysim.pricing.lists.direct import DirectSearch
from envysim.pricing.lists.fitting import nearest_list
from envysim.pricing.rivals.best_reply import Rival, best_reply, followed_prices
from envysim.pricing.rivals.game import Game

__all__ = ["Replier", "check_follow", "policy_keys"]

# The keys of `Policy`, which lies above this package: those that bear on a reply, and the rest.
_USED = ("algorithm", "options", "prices", "margin", "envy_penalty", "follow", "undercut")
_OTHER = ("name", "quantities", "belief", "replan_every", "hedge", "time_limit", "params")
_UNFORESEEN = ("learner", "seller", "markdown")
_POLICY_KEYS = (*_USED, *_OTHER, *_UNFORESEEN)
_POLISH = 200  # lists


def policy_keys(policy: Any) -> dict[str, Any]:
    """A policy's keys, from a dict or a `Policy`. None has none."""
    keys = dict(policy if isinstance(policy, Mapping) else vars(policy)) if policy else {}
    for key in keys.keys() - _POLICY_KEYS:
        raise unknown("key", key, _POLICY_KEYS, "a competitor's policy")
    return keys


def check_follow(follow: Mapping[str, str], market: Market) -> None:
    """Raise an `InputError` unless each of the seller's own items follows another seller's."""
    theirs = market.all_items[len(market.items) :]
    for own, followed in follow.items():
        if own not in market.items:
            raise unknown("own item", own, market.items, "follow")
        if followed not in theirs:
            raise unknown("item of another seller", followed, theirs, f"follow.{own}")


class Replier:
    """One seller's reaction function: what it would post in the Mesa market's next round.

    Args:
        game: The sellers.
        seller: This one's number.
        policy: Its policy's keys. Without `follow` or `prices`, it makes its best reply.
        holding: The sellers who suggest nothing.
        polish: Whether to refine a best reply on the game's payoffs. A search on draws from a
            sample ends a few percent from a flat optimum: nothing to the seller, but much to us.

    Attributes:
        optimises: Whether each reply takes a search, and depends on the seller's costs.
    """

    def __init__(
        self,
        game: Game,
        seller: int,
        policy: Mapping[str, Any],
        holding: tuple[int, ...] = (),
        polish: bool = False,
    ) -> None:
        for key in _UNFORESEEN:
            if policy.get(key) is not None:
                raise InputError(
                    f"{game.names[seller]!r} has a {key} of its own, whose replies cannot be "
                    "worked out ahead.",
                    remedy="Play it out with envysim run, or take that key out of its policy.",
                    key=("market", "competitors", game.names[seller], "policy", key)[: 5 * seller],
                )
        check_follow(policy.get("follow") or {}, game.sides[seller])
        self._game, self._seller, self._policy = game, seller, policy
        self._others = [
            Rival(side.supply, number not in holding)
            for number, side in enumerate(game.sides)
            if number != seller
        ]
        self.optimises = policy.get("follow") is None and policy.get("prices") is None
        side, is_auto = game.sides[seller], policy.get("algorithm") in (None, "auto", "search")
        self._polishes = polish and is_auto and (side.made_to_order or not side.cost_ticks.any())
        self._known: dict[bytes, Ints] = {}

    def __call__(self, prices: Ints) -> Ints:
        """Its own prices, in reply to all sellers' last ones."""
        last, policy = prices[self._game.spans[self._seller]], self._policy
        others = np.delete(prices, self._game.spans[self._seller]).tobytes()
        if policy.get("follow") is not None:
            settings = policy["follow"], policy.get("undercut") or 0, policy.get("margin") or 0
            return followed_prices(self._game.side(self._seller, prices), last, *settings)
        if others not in self._known:
            self._known[others] = self._planned(prices)
        return self._known[others]

    def _planned(self, posted: Ints) -> Ints:
        market, last = self._game.side(self._seller, posted), posted[self._game.spans[self._seller]]
        if (listed := self._policy.get("prices")) is not None:
            prices = per_item(listed, market.price_space.index, to_ticks, NOT_OFFERED, "price")
        else:
            others, is_sure = self._others, not market.is_uncertain
            plan, _ = best_reply(
                market, others, self._plan, ties="seller", is_sure=is_sure, last_prices=last
            )
            prices = plan.price_ticks
            if (
                not (plan.copies.any() or market.made_to_order)
                and expect(market, prices).made.any()
            ):
                prices = np.full_like(prices, NOT_OFFERED)  # wanted but not made is as good as gone
            prices = self._polished(posted, prices) if self._polishes else prices
        if margin := self._policy.get("margin"):
            lower = prices - np.rint(prices * margin).astype(np.int64)
            prices = nearest_list(market, np.where(prices == NOT_OFFERED, NOT_OFFERED, lower))
        return prices

    def _polished(self, posted: Ints, start: Ints) -> Ints:
        game, seller = self._game, self._seller

        def profit(own: Ints) -> float:
            prices = posted.copy()
            prices[game.spans[seller]] = own
            return game.payoff(prices).profits[seller]

        return DirectSearch(game.sides[seller], profit, _POLISH).climb(start, 0.04, CENTS)

    def _plan(self, market: Market) -> Plan:
        from envysim.pricing.pipeline import price  # which calls this module

        algorithm = self._policy.get("algorithm") or "auto"
        options: dict[str, Any] = {"bound": False} if algorithm == "auto" else {}
        options |= {"effort": 0.2} if self._polishes else {}
        options |= {"forecast": False} if market.is_uncertain else {}
        try:
            return price(market, algorithm, **options | dict(self._policy.get("options") or {}))
        except (NoPlanError, SolverError):
            if not market.rules:
                raise
        return price(market, forecast=False, envy_penalty=self._policy.get("envy_penalty") or 0.0)
