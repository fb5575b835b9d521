"""Operations on a column of text, which is an Arrow array, whole or in chunks.

Arrow releases the interpreter's lock, so long columns are worked on in several threads. Its own
conversions from and to Python and NumPy import pandas, so those here go through buffers.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

__all__ = [
    "EMPTY",
    "LONG",
    "TEXT",
    "Flags",
    "LazyNames",
    "encoded",
    "filled",
    "filtered",
    "first_of",
    "first_repeat",
    "flags",
    "floats",
    "in_threads",
    "joined",
    "matches",
    "may_match",
    "texts",
    "to_arrow",
    "to_numpy",
    "trimmed",
    "whole",
]

Flags = NDArray[np.bool_]
_A = TypeVar("_A")
_B = TypeVar("_B")

TEXT = pa.string()
LONG = 2**17  # cells from which threads pay
_MOST_THREADS = 8
_LEAST_CHUNK = 100  # cells, below which copying is quicker than Arrow's work per chunk


class LazyNames(Sequence[str]):
    """A column that becomes Python strings on first use, which takes as long as parsing it."""

    def __init__(self, column: pa.Array) -> None:
        self._column = column

    @cached_property
    def _names(self) -> list[str]:
        return self._column.to_pylist()

    def __len__(self) -> int:
        return len(self._column)

    def __getitem__(self, position: Any) -> Any:
        return self._names[position]

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)


def in_threads(function: Callable[[_A], _B], inputs: Sequence[_A]) -> list[_B]:
    """The function's results in order. No thread outlives the call."""
    threads = min(len(inputs), pa.cpu_count(), _MOST_THREADS)
    if threads < 2:
        return list(map(function, inputs))
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(function, inputs))


def texts(cells: Iterable[str]) -> pa.Array:
    """A column from Python strings."""
    parts = list(map(str.encode, cells))
    ends = np.cumsum([0, *map(len, parts)], dtype=np.int32)
    return pa.StringArray.from_buffers(len(parts), *map(pa.py_buffer, (ends, b"".join(parts))))


EMPTY = texts([""])[0]


def to_arrow(array: NDArray[Any]) -> pa.Array:
    """Flags or numbers as an Arrow array."""
    data = np.packbits(array, bitorder="little") if array.dtype == bool else array
    buffers = [None, pa.py_buffer(np.ascontiguousarray(data))]
    return pa.Array.from_buffers(pa.from_numpy_dtype(array.dtype), len(array), buffers)


_NAN = to_arrow(np.array([np.nan]))[0]


def to_numpy(array: pa.Array) -> NDArray[Any]:
    """Numbers without nulls as a NumPy array, which cannot be written to."""
    return np.from_dlpack(whole(array))  # `to_numpy` would import pandas


def filtered(column: pa.Array, wanted: Flags) -> pa.Array:
    """The cells that are wanted."""
    return column.filter(to_arrow(wanted))


def trimmed(column: pa.Array) -> pa.Array:
    """A column without nulls, and without space round its cells."""
    return pc.utf8_trim_whitespace(column.fill_null(EMPTY) if column.null_count else column)


def whole(column: pa.Array) -> pa.Array:
    """A column in one piece, copied only if it is in several."""
    if not isinstance(column, pa.ChunkedArray):
        return column
    return column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()


def joined(columns: list[pa.Array]) -> pa.Array:
    """Columns end to end, as one."""
    if len(columns) == 1:
        return columns[0]
    chunks = [chunk for column in columns for chunk in _chunks(column)]
    is_small = sum(map(len, chunks)) < _LEAST_CHUNK * len(chunks)
    return pa.concat_arrays(chunks) if is_small else pa.chunked_array(chunks)


def flags(mask: pa.Array) -> Flags:
    """An Arrow mask as a NumPy one."""
    mask = whole(mask)
    bits = np.unpackbits(np.frombuffer(mask.buffers()[1] or b"", np.uint8), bitorder="little")
    return bits[mask.offset : mask.offset + len(mask)].view(bool)


