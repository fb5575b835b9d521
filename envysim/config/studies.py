"""The tables `[market.conjoint]` and `[market.offers]`."""

import hashlib
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self, TypeVar

from pydantic import Discriminator, Field, Tag, model_validator

from envysim.config.files import Files
from envysim.config.limits import Amount, Count
from envysim.config.section import Section
from envysim.errors import InputError
from envysim.schema import declared
from envysim.tables.formats import read_grid
from envysim.tables.options import StudyOptions, section_of
from envysim.tables.table import Table

if TYPE_CHECKING:
    from envysim.studies.estimates import Estimate
    from envysim.studies.markets import Study
    from envysim.studies.offers import DemandCurve
    from envysim.studies.products import Products
    from envysim.studies.utilities import Utilities

__all__ = ["ConjointSection", "OffersSection"]

_T = TypeVar("_T")
_Level = bool | float | str
_Positive = Annotated[Amount, Field(gt=0)]
_MOST_TESTED = 10  # amounts of one attribute: any more are a range, and not levels
_SOURCES = ("partworths", "choices", "purchases")
_FOR_PARTWORTHS = ("price_centre", "centres", "coding", "exponent")
_FOR_CHOICES = ("categorical", "unanswered", "draws", "chains", "holdout", "seed")


class _StudyFile(section_of(StudyOptions)):  # type: ignore[misc]
    file: str = declared(..., "File", "The table's path.")


def _form(given: Any) -> str:
    if not isinstance(given, dict):
        return "with options" if isinstance(given, _StudyFile) else "a path"
    return "with options" if isinstance(given.get("file"), str) else "by item"


_File = str | _StudyFile
_Products = Annotated[
    Annotated[str, Tag("a path")]
    | Annotated[_StudyFile, Tag("with options")]
    | Annotated[dict[str, dict[str, _Level]], Tag("by item")],
    Discriminator(_form),
]


class _Designs(Section):
    levels: dict[str, Annotated[list[_Level], Field(min_length=1)] | _Level] = declared(
        ...,
        "Levels to combine",
        "Every combination of these is a candidate, up to 10,000.",
        min_length=1,
    )
    costs: dict[str, Amount | dict[str, Amount]] = declared(
        dict, "Costs", "What a level adds to the unit cost, or a unit of an amount.", unit="money"
    )
    base_cost: Amount = declared(
        0, "Cost of any design", "The unit cost before any level is added.", unit="money"
    )
    forbidden: list[Annotated[dict[str, _Level], Field(min_length=1)]] = declared(
        list, "Forbidden combinations", "A design that matches one of these is left out."
    )
    tiers: int | None = declared(
        None,
        "Tiers",
        "At most this many designs, each with all the features of the one below. List each "
        "attribute's levels from the least to the most.",
        ge=2,
    )


class _Source:
    """A table that a key names, read only when needed."""

    def __init__(
        self, named: _File, files: Files, key: str, advice: str | None = None, **more: Any
    ) -> None:
        file = _StudyFile(file=named) if isinstance(named, str) else named
        given = {name: value for name, value in file.given.items() if name != "file"}
        more = {name: value for name, value in more.items() if value is not None}
        self.options = StudyOptions.checked(
            more | given, files.advice(*key.split("."), opening=advice or "")
        )
        self._name, self._files, self._sheet = file.file, files, key.rpartition(".")[2]

    def table(self) -> Table:
        """Messages name the file without its folder, since notes go into results."""
        grid = read_grid(self._files.read(self._name), self._name, self.options, self._sheet)
        return Table(grid, self.options)

    def fitted(self, settings: object, fit: Callable[[Table], _T]) -> _T:
        """What `fit` makes of the table, worked out once for the same bytes and settings."""
        content = hashlib.sha256(self._files.read(self._name)).digest()
        key = content, self._name, self.options, repr(settings)
        return self._files.fitted(key, lambda: fit(self.table()))


