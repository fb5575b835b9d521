"""The independent check of a price list. It reads each rule's figures, and none of its logic."""

from collections.abc import Iterator, Mapping
from fractions import Fraction
from itertools import combinations

from envysim.market.money import TICKS, format_price
from envysim.market.rules import PriceRule, PriceRules, kinds

__all__ = ["breached", "broken_rules"]


def broken_rules(
    rules: PriceRules, prices: Mapping[str, int], costs: Mapping[str, int]
) -> Iterator[str]:
    """A sentence for each rule that a list breaks. `prices` holds the items on offer, in ticks."""
    for rule in rules:
        if found := _breach(rule, rules, prices, costs):
            yield f"{found}, against the rule that {rule.describe()}"


def breached(
    rules: PriceRules, prices: Mapping[str, int], costs: Mapping[str, int]
) -> list[PriceRule]:
    """The rules that `broken_rules` tells of."""
    return [rule for rule in rules if _breach(rule, rules, prices, costs)]


def _breach(
    rule: PriceRule, rules: PriceRules, prices: Mapping[str, int], costs: Mapping[str, int]
) -> str | None:
    today = rules.current or {}
    offered = [item for item in rule.items if item in prices]
    match rule:
        case kinds.Offer(item):
            return None if offered else f"{item} has no price"
        case kinds.MaxChanges(most):
            changes = sum(prices.get(item) != today.get(item) for item in {*prices, *today})
            return f"{changes} of today's prices change" if changes > most else None
        case kinds.Ladder(gap=gap):
            pairs = ((a, b) for a, b in combinations(offered, 2) if prices[b] < prices[a] + gap)
        case kinds.Same():
            pairs = ((a, b) for a, b in combinations(offered, 2) if prices[a] != prices[b])
        case _:
            if not offered or _keeps_to(rule, prices[offered[0]], rules, costs):
                return None
            return f"{offered[0]} costs {format_price(prices[offered[0]])}"
    pair = next(pairs, ())
    return " and ".join(f"{item} costs {format_price(prices[item])}" for item in pair) or None


def _keeps_to(rule: PriceRule, price: int, rules: PriceRules, costs: Mapping[str, int]) -> bool:
    match rule:
        case kinds.Min(price=least):
            return price >= least
        case kinds.Max(price=most):
            return price <= most
        case kinds.Fixed(price=only):
            return price == only
        case kinds.Step(step=step):
            return price % step == 0
        case kinds.Endings(endings=endings):
            return price % TICKS in endings
        case kinds.Allowed(prices=allowed):
            return price in allowed
        case kinds.MinMargin(item, share):
            untaxed = price / (1 + Fraction(rules.tax.get(item, 0), TICKS))
            return untaxed - costs[item] >= Fraction(share, TICKS) * untaxed
        case kinds.MaxChange(item, share):
            today = (rules.current or {}).get(item)
            return today is None or abs(price - today) <= Fraction(share, TICKS) * today
    raise NotImplementedError(f"The audit does not know the rule {rule.key!r}.")
