"""The files of a results folder, and the rows of a table as they are stored."""

from __future__ import annotations

import csv
import io
import zlib
from collections.abc import Callable, Iterable
from functools import partial
from typing import BinaryIO, NamedTuple, NotRequired, TypedDict

import pandas as pd

from envysim.tables import csv_text, restore_text

__all__ = [
    "CHARTS",
    "FORMAT",
    "IF_ANY",
    "MANIFEST",
    "PER_ROUND",
    "REPORT",
    "STORE",
    "SWEEP_ONLY",
    "TABLES",
    "WORKSPACE",
    "Piece",
    "Shape",
    "csv_bytes",
    "join_pieces",
    "read_rows",
    "text_columns",
]

FORMAT = 1  # raise it when a reader of the present files would misread the new ones
MANIFEST = "manifest.json"
REPORT = "report.html"
CHARTS = "charts"
STORE = "progress.sqlite"
WORKSPACE = ".envysim-unfinished"  # there while new results are under way
PER_ROUND = ("rounds", "items", "resources", "segments", "consumers", "sellers", "rival_items")
IF_ANY = ("segments", "consumers", "sellers", "rival_items")  # written only if they have rows
SWEEP_ONLY = ("runs", "points", "effects", "sensitivity", "failures")
TABLES = (*PER_ROUND, "summary", "comparisons", *SWEEP_ONLY)

_ROWS_AT_ONCE = 5_000
_NUMERIC = {"boolean", "decimal", "floating", "integer", "mixed-integer-float"}


class Shape(TypedDict):
    """What the manifest says of a table: its columns, and those of them that hold text.

    The other keys describe the file as it was written. Early manifests lack them.
    """

    columns: list[str]
    text: list[str]
    size: NotRequired[int]
    lines: NotRequired[int]
    sha256: NotRequired[str]


class Piece(NamedTuple):
    """One run's rows of one table, as compressed CSV without a header."""

    columns: list[str]
    text: list[str]
    rows: bytes

    @classmethod
    def of(cls, table: pd.DataFrame) -> Piece:
        """The piece that holds a table."""
        names = [str(name) for name in table.columns]
        if not len(table):
            return cls(names, [], b"")
        return cls(names, text_columns(table), zlib.compress(csv_bytes(table, header=False), 1))


def text_columns(table: pd.DataFrame) -> list[str]:
    """The columns that must be read back as text, whatever they look like."""
    return [
        str(name)
        for name, kind in table.dtypes.items()
        if kind.kind == "O"
        and pd.api.types.infer_dtype(table[name]) not in _NUMERIC
        and table[name].notna().any()
    ]


def csv_bytes(table: pd.DataFrame, header: bool = True) -> bytes:
    """A table as it is stored."""
    return csv_text(table, header=header).encode(errors="backslashreplace")


def read_rows(stream: BinaryIO, shape: Shape, point: int | None = None) -> pd.DataFrame:
    """A stored table, or only its rows of one point, for which the rest is never held."""
    names, text = restore_text(pd.read_csv(stream, nrows=0).columns).tolist(), shape["text"]
    for missing in (name for name in shape["columns"] if name not in names):
        raise ValueError(f"it has no column {missing!r}")
    stream.seek(0)
    read = partial(
        pd.read_csv,
        stream,
        header=0,
        names=names,
        index_col=False,
        dtype=dict.fromkeys(text, str),
        keep_default_na=False,
        na_values=[""],
        low_memory=False,
    )
    if point is None:
        table = read()
    else:
        parts = []
        with read(chunksize=_ROWS_AT_ONCE) as chunks:
            for chunk in chunks:
                parts.append(chunk[chunk["point"] == point])
                if (chunk["point"] > point).any():
                    break
        table = pd.concat([part for part in parts if len(part)] or parts[:1], ignore_index=True)
        del table["point"]
    for name in set(text) & set(table.columns):
        if any(cell.startswith("'") for cell in table[name].dropna().unique()):
            table[name] = restore_text(table[name])
    return table


def join_pieces(pieces: Callable[[], Iterable[Piece]], out: BinaryIO) -> Shape:
    """Write the pieces as one table, one at a time, and return its shape.

    A column that only some runs have, such as `regret` when that is swept, is empty in the rest.
    """
    columns: dict[str, None] = {}
    text: set[str] = set()
    for piece in pieces():
        columns |= dict.fromkeys(piece.columns)
        text.update(piece.text)
    header = list(columns or dict.fromkeys(("point", "policy", "replication", "round")))
    out.write(csv_bytes(pd.DataFrame(columns=header)))
    for piece in pieces():
        if piece.rows:
            rows = zlib.decompress(piece.rows)
            out.write(rows if piece.columns == header else _widened(rows, piece.columns, header))
    return Shape(columns=header, text=[name for name in header if name in text])


def _widened(rows: bytes, columns: list[str], header: list[str]) -> bytes:
    out = io.StringIO()
    reader = csv.DictReader(io.StringIO(rows.decode(), newline=""), columns)
    csv.DictWriter(out, header, lineterminator="\n").writerows(reader)
    return out.getvalue().encode()
