"""What any seller states, and the tables `[market.competitors.NAME]`."""

from typing import Any

from pydantic import field_validator

from envysim.config.files import Files, TableFile
from envysim.config.limits import Count, ItemNames, Limits, PerItem
from envysim.config.prices import Listed, RulesSection, overriding, prices_by_item, read_listed
from envysim.config.section import dotted
from envysim.schema import declared
from envysim.tables.items import ItemTable
from envysim.tables.words import quoted

__all__ = ["CompetitorSection", "SellerSection"]


class SellerSection(Limits):
    """A seller's costs and limits."""

    caps: Count | dict[str, Count] | None = declared(
        None, "Most copies", "The most copies of an item in a period."
    )
    costs: PerItem = declared(
        None,
        "Unit cost",
        "What one copy costs. With costs, the seller maximises profit.",
        unit="money",
    )
    fixed_costs: PerItem = declared(
        None, "Fixed cost", "Paid once a period for each item that is made.", unit="money"
    )
    made_to_order: bool | list[str] | None = declared(
        None,
        "Made to order: nothing is made ahead",
        "Copies are made as people ask, within the limits. A list applies this to some items.",
    )

    def own_terms(self, names: ItemNames, table: ItemTable, notes: list[str]) -> dict[str, Any]:
        """These keys and their columns as `Market` takes them, without the limits."""
        terms: dict[str, Any] = {
            key: overriding(table[key], names.amounts(getattr(self, key), key), names, notes, key)
            for key in ("caps", "costs", "fixed_costs")
        }
        given = self.made_to_order or False
        to_order = names.listed(given, "made_to_order") if isinstance(given, list) else given
        return terms | {"made_to_order": to_order}


class CompetitorSection(SellerSection):
    """Another seller. `prices` says which items are its own, so its price rules are `rules`."""

    prices: Listed | None = declared(
        None, "Its price", "Its list, which also says which items are its own.", unit="money"
    )
    rules: RulesSection | None = declared(
        None, "Its price rules", "The same keys as our own price rules."
    )
    policy: dict[str, Any] | None = declared(
        None,
        "In the simulation",
        "How it acts, by the keys of a policy. Without one, it holds its prices.",
    )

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
            remedy = "Add it, or name this competitor in the item table's column seller."
            raise names.fault("prices is missing.", remedy)
        tabled = {item: table["current"][item] for item in rows if item in table["current"]}
        given = (
            {}
            if self.prices is None
            else prices_by_item(self.prices, names, files, notes, "prices")
        )
        prices = overriding(tabled, given, names, notes, "prices")
        if unpriced := [item for item in rows if item not in prices]:
            remedy = "Give each of a competitor's items one, in a column called price."
            raise names.fault(f"the item table gives no price for {quoted(unpriced)}.", remedy)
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
