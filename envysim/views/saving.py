"""Writing a plan in any format, the page for a manager among them."""

from os import PathLike
from pathlib import Path

from envysim.market import export
from envysim.market.market import Market
from envysim.market.plan import Plan
from envysim.tables.saving import check_free, save_files

__all__ = ["check_destination", "is_page", "write_plan"]


def write_plan(
    plan: Plan, path: str | PathLike[str], *, overwrite: bool = False, title: str = ""
) -> list[Path]:
    """Write prices and quantities, who buys what, and the use of resources.

    `plan.xlsx` and `plan.json` hold everything. `plan.csv` is the price list, with
    `plan-allocation.csv` and `plan-resources.csv` beside it. A name without a suffix is a folder
    for `prices.csv`, `allocation.csv` and `resources.csv`. With today's prices, competitors or
    uncertain demand, a summary joins these CSV files. Each of these reads back as a price list.
    `plan.html` is a one-page recommendation.

    Args:
        plan: What `price` or `check` returned.
        path: A file's name, which sets the format, or a folder's.
        overwrite: Replace files of these names.
        title: Whose prices these are, for the heading of `plan.html`.

    Returns:
        The files written.

    Raises:
        InputError: If a file is in the way and `overwrite` is false, or writing fails. Either
            all the files are replaced, or none is.
    """
    if not is_page(path):
        return export.write_plan(plan, path, overwrite=overwrite)
    from envysim.views.recommendation import recommendation_html

    check_free([Path(path)], overwrite=overwrite)
    save_files({Path(path): recommendation_html(plan, title).encode()}, overwrite=overwrite)
    return [Path(path)]


def check_destination(
    path: str | PathLike[str], *, overwrite: bool = False, market: Market | None = None
) -> None:
    """Raise the error that `write_plan` would, so that long work need not be done first."""
    if is_page(path):
        check_free([Path(path)], overwrite=overwrite)
    else:
        export.check_destination(path, overwrite=overwrite, market=market)


def is_page(path: str | PathLike[str]) -> bool:
    """Whether a name asks for a web page."""
    return Path(path).suffix.lower() in (".html", ".htm")
