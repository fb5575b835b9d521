"""Each respondent's utilities, whether read from a file or estimated."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit

from envysim.errors import InputError
from envysim.studies.attributes import Attribute
from envysim.studies.columns import People
from envysim.studies.tasks import Floats, Tasks
from envysim.tables.options import Options

__all__ = ["Range", "Utilities"]

Range = tuple[float, float]


@dataclass(frozen=True)
class Utilities:
    """A product's utility is its part-worths, plus `slope` times its price, less `none`.

    Attributes:
        worths: By respondent, posterior draw and column. A file holds one draw of each.
        slope, none: By respondent and draw. `none` is None if nobody could buy nothing.
        tested: The lowest and the highest price of the study, if known.
        attributes: What the study tested, if known.
        shelves: The products of each task, with their prices last, if known.
        item: The attribute that names the products of a panel.
        tested_by_level: Each of those products' own range, by column.
        is_centred: Whether a slope may be about some middle price, which nobody has stated.
        is_rescaled: Whether they are too large for logit utilities, so only their order counts.
        coding: "effects" or "dummy", if a table has no column for one level of each attribute.
        may_be_none: A last column that could be "none" under another name.
        options: Those of the table, which word a question about it.
    """

    where: str
    people: People
    columns: tuple[str, ...]
    worths: Floats
    slope: Floats
    none: Floats | None
    notes: tuple[str, ...]
    tested: Range | None = None
    attributes: tuple[Attribute, ...] | None = None
    shelves: Tasks | None = None
    item: Attribute | None = None
    tested_by_level: dict[str, Range] = field(default_factory=dict)
    is_centred: bool = False
    is_rescaled: bool = False
    coding: str | None = None
    may_be_none: str | None = None
    options: Options = field(default_factory=Options)

    @property
    def weights(self) -> Floats:
        """Each respondent's weight."""
        given = self.people.weights
        return np.ones(len(self.people.names)) if given is None else given

    def with_buying_share(self, share: float, profiles: Floats | None = None) -> Utilities:
        """With "none" set so that this share buys: from the study's shelves, if they are known,
        and else the average of `profiles` at the middle tested price.

        Without a "none" of their own, all are equally likely to buy from their usual shelf:
        choices among products say nothing about who is keener.
        """
        if not 0 < share < 1:
            raise InputError(f"buying_share is {share:g}. Give a share between 0 and 1, as 0.3.")
        draws = range(self.slope.shape[1])
        if (shelves := self.shelves) is not None:
            owner = shelves.owner
            tastes = (np.column_stack([self.worths[:, d], self.slope[:, d]]) for d in draws)
            appeal = np.column_stack([shelves.log_sums(shelves.utilities(t)) for t in tastes])
        elif self.tested is not None and profiles is not None:
            owner = np.arange(len(self.slope))
            appeal = self.worths @ profiles.mean(axis=0) + self.slope * np.mean(self.tested)
        else:
            raise InputError("buying_share needs a price to hold at. Add tested_prices.")
        tasks = np.bincount(owner)
        usual = np.add.reduceat(appeal, np.cumsum(tasks) - tasks) / tasks[:, None]
        none = usual if self.none is None else self.none
        gain, weights = appeal - none[owner], (self.weights / tasks)[owner]

        def excess(shift: float) -> float:
            return np.average(expit(gain - shift).mean(axis=1), weights=weights) - share

        shift = brentq(excess, gain.min() - 50, gain.max() + 50)
        shelf = "an average product" if shelves is None else "from the study's shelves"
        note = f"Set the worth of buying nothing so that {100 * share:.3g}% buy {shelf}."
        return replace(self, none=none + shift, notes=(*self.notes, note))
