"""`explain`: why each price is what it is, and what each rule costs."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from envysim import clock
from envysim.analysis.curves import Point, PriceLine
from envysim.analysis.outcomes import (
    Outcome,
    demand,
    list_outcome,
    nearby_outcome,
    outcome,
    outcome_of,
)
from envysim.analysis.pins import Pin, pins
from envysim.analysis.replanning import replanned, without
from envysim.errors import InputError
from envysim.market.market import Market
from envysim.market.money import NOT_OFFERED, TICKS
from envysim.market.plan import Plan
from envysim.market.rules.kinds import Fixed, Offer
from envysim.notebook import Shown
from envysim.pricing.arguments import check_call
from envysim.pricing.pipeline import price
from envysim.tables.names import Spellings

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["ALL_RULES", "NEAR", "Explanation", "ItemExplanation", "RuleCost", "explain"]

NEAR = 0.01  # a price is as good as the best if it earns within this share
ALL_RULES = "all rules"
_MOST_ITEMS = 12  # explained when none is named
_POINTS, _POINTS_FOR_ONE = 17, 49
_PRICES_SET_ANEW = 9
_OTHER_SEEDS = 2
_CONTROL, _LAST_CONTROL = ("seed", 0), ("seed", -1)


class RuleCost(NamedTuple):
    """How much more profit a search finds without a rule; at least 0."""

    rule: str
    cost: float


@dataclass(frozen=True)
class ItemExplanation:
    """Why one item has its price. "Held" means that the other prices stay as they are.

    Attributes:
        item, price: The price is None if the item is not offered.
        sold, profit: Its own sales, and what they earn after its costs.
        adds: The profit that would be lost without it, with the other prices held.
        adds_repriced: The same with the others set anew; None if that was not worked out.
        takes_from: The sales that our other items would gain without it.
        curve: Demand and the list's profit at other prices of this item, the others held.
        repriced_curve: The profit at some of those prices, with the others set anew.
        near_best: The lowest and highest price that earns within 1% of the best, the others held.
        near_best_repriced: The same among all the lists that were found. It may be wider still.
        elasticities: By how many percent each of our items' demand moves with 1% on this price.
        pins: The buyers, rules and limits that hold the price.
    """

    item: str
    price: float | None
    sold: float
    profit: float
    adds: float
    adds_repriced: float | None
    takes_from: Mapping[str, float]
    curve: tuple[Point, ...]
    repriced_curve: Mapping[float, float]
    near_best: tuple[float, float] | None
    near_best_repriced: tuple[float, float] | None
    elasticities: Mapping[str, float]
    pins: tuple[Pin, ...]

    @property
    def elasticity(self) -> float | None:
        """The item's own price elasticity of demand; None if nobody wants it near this price."""
        return self.elasticities.get(self.item)


@dataclass(frozen=True, repr=False)
class Explanation(Shown):
    """The reasons for a plan.

    Attributes:
        plan: The plan that is explained.
        profit: What its prices earn if just what sells is made; where demand is uncertain, its
            forecast profit.
        item: The item that was asked about, or None.
        items: By name: that item, or else those on offer that earn most.
        rule_costs: What each rule costs, the dearest first, and then all of them together.
        notes: What was left out, and why.
    """

    plan: Plan
    profit: float
    item: str | None
    items: Mapping[str, ItemExplanation]
    rule_costs: tuple[RuleCost, ...]
    notes: tuple[str, ...] = ()

    def to_frame(self) -> pd.DataFrame:
        """A row for each item: its price, sales, what it adds, its elasticity and its range."""
        import pandas as pd

        keys = ("item", "price", "sold", "profit", "adds", "adds_repriced", "elasticity")
        rows = [
            [*(getattr(each, key) for key in keys), *(each.near_best or (None, None))]
            for each in self.items.values()
        ]
        return pd.DataFrame(rows, columns=[*keys, "near_best_low", "near_best_high"])

    def to_dict(self) -> dict[str, Any]:
        """The reasons as plain data, which is what `envysim explain --json` prints."""
        return {
            "profit": self.profit,
            "prices": self.plan.prices,
            "items": {name: _plain(each) for name, each in self.items.items()},
            "rule_costs": dict(self.rule_costs),
            "notes": list(self.notes),
        }

    def __repr__(self) -> str:
        return f"<Explanation of {', '.join(self.items) or 'an empty plan'}>"


