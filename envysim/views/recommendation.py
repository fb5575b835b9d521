"""The page for a manager: the decision, its gain, the changes, and what could overturn it."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from envysim.analysis.curves import PriceLine
from envysim.analysis.pins import pins
from envysim.market.basis import SalesBasis
from envysim.market.competitors import NOBODY
from envysim.market.money import NOT_OFFERED, TICKS
from envysim.market.plan import Plan
from envysim.tables.words import counted
from envysim.views.blocks import BASIS, DECISION, RISKS, Block, Mark, Paragraph, Table
from envysim.views.changes import Changes, Merit
from envysim.views.features import feature_sections
from envysim.views.markets import assumptions
from envysim.views.page import page_html
from envysim.views.plans import standing, to_make, working
from envysim.views.reasons import held_by, reason
from envysim.views.rules import rule_names
from envysim.views.verdict import (
    earnings_word,
    evidence,
    expected_profit,
    is_advice,
    is_today,
    verdict,
)
from envysim.wording import MISSING, Wording, amount, capital, listed, percent, quantity

__all__ = ["recommendation_html"]

_MOST_PRICES, _MOST_GAINS, _MOST_REASONS = 12, 8, 6
_LOWER_VALUES, _RIVALS_CUT = 0.05, 0.1  # the stress tests
_NOTABLE = 0.001  # of the profit
_WIDE_SPREAD = 20  # prices that differ by this factor get a logarithmic scale


def recommendation_html(plan: Plan, title: str = "") -> str:
    """The page, which needs no other file and no network.

    Args:
        plan: What is recommended, or a list that was checked.
        title: Whose prices these are, unless the market has a name.

    Returns:
        The HTML.
    """
    market, changes = plan.market, Changes(plan)
    is_change = market.current is not None and not is_today(plan)
    shown = _shown(changes)
    sections: dict[str, list[Any]] = {DECISION: [*verdict(plan), *_tiles(changes)]}
    if is_change:
        sections["What to change"] = [*_prices(changes, shown)]
        if not _is_tuned(plan):
            sections["Where the gain comes from"] = [_gains(changes)]
        if not _has_reactions(plan) and changes.moves:
            risks = ", and what it risks" * (not market.has_baskets)
            sections[f"Why each change pays{risks}"] = [_merits(changes)]
    else:
        sections["What to charge"] = [*_prices(changes, shown)]
        if not _has_reactions(plan):
            sections["Why these prices"] = [*_reasons(changes)]
    closing = {BASIS: _bullets(_basis(plan)), RISKS: _bullets(_risks(changes))}
    for section in feature_sections(plan):
        into = closing if section.title in closing else sections
        into.setdefault(section.title, []).extend(section.parts)
    sections |= closing
    sections["Every new price" if is_change else "Every price"] = [*_all_prices(changes, shown)]
    kind = "Recommended prices" if is_advice(plan) and (plan.gain or 0) >= 0 else "Price review"
    kind = "Unfinished price review" if plan.details.get("interrupted") else kind
    name = market.name or title
    return page_html(name or kind, sections, kind=kind * bool(name), footer=[working(plan)])


def _is_tuned(plan: Plan) -> bool:
    """Whether the plan is for a user's own consumers, of whom only its own figures tell."""
    return plan.is_played and not plan.reply


def _has_reactions(plan: Plan) -> bool:
    """Whether it would be false to move one price, or the values, with all else held."""
    return plan.is_played or bool(plan.replies)


def _bullets(sentences: Iterator[str]) -> list[Any]:
    return [Paragraph(sentence, "bullet") for sentence in sentences if sentence]


def _tiles(changes: Changes) -> Iterator[Table]:
    plan, say = changes.plan, Wording.of(changes.plan.market)
    if plan.gain is None or is_today(plan):
        return
    word, profit = capital(earnings_word(plan.market)), expected_profit(plan)
    buyers = (percent(each.shares["us"], 0) for each in (changes.today, changes.new))
    new, today = changes.new.price_ticks, changes.today.price_ticks
    tiles = {
        f"{word} {say.per}": f"{say.about(profit - plan.gain, profit)} → {say.about(profit)}",
        "Prices that change": f"{sum(new != today):,} of {sum(np.maximum(new, today) >= 0):,}",
        "Customers who buy": " → ".join(buyers),
    }
    if isinstance(plan.market.basis, SalesBasis):  # it counts units, and not who stayed away
        del tiles["Customers who buy"]
        sold = (f"{each.sold.sum():,.0f}" for each in (changes.today, changes.new))
        tiles[f"Units {say.per}"] = " → ".join(sold)
    missing = [round(each.envy_violations) for each in (changes.today, changes.new)]
    if any(missing):
        tiles["Find their first choice sold out"] = " → ".join(f"{n:,}" for n in missing)
    if _is_tuned(plan):
        del tiles["Customers who buy"]
    yield Table("", {label: [figure] for label, figure in tiles.items()}, layout="tiles")


