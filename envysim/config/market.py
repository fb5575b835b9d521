"""The `[market]` table, and the market that it describes."""

from dataclasses import replace
from difflib import get_close_matches
from typing import TYPE_CHECKING, Any, Literal, Self

from pydantic import model_validator

from envysim.config.files import Files, TableFile
from envysim.config.limits import Amount, Count, ItemNames, People
from envysim.config.prices import RulesSection
from envysim.config.sales import SalesSection, with_sold
from envysim.config.season import SeasonSection
from envysim.config.section import Section
from envysim.config.sellers import CompetitorSection, SellerSection
from envysim.config.studies import ConjointSection, OffersSection
from envysim.errors import Caution, InputError, Setting, located, unknown
from envysim.market import frames
from envysim.market.constraints import Constraint, Resource
from envysim.market.days import split_population
from envysim.market.market import Market
from envysim.market.rules import discount_name
from envysim.market.season import with_limits
from envysim.schema import declared
from envysim.tables.formats import read_grid
from envysim.tables.items import ItemTable, read_items
from envysim.tables.options import ItemOptions, ValuationOptions, section_of
from envysim.tables.valuations import read_valuations

if TYPE_CHECKING:
    from envysim.studies.markets import Study
    from envysim.studies.sales.population import SalesStudy
from envysim.tables.words import quoted

__all__ = ["MarketSection"]

_SOURCES = ("valuations", "generator", "conjoint", "offers", "sales")


class _Table(section_of(ValuationOptions)):  # type: ignore[misc]
    """How to read the valuations."""


class _Generator(Section):
    kind: str = declared(..., "Kind", "Which family of random markets.")
    consumers: Count = declared(100, "Consumers", "How many there are.")
    items: Count = declared(10, "Items", "How many there are.")
    seed: int | None = declared(
        None, "Seed", "Fixes the market.", ge=0, hint="a new market for each replication"
    )
    resources: Count | None = declared(
        None,
        "Resources",
        "How many there are. A copy uses 1 to 10 of each.",
        hint="1 with a tightness, else 0",
    )
    tightness: float | None = declared(
        None,
        "Tightness",
        "Each limit, as a share of what giving everyone their favourite would take.",
        unit="share",
        hint="0.5",
    )
    interests: float | None = declared(
        None,
        "Interests",
        "The mean number of items that a consumer wants.",
        hint="8; for retail, 4",
    )
    segments: Count | None = declared(
        None, "Segments", "For retail: groups that differ in spending and taste.", hint="3"
    )
    cost_share: float | None = declared(
        None,
        "Cost",
        "For retail: cost as a share of an item's typical value.",
        unit="share",
        hint="0",
    )
    k: Count | None = declared(
        None, "Items wanted", "For bounded-set: how many items each consumer wants.", hint="2"
    )
    f: Count | None = declared(
        None, "Consumers wanting", "For bounded-frequency: how many want each item.", hint="2"
    )
    top: float | None = declared(
        None,
        "Top value",
        "For harmonic: consumer i would pay this over i.",
        unit="money",
        hint="100",
    )

    @property
    def settings(self) -> dict[str, Any]:
        return {key: value for key, value in self if value is not None and key != "seed"}

    @model_validator(mode="after")
    def _check(self) -> Self:
        from envysim.market.generators import check_generator

        check_generator(**self.settings)
        return self


class _Choice(Section):
    kind: Literal["max-utility", "logit"] = declared(
        "max-utility", "People choose", "Their best offer, or by logit."
    )
    scale: Amount | str | None = declared(
        None,
        "Logit scale",
        "How much tastes vary from visit to visit: an amount, or the survey's column that holds "
        "each person's.",
        unit="money",
        hint="money, or a column",
    )


class _Deal(Section):
    of: list[str | int] = declared(
        ..., "Parts", "Categories, of which any one item counts, or items.", min_length=2
    )


