"""The options that settle how a table is read.

Each is declared here alone. Python's keywords, a scenario's keys, the manual and the dashboard's
fields all derive from these classes.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field, fields
from functools import cache
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, create_model

from envysim.errors import Advice, InputError, unknown
from envysim.schema import Section, about

__all__ = [
    "ItemOptions",
    "Options",
    "PriceOptions",
    "StudyOptions",
    "ValuationOptions",
    "section_of",
]


def _name(given: Any) -> Any:
    """A header may be a number."""
    return str(given) if type(given) in (int, float) else given


def _several(given: Any) -> tuple[Any, ...]:
    is_several = isinstance(given, Iterable) and not isinstance(given, str)
    return tuple(given) if is_several else (given,)


def _some(names: tuple[str, ...]) -> tuple[str, ...]:
    if not names:
        raise InputError("the list is empty.", remedy="Name a column, or leave it out.")
    return names


_Column = Annotated[str | None, BeforeValidator(_name)]
_Names = Annotated[tuple[str, ...], BeforeValidator(lambda given: (*map(str, _several(given)),))]
_Row = Annotated[int, Field(ge=1, lt=2**62)]
_Header = Annotated[
    _Row | Literal["none"] | None,
    BeforeValidator(lambda given: given.lower() if isinstance(given, str) else given),
]
_Separator = Annotated[
    Literal[",", ";", "tab", "|", "space", "\t", " "] | None,
    AfterValidator(lambda given: {"tab": "\t", "space": " "}.get(given, given)),
]
_SkipOrKeep = Literal["skip", "keep"] | None
_Variant = Annotated[
    _Column, about("Column of variants", "The size that completes an item's name.")
]
_UnknownItems = Annotated[
    Literal["skip"] | None,
    about("Unknown items", "Leave out the rows for items that the market does not have."),
]


@dataclass(frozen=True)
class Options:
    """What any table takes. `adviser` words the way to give an option, for messages."""

    sheet: Annotated[str | int | None, about("Sheet", "A name, or a position from 1.")] = None
    encoding: Annotated[
        str | None, about("Encoding", "Such as cp1251, if the text is not Unicode or Western.")
    ] = None
    separator: Annotated[_Separator, about("Separator", "What stands between the cells.")] = None
    decimal: Annotated[
        Literal[".", ","] | None, about("Decimal mark", "Settles a number such as 1,234.")
    ] = None
    header: Annotated[_Header, about("Header row", "The header's row, from 1, or none.")] = None
    skip_rows: Annotated[
        tuple[_Row, ...], BeforeValidator(_several), about("Rows to skip", "Rows that are no data.")
    ] = ()
    totals: Annotated[_SkipOrKeep, about("Totals", "Rows and columns of sums or means.")] = None
    hidden: Annotated[
        _SkipOrKeep, about("Hidden cells", "A workbook's hidden rows and columns.")
    ] = None
    ignore: Annotated[_Names, about("Columns to leave out", "They are not read.")] = ()
    item: Annotated[_Column, about("Column of items", "The column that names the items.")] = None
    adviser: Advice = field(default_factory=Advice, compare=False)

    @classmethod
    def names(cls) -> list[str]:
        """The options that a user can give."""
        return [option.name for option in fields(cls) if option.compare]

    @classmethod
    def checked(cls, given: dict[str, Any], advice: Advice | str = "pass ") -> Self:
        """The options from a user's keywords, of which None means not given."""
        kind: type = cls
        known = cls.names()
        for name in given:
            if name not in known:
                raise unknown("option", name, known)
        stated = {name: value for name, value in given.items() if value is not None}
        chosen = section_of(kind).checked(stated).given if stated else {}
        adviser = Advice(advice) if isinstance(advice, str) else advice
        return cls(adviser=adviser, **chosen)

    def to_set(self, name: str, value: object) -> str:
        """The words that tell a user to give an option."""
        return self.adviser.to_set(name, value)

    def to_set_beside(self, name: str, value: object) -> str:
        """The same for a key that stands beside this table's, such as a study's `categorical`."""
        return self.adviser.beside().to_set(name, value)


