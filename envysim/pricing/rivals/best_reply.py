"""A seller's best reply to rivals who share ties with it, or who will sell out.

`price` takes a rival to lose every tie and to have endless stock. Here the seller also plans for
markets in which that is not so, plays each plan against the rivals' lists and limits, and keeps
the one that earns most.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from envysim.demand.choices import Floats, only_pairs
from envysim.demand.favourites import best_offers, buyers_of
from envysim.demand.forecasts import Outcomes
from envysim.demand.shopping import NOTHING, Purchases, Queue, Wants, shop
from envysim.market.market import Market
from envysim.market.money import NOT_OFFERED, TICKS, Ints, from_ticks
from envysim.market.plan import Plan, Sales
from envysim.market.supply import UNLIMITED, Supply
from envysim.pricing.lists.fitting import nearest_list

__all__ = [
    "Rival",
    "best_reply",
    "followed_prices",
    "trial_rounds",
    "undercut_ticks",
    "with_rival_prices",
]

_TRIAL_PAIRS = 1_000_000  # looked at in the trial rounds of one plan
_MOST_ORDERS = 16  # of arrival
_MOST_PERIODS = 8  # into which a round is cut, by what the rivals have left
_GOLDEN_RATIO = (5**0.5 - 1) / 2  # its multiples spread evenly over 0 to 1


class Rival(NamedTuple):
    """What a seller knows of another beyond its prices: its limits, and whether it suggests."""

    supply: Supply
    suggests: bool

    @property
    def is_limited(self) -> bool:
        """Whether it can sell out."""
        return not self.supply.is_caps_only or bool(self.supply.caps.min() < UNLIMITED)


class _Reply(NamedTuple):
    """A plan, and whom to suggest what. That may be more people than there are copies."""

    plan: Plan
    suggestions: Sales


def best_reply(
    market: Market,
    rivals: Sequence[Rival],
    plan_for: Callable[[Market], Plan],
    *,
    ties: str,
    is_sure: bool,
    last_prices: Ints | None,
) -> tuple[Plan, Sales | None]:
    """The best of the plans that a policy makes for several views of the rivals.

    Args:
        market: The believed market, with the rivals at their last prices.
        rivals: In the order of `market.competitors`.
        plan_for: The policy.
        ties: The model's tie rule.
        is_sure: Whether the seller takes the values as exact, so that ties matter.
        last_prices: The seller's own, to stay in the market with if nothing earns a profit.

    Returns:
        A plan for `market`, and whom to suggest what. Unless a rival shares ties or would sell out,
        that is the policy's plain plan, and None.
    """
    plain = plan_for(market)
    shares_ties = is_sure and any(rival.suggests for rival in rivals)
    if not market.population or not (shares_ties or any(rival.is_limited for rival in rivals)):
        return plain, None
    trial = _Trial(market, rivals, ties)
    replies = list(trial.replies_to_sell_outs(plan_for))
    if not replies and not shares_ties:
        return plain, None
    replies.insert(0, _Reply(plain, plain.sales))
    if shares_ties:
        # First in the list, so that it wins a draw. Or two sellers could swap prices for ever.
        lower = market.rival_price_ticks - undercut_ticks(market)
        undercut = plan_for(with_rival_prices(market, lower))
        replies.insert(0, _Reply(undercut, undercut.sales))
    if is_sure and not market.made_to_order:
        replies += [trial.restocked(reply) for reply in replies]
    profits = [trial.profit(reply) for reply in replies]
    if shares_ties and last_prices is not None and max(profits) <= 0:
        # A seller who withdrew would hand its rival a monopoly, and start a cycle.
        idle = Plan.empty(market).replace(price_ticks=last_prices, algorithm=plain.algorithm)
        replies.insert(0, _Reply(idle, idle.sales))
        profits.insert(0, trial.profit(replies[0]))
    return trial.for_market(replies[int(np.argmax(profits))])


def trial_rounds(plan: Plan, suggestions: Sales | None, rivals: Sequence[Rival]) -> Outcomes:
    """The rounds in which what `best_reply` returned meets the rivals' lists and limits."""
    market = plan.market
    found = _Trial(market, rivals, "seller").play(_Reply(plan, suggestions or plan.sales))
    sold = found.sold[:, : len(plan.copies)]
    made = sold if market.made_to_order else [plan.copies] * len(sold)
    revenue = np.array([market.revenue_ticks(plan.price_ticks, each) for each in sold]) / TICKS
    profit = revenue - np.array([market.production_cost_ticks(each) for each in made]) / TICKS
    return Outcomes(revenue, profit, found.envious.astype(float), found.sold.astype(float))


