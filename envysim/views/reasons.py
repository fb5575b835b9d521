"""An explanation in sentences, tables and charts."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial

from envysim.analysis.explain import ALL_RULES, NEAR, Explanation, ItemExplanation
from envysim.analysis.pins import Pin
from envysim.market.market import Market
from envysim.market.money import NOT_OFFERED, TICKS
from envysim.market.plan import Plan
from envysim.market.rules import PriceRule
from envysim.market.rules.audit import breached
from envysim.tables.words import counted
from envysim.views.blocks import Block, Paragraph, Table
from envysim.views.charts.price_curves import item_curves, profit_curves
from envysim.views.charts.style import Chart
from envysim.views.rules import rule_name, rule_names
from envysim.wording import (
    MISSING,
    Wording,
    amount,
    capital,
    decimals_for,
    listed,
    percent,
)

__all__ = ["explanation_blocks", "explanation_charts", "held_by", "reason"]

_WITHIN = f"within {percent(NEAR, 0)} of the best"
_WIDE = 1.2  # a range whose ends differ by this factor earns a warning
_MOST_ROWS = 17


def explanation_blocks(found: Explanation, item: str | None = None) -> list[Block]:
    """The reasons for one of the items that were explained, or else for the whole plan."""
    blocks = [*(_overview(found) if item is None else _close_look(found, found.items[item]))]
    return [*blocks, *(Paragraph(note, "aside") for note in found.notes)]


def explanation_charts(found: Explanation, item: str | None = None) -> list[Chart]:
    """The charts that go with `explanation_blocks`."""
    caption = f"The band marks the prices that earn {_WITHIN}, while the other prices stay."
    if item is not None:
        draw = partial(item_curves, found, item)
        return [Chart("item", "Demand and profit as the price varies", caption, draw)]
    draw = partial(profit_curves, found)
    return [Chart("prices", "Profit as each price varies", caption, draw)] if found.items else []


def _overview(found: Explanation) -> Iterator[Block]:
    items, say = list(found.items.values()), Wording.of(found.plan.market)
    if not items:
        yield Paragraph("This plan offers nothing, so there is no price to explain.", "headline")
        yield from map(Paragraph, found.plan.notes)
        return
    yield Paragraph("Why each price is what it is", "headline")
    for each in items:
        yield Paragraph(f"{each.item} at {say.price(each.price)}: {_reason(found, each)}", "bullet")
    if loose := _loose_prices(items, say):
        yield Paragraph(loose, "warning")
    decimals = decimals_for(each.profit for each in items)
    columns = {
        "Item": [each.item for each in items],
        "Price": say.prices([each.price for each in items]),
        "As good": [_range(each.near_best, say) for each in items],
        "Elasticity": [amount(each.elasticity, 1) for each in items],
        "Earns": [say.money(each.profit, decimals) for each in items],
        "Adds": [say.money(each.adds, decimals) for each in items],
    }
    if any(each.adds_repriced is not None for each in items):
        columns["Adds, repriced"] = [say.money(each.adds_repriced, decimals) for each in items]
    note = (
        f"As good: the prices that earn {_WITHIN}. Adds: what would be lost without the item, "
        "with the other prices held or set anew."
    )
    yield Table("Each item", columns, note=note)
    yield from _rule_costs(found)


def _rule_costs(found: Explanation) -> Iterator[Block]:
    """What each rule costs, if there are any."""
    if not (costs := found.rule_costs):
        return
    market, say = found.plan.market, Wording.of(found.plan.market)
    decimals = max(decimals_for([found.profit]), min(decimals_for(c.cost for c in costs), 2))
    settings = ([rule for rule in market.rules if rule.label == each.rule] for each in costs)
    columns = {
        "Rule": [capital(rule_name(market, rules) if rules else ALL_RULES) for rules in settings],
        f"Costs {say.per}": [say.money(each.cost, decimals) for each in costs],
    }
    if found.profit > 0:
        columns["Share"] = [percent(each.cost / found.profit) for each in costs]
    overlap = " Rules overlap, so the costs need not add up." * (costs[-1].rule == ALL_RULES)
    note = f"What the best list without the rule would add.{overlap}"
    yield Table("What each rule costs", columns, note=note)


def _reason(found: Explanation, each: ItemExplanation) -> str:
    words = reason(found.plan.market, each.pins, each.elasticity, dict(found.rule_costs))
    return words if each.sold else f"{words} Nobody buys it at this price."


def reason(
    market: Market, pins: Sequence[Pin], elasticity: float | None, costs: Mapping[str, float]
) -> str:
    """What holds an offered item's price, in a sentence. `costs` are those known, by rule."""
    parts, say = held_by(market, pins, costs), Wording.of(market)
    ruled = {pin.side for pin in pins if pin.kind == "rule"}
    for pin in pins if "here" not in ruled else ():
        cause = f" ({pin.names[0]})" if pin.names else ""
        if pin.side == "here":
            parts.append(f"not all who want it can be served{cause}")
        elif pin.kind == "buyers" and "up" not in ruled:
            parts.append(f"above {say.price(pin.price)}, {_leaving(pin)}")
        elif pin.kind == "limit" and "down" not in ruled:
            parts.append(f"below {say.price(pin.price)}, not all could be served{cause}")
    return "; ".join(parts or [_trade_off(elasticity)]) + "."


