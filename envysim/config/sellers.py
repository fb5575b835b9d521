"""What any seller states, and the tables `[market.competitors.NAME]`."""

from typing import Any

from pydantic import field_validator

from envysim.config.files import Files, TableFile
from envysim.config.limits import Count, ItemNames, Limits, PerItem
from envysim.config.prices import Listed, RulesSection, overriding, prices_by_item, read_listed
from envysim.config.section import dotted
from envysim.errors import InputError
from envysim.tables.items import ItemTable
from envysim.tables.words import quoted

__all__ = ["CompetitorSection", "SellerSection"]


class SellerSection(Limits):
    """A seller's costs and limits."""

    caps: Count | dict[str, Count] | None = None
    costs: PerItem = None
    fixed_costs: PerItem = None
    made_to_order: bool | None = None

    def own_terms(self, names: ItemNames, table: ItemTable, notes: list[str]) -> dict[str, Any]:
        """These keys and their columns as `Market` takes them, without the limits."""
        terms: dict[str, Any] = {
            key: overriding(table[key], names.amounts(getattr(self, key), key), names, notes, key)
            for key in ("caps", "costs", "fixed_costs")
        }
        return terms | {"made_to_order": bool(self.made_to_order)}


class CompetitorSection(SellerSection):
    """Another seller. `prices` says which items are its own, so its price rules are `rules`."""

    prices: Listed | None = None
    rules: RulesSection | None = None
    policy: dict[str, Any] | None = None

    @field_validator("policy")
    @classmethod
    def _check_policy(cls, given: dict[str, Any] | None) -> dict[str, Any] | None:
        from envysim.config.simulation import PolicySection  # slow to import, so only if needed

        return given and PolicySection.model_validate(given).model_dump(exclude_unset=True)

    def keywords(
        self, names: ItemNames, table: ItemTable, files: Files, notes: list[str]
    ) -> dict[str, Any]:
        """The competitor as `Market` takes it. `names` and `table` start with all the items."""
        rows = [item for item, seller in table["seller"].items() if seller == names.path[-1]]
        if self.prices is None and not rows:
            raise InputError(
                f"{names.place()}: prices is missing. Add it, or name this competitor in the item "
                "table's column seller."
            )
        tabled = {item: table["current"][item] for item in rows if item in table["current"]}
        given = (
            {}
            if self.prices is None
            else prices_by_item(self.prices, names, files, notes, "prices")
        )
        prices = overriding(tabled, given, names, notes, "prices")
        if unpriced := [item for item in rows if item not in prices]:
            raise InputError(
                f"{names.place()}: the item table gives no price for {quoted(unpriced)}. Give each "
                "of a competitor's items one, in a column called price."
            )
        names.leave_to({item: "another seller" for item in names.items if item not in prices})
        table = table.of(names.items)
        rules = (self.rules or RulesSection()).keywords(names, table, files, notes, "rules")
        terms = self.own_terms(names, table, notes) | {
            "constraints": self.constraints(names, table),
            "rules": rules if self.rules or rules.keys() - {"current"} else None,
        }
        policy = {} if self.policy is None else {"policy": self._policy(names, files, notes)}
        notes += names.notes
        return {"prices": prices} | {key: value for key, value in terms.items() if value} | policy

    def _policy(self, names: ItemNames, files: Files, notes: list[str]) -> dict[str, Any]:
        """The policy's keys, with any price list read."""
        policy = dict(self.policy or {})
        listed = policy.get("prices")
        if isinstance(listed, dict) and not isinstance(listed.get("file"), str):
            return policy | {"prices": names.amounts(listed, "policy", "prices")}
        if listed is not None:
            named = listed if isinstance(listed, str) else TableFile.checked(listed)
            key = dotted([*names.path, "policy", "prices"])
            found = read_listed(named, names.items, files, names.where, key)
            notes += found.notes
            policy |= {"prices": found.prices, "quantities": found.quantities or {}}
        return policy
