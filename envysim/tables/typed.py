"""Parquet files, Stata files and DataFrames, whose columns have names and types."""

from __future__ import annotations

import io
import re
import warnings
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from envysim.errors import InputError
from envysim.tables.columns import TEXT, texts, trimmed, whole
from envysim.tables.grid import Grid, refuse_shape
from envysim.tables.headers import joined_levels
from envysim.tables.source import refuse_size
from envysim.tables.words import quoted

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["frame_bytes", "read_frame", "read_parquet", "read_stata"]

_NO_ANSWER = re.compile(
    r"(?i)don.?t know|do not know|refus|no answer|missing|not applicable|^(n/?a|dk)$"
    r"|keine angabe|wei(ß|ss) nicht|ne sait pas|no sabe"
)
_LARGEST_WHOLE = 2.0**53


def read_parquet(data: bytes, where: str) -> Grid:
    """The cells of a Parquet file. An index that pandas saved comes first."""
    import pyarrow.parquet as pq

    try:
        about = pq.read_metadata(pa.BufferReader(data))
        refuse_shape(about.num_rows, about.num_columns, where)
        groups = map(about.row_group, range(about.num_row_groups))
        refuse_size(sum(group.total_byte_size for group in groups), where, "bytes unpacked")
        # Text stays in its dictionary until its full size is known.
        file = pq.ParquetFile(pa.BufferReader(data), read_dictionary=range(about.num_columns))
        table = file.read(use_threads=False)
        refuse_size(sum(map(_text_size, table.columns)), where, "bytes unpacked")
        saved = (table.schema.pandas_metadata or {}).get("index_columns", [])
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError):
        raise InputError(
            f"{where} cannot be opened as Parquet: it is damaged or cut short. Write it again."
        ) from None
    named = list(zip(table.column_names, table.columns, strict=True))
    index = [pair for pair in named if pair[0] in saved]
    index += [
        (level["name"], pa.array(np.arange(level["start"], level["stop"], level["step"])))
        for level in saved
        if isinstance(level, dict) and level["name"] is not None
    ]
    named = index + [pair for pair in named if pair[0] not in saved]
    return _grid(where, [("" if n.startswith("__index_level_") else n, c) for n, c in named])


def read_stata(data: bytes, where: str) -> Grid:
    """The cells of a Stata file. A column gives its value labels only if every value has one."""
    import pandas as pd

    frames = []
    for labelled in (False, True):
        # pandas warns of old encodings, and fails in many ways on a damaged file.
        with warnings.catch_warnings(action="ignore"), suppress(Exception):
            file = pd.read_stata(io.BytesIO(data), iterator=True)
            with file:
                frames.append(file.read(convert_categoricals=labelled))
                labels = file.variable_labels()
    if not frames:
        raise InputError(f"{where} cannot be opened as a Stata file. Export it again, or as CSV.")
    frame, unread = frames[0], []
    for name, column in frames[-1].select_dtypes("category").items():
        words = [word for word in column.dropna().unique() if isinstance(word, str)]
        if len(words) == column.nunique() and (len(words) > 1 or frame[name].any()):
            frame[name] = column
        else:
            frame[name] = frame[name].mask(column.isin(list(filter(_NO_ANSWER.search, words))))
            unread += words
    grid = read_frame(frame, where)
    if unread:
        grid.notes.append(
            f"Read the numbers under the value labels {quoted(dict.fromkeys(unread))} of {where}, "
            "and left empty any that mean no answer."
        )
    grid.questions = {at: labels[name] for at, name in enumerate(frame) if labels.get(name)}
    grid.notes.append(f"Took {where} for a Stata file.")
    return grid


def read_frame(frame: pd.DataFrame, where: str) -> Grid:
    """The cells of a DataFrame. An index of names, or with a name, comes first."""
    refuse_shape(len(frame), len(frame.columns), where)
    index = frame.index
    levels = [index.get_level_values(level) for level in range(index.nlevels)]
    if index.names == [None] and (index.dtype.kind in "iu" or not len(index)):
        levels = []
    levels = [level for level in levels if level.name is None or level.name not in frame.columns]
    parts = [map(_label, frame.columns.get_level_values(n)) for n in range(frame.columns.nlevels)]
    names = [*(_label(level.name) for level in levels), *joined_levels(list(map(list, parts)))]
    columns = [*(level.to_series() for level in levels), *(series for _, series in frame.items())]
    return _grid(where, list(zip(names, map(_from_series, columns), strict=True)))


def frame_bytes(frame: pd.DataFrame, where: str) -> bytes:
    """A Parquet file that reads as the DataFrame does."""
    import pyarrow.parquet as pq

    grid, out = read_frame(frame, where), pa.BufferOutputStream()
    pq.write_table(pa.table(grid.columns, names=grid.header), out)
    return out.getvalue().to_pybytes()


def _label(name: Any) -> str:
    if isinstance(name, tuple):
        name = next((part for part in name[::-1] if part != ""), "")
    return "" if name is None or name != name else str(name)


def _from_series(series: pd.Series) -> pa.Array | list[Any]:
    if series.dtype != object:
        try:
            return pa.array(series.sparse.to_dense() if hasattr(series, "sparse") else series)
        except (pa.ArrowException, TypeError):
            pass
    return series.astype(object).where(series.notna(), "").tolist()


def _text_size(column: pa.ChunkedArray) -> int:
    if not pa.types.is_dictionary(column.type):
        return 0
    sizes = (pc.binary_length(part.dictionary).take(part.indices) for part in column.chunks)
    return sum(pc.sum(size).as_py() or 0 for size in sizes)


def _grid(where: str, named: list[tuple[str, Any]]) -> Grid:
    columns, stored = [], []
    for _, cells in named:
        if isinstance(cells, list):
            columns.append(trimmed(texts(list(map(str, cells)))))
            stored.append(np.array([not isinstance(cell, str) for cell in cells], dtype=bool))
        else:
            kind = cells.type.value_type if pa.types.is_dictionary(cells.type) else cells.type
            columns.append(trimmed(_as_text(cells, kind)))
            is_number = pa.types.is_primitive(kind) or pa.types.is_decimal(kind)
            stored.append(np.full(len(cells), is_number))
    return Grid(where, columns, stored, [name for name, _ in named], expects_point=True)


def _as_text(cells: Any, kind: pa.DataType) -> pa.Array:
    try:
        cells = cells.cast(kind)
        if pa.types.is_floating(kind):
            cells = pc.if_else(pc.is_nan(cells), None, cells)
            is_whole = pc.and_(
                pc.equal(pc.floor(cells), cells), pc.less(pc.abs(cells), _LARGEST_WHOLE)
            )
            if pc.all(is_whole).as_py():  # long ids must not turn into 1.2e+10
                cells = cells.cast(pa.int64())
        text = cells.cast(TEXT)
    except pa.ArrowException:
        return texts(["" if cell is None else str(cell) for cell in cells.to_pylist()])
    return whole(text)
