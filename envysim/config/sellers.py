"""What any seller states, and the tables `[market.competitors.NAME]`."""

from typing import Any

from envysim.config.files import Files
from envysim.config.limits import Count, ItemNames, Limits, PerItem
from envysim.config.prices import Listed, RulesSection, prices_by_item
from envysim.tables.items import ItemTable

__all__ = ["CompetitorSection", "SellerSection"]


class SellerSection(Limits):
    """A seller's costs and limits."""

    caps: Count | dict[str, Count] | None = None
    costs: PerItem = None
    fixed_costs: PerItem = None
    made_to_order: bool | None = None

    def own_terms(self, names: ItemNames) -> dict[str, Any]:
        """These keys as `Market` takes them, without the limits."""
        terms = {k: names.amounts(getattr(self, k), k) for k in ("caps", "costs", "fixed_costs")}
        return terms | {"made_to_order": bool(self.made_to_order)}


class CompetitorSection(SellerSection):
    """Another seller. `prices` says which items are its own, so its price rules are `rules`."""

    prices: Listed
    rules: RulesSection | None = None
    policy: dict[str, Any] | None = None

    def keywords(self, names: ItemNames, files: Files, notes: list[str]) -> dict[str, Any]:
        """The competitor as `Market` takes it. `names` starts with all the items of the table."""
        prices = prices_by_item(self.prices, names, files, notes, "prices")
        names.leave_to({item: "another seller" for item in names.items if item not in prices})
        terms = self.own_terms(names) | {
            "constraints": self.constraints(names, ItemTable({}, {}, {}, {}, [])),
            "rules": self.rules and self.rules.keywords(names, files, notes, "rules"),
            "policy": self.policy,
        }
        notes += names.notes
        return {"prices": prices} | {key: value for key, value in terms.items() if value}