def _plain(each: ItemExplanation) -> dict[str, Any]:
    curve = [
        p._asdict() | {"profit": None if math.isnan(p.profit) else p.profit} for p in each.curve
    ]
    repriced = [{"price": at, "profit": earned} for at, earned in each.repriced_curve.items()]
    return asdict(each) | {
        "elasticity": each.elasticity,
        "curve": curve,
        "repriced_curve": repriced,
    }


def explain(
    market: Market | Plan,
    item: str | None = None,
    *,
    plan: Plan | None = None,
    reprice: bool = True,
    seed: int = 0,
    time_limit: float | None = None,
    progress: Callable[[str, int, int], object] | None = None,
) -> Explanation:
    """Say why each price is what it is, how much room it has, and what each rule costs.

    Args:
        market: The market, or a plan for one.
        item: An item or a deal to look at closely; by default the top twelve, and the rules.
        plan: The plan to explain; by default, what `price` finds.
        reprice: False skips every figure that takes another search, and is much quicker.
        seed, time_limit: As for `price`.
        progress: Called before each search with what it is for, the number done and the total.

    Returns:
        The reasons, which show as tables in a notebook and have `plot()`.

    >>> market = Market.from_array([[10, 4], [7, 6], [0, 5]], items=["loaf", "tart"], caps=1)
    >>> tart = explain(market, "tart").items["tart"]
    >>> tart.price, tart.adds, tart.pins[0].names
    (6.0, 6.0, ('2',))
    """
    if isinstance(market, Plan):
        plan, market = market, market.market
    check_call("explain", market, seed, time_limit)
    if plan is not None and (not isinstance(plan, Plan) or plan.market.digest != market.digest):
        raise InputError("explain: plan must be a Plan for this market, from price or check.")
    if item is not None:
        item = _our_item(market, str(item))
    with clock.within(time_limit):
        if plan is None:
            with clock.share(0.3):
                plan = price(market, seed=seed)
        base = list_outcome(plan, quick=True)
        chosen = _chosen(base, item)
        searches = dict(_searches(base, chosen, is_named=item is not None)) if reprice else {}
        with clock.share(0.6):
            found = _run(searches, plan, base, seed, progress)
        done: dict[int, ItemExplanation] = {}
        for number in chosen:
            done[number] = _explained(PriceLine(base, number), found, is_named=bool(item))
            if clock.expired():
                break
        is_late = clock.expired()
    items = [done[number] for number in sorted(done)]
    notes = [*_left_out(base, len(done), len(chosen))] if item is None else []
    notes += _cautions(plan, base)
    if len(found) < len(searches) or is_late:
        notes.append("The time ran out before every search, so some figures are missing.")
    costs = [
        RuleCost(key[1], max(0.0, round(other.profit - _searched(base, found), 6)))
        for key, other in found.items()
        if key[0] == "rule" and other
    ]
    most = max((each.cost for each in costs), default=0.0)
    costs = [each._replace(cost=most) if each.rule == ALL_RULES else each for each in costs]
    costs.sort(key=lambda each: (each.rule == ALL_RULES, -each.cost))
    return Explanation(
        plan, base.profit, item, {e.item: e for e in items}, tuple(costs), tuple(notes)
    )


def _our_item(market: Market, name: str) -> str:
    item = Spellings([*market.all_items, *market.deals]).find(name, "explain")
    if item not in market.offers.names:
        raise InputError(f"{item!r} is a competitor's. To see what its price does, use what-if.")
    return item


