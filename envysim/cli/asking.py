"""The commands that question a plan: `explain` and `what-if`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from envysim.cli.options import (
    AsJson,
    EveryRow,
    Overwrite,
    Rivals,
    Seed,
    TimeLimit,
    method_of,
    takes_scenario,
)
from envysim.errors import InputError

if TYPE_CHECKING:
    from envysim.commands.answers import Answer
    from envysim.config import Scenario

__all__ = ["explain", "what_if"]

_Prices = Annotated[
    str | None,
    Option(metavar="TABLE", help="Start from your own list, or from today's with: current."),
]
_Page = Annotated[
    Path | None, Option(metavar="PAGE.html", help="Also write a web page, with the charts.")
]


@takes_scenario
def explain(
    scenario: "Scenario",
    item: Annotated[str | None, Option(metavar="NAME", help="Look closely at one item.")] = None,
    prices: _Prices = None,
    seed: Seed = 0,
    time_limit: TimeLimit = None,
    as_json: AsJson = False,
    out: _Page = None,
    overwrite: Overwrite = False,
) -> None:
    """Why each price is what it is, and what each rule costs."""
    from envysim.cli.console import working
    from envysim.commands import asking

    _check_page(out, overwrite)
    method = method_of(seed=seed, time_limit=time_limit)
    with working() as listener:
        answer = asking.explain(scenario, item, prices, method, listener)
    _deliver(answer, out, as_json, False, overwrite)


@takes_scenario
def what_if(
    scenario: "Scenario",
    change: Annotated[
        list[str],
        Option(
            metavar="KEY=VALUE",
            help="Such as costs.tea=0.40, competitors.rival.prices=-10%, drop=tea or add=juice. "
            "Repeatable.",
        ),
    ],
    prices: _Prices = None,
    rivals: Rivals = "hold",
    seed: Seed = 0,
    time_limit: TimeLimit = None,
    as_json: AsJson = False,
    every_row: EveryRow = False,
    out: _Page = None,
    overwrite: Overwrite = False,
) -> None:
    """What a change does, with our prices held and set anew."""
    from envysim.cli.console import working
    from envysim.commands import asking

    _check_page(out, overwrite)
    method = method_of(seed=seed, time_limit=time_limit, rivals=rivals)
    with working() as listener:
        answer = asking.what_if(scenario, change, prices, method, listener)
    _deliver(answer, out, as_json, every_row, overwrite)


def _check_page(out: Path | None, overwrite: bool) -> None:
    from envysim.views.saving import check_destination, is_page

    if out is not None:
        if not is_page(out):
            raise InputError(f"{out}: end the name in .html. For data, use --json.")
        check_destination(out, overwrite=overwrite)


def _deliver(
    answer: "Answer[Any]", out: Path | None, as_json: bool, every_row: bool, overwrite: bool
) -> None:
    from envysim.cli.console import deliver, notify

    deliver(answer, out, as_json=as_json, every_row=every_row, overwrite=overwrite)
    if out is None and not as_json and answer.charts():
        notify("For the charts, add --out page.html.")