class ConjointSection(Section):
    """Part-worths, or the choices to estimate them from; and the products to value."""

    partworths: _File | None = declared(
        None, "Part-worths", "Individual utilities from a conjoint tool."
    )
    choices: _File | None = declared(None, "Choices", "The choice tasks of a conjoint study.")
    purchases: _File | None = declared(
        None, "Purchases", "Purchases, with the prices on the shelf."
    )
    price: str | dict[str, Amount] | None = declared(
        None,
        "Price column, or its levels",
        "The price's column; or the amount of each price level, by its code or its column.",
        hint="as found",
    )
    price_unit: _Positive = declared(
        1, "One unit of price is", "The money that 1 in the study's prices stands for."
    )
    price_centre: Amount | None = declared(
        None,
        "Price at which its utility is 0",
        "For part-worths: the price from which a linear slope counts.",
        unit="money",
        hint="0",
    )
    centres: dict[str, float] | None = declared(
        None, "Centres of numbers", "For part-worths: the amount from which each number counts."
    )
    coding: Literal["effects", "dummy"] | None = declared(
        None, "Omitted levels", "For part-worths that omit a level of each attribute: their coding."
    )
    tested_prices: list[Amount] | None = declared(
        None,
        "Tested prices, from; to",
        "The lowest and the highest price that the study showed.",
        unit="money",
        min_length=2,
        hint="as in the file",
    )
    exponent: _Positive | None = declared(
        None, "Exponent", "For part-worths: multiplies every utility.", hint="1"
    )
    buying_share: float | None = declared(
        None,
        "People who buy",
        'The share that buys anything. A study without a "none" needs it; with one, it '
        "recalibrates it.",
        unit="share",
        gt=0,
        lt=1,
        hint="as in the file",
    )
    insensitive: Literal["typical", "drop", "keep"] = declared(
        "typical", "People who ignore price", "Give them a typical slope, drop them, or keep them."
    )
    products: _Products | None = declared(
        None,
        "Products",
        "A table with a row for each item and a column for each attribute, or levels by item. "
        "Rivals' products go here too.",
    )
    designs: _Designs | None = declared(None, "Designs", "Candidates for a product line.")
    extrapolate: bool = declared(
        False, "Allow amounts that were not tested", "Accept a number outside its tested range."
    )
    categorical: list[str] | str | None = declared(
        None, "Columns whose numbers are levels", "For choices: columns whose numbers are codes."
    )
    unanswered: Literal["none", "skip"] | None = declared(
        None, "Tasks with no choice", 'For choices: such a task means "none", or is skipped.'
    )
    draws: Count | None = declared(
        None, "Draws", "For choices: the length of each chain.", hint="20,000 or more"
    )
    chains: Count | None = declared(None, "Chains", "For choices: how many are run.", hint="4")
    holdout: Count | None = declared(
        None,
        "Tasks held out",
        "For choices: each respondent's last tasks, to be predicted.",
        hint="2",
    )
    seed: Count | None = declared(
        None, "Seed of the fit", "For choices: seeds the chains.", hint="0"
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if sum(getattr(self, key) is not None for key in _SOURCES) != 1:
            raise InputError("give exactly one of partworths, choices and purchases.")
        idle = _FOR_PARTWORTHS if self.partworths is None else _FOR_CHOICES
        for key in self.model_fields_set.intersection(idle):
            other = "partworths" if self.partworths is None else "choices and purchases"
            raise InputError(f"{key} applies only to {other}. Remove it.")
        if self.tested_prices and len(set(self.tested_prices)) < 2:
            raise InputError("tested_prices: give the lowest and the highest, which must differ.")
        return self

    def estimate(self, files: Files, advice: str | None = None) -> "Estimate":
        """The fit to the choices or purchases."""
        from envysim.studies.choices import read_choices
        from envysim.studies.estimation import CHAINS, fit

        if self.partworths is not None:
            raise InputError("The scenario gives part-worths, so there is nothing to estimate.")
        reading = self._choice_reading
        chains: dict[str, Any] = {"draws": None, "chains": CHAINS, "holdout": None, "seed": 0}
        chains |= {key: int(n) for key in chains if (n := getattr(self, key)) is not None}
        return self._source(files, advice).fitted(
            (reading, chains), lambda table: fit(read_choices(table, **reading), **chains)
        )

    def study(
        self, files: Files, population: int | None, is_logit: bool, fit: "Estimate | None" = None
    ) -> "Study":
        """The study. `fit` stands in for the file, if Python has estimated it already."""
        from envysim.studies.conjoint import conjoint_study
        from envysim.studies.products import count_designs

        if self.designs:  # before a long estimate
            count_designs(self._levels, has_forbidden=bool(self.designs.forbidden))
        if fit is None and self.partworths is not None:
            utilities = self._read_partworths(files, is_logit)
        else:
            utilities = (fit or self.estimate(files))._for_pricing
        if self.tested_prices:
            tested = min(self.tested_prices), max(self.tested_prices)
            utilities = replace(utilities, tested=tested, tested_by_level={})
        products, notes = self._products(utilities, files)
        return conjoint_study(
            replace(utilities, notes=(*utilities.notes, *notes)),
            products,
            population=population,
            buying_share=self.buying_share,
            insensitive=self.insensitive,
        )

    def attributes(self, files: Files) -> dict[str, list[str] | list[float]]:
        """Each attribute as products name it, with its tested levels, or else its range."""
        from envysim.studies.attributes import guessed_attributes
        from envysim.studies.choices import read_choices

        tested: dict[str, list[float]] = {}
        if self.partworths is None:
            study = read_choices(self._source(files).table(), **self._choice_reading)
            found, shown = study.attributes, study.tasks.x[study.is_product].T
            columns = (column for attribute in found for column in attribute.columns)
            amounts = (sorted(set(own.tolist())) for own in shown)
            pairs = zip(columns, amounts, strict=False)  # "none" and the price come after them
            tested = {column: own for column, own in pairs if len(own) <= _MOST_TESTED}
        else:
            found = guessed_attributes(self._read_partworths(files, is_logit=False).columns)
        return {a.name: list(a.levels) or tested.get(a.name, [a.low, a.high]) for a in found}

    @property
    def _choice_reading(self) -> dict[str, Any]:
        reading = self.model_dump(include={"categorical", "unanswered", "price_unit"})
        levels = self.price if isinstance(self.price, dict) else None
        return reading | {"is_panel": self.purchases is not None, "price_levels": levels}

    @property
    def _levels(self) -> dict[str, list[_Level]]:
        levels = self.designs.levels if self.designs else {}
        return {key: own if isinstance(own, list) else [own] for key, own in levels.items()}

    def _source(self, files: Files, advice: str | None = None) -> _Source:
        key = next(key for key in _SOURCES if getattr(self, key) is not None)
        column = self.price if isinstance(self.price, str) else None
        return _Source(getattr(self, key), files, f"market.conjoint.{key}", advice, price=column)

    def _read_partworths(self, files: Files, is_logit: bool) -> "Utilities":
        from envysim.studies.partworths import read_partworths

        reading = self.model_dump(include={"price_unit", *_FOR_PARTWORTHS})
        reading["price_levels"] = self.price if isinstance(self.price, dict) else None
        return read_partworths(self._source(files).table(), is_logit=is_logit, **reading)

    def _products(self, utilities: "Utilities", files: Files) -> tuple["Products", list[str]]:
        from envysim.studies.products import Catalogue

        catalogue = Catalogue(utilities, extrapolate=self.extrapolate)
        if designs := self.designs:
            catalogue.add_designs(
                self._levels, designs.costs, designs.base_cost, designs.forbidden, designs.tiers
            )
        if isinstance(self.products, dict):
            for name, levels in self.products.items():
                catalogue.add(name, levels, f"product {name!r}")
        elif self.products is not None:
            catalogue.add_table(_Source(self.products, files, "market.conjoint.products").table())
        if not self.designs and not self.products:
            catalogue.add_shelf()
        return catalogue.products(), catalogue.notes


class OffersSection(Section):
    """Yes/no answers at stated prices."""

    answers: _File = declared(..., "Answers", "A table of yes or no at a price.")
    name: str = declared("product", "Name of the product", "If the table names none.", min_length=1)
    price_unit: _Positive = declared(
        1, "One unit of price is", "The money that 1 in the study's prices stands for."
    )

    def estimate(self, files: Files, advice: str | None = None) -> "DemandCurve":
        """The demand curves."""
        from envysim.studies.answers import read_answers
        from envysim.studies.offers import fit_curves

        reading = self.model_dump(exclude={"answers"})
        return _Source(self.answers, files, "market.offers.answers", advice).fitted(
            reading, lambda table: fit_curves(read_answers(table, **reading))
        )

    def study(self, files: Files, population: int | None, is_logit: bool) -> "Study":
        """The study."""
        from envysim.studies.offers import offers_study

        return offers_study(self.estimate(files), population)