def undercut_ticks(market: Market) -> Ints:
    """How far below each rival's price a seller aims, so as to win a tie.

    A seller with a price grid rounds down from one tick below. Any other goes 0.01 below, and a
    tenth as far for each further place that a price under 1 has after the point.
    """
    prices = market.rival_price_ticks
    if any(grid.period > 1 for grid in market.price_space.grids):
        return (prices > 0).astype(np.int64)
    hundredth = np.clip(prices // 100, 1, TICKS // 100)
    return 10 ** np.log10(hundredth).astype(np.int64) * (prices > 0)


def followed_prices(
    shop: Market, last_prices: Ints, follow: Mapping[str, str], undercut: float, margin: float
) -> Ints:
    """A follower's prices within its rules. An item with no price to follow keeps its last one."""
    prices, space = last_prices.copy(), shop.price_space
    theirs = dict(zip(shop.all_items[len(prices) :], shop.rival_price_ticks.tolist(), strict=True))
    for own, followed in follow.items():
        if (asked := theirs[followed]) != NOT_OFFERED:
            item = space.index[own]
            aim = max(asked - round(undercut * TICKS) - round(asked * margin), 0)
            below = space.round_down(item, aim)
            prices[item] = aim if below == NOT_OFFERED else below
    return nearest_list(shop, prices) if shop.rules else prices


def with_rival_prices(market: Market, ticks: Ints) -> Market:
    """The market with these in place of its `rival_price_ticks`."""
    if np.array_equal(ticks, market.rival_price_ticks):
        return market
    asked = (None if price == NOT_OFFERED else from_ticks(price) for price in ticks.tolist())
    rivals = {
        name: replace(rival, prices={item: next(asked) for item in rival.prices})
        for name, rival in market.competitors.items()
    }
    return market.replace(competitors=rivals, items=market.all_items)


class _Trial:
    """Rounds in which the believed people meet a plan and the rivals, who serve while they can."""

    def __init__(self, market: Market, rivals: Sequence[Rival], ties: str) -> None:
        self._market, self._ties = market, ties
        table, self._size = market.all_valuations, len(market.items)
        self._wants = Wants.of(table, None if market.scale is None else market.scale * TICKS)
        firsts = np.searchsorted(market.seller_of, np.arange(1, len(rivals) + 1)).tolist()
        self._limits = [(first, rival.supply) for first, rival in zip(firsts, rivals, strict=True)]
        self._theirs = np.append(np.full(self._size, NOT_OFFERED), market.rival_price_ticks)
        self._suggested = [
            best_offers(table, np.where(market.seller_of == seller, self._theirs, NOT_OFFERED))[1]
            for seller, rival in enumerate(rivals, 1)
            if rival.suggests
        ]
        pairs = max(int(table.demand.sum()), table.n_people)
        orders = min(max(_TRIAL_PAIRS // (2 * pairs), 1), _MOST_ORDERS)
        once = Queue.shuffled(np.arange(table.n_people), orders, np.random.default_rng(0))
        # Each order comes twice, with opposite luck, so a tie between two is split exactly.
        self._rounds, self._person = 2 * orders, np.tile(once.row, 2)
        luck = np.append(once.luck, np.nextafter(1, 0) - once.luck)
        starts = np.arange(self._rounds + 1) * table.n_people
        self._queue = Queue(starts, table.person_row[self._person], luck)

    def replies_to_sell_outs(self, plan_for: Callable[[Market], Plan]) -> Iterator[_Reply]:
        """Plans for the people whom the rivals leave: without us, then given that first plan."""
        absent = Plan.empty(self._market)
        reply, seen = _Reply(absent, absent.sales), np.full(len(self._theirs), _MOST_PERIODS)
        for _ in range(2):
            periods = self._periods_in_stock(self.play(reply))
            if np.array_equal(periods, seen) or periods.min() == _MOST_PERIODS:
                return
            plan, seen = plan_for(self._residual_market(periods)), periods
            yield (reply := _Reply(plan, self._everybody(plan)))

    def restocked(self, reply: _Reply) -> _Reply:
        """The same prices, with as many of each item as pays, as a newsvendor would make."""
        market, plan = self._market, reply.plan
        sold = np.sort(self.play(reply, to_order=True).sold[:, : self._size], axis=0)
        kept = np.maximum(market.price_space.after_tax(plan.price_ticks), 1)
        rank = np.clip((1 - market.cost_ticks / kept) * self._rounds, 0, self._rounds - 1)
        margin = kept - market.cost_ticks
        wanted = sold[rank.astype(np.int64), np.arange(self._size)] * (margin >= 0)
        copies = market.supply.fit(wanted, margin)
        return reply._replace(plan=plan.replace(copies=copies))

    def profit(self, reply: _Reply) -> int:
        """What a reply earns over all the rounds, in ticks."""
        market, sold = self._market, self.play(reply).sold[:, : self._size]
        made = sold if market.made_to_order else [reply.plan.copies] * self._rounds
        revenue = market.revenue_ticks(reply.plan.price_ticks, sold.sum(axis=0))
        return revenue - sum(map(market.production_cost_ticks, made))

    def for_market(self, reply: _Reply) -> _Reply:
        """The reply as a plan of the believed market, with the sales of one trial round."""
        market, plan, found = self._market, reply.plan, self.play(reply)
        bought, row = found.bought[: market.population], self._queue.row[: market.population]
        ours = (bought != NOTHING) & (bought < self._size)
        keys, units = np.unique(row[ours] * self._size + bought[ours], return_counts=True)
        sales, sold = (
            Sales(keys // self._size, keys % self._size, units),
            found.sold[:, : self._size],
        )
        revenue = market.revenue_ticks(plan.price_ticks, sold.sum(axis=0)) / self._rounds / TICKS
        copies = sold[0] if market.made_to_order else plan.copies
        whole = Plan(market, plan.price_ticks, copies, sales, plan.algorithm)
        return reply._replace(plan=whole.replace(expected_revenue=round(revenue, 6)))

    def play(self, reply: _Reply, to_order: bool = False) -> Purchases:
        """What the people buy, in every round."""
        market, plan, sales = self._market, reply.plan, reply.suggestions
        counts, ours = market.all_valuations.counts, np.full(market.population, NOTHING)
        person, item = buyers_of(sales, (np.cumsum(counts) - counts)[sales.row], counts[sales.row])
        ours[person] = item
        suggested = [ours[self._person], *(best[self._queue.row] for best in self._suggested)]
        stock, limits = np.full(len(self._theirs), UNLIMITED), list(self._limits)
        if to_order or market.made_to_order:
            limits.append((0, market.supply))
        else:
            stock[: self._size] = plan.copies
        queue = self._queue._replace(suggested=np.stack(suggested, axis=1))
        prices = np.append(plan.price_ticks, market.rival_price_ticks)
        return shop(self._wants, queue, prices, stock, made_to_order=limits, ties=self._ties)

    def _periods_in_stock(self, found: Purchases) -> Floats:
        """How long each item lasts in an average round, where the whole is _MOST_PERIODS."""
        people, lasts = self._market.population, np.ones(found.sold.shape)
        entry = np.flatnonzero(found.bought != NOTHING)
        last_sale = np.zeros(found.sold.shape)
        np.maximum.at(last_sale, (entry // people, found.bought[entry]), entry % people + 1)
        for first, supply in self._limits:
            span = slice(first, first + len(supply.caps))
            for round, sold in enumerate(found.sold[:, span]):
                times = last_sale[round, span] / people
                for item in supply.full_items(sold, self._theirs[span] != NOT_OFFERED):
                    at_cap = sold[item] >= supply.caps[item]
                    lasts[round, first + item] = times[item] if at_cap else times.max()
        return lasts.mean(axis=0) * _MOST_PERIODS

    def _residual_market(self, periods: Floats) -> Market:
        """People spread evenly over the round, each with the rivals' items that are left."""
        table = self._market.all_valuations
        ends = np.unique(periods)
        if len(ends) > _MOST_PERIODS:
            ends = np.unique(periods := np.rint(periods))
        turn = np.argsort(np.argsort(np.arange(table.n_people) * _GOLDEN_RATIO % 1))
        arrival = (turn + 0.5) / table.n_people * _MOST_PERIODS
        period = np.searchsorted(ends, arrival)
        keys, counts = np.unique(table.person_row * len(ends) + period, return_counts=True)
        split = self._market.take(keys // len(ends), counts)
        whole, until = split.all_valuations, ends[keys % len(ends)]
        return split.replace(valuations=only_pairs(whole, periods[whole.item] >= until[whole.row]))

    def _everybody(self, plan: Plan) -> Sales:
        """Each row's favourite of the plan's items: nobody knows who will find the rivals empty."""
        table = self._market.valuations
        favourite = best_offers(table, plan.price_ticks)[1]
        row = np.flatnonzero(favourite != NOTHING)
        return Sales(row, favourite[row], table.counts[row])
