"""A plan as a workbook, CSV files or JSON."""

from __future__ import annotations

import json
from decimal import Decimal
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from envysim.errors import InputError
from envysim.market.market import Market
from envysim.market.money import format_ticks
from envysim.market.plan import NOT_OFFERED, Plan
from envysim.tables.saving import check_free, save_files, unwritable
from envysim.tables.writing import csv_text, workbook_bytes

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["check_destination", "plan_bytes", "write_plan"]

_FORMATS = (".xlsx", ".csv", ".json")
_CSV_TABLES = ("prices", "allocation", "resources", "summary")
_GROUPS = ("shares", "forecast")
_LIMIT_COLUMNS = ("kind", "name", "used", "limit", "binding", "worth")


def write_plan(plan: Plan, path: str | PathLike[str], *, overwrite: bool = False) -> list[Path]:
    """Write prices and quantities, who buys what, and the use of resources.

    `plan.xlsx` and `plan.json` hold everything. `plan.csv` is the price list, with
    `plan-allocation.csv` and `plan-resources.csv` beside it. A name without a suffix is a folder
    for `prices.csv`, `allocation.csv` and `resources.csv`. With today's prices, competitors or
    uncertain demand, a summary joins these CSV files. Each format reads back as a price list.

    Args:
        plan: What `price` or `check` returned.
        path: A file's name, which sets the format, or a folder's.
        overwrite: Replace files of these names.

    Returns:
        The files written.

    Raises:
        InputError: If a file is in the way and `overwrite` is false, or writing fails. Either
            all the files are replaced, or none is.
    """
    files = check_destination(path, overwrite=overwrite, market=plan.market)
    if len(files) == 1:
        contents = [plan_bytes(plan, files[0].suffix)]
    else:
        contents = [_csv_bytes(_TABLES[name](plan)) for name in _CSV_TABLES[: len(files)]]
    save_files(dict(zip(files, contents, strict=True)), overwrite=overwrite)
    return files


def check_destination(
    path: str | PathLike[str], *, overwrite: bool = False, market: Market | None = None
) -> list[Path]:
    """The files that `write_plan` would write, or the error that it would raise, before pricing."""
    try:
        files = _files(path)
        # An earlier plan's summary is renewed even so, or it would pass for this one's.
        if len(files) > 1 and not (_has_more_to_say(market) or _is_summary(files[-1])):
            files.pop()
    except OSError as error:
        raise unwritable(Path(path), error) from None
    check_free(files, overwrite=overwrite)
    return files


def plan_bytes(plan: Plan, suffix: str) -> bytes:
    """One file's content: the whole plan for ".xlsx" or ".json", the price list for ".csv"."""
    match suffix.lower():
        case ".json":
            return (json.dumps(plan.to_dict(), indent=2, allow_nan=False) + "\n").encode()
        case ".csv":
            return _csv_bytes(_prices(plan))
        case ".xlsx":
            sheets = {name.title(): table(plan) for name, table in _TABLES.items()}
            if plan.envy_violations:
                sheets["Who envies what"] = _envy(plan)
            return workbook_bytes(sheets)
    raise _unknown_format(suffix)


def _files(path: str | PathLike[str]) -> list[Path]:
    target = Path(path)
    suffix = target.suffix.lower()
    if suffix not in _FORMATS and (not suffix or target.is_dir() or str(path)[-1] in "/\\"):
        return [target / f"{name}.csv" for name in _CSV_TABLES]
    if suffix not in _FORMATS:
        raise _unknown_format(str(path))
    beside = _CSV_TABLES[1:] if suffix == ".csv" else ()
    return [target, *(target.with_stem(f"{target.stem}-{name}") for name in beside)]


def _has_more_to_say(market: Market | None) -> bool:
    if market is None:
        return False
    return (
        bool(market.competitors or market.has_baskets)
        or market.is_uncertain
        or market.current is not None
    )


