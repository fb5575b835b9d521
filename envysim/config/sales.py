"""The table `[market.sales]`, and the key `sold`."""

import hashlib
from collections.abc import Mapping
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from envysim.config.files import Files
from envysim.errors import InputError, located
from envysim.market.market import Market
from envysim.schema import Section, declared
from envysim.tables.formats import read_grid
from envysim.tables.inspection import table_kind
from envysim.tables.options import Options, section_of
from envysim.tables.sales import SalesOptions, read_sold
from envysim.tables.table import Table

if TYPE_CHECKING:
    from envysim.studies.sales.model import SalesModel
    from envysim.studies.sales.population import SalesStudy

__all__ = ["SalesSection", "is_sales", "with_sold"]

_PACKED = (b"\x1f\x8b", b"PK", b"\xd0\xcf", b"PAR1", b"<stata")  # formats that cannot be cut short
_HEAD_BYTES, _MOST_PACKED = 2**16, 2**25


class _HistoryFile(section_of(SalesOptions)):  # type: ignore[misc]
    """A sales history, with its options."""

    file: str = declared(..., "File", "The table's path.")


class SalesSection(Section):
    """A sales history, to which a population of customers is fitted."""

    history: str | _HistoryFile = declared(
        ..., "Sales history", "A table of dates, items, units and prices, or of receipt lines."
    )
    promotions: list[str] | None = declared(
        None,
        "Promotions",
        "The columns that mark a display, an advert or the like.",
        hint="the other columns of flags or numbers",
    )
    stores: list[str | int] | None = declared(
        None, "Stores", "Whose list to set.", hint="all, with one list", min_length=1
    )

    def estimate(self, files: Files, advice: str | None = None) -> "SalesModel":
        """The fit, with its backtest."""
        from envysim.studies.sales.model import SalesModel
        from envysim.studies.sales.reading import read_history

        named = self.history
        given = {"file": named} if isinstance(named, str) else dict(named.given)
        name, key = given.pop("file"), ("market", "sales", "history")
        options = SalesOptions.checked(given, files.advice(*key, named=named, opening=advice or ""))

        def fit() -> SalesModel:
            grid = read_grid(files.read(name), name, options, "sales")
            model = SalesModel(read_history(Table(grid, options), self.promotions), options)
            _ = model.backtest  # so that it is kept too
            return model

        content = hashlib.sha256(files.read(name)).digest()
        return files.fitted((content, name, options, repr(self.promotions)), fit)

    def study(self, files: Files, population: int | None, is_logit: bool) -> "SalesStudy":
        """The fit's customers, in the chosen stores."""
        if population is not None:
            cause = "does not apply to a sales history, whose customers are fitted to its sales."
            raise InputError(cause, remedy="Remove it.", key=("market", "population"))
        model = self.estimate(files)
        with located("market", "sales", "stores"):
            return model._study([*map(str, self.stores or ())])


def is_sales(content: bytes, options: Mapping[str, Any]) -> bool:
    """Whether a file is a sales history. A long text is judged by its first lines."""
    reading = {key: value for key, value in options.items() if key in Options.names()}
    if not content.startswith(_PACKED) and len(content) > _HEAD_BYTES:
        content = content[: content.rfind(b"\n", 0, _HEAD_BYTES) & -4]  # whole in UTF-16 and 32 too
    with suppress(InputError):  # the reader proper will say what is wrong
        return len(content) < _MOST_PACKED and table_kind(content, "", **reading) == "sales"
    return False


def with_sold(market: Market, sold: Any, files: Files, population: int | None) -> Market:
    """The market, calibrated to the sales that a file or a table by item gives."""
    if isinstance(sold, str):
        options = Options()
        table = Table(read_grid(files.read(sold), sold, options, "sold"), options)
        sold = read_sold(table, market.items)
        market = market.replace(notes=(*market.notes, *table.notes))
    units = {item: float(number) for item, number in sold.items()}
    return market._held_to(units, population)
