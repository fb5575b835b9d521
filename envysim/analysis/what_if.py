"""Before and after a change to the market: with our prices held, and with them set anew."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array, hstack

from envysim import clock
from envysim.analysis.curves import PriceLine
from envysim.analysis.outcomes import Outcome, forecast_outcome, list_outcome, outcome, outcome_of
from envysim.demand.choices import Floats, Rows
from envysim.demand.expectation import expect
from envysim.demand.kinds import demand_of
from envysim.errors import NoPlanError
from envysim.market.market import Market
from envysim.market.matroids import Machines
from envysim.market.money import NOT_OFFERED, TICKS, Ints
from envysim.market.plan import Plan
from envysim.market.reply import Reply
from envysim.market.rules import discount_name
from envysim.market.rules.kinds import Fixed, Withdrawn
from envysim.market.stated import stated
from envysim.notebook import Shown
from envysim.pricing.baskets import carried_over, read_offers, without_offer
from envysim.pricing.context import Context
from envysim.pricing.forecasting import Forecaster
from envysim.pricing.hedge import hedge
from envysim.pricing.limits import limit_uses
from envysim.pricing.offer_uses import REPRICING
from envysim.pricing.pipeline import price
from envysim.pricing.posted import post_ticks
from envysim.pricing.rivals.leading import lead
from envysim.pricing.rivals.rivalry import Rivalry
from envysim.pricing.valuation import doubt_of, forecaster_of, recommend

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["Change", "Switch", "WhatIf", "compare_markets", "compare_with_replies"]

_PRICES_TRIED = 49  # for an item that is new to a list


class Change(NamedTuple):
    """One key of `[market]` that differs, by its path; None where it is not given."""

    key: tuple[str, ...]
    before: Any
    after: Any


class Switch(NamedTuple):
    """People who bought one item and now buy another, ours or a rival's. None is nothing."""

    before: str | None
    after: str | None
    people: float


@dataclass(frozen=True, repr=False)
class WhatIf(Shown):
    """What a change does. Each outcome has `prices`, `profit`, `revenue`, `sold` and `shares`.

    Attributes:
        changes: What differs between the two markets.
        before: The list before the change.
        held: The same list after it. An item that is new gets its best price beside the others.
        repriced: The best plan after it; None if the rules then allow none.
        plan: That plan, to post.
        switches_held, switches_repriced: Who switches from what to what, the most people first.
        notes: What a reader should know, such as a rule that the held list now breaks.
        replies: With `rivals="reply"`, what the competitors do in each case in which they move.
    """

    changes: tuple[Change, ...]
    before: Outcome
    held: Outcome
    repriced: Outcome | None
    plan: Plan | None
    switches_held: tuple[Switch, ...]
    switches_repriced: tuple[Switch, ...]
    notes: tuple[str, ...] = ()
    replies: Mapping[str, Reply] = field(default_factory=dict)

    @property
    def cases(self) -> dict[str, Outcome]:
        """The outcomes by name: "before", "held" and, if there is one, "repriced"."""
        last = {} if self.repriced is None else {"repriced": self.repriced}
        return {"before": self.before, "held": self.held, **last}

    def to_frame(self) -> pd.DataFrame:
        """A row for each case: its profit, revenue and envy, and each seller's share."""
        import pandas as pd

        rows = [
            {"case": name, **_totals(case), **{f"share_{k}": v for k, v in case.shares.items()}}
            for name, case in self.cases.items()
        ]
        return pd.DataFrame(rows)

    def to_dict(self) -> dict[str, Any]:
        """The comparison as plain data, which is what `envysim what-if --json` prints."""
        record: dict[str, Any] = {"changes": [change._asdict() for change in self.changes]}
        switches = {"held": self.switches_held, "repriced": self.switches_repriced}
        for name, case in self.cases.items():
            sold = dict(zip(case.market.items, case.sold.tolist(), strict=True))
            record[name] = _totals(case) | {
                "prices": case.prices,
                "sold": sold,
                "shares": case.shares,
            }
            if name in self.replies:
                record[name]["reply"] = self.replies[name].to_dict()
            record[name] |= {"discounts": case.discounts} if case.discounts else {}
            if name in switches:
                record[name]["switches"] = [switch._asdict() for switch in switches[name]]
        return record | {"notes": list(self.notes)}

    def __repr__(self) -> str:
        profits = ", ".join(f"{name} {case.profit:,.2f}" for name, case in self.cases.items())
        return f"<WhatIf: profit {profits}>"


