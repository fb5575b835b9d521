"""What the reader of any plan should know about it."""

import numpy as np

from envysim.market.market import Market
from envysim.market.money import NOT_OFFERED
from envysim.market.plan import Plan
from envysim.market.rules.kinds import ItemRule, PriceRule, Withdrawn
from envysim.market.rules.tested import edge_notes
from envysim.pricing.outliers import outlier_notes
from envysim.tables.words import quoted

__all__ = ["notes_on"]

_TAKEN_AS_TRUE = (
    "The rows are scaled up and taken as true. If they are a survey, this profit is too high: "
    "set sample = true."
)


def notes_on(plan: Plan) -> tuple[str, ...]:
    """The plan's own notes, and those that follow from its market, each once."""
    market = plan.market
    notes = [*plan.notes, *outlier_notes(plan), *_barred(market)]
    may_sell = market.is_uncertain and np.any(plan.price_ticks != NOT_OFFERED)
    if not (plan.copies.any() or may_sell):
        notes.append(_why_nothing_sells(plan))
    if (survey := market.fields()["survey"]) and not (market.sample or survey.alternatives):
        notes.append(_TAKEN_AS_TRUE)
    if tested := market.rules.tested:
        notes += edge_notes(tested, market.price_space, plan.price_ticks.tolist())
    return tuple(dict.fromkeys(notes))


def _barred(market: Market) -> list[str]:
    """A note on the items whose own rules allow no price, which is likely a slip."""
    own: dict[str, list[PriceRule]] = {}
    for rule in market.rules:
        if isinstance(rule, ItemRule):
            own.setdefault(rule.item, []).append(rule)
    barred = [
        item
        for number, item in enumerate(market.items)
        if item in own
        and market.price_space.round_up(number, 0) == NOT_OFFERED
        and not any(isinstance(rule, Withdrawn) for rule in own[item])
    ]
    if not barred:
        return []
    rules = "; ".join(rule.describe() for rule in own[barred[0]])
    return [f"Not offered, since no price keeps to the rules: {quoted(barred)} ({rules})."]


def _why_nothing_sells(plan: Plan) -> str:
    market, table = plan.market, plan.market.valuations
    if not table.n_pairs:
        return "Nothing can sell: no consumer wants any item."
    if np.all(table.top_value <= market.cost_ticks):
        return "Nothing can sell at a profit: nobody values an item above its cost."
    if market.has_baskets:
        return "Nothing was found that sells at a profit, within the rules and the limits."
    if np.all(market.net_valuations.top_value <= market.cost_ticks):
        return "Nothing can sell at a profit: at any price above cost, a competitor is preferred."
    if not market.margins.n_pairs:
        return "Nothing can sell: the limits allow not one copy of any item that is worth making."
    if market.has_rules:
        causes = {
            "the price rules": bool(market.rules),
            "the tax": bool(market.rules.tax),
            "the fixed costs": bool(market.fixed_costs),
        }
        found = "Nothing can sell" if plan.optimal else "Nothing was found that sells"
        return (
            f"{found} at a profit, given {' and '.join(c for c, is_so in causes.items() if is_so)}."
        )
    return "This algorithm made nothing, though something could sell. Try another, or another seed."