def first_of(mask: Flags, most: int) -> NDArray[np.int64]:
    """The first few positions that a mask marks, without listing all the rest."""
    found = np.flatnonzero(mask[:LONG])
    return (found if len(found) >= most else np.flatnonzero(mask))[:most]


def first_repeat(keys: NDArray[np.integer]) -> tuple[int, int]:
    """The first position whose key has come before, and that earlier position."""
    _, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
    later = int(np.argmax(first[inverse] != np.arange(len(keys))))
    return later, int(first[inverse[later]])


def filled(column: pa.Array) -> Flags:
    """Which cells are not empty."""
    return flags(pc.not_equal(column, EMPTY))


def matches(column: pa.Array, pattern: str) -> Flags:
    """Which cells hold a match of a regular expression."""
    return _by_parts(column, bool, lambda part: flags(pc.match_substring_regex(part, pattern)))


def may_match(names: pa.Array, pattern: str) -> Flags:
    """`matches`, for a pattern without anchors that few names hold.

    One search through a stretch of names, taken as one text, is quicker than one for each.
    """

    def search(part: pa.Array) -> Flags:
        _, offsets, text = part.buffers()
        ends = np.frombuffer(offsets, np.int32)[[part.offset, part.offset + len(part)]]
        as_one = pa.StringArray.from_buffers(1, pa.py_buffer(ends), text or pa.py_buffer(b""))
        return matches(part, pattern) if matches(as_one, pattern)[0] else np.zeros(len(part), bool)

    return _by_parts(names, bool, search) if len(names) > LONG else matches(names, pattern)


def floats(column: pa.Array) -> NDArray[np.float64]:
    """Numbers as a program writes them, with NaN for null. Anything else raises `ArrowInvalid`."""
    return _by_parts(column, float, lambda part: to_numpy(part.cast("float64").fill_null(_NAN)))


def encoded(column: pa.Array) -> tuple[pa.Array, NDArray[np.int32]]:
    """A column's different texts in order of appearance, and each cell's position among them."""
    if len(column) <= LONG or np.count_nonzero(_changes(column[:LONG])) > LONG // 2:
        return _looked_up(column)
    changes = _changes(column)  # one look-up serves a run of equal cells
    firsts = whole(filtered(column, changes))
    run = np.cumsum(changes, dtype=np.int32)
    run -= 1
    if _is_ascending(firsts):
        return firsts, run
    names, code = _looked_up(firsts)
    return names, code[run]


def _is_ascending(names: pa.Array) -> bool:
    """Whether names are sorted, as text or with "c9" before "c10". Then they all differ."""
    is_later = flags(pc.greater(names[1:], names[:-1]))
    growth = np.diff(to_numpy(pc.binary_length(names)))
    return bool(is_later.all() or np.all((growth > 0) | (is_later & (growth == 0))))


def _looked_up(column: pa.Array) -> tuple[pa.Array, NDArray[np.int32]]:
    chunks = _chunks(pc.dictionary_encode(column, memory_pool=pa.system_memory_pool())) or [
        texts([]).dictionary_encode()
    ]
    return chunks[-1].dictionary, np.concatenate([to_numpy(chunk.indices) for chunk in chunks])


def _changes(column: pa.Array) -> Flags:
    return np.append(True, flags(pc.not_equal(column[1:], column[:-1])))


def _chunks(column: pa.Array) -> list[pa.Array]:
    return column.chunks if isinstance(column, pa.ChunkedArray) else [column]


def _by_parts(column: pa.Array, kind: type, function: Callable[[pa.Array], NDArray]) -> NDArray:
    result: NDArray = np.empty(len(column), dtype=kind)

    def fill(start: int) -> None:
        result[start : start + LONG] = function(column[start : start + LONG])

    in_threads(fill, range(0, len(column), LONG))
    return result
