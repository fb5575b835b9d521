"""An explanation in sentences, tables and charts."""

import math
from collections.abc import Iterable, Iterator
from functools import partial

from envysim.analysis.explain import ALL_RULES, NEAR, Explanation, ItemExplanation
from envysim.analysis.pins import Pin
from envysim.tables.words import counted
from envysim.views.blocks import Block, Paragraph, Table
from envysim.views.charts.price_curves import item_curves, profit_curves
from envysim.views.charts.style import Chart
from envysim.wording import (
    MISSING,
    amount,
    decimals_for,
    exact_amounts,
    listed,
    percent,
    price_text,
)

__all__ = ["explanation_blocks", "explanation_charts", "loose_prices", "reason"]

_WITHIN = f"within {percent(NEAR, 0)} of the best"
_WIDE = 1.2  # a range whose ends differ by this factor earns a warning
_MOST_ROWS = 17
_ON_THE_SAMPLE = (
    "These figures are worked out on the respondents, to compare one price with another. For "
    "what the plan will earn, see its forecast."
)
_NO_LEFTOVERS = (
    "These figures count no unsold stock, to compare one price with another. For what the plan "
    "will earn, see its forecast."
)


def explanation_blocks(found: Explanation, item: str | None = None) -> list[Block]:
    """The reasons for one of the items that were explained, or else for the whole plan."""
    blocks = [*(_overview(found) if item is None else _close_look(found, found.items[item]))]
    market, notes = found.plan.market, [*found.notes]
    if market.sample:
        notes.append(_ON_THE_SAMPLE)
    elif market.is_uncertain and not market.made_to_order:
        notes.append(_NO_LEFTOVERS)
    return [*blocks, *(Paragraph(note, "aside") for note in notes)]


def explanation_charts(found: Explanation, item: str | None = None) -> list[Chart]:
    """The charts that go with `explanation_blocks`."""
    caption = f"The band marks the prices that earn {_WITHIN}, while the other prices stay."
    if item is not None:
        draw = partial(item_curves, found, item)
        return [Chart("item", "Demand and profit as the price varies", caption, draw)]
    draw = partial(profit_curves, found)
    return [Chart("prices", "Profit as each price varies", caption, draw)] if found.items else []


def _overview(found: Explanation) -> Iterator[Block]:
    items = list(found.items.values())
    if not items:
        yield Paragraph("This plan offers nothing, so there is no price to explain.", "headline")
        yield from map(Paragraph, found.plan.notes)
        return
    yield Paragraph("Why each price is what it is", "headline")
    for each in items:
        yield Paragraph(f"{each.item} at {price_text(each.price)}: {reason(each)}", "bullet")
    if loose := loose_prices(items):
        yield Paragraph(loose, "warning")
    decimals = decimals_for(each.profit for each in items)
    columns = {
        "Item": [each.item for each in items],
        "Price": exact_amounts([each.price for each in items]),
        "As good": [_range(each.near_best) for each in items],
        "Elasticity": [amount(each.elasticity, 1) for each in items],
        "Earns": [amount(each.profit, decimals) for each in items],
        "Adds": [amount(each.adds, decimals) for each in items],
    }
    if any(each.adds_repriced is not None for each in items):
        columns["Adds, repriced"] = [amount(each.adds_repriced, decimals) for each in items]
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
    decimals = max(decimals_for([found.profit]), min(decimals_for(c.cost for c in costs), 2))
    columns = {
        "Without": [each.rule for each in costs],
        "Profit rises by": [amount(each.cost, decimals) for each in costs],
    }
    if found.profit > 0:
        columns["Share"] = [percent(each.cost / found.profit) for each in costs]
    overlap = " Rules overlap, so the costs need not add up." * (costs[-1].rule == ALL_RULES)
    yield Table("What each rule costs", columns, note=f"Each is found by a new search.{overlap}")


def reason(each: ItemExplanation) -> str:
    """What holds an offered item's price, in a sentence or two."""
    rules = {side: _named(each, "rule", side) for side in ("up", "down", "here")}
    if rules["here"]:
        return f"it breaks the rule that {rules['here'][0]}."
    if both := [rule for rule in rules["up"] if rule in rules["down"]]:
        return f"it cannot move by itself, under the rule that {both[0]}."
    parts = [
        f"it can go no {way}, under the rule that {rules[side][0]}"
        for side, way in (("up", "higher"), ("down", "lower"))
        if rules[side]
    ]
    for pin in each.pins:
        cause = f" ({pin.names[0]})" if pin.names else ""
        if pin.side == "here":
            parts.append(f"not all who want it can be served{cause}")
        elif pin.kind == "buyers" and not rules["up"]:
            parts.append(f"above {price_text(pin.price)}, {_leaving(pin)}")
        elif pin.kind == "limit" and not rules["down"]:
            parts.append(f"below {price_text(pin.price)}, not all could be served{cause}")
    if not each.sold:
        parts.append("nobody buys it at this price")
    return "; ".join(parts or [_trade_off(each)]) + "."


