"""A plan against today's list: what each change is worth, and what would undo the gain."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from envysim.analysis.curves import PriceLine
from envysim.analysis.outcomes import Outcome, nearby_outcome, outcome, outcome_of
from envysim.demand.kinds import demand_of
from envysim.market.market import Market
from envysim.market.money import NOT_OFFERED, TICKS, Ints
from envysim.market.plan import Plan
from envysim.market.rules import PriceRule
from envysim.market.rules.audit import breached
from envysim.market.valuations import Valuations
from envysim.pricing.valuation import forecaster_of

__all__ = ["Changes", "Merit", "rules_against"]

_PRICES_TRIED = 17


class Merit(NamedTuple):
    """What one change does, with the other new prices in place.

    Attributes:
        worth: The profit that it adds.
        sold, sold_before: The item's sales with the change, and without it.
        others: What the change adds to the sales of our other items.
        margin, margin_before: What one sale earns, on average.
        turned_away: How many more people would miss their first choice without the change.
        required_by: The rules that the list would break without it.
    """

    worth: float
    sold: float
    sold_before: float
    others: float
    margin: float
    margin_before: float
    turned_away: float
    required_by: list[PriceRule]

    @property
    def break_even(self) -> float:
        """The item's sales at which the change adds nothing: break-even sales analysis."""
        return self.sold - self.worth / self.margin if self.margin > 0 else 0.0


def rules_against(market: Market, prices: Ints) -> list[PriceRule]:
    """The rules that a list breaks."""
    costs = dict(zip(market.offers.names, market.price_space.costs.tolist(), strict=True))
    pairs = zip(market.offers.names, prices.tolist(), strict=True)
    offered = {item: p for item, p in pairs if p != NOT_OFFERED}
    return breached(market.list_rules.only(market.rules), offered, costs)


@dataclass(frozen=True)
class Changes:
    """The step from today's list to a plan. Without a list for today, nothing is on offer today."""

    plan: Plan

    @cached_property
    def new(self) -> Outcome:
        return outcome_of(self.plan)

    @cached_property
    def today(self) -> Outcome:
        market = self.plan.reply.market if self.plan.reply else self.plan.market
        return outcome(market, market.price_space.current)

    @cached_property
    def gains(self) -> np.ndarray:
        """How much more each item earns than today."""
        return self.new.item_profits - self.today.item_profits

    @cached_property
    def changed(self) -> Ints:
        """The items whose price changes, those with most money at stake first."""
        new, today = self.new, self.today
        move = abs(new.price_ticks - today.price_ticks)[: len(new.sold)]
        stake = move * np.maximum(new.sold, today.sold)
        moved = np.flatnonzero(move)
        return moved[np.argsort(-stake[moved], kind="stable")]

    @cached_property
    def moves(self) -> list[list[int]]:
        """The changes in that order, with items that a rule ties and that move alike as one."""
        new, today, space = (
            self.plan.price_ticks,
            self.today.price_ticks,
            self.plan.market.price_space,
        )
        way = np.where((new == NOT_OFFERED) | (today == NOT_OFFERED), 0, np.sign(new - today))
        ties = [*space.same, *(items for items, _ in space.ladders)]
        moves, left = [], self.changed.tolist()
        while left:
            tied = {other for tie in ties if left[0] in tie for other in tie}
            moves.append(
                [left[0], *(i for i in left[1:] if i in tied and way[i] == way[left[0]] != 0)]
            )
            left = [item for item in left if item not in moves[-1]]
        return [sorted(move) for move in moves]

    def merit(self, items: list[int]) -> Merit:
        """The plan beside the same plan with these items at today's prices."""
        market, new, prices = self.plan.market, self.new, self.plan.price_ticks.copy()
        prices[items] = self.today.price_ticks[items]
        before = nearby_outcome(new, prices) or outcome(market, prices, quick=True)
        alike = nearby_outcome(new, new.price_ticks) or new  # sales counted in the same way
        moved, weights = (
            alike.sold - before.sold,
            new.sold[items] if new.sold[items].any() else None,
        )
        margin, margin_before = (
            np.average(
                market.price_space.after_tax(asked)[items] - market.cost_ticks[items],
                weights=weights,
            )
            for asked in (new.price_ticks, prices)
        )
        return Merit(
            worth=float(new.profit - before.profit),
            sold=float(new.sold[items].sum()),
            sold_before=float((new.sold - moved)[items].sum()),
            others=float(moved.sum() - moved[items].sum()),
            margin=float(margin) / TICKS,
            margin_before=float(margin_before) / TICKS,
            turned_away=float(before.envy_violations - new.envy_violations),
            required_by=rules_against(market, prices),
        )

    def beyond(self, item: int, rule: PriceRule) -> float:
        """The most that this one price could add by breaking this rule, and no other."""
        line = PriceLine(self.new, item)
        forbidden = (
            price
            for price in line.prices(_PRICES_TRIED)
            if {each.label for each in rules_against(line.market, line.at(price))} == {rule.label}
        )
        earned = [point.profit for point in map(line.point, forbidden) if point.envy_free]
        return max([self.new.profit, *earned]) - self.new.profit

    def if_values_fall(self, share: float) -> float:
        """What becomes of the gain if our items are worth less to everybody, by this share."""
        market = self.plan.market

        def lowered(table: Valuations) -> Valuations:
            is_ours = (table.item < len(market.items)) & (table.value > 0)
            cut = np.rint(table.value * share * is_ours).astype(np.int64)
            return replace(table, value=table.value - cut)

        survey = replace(market.survey, valuations=lowered(market.survey.valuations))
        return self._shift(market.replace(valuations=lowered(market.all_valuations), survey=survey))

    def if_rivals_cut(self, share: float) -> float:
        """What becomes of the gain if every rival cuts every price by this share."""
        market = self.plan.market
        rivals = {
            name: replace(
                rival, prices={i: p and round(p * (1 - share), 6) for i, p in rival.prices.items()}
            )
            for name, rival in market.competitors.items()
        }
        return self._shift(market.replace(competitors=rivals))

    def _shift(self, other: Market) -> float:
        """How much more the plan gains in another market; or earns, if it changes nothing."""
        market, prices, forecaster = self.plan.market, self.plan.price_ticks, None
        if market.is_uncertain:
            forecaster = forecaster_of(market).test().after(other, demand_of(other), prices, prices)

        is_change = not np.array_equal(prices, self.today.price_ticks)

        def shift(known: Outcome) -> float:
            return outcome(other, known.price_ticks, forecaster=forecaster).profit - known.profit

        return shift(self.new) - (shift(self.today) if is_change else 0)
