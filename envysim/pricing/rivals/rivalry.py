"""What a list of ours earns once every competitor has replied to it."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from envysim import clock
from envysim.demand.choices import Rows
from envysim.demand.forecasts import Outcomes, Posting, summary
from envysim.demand.kinds import demand_of, sample_of
from envysim.errors import InputError
from envysim.market.market import Market
from envysim.market.money import TICKS, Ints
from envysim.market.plan import Plan
from envysim.market.reply import Reply
from envysim.pricing.forecasting import Forecaster
from envysim.pricing.limits import limit_uses
from envysim.pricing.posted import post_ticks
from envysim.pricing.rivals.best_reply import Rival, best_reply, trial_rounds, with_rival_prices
from envysim.pricing.rivals.costs import inferred_costs
from envysim.pricing.rivals.game import Game
from envysim.pricing.rivals.replies import Replier, policy_keys
from envysim.pricing.valuation import forecaster_of, value_list
from envysim.wording import listed

__all__ = ["Rivalry", "check_rivalry"]

_MOST_TURNS = 10  # in which several competitors reply to each other
_SETTLED, _RESTLESS = 0.002, 0.03  # moves of a price, as shares of it
_NEWCOMERS = 6_000  # who stand for a smoothed sample
_BLUR = 0.015  # their logit scale, as a share of their highest value: a kernel that evens out steps


def check_rivalry(market: Market) -> None:
    """Raise an `InputError` unless replies can be worked out in this market."""
    market.refuse_baskets("A competitor's reply")
    if market.season is not None:
        raise InputError(
            "Competitors' replies cannot be worked out over a season.",
            remedy="Leave out --rivals reply, or the season.",
            key=("market", "season"),
        )
    if not market.competitors:
        raise InputError(
            "There is no competitor who could reply.",
            remedy="Add one, or leave out --rivals reply.",
            key=("market", "competitors"),
        )


class Rivalry:
    """A market whose competitors reply to our list, and to each other, as in the Mesa market.

    Args:
        market: The market, with the competitors at their present prices.
        forecaster: In place of the market's own.
        costs: By competitor, unit costs that were inferred elsewhere.

    Attributes:
        costs: Those of each competitor who needs some, and has none.
        game: The sellers, with those costs.
        optimises: Whether any reply takes a search.
    """

    def __init__(
        self,
        market: Market,
        forecaster: Forecaster | None = None,
        costs: dict[str, dict[str, float]] | None = None,
    ) -> None:
        check_rivalry(market)
        self.market, self._given, rows = market, forecaster, _rows_of(market)
        self._policies = {name: policy_keys(r.policy) for name, r in market.competitors.items()}
        self.game, self.costs, rivals = Game(market, rows), {}, dict(market.competitors)
        for number, (name, rival) in enumerate(market.competitors.items(), 1):
            if self._replier(number).optimises and rival.terms.get("costs") is None:
                known = (costs or {}).get(name, {})
                fresh = (
                    {} if known.keys() >= rival.prices.keys() else inferred_costs(self.game, number)
                )
                self.costs[name] = {item: (fresh | known)[item] for item in rival.prices}
                terms = {"costs": self.costs[name], "made_to_order": True}  # as the game has it
                rivals[name] = replace(rival, terms={**rival.terms, **terms})
        self._costed = market.replace(competitors=rivals, items=market.all_items)
        self.game = Game(self._costed, rows)
        self._repliers = [self._replier(number + 1) for number in range(len(rivals))]
        self._rivals = [Rival(side.supply, suggests=True) for side in self.game.sides[1:]]
        self.optimises = any(replier.optimises for replier in self._repliers)
        self._known: dict[bytes, tuple[Ints, bool]] = {}

    def replies(self, prices: Ints) -> Ints:
        """The competitors' prices once they have replied to ours, in ticks."""
        return self._settle(prices)[0]

    def profit(self, prices: Ints, envy_penalty: float | None) -> float:
        """What the search maximises. Without a penalty, a true table allows no envy."""
        if self.market.is_uncertain:
            found = self.game.payoff(np.append(prices, self.replies(prices)))
            return found.profits[0] - (envy_penalty or 0) * found.envy
        after = self._after(prices)
        plain = post_ticks(after, prices).plan
        if plain.envy_violations and envy_penalty is None:
            return -(TICKS**3) * plain.envy_violations
        rounds = self._played(after, prices)[1]
        return round(rounds.profit.mean(), 6) - (envy_penalty or 0) * plain.envy_violations

    def plan_at(self, prices: Ints) -> Plan:
        """The plan of a list in the market after the reply, with its gain over today."""
        market, after, forecaster = self.market, self._after(prices), self._forecaster
        before = value_list(market, prices, forecaster=forecaster)
        if forecaster:
            plan = value_list(after, prices, forecaster=forecaster.against(after, prices))
        else:
            plan = self._on_table(after, prices).replace(current_profit=before.current_profit)
        today = None if before.gain is None else round(_earned(before) - before.gain, 6)
        if today is not None and plan.is_played and plan.forecast:
            ends = (plan.profit, plan.forecast.profit_low or 0, plan.forecast.profit_high or 0)
            gains: dict[str, Any] = {
                key: round(end - today, 6)
                for key, end in zip(("gain", "gain_low", "gain_high"), ends, strict=True)
            }
            plan = plan.replace(forecast=replace(plan.forecast, **gains))
        theirs = {name: dict(rival.prices) for name, rival in after.competitors.items()}
        notes = self._notes(prices)
        reply = Reply(
            market, theirs, today, _earned(before), _earned(plan), self.costs, True, notes
        )
        return plan.replace(reply=reply, details={})

    @cached_property
    def _forecaster(self) -> Forecaster | None:
        market = self.market
        return self._given or (forecaster_of(market).test() if market.is_uncertain else None)

    def _replier(self, number: int) -> Replier:
        policy = self._policies[self.game.names[number]]
        return Replier(self.game, number, policy, polish=demand_of(self.market).is_smoothed)

    def _after(self, prices: Ints) -> Market:
        return with_rival_prices(self._costed, self.replies(prices))

    def _settle(self, prices: Ints) -> tuple[Ints, bool]:
        """All reply at once, again and again. Their last prices, and whether those stood still."""
        if (key := prices.tobytes()) not in self._known:
            theirs, is_still = self.market.rival_price_ticks, len(self._repliers) == 1
            tolerance = _SETTLED * self.market.is_uncertain
            for _ in range(_MOST_TURNS):
                with clock.lifted():  # a hurried reply would flatter the list
                    last, posted = theirs, np.append(prices, theirs)
                    theirs = np.concatenate([reply(posted) for reply in self._repliers])
                if is_still := is_still or np.allclose(theirs, last, tolerance, 0):
                    break
            self._known[key] = theirs, is_still
        return self._known[key]

    def _played(self, after: Market, prices: Ints) -> tuple[Plan, Outcomes]:
        """What the Mesa seller makes for this list, and its rounds against the competitors."""
        plan, sales = best_reply(
            after,
            self._rivals,
            lambda market: post_ticks(market, prices).plan,
            ties="seller",
            is_sure=True,
            last_prices=None,
        )
        return plan, trial_rounds(plan, sales, self._rivals)

    def _on_table(self, after: Market, prices: Ints) -> Plan:
        """The plain plan, unless shared ties or a competitor who sells out change its profit."""
        plain, (plan, found) = value_list(after, prices), self._played(after, prices)
        if np.allclose(found.profit, plain.profit, 0, 1e-6):
            return plain
        forecast = summary(after, Posting.of(plan), found)
        return plan.replace(forecast=forecast, is_played=True, limits=limit_uses(plan))

    def _notes(self, prices: Ints) -> tuple[str, ...]:
        market, notes = self.market, []
        if not self._settle(prices)[1]:
            notes.append(
                f"The competitors' prices were still moving after {_MOST_TURNS} replies to each "
                "other, and these are the last. Simulate the market to see how they go on."
            )
        if market.current is not None:
            moved = ~np.isclose(
                self.replies(market.price_space.current), market.rival_price_ticks, _RESTLESS, 0
            )
            sellers = np.unique(market.seller_of[len(market.items) :][moved]).tolist()
            if names := [self.game.names[number] for number in sellers]:
                notes.append(
                    f"{listed(names)} would move even if we kept today's prices, so part of the "
                    "reply is not due to the new ones. Check the costs and rules given for that."
                )
        for (name, policy), rival in zip(self._policies.items(), self._rivals, strict=True):
            if policy.get("hedge") or policy.get("belief") not in (
                None,
                "perfect",
                {"kind": "perfect"},
            ):
                notes.append(f"{name} is taken to know the market, whatever its belief and hedge.")
            if rival.is_limited and market.is_uncertain:
                notes.append(f"The forecast leaves out what we gain when {name} sells out.")
        return tuple(notes)


def _earned(plan: Plan) -> float:
    return plan.profit if plan.arrival_profit is None or plan.is_played else plan.arrival_profit


def _rows_of(market: Market) -> Rows:
    """The people; in place of a sample, many others like them, whose demand is smooth."""
    if not demand_of(market).is_smoothed:
        return demand_of(market).rows
    table, like = sample_of(market).newcomers(_NEWCOMERS, np.random.default_rng(0))
    people, scale = np.full(_NEWCOMERS, market.population / _NEWCOMERS), market.survey.scale
    blur = _BLUR * np.maximum(table.best_value, 1) if scale is None else scale[like] * TICKS
    return Rows(table, people, blur, like)