def held_by(market: Market, pins: Iterable[Pin], costs: Mapping[str, float]) -> list[str]:
    """A clause for each rule that holds a price, with the rule's cost if that is known."""
    by_words = {rule.describe(): rule for rule in market.rules}
    sides: dict[str, list[PriceRule]] = {"here": [], "up": [], "down": []}
    for pin in pins:
        sides[pin.side] += [by_words[pin.names[0]]] if pin.kind == "rule" else []
    if sides["here"]:
        return [f"it breaks {rule_name(market, sides['here'][:1])}"]
    ways = {"in place": [rule for rule in sides["up"] if rule in sides["down"]]}
    ways = ways if ways["in place"] else {"down": sides["up"], "up": sides["down"]}
    clauses = []
    for way, rules in ways.items():
        if rules:
            cost = costs.get(rules[0].label)
            price = f", and costs {Wording.of(market).rate(cost)} in all" if cost else ""
            clauses.append(f"{rule_name(market, rules[:1])} holds this price {way}{price}")
    return clauses


def _leaving(pin: Pin) -> str:
    names = [f"no. {name}" if name.isdecimal() else name for name in pin.names]
    who = f"{counted(pin.people, 'buyer')} ({listed(names, 2)})"
    if pin.alternative is None:
        return f"{who} would buy nothing"
    return f"{who} would switch to {pin.alternative}"


def _trade_off(elasticity: float | None) -> str:
    if elasticity is None:
        return "no rule or limit holds this price"
    return f"each 1% on the price would lose about {amount(-elasticity, 1)}% of its buyers"


def _range(ends: tuple[float, float] | None, say: Wording) -> str:
    return MISSING if ends is None else " to ".join(dict.fromkeys(map(say.price, ends)))


def _is_wide(low: float, high: float) -> bool:
    return high > low and high >= _WIDE * low


def _loose_prices(items: Iterable[ItemExplanation], say: Wording) -> str:
    """A warning that names the items whose price hardly matters to the profit; else ""."""
    ranges = {each.item: each.near_best_repriced or each.near_best for each in items if each.sold}
    wide = [f"{item} ({_range(r, say)})" for item, r in ranges.items() if r and _is_wide(*r)]
    return f"Very different prices earn {_WITHIN} for {listed(wide, 4)}." if wide else ""


def _close_look(found: Explanation, each: ItemExplanation) -> Iterator[Block]:
    say = Wording.of(found.plan.market)
    if each.price is None:
        yield from _not_offered(found, each)
    else:
        yield Paragraph(
            f"{each.item} at {say.price(each.price)}: {_reason(found, each)}", "headline"
        )
        yield Paragraph(_contribution(each, say))
        if each.near_best:
            anew = each.near_best_repriced not in (None, each.near_best)
            wider = f" With them set anew, at {_range(each.near_best_repriced, say)}." * anew
            held = f"it earns {_WITHIN} at {_range(each.near_best, say)}"
            yield Paragraph(f"With the other prices held, {held}.{wider}")
        if loose := _loose_prices([each], say):
            yield Paragraph(loose, "warning")
    yield _curve_table(found.plan, each, say)
    if moved := {
        name: e for name, e in each.elasticities.items() if round(e, 2) or name == each.item
    }:
        changes = [f"{change:+.2f}%" for change in moved.values()]
        title = f"Elasticities: if {each.item} costs 1% more"
        yield Table(title, {"Item": list(moved), "Demand changes by": changes})


