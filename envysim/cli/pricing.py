"""The commands about one market as it stands: `price`, `check` and `compare`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from envysim.cli.options import (
    AlgorithmOptions,
    AsJson,
    EveryRow,
    Overwrite,
    Rivals,
    Seed,
    TimeLimit,
    Verbose,
    method_of,
    options_by_algorithm,
    takes_scenario,
)

if TYPE_CHECKING:
    from envysim.config import Scenario

__all__ = ["check", "compare", "price"]

_Out = Annotated[
    Path | None,
    Option(metavar="PATH", help="Also write the plan: .xlsx, .csv, .json, .html or a folder."),
]


def _doubt(metavar: str, text: str) -> Any:
    return Option(metavar=metavar, help=text, rich_help_panel="When the valuations are uncertain")


def _season(metavar: str, text: str) -> Any:
    return Option(metavar=metavar, help=text, rich_help_panel="In a season")


def _amounts(settings: list[str]) -> dict[str, Any]:
    """Amounts by name. A name is no key, so it may hold dots and spaces."""
    from envysim.config.overrides import parse_settings

    pairs = (setting.rpartition("=") for setting in settings)
    return {(name or text).strip(): parse_settings([f"x={text}"])["x"] for name, _, text in pairs}


@takes_scenario
def price(
    scenario: "Scenario",
    algorithm: Annotated[
        str, Option(metavar="A", help="Such as exact, search or ud-c; compare shows them all.")
    ] = "auto",
    option: Annotated[
        list[str] | None, Option(metavar="KEY=VALUE", help="An algorithm's option. Repeatable.")
    ] = None,
    seed: Seed = 0,
    time_limit: TimeLimit = None,
    workers: Annotated[
        int | None, Option(metavar="N", min=1, help="Cores for auto and search.")
    ] = None,
    as_json: AsJson = False,
    every_row: EveryRow = False,
    verbose: Verbose = False,
    out: _Out = None,
    overwrite: Overwrite = False,
    hedge: Annotated[
        float | None, _doubt("SIGMA", "Allow for values that are off by this share, such as 0.05.")
    ] = None,
    envy_penalty: Annotated[
        float | None, _doubt("AMOUNT", "Allow envy, at this cost for each envious consumer.")
    ] = None,
    holdout: Annotated[
        float | None, _doubt("SHARE", "Also fit without this share of respondents; try it on them.")
    ] = None,
    rivals: Rivals = "hold",
    period: Annotated[int | None, _season("N", "Plan again from the start of this period.")] = None,
    left: Annotated[
        list[str] | None, _season("NAME=AMOUNT", "What is then left of a stock. Repeatable.")
    ] = None,
) -> None:
    """What to make and what to charge."""
    from envysim.cli.console import deliver, working
    from envysim.commands import pricing
    from envysim.config.overrides import parse_settings

    method = method_of(
        algorithm=algorithm,
        options=parse_settings(option or []) | ({} if workers is None else {"workers": workers}),
        hedge=hedge,
        envy_penalty=envy_penalty,
        holdout=holdout,
        rivals=rivals,
        period=period,
        left=_amounts(left or []),
        time_limit=time_limit,
        seed=seed,
    )
    _check_out(scenario, seed, out, overwrite)
    hint = f" for up to {time_limit:g} s" if time_limit else ""
    hint += " (Ctrl-C gives the best plan so far)" * pricing.keeps_best_so_far(method)
    with working(hint) as listener:
        answer = pricing.price(scenario, method, listener)
    deliver(answer, out, as_json=as_json, every_row=every_row, verbose=verbose, overwrite=overwrite)


@takes_scenario
def check(
    scenario: "Scenario",
    prices: Annotated[
        Path | None,
        Option(metavar="TABLE", help="Item, price and, if you like, quantity. Default: today's."),
    ] = None,
    prices_option: Annotated[
        list[str] | None,
        Option(metavar="KEY=VALUE", help="How to read the list, such as sheet=May. Repeatable."),
    ] = None,
    seed: Seed = 0,
    time_limit: TimeLimit = None,
    as_json: AsJson = False,
    every_row: EveryRow = False,
    verbose: Verbose = False,
    out: _Out = None,
    overwrite: Overwrite = False,
) -> None:
    """What your own price list earns, the rules that it breaks, and who is left envious."""
    from envysim.cli.console import deliver, working
    from envysim.commands import pricing
    from envysim.config.overrides import parse_settings
    from envysim.tables.options import PriceOptions

    reading, method = (
        parse_settings(prices_option or []),
        method_of(seed=seed, time_limit=time_limit),
    )
    PriceOptions.checked(reading)  # a key must not pass for an argument
    _check_out(scenario, seed, out, overwrite)
    if prices == Path("current") and not prices.exists():
        prices = None
    with working() as listener:
        answer = pricing.check(scenario, prices, method, listener, reading=reading)
    deliver(answer, out, as_json=as_json, every_row=every_row, verbose=verbose, overwrite=overwrite)


@takes_scenario
def compare(
    scenario: "Scenario",
    algorithm: Annotated[
        list[str] | None, Option(metavar="A", help="Compare only these. Repeatable.")
    ] = None,
    option: AlgorithmOptions = None,
    seeds: Annotated[int, Option(metavar="N", min=1, help="Draws of a randomised one.")] = 20,
    seed: Seed = 0,
    time_limit: TimeLimit = None,
    as_json: AsJson = False,
) -> None:
    """The algorithms side by side, against the optimum or a bound."""
    from envysim.analysis.compare import USUAL_ALGORITHMS
    from envysim.cli.console import deliver, working
    from envysim.commands import pricing

    names = [name.strip() for given in algorithm or () for name in given.split(",")]
    options = options_by_algorithm(option or [], names or USUAL_ALGORITHMS)
    entrants = [(name, options[name]) for name in names or USUAL_ALGORITHMS]
    method = method_of(seed=seed, time_limit=time_limit)
    with working() as listener:
        answer = pricing.compare(scenario, entrants, seeds, method, listener)
    deliver(answer, as_json=as_json)


def _check_out(scenario: "Scenario", seed: int, out: Path | None, overwrite: bool) -> None:
    """Refuse a file that is in the way before the long work, and not after."""
    if out is not None:
        from envysim.views.saving import check_destination

        check_destination(out, overwrite=overwrite, market=scenario.build_market(seed))