def _chosen(base: Outcome, item: str | None) -> list[int]:
    """The items to explain, those that earn most first."""
    if item is not None:
        return [base.market.offers.names.index(item)]
    offered = np.flatnonzero(base.price_ticks[: base.market.offers.n_priced] != NOT_OFFERED)
    earned = np.append(base.item_profits, np.full(len(base.market.deals), np.inf))
    return offered[np.argsort(-earned[offered], kind="stable")[:_MOST_ITEMS]].tolist()


def _left_out(base: Outcome, done: int, chosen: int) -> Iterator[str]:
    if done < (offered := sum(price is not None for price in base.prices.values())):
        which = "item that earns" if done == 1 else f"{done} items that earn"
        start = "These are" if done == chosen else "There was time only for"
        yield f"{start} the {which} most, of {offered:,}. Name any other."


def _cautions(plan: Plan, base: Outcome) -> Iterator[str]:
    if not base.is_postable:
        fault = "breaks a rule" if plan.audit.broken_rules else "leaves some consumers envious"
        yield f"This list {fault}. A price counts as good only if it mends that by itself."
    if plan.hedge and not plan.market.is_uncertain:
        yield "These figures take the values as exact, so the hedge's margin shows as lost profit."


_Key = tuple[Any, ...]
_Search = Callable[[Plan, int], Plan | None]  # given a start and a seed


def _searches(
    base: Outcome, chosen: Sequence[int], *, is_named: bool
) -> Iterator[tuple[_Key, _Search]]:
    """The searches that the explanation needs, the most useful first."""
    market, rules, names = base.market, base.market.rules, base.market.offers.names
    # A second search may gain a little with nothing changed, and that is no rule's cost.
    yield _CONTROL, partial(replanned, market)
    labels = [] if is_named else list(dict.fromkeys(rule.label for rule in rules))
    for label in [*labels, *[ALL_RULES] * (len(labels) > 1)]:
        kept = [rule for rule in rules if label not in (rule.label, ALL_RULES)]
        kept += rules.overruled if label == Fixed.key else ()
        yield ("rule", label), partial(replanned, market.replace(prices=rules.only(kept)))
    for number in chosen:
        if base.price_ticks[number] != NOT_OFFERED:
            yield ("without", number), partial(replanned, without(market, names[number]))
    if is_named:
        line, item = PriceLine(base, chosen[0]), names[chosen[0]]
        space = market.price_space
        low, high = (
            max(line.span[0], space.low[line.item]),
            min(line.span[1], space.high[line.item]),
        )
        spread = np.linspace(low, max(low, high), _PRICES_SET_ANEW).astype(np.int64).tolist()
        allowed = {space.round_up(line.item, line.postable(at)) for at in spread}
        for at in sorted({*allowed, line.price} - {NOT_OFFERED}):
            pinned = market.replace(prices=rules.only([*rules, Fixed(item, at), Offer(item)]))
            yield ("price", at), partial(replanned, pinned)
    for other in range(1, 0 if market.is_uncertain else _OTHER_SEEDS + 1):
        yield ("seed", other), partial(_from_another_seed, market, other)
    if clock.is_limited():  # the first search may spend its time on loading the kernels
        yield _LAST_CONTROL, partial(replanned, market)


def _from_another_seed(market: Market, other: int, _start: Plan, seed: int) -> Plan | None:
    return replanned(market, None, seed + other)


def _run(
    searches: Mapping[_Key, _Search],
    start: Plan,
    base: Outcome,
    seed: int,
    progress: Callable[[str, int, int], object] | None,
) -> dict[_Key, Outcome | None]:
    found = {}
    for done, (key, search) in enumerate(searches.items()):
        if clock.expired():
            break
        if progress:
            progress(_PURPOSES[key[0]], done, len(searches))
        with clock.share(1 / (len(searches) - done)):
            plan = search(start, seed)
        if key == _CONTROL and plan:  # a user's own list may be far from the best
            start = plan
        found[key] = _valued(plan, base) if plan else None
    return found


