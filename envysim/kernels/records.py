"""Record arrays, which let a kernel read `nodes[item].price`."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

__all__ = ["NONE", "Record", "Records", "filled", "record", "records"]

Record = Any  # in a kernel, its fields are attributes
Records = NDArray[Any]

NONE = -1  # in place of an index


def record(wide: str, narrow: str = "", real: str = "") -> np.dtype[Any]:
    """A record type from the names of its 64-bit, 32-bit and floating-point fields."""
    kinds = {"i8": wide, "f8": real, "i4": narrow}
    fields = [(name, kind) for kind, names in kinds.items() for name in names.split()]
    return np.dtype(fields, align=True)


def filled(kind: np.dtype[Any], shape: int | tuple[int, int], **fields: Any) -> Records:
    """An array of records with the given fields, and 0 in all others."""
    array = np.zeros(shape, dtype=kind)
    for name, value in fields.items():
        array[name] = value
    return array


def records(size: int, **columns: Any) -> Records:
    """An array of records with a 64-bit field, whole or floating, for each column or constant."""
    kinds = [(name, "f8" if np.asarray(c).dtype == float else "i8") for name, c in columns.items()]
    return filled(np.dtype(kinds), size, **columns)
