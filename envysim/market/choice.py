"""How people choose, and the respondents who stand for them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import NDArray

from envysim.errors import InputError, unknown
from envysim.market.competitors import with_columns
from envysim.market.money import Ints, to_ticks
from envysim.market.terms import check_keys
from envysim.market.valuations import Valuations

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["Choice", "Survey", "read_choice"]

_KINDS = ("max-utility", "logit")
_SCALE_COLUMN = "scale"


@dataclass(frozen=True)
class Choice:
    """The choice rule. Under logit, `scale` is an amount of money, or a column of attributes."""

    kind: Literal["max-utility", "logit"] = "max-utility"
    scale: float | str | None = None

    def scales(self, attributes: pd.DataFrame | None, rows: int) -> NDArray[np.float64] | None:
        """Each row's logit scale in money; None if people always take their best option."""
        if self.scale is None:
            return None
        if not isinstance(self.scale, str):
            return np.full(rows, self.scale)
        import pandas as pd

        if attributes is None or self.scale not in attributes:
            known = () if attributes is None else map(str, attributes)
            raise unknown("column", self.scale, known, "choice.scale")
        column = attributes[self.scale]
        scales = pd.to_numeric(column, errors="coerce").to_numpy(float, na_value=np.nan)
        if len(bad := np.flatnonzero(~(np.isfinite(scales) & (scales > 0)))):
            raise InputError(
                f"choice.scale: consumer number {bad[0] + 1} has {column.iloc[bad[0]]} in column "
                f"{self.scale!r}. Give everybody a number above 0."
            )
        return scales


@dataclass(frozen=True, eq=False)
class Survey:
    """Every respondent, before their weights were rounded to whole people.

    Attributes:
        valuations: A row each, with a count of 1, over `Market.all_items`.
        weights: Each row's weight, in any unit.
        respondent: Whom each row describes. Posterior draws of one person share a number.
        attributes: What describes each row, or None.
        scale: Each row's logit scale, or None. `Market.survey` fills it in.
        segments: Each row's segment, or None.
        alternatives: For a fitted model, other populations that the data support as well, with
            weights in the same unit. Each pair of them lies on opposite sides of the fit.
    """

    valuations: Valuations
    weights: NDArray[np.float64]
    respondent: Ints
    attributes: pd.DataFrame | None = None
    scale: NDArray[np.float64] | None = None
    alternatives: tuple[Survey, ...] = ()
    segments: Sequence[str] | None = None

    def with_columns(self, columns: Sequence[int]) -> Survey:
        """The same people, with their values for these items alone and in this order."""
        others = tuple(other.with_columns(columns) for other in self.alternatives)
        return replace(self, valuations=with_columns(self.valuations, columns), alternatives=others)

    @classmethod
    def of_rows(
        cls, table: Valuations, attributes: pd.DataFrame | None, weights: Any = None
    ) -> Survey:
        """A respondent for each row of a table, weighted by its counts unless told otherwise."""
        shares = np.asarray(table.counts if weights is None else weights, dtype=float)
        single = replace(table, counts=np.ones(table.n_rows, dtype=np.int64))
        return cls(single, shares, np.arange(table.n_rows), attributes)


def read_choice(
    given: Any, attributes: pd.DataFrame | None, rows: int
) -> tuple[Choice, pd.DataFrame | None]:
    """The rule that a dict states, and the attributes, which gain a scale that is given by row."""
    if given is None or isinstance(given, Choice):
        return given or Choice(), attributes
    keys = {"kind": given} if isinstance(given, str) else given
    if not isinstance(keys, Mapping):
        raise InputError(f"choice: give {{'kind': 'logit', 'scale': AMOUNT}}, not {given!r}.")
    check_keys(keys, (), ("kind", "scale"), "choice")
    kind: Any = keys.get("kind", _KINDS[0])
    scale = keys.get("scale")
    if kind not in _KINDS:
        raise unknown("kind", kind, _KINDS, "choice")
    if kind == "logit" and scale is None:
        raise InputError(
            "choice: logit needs a scale. Give an amount of money, or a column's name."
        )
    if kind != "logit" and scale is not None:
        raise InputError('choice: a scale applies only to logit. Add kind = "logit".')
    if scale is None or isinstance(scale, str):
        return Choice(kind, scale), attributes
    if isinstance(scale, Real) or not np.ndim(scale):
        if not to_ticks(scale, "choice.scale"):
            raise InputError('choice.scale: give more than 0, or use kind = "max-utility".')
        return Choice(kind, float(scale)), attributes
    import pandas as pd

    if np.shape(scale) != (rows,):
        raise InputError(f"choice.scale: got {np.size(scale)} for {rows} rows.")
    described = pd.DataFrame(index=range(rows)) if attributes is None else attributes
    return Choice(kind, _SCALE_COLUMN), described.assign(**{_SCALE_COLUMN: np.asarray(scale)})
