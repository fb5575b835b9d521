"""A plan in words and tables: what it earns, how good that is, what to make, what binds."""

from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from envysim.market.audit import Envy
from envysim.market.money import TICKS
from envysim.market.plan import NOT_OFFERED, LimitUse, Plan
from envysim.tables.words import counted
from envysim.views.blocks import DECISION, Block, Paragraph, Table
from envysim.views.features import feature_sections
from envysim.views.forecasts import forecast_paragraphs, hedge_blocks, holdout_blocks
from envysim.wording import (
    MISSING,
    amount,
    at_least,
    decimals_for,
    exact_amounts,
    listed,
    percent,
    quantity,
    roughly,
)

__all__ = ["Rows", "envy_blocks", "headline_figure", "plan_blocks", "standing", "to_make"]

_MOST_ITEMS = 50
_TOP_ITEMS = 20  # shown of a longer list, so that the verdict stays on the screen
_MOST_LIMITS = 12


class Rows(NamedTuple):
    """Whether long tables show `every` row, and else a `hint` on how to see the rest."""

    every: bool = False
    hint: str = ""
    envious: int = 10  # rows of "Who envies what"


def plan_blocks(plan: Plan, rows: Rows) -> list[Block]:
    """All that there is to say about a plan: an algorithm's, a hedged one, or a checked list."""
    added = [section for section in feature_sections(plan) if not section.page_only]
    return [
        *_verdict(plan),
        *(block for section in added if section.title == DECISION for block in section.blocks),
        *hedge_blocks(plan),
        *_price_blocks(plan, rows),
        *(block for section in added if section.title != DECISION for block in section.blocks),
        *_share_blocks(plan),
        *_limit_blocks(plan, rows),
        *envy_blocks(() if plan.market.is_uncertain else plan.audit.envy, rows),
        *holdout_blocks(plan),
    ]


def headline_figure(plan: Plan) -> tuple[str, float]:
    """The measure that a plan's headline leads with, and its amount."""
    if plan.forecast:
        return f"Expected {_earnings_word(plan)}", plan.forecast.profit
    return _earnings_word(plan).capitalize(), plan.profit


def _earnings_word(plan: Plan) -> str:
    """What the seller maximises: "revenue", or "profit" where items have costs."""
    market = plan.market
    return "profit" if market.cost_ticks.any() or market.fixed_cost_ticks.any() else "revenue"


def _verdict(plan: Plan) -> Iterator[Paragraph]:
    is_list = "envy_free_possible" in plan.details
    is_offered = plan.market.is_uncertain and np.any(plan.price_ticks != NOT_OFFERED)
    if not is_list and not plan.copies.any() and not (plan.market.has_rules or is_offered):
        yield Paragraph("This plan makes nothing and earns nothing.", "headline")
        yield from map(Paragraph, plan.notes)
        return
    outcome = _outcome(plan)
    if plan.forecast:
        yield from forecast_paragraphs(plan, _earnings_word(plan))
        if not plan.market.is_uncertain:
            yield Paragraph(f"If every value is exactly right: {outcome}")
        elif is_list:
            yield from map(Paragraph, _list_standing(plan))
    else:
        by_luck = plan.expected_revenue not in (None, plan.revenue)
        headline = f"At best, {outcome}" if by_luck else outcome[0].upper() + outcome[1:]
        yield Paragraph(headline, "headline")
        if by_luck:
            yield Paragraph(
                "That is if the seller chooses whom to serve. If consumers arrive at random, "
                f"expect a revenue of {amount(plan.expected_revenue)}."
            )
        claims = _list_standing(plan) if is_list else filter(None, [standing(plan)])
        yield from map(Paragraph, filter(None, [_against_today(plan), *claims]))
    yield from (
        Paragraph(f"Breaks a rule: {breach}.", "warning") for breach in plan.audit.broken_rules
    )
    yield Paragraph(_totals(plan) + ("" if is_list else f" {_origin(plan)}"), "aside")
    yield from (Paragraph(note, "aside") for note in plan.notes)


def _outcome(plan: Plan) -> str:
    buyers, envious = int(plan.sales.units.sum()), plan.envy_violations
    envy = counted(envious, "is", "are") if envious else "Nobody is"
    return (
        f"{_earnings_word(plan)} {amount(plan.profit)} from {buyers:,} of "
        f"{counted(plan.market.population, 'consumer')}. {envy} envious."
    )