def _totals(case: Outcome) -> dict[str, Any]:
    totals = {key: getattr(case, key) for key in ("profit", "revenue", "envy_violations")}
    return totals | dict(zip(("profit_low", "profit_high"), case.profit_range or (), strict=False))


def compare_markets(plan: Plan, market: Market, seed: int) -> WhatIf:
    """What becomes of a plan in a changed market, and what the best plan there is."""
    doubt = doubt_of(plan)
    before = forecast_outcome(plan) if doubt else list_outcome(plan)
    with clock.share(0.3):
        kept = _kept_prices(plan, market)
        forecaster = _forecaster_after(plan, market, kept)
        held = outcome(market, kept, forecaster=forecaster)
        held = _with_new_items(plan, held, forecaster)
        as_shown = _gap_to_shown_sales(before, held)
        held = _less(held, _own_luck(plan) + as_shown)
    changes = _changes(plan.market, market)
    notes = []
    if market.digest is not None and market.digest == plan.market.digest:
        notes.append("The change leaves the market as it was.")
    broken = Plan.empty(market).replace(price_ticks=held.price_ticks).audit.broken_rules
    notes += [f"With our prices held, {breach}." for breach in broken]
    if plan.algorithm == "price-list":
        notes.append(
            "The list before was not set for the most profit on this table, so some of what new "
            "prices gain could be had without the change."
        )
    try:
        with clock.share(0.85):
            best = _repriced(plan, market, forecaster, seed)
    except NoPlanError as error:
        notes.append(f"After the change there is no plan. {error}")
        return WhatIf(changes, before, held, None, None, _switches(before, held), (), tuple(notes))
    repriced = _less(forecast_outcome(best), as_shown) if forecaster else outcome_of(best)
    best = repriced._plan or best
    can_stay = not broken and (forecaster is not None or not held.envy_violations)
    if can_stay and held.profit >= repriced.profit:  # no price need move for nothing
        best = held._plan or post_ticks(market, held.price_ticks).plan
        repriced = held if forecaster else outcome_of(best)
    switches = _switches(before, held), _switches(before, repriced)
    return WhatIf(changes, before, held, repriced, best, *switches, tuple(notes))


def compare_with_replies(plan: Plan, market: Market, seed: int) -> WhatIf:
    """As `compare_markets`, with the competitors replying to each list but today's as it stands."""
    first, old = Rivalry(plan.market), plan.market.competitors
    is_today = np.array_equal(plan.price_ticks, plan.market.price_space.current)
    plans = {"before": plan if is_today else first.plan_at(plan.price_ticks)}
    with clock.share(0.3):
        found = compare_markets(plan, market, seed)
    if not market.competitors:
        return replace(found, before=outcome_of(plans["before"]))
    # A competitor's own move is the change in question, which its reply would only undo.
    moved = [n for n, r in market.competitors.items() if n in old and r.prices != old[n].prices]
    rivals = {
        name: replace(rival, policy={"prices": rival.prices}) if name in moved else rival
        for name, rival in market.competitors.items()
    }
    notes = [f"{name} keeps the prices that the change gives it." for name in moved]
    forecaster = _forecaster_after(plan, market, found.held.price_ticks)
    market = market.replace(competitors=rivals, items=market.all_items)
    rivalry = Rivalry(market, forecaster, first.costs)
    held = plans["held"] = rivalry.plan_at(found.held.price_ticks)
    if found.plan is not None:
        best = lead(rivalry, found.plan.price_ticks, Context(np.random.default_rng(seed)), None)
        can_stay = outcome_of(held).is_postable and held.profit >= best.profit
        plans["repriced"] = held if can_stay else best
    cases = {name: outcome_of(each) for name, each in plans.items()}
    return WhatIf(
        found.changes,
        cases["before"],
        cases["held"],
        cases.get("repriced"),
        plans.get("repriced"),
        _switches(cases["before"], cases["held"]),
        _switches(cases["before"], cases["repriced"]) if "repriced" in cases else (),
        (*found.notes, *notes),
        {name: each.reply for name, each in plans.items() if each.reply},
    )


