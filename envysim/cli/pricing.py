"""The commands about one market as it stands: `price`, `check` and `compare`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Exit, Option

from envysim.cli.options import (
    INTERRUPTED,
    AsJson,
    EveryRow,
    Overwrite,
    Seed,
    TimeLimit,
    takes_scenario,
)
from envysim.errors import InputError

if TYPE_CHECKING:
    from envysim.config import Scenario
    from envysim.market.market import Market
    from envysim.market.plan import Plan
    from envysim.pricing.hedging import Holdout

__all__ = ["check", "compare", "price"]

_Out = Annotated[
    Path | None,
    Option(metavar="PATH", help="Also write the plan: .xlsx, .csv, .json, or a folder of CSV."),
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
        float | None, _doubt("AMOUNT", "When hedging, what one envious consumer costs you.")
    ] = None,
    holdout: Annotated[
        float | None, _doubt("SHARE", "Also fit without this share of respondents; try it on them.")
    ] = None,
) -> None:
    """What to make and what to charge."""
    from envysim.cli.console import notify, working
    from envysim.config.overrides import parse_settings
    from envysim.pricing.interruption import Interrupted
    from envysim.pricing.registry import check_algorithm

    options = parse_settings(option or []) | ({} if workers is None else {"workers": workers})
    check_algorithm(algorithm, options)
    if envy_penalty is not None and hedge is None:
        raise InputError("--envy-penalty needs --hedge SIGMA: without doubt nobody is envious.")
    market = _market(scenario, seed, out, overwrite)
    settings = {"algorithm": algorithm, "seed": seed, "time_limit": time_limit, **options}
    doubts = {"sigma": hedge, "envy_penalty": envy_penalty or 0.0}
    try:
        with working(f"Pricing with {algorithm}"):
            plan, trial = _plan_and_trial(market, settings, doubts, holdout)
    except Interrupted as interruption:
        notify("Stopped. This is the best plan so far.")
        _deliver(interruption.plan, None, as_json, every_row, out, overwrite)
        raise Exit(INTERRUPTED) from None
    _deliver(plan, trial, as_json, every_row, out, overwrite)


def _plan_and_trial(
    market: "Market", settings: dict[str, Any], doubts: dict[str, Any], share: float | None
) -> tuple["Plan", "Holdout | None"]:
    from envysim import clock
    from envysim.pricing import dispatch, hedging

    trial = None
    with clock.within(settings["time_limit"]):
        if share is not None:
            with clock.share(0.5):
                trial = hedging.holdout(market, share, **doubts, **settings)
        if doubts["sigma"] is None:
            return dispatch.price(market, **settings), trial
        return hedging.hedge(market, **doubts, **settings), trial


@takes_scenario
def check(
    scenario: "Scenario",
    prices: Annotated[
        Path, Option(metavar="TABLE", help="Your list: item, price and, if you like, quantity.")
    ],
    prices_sheet: Annotated[str | None, Option(metavar="NAME", help="The list's sheet.")] = None,
    prices_decimal: Annotated[str | None, Option(metavar=".|,", help="Its decimal mark.")] = None,
    seed: Seed = 0,
    time_limit: TimeLimit = None,
    as_json: AsJson = False,
    every_row: EveryRow = False,
) -> None:
    """What your own price list earns, and who is left envious."""
    import envysim
    from envysim.cli.console import notify, working
    from envysim.tables import read_price_list

    market = scenario.build_market(seed)
    posted = read_price_list(prices, market.items, sheet=prices_sheet, decimal=prices_decimal)
    notify(*market.notes, *posted.notes)
    with working("Checking the prices"):
        plan = envysim.check(
            market, posted.prices, posted.quantities, seed=seed, time_limit=time_limit
        )
    _deliver(plan, None, as_json, every_row, None, False)


@takes_scenario
def compare(
    scenario: "Scenario",
    algorithm: Annotated[
        list[str] | None, Option(metavar="A", help="Compare only these. Repeatable.")
    ] = None,
    seeds: Annotated[int, Option(metavar="N", min=1, help="Draws of a randomised one.")] = 20,
    seed: Seed = 0,
    time_limit: TimeLimit = None,
    as_json: AsJson = False,
) -> None:
    """The algorithms side by side, against the optimum or a bound."""
    import envysim
    from envysim.cli.console import print_blocks, print_json, working
    from envysim.pricing.registry import check_algorithm
    from envysim.views.algorithms import comparison_blocks

    names = [name.strip() for given in algorithm or () for name in given.split(",")]
    for name in names:
        check_algorithm(name, {})
    market = _market(scenario, seed)
    with working("Comparing") as rename:
        frame = envysim.compare(
            market,
            names or None,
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
    from envysim.market.export import check_destination

    if out is not None:
        check_destination(out, overwrite=overwrite)
    market = scenario.build_market(seed)
    notify(*market.notes)
    return market


def _deliver(
    plan: "Plan",
    trial: "Holdout | None",
    as_json: bool,
    every_row: bool,
    out: Path | None,
    overwrite: bool,
) -> None:
    from envysim.cli.console import notify, print_blocks, print_json
    from envysim.market.export import write_plan
    from envysim.views.forecasts import holdout_blocks
    from envysim.views.plans import Rows, plan_blocks
    from envysim.views.wording import listed

    if trial is not None:
        plan = plan.replace(details={**plan.details, "holdout": trial.to_dict()})
    written = [] if out is None else write_plan(plan, out, overwrite=overwrite)
    if as_json:
        print_json(plan.to_dict())
    else:
        blocks = plan_blocks(plan, Rows(every_row, "--all shows the rest."))
        print_blocks([*blocks, *(holdout_blocks(trial) if trial else ())])
    if written:
        notify(f"Wrote {listed(written)}.")