def _against_today(plan: Plan) -> str:
    today, gain = plan.current_profit, plan.gain
    if today is None or gain is None:
        return ""
    if np.array_equal(plan.price_ticks, plan.market.price_space.current):
        return "These are today's prices."
    if not gain:
        return "Today's list earns the same."
    lead = "That is" if plan.arrival_profit is None else "With random arrivals, it earns"
    decimals = decimals_for([today, plan.profit])
    size = amount(abs(gain), decimals)
    share = f" ({percent(abs(gain) / today)})" if today > 0 else ""
    way = "more" if gain > 0 else "less"
    return f"{lead} {size}{share} {way} than the {amount(today, decimals)} of today's list."


def _totals(plan: Plan) -> str:
    welfare = amount(plan.welfare)
    if plan.market.is_uncertain:
        return f"Revenue {amount(plan.revenue)}, cost {amount(plan.cost)}."
    if not plan.cost:
        return f"Welfare {welfare}."
    return f"Revenue {amount(plan.revenue)}, cost {amount(plan.cost)}, welfare {welfare}."


def _origin(plan: Plan) -> str:
    oracle = f" (oracle: {plan.oracle}" if plan.oracle else ""
    if oracle:
        oracle += ")" if plan.alpha is None else f", α = {plan.alpha:.4g})"
    return f"Found by {plan.algorithm}{oracle}."


def _list_standing(plan: Plan) -> Iterator[str]:
    """What `check` found out about a user's own list."""
    found, word = plan.details, _earnings_word(plan)
    plans = "plan found" + " within the rules" * bool(plan.market.rules)
    kind = f"{plans} is expected to earn" if plan.forecast else f"envy-free {plans} earns"
    if plan.forecast:
        pass  # under uncertain demand, no list rules envy out
    elif found["envy_free_possible"] is None:
        yield "Whether these prices can be envy-free could not be settled."
    elif not found["envy_free_possible"]:
        yield "These prices cannot be envy-free: not all who want to buy can be served."
    elif plan.envy_violations:
        floor = "" if found["envy_free_profit_exact"] else "at least "
        earned = amount(found["envy_free_profit"])
        yield f"These prices can be envy-free, at a {word} of {floor}{earned}."
    if (best := found.get("auto_profit")) is not None:
        gap = best - plan.profit
        share = f" ({percent(abs(gap) / plan.profit)})" if plan.profit > 0 else ""
        size = amount(abs(gap), decimals_for([best]))
        against = f"{size}{share} {'more' if gap > 0 else 'less'}" if gap else "the same"
        yield f"The best {kind} {amount(best)}: {against}."


def to_make(plan: Plan, item: int) -> str:
    """An item's copies. Under a forecast, a free one for everybody stands for any number."""
    market, copies = plan.market, int(plan.copies[item])
    is_free = not market.cost_ticks[item]
    is_ample = plan.forecast and is_free and copies >= market.population > 1
    return "no limit" if is_ample else f"{copies:,}"


