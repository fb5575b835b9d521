"""CSV and its relatives. Arrow reads regular stretches; the csv module reads the rest."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from functools import partial
from itertools import islice, zip_longest

import numpy as np
import pyarrow as pa
import pyarrow.csv as arrow_csv

from envysim import size_limits
from envysim.errors import InputError
from envysim.tables.columns import EMPTY, TEXT, in_threads, texts, trimmed, whole
from envysim.tables.decoding import to_utf8
from envysim.tables.grid import Grid, refuse_shape
from envysim.tables.numbers import is_missing, looks_numeric
from envysim.tables.options import Options
from envysim.tables.roles import role_of

__all__ = ["read_delimited"]

_SEPARATORS = ("\t", ";", "|", ",")  # a tie goes to the first, since commas also mark decimals
_DECLARED = re.compile(rb'"?sep=(.)"?[,;\t ]*\n', re.IGNORECASE)
_OTHER_FORMATS = re.compile(rb'\s*(<(\?xml|!doctype|html|table)|\[?\s*\{\s*"|%PDF)', re.IGNORECASE)
_SPACED_BY_R = re.compile(rb'"[^"\n]*"( "[^"\n]*")*\n("[^"\n]*"|\d+) \S')
_HEAD_BYTES = 2**16
_HEAD_ROWS = 60
_BLOCK_BYTES = 2**21
_LEAST_ROWS = 500
_MOST_PADDING = 10**7  # cells that short rows may leave out, beyond one for each byte


def read_delimited(data: bytes, where: str, options: Options) -> Grid:
    """The cells of a text file. Row r of the grid is what a spreadsheet would show as row r + 1."""
    if _OTHER_FORMATS.match(data):
        raise InputError(
            f"{where} is a web page, XML, JSON or PDF, not a table. Save it as CSV or xlsx."
        )
    data, notes = to_utf8(data, where, options.encoding, options.to_set)
    separator: str | None = options.separator
    if declared := _DECLARED.match(data):
        separator, data = separator or declared[1].decode(), data[declared.end() - 1 :]
    separator = separator or _likeliest_separator(data)
    if options.header is None and _lacks_corner(data, separator):
        data = b'""' + separator.encode() + data
        notes.append(
            f"The header of {where} is one name short, so its first column names the rows."
        )
    if len(data) > size_limits.PAIRS:
        refuse_shape(_line_ends(data), 1, where)

    spans = list(_spans(data))
    regular = partial(_regular, data, separator, where)
    parts = in_threads(regular, spans) if len(data) > _BLOCK_BYTES else list(map(regular, spans))
    height = width = 0
    for span, part in zip(spans, parts, strict=True):
        if not part:
            part += _irregular(data[span], separator, where, height)
        height, width = height + len(part[0]), max(width, len(part))
        _refuse_padding(height, width, len(data), where)
    for part in parts:
        part += [pa.repeat(EMPTY, len(part[0]))] * (width - len(part))
    columns = [pa.chunked_array(pieces) for pieces in zip(*parts, strict=True)]
    return Grid(where, columns, expects_point=separator == ",", is_text=True, notes=notes)


def _likeliest_separator(data: bytes) -> str:
    if _SPACED_BY_R.match(data):
        return " "
    head = data[: _line_end(data, _line_end(data, _HEAD_BYTES))][: 64 * _HEAD_BYTES]
    lines = head.decode(errors="ignore").split("\n", _HEAD_ROWS)[:_HEAD_ROWS]

    def score(separator: str) -> int:
        reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
        try:
            rows = [row for row in reader if len(row) > 1]
        except csv.Error:
            return 0
        alike = max(Counter(map(len, rows)).values(), default=0)
        return alike + sum(any(map(looks_numeric, islice(row, 200))) for row in rows)

    scores = {separator: score(separator) for separator in _SEPARATORS}
    if not any(scores.values()):
        return " " if _lacks_corner(data, " ") else ","
    return max(scores, key=scores.__getitem__)


def _lacks_corner(data: bytes, separator: str) -> bool:
    """Whether the rows' names have no cell in the header, as R's `write.table` leaves it."""
    head = data[: _line_end(data, _line_end(data, _HEAD_BYTES))]
    lines = head.decode(errors="ignore").split("\n", _HEAD_ROWS)[:_HEAD_ROWS]
    reader = filter(None, csv.reader(lines, delimiter=separator))
    try:
        header, first = next(reader, []), next(reader, [])
        rows = [first, *reader] if len(first) == len(header) + 1 else []
    except csv.Error:
        return False
    if {len(row) for row in rows} != {len(header) + 1} or len({r[0] for r in rows}) < len(rows):
        return False
    is_full = all(row[0] for row in rows) and 2 * sum(bool(row[-1]) for row in rows) > len(rows)
    if not is_full or not any(map(looks_numeric, rows[0][1:])):
        return False
    if lines[0].startswith('"') and lines[1].startswith('"'):  # R quotes names, and no numbers
        return lines[1].count('"') < 2 * len(rows[0])
    ends_in_numbers = all(looks_numeric(row[-1]) or is_missing(row[-1]) for row in rows)
    is_named = role_of(header[0]) is not None or len(header) == 1  # or else a title
    return separator != "," and ends_in_numbers and not is_named  # commas may be decimal


def _line_end(data: bytes, position: int) -> int:
    return data.find(b"\n", position) + 1 or len(data)


def _line_ends(data: bytes) -> int:
    """How many there are. NumPy counts several times faster than `bytes.count`."""
    codes = np.frombuffer(data, np.uint8)
    starts = range(0, len(codes), _BLOCK_BYTES)
    return sum(int(np.count_nonzero(codes[at : at + _BLOCK_BYTES] == ord("\n"))) for at in starts)


def _spans(data: bytes) -> Iterator[slice]:
    """Stretches of whole rows. The first is short, since titles make it irregular."""
    start, size = 0, _HEAD_BYTES
    while start < len(data):
        end = _line_end(data, start + size)
        is_open = data.find(b'"', start, end) >= 0 and data.count(b'"', start, end) % 2
        while is_open and end < len(data):
            end, previous = _line_end(data, end), end
            is_open ^= data.count(b'"', previous, end) % 2
        yield slice(start, end)
        longest = _line_end(data, end) - end  # long rows need long blocks, or columns splinter
        start, size = end, max(_BLOCK_BYTES, _LEAST_ROWS * longest)


def _regular(data: bytes, separator: str, where: str, span: slice) -> list[pa.Array]:
    """The columns, if every line is one row of the same width with plain quoting; or else none."""
    block, mark = data[span], separator.encode()
    if separator == " " or (b'"' in block and (b' "' in block or block.count(b'"') % 2)):
        return []
    first = block[: _line_end(block, 0)]
    width = b"".join(first.split(b'"')[::2]).count(mark) + 1
    height = _line_ends(block) + (not block.endswith(b"\n"))
    refuse_shape(height, width, where)
    if height * width > 2 * len(block):  # mostly blank lines, which Arrow would fill with cells
        return []
    names = list(map(str, range(width)))
    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(block),
            arrow_csv.ReadOptions(column_names=names, use_threads=False, block_size=len(block) + 1),
            arrow_csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, TEXT), check_utf8=False),
            memory_pool=pa.system_memory_pool(),  # Arrow's own would hold a third more
        )
    except (pa.ArrowInvalid, MemoryError):  # Arrow reserves the block's size for every column
        return []
    columns = list(map(whole, table.columns)) if len(table) == height else []
    is_bare = block.isascii() and not any(space in block for space in set(b" \t\v\f") - set(mark))
    return columns if is_bare else list(map(trimmed, columns))


def _irregular(block: bytes, separator: str, where: str, rows_before: int) -> list[pa.Array]:
    text = block.decode()
    if separator != " ":
        text = re.sub(f'" +(?=[{re.escape(separator)}\n]|$)', '"', text)
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True)
    rows: list[list[str]] = []
    try:
        for row in reader:
            rows.append(row or [""])
    except csv.Error as error:
        place = f"{where}, row {rows_before + len(rows) + 1}"
        cause = "a cell is too long, or " if "limit" in str(error) else ""
        raise InputError(
            f"{place}: {cause}a cell opens with a quote that does not close at its end. Close or "
            "remove the quote; inside quotes, write a quote twice."
        ) from None
    _refuse_padding(len(rows), max(map(len, rows)), len(block), where)
    return [trimmed(texts(column)) for column in zip_longest(*rows, fillvalue="")]


def _refuse_padding(height: int, width: int, size: int, where: str) -> None:
    refuse_shape(height, width, where)
    if height * width > size + _MOST_PADDING:
        raise InputError(
            f"{where}: one row has {width:,} cells, and most have far fewer. Give every row the "
            "same columns, or use the long layout."
        )