def _contribution(each: ItemExplanation, say: Wording) -> str:
    sold = amount(each.sold, 0 if each.sold.is_integer() else 1)
    words = f"It sells {sold} {say.per} and earns {say.money(each.profit)}. "
    words += f"It adds {say.money(each.adds)}"
    if takers := sorted(each.takes_from, key=lambda name: -each.takes_from[name]):
        words += f", since without it more would buy {listed(takers, 3)}"
    if each.adds_repriced is not None and say.money(each.adds_repriced) != say.money(each.adds):
        words += f"; or {say.money(each.adds_repriced)}, if the other prices were then set anew"
    return words + "."


def _not_offered(found: Explanation, each: ItemExplanation) -> Iterator[Block]:
    say = Wording.of(found.plan.market)
    yield Paragraph(f"{each.item} is not offered.", "headline")
    held = {p.price: p.profit for p in each.curve if p.allowed and p.envy_free and p.demand}
    for profits, how in (
        (held, "beside the other prices"),
        (each.repriced_curve, "with the other prices set anew"),
    ):
        if profits:
            at = max(profits, key=profits.__getitem__)
            change = say.money(profits[at] - found.profit, decimals_for([found.profit]), True)
            yield Paragraph(
                f"At best, at {say.price(at)} {how}, it changes the profit by {change}."
            )
    if not held:
        yield Paragraph(
            "At no price from its cost up could it be sold beside the others as they stand, within "
            "the rules and limits."
        )


def _breaches(plan: Plan, item: str, price: float) -> str:
    """The rules that an item breaks at another price, to which those tied to it move as well."""
    market, names = plan.market, plan.market.offers.names
    moved, groups = {names.index(item)}, market.price_space.same
    for group in groups * len(groups):  # groups may overlap in a chain
        moved |= set(group) if moved.intersection(group) else set()
    prices = {
        name: round(price * TICKS) if place in moved else int(ticks)
        for place, (name, ticks) in enumerate(zip(names, plan.price_ticks, strict=True))
        if ticks != NOT_OFFERED or name == item
    }
    costs = dict(zip(names, market.price_space.costs.tolist(), strict=True))
    rules = breached(market.rules, prices, costs)
    return f"breaks {rule_names(market, rules) or 'a limit on what is offered'}"


def _curve_table(plan: Plan, each: ItemExplanation, say: Wording) -> Table:
    named = {each.price, *(each.near_best or ()), *each.repriced_curve}
    every = math.ceil(len(each.curve) / _MOST_ROWS * 2) or 1
    points = [p for n, p in enumerate(each.curve) if p.price in named or not n % every]
    decimals = decimals_for(point.profit for point in points)
    whole = all(point.demand.is_integer() for point in points)
    columns = {
        "Price": say.prices([point.price for point in points]),
        "Demand": [amount(point.demand, 0 if whole else 1) for point in points],
        "Profit": [say.money(point.profit, decimals) for point in points],
    }
    if each.repriced_curve:
        columns["Repriced"] = [
            say.money(each.repriced_curve.get(p.price), decimals) for p in points
        ]
    remarks = (
        [
            "the plan" * (p.price == each.price),
            "" if p.allowed else _breaches(plan, each.item, p.price),
            "sells out" * (not p.envy_free),
        ]
        for p in points
    )
    columns["Remark"] = [", ".join(filter(None, words)) for words in remarks]
    note = "Profit is the whole list's, with the other prices held"
    note += "; Repriced, with them set anew." if each.repriced_curve else "."
    return Table(f"As the price of {each.item} varies", columns, words=("Remark",), note=note)
