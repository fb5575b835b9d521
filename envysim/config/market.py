"""The `[market]` table, and the market that it describes."""

from typing import Any, Literal, Self

from pydantic import Field, model_validator

from envysim.config.files import Files, Reading, TableFile, option_advice
from envysim.config.limits import Amount, Count, ItemNames, Limits, People
from envysim.config.section import Section, naming
from envysim.errors import InputError
from envysim.market import frames
from envysim.market.constraints import Resource
from envysim.market.market import Market
from envysim.tables.formats import read_grid
from envysim.tables.items import Amounts, ItemTable, read_items
from envysim.tables.options import Options, ValuationOptions
from envysim.tables.valuations import read_valuations
from envysim.tables.words import quoted

__all__ = ["MarketSection"]

_Column = str | int | None


class _Table(Reading):
    layout: Literal["long", "wide"] | None = None
    id: _Column | bool = None
    value: _Column = None
    count: _Column = None
    segment: _Column = None
    attributes: list[str | int] | _Column = None
    similar_names: Literal["merge", "keep"] | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        ValuationOptions.checked(dict(self))
        return self


class _Generator(Section):
    kind: str
    consumers: Count = 100
    items: Count = 10
    seed: int | None = Field(None, ge=0)
    resources: Count | None = None
    tightness: float | None = None
    interests: float | None = None
    segments: Count | None = None
    cost_share: float | None = None
    k: Count | None = None
    f: Count | None = None
    top: float | None = None

    @property
    def settings(self) -> dict[str, Any]:
        return {key: value for key, value in self if value is not None and key != "seed"}

    @model_validator(mode="after")
    def _check(self) -> Self:
        from envysim.market.generators import check_generator

        check_generator(**self.settings)
        return self


class MarketSection(Limits):
    """Where the valuations come from, what items cost, and what limits supply."""

    valuations: str | None = None
    generator: _Generator | None = None
    table: _Table = Field(default_factory=_Table)
    population: People | None = None
    items: str | TableFile | None = None
    caps: Count | dict[str, Count] | None = None
    costs: Amount | dict[str, Amount] | None = None

    @model_validator(mode="after")
    def _check_source(self) -> Self:
        if self.valuations is None and self.generator is None:
            raise InputError('valuations is missing. Add valuations = "FILE", or a generator.')
        if self.valuations is not None and self.generator is not None:
            raise InputError("both valuations and generator are given. Keep one of them.")
        if self.generator is not None and self.table.model_fields_set:
            raise InputError("table applies to a valuations file, not to a generator. Remove it.")
        return self

    @property
    def varies(self) -> bool:
        """Whether another seed gives another market."""
        return self.generator is not None and self.generator.seed is None

    def build(self, files: Files, where: str, advice: str, seed: Any) -> Market:
        """The market. `advice` begins the words that tell a user to set a key."""
        drawn = self._drawn(seed)
        demand = self._read(files, advice) if drawn is None else self._demand_of(drawn)
        names = ItemNames(demand["items"], where)
        table = self._item_table(files, names)
        caps, costs = names.amounts(self.caps, "caps"), names.amounts(self.costs, "costs")
        rules = {rule.label: rule for rule in drawn.constraints} if drawn else {}
        generated: dict[str, Amounts] = {
            rule.name: dict(rule.use) for rule in rules.values() if isinstance(rule, Resource)
        }
        listing = table._replace(use=generated | table.use)
        rules |= {rule.label: rule for rule in self.constraints(names, listing)}
        notes = [*demand["notes"], *table.notes]
        for key, own, tabled in (("caps", caps, table.caps), ("costs", costs, table.costs)):
            if both := [item for item in own if tabled.get(item, own[item]) != own[item]]:
                notes.append(f"market.{key} overrides the item table for {quoted(both)}.")
        if names.respelt:
            notes.append(f"Took {quoted(names.respelt)} to mean {quoted(names.respelt.values())}.")
        with naming(f"{where}: "):
            return Market(
                **demand | {"notes": notes},
                caps=table.caps | caps,
                costs=(drawn.costs if drawn else {}) | table.costs | costs,
                constraints=rules.values(),
            )

    def _drawn(self, seed: Any) -> Market | None:
        if self.generator is None:
            return None
        from envysim.market.generators import generate

        own = self.generator.seed
        return generate(**self.generator.settings, seed=seed if own is None else own)

    def _demand_of(self, drawn: Market) -> frames.Demand:
        demand: Any = {key: getattr(drawn, key) for key in frames.Demand.__annotations__}
        return demand if self.population is None else frames.rescaled(demand, int(self.population))

    def _read(self, files: Files, advice: str) -> frames.Demand:
        name, keys = self.valuations or "", "" if advice == "pass " else "market.table."
        options = ValuationOptions.checked(dict(self.table), advice + keys)
        population = None if self.population is None else int(self.population)

        def read() -> frames.Demand:
            grid = read_grid(files.read(name), files.where(name), options, "valuations")
            how = f"{advice}{keys.removesuffix('table.')}population=N"
            demand = frames.demand_from_table(read_valuations(grid, options), population, how)
            return demand | {"notes": files.brief(demand["notes"], name)}

        return files.remembered("valuations", (name, options, population), read)

    def _item_table(self, files: Files, names: ItemNames) -> ItemTable:
        if self.items is None:
            return ItemTable({}, {}, {}, {}, [])
        named = TableFile(file=self.items) if isinstance(self.items, str) else self.items
        with naming(f"{names.place('items')}: "):
            options = Options.checked(named.options, option_advice("market.items", self.items))

        def read() -> ItemTable:
            grid = read_grid(files.read(named.file), files.where(named.file), options, "items")
            table = read_items(grid, options, names.items, list(self.resources))
            return table._replace(notes=files.brief(table.notes, named.file))

        return files.remembered(
            "items", (named.file, options, *self.resources, tuple(names.items)), read
        )
