"""A market's terms as the keys that would state them, for changing one and naming what changed."""

from dataclasses import astuple, fields
from typing import Any

from envysim.market.constraints import Constraint
from envysim.market.market import Market
from envysim.market.money import from_ticks
from envysim.market.rules import PriceRules, discount_name, kinds

__all__ = ["LIMIT_KINDS", "stated"]

# The keys that hold one constraint a name, and each one's kind of constraint.
LIMIT_KINDS = {"resources": "resource", "groups": "group", "variety": "variety"}


def stated(market: Market) -> dict[str, Any]:
    """The costs, limits, price rules and rivals, spelt out by item as `[market]` takes them."""
    terms: dict[str, Any] = {
        "population": market.days or market.population,
        "caps": market.caps,
        "costs": market.costs,
        "fixed_costs": market.fixed_costs,
        "prices": _rule_keys(market.rules),
        "competitors": {
            name: {"prices": dict(rival.prices)} for name, rival in market.competitors.items()
        },
        "categories": {name: list(own) for name, own in market.categories.items()},
        "deals": {name: {"of": list(deal["of"])} for name, deal in market.deals.items()},
        "sample": market.sample,
        "made_to_order": market.fields()["made_to_order"],
        "choice": {"kind": market.choice.kind, "scale": market.choice.scale},
    }
    if market.season:
        terms["season"] = market.season.stated()
    for key, kind in LIMIT_KINDS.items():
        terms[key] = {rule.name: _table(rule) for rule in market.constraints if rule.kind == kind}
    if list(terms["variety"]) == ["variety"] and "items" not in terms["variety"]["variety"]:
        terms["variety"] = terms["variety"]["variety"]["limit"]
    return terms


def _table(rule: Constraint) -> dict[str, Any]:
    own: Any = rule
    parts = {part.name: getattr(rule, part.name) for part in fields(own) if part.init}
    if rule.kind == "resource":
        parts["limit"] = float(parts["limit"])
    return {
        key: list(value) if isinstance(value, tuple) else value
        for key, value in parts.items()
        if key != "name" and value is not None
    }


def _rule_keys(rules: PriceRules) -> dict[str, Any]:
    keys: dict[str, Any] = {}
    for key, by_item in (("current", rules.current), ("tax", rules.tax or None)):
        if by_item is not None:
            keys[key] = {item: from_ticks(ticks) for item, ticks in by_item.items()}
    for segment, (shares, current) in rules.discounts.items():
        allowed = [*map(from_ticks, shares)]
        keys.setdefault("discounts", {})[segment] = (
            {"allowed": allowed} if allowed[1:] else allowed[0]
        )
        if "current" in keys and (current,) != shares:
            keys["current"][discount_name(segment)] = from_ticks(current)
    for rule in (*rules, *rules.overruled):
        match rule:
            case kinds.Withdrawn():
                pass
            case kinds.Offer(item):
                keys.setdefault(rule.key, []).append(item)
            case kinds.MaxChanges(most):
                keys[rule.key] = most
            case kinds.Ladder(name, items, gap):
                keys.setdefault(rule.key, {})[name] = {"items": list(items), "gap": from_ticks(gap)}
            case kinds.Same(name, items):
                keys.setdefault(rule.key, {})[name] = {"items": list(items)}
            case kinds.ItemRule(item):
                ticks = astuple(rule)[1]
                amounts = (
                    [*map(from_ticks, ticks)] if isinstance(ticks, tuple) else from_ticks(ticks)
                )
                keys.setdefault(rule.key, {})[item] = amounts
    return keys
