"""The commands that question a plan: `explain` and `what-if`."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from envysim.cli.options import AsJson, EveryRow, Overwrite, Seed, TimeLimit, takes_scenario
from envysim.errors import InputError

if TYPE_CHECKING:
    from envysim.config import Scenario
    from envysim.views.blocks import Block
    from envysim.views.charts.style import Chart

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
    import envysim
    from envysim.cli.console import notify, working
    from envysim.views.reasons import explanation_blocks, explanation_charts

    _check_page(out, overwrite)
    market = scenario.build_market(seed)
    notify(*market.notes)
    with working("Pricing") as rename:
        found = envysim.explain(
            market,
            item,
            plan=None if prices is None else envysim.check(market, prices, against=None),
            seed=seed,
            time_limit=time_limit,
            progress=lambda task, done, total: rename(f"{task} ({done + 1} of {total})"),
        )
    blocks, charts = explanation_blocks(found, found.item), explanation_charts(found, found.item)
    _deliver(found.to_dict if as_json else None, blocks, charts, "The reasons", out, overwrite)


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
    seed: Seed = 0,
    time_limit: TimeLimit = None,
    as_json: AsJson = False,
    every_row: EveryRow = False,
    out: _Page = None,
    overwrite: Overwrite = False,
) -> None:
    """What a change does, with our prices held and set anew."""
    import envysim
    from envysim.cli.console import notify, working
    from envysim.views.plans import Rows
    from envysim.views.what_if import what_if_blocks, what_if_charts

    _check_page(out, overwrite)
    notify(*scenario.build_market(seed).notes)
    with working("Pricing before and after"):
        found = envysim.what_if(scenario, change, prices=prices, seed=seed, time_limit=time_limit)
    blocks = what_if_blocks(found, Rows(every_row, "envysim what-if --all shows the rest."))
    data = found.to_dict if as_json else None
    _deliver(data, blocks, what_if_charts(found), "What if", out, overwrite)


def _check_page(out: Path | None, overwrite: bool) -> None:
    from envysim.views.saving import check_destination, is_page

    if out is not None:
        if not is_page(out):
            raise InputError(f"{out}: end the name in .html. For data, use --json.")
        check_destination(out, overwrite=overwrite)


def _deliver(
    data: Callable[[], Any] | None,
    blocks: "Sequence[Block]",
    charts: "Sequence[Chart]",
    title: str,
    out: Path | None,
    overwrite: bool,
) -> None:
    from envysim.cli.console import notify, print_blocks, print_json
    from envysim.tables.saving import save_files
    from envysim.views.page import page_html

    try:
        if data:
            print_json(data())
        else:
            print_blocks(blocks)
    finally:  # the reader of a pipe, such as head, may have left
        if out is not None:
            save_files({out: page_html(title, {"": blocks}, charts).encode()}, overwrite=overwrite)
            notify(f"Wrote {out}.")
    if out is None and charts and not data:
        notify("For the charts, add --out page.html.")