def _valued(plan: Plan, base: Outcome) -> Outcome:
    """Other rules bring the same people, so one forecaster values the lists of all the searches."""
    if not base.market.is_uncertain:
        return outcome_of(plan)
    return replace(outcome(base.market, plan.price_ticks), market=plan.market)


_PURPOSES = {
    "rule": "Pricing without a rule",
    "without": "Pricing without an item",
    "price": "Pricing round another price",
    "seed": "Looking for lists that are as good",
}


def _searched(base: Outcome, found: Mapping[_Key, Outcome | None]) -> float:
    """The profit that the searches after a change are measured against."""
    controls = filter(None, map(found.get, (_CONTROL, _LAST_CONTROL)))
    return _better(max(controls, key=lambda each: each.profit, default=base), base)


def _better(searched: Outcome, known: Outcome) -> float:
    """A search's profit, unless a list at hand could be posted in its market and earns more."""
    is_rival = replace(known, market=searched.market).is_postable
    return max(searched.profit, known.profit) if is_rival else searched.profit


def _explained(
    line: PriceLine, found: Mapping[_Key, Outcome | None], *, is_named: bool
) -> ItemExplanation:
    base, number, names = line.base, line.item, line.market.offers.names
    is_offered = line.price != NOT_OFFERED
    count = _POINTS_FOR_ONE if is_named else _POINTS
    due = (at for at in line.prices(count) if at == line.price or not clock.expired())
    curve = [line.point(at, rationed=is_named) for at in due]
    best = max([base.profit, *(p.profit for p in curve if p.allowed and p.envy_free)])
    near_best = line.near_best(curve, best - NEAR * abs(best))

    lists = [each for key, each in found.items() if each and key[0] in ("price", "seed")]
    best = max([best, *(each.profit for each in lists)])
    as_good = [each.price_ticks[number] for each in lists if each.profit >= best - NEAR * abs(best)]
    ends = [*(near_best or ()), *(int(at) / TICKS for at in as_good if at != NOT_OFFERED)]
    repriced = {
        key[1] / TICKS: _better(each, nearby_outcome(base, line.at(key[1])) or each)
        for key, each in found.items()
        if each and key[0] == "price"
    }
    if repriced and is_offered and base.is_postable:
        repriced.setdefault(line.price / TICKS, base.profit)

    withdrawn = np.where(np.arange(len(names)) == number, NOT_OFFERED, base.price_ticks)
    held = outcome(line.market, withdrawn, quick=True) if is_offered else base
    anew = found.get(("without", number))
    gained = zip(line.market.items, (held.sold - base.sold).tolist(), strict=True)
    elasticities = (
        zip(base.prices, line.elasticities().tolist(), strict=True) if line.price > 0 else ()
    )
    if number < len(base.sold):
        sold, profit = base.sold[number], base.item_profits[number]
    else:  # a deal's money is counted under its items, so it is credited with what it adds
        sold, profit = demand(line.market, base.price_ticks)[number], base.profit - held.profit
    return ItemExplanation(
        item=names[number],
        price=base.prices[names[number]],
        sold=float(sold),
        profit=round(float(profit), 6),
        adds=round(base.profit - held.profit, 6),
        adds_repriced=round(_searched(base, found) - _better(anew, held), 6) if anew else None,
        takes_from={name: more for name, more in gained if more > 1e-9},
        curve=tuple(curve),
        repriced_curve=dict(sorted(repriced.items())),
        near_best=near_best,
        near_best_repriced=(min(ends), max(ends)) if ends and lists else None,
        elasticities={name: e for name, e in elasticities if not math.isnan(e)},
        pins=pins(line) if is_offered else (),
    )