def _forecaster_after(plan: Plan, market: Market, kept: Ints) -> Forecaster | None:
    """The changed market's, with the plan's hedge and its optimism; None for a true table."""
    if (doubt := doubt_of(plan)) is None and not market.is_uncertain:
        return None
    before = forecaster_of(plan.market, doubt).test()
    changes = _changes(plan.market, market)
    if changes and all(change.key[0] == "caps" and change.after == 0 for change in changes):
        return before.against(market, kept)  # to drop an item is to post a list without it
    return before.after(market, demand_of(market, doubt), kept, plan.price_ticks).test()


def _repriced(plan: Plan, market: Market, forecaster: Forecaster | None, seed: int) -> Plan:
    """The best plan after the change, hedged as the plan before it was."""
    if forecaster is None:
        return price(market, seed=seed)
    if (was := plan.hedge) is None:
        if _lacks_one_offer(market, plan):  # the search behind what the plan says that it adds
            start = plan.replace(price_ticks=_kept_prices(plan, market))
            found = price(market, start=start, effort=REPRICING, forecast=False)
        else:
            found = price(market, seed=seed, forecast=False)
        best = recommend(found, forecaster, 0.0)
    else:
        sampled = was.hedged.respondents is not None
        found = hedge(market, was.sigma, envy_penalty=was.envy_penalty, sampled=sampled, seed=seed)
        best = recommend(found, forecaster, was.envy_penalty, restock=False)
    return best.replace(algorithm=found.algorithm, hedge=found.hedge, limits=limit_uses(best))


def _lacks_one_offer(market: Market, plan: Plan) -> bool:
    """Whether a market is the plan's without one of the deals or discounts that it makes."""
    repriced = (use.name for use in plan.offers if use.profit_repriced is not None)
    others = (without_offer(plan.market, name).digest for name in repriced)
    return market.digest is not None and market.digest in others


def _own_luck(plan: Plan) -> Floats:
    """The revenue and profit that the plan's own method or stock took off its prices' forecast."""
    if plan.forecast is None:
        return np.zeros(2)
    forecaster = forecaster_of(plan.market, doubt_of(plan)).test()
    typed = forecaster.forecast(forecaster.stocked(plan.price_ticks))
    return np.array([typed.revenue - plan.forecast.revenue, typed.profit - plan.forecast.profit])


def _gap_to_shown_sales(before: Outcome, held: Outcome) -> Floats:
    """What to take off, so that a cost that rises by 1 costs as much as the item is shown to sell.

    The sales shown may be the respondents' own, while the money is that of smoothed people.
    """
    if not (before.market.sample and before._plan and held._plan and before.prices == held.prices):
        return np.zeros(2)
    old, new = (expect(case.market, case.price_ticks) for case in (before, held))
    if not (np.allclose(old.sales, before._sales) and np.allclose(new.sales, held._sales)):
        return np.zeros(2)
    forecast = np.array([held.revenue - before.revenue, held.profit - before.profit])
    return forecast - _own_luck(before._plan) - [new.revenue - old.revenue, new.profit - old.profit]


def _less(case: Outcome, cuts: Floats) -> Outcome:
    if not (case._plan and case._plan.forecast):
        return case
    return forecast_outcome(case._plan.replace(forecast=case._plan.forecast.less(*cuts.tolist())))


def _kept_prices(plan: Plan, market: Market) -> Ints:
    """The old list in the new market, but for items that go and prices that are fixed."""
    prices, index = carried_over(plan, market), market.price_space.index
    for rule in market.rules:
        if isinstance(rule, Fixed) and rule not in plan.market.rules:
            prices[index[rule.item]] = rule.price
    prices[[index[name] for name in _absent(market) - _absent(plan.market)]] = NOT_OFFERED
    if not market.has_baskets:
        return prices
    held = {
        name: None if p < 0 else p / TICKS for name, p in zip(index, prices.tolist(), strict=True)
    }
    for segment, own in market.rules.discounts.items():
        if own.shares != plan.market.rules.discounts.get(segment, own._replace(shares=())).shares:
            del held[discount_name(segment)]  # so that it gets its best share
    return read_offers(market, held)


def _absent(market: Market) -> set[str]:
    """The items and deals that cannot be had."""
    barred = {rule.item for rule in market.rules if isinstance(rule, Withdrawn)}
    return {item for item, cap in market.caps.items() if not cap} | (barred & {*market.deals})