def _is_summary(file: Path) -> bool:
    if not file.is_file():
        return False
    with file.open("rb") as stream:
        return b"measure,value\nalgorithm," in stream.read(32)


def _unknown_format(name: str) -> InputError:
    return InputError(
        f"{name}: a plan cannot be written in this format. End the name in .xlsx, .csv or .json, "
        "or name a folder."
    )


def _csv_bytes(table: pd.DataFrame) -> bytes:
    text = csv_text(table)
    # Excel takes a file without the mark for Windows text, and garbles accents.
    return text.encode("ascii" if text.isascii() else "utf-8-sig")


def _frame(columns: dict[str, Any]) -> pd.DataFrame:
    import pandas as pd

    return pd.DataFrame(columns, dtype=object)


def _amounts(ticks: np.ndarray) -> list[Decimal]:
    return [Decimal(format_ticks(amount) or "0") for amount in ticks.tolist()]


def _offered(ticks: np.ndarray) -> np.ndarray:
    return np.where(ticks != NOT_OFFERED, np.array(_amounts(ticks)), np.array(None))


def _prices(plan: Plan) -> pd.DataFrame:
    market = plan.market
    columns: dict[str, Any] = {"item": market.offers.names, "price": _offered(plan.price_ticks)}
    # What is made to order is no quantity to post: read back, it would turn customers away.
    is_open = market.to_order & (plan.forecast is not None) | (len(market.days) > 1)
    copies = np.where(is_open, np.array(None), plan.copies)
    heading, made = "quantity", copies.tolist()
    if market.made_to_order and plan.forecast is not None:
        heading, made = "expected sales", [round(plan.forecast.sales[i]) for i in market.items]
    columns[heading] = [*made, *[None] * (len(market.offers) - len(made))]
    if market.current is not None:
        columns["today"] = _offered(market.price_space.current)
    return _frame(columns)


def _envy(plan: Plan) -> pd.DataFrame:
    cases = sorted(plan.audit.envy, key=lambda case: -case.amount)
    return _frame(
        {
            "consumer": [case.consumer for case in cases],
            "people": [case.people for case in cases],
            "gets": [case.holds for case in cases],
            "would rather have": [case.envies for case in cases],
            "better off by": [case.amount for case in cases],
        }
    )


def _allocation(plan: Plan) -> pd.DataFrame:
    market, (row, item, units) = plan.market, plan.sales
    value, price = market.valuations.value_of(row, item), plan.price_ticks[item]
    if (baskets := plan.baskets) is not None:
        price = baskets.paid[(baskets.item >= 0) & (baskets.item < len(market.items))]
    columns: dict[str, Any] = {"consumer": np.array(market.consumers, dtype=object)[row]}
    if market.segments is not None:
        columns["segment"] = np.array(market.segments, dtype=object)[row]
    columns |= {"item": np.array(market.items, dtype=object)[item], "units": units.tolist()}
    return _frame(columns | {"price": _amounts(price), "value": _amounts(value)})


def _resources(plan: Plan) -> pd.DataFrame:
    return _frame({key: [getattr(use, key) for use in plan.limits] for key in _LIMIT_COLUMNS})


def _summary(plan: Plan) -> pd.DataFrame:
    record = plan.to_dict()
    for group in _GROUPS:
        record |= {f"{group}.{key}": value for key, value in (record.get(group) or {}).items()}
    rows = [pair for pair in record.items() if isinstance(pair[1], str | int | float)]
    for use in record.get("offers", ()):
        rows += [(f"{use['name']}.{key}", n) for key, n in [*use.items()][1:] if n is not None]
    rows += [("broken rule", rule) for rule in plan.audit.broken_rules]
    rows += [("note", note) for note in plan.notes]
    return _frame({"measure": [key for key, _ in rows], "value": [value for _, value in rows]})


_TABLES = {
    "prices": _prices,
    "allocation": _allocation,
    "resources": _resources,
    "summary": _summary,
}
