"""One page to hand to a manager: what to change, what it brings, why, and what was assumed."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from envysim.analysis.explain import ALL_RULES, Explanation, ItemExplanation, explain
from envysim.analysis.outcomes import outcome
from envysim.market.plan import NOT_OFFERED, Plan
from envysim.pricing.current import on_arrival
from envysim.pricing.lists.ranges import is_legal
from envysim.tables.words import counted
from envysim.views.blocks import BASIS, Block, Paragraph, Table
from envysim.views.features import feature_sections
from envysim.views.markets import assumptions
from envysim.views.page import page_html
from envysim.views.plans import standing, to_make
from envysim.views.reasons import loose_prices, reason
from envysim.wording import (
    MISSING,
    amount,
    decimals_for,
    exact_amounts,
    listed,
    percent,
    roughly,
)

__all__ = ["recommendation_html"]

_MOST_ROWS = 14
_MOST_REASONS, _MOST_WITHDRAWN = 6, 3


def recommendation_html(plan: Plan, title: str = "", reasons: Explanation | None = None) -> str:
    """The page, which needs no other file and no network.

    Args:
        plan: What is recommended.
        title: Whose prices these are.
        reasons: The plan's explanation; by default a quick one, without what the rules cost.

    Returns:
        The HTML.
    """
    reasons = reasons or explain(plan, reprice=False)
    sections: dict[str, list[Any]] = {
        "": [Paragraph(_promise(plan), "headline"), *_confidence(plan)],
        "What to change" if plan.market.current is not None else "What to charge": [_list(plan)],
        "Why": [*_why(plan, reasons)],
        BASIS: [Paragraph(words, "bullet") for words in assumptions(plan.market)],
    }
    for section in feature_sections(plan):
        sections.setdefault(section.title, []).extend(section.parts)
    title = plan.market.name or title
    return page_html(f"Recommended prices: {title}" if title else "Recommended prices", sections)


def _promise(plan: Plan) -> str:
    profit, gain = plan.forecast.profit if plan.forecast else on_arrival(plan)[1], plan.gain
    expected = f"a profit of {amount(profit)} a round"
    if gain is None:
        return f"These prices earn {expected}."
    today = plan.market.price_space.current
    if not (changes := int(np.count_nonzero(plan.price_ticks != today))):
        return f"Keep today's prices. They earn {expected}."
    size = amount(abs(gain), decimals_for([profit]))
    share = f" ({percent(abs(gain) / (profit - gain))})" if profit > gain else ""
    way = "more" if gain >= 0 else "less"
    return f"With {counted(changes, 'change')}, expect {expected}: {size}{share} {way} than today."


def _confidence(plan: Plan) -> Iterator[Paragraph]:
    if (forecast := plan.forecast) is None:
        yield Paragraph(f"That holds if the table is exact. {standing(plan)}".strip())
        envious = float(plan.envy_violations)
    else:
        decimals, envious = decimals_for([forecast.profit]), forecast.envy_violations
        ends = {"profit": (forecast.profit_low, forecast.profit_high)}
        ends["gain"] = forecast.gain_low, forecast.gain_high
        ranges = [
            f"{amount(low, decimals)} to {amount(high, decimals)} for the {name}"
            for name, (low, high) in ends.items()
            if low is not None and low != high
        ]
        unseen = " It is for people who were not asked." * plan.market.sample
        if ranges:
            yield Paragraph(f"One round's 90% range is {listed(ranges)}.{unseen}")
        if forecast.gain and forecast.gain_low is not None and forecast.gain_low <= 0:
            words = "The data show no gain" if forecast.gain <= 0 else "The gain is not certain"
            yield Paragraph(f"{words}: today's list may do as well or better.", "warning")
    if people := round(envious):
        yield Paragraph(f"About {counted(people, 'consumer')} a round will miss a first choice.")
    yield from (Paragraph(f"Breaks a rule: {b}.", "warning") for b in plan.audit.broken_rules)
    yield from (Paragraph(note, "aside") for note in plan.notes)


def _list(plan: Plan) -> Table:
    frame = plan.to_frame()
    has_today = "current" in frame
    frame = frame.dropna(subset=["price", "current"] if has_today else ["price"], how="all")
    note = ""
    if has_today and len(frame) > _MOST_ROWS:
        stay = frame["price"] == frame["current"]
        frame, note = (
            frame[~stay],
            f"Prices that stay as they are: {stay.sum():,}." * bool(stay.any()),
        )
    keys = {"current": "Today", "price": "New"} if has_today else {"price": "Price"}
    money = iter(exact_amounts(frame[list(keys)].to_numpy().ravel("F").tolist()))
    columns = {"Item": frame["item"].tolist()}
    columns |= {heading: [next(money) for _ in frame.index] for heading in keys.values()}
    if has_today:
        columns["Change"] = list(map(_change, frame["current"], frame["price"]))
    if not plan.market.made_to_order:
        columns["Make"] = [to_make(plan, item) for item in frame.index]
    if plan.market.made_to_order or (frame["sell"] != frame["make"]).any():
        columns["Expected sales"] = [amount(sold, 0) for sold in frame["sell"]]
    return Table("", columns, note=note)


def _change(today: float, new: float) -> str:
    if np.isnan(today) or np.isnan(new):
        return "add" if np.isnan(today) else "withdraw"
    if new == today:
        return MISSING
    return f"{new / today - 1:+.1%}" if today else "no longer free"


def _why(plan: Plan, reasons: Explanation) -> Iterator[Block]:
    today = plan.market.current or {}
    changed = [each for each in reasons.items.values() if each.price != today.get(each.item)]
    changed.sort(key=lambda each: -each.profit)
    if plan.market.current is not None:
        yield from _about_today(plan, reasons.profit)
    for each in changed[:_MOST_REASONS]:
        merit = _merit(each, today.get(each.item), reasons.profit)
        yield Paragraph(f"{each.item}: {reason(each)} {merit}".strip(), "bullet")
    if loose := loose_prices(changed):
        yield Paragraph(loose, "bullet")
    binding = [
        use.name + (f" (one more unit earns about {roughly(use.worth)})" if use.worth else "")
        for use in plan.limits
        if use.binding
    ]
    if binding:
        yield Paragraph(f"What holds sales back: {listed(binding, 3)}.", "bullet")
    costly = [f"{r} ({amount(cost)})" for r, cost in reasons.rule_costs if cost and r != ALL_RULES]
    if costly:
        yield Paragraph(f"The rules that cost most a round: {listed(costly[:3])}.", "bullet")
    if plan.market.competitors:
        shares = [f"{name} {percent(share, 0)}" for name, share in plan.shares.items()]
        yield Paragraph(f"Shares of all consumers: {listed(shares)}.", "bullet")


def _about_today(plan: Plan, profit: float) -> Iterator[Paragraph]:
    """Whom today's list turns away, and what keeping a withdrawn item would cost."""
    market, prices = plan.market, plan.price_ticks
    today = market.price_space.current
    if np.array_equal(prices, today):
        return
    if (unserved := round(outcome(market, today).envy_violations)) > plan.envy_violations + 1:
        words = f"about {counted(unserved, 'consumer')} a round miss their first choice"
        yield Paragraph(f"At today's prices, demand outruns supply: {words}.", "bullet")
    for item in np.flatnonzero((prices == NOT_OFFERED) & (today != NOT_OFFERED))[:_MOST_WITHDRAWN]:
        kept = np.where(np.arange(len(prices)) == item, today, prices)
        if not is_legal(market, kept):
            why = "the rules and limits leave no room for it at today's price"
        elif (loss := profit - outcome(market, kept).profit) > 0:
            why = f"keeping it at today's price would cost about {roughly(loss)} a round"
        else:
            continue
        yield Paragraph(f"{market.items[item]}: {why}.", "bullet")


def _merit(each: ItemExplanation, today: float | None, profit: float) -> str:
    """What this one change is worth, with the other new prices in place."""
    if today is None:
        return f"It adds {roughly(each.adds, 3)}." * (each.adds > 0)
    point = next((point for point in each.curve if point.price == today), None)
    if point is None or not point.allowed:
        return ""
    if not point.envy_free:
        return "At today's price, not all could be served."
    loss = profit - point.profit
    return f"At today's price, the list would earn about {roughly(loss)} less." * (loss > 0)
