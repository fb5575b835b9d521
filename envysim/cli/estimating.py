"""The command `estimate`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from envysim.cli.options import AsJson, Overwrite, Verbose
from envysim.errors import InputError

__all__ = ["estimate"]


def _about(panel: str, metavar: str, text: str) -> Any:
    return Option(metavar=metavar, help=text, rich_help_panel=panel)


_STUDY, _FIT = "About the study", "The fit to choices and purchases"


def estimate(
    file: Annotated[
        Path,
        Argument(metavar="FILE", help="Sales, choices, purchases, yes/no answers, or a scenario."),
    ],
    out: Annotated[
        Path | None, Option(metavar="PATH", help="Write the table (.csv, .xlsx) or a page (.html).")
    ] = None,
    chart: Annotated[Path | None, Option(metavar="PATH", help="Draw a chart: .png.")] = None,
    overwrite: Overwrite = False,
    as_json: AsJson = False,
    verbose: Verbose = False,
    kind: Annotated[
        str | None, _about(_STUDY, "KIND", "sales, choices, purchases or answers, if misjudged.")
    ] = None,
    buying_share: Annotated[
        float | None, _about(_STUDY, "SHARE", "The share that buys, if the table has no others.")
    ] = None,
    price_unit: Annotated[
        float | None, _about(_STUDY, "AMOUNT", "The money that a price of 1 stands for.")
    ] = None,
    option: Annotated[
        list[str] | None,
        _about(_STUDY, "KEY=VALUE", "How to read it, such as task=week or sheet=2. Repeatable."),
    ] = None,
    draws: Annotated[
        int | None, _about(_FIT, "N", "Of each chain. Default: 20000 or more.")
    ] = None,
    chains: Annotated[int | None, _about(_FIT, "N", "Default: 4.")] = None,
    holdout: Annotated[
        int | None, _about(_FIT, "N", "Each respondent's last tasks to predict. Default: 2.")
    ] = None,
    seed: Annotated[int | None, _about(_FIT, "S", "Seeds the chains. Default: 0.")] = None,
) -> None:
    """Elasticities from sales, part-worths from choices, or a curve from yes/no answers."""
    from envysim.cli.console import deliver, working
    from envysim.commands import estimating
    from envysim.config.overrides import parse_settings
    from envysim.tables.saving import check_free

    for path, suffixes in ((out, (".csv", ".xlsx", ".html")), (chart, (".png",))):
        if path is not None and path.suffix.lower() not in suffixes:
            raise InputError(f"{path}: give a name that ends in {' or '.join(suffixes)}.")
        if path is not None and path.resolve() == file.resolve():
            raise InputError(f"{path} is the study itself. Choose another name.")
    paths = [path for path in (out, chart) if path is not None]
    for path in paths:
        check_free([path], overwrite=overwrite)
    flags = {"buying_share": buying_share, "price_unit": price_unit, "draws": draws}
    flags |= {"chains": chains, "holdout": holdout, "seed": seed}
    settings = parse_settings(option or []) | {k: v for k, v in flags.items() if v is not None}
    with working() as listener:
        answer = estimating.estimate(file, settings, kind, listener)
    deliver(answer, *paths, as_json=as_json, verbose=verbose, overwrite=overwrite)