def _listed(changes: Changes) -> np.ndarray:
    """The items that are on offer today or in the plan."""
    highest = np.maximum(changes.new.price_ticks, changes.today.price_ticks)
    return np.flatnonzero(highest[: len(changes.plan.copies)] >= 0)


def _shown(changes: Changes) -> np.ndarray:
    """A short list whole and in its order; of a long one, the changes that matter most."""
    if len(listed_items := _listed(changes)) <= _MOST_PRICES:
        return listed_items
    if len(changes.changed):
        return changes.changed[:_MOST_PRICES]
    return np.argsort(-changes.new.item_profits, kind="stable")[:_MOST_PRICES]


def _prices(changes: Changes, shown: np.ndarray) -> Iterator[Block]:
    plan, say = changes.plan, Wording.of(changes.plan.market)
    if not len(shown):
        yield Paragraph("Nothing is offered.")
        return
    frame = plan.to_frame().iloc[shown]
    columns, marks = {"Item": frame["item"].tolist()}, {}
    new = frame["price"].to_numpy()
    made = [] if plan.market.made_to_order else [to_make(plan, item) for item in shown]
    if plan.market.current is None or is_today(plan):
        columns["Price"] = say.prices(new.tolist())
        sold = [amount(each, 0) for each in frame["sell"]]
        columns |= ({"Make": made} if made else {}) | ({"Sell": sold} if sold != made else {})
        heading = f"{capital(earnings_word(plan.market))} {say.per}"
        columns[heading] = [say.about(each, frame["profit"].max()) for each in frame["profit"]]
        marks[heading], note = _bars(frame["profit"].tolist()), ""
    else:
        today = frame["current"].to_numpy()
        texts = say.prices([*today, *new])
        columns |= {"Today": texts[: len(new)], "New": texts[len(new) :]}
        columns["Change"] = list(map(_change, today, new))
        marks["Change"], note = _moves(today, new, say)
        columns |= {"Make": made} if made else {}
    if len(shown) < len(_listed(changes)):
        note += f" The {len(shown)} that matter most, of {len(_listed(changes)):,} items."
    yield Table("", columns, note=note.strip(), marks=marks)
    if plan.market.competitors:
        shares = [f"{name} {percent(s, 0)}" for name, s in plan.shares.items() if name != NOBODY]
        yield Paragraph(f"Shares of all customers: {listed(shares)}.")


def _change(today: float, new: float) -> str:
    if np.isnan(today) or np.isnan(new):
        return "add" if np.isnan(today) else "withdraw"
    if new == today:
        return MISSING
    return f"{new / today - 1:+.1%}" if today else "no longer free"


def _moves(today: np.ndarray, new: np.ndarray, say: Wording) -> tuple[list[Mark], str]:
    """A dumbbell chart of the two lists, and its key."""
    both = np.array([today, new])
    low, high = np.nanmin(both), np.nanmax(both)
    is_wide = high > _WIDE_SPREAD * low > 0
    places = np.log(both) if is_wide else both
    places = (places - np.nanmin(places)) / (np.nanmax(places) - np.nanmin(places) or 1)
    marks = [Mark("move", *(None if np.isnan(at) else float(at) for at in row)) for row in places.T]
    scale = f"a {'logarithmic ' * bool(is_wide)}scale from {say.price(low)} to {say.price(high)}"
    return marks, f"○ is today's price and ● the new one, on {scale}."


def _bars(amounts: Sequence[float]) -> list[Mark]:
    low, high = min(0, *amounts), max(0, *amounts)
    return [Mark("bar", *((at - low) / (high - low or 1) for at in (0, each))) for each in amounts]


def _all_prices(changes: Changes, shown: np.ndarray) -> Iterator[Table]:
    """The whole of a long list, in columns, since it is what gets posted."""
    plan, say = changes.plan, Wording.of(changes.plan.market)
    items = np.sort(changes.changed) if len(changes.changed) else _listed(changes)
    if set(items) <= set(shown):
        return
    frame = plan.to_frame().iloc[items]
    new = ["withdraw" if text == MISSING else text for text in say.prices(frame["price"].tolist())]
    note = "Any other price stays as it is." * (len(items) < len(_listed(changes)))
    yield Table("", {"Item": frame["item"].tolist(), "Price": new}, note=note, layout="columns")


