"""Names in one column that may be one name typed in two ways, such as "Loaf" and "loaf."."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from envysim.errors import InputError
from envysim.tables.columns import encoded
from envysim.tables.table import Table
from envysim.tables.words import shown

__all__ = ["distinct_names", "first_repeat"]


def distinct_names(
    table: Table, column: int, what: str, similar: str | None
) -> tuple[pa.Array, NDArray[np.int32]]:
    """A column's different names, and each row's position among them.

    Names that differ only in letter case, letter width or a final full stop are refused, unless
    `similar` says to "merge" them or to "keep" them apart.
    """
    names, code = table.names(column)
    if similar == "keep":
        return names, code
    if pc.all(pc.string_is_ascii(names)).as_py():
        keys = pc.ascii_rtrim(pc.ascii_lower(names), ".")
    else:
        keys = pc.utf8_rtrim(pc.utf8_lower(pc.utf8_normalize(names, "NFKC")), ".")
    cases = (lambda same: same, pc.ascii_upper, pc.ascii_title)
    if any(case(keys[:1]).equals(names[:1]) and case(keys).equals(names) for case in cases):
        return names, code  # all written one way, so different names have different keys
    group = encoded(keys)[1]
    if group.max() + 1 == len(names):
        return names, code
    later, first = first_repeat(group)
    twins = f"{shown(names[first].as_py())} and {shown(names[later].as_py())}"
    if similar is None:
        to_set = table.options.to_set
        raise InputError(
            f"{table.place(int(np.argmax(code == later)), column)}: the {what}s {twins} are spelt "
            f"almost alike. If they are one, {to_set('similar_names', 'merge')}. If they are two, "
            f"{to_set('similar_names', 'keep')}."
        )
    table.notes.append(f"Merged {what}s that are spelt almost alike, such as {twins}.")
    return names.take(np.unique(group, return_index=True)[1]), group[code]


def first_repeat(keys: NDArray[np.integer]) -> tuple[int, int]:
    """The first position whose key has come before, and that earlier position."""
    _, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
    later = int(np.argmax(first[inverse] != np.arange(len(keys))))
    return later, int(first[inverse[later]])
