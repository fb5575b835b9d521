"""The arguments that several commands share."""

import functools
import inspect
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from envysim.errors import InputError, unknown

if TYPE_CHECKING:
    from envysim.commands.pricing import Method
    from envysim.config import Scenario

__all__ = [
    "INTERRUPTED",
    "AlgorithmOptions",
    "AsJson",
    "EveryRow",
    "Overwrite",
    "Rivals",
    "Seed",
    "TimeLimit",
    "Verbose",
    "method_of",
    "options_by_algorithm",
    "takes_scenario",
]

INTERRUPTED = 130  # the exit status after Ctrl-C

AlgorithmOptions = Annotated[
    list[str] | None,
    Option(metavar="KEY=VALUE", help="An option, for each algorithm that takes it. Repeatable."),
]
AsJson = Annotated[bool, Option("--json", help="Print JSON and not tables.")]
EveryRow = Annotated[bool, Option("--all", help="Print every row of long tables.")]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace what is already at --out.")]
Rivals = Annotated[
    str, Option(metavar="hold|reply", help="Whether competitors hold their prices, or reply.")
]
Seed = Annotated[int, Option(metavar="S", min=0, help="Seeds all that is random.")]
TimeLimit = Annotated[
    float | None,
    Option(metavar="SECONDS", help="Search this long. Without it, results are reproducible."),
]
Verbose = Annotated[bool, Option("--verbose", help="Also print the method and its diagnostics.")]


def method_of(**flags: Any) -> "Method":
    """The checked flags, of which None means not given. An error names the flag."""
    from envysim.commands.pricing import Method

    try:
        return Method.checked({name: given for name, given in flags.items() if given is not None})
    except InputError as error:
        name = str(error.key[0])
        place = f"--{name.replace('_', '-')} (the {name.replace('_', ' ')})"
        raise InputError(f"{place}: {error.cause}", remedy=error.remedy) from None


def options_by_algorithm(settings: list[str], names: Iterable[str]) -> dict[str, dict[str, Any]]:
    """For each built-in algorithm named, the options that it takes. Each must suit at least one."""
    from envysim.config.overrides import parse_settings
    from envysim.pricing.registry import ALGORITHMS, check_algorithm

    options, takes = parse_settings(settings), {}
    for name in names:
        check_algorithm(name)
        _market, _rng, *takes[name] = inspect.signature(ALGORITHMS[name].function).parameters
    known = dict.fromkeys(key for keys in takes.values() for key in keys)
    for key in options:
        if key not in known:
            raise unknown("option", key, known, ", ".join(takes))
    return {
        name: {key: value for key, value in options.items() if key in keys}
        for name, keys in takes.items()
    }


def _table_option(metavar: str, text: str) -> Any:
    return Option(metavar=metavar, help=text, rich_help_panel="Reading the valuations table")


def _load(
    file: Annotated[
        Path,
        Argument(metavar="FILE", help="A TOML scenario, or a bare table of valuations or sales."),
    ],
    settings: Annotated[
        list[str] | None,
        Option("--set", metavar="KEY=VALUE", help="Override a key of FILE. Repeatable."),
    ] = None,
    sheet: Annotated[str | None, _table_option("NAME", "The sheet of a workbook.")] = None,
    layout: Annotated[str | None, _table_option("long|wide", "The table's layout.")] = None,
    id: Annotated[str | None, _table_option("COLUMN", "The column that names consumers.")] = None,
    decimal: Annotated[str | None, _table_option(".|,", "The decimal mark.")] = None,
    ignore: Annotated[
        list[str] | None, _table_option("COLUMN", "A column to leave out. Repeatable.")
    ] = None,
    item_column: Annotated[
        list[str] | None, _table_option("COLUMN", "Only these columns are items. Repeatable.")
    ] = None,
    header: Annotated[str | None, _table_option("ROW|none", "The header's row.")] = None,
    negative: Annotated[
        str | None, _table_option("no-interest", "What a value below 0 means.")
    ] = None,
    repeats: Annotated[
        str | None, _table_option("max|mean|last", "Which of a consumer's repeated values counts.")
    ] = None,
) -> "Scenario":
    from envysim.config import load_scenario
    from envysim.config.overrides import parse_settings

    table: dict[str, Any] = {"item_columns": item_column, "negative": negative, "repeats": repeats}
    table["header"] = int(header) if header and header.isdecimal() else header
    table |= {"sheet": sheet, "layout": layout, "id": id, "decimal": decimal, "ignore": ignore}
    overrides = {
        f"market.table.{key}": value for key, value in table.items() if value or value == 0
    }
    return load_scenario(file, parse_settings(settings or []) | overrides)


def takes_scenario(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command FILE, `--set` and the table options, and call it with the loaded scenario."""
    shared = inspect.signature(_load).parameters
    _, *own = inspect.signature(command).parameters.values()

    @functools.wraps(command)
    def with_scenario(**arguments: Any) -> None:
        command(_load(**{name: arguments.pop(name) for name in shared}), **arguments)

    parameters = [p.replace(kind=p.KEYWORD_ONLY) for p in (*own, *shared.values())]
    with_scenario.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    with_scenario.__annotations__ = {p.name: p.annotation for p in parameters}
    return with_scenario
