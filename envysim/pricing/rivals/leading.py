"""The list that earns most once the competitors have replied: we lead, as in Stackelberg's game."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from envysim import clock
from envysim.demand.choices import Floats
from envysim.demand.protocol import CENTS
from envysim.errors import InputError, NoPlanError
from envysim.market.market import Market
from envysim.market.money import NOT_OFFERED, TICKS, Ints
from envysim.market.plan import Plan
from envysim.pricing.context import Context
from envysim.pricing.interruption import Interrupted
from envysim.pricing.lists.direct import DirectSearch
from envysim.pricing.lists.enumeration import allowed_lists
from envysim.pricing.lists.ranges import highest_needed
from envysim.pricing.rivals.rivalry import Rivalry

__all__ = ["lead", "with_reply"]

_EVERY_LIST = 1_000  # up to so many lists, all are tried, if the table has at most `_TINY` values
_TINY = 100
_SOLVED, _FOLLOWED = 40, 600  # lists to try, if each reply takes a search and if none does
_PROBE, _MOST_PROBES = 0.05, 6  # the move of a price that shows the slope of the replies
_NOISE = 0.005  # of the profit: what the error in a competitor's own search can cost
_REFITS, _TRUSTED = 3, 0.25  # of that slope; the share by which prices may move on each


def lead(rivalry: Rivalry, start: Ints, context: Context, envy_penalty: float | None) -> Plan:
    """The best list found, valued after the reply.

    Args:
        rivalry: The market and its competitors.
        start: The best list if they hold their prices.
        context: The call's.
        envy_penalty: As for `price`.

    Returns:
        The plan, in the market after the reply.

    Raises:
        NoPlanError: If every list that was tried leaves somebody in a true table envious.
    """
    market, space = rivalry.market, rivalry.market.price_space
    is_tiny = market.all_valuations.n_pairs <= _TINY and not market.is_uncertain
    high = highest_needed(space, market.valuations.top_value + 1)
    if market.is_uncertain:  # some people would pay more than any value
        high = np.maximum(high, [space.round_down(*each) for each in enumerate(3 * high)])
    most = _EVERY_LIST if is_tiny or not rivalry.optimises else _SOLVED
    lists = allowed_lists(market, most, high, np.ones(len(start), dtype=bool))
    budget = _FOLLOWED if is_tiny or not rivalry.optimises else _SOLVED + 8 * min(len(start), 10)
    search = DirectSearch(
        market,
        partial(rivalry.profit, envy_penalty=envy_penalty),
        budget if lists is None else len(lists) + 2,
        lambda done: context.tell("Trying prices against the replies", 0.3 + 0.6 * done),
    )
    starts = [space.current] * (market.current is not None) + [start]
    try:
        with clock.share(0.7):
            for prices in starts:
                search.value(prices)
            if lists is None:
                best = _climb(rivalry, search, starts)
            else:
                _try_all(market, search, lists)
                (best,) = search.best()
    except KeyboardInterrupt:
        if not search.best():
            raise KeyboardInterrupt from None  # an `Interrupted` would hold a competitor's plan
        plan = rivalry.plan_at(search.best()[0])
        raise Interrupted(plan.replace(details={"interrupted": True})) from None
    if not market.is_uncertain:
        if search.value(best) <= -(TICKS**3):
            raise NoPlanError(
                "After the reply, every list that was tried leaves a first choice sold out.",
                remedy="Loosen the price rules, or allow that with --envy-penalty.",
            )
        return rivalry.plan_at(best)
    # The search made to order and took the evidence as it is. The forecast has the last word.
    finalists = {p.tobytes(): p for p in (*starts, best) if search.value(p) > -math.inf}
    plans = map(rivalry.plan_at, finalists.values())
    return max(plans, key=lambda plan: plan.profit - (envy_penalty or 0) * plan.envy_violations)


def with_reply(plan: Plan, *, always: bool = False) -> Plan:
    """A plan for competitors who hold their prices; if it cuts any, with what a reply does."""
    market, today = plan.market, plan.market.price_space.current
    cuts = np.any((plan.price_ticks != NOT_OFFERED) & (plan.price_ticks < today))
    if not (always or (market.competitors and cuts)):
        return plan
    try:
        reply = Rivalry(market).plan_at(plan.price_ticks).reply
    except InputError as error:
        if always:
            raise
        note = f"Competitors may reply to the cuts, and that is left out. {error.cause}"
        return plan.replace(notes=(*plan.notes, note))
    assert reply is not None
    # A hedge or a stock of the user's own makes the plan differ from its bare list.
    shift = (
        0 if plan.gain is None or reply.today is None else reply.today + plan.gain - reply.before
    )
    before, after = round(reply.before + shift, 6), round(reply.after + shift, 6)
    return plan.replace(reply=replace(reply, before=before, after=after, is_foreseen=False))


def _try_all(market: Market, search: DirectSearch, lists: Ints) -> None:
    """The most promising first. In a true table, none earns more than its bound."""
    table, best = market.valuations, -math.inf
    bounds = np.full(len(lists), math.inf)
    for number, prices in enumerate(() if market.is_uncertain else lists):
        can_buy = (prices[table.item] != NOT_OFFERED) & (table.value >= prices[table.item])
        margins, top = (
            market.price_space.after_tax(prices) - market.cost_ticks,
            np.zeros(table.n_rows),
        )
        np.maximum.at(top, table.row[can_buy], margins[table.item[can_buy]])
        by_item = np.maximum(margins, 0) @ np.minimum(market.cap_counts, market.population)
        bounds[number] = min(top @ table.counts, by_item) / TICKS
    for number in np.argsort(-bounds, kind="stable").tolist():
        if bounds[number] <= best:
            return
        best = max(best, search.value(lists[number]))


def _climb(rivalry: Rivalry, search: DirectSearch, starts: list[Ints]) -> Ints:
    """Go far on a linear model of the replies, which is cheap, and then polish on the real ones."""
    market = rivalry.market
    finest = CENTS if market.sample else CENTS / 8
    spare = np.max(starts, axis=0)
    if not market.is_uncertain:  # the profit then jumps, and a climb alone would stop at the first
        for prices in starts:
            for share in (0.1, 0.2, 0.35, 0.5, 0.75, 1, -0.1, -0.2, -0.35):
                search.value(search.moved(prices, np.arange(len(prices)), share))
    (here,) = search.best()
    for _ in range(_REFITS * rivalry.optimises):
        last, here = here, here if search.is_spent else _on_slope(rivalry, search, here, finest)
        if search.value(here) < search.value(last) - _NOISE * abs(search.value(last)):
            here = last
        if np.allclose(here, last, _PROBE / 2, 0):
            break
    if not (rivalry.optimises and market.is_uncertain):
        return search.climb(search.best()[0], 0.16, finest, spare)
    # Smooth replies leave a polish nothing to find but the error in the competitors' searches.
    grids = (grid for side in rivalry.game.sides[1:] for grid in side.price_space.grids)
    return search.climb(here, 0.02, finest) if any(grid.period > 1 for grid in grids) else here


def _on_slope(rivalry: Rivalry, search: DirectSearch, here: Ints, finest: float) -> Ints:
    """The best list near this one, if the replies follow their central differences."""
    offered, theirs = np.flatnonzero(here != NOT_OFFERED), rivalry.replies(here)
    moves, answers = [np.zeros_like(here)], [np.zeros_like(theirs)]
    for items in np.array_split(offered, max(min(len(offered), _MOST_PROBES), 1)):
        ends = [search.moved(here, items, share) for share in (_PROBE, -_PROBE)]
        up, down = (end if search.value(end) > -math.inf else here for end in ends)
        high, low = rivalry.replies(up), rivalry.replies(down)
        moves.append(up - down)
        answers.append((high - low) * (np.minimum(high, low) != NOT_OFFERED))
    slope: Floats = np.linalg.lstsq(np.array(moves), np.array(answers), rcond=None)[0]

    def modelled(prices: Ints) -> float:
        if np.any(np.abs(prices - here) > _TRUSTED * np.abs(here)):
            return -math.inf
        replies = np.maximum(theirs + np.rint((prices - here) @ slope).astype(np.int64), 0)
        posted = np.append(prices, np.where(theirs == NOT_OFFERED, theirs, replies))
        return rivalry.game.payoff(posted).profits[0]

    return DirectSearch(rivalry.market, modelled, 10 * _FOLLOWED).climb(here, 0.08, finest)
