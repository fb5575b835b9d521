"""A market in words and a table: its items, and all that a plan for it takes as given."""

from collections.abc import Iterator

import numpy as np

from envysim.market.basis import Calibration, SalesBasis
from envysim.market.constraints import Constraint, Group, Resource, Variety
from envysim.market.market import Market
from envysim.market.money import TICKS, format_ticks
from envysim.market.tiers import Tiers
from envysim.tables.words import counted
from envysim.views.blocks import Block, Paragraph, Table
from envysim.views.plans import Rows
from envysim.views.rules import rule_names
from envysim.wording import (
    Wording,
    amount,
    decimals_for,
    exact_amounts,
    listed,
    quantity,
)

__all__ = ["assumptions", "market_blocks"]

_MOST_ITEMS = 30
_REPLYING = (
    "We keep the new prices, and each competitor makes its best reply or follows its policy."
)
_MOST_NAMED = 4


def market_blocks(market: Market, rows: Rows) -> list[Block]:
    """What a market holds."""
    headline = f"{counted(market.population, 'customer')} and {counted(len(market.items), 'item')}"
    return [
        Paragraph(headline, "headline"),
        *(Paragraph(sentence, "bullet") for sentence in assumptions(market)),
        _items(market, rows),
        *(Paragraph(note, "aside") for note in market.notes),
    ]


def _items(market: Market, rows: Rows) -> Table:
    table = market.valuations
    shown = market.items if rows.every else market.items[:_MOST_ITEMS]
    total = np.bincount(table.item, table.value * (table.counts[table.row] / TICKS), table.n_items)
    means = [sum_ / n if n else None for sum_, n in zip(total, table.demand, strict=True)]
    decimals = decimals_for(means)
    columns = {
        "Item": list(shown),
        "People who want it": [f"{people:,}" for people in table.demand[: len(shown)]],
        "Mean value": [amount(mean, decimals) for mean in means[: len(shown)]],
    }
    costs = market.costs if market.cost_ticks.any() else None
    by_item = {"Today": market.current, "Unit cost": costs, "Fixed cost": market.fixed_costs}
    for heading, amounts in (by_item | {"Cap": market.caps}).items():
        if amounts:
            columns[heading] = exact_amounts([amounts.get(item) for item in shown])
    note = f"{len(shown)} of {len(market.items):,} items. {rows.hint}".strip()
    return Table("Our items", columns, note=note * (len(shown) < len(market.items)))


def assumptions(market: Market, *, rivals_hold: bool = True) -> list[str]:
    """What a plan takes as given, a sentence for each kind of thing."""
    rivals = _rivals(market) if rivals_hold else [_REPLYING]
    return [_people(market), *_costs(market), *_limits(market), *_rules(market), *rivals]


def _people(market: Market) -> str:
    people = f"{counted(market.population, 'customer')} {Wording.of(market).per}"
    if isinstance(market.basis, SalesBasis):
        return (
            "Customers react to prices as they did in the history. The plan is for an average "
            f"{market.period} with no promotion."
        )
    if isinstance(market.basis, Calibration):
        source = f"The respondents are a fair sample of {people}, adjusted to today's sales."
    elif market.sample:
        source = f"The respondents are a fair sample of {people}, and act as they answered."
    else:
        source = f"The table holds all {people}, and what each would pay."
    luck = ", with tastes that vary from visit to visit" * (market.scale is not None)
    basket = "at most one item, the best deal"
    if len(market.categories) > 1:
        basket = f"the best basket, of at most one item each of {listed(market.categories)}"
    segments = listed(f"“{segment}”" for segment in market.rules.discounts)
    only = f" Only those marked {segments} can claim a discount." if market.rules.discounts else ""
    return f"{source} Each buys {basket}{luck}.{only}"


def _costs(market: Market) -> Iterator[str]:
    say = Wording.of(market)
    if not market.cost_ticks.any() and not market.fixed_costs:
        yield "No costs are given, so the figures are revenue."
    if fixed := [f"{item} {say.price(cost)}" for item, cost in market.fixed_costs.items()]:
        yield f"Fixed costs {say.per}, if the item is made: {listed(fixed, _MOST_NAMED)}."
    if rates := sorted(set(market.rules.tax.values())):
        percents = listed(f"{format_ticks(100 * rate)}%" for rate in rates)
        yield f"Prices include tax of {percents}. What they earn is after tax."


def _limits(market: Market) -> Iterator[str]:
    limits = list(map(_limit, market.constraints))
    limits += [f"at most {cap:,} of {item}" for item, cap in market.caps.items()]
    supply = f"Limits {Wording.of(market).per}: {listed(limits, _MOST_NAMED)}."
    supply = supply if limits else "Supply has no limit."
    yield supply + " Items are made to order." * market.made_to_order


def _limit(rule: Constraint) -> str:
    if isinstance(rule, Tiers):
        return f"at most {rule.limit} tiers, each with all the features of the one below"
    if isinstance(rule, Variety) and rule.items is None:
        return f"at most {counted(rule.limit, 'item')} on offer"
    if isinstance(rule, Resource | Group):
        return f"{rule.name} {quantity(rule.limit)}"
    return rule.label + (f" ({quantity(rule.limit)})" if hasattr(rule, "limit") else "")


def _rules(market: Market) -> Iterator[str]:
    if market.rules:
        yield f"The rules on prices are {rule_names(market, market.rules, most=8)}."


def _rivals(market: Market) -> Iterator[str]:
    say = Wording.of(market)
    for name, rival in market.competitors.items():
        asked = [f"{item} {say.price(p)}" for item, p in rival.prices.items() if p is not None]
        yield f"The competitor {name} holds its prices: {listed(asked, _MOST_NAMED) or 'none'}."