@dataclass(frozen=True)
class ValuationOptions(Options):
    """The options of a valuations table.

    `negative` may also be "keep", which no user gives: logit choice implies it.
    """

    layout: Annotated[
        Literal["long", "wide"] | None, about("Layout", "A row for each value, or each consumer.")
    ] = None
    id: Annotated[
        _Column | Literal[False], about("Column of consumers", "Or false, if none names them.")
    ] = None
    value: Annotated[_Column, about("Column of values", "In a long table.")] = None
    count: Annotated[_Column, about("Column of counts", "How many people a row stands for.")] = None
    segment: Annotated[_Column, about("Column of segments", "A label for each consumer.")] = None
    attributes: Annotated[
        _Names, about("Columns of attributes", "They describe consumers, and reach the agents.")
    ] = ()
    similar_names: Annotated[
        Literal["merge", "keep"] | None,
        about("Similar names", "Names that differ only in case, width or a final full stop."),
    ] = None
    item_columns: Annotated[
        _Names,
        AfterValidator(_some),
        about("Columns of items", "Exactly these are the items of a wide table."),
    ] = ()
    missing: Annotated[
        _Names, about("Codes for no answer", "Cells, such as 999, that hold no answer.")
    ] = ()
    negative: Annotated[
        Literal["no-interest"] | None, about("Negative values", "What a value below 0 means.")
    ] = None
    repeats: Annotated[
        Literal["max", "mean", "last"] | None,
        about("Repeated answers", "Which of a consumer's values for one item counts."),
    ] = None


@dataclass(frozen=True)
class ItemOptions(Options):
    """The options of an item table."""

    columns: Annotated[
        tuple[tuple[str, str], ...],
        BeforeValidator(
            lambda given: (*dict(given).items(),) if isinstance(given, dict | list) else given
        ),
        about("Columns by role", 'The column of a key or a resource, as in { cost = "EK" }.'),
    ] = ()
    variant: _Variant = None
    unknown_items: _UnknownItems = None


@dataclass(frozen=True)
class PriceOptions(Options):
    """The options of a price list."""

    price: Annotated[_Column, about("Column of prices", "In a price list.")] = None
    quantity: Annotated[_Column, about("Column of quantities", "In a price list.")] = None
    variant: _Variant = None
    unknown_items: _UnknownItems = None


@dataclass(frozen=True)
class StudyOptions(Options):
    """The options of a study's table. Most name the column that has a role."""

    respondent: Annotated[_Column, about("Column: respondent", "Who answered or bought.")] = None
    task: Annotated[_Column, about("Column: task", "The choice task or shopping trip.")] = None
    chosen: Annotated[_Column, about("Column: chosen", "Marks what was chosen.")] = None
    answer: Annotated[_Column, about("Column: answer", "Yes or no at the price.")] = None
    price: Annotated[_Column, about("Column: price", "The price that was shown.")] = None
    weight: Annotated[_Column, about("Column: weight", "Each respondent's survey weight.")] = None
    segment: Annotated[_Column, about("Column: segment", "A label for each respondent.")] = None
    alternative: Annotated[_Column, about("Column: alternative", "Its place or brand.")] = None
    available: Annotated[_Column, about("Column: available", "Marks what was on offer.")] = None
    none: Annotated[_Column, about("Column: none", "Marks, or values, buying nothing.")] = None
    buy: Annotated[_Column, about("Column: buy", "A dual response: would they buy it?")] = None
    higher: Annotated[_Column, about("Column: higher bid", "The bid after a yes.")] = None
    lower: Annotated[_Column, about("Column: lower bid", "The bid after a no.")] = None
    draw: Annotated[_Column, about("Column: draw", "Counts the posterior draws.")] = None
    yes: Annotated[_Names, about("Answers that mean yes", "All others then mean no.")] = ()
    none_label: Annotated[_Column, about("Name of none", "The level for buying nothing.")] = None
    alternatives: Annotated[
        _Names, about("Alternatives by number", "In a wide table, what choices 1, 2, … stand for.")
    ] = ()


@cache
def section_of(*kinds: type[Options]) -> type[Section]:
    """The scenario's table that takes the options of some kinds of file."""
    keys: dict[str, Any] = {
        option.name: (option.type, option.default)
        for kind in kinds
        for option in fields(kind)
        if option.compare
    }
    return create_model(kinds[0].__name__, __base__=Section, __module__=__name__, **keys)