def _with_new_items(plan: Plan, held: Outcome, forecaster: Forecaster | None) -> Outcome:
    """The list with each new item at its best price beside the others, if it pays or must."""
    market = held.market
    known = (plan.prices.keys() - _absent(plan.market)) | _absent(market)
    new = [n for n, (name, p) in enumerate(held.prices.items()) if name not in known and p is None]
    for item in new:
        line = PriceLine(held, item, forecaster)
        points = [line.point(at) for at in line.prices(_PRICES_TRIED)]
        fair = [point for point in points if point.envy_free and point.allowed]
        best = max(fair, key=lambda point: point.profit, default=None)
        if best and (best.profit > held.profit or market.price_space.must_offer[item]):
            held = outcome(market, line.at(round(best.price * TICKS)), forecaster=forecaster)
    return held


def _changes(before: Market, after: Market) -> tuple[Change, ...]:
    """What differs, but for the rules that come or go with an item."""
    terms = stated(before) | _slots(before), stated(after) | _slots(after)
    absent = _absent(before) | _absent(after) | (before.deals.keys() ^ after.deals.keys())
    for side, market in zip(terms, (before, after), strict=True):
        side["deals"] = {k: deal for k, deal in side["deals"].items() if k not in _absent(market)}
    for rules in (side["prices"] for side in terms):
        rules["offer"] = [item for item in rules.get("offer", ()) if item not in absent] or None
    return tuple(c for c in _differences(*terms) if c.key[0] != "prices" or c.key[-1] not in absent)


def _slots(market: Market) -> dict[str, Any]:
    stages = (rule for rule in market.constraints if isinstance(rule, Machines))
    slots = {each.name: {"slots": each.slots} for stage in stages for each in stage.machines}
    return {"machines": slots}


def _differences(before: Any, after: Any, key: tuple[str, ...] = ()) -> Iterator[Change]:
    if all(side is None or isinstance(side, Mapping) for side in (before, after)):
        before, after = before or {}, after or {}
        for name in {**before, **after}:
            yield from _differences(before.get(name), after.get(name), (*key, name))
    elif before != after:
        yield Change(key, *(None if side == {} else side for side in (before, after)))


def _switches(before: Outcome, after: Outcome) -> tuple[Switch, ...]:
    """In each row, as many as can stay with their item do, and the rest spread in proportion."""
    if before.market.has_baskets or after.market.has_baskets:
        return _switches_by_category(before, after)
    return _switches_among(before, after)


def _switches_by_category(before: Outcome, after: Outcome) -> tuple[Switch, ...]:
    """Each category is a choice of its own, with its own way to buy nothing."""
    if before.market.categories != after.market.categories:
        return ()

    def only(case: Outcome, category: int) -> Outcome:
        bought = case.choices[:, :-1].multiply(case.market.offers.category == category)
        nothing = np.maximum(Rows.of(case.market).people - bought.sum(axis=1), 0)
        return replace(case, choices=csr_array(hstack((bought, csr_array(nothing[:, None])))))

    each = range(before.market.offers.n_categories)
    found = (one for c in each for one in _switches_among(only(before, c), only(after, c)))
    return tuple(sorted(found, key=lambda one: -one.people))


def _switches_among(before: Outcome, after: Outcome) -> tuple[Switch, ...]:
    if not _same_people(before, after):
        return ()
    names = list(dict.fromkeys([*before.market.all_items, *after.market.all_items, None]))
    moved = _by_name(after, names) - _by_name(before, names)
    left, came = (-moved).maximum(0), moved.maximum(0)
    flows = (left.multiply(1 / np.maximum(came.sum(axis=1), 1e-12)[:, None]).T @ came).tocoo()
    found = (
        Switch(names[source], names[target], round(people, 6))
        for source, target, people in zip(flows.row, flows.col, flows.data.tolist(), strict=True)
    )
    return tuple(sorted((each for each in found if each.people), key=lambda each: -each.people))


def _same_people(before: Outcome, after: Outcome) -> bool:
    old, new = before.choices.sum(axis=1), after.choices.sum(axis=1)
    is_same = before.market.consumers == after.market.consumers and len(old) == len(new)
    return is_same and np.allclose(old, new)


def _by_name(case: Outcome, names: list[str | None]) -> csr_array:
    place = {name: number for number, name in enumerate(names)}
    columns = np.array([place[name] for name in (*case.market.all_items, None)])
    cells = case.choices.tocoo()
    return csr_array((cells.data, (cells.row, columns[cells.col])), (cells.shape[0], len(names)))