def standing(plan: Plan) -> str:
    """The strongest thing that is proved about the plan's distance from the best."""
    if plan.envy_violations:
        return ""
    plans = "envy-free plan within the rules" if plan.market.rules else "envy-free plan"
    if plan.optimal:
        return f"This is the best possible for this table: no {plans} earns more."
    promised = 1 / Fraction(plan.guarantee) if plan.guarantee else Fraction(0)
    certain = Fraction(0) if plan.guarantee_in_expectation else promised
    if plan.bound_ticks is not None and plan.profit_ticks < 0:
        return f"For this table, no {plans} earns more than {amount(plan.upper_bound)}."
    if plan.bound_ticks and (share := Fraction(plan.profit_ticks, plan.bound_ticks)) >= certain:
        decimals = decimals_for([plan.upper_bound])
        ceiling = -(-plan.bound_ticks * 10**decimals // TICKS) / 10**decimals
        return (
            f"This is at least {at_least(share)} of the best possible for this table: no {plans} "
            f"earns more than {amount(ceiling, decimals)}."
        )
    if not promised:
        return ""
    subject = "This is" if certain else "On average over its random draws, this algorithm earns"
    return (
        f"{subject} at least {at_least(promised)} of the best possible, by a worst-case "
        f"guarantee (a factor of {plan.guarantee:,.2f})."
    )


def _price_blocks(plan: Plan, rows: Rows) -> Iterator[Block]:
    """The price and quantity of each item on offer."""
    market = plan.market
    offered = np.flatnonzero(plan.price_ticks != NOT_OFFERED)
    if not len(offered):
        return
    table = plan.to_frame()
    earned = table["profit"].to_numpy()
    shown, notes = offered, []
    if not rows.every and len(offered) > _MOST_ITEMS:
        shown = offered[np.argsort(-earned[offered], kind="stable")[:_TOP_ITEMS]]
        notes.append(f"The {_TOP_ITEMS} that earn most, of {len(offered):,} on offer. {rows.hint}")
    today = market.current
    unoffered = [item for item, price in plan.prices.items() if price is None]
    withdrawn = [item for item in unoffered if item in (today or ())]
    for what, items in (
        ("Withdrawn", withdrawn),
        ("Not offered", [i for i in unoffered if i not in (today or ())]),
    ):
        if items:
            notes.append(f"{what}: {listed(items, len(items) if rows.every else 8)}.")

    table = table.iloc[shown]
    headings = {"current": "Today", "price": "Price", "unit_cost": "Unit cost"}
    kept = [
        key for key in headings if key in table and (key != "unit_cost" or market.cost_ticks.any())
    ]
    money = iter(exact_amounts(table[kept].to_numpy().ravel("F").tolist()))
    columns = {"Item": table["item"].tolist()}
    columns |= {headings[key]: [next(money) for _ in shown] for key in kept}
    if not market.made_to_order:
        columns["Make"] = [to_make(plan, item) for item in table.index]
    if market.made_to_order or np.any(table["sell"] != table["make"]):
        columns["Sell"] = [amount(copies, 0) for copies in table["sell"]]
    decimals = decimals_for(earned)
    columns[_earnings_word(plan).capitalize()] = [amount(e, decimals) for e in earned[shown]]
    yield Table("What to make and charge", columns, note=" ".join(map(str.strip, notes)))


def _share_blocks(plan: Plan) -> Iterator[Block]:
    if plan.market.competitors:
        shares = plan.shares
        columns = {"Buy from": list(shares), "Share": [percent(share) for share in shares.values()]}
        yield Table("Shares", columns, note="The competitors hold their prices.")


def _limit_blocks(plan: Plan, rows: Rows) -> Iterator[Block]:
    """Which limits bind, and what one more unit of each is worth; the dearest first."""
    limits = plan.limits
    if not plan.market.constraints and not plan.market.caps:
        yield Paragraph("No supply limit is set: any number of copies can be made.", "aside")
    if not limits:
        return
    ranked = sorted(limits, key=lambda limit: (not limit.binding, -(limit.worth or 0)))
    shown = ranked if rows.every else ranked[:_MOST_LIMITS]
    columns = {
        "Limit": [limit.name for limit in shown],
        "Kind": [limit.kind for limit in shown],
        "Used": [quantity(limit.used) for limit in shown],
        "Available": [quantity(limit.limit) for limit in shown],
        "Binds": ["yes" if limit.binding else "no" for limit in shown],
    }
    binding = sum(limit.binding for limit in limits)
    notes = [] if binding else ["No limit binds: more supply would not be used."]
    if any(limit.worth is not None for limit in shown if limit.binding):
        columns["One more unit earns"] = [_worth(limit) for limit in shown]
    if len(shown) < len(limits):
        notes.append(
            f"{len(shown)} of {len(limits):,} limits; {binding:,} bind in all. {rows.hint}"
        )
    yield Table("Limits", columns, words=("Kind", "Binds"), note=" ".join(notes).strip())


def _worth(limit: LimitUse) -> str:
    if limit.worth:
        return f"about {roughly(limit.worth)}"
    return "nothing" if limit.binding and limit.worth is not None else MISSING


def envy_blocks(envy: Iterable[Envy], rows: Rows) -> Iterator[Block]:
    """Who envies what, the most envious first."""
    cases = sorted(envy, key=lambda case: -case.amount)
    if not cases:
        return
    shown = cases if rows.every else cases[: rows.envious]
    columns = {"Consumer": [case.consumer for case in shown]}
    if any(case.people > 1 for case in shown):
        columns["People"] = [f"{case.people:,}" for case in shown]
    columns["Gets"] = [case.holds or "nothing" for case in shown]
    columns["Would rather have"] = [case.envies or "nothing" for case in shown]
    decimals = decimals_for(case.amount for case in shown)
    columns["Better off by"] = [
        amount(case.amount, decimals) if round(case.amount, decimals) else quantity(case.amount)
        for case in shown
    ]
    note = ""
    if len(shown) < len(cases):
        some, everyone = (sum(case.people for case in part) for part in (shown, cases))
        note = f"The {some:,} most envious of {everyone:,}. {rows.hint}".strip()
    yield Table("Who envies what", columns, words=("Gets", "Would rather have"), note=note)
