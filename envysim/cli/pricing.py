"""The commands about one market as it stands: `price`, `check` and `compare`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Exit, Option

from envysim.cli.options import (
    INTERRUPTED,
    AlgorithmOptions,
    AsJson,
    EveryRow,
    Overwrite,
    Seed,
    TimeLimit,
    options_by_algorithm,
    takes_scenario,
)
from envysim.errors import InputError

if TYPE_CHECKING:
    from envysim.config import Scenario
    from envysim.market.market import Market
    from envysim.market.plan import Plan

__all__ = ["check", "compare", "price"]

_Out = Annotated[
    Path | None,
    Option(metavar="PATH", help="Also write the plan: .xlsx, .csv, .json, .html or a folder."),
]


def _doubt(metavar: str, text: str) -> Any:
    return Option(metavar=metavar, help=text, rich_help_panel="When the valuations are uncertain")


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
) -> None:
    """What to make and what to charge."""
    from envysim import clock
    from envysim.cli.console import notify, working
    from envysim.config.overrides import parse_settings
    from envysim.pricing.interruption import Interrupted
    from envysim.pricing.registry import ALGORITHMS, check_algorithm

    options = parse_settings(option or []) | ({} if workers is None else {"workers": workers})
    if envy_penalty is not None and hedge is None:
        options["envy_penalty"] = envy_penalty
    check_algorithm(algorithm, options)
    if holdout is not None and not 0 < holdout < 1:
        raise InputError(f"--holdout is {holdout:g}. Give a share between 0 and 1, such as 0.5.")
    market = _market(scenario, seed, out, overwrite)
    settings = {"algorithm": algorithm, "seed": seed, "time_limit": time_limit, **options}
    if hedge is not None:
        settings |= {"sigma": hedge, "envy_penalty": envy_penalty or 0.0}
    hint = f" for up to {time_limit:g} s" if time_limit else ""
    hint += " (Ctrl-C gives the best plan so far)" * ALGORITHMS[algorithm].takes_start
    plan, stopped = None, False
    try:
        with working(f"Pricing with {algorithm}{hint}") as rename, clock.within(time_limit):

            def show(doing: str, done: float) -> None:
                rename(f"{doing}{hint}: {done:.0%}")

            with clock.share(1.0 if holdout is None else 0.4):
                plan = _priced(market, settings | {"progress": show})
            if holdout is not None:
                rename("Trying plans on respondents whom they have not seen")
                plan = _with_holdout(plan, holdout, settings)
    except KeyboardInterrupt as stop:
        if plan is not None:
            notify("Stopped. The plan is finished, but the holdout trial is left out.")
        elif isinstance(stop, Interrupted) and stop.plan.copies.any():
            plan = stop.plan
            notify(f"Stopped. This is the best plan so far{', unhedged' * (hedge is not None)}.")
        else:
            notify("Stopped before there was a plan.")
            raise
        stopped = True
    _deliver(scenario, plan, as_json, every_row, out, overwrite)
    if stopped:
        raise Exit(INTERRUPTED)


def _priced(market: "Market", settings: dict[str, Any]) -> "Plan":
    import envysim

    return (envysim.hedge if "sigma" in settings else envysim.price)(market, **settings)


def _with_holdout(plan: "Plan", share: float, settings: dict[str, Any]) -> "Plan":
    from envysim.analysis.holdout import holdout

    trial = holdout(plan.market, share, **settings)
    return plan.replace(details={**plan.details, "holdout": trial.to_dict()})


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
    out: _Out = None,
    overwrite: Overwrite = False,
) -> None:
    """What your own price list earns, the rules that it breaks, and who is left envious."""
    import envysim
    from envysim.cli.console import notify, working
    from envysim.config.overrides import parse_settings
    from envysim.tables import read_price_list
    from envysim.tables.options import PriceOptions

    options = parse_settings(prices_option or [])
    PriceOptions.checked(options, "use --prices-option ")  # a key must not pass for an argument
    market = _market(scenario, seed, out, overwrite)
    listed: Any = market.current
    quantities = None
    if prices is not None and (prices != Path("current") or prices.exists()):
        posted = read_price_list(prices, market.all_items, **options)
        listed, quantities = posted.prices, posted.quantities
        notify(*posted.notes)
    elif listed is None:
        raise InputError("Name the list with --prices TABLE, or give market.prices.current.")
    with working("Checking the prices"):
        plan = envysim.check(market, listed, quantities, seed=seed, time_limit=time_limit)
    _deliver(scenario, plan, as_json, every_row, out, overwrite)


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
    import envysim
    from envysim.analysis.compare import USUAL_ALGORITHMS
    from envysim.cli.console import print_blocks, print_json, working
    from envysim.views.algorithms import comparison_blocks

    names = [name.strip() for given in algorithm or () for name in given.split(",")]
    options = options_by_algorithm(option or [], names or USUAL_ALGORITHMS)
    entrants = [(name, options[name]) for name in names or USUAL_ALGORITHMS]
    market = _market(scenario, seed)
    with working("Comparing") as rename:
        frame = envysim.compare(
            market,
            entrants,
            seeds,
            seed=seed,
            time_limit=time_limit,
            progress=lambda name, done, total: rename(f"{done} of {total} done; now {name}"),
        )
    if as_json:
        rows = frame.astype(object).where(frame.notna(), None).to_dict("records")
        print_json({"algorithms": rows, "notes": list(frame.attrs["notes"])})
    else:
        print_blocks(comparison_blocks(frame))


def _market(
    scenario: "Scenario", seed: int, out: Path | None = None, overwrite: bool = False
) -> "Market":
    from envysim.cli.console import notify
    from envysim.views.saving import check_destination

    market = scenario.build_market(seed)
    notify(*market.notes)
    if out is not None:
        check_destination(out, overwrite=overwrite, market=market)
    return market


def _deliver(
    scenario: "Scenario",
    plan: "Plan",
    as_json: bool,
    every_row: bool,
    out: Path | None,
    overwrite: bool,
) -> None:
    """Print the plan, and then write it, so that a full disk does not lose it."""
    from envysim.cli.console import notify, print_blocks, print_json
    from envysim.views.plans import Rows, plan_blocks
    from envysim.views.results import scenario_title
    from envysim.views.saving import write_plan
    from envysim.views.wording import listed

    try:
        if as_json:
            print_json(plan.to_dict())
        else:
            print_blocks(plan_blocks(plan, Rows(every_row, "--all shows the rest.")))
    finally:  # the reader of a pipe, such as head, may have left
        if out is not None:
            files = write_plan(plan, out, overwrite=overwrite, title=scenario_title(scenario))
            notify(f"Wrote {listed(files)}.")
