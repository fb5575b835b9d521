"""A plan in words and tables: what it earns, how good that is, what to make, what binds."""

from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from envysim.demand.forecasts import free_items, is_mixed
from envysim.market.audit import Envy
from envysim.market.competitors import NOBODY
from envysim.market.money import TICKS
from envysim.market.plan import NOT_OFFERED, LimitUse, Plan, item_columns
from envysim.views.blocks import DECISION, Block, Paragraph, Table
from envysim.views.features import feature_sections
from envysim.views.forecasts import hedge_blocks, holdout_blocks
from envysim.views.verdict import earnings_word, evidence, expected_profit, verdict
from envysim.wording import (
    MISSING,
    Wording,
    amount,
    at_least,
    decimals_for,
    listed,
    percent,
    quantity,
)

__all__ = [
    "Rows",
    "envy_blocks",
    "headline_figure",
    "plan_blocks",
    "standing",
    "to_make",
    "working",
]

_MOST_ITEMS = 50
_TOP_ITEMS = 20  # shown of a longer list, so that the verdict stays on the screen
_MOST_LIMITS = 12


class Rows(NamedTuple):
    """Whether long tables show `every` row, and else a `hint` on how to see the rest."""

    every: bool = False
    hint: str = ""
    envious: int = 10  # rows of "Who misses a first choice"


def plan_blocks(plan: Plan, rows: Rows) -> list[Block]:
    """All that there is to say about a plan: an algorithm's, a hedged one, or a checked list."""
    added = [section for section in feature_sections(plan) if not section.page_only]
    return [
        *_opening(plan),
        *(block for section in added if section.title == DECISION for block in section.blocks),
        *hedge_blocks(plan),
        *_price_blocks(plan, rows),
        *(block for section in added if section.title != DECISION for block in section.blocks),
        *_share_blocks(plan),
        *_limit_blocks(plan, rows),
        *envy_blocks(() if plan.market.is_uncertain or plan.is_played else plan.audit.envy, rows),
        *holdout_blocks(plan),
    ]


def headline_figure(plan: Plan) -> tuple[str, float]:
    """The measure that a plan's headline leads with, and its amount."""
    word = earnings_word(plan.market)
    return f"Expected {word}" if plan.forecast else word.capitalize(), expected_profit(plan)


def _opening(plan: Plan) -> Iterator[Paragraph]:
    is_list = "envy_free_possible" in plan.details
    is_offered = plan.market.is_uncertain and np.any(plan.price_ticks != NOT_OFFERED)
    if not is_list and not plan.copies.any() and not (plan.market.has_rules or is_offered):
        yield Paragraph("This plan makes nothing and earns nothing.", "headline")
        yield from map(Paragraph, plan.notes)
        return
    yield from verdict(plan)
    claims = [evidence(plan)]
    if plan.forecast and not (plan.market.is_uncertain or plan.is_played):
        earned = Wording.of(plan.market).money(plan.profit)
        claims.append(
            f"If every value is exactly right, the {earnings_word(plan.market)} is {earned}."
        )
    elif is_list:
        claims += _list_standing(plan)
    elif not plan.forecast:
        claims.append(standing(plan))
    yield from map(Paragraph, filter(None, claims))
    yield from (Paragraph(note, "aside") for note in plan.notes)
    yield working(plan)


def working(plan: Plan) -> Paragraph:
    """The totals and the method, for the reader who asks for them."""
    totals = {"Revenue": plan.revenue, "cost": plan.cost}
    totals |= {} if plan.market.is_uncertain else {"welfare": plan.welfare}
    words = ", ".join(f"{name} {Wording.of(plan.market).money(x)}" for name, x in totals.items())
    oracle = f" (oracle: {plan.oracle}" if plan.oracle else ""
    if oracle:
        oracle += ")" if plan.alpha is None else f", α = {plan.alpha:.4g})"
    origin = f" Found by {plan.algorithm}{oracle}." * ("envy_free_possible" not in plan.details)
    return Paragraph(f"{words}. Envious: {plan.envy_violations:,}.{origin}", "technical")


def _list_standing(plan: Plan) -> Iterator[str]:
    """What `check` found out about a user's own list."""
    found, word, say = plan.details, earnings_word(plan.market), Wording.of(plan.market)
    if plan.forecast:
        pass  # under uncertain demand, no list rules envy out
    elif found["envy_free_possible"] is None:
        yield "Whether all who want to buy at these prices can be served could not be settled."
    elif not found["envy_free_possible"]:
        yield "At these prices, demand cannot be met in full."
    elif plan.envy_violations:
        floor = "" if found["envy_free_profit_exact"] else "at least "
        earned = say.money(found["envy_free_profit"])
        yield f"These prices can serve every first choice, at a {word} of {floor}{earned}."
    if (best := found.get("auto_profit")) is not None:
        profit = expected_profit(plan)
        gap, write = round(best - profit, 6), say.about if plan.forecast else say.money
        share = f" ({percent(abs(gap) / profit)})" if profit > 0 else ""
        against = f"{write(abs(gap))}{share} {'more' if gap > 0 else 'less'}" if gap else "the same"
        plans = "plan found" + " within the rules" * bool(plan.market.rules)
        earns = "should earn about" if plan.forecast else "that serves every first choice earns"
        if gap < 0 and plan.forecast and not plan.audit.broken_rules:
            yield f"No {plans} should earn more than this list."
        else:
            yield f"The best {plans} {earns} {write(best)}: {against}."


