"""A plan as a workbook, CSV files or JSON."""

from __future__ import annotations

import json
import os
import zlib
from decimal import Decimal
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from envysim.errors import InputError
from envysim.market.money import format_ticks
from envysim.market.plan import NOT_OFFERED, Plan
from envysim.tables.replacing import failure_words, is_half_done, made_folder, recover, replacing
from envysim.tables.writing import csv_text, workbook_bytes

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["check_destination", "plan_bytes", "write_plan"]

_FORMATS = (".xlsx", ".csv", ".json")
_CSV_TABLES = ("prices", "allocation", "resources")
_LIMIT_COLUMNS = ("kind", "name", "used", "limit", "binding", "worth")


def write_plan(plan: Plan, path: str | PathLike[str], *, overwrite: bool = False) -> list[Path]:
    """Write prices and quantities, who buys what, and the use of resources.

    `plan.xlsx` and `plan.json` hold everything. `plan.csv` is the price list, with
    `plan-allocation.csv` and `plan-resources.csv` beside it. A name without a suffix is a folder
    for `prices.csv`, `allocation.csv` and `resources.csv`. Each reads back as a price list.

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
    files = check_destination(path, overwrite=overwrite)
    if len(files) == 1:
        contents = [plan_bytes(plan, files[0].suffix)]
    else:
        contents = [_csv_bytes(_TABLES[name](plan)) for name in _CSV_TABLES]
    folder = files[0].parent

    def displaced(names: list[str]) -> list[str]:
        check_destination(path, overwrite=overwrite)  # a file may have come meanwhile
        return [name for name in names if os.path.lexists(folder / name)]

    try:
        with made_folder(folder), replacing(_workspace(files), displaced, files[0].name) as drafts:
            for file, content in zip(files, contents, strict=True):
                (drafts / file.name).write_bytes(content)
    except OSError as error:
        raise _unwritable(path, error) from None
    return files


def check_destination(path: str | PathLike[str], *, overwrite: bool = False) -> list[Path]:
    """The files that `write_plan` would write, or the error that it would raise, before pricing."""
    try:
        files = _files(path)
        if is_half_done(_workspace(files)):
            recover(_workspace(files))
        for file in files:
            if file.is_dir():
                raise InputError(f"{file} is a folder. Choose another name.")
            if not overwrite and (file.exists() or file.is_symlink()):
                raise InputError(
                    f"{file} already exists. Choose another name, or replace it with --overwrite "
                    "(overwrite=True in Python)."
                )
        home = next(folder for folder in files[0].absolute().parents if folder.exists())
    except OSError as error:
        raise _unwritable(path, error) from None
    if not home.is_dir():
        raise InputError(f"{home} is a file, not a folder. Choose another path.")
    if not os.access(home, os.W_OK | os.X_OK):
        raise InputError(f"{home} cannot be written to. Choose another folder.")
    return files


def plan_bytes(plan: Plan, suffix: str) -> bytes:
    """One file's content: the whole plan for ".xlsx" or ".json", the price list for ".csv"."""
    match suffix.lower():
        case ".json":
            return (json.dumps(plan.to_dict(), indent=2, allow_nan=False) + "\n").encode()
        case ".csv":
            return _csv_bytes(_prices(plan))
        case ".xlsx":
            return workbook_bytes({name.title(): table(plan) for name, table in _TABLES.items()})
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


def _workspace(files: list[Path]) -> Path:
    return files[0].with_name(f".envysim-{zlib.crc32(os.fsencode(files[0].name)):08x}")


def _unknown_format(name: str) -> InputError:
    return InputError(
        f"{name}: a plan cannot be written in this format. End the name in .xlsx, .csv or .json, "
        "or name a folder."
    )


def _unwritable(path: str | PathLike[str], error: OSError) -> InputError:
    return InputError(f"{path} cannot be written: {failure_words(error)} Nothing was replaced.")


def _csv_bytes(table: pd.DataFrame) -> bytes:
    text = csv_text(table)
    # Excel takes a file without the mark for Windows text, and garbles accents.
    return text.encode("ascii" if text.isascii() else "utf-8-sig")


def _frame(columns: dict[str, Any]) -> pd.DataFrame:
    import pandas as pd

    return pd.DataFrame(columns, dtype=object)


def _amounts(ticks: np.ndarray) -> list[Decimal]:
    return [Decimal(format_ticks(amount) or "0") for amount in ticks.tolist()]


def _prices(plan: Plan) -> pd.DataFrame:
    offered = plan.price_ticks != NOT_OFFERED
    prices = np.where(offered, np.array(_amounts(plan.price_ticks)), np.array(None))
    return _frame({"item": plan.market.items, "price": prices, "quantity": plan.copies.tolist()})


def _allocation(plan: Plan) -> pd.DataFrame:
    market, (row, item, units) = plan.market, plan.sales
    value, price = market.valuations.value_of(row, item), plan.price_ticks[item]
    columns: dict[str, Any] = {"consumer": np.array(market.consumers, dtype=object)[row]}
    if market.segments is not None:
        columns["segment"] = np.array(market.segments, dtype=object)[row]
    columns |= {"item": np.array(market.items, dtype=object)[item], "units": units.tolist()}
    return _frame(columns | {"price": _amounts(price), "value": _amounts(value)})


def _resources(plan: Plan) -> pd.DataFrame:
    return _frame({key: [getattr(use, key) for use in plan.limits] for key in _LIMIT_COLUMNS})


def _summary(plan: Plan) -> pd.DataFrame:
    rows = [pair for pair in plan.to_dict().items() if isinstance(pair[1], str | int | float)]
    rows += [("note", note) for note in plan.notes]
    return _frame({"measure": [key for key, _ in rows], "value": [value for _, value in rows]})


_TABLES = {
    "prices": _prices,
    "allocation": _allocation,
    "resources": _resources,
    "summary": _summary,
}
