"""Price rules by the names that a manager knows, and never by their keys."""

from collections.abc import Iterable

from envysim.market.market import Market
from envysim.market.money import TICKS, format_ticks
from envysim.market.rules import PriceRule, kinds
from envysim.wording import Wording, listed, named

__all__ = ["rule_name", "rule_names"]


def rule_name(market: Market, rules: Iterable[PriceRule]) -> str:
    """One setting's rules as a noun, with their figure if they all have the same."""
    names = [_names(rule, Wording.of(market)) for rule in rules]
    exact = {name for name, _ in names}
    return exact.pop() if len(exact) == 1 else names[0][1]


def rule_names(market: Market, rules: Iterable[PriceRule], most: int = 3) -> str:
    """Any rules, as a sentence lists them."""
    settings: dict[str, list[PriceRule]] = {}
    for rule in rules:
        settings.setdefault(rule.label, []).append(rule)
    return listed((rule_name(market, alike) for alike in settings.values()), most)


def _names(rule: PriceRule, say: Wording) -> tuple[str, str]:
    """The name of this very rule, and that of all the rules of its setting."""
    match rule:
        case _ if rule.label == "tested":
            name = "the range of prices that the data cover"
        case kinds.Min(price=price):
            return f"the lowest price of {say.price(price / TICKS)}", "the lowest prices"
        case kinds.Max(price=price):
            return f"the highest price of {say.price(price / TICKS)}", "the highest prices"
        case kinds.Fixed(price=price):
            return f"the fixed price of {say.price(price / TICKS)}", "the fixed prices"
        case kinds.Step(step=step):
            return f"the price step of {say.price(step / TICKS)}", "the price steps"
        case kinds.MinMargin(share=share):
            return f"the least margin of {format_ticks(100 * share)}%", "the least margins"
        case kinds.MaxChange(share=share):
            return f"the {format_ticks(100 * share)}% limit on changes", "the limits on changes"
        case kinds.Offer(item):
            return f"the rule that {item} must be offered", "the items that must be offered"
        case kinds.Endings():
            name = "the rule on price endings"
        case kinds.Allowed():
            name = "the list of allowed prices"
        case kinds.Ladder():
            name = f"the ladder {named(rule.name)}"
        case kinds.Same():
            name = f"the one price for {named(rule.name)}"
        case kinds.MaxChanges(most):
            name = f"the limit of {most:,} on prices to change"
        case _:
            name = f"the rule that {rule.describe()}"
    return name, name