def _gains(changes: Changes) -> Table:
    """The gain by item. The last rows make up the rest, so that the column adds up to the gain."""
    plan, say, gains = changes.plan, Wording.of(changes.plan.market), changes.gains
    total = gains.sum() if plan.gain is None else plan.gain
    like = max(abs(total), abs(gains).max())
    moved = np.flatnonzero(abs(gains) > 1e-3 * like)
    top = moved[np.argsort(-abs(gains[moved]), kind="stable")]
    top = top if len(top) <= _MOST_GAINS + 1 else top[:_MOST_GAINS]
    parts = {
        plan.market.items[item]: [item] for item in top[np.argsort(-gains[top], kind="stable")]
    }
    if len(rest := np.setdiff1d(_listed(changes), top)) and len(top) < len(moved):
        parts[f"The other {counted(len(rest), 'item')}"] = rest.tolist()
    rows = [(name, _sales(changes, items), gains[items].sum()) for name, items in parts.items()]
    if abs(allowance := total - gains.sum()) > 5e-3 * like:
        rows.append(("Allowance for uncertainty", "", allowance))
    rows.append(("In all", _sales(changes, _listed(changes).tolist()), total))
    names, sales, amounts = zip(*rows, strict=True)
    heading = f"{capital(earnings_word(plan.market))} {say.per}"
    money = [say.about(each, like, signed=True) for each in amounts]
    columns = {"Item": names, f"Sales {say.per}": sales, heading: money}
    note = "An item also gains or loses as customers switch to it or from it."
    return Table("", columns, note=note, marks={heading: _bars(amounts)}, layout="totalled")


def _sales(changes: Changes, items: list[int]) -> str:
    return " → ".join(_count(each.sold[items].sum()) for each in (changes.today, changes.new))


def _count(sales: float) -> str:
    return amount(sales, 0) if abs(sales) >= 3 else quantity(round(sales, 1))


def _sales_count(sales: float) -> str:
    return f"{_count(sales)} sale{'s' * (_count(sales) != '1')}"


def _merits(changes: Changes) -> Table:
    plan, say = changes.plan, Wording.of(changes.plan.market)
    columns: dict[str, list[str]] = {"Item": [], "Why it pays": [], "What it risks": []}
    for items in changes.moves[:_MOST_REASONS]:
        merit, lead = changes.merit(items), items[0]
        today, new = int(changes.today.price_ticks[lead]), int(plan.price_ticks[lead])
        effect = _effect(merit, today, new, say, is_alone=not plan.market.has_baskets)
        why = [effect, _worth(plan, merit)]
        if len(items) == 1 and NOT_OFFERED not in (today, new):
            why += _held(changes, lead, "up" if new > today else "down")
        columns["Item"].append(listed((plan.market.items[item] for item in items), 3))
        columns["Why it pays"].append(" ".join(why))
        columns["What it risks"].append(_risk(merit, is_offered=new != NOT_OFFERED, say=say))
    if plan.market.has_baskets:  # a sale's margin varies by basket, so no break-even is known
        del columns["What it risks"]
    note = "Each is set against the new list without that one change, so they do not add up."
    if len(changes.moves) > _MOST_REASONS:
        note += f" These are the {_MOST_REASONS} largest of {len(changes.moves):,}."
    return Table(
        "", columns, words=list(columns), note=note * (len(changes.moves) > 1), layout="prose"
    )


def _held(changes: Changes, item: int, side: str) -> Iterator[str]:
    """The rule that stops a price from going further, and what going further would add."""
    market = changes.plan.market
    for pin in pins(PriceLine(changes.new, item)):
        if (pin.kind, pin.side) == ("rule", side):
            rule = next(rule for rule in market.rules if rule.describe() in pin.names)
            more = 0 if rule.label == "tested" else changes.beyond(item, rule)
            cost = f", which forgoes about {Wording.of(market).rate(more)}"
            is_costly = more > _NOTABLE * abs(changes.new.profit)
            yield f"{capital(held_by(market, [pin], {})[0])}{cost if is_costly else ''}."
            return