def _named(each: ItemExplanation, kind: str, side: str) -> list[str]:
    return [pin.names[0] for pin in each.pins if (pin.kind, pin.side) == (kind, side)]


def _leaving(pin: Pin) -> str:
    names = [f"no. {name}" if name.isdecimal() else name for name in pin.names]
    who = f"{counted(pin.people, 'buyer')} ({listed(names, 2)})"
    if pin.alternative is None:
        return f"{who} would buy nothing"
    return f"{who} would switch to {pin.alternative}"


def _trade_off(each: ItemExplanation) -> str:
    if each.elasticity is None:
        return "no rule holds it"
    return (
        f"no rule holds it; each 1% more loses about {amount(-each.elasticity, 1)}% of its buyers"
    )


def _range(ends: tuple[float, float] | None) -> str:
    return MISSING if ends is None else " to ".join(dict.fromkeys(map(price_text, ends)))


def _is_wide(low: float, high: float) -> bool:
    return high > low and high >= _WIDE * low


def loose_prices(items: Iterable[ItemExplanation]) -> str:
    """A warning that names the items whose price hardly matters to the profit; else ""."""
    ranges = {each.item: each.near_best_repriced or each.near_best for each in items if each.sold}
    wide = [f"{item} ({_range(r)})" for item, r in ranges.items() if r and _is_wide(*r)]
    return f"Very different prices earn {_WITHIN} for {listed(wide, 4)}." if wide else ""


def _close_look(found: Explanation, each: ItemExplanation) -> Iterator[Block]:
    if each.price is None:
        yield from _not_offered(found, each)
    else:
        yield Paragraph(f"{each.item} at {price_text(each.price)}: {reason(each)}", "headline")
        yield Paragraph(_contribution(each))
        if each.near_best:
            anew = each.near_best_repriced not in (None, each.near_best)
            wider = f" With them set anew, at {_range(each.near_best_repriced)}." * anew
            held = f"With the other prices held, it earns {_WITHIN} at {_range(each.near_best)}."
            yield Paragraph(held + wider)
        if loose := loose_prices([each]):
            yield Paragraph(loose, "warning")
    yield _curve_table(each)
    if moved := {
        name: e for name, e in each.elasticities.items() if round(e, 2) or name == each.item
    }:
        changes = [f"{change:+.2f}%" for change in moved.values()]
        title = f"Elasticities: if {each.item} costs 1% more"
        yield Table(title, {"Item": list(moved), "Demand changes by": changes})


def _contribution(each: ItemExplanation) -> str:
    sold = amount(each.sold, 0 if each.sold.is_integer() else 1)
    words = f"It sells {sold} and earns {amount(each.profit)}. It adds {amount(each.adds)}"
    if takers := sorted(each.takes_from, key=lambda name: -each.takes_from[name]):
        words += f", since without it more would buy {listed(takers, 3)}"
    if each.adds_repriced is not None and amount(each.adds_repriced) != amount(each.adds):
        words += f"; or {amount(each.adds_repriced)}, if the other prices were then set anew"
    return words + "."


def _not_offered(found: Explanation, each: ItemExplanation) -> Iterator[Block]:
    yield Paragraph(f"{each.item} is not offered.", "headline")
    held = {p.price: p.profit for p in each.curve if p.allowed and p.envy_free and p.demand}
    for profits, how in (
        (held, "beside the other prices"),
        (each.repriced_curve, "with the other prices set anew"),
    ):
        if profits:
            at = max(profits, key=profits.__getitem__)
            change = f"{profits[at] - found.profit:+z,.{decimals_for([found.profit])}f}"
            yield Paragraph(
                f"At best, at {price_text(at)} {how}, it changes the profit by {change}."
            )
    if not held:
        yield Paragraph(
            "At no price from its cost up could it be sold beside the others as they stand, within "
            "the rules and limits."
        )


def _curve_table(each: ItemExplanation) -> Table:
    named = {each.price, *(each.near_best or ()), *each.repriced_curve}
    every = math.ceil(len(each.curve) / _MOST_ROWS * 2) or 1
    points = [p for n, p in enumerate(each.curve) if p.price in named or not n % every]
    decimals = decimals_for(point.profit for point in points)
    whole = all(point.demand.is_integer() for point in points)
    columns = {
        "Price": exact_amounts([point.price for point in points]),
        "Demand": [amount(point.demand, 0 if whole else 1) for point in points],
        "Profit": [amount(point.profit, decimals) for point in points],
    }
    if each.repriced_curve:
        columns["Repriced"] = [amount(each.repriced_curve.get(p.price), decimals) for p in points]
    remarks = (
        {
            "the plan": p.price == each.price,
            "breaks a rule": not p.allowed,
            "sells out": not p.envy_free,
        }
        for p in points
    )
    columns["Remark"] = [", ".join(word for word, holds in r.items() if holds) for r in remarks]
    note = "Profit is the whole list's, with the other prices held"
    note += "; Repriced, with them set anew." if each.repriced_curve else "."
    return Table(f"As the price of {each.item} varies", columns, words=("Remark",), note=note)
