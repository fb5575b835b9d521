"""The result of `estimate`."""

from __future__ import annotations

from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from envysim.notebook import Shown
from envysim.studies.tasks import Floats
from envysim.studies.utilities import Range, Utilities
from envysim.tables.words import counted

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["Estimate", "Validation"]

_NO_NONE = (
    "Nobody in {} chose to buy nothing, so it cannot tell the level of demand. Give "
    "buying_share, the share of the market that buys any of these products."
)


@dataclass(frozen=True)
class Validation:
    """How well a fit without each respondent's last tasks predicts those tasks.

    Attributes:
        held_out: How many tasks of each respondent were left out.
        tasks: How many that makes.
        hit_rate: The share of them in which the likeliest alternative was chosen.
        log_likelihood: The mean log of the chance given to the choice.
        logit_hit_rate, logit_log_likelihood: The same for a plain logit, with one taste for all.
        chance_hit_rate, chance_log_likelihood: The same for guessing.
        majority_hit_rate: The hit rate of always guessing what was chosen most, such as nothing.
    """

    held_out: int
    tasks: int
    hit_rate: float
    log_likelihood: float
    logit_hit_rate: float
    logit_log_likelihood: float
    chance_hit_rate: float
    chance_log_likelihood: float
    majority_hit_rate: float = 0.0


@dataclass(frozen=True, eq=False, repr=False)
class Estimate(Shown):
    """Each respondent's part-worths, how well they predict, and what attributes are worth.

    Attributes:
        validation: The trial on held-out tasks; None if no task was held out.
        r_hat: The largest split R-hat of the population's means and standard deviations.
    """

    validation: Validation | None
    r_hat: float
    _utilities: Utilities
    _average: Floats  # by respondent: the part-worths, none and price
    _population: Floats  # the same by posterior draw, for the population's mean

    @property
    def notes(self) -> tuple[str, ...]:
        """How the table was read, and what to beware of."""
        own = self._utilities
        return (*own.notes, *[_NO_NONE.format(own.where)] * (own.none is None))

    @property
    def tested_prices(self) -> Range:
        """The lowest and the highest price in the study."""
        assert self._utilities.tested is not None
        return self._utilities.tested

    @property
    def partworths(self) -> pd.DataFrame:
        """A row per respondent with their posterior means, as `envysim estimate` writes it."""
        frame, people = self._frame(self._average), self._utilities.people
        frame.insert(0, "respondent", people.names)
        described = {"weight": people.weights, "segment": people.segments}
        return frame.assign(
            **{
                name: own
                for name, own in described.items()
                if own is not None and name not in frame
            }
        )

    @property
    def population(self) -> pd.DataFrame:
        """The population's `mean` of each part-worth, and its 90% interval from `low` to `high`."""
        draws = self._frame(self._population)
        ends = draws.quantile([0.05, 0.95]).set_axis(["low", "high"]).T
        return draws.mean().to_frame("mean").join(ends).rename_axis("partworth")

    @property
    def willingness_to_pay(self) -> pd.DataFrame:
        """What each level is worth over the first, or a unit of a number, in money.

        `median` is the middle respondent's, and half of all lie from `lower` to `upper`.
        """
        import pandas as pd

        own, rows = self._utilities, []
        money = own.worths / -own.slope[..., None]
        weights = np.repeat(own.weights, money.shape[1])
        by_column = dict(zip(own.columns, money.reshape(len(weights), -1).T, strict=True))
        for name, columns, levels, *_ in own.attributes or ():
            base = by_column[columns[0]] if levels else 0
            steps = [f"{level} over {levels[0]}" for level in levels[1:]] or ["one unit"]
            for step, column in zip(steps, columns[bool(levels) :], strict=True):
                worth = by_column[column] - base
                ends = np.quantile(worth, [0.5, 0.25, 0.75], weights=weights, method="inverted_cdf")
                rows.append((name, step, *ends.tolist()))
        return pd.DataFrame(rows, columns=["attribute", "change", "median", "lower", "upper"])

    def with_buying_share(self, share: float) -> Estimate:
        """Set the worth of buying nothing.

        Args:
            share: The share of the market that buys from shelves like the study's.

        Returns:
            A new estimate.
        """
        own, average, population = self._utilities, self._average.copy(), self._population.copy()
        # Means spread less than draws do, so they need a "none" of their own for the same share.
        worths, none, slope = average[:, None, :-2], average[:, -2:-1], average[:, -1:]
        means = replace(own, worths=worths, slope=slope, none=None if own.none is None else none)
        shift = np.ravel(np.asarray(means.with_buying_share(share).none) - none)
        average[:, -2] += shift
        population[:, -2] += shift.mean()
        drawn = own.with_buying_share(share)
        return replace(self, _utilities=drawn, _average=average, _population=population)

    def to_frame(self) -> pd.DataFrame:
        """The part-worths.

        Returns:
            The same table as `partworths`.
        """
        return self.partworths

    def to_dict(self) -> dict[str, Any]:
        """The summary as plain data.

        Returns:
            What `envysim estimate --json` prints.
        """
        return {
            "respondents": len(self._average),
            "tested_prices": list(self.tested_prices),
            "validation": self.validation and asdict(self.validation),
            "r_hat": self.r_hat,
            "population": self.population.reset_index().to_dict("records"),
            "willingness_to_pay": self.willingness_to_pay.to_dict("records"),
            "notes": list(self.notes),
        }

    def __repr__(self) -> str:
        trial = self.validation
        hits = f", hit rate {trial.hit_rate:.1%}" if trial else ""
        people = counted(len(self._average), "respondent")
        return f"<Estimate: {people}{hits}, R-hat {self.r_hat:.2f}>"

    @property
    def _for_pricing(self) -> Utilities:
        own, trial = self._utilities, self.validation
        if trial is None:
            return own
        note = (
            f"A trial fit predicts {trial.hit_rate:.1%} of held-out choices. Always guessing the "
            f"commonest answer gets {trial.majority_hit_rate:.1%}."
        )
        return replace(own, notes=(*own.notes, note))

    def _frame(self, rows: Floats) -> pd.DataFrame:
        """Each attribute's first level is 0, unless there is no "none" to measure from.

        Levels that came as columns of their own take up "none", as their study's design meant.
        """
        import pandas as pd

        own = self._utilities
        frame = pd.DataFrame(rows[:, :-2], columns=list(own.columns)).assign(price=rows[:, -1])
        if own.none is None:
            return frame
        none, taker = rows[:, -2], None
        for attribute in (each for each in own.attributes or () if each.levels):
            first = frame[attribute.columns[0]].to_numpy().copy()
            frame[list(attribute.columns)] -= first[:, None]
            none = none - first
            taker = taker or (list(attribute.columns) if attribute.is_spread else None)
        if taker is None:
            return frame.assign(none=none)
        frame[taker] -= none[:, None]
        return frame