def to_make(plan: Plan, item: int) -> str:
    """An item's copies. Under a forecast, a free one for everybody stands for any number."""
    market, copies = plan.market, int(plan.copies[item])
    if market.to_order[item]:
        is_open = plan.forecast is None or is_mixed(market) or free_items(market)[item]
        return "to order" if is_open else f"to order, up to {copies:,}"
    is_free = not market.cost_ticks[item]
    is_ample = plan.forecast and is_free and copies >= market.population > 1
    return "no limit" if is_ample else f"{copies:,}"


def standing(plan: Plan) -> str:
    """The strongest thing that is proved about the plan's distance from the best."""
    if plan.envy_violations:
        return ""
    say = Wording.of(plan.market)
    plans = f"plan {'within the rules ' * bool(plan.market.rules)}that serves every first choice"
    if plan.optimal:
        return f"This is the best possible for this table: no {plans} earns more."
    promised = 1 / Fraction(plan.guarantee) if plan.guarantee else Fraction(0)
    certain = Fraction(0) if plan.guarantee_in_expectation else promised
    if plan.bound_ticks is not None and plan.profit_ticks < 0:
        return f"For this table, no {plans} earns more than {say.money(plan.upper_bound)}."
    if plan.bound_ticks and (share := Fraction(plan.profit_ticks, plan.bound_ticks)) >= certain:
        decimals = decimals_for([plan.upper_bound])
        ceiling = -(-plan.bound_ticks * 10**decimals // TICKS) / 10**decimals
        return (
            f"This is at least {at_least(share)} of the best possible for this table: no {plans} "
            f"earns more than {say.money(ceiling, decimals)}."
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
    market, say = plan.market, Wording.of(plan.market)
    offered = np.flatnonzero(plan.price_ticks[: len(market.items)] != NOT_OFFERED)
    if not len(offered):
        return
    table = item_columns(plan)
    earned = table["profit"]
    shown, notes = offered, []
    if not rows.every and len(offered) > _MOST_ITEMS:
        shown = offered[np.argsort(-earned[offered], kind="stable")[:_TOP_ITEMS]]
        notes.append(f"The {_TOP_ITEMS} that earn most, of {len(offered):,} on offer. {rows.hint}")
    today = market.current
    unoffered = [item for item, price in plan.prices.items() if price is None]
    unoffered = [item for item in unoffered if item not in market.deals]
    withdrawn = [item for item in unoffered if item in (today or ())]
    for what, items in (
        ("Withdrawn", withdrawn),
        ("Not offered", [i for i in unoffered if i not in (today or ())]),
    ):
        if items:
            notes.append(f"{what}: {listed(items, len(items) if rows.every else 8)}.")

    if len(market.offers) > len(market.items):
        notes.append("Sales and money include the deals and discounts.")

    table = {key: np.take(column, shown) for key, column in table.items() if key != "item"}
    headings = {"current": "Today", "price": "Price", "unit_cost": "Unit cost"}
    kept = [
        key for key in headings if key in table and (key != "unit_cost" or market.cost_ticks.any())
    ]
    money = iter(say.prices([price for key in kept for price in table[key].tolist()]))
    columns = {"Item": [market.items[item] for item in shown]}
    columns |= {headings[key]: [next(money) for _ in shown] for key in kept}
    if not market.made_to_order:
        columns["Make"] = [to_make(plan, item) for item in shown.tolist()]
    if market.made_to_order or np.any(table["sell"] != table["make"]):
        columns["Sell"] = [amount(copies, 0) for copies in table["sell"]]
    decimals = 0 if plan.forecast and earned.max() >= 100 else decimals_for(earned)
    columns[earnings_word(plan.market).capitalize()] = [
        say.money(e, decimals) for e in earned[shown]
    ]
    yield Table("What to make and charge", columns, note=" ".join(map(str.strip, notes)))


def _share_blocks(plan: Plan) -> Iterator[Block]:
    if plan.market.competitors:
        shares = plan.shares
        columns = {
            "Buy from": ["nobody" if name == NOBODY else name for name in shares],
            "Share": [percent(share) for share in shares.values()],
        }
        note = "After the reply." if plan.replies else "The competitors hold their prices."
        yield Table("Shares", columns, note=note)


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
        "Holds sales back": ["yes" if limit.binding else "no" for limit in shown],
    }
    binding = sum(limit.binding for limit in limits)
    notes = [] if binding else ["More supply would not be used."]
    if any(limit.worth is not None for limit in shown if limit.binding):
        columns["One more unit earns"] = [_worth(limit, Wording.of(plan.market)) for limit in shown]
    if len(shown) < len(limits):
        notes.append(
            f"{len(shown)} of {len(limits):,} limits; {binding:,} hold sales back. {rows.hint}"
        )
    yield Table("Limits", columns, words=("Kind", "Holds sales back"), note=" ".join(notes).strip())


def _worth(limit: LimitUse, say: Wording) -> str:
    if limit.worth:
        return f"about {say.about(limit.worth)}"
    return "nothing" if limit.binding and limit.worth is not None else MISSING


def envy_blocks(envy: Iterable[Envy], rows: Rows) -> Iterator[Block]:
    """Who envies what, the most envious first."""
    cases = sorted(envy, key=lambda case: -case.amount)
    if not cases:
        return
    shown = cases if rows.every else cases[: rows.envious]
    columns = {"Customer": [case.consumer for case in shown]}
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
        note = f"The {some:,} who lose most, of {everyone:,}. {rows.hint}".strip()
    yield Table(
        "Who misses a first choice", columns, words=("Gets", "Would rather have"), note=note
    )