class MarketSection(SellerSection):
    """Where the valuations come from, our own terms, and who else sells."""

    name: str | None = declared(None, "Name", "The title of its pages.", hint="the file's name")
    period: str | None = declared(None, "Period", "What one round is, such as day.", hint="round")
    currency: str | None = declared(
        None, "Currency", "The sign of its money, such as £.", hint="as in the data"
    )
    valuations: str | None = declared(
        None, "Valuations", "The path of a table of what people would pay."
    )
    generator: _Generator | None = declared(
        None, "Generator", "A random market, in place of valuations."
    )
    conjoint: ConjointSection | None = declared(
        None, "Conjoint study", "Part-worths, choices or purchases, in place of valuations."
    )
    offers: OffersSection | None = declared(
        None, "Yes/no study", "Answers at stated prices, in place of valuations."
    )
    sales: SalesSection | None = declared(
        None, "Sales history", "Past prices and units, in place of valuations."
    )
    sold: str | dict[str, Amount] | None = declared(
        None,
        "Today's sales",
        "A period's mean units by item at today's prices, or their table. What people said is "
        "scaled until today's list sells that much.",
    )
    table: _Table = declared(_Table, "Reading options", "How to read the valuations.")
    population: People | dict[str, People] | None = declared(
        None,
        "People in the market",
        "Rescales the rows to this many people. A table by day gives each day its own production.",
        hint="as listed",
    )
    items: str | TableFile | None = declared(
        None, "Item table", "A table of costs, limits and rules by item."
    )
    prices: RulesSection | None = declared(
        None, "Price rules", "Today's list, the tax, and the rules that a new list keeps."
    )
    categories: dict[str, list[str | int]] = declared(
        dict, "Categories", "Each one's items. A customer takes at most one item of each."
    )
    deals: dict[str, _Deal] = declared(dict, "Deals", "Several items together, at one price.")
    competitors: dict[str, CompetitorSection] = declared(
        dict, "Rivals", "Other sellers of some of the table's items."
    )
    sample: bool | None = declared(
        None,
        "The rows are a sample of them",
        "Prices are then chosen, and their profit forecast, for people who were not asked.",
    )
    choice: _Choice | None = declared(None, "Choice", "How people choose.")
    season: SeasonSection | None = declared(
        None, "Season", "One stock that must last several periods."
    )

    @model_validator(mode="before")
    @classmethod
    def _free_stocks(cls, data: Any) -> Any:
        if isinstance(data, dict) and "resources" in data:
            return data | {"resources": with_limits(data["resources"], data.get("season"))}
        return data

    @model_validator(mode="after")
    def _check_source(self) -> Self:
        given = [key for key in _SOURCES if getattr(self, key) is not None]
        if not given:
            raise InputError(
                'valuations is missing. Add valuations = "FILE", or a generator; or, for a study, '
                "conjoint or offers; or a history, as sales.history."
            )
        if len(given) > 1:
            raise InputError(f"both {given[0]} and {given[1]} are given. Keep one of them.")
        if self.sales and self.sold is not None:
            raise InputError(
                "a sales history has its own sales.", remedy="Remove it.", key=["sold"]
            )
        if self.study_section and self.table.model_fields_set:
            raise InputError(
                "table applies to a valuations file. Give a study's options beside its file, as in "
                'choices = { file = "study.xlsx", sheet = "Tasks" }.'
            )
        if self.generator is not None and self.table.model_fields_set:
            raise InputError("table applies to a valuations file, not to a generator. Remove it.")
        return self

    @property
    def study_section(self) -> ConjointSection | OffersSection | SalesSection | None:
        """The study that stands in place of valuations, if any does."""
        return self.conjoint or self.offers or self.sales

    @property
    def _people(self) -> int | None:
        people = split_population(self.population)[0]
        return None if people is None else int(people)

    @property
    def varies(self) -> bool:
        """Whether another seed gives another market."""
        return self.generator is not None and self.generator.seed is None

    def build(self, files: Files, where: str, advice: str, seed: Any) -> Market:
        """The market. `advice` begins the words that tell a user to set a key."""
        drawn, study = self._drawn(seed), self._study(files, where)
        if study:
            demand = study.demand
        else:
            demand = self._read(files, advice) if drawn is None else self._demand_of(drawn)
        notes = list(demand["notes"])
        table = self._item_table(files, ItemNames(demand["items"], where))
        notes += table.notes
        sections = dict.fromkeys(table["seller"].values(), CompetitorSection()) | self.competitors
        _refuse_misspelt(sections, set(table["seller"].values()), where)
        rivals = {
            name: rival.keywords(
                ItemNames(demand["items"], where, "competitors", name), table, files, notes
            )
            for name, rival in sections.items()
        }
        names = ItemNames(demand["items"], where)
        categories = {c: names.listed(own, "categories", c) for c, own in self.categories.items()}
        names.leave_to(
            {item: repr(name) for name, keys in rivals.items() for item in keys["prices"]}
        )
        if self.items and (absent := [item for item in names.items if item in table.absent]):
            file = self.items if isinstance(self.items, str) else self.items.file
            notes.append(f"{file} has no row for {quoted(absent)}.")
        table = table.of(names.items)
        own = self.own_terms(names, table, notes)
        section = self.prices or RulesSection()
        offers = names.with_offers([*self.deals], [*map(discount_name, section.discounts or ())])
        prices = section.keywords(offers, table, files, notes, "prices")
        generated: dict[str, Any] = {
            rule.name: {item: use for item, use in rule.use.items() if item not in names.theirs}
            for rule in (drawn.constraints if drawn else ())
            if isinstance(rule, Resource)
        }
        rules: dict[str, Constraint] = {
            rule.label: replace(rule, use=generated[rule.name])
            for rule in (drawn.constraints if drawn else ())
            if isinstance(rule, Resource)
        }
        listing = replace(table, use=generated | table.use)
        rules |= {rule.label: rule for rule in self.constraints(names, listing)}
        if drawn:
            ours = {item: cost for item, cost in drawn.costs.items() if item not in names.theirs}
            own["costs"] = ours | own["costs"]
        elif self.sales:
            own["made_to_order"] = None if self.made_to_order is None else own["made_to_order"]
        elif not (self.conjoint and self.conjoint.designs):
            notes += _free_items(names.items, own, list(rules.values()))
        with located(where=where):
            market = (study.market if study else Market)(
                **demand | {"notes": [*notes, *names.notes]},
                **own,
                constraints=rules.values(),
                prices=prices or None,
                categories=categories,
                deals={name: dict(deal) for name, deal in self.deals.items()},
                competitors=rivals,
                sample=bool(study and not self.sales if self.sample is None else self.sample),
                choice=self.choice and dict(self.choice),
                days=split_population(self.population)[1],
                season=self.season and self.season.keywords(names, self.resources),
                name=self.name,
                period=self.period,
                currency=self.currency,
                basis="purchases" if self.conjoint and self.conjoint.purchases else None,
            )
            if self.sold is None:
                return market
            return with_sold(market, self.sold, files, self._people)

    def _study(self, files: Files, where: str) -> "Study | SalesStudy | None":
        if (section := self.study_section) is None:
            return None
        population = self._people
        is_logit = self.choice is None or self.choice.kind == "logit"
        key = repr(section), population, is_logit
        with located(where=where):
            return files.remembered(
                "study", key, lambda: section.study(files, population, is_logit)
            )

    def _drawn(self, seed: Any) -> Market | None:
        if self.generator is None:
            return None
        from envysim.market.generators import generate

        own = self.generator.seed
        return generate(**self.generator.settings, seed=seed if own is None else own)

    def _demand_of(self, drawn: Market) -> frames.Demand:
        demand = frames.demand_of(drawn)
        return demand if self._people is None else frames.rescaled(demand, self._people)

    def _read(self, files: Files, advice: str) -> frames.Demand:
        name, keys = self.valuations or "", "" if advice == "pass " else "market.table."
        choice = self.choice and dict(self.choice)
        options = frames.table_options(
            self.table.given, choice, files.advice("market", "table", opening=advice + keys)
        )
        population = self._people

        def read() -> frames.Demand:
            grid = read_grid(files.read(name), files.where(name), options, "valuations")
            how = f"{advice}{keys.removesuffix('table.')}population=N"
            files.offered[how] = Setting(("market", "population"), None, how)
            demand = frames.demand_from_table(read_valuations(grid, options), population, how)
            return demand | {"notes": files.brief(demand["notes"], name)}

        return files.remembered("valuations", (name, options, population), read)

    def _item_table(self, files: Files, names: ItemNames) -> ItemTable:
        if self.items is None:
            return ItemTable()
        named = TableFile(file=self.items) if isinstance(self.items, str) else self.items
        with located("market", "items", where=names.where):
            options = ItemOptions.checked(
                named.options, files.advice("market", "items", named=self.items)
            )

        sellers = (self, *self.competitors.values())
        resources = list(dict.fromkeys(name for seller in sellers for name in seller.resources))

        def read() -> ItemTable:
            grid = read_grid(files.read(named.file), files.where(named.file), options, "items")
            table = read_items(grid, options, names.items, resources)
            return replace(table, notes=files.brief(table.notes, named.file))

        return files.remembered(
            "items", (named.file, options, *resources, tuple(names.items)), read
        )


def _free_items(items: list[str], terms: dict[str, Any], rules: list[Constraint]) -> list[str]:
    """An item that is new in a survey has no cost or limit yet, and so looks the best of all."""
    limited = {*terms["caps"], *(item for rule in rules for item in rule.named_items())}
    stated = {*terms["costs"]} or limited
    free = [item for item in items if item not in stated and item not in terms["fixed_costs"]]
    if not free or 2 * len(free) >= len(items):
        return []
    unlimited = " and unlimited" * bool(limited and limited.isdisjoint(free))
    what = "cost" if terms["costs"] else "cost or limit"
    return [
        Caution(
            f"No {what} is given for {quoted(free)}, unlike the other items. What has none counts "
            f"as free{unlimited}, which inflates the gain. Give its cost, even if that is 0."
        )
    ]


def _refuse_misspelt(sections: dict[str, CompetitorSection], tabled: set[str], where: str) -> None:
    """A key under a misspelt name makes a competitor who sells nothing."""
    sellers = [name for name, own in sections.items() if own.prices is not None or name in tabled]
    for name in sections:
        if name not in sellers and get_close_matches(name, sellers):
            raise unknown("competitor", name, sellers).at("market", "competitors", where=where)