def _effect(merit: Merit, today: int, new: int, say: Wording, *, is_alone: bool) -> str:
    """What a change does to sales and, if the item is bought alone, to its margin."""
    moved = merit.sold - merit.sold_before
    switched = _count(min(max(-np.sign(moved) * merit.others, 0), abs(moved)))
    way = "from" if moved > 0 else "to"
    ours = f" ({switched} {way} our other items)" * (is_alone and switched != "0")
    sales = f"{'wins' if moved > 0 else 'loses'} {_sales_count(abs(moved))} {say.per}{ours}"
    sales = "leaves sales as they are" if _count(moved) == "0" else sales
    if NOT_OFFERED in (today, new):
        return f"{'Offering' if today == NOT_OFFERED else 'Withdrawing'} it {sales}."
    if not is_alone:
        return f"The change {sales}."
    step = merit.margin - merit.margin_before
    earns = (
        f"{say.money(abs(step), 2 if abs(step) >= 0.01 else None)} {'more' if step > 0 else 'less'}"
    )
    return f"Each sale earns {earns}, and it {sales}."


def _worth(plan: Plan, merit: Merit) -> str:
    """Why a change is made: what it earns, or else the rule or the limit that asks for it."""
    say = Wording.of(plan.market)
    if round(merit.worth, 6) > 0:
        return f"That adds about {say.rate(merit.worth)}."
    if merit.required_by:
        return f"Leaving it as today would break {rule_names(plan.market, merit.required_by)}."
    if merit.turned_away >= 0.5:
        return f"Left as today, {_count(merit.turned_away)} more would miss their first choice."
    return "By itself, that adds nothing."


def _risk(merit: Merit, *, is_offered: bool, say: Wording) -> str:
    if not is_offered:
        lost = _count(max(merit.sold_before - merit.others, 0))
        if lost == "0":
            return "Its buyers may not all switch to our other items."
        return f"More than the {lost} expected may stop buying from us."
    if round(merit.worth, 6) <= 0:
        return f"It costs about {say.rate(-merit.worth)}." if round(merit.worth, 6) else MISSING
    if merit.break_even <= 0:
        return "Little: it pays through the other items, even if none is sold."
    least = f"{_sales_count(merit.break_even)} {say.per}"
    return f"It stops paying below {least}. We expect {_count(merit.sold)}."


def _reasons(changes: Changes) -> Iterator[Paragraph]:
    market, new = changes.plan.market, changes.new
    for item in np.argsort(-new.item_profits, kind="stable")[:_MOST_REASONS].tolist():
        if new.sold[item] and new.price_ticks[item] > 0:
            line = PriceLine(new, item)
            elasticity = float(line.elasticities()[item])
            why = reason(market, pins(line), None if np.isnan(elasticity) else elasticity, {})
            yield Paragraph(f"{market.items[item]}: {why}", "bullet")


def _basis(plan: Plan) -> Iterator[str]:
    yield evidence(plan)
    yield from assumptions(plan.market, rivals_hold=not plan.replies)
    yield "A likely range holds the outcome 9 times in 10." if plan.forecast else standing(plan)
    yield from plan.notes


def _risks(changes: Changes) -> Iterator[str]:
    """The break-even of the whole list, and what two stress tests make of its gain."""
    plan, market, say = changes.plan, changes.plan.market, Wording.of(changes.plan.market)
    if not changes.new.sold.any():
        return
    gain = None if is_today(plan) else plan.gain
    fixed = float(market.fixed_cost_ticks @ (changes.new.sold > 0)) / TICKS
    at_stake = changes.new.profit + fixed
    if gain and 0 < gain < at_stake:
        yield f"The gain is gone if sales come in {percent(gain / at_stake, 0)} below the forecast."
    if plan.forecast and gain and gain > 0 >= (plan.forecast.gain_low or 0):
        yield "The data leave room for today's prices to do as well. Try the change in part first."
    what, base = (
        (earnings_word(plan.market), expected_profit(plan)) if gain is None else ("gain", gain)
    )
    lower = f"customers would pay {percent(_LOWER_VALUES, 0)} less than the data say"
    shifts = {} if _has_reactions(plan) else {lower: changes.if_values_fall(_LOWER_VALUES)}
    if plan.replies:
        yield "Competitors may have other costs or aims than assumed, and then reply otherwise."
    elif market.competitors and shifts:
        cut = f"the competitors cut their prices by {percent(_RIVALS_CUT, 0)}"
        shifts[cut] = changes.if_rivals_cut(_RIVALS_CUT)
    for condition, shift in shifts.items():
        left = base + shift
        becomes = f"is about {say.rate(left, base)}"
        becomes = f"turns into a loss of about {say.rate(-left)}" if left < 0 < base else becomes
        yield f"If {condition}, the {what} {becomes}."
    binding = [
        use.name + (f" (one more unit earns about {say.about(use.worth)})" if use.worth else "")
        for use in plan.limits
        if use.binding and use.kind in ("resource", "group", "cap")
    ]
    if binding:
        yield f"Price again if a limit that holds sales back changes: {listed(binding, 3)}."
