"""Part-worths from choices, and how well they predict."""

from __future__ import annotations

import logging
import os
import threading
from collections import Counter
from collections.abc import Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor, wait
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from envysim.checks import check_whole
from envysim.errors import InputError, unknown
from envysim.studies.attributes import coding
from envysim.studies.choices import Choices, read_choices
from envysim.studies.columns import check_unit, open_table
from envysim.studies.estimates import Estimate, Validation
from envysim.studies.sampler import Posterior, r_hat, sampler
from envysim.studies.tasks import Floats, Tasks
from envysim.studies.utilities import Range, Utilities
from envysim.tables.options import StudyOptions
from envysim.tables.words import counted, quoted, shown

__all__ = ["CHAINS", "estimate", "fit"]

CHAINS = 4
_DRAWS = 20_000
_FEWEST_DRAWS = 100
_MOST_COEFFICIENTS = 100
_PRICING_DRAWS = 20  # of each respondent
_HIGHEST_R_HAT = 1.1
_SECONDS_BETWEEN_REPORTS = 0.5
_log = logging.getLogger("envysim")
_NO_EXPERIMENT = (
    "Past prices were no experiment. If they were cut when demand was low or products were "
    "promoted, the estimate takes that for the effect of price. Try a new list on a small scale."
)


def estimate(
    choices: Any = None,
    *,
    purchases: Any = None,
    buying_share: float | None = None,
    price_unit: float = 1.0,
    categorical: Sequence[str] = (),
    unanswered: Literal["none", "skip"] | None = None,
    draws: int | None = None,
    chains: int = CHAINS,
    holdout: int | None = None,
    seed: int = 0,
    **table: Any,
) -> Estimate:
    """Estimate each respondent's part-worths by hierarchical Bayes logit.

    Args:
        choices: A file or DataFrame with a row per respondent, task and alternative:
            `respondent`, `task`, `chosen`, `price` and attributes, as numbers or levels. Or
            one with a row per task, and columns such as `price_A` and `price_B`.
        purchases: In place of `choices`, a panel with a row per trip and product on the shelf.
        buying_share: The share that buys anything. Data without non-buyers cannot tell it.
        price_unit: The money that 1 in the price column stands for, such as 100.
        categorical: Columns whose numbers are codes for levels.
        unanswered: Whether a task without a choice means buying nothing, or is left out.
        draws: The length of each chain, whose first half is thrown away. By default 20,000, and
            three times that if the chains then disagree.
        chains: How many chains R-hat compares.
        holdout: How many of each respondent's last tasks a trial fit leaves out and predicts;
            by default 2, or fewer for a short study. The part-worths use every task.
        seed: The same seed gives the same estimate.
        table: How to read the file: the columns `respondent`, `task`, `chosen`, `price`, `weight`
            and `segment`, and options such as `sheet`, `decimal` and `ignore`. If prices are codes,
            `price` may give each one's amount.

    Returns:
        The estimate, which `conjoint_market` takes as `partworths`.

    Raises:
        InputError: If the table cannot be read, or cannot tell what some attribute is worth.
    """
    if (choices is None) == (purchases is None):
        raise InputError("estimate needs one table: give choices, or purchases.")
    if unanswered not in (None, "none", "skip"):
        raise unknown("value", unanswered, ("none", "skip"), "unanswered")
    source, what = (choices, "choices") if purchases is None else (purchases, "purchases")
    levels = table.pop("price") if isinstance(table.get("price"), dict) else None
    read = read_choices(
        open_table(source, StudyOptions.checked(table), what),
        is_panel=purchases is not None,
        categorical=categorical,
        unanswered=unanswered,
        price_unit=check_unit(price_unit),
        price_levels=levels and {str(level): amount for level, amount in levels.items()},
    )
    found = fit(read, draws=draws, chains=chains, holdout=holdout, seed=seed)
    return found if buying_share is None else found.with_buying_share(buying_share)


def fit(
    study: Choices, *, draws: int | None, chains: int, holdout: int | None, seed: int
) -> Estimate:
    """Fit every task; and, to see how well that predicts, all but the last few."""
    length = _DRAWS if draws is None else draws
    limits = {"draws": (length, _FEWEST_DRAWS), "chains": (chains, 1), "seed": (seed, 0)}
    for name, (given, least) in (limits | {"holdout": (holdout or 0, 0)}).items():
        check_whole(name, given, least)
    model = _Model(study)
    tasks, each = model.tasks, np.bincount(study.tasks.owner)
    holdout = min(2, int(np.median(each)) // 4) if holdout is None else holdout
    is_held = tasks.number >= np.maximum(each - holdout, 1)[tasks.owner]
    _log.info(f"Estimating the part-worths of {counted(tasks.people, 'respondent')}.")
    training = tasks.where(~is_held)
    runs = _run([tasks] * chains + [training] * bool(is_held.any()), length, seed)
    trial = _validated(training, tasks.where(is_held), runs[-1], holdout) if runs[chains:] else None
    found = model.estimate(runs[:chains], trial)
    if draws is None and found.r_hat > _HIGHEST_R_HAT:
        _log.info("The chains disagree, so longer ones follow.")
        return model.estimate(_run([tasks] * chains, 3 * length, seed), trial)
    return found


def _run(jobs: list[Tasks], draws: int, seed: int) -> list[Posterior]:
    """A chain for each job, on all cores. No result depends on how many there are."""
    stop, done = threading.Event(), list[int]()

    def watch(iterations: int) -> None:
        if stop.is_set():
            raise CancelledError
        done.append(iterations)

    samplers = {id(tasks): sampler(tasks, watch) for tasks in {id(t): t for t in jobs}.values()}
    pairs = zip(jobs, np.random.default_rng(seed).spawn(len(jobs)), strict=True)
    with ThreadPoolExecutor(min(len(jobs), os.cpu_count() or 1)) as pool:
        try:
            runs = [pool.submit(samplers[id(tasks)], draws, rng) for tasks, rng in pairs]
            while wait(runs, _SECONDS_BETWEEN_REPORTS).not_done:
                _log.debug("Estimating", extra={"share": sum(done) / draws / len(jobs)})
            return [run.result() for run in runs]
        finally:
            stop.set()  # after Ctrl-C


def _validated(training: Tasks, held: Tasks, run: Posterior, each: int) -> Validation:
    def scores(chance: Floats) -> tuple[float, float]:
        best = np.repeat(np.maximum.reduceat(chance, held.starts), held.sizes) == chance
        chosen = held.starts + held.choice
        hits = best[chosen] / np.add.reduceat(best.astype(int), held.starts)
        return float(hits.mean()), float(np.log(np.maximum(chance[chosen], 1e-300)).mean())

    own = np.mean([held.probabilities(draw.astype(float)) for draw in run.people], axis=0)
    plain = held.probabilities(training.pooled_logit())
    guess = 1 / np.repeat(held.sizes, held.sizes)
    # The majority-class baseline: whatever was chosen most, at any price; often "none".
    picked = Counter(map(tuple, training.x[training.starts + training.choice, :-1].round(9)))
    usual, _ = scores(np.array([picked[tuple(row)] for row in held.x[:, :-1].round(9)], float))
    return Validation(each, len(held.sizes), *scores(own), *scores(plain), *scores(guess), usual)


class _Model:
    """The tasks in the sampler's terms, centred and scaled, and the way back."""

    def __init__(self, study: Choices) -> None:
        self.study, x = study, study.tasks.x
        products = x[study.is_product]
        self.tested = float(products[:, -1].min()), float(products[:, -1].max())
        if self.tested[0] == self.tested[1]:
            raise InputError(
                f"{study.where}: the price never varies, so the study cannot tell how people "
                "react to it. It needs at least two prices."
            )
        contrasts = coding(study.attributes)
        self.names = [a.name for a in study.attributes for _ in a.columns[bool(a.levels) :]]
        self.names += ["none"] * study.has_none + ["price"]
        if len(self.names) > _MOST_COEFFICIENTS:
            raise InputError(
                f"{study.where}: the attributes need {len(self.names)} coefficients, and envysim "
                f"fits {_MOST_COEFFICIENTS}. Merge rare levels, or ignore some columns."
            )
        self.decoding = np.zeros((x.shape[1], len(self.names)))
        self.decoding[:-2, : contrasts.shape[1]] = contrasts
        self.decoding[-1, -1] = 1 / (self.tested[1] - self.tested[0])
        # The sampler's "none" is measured from the average product, so that it mixes well.
        self.decoding[-2] = products.mean(axis=0) @ self.decoding
        if study.has_none:
            self.decoding[-2, -2] = 1
        coded = x @ self.decoding - products.mean(axis=0) @ self.decoding
        self.tasks = replace(study.tasks, x=coded)
        self._refuse_confounded()

    def _refuse_confounded(self) -> None:
        tasks = self.tasks
        within = tasks.x - np.repeat(tasks.x[tasks.starts], tasks.sizes, axis=0)
        sizes, directions = np.linalg.eigh(within.T @ within)
        if sizes[0] > 1e-10 * sizes[-1]:
            return
        tied = dict.fromkeys(np.array(self.names)[abs(directions[:, 0]) > 1e-4].tolist())
        spare = [name for name in tied if name not in ("none", "price")]
        cause = f"{quoted(tied)} always go together" if len(tied) > 1 else ""
        remedy = f"Ignore the column {shown(spare[-1])}" if spare else "Vary it in a study"
        if "price" in tied:
            remedy = "The study must show the same product at several prices"
        raise InputError(
            f"{self.study.where}: {cause or f'{quoted(tied)} never varies within a task'}, so "
            f"choices cannot tell what each is worth. {remedy}."
        )

    def estimate(self, runs: list[Posterior], trial: Validation | None) -> Estimate:
        study, decoding = self.study, self.decoding.T
        people = np.concatenate([run.people for run in runs])
        spaced = np.linspace(0, len(people) - 1, min(_PRICING_DRAWS, len(people))).astype(int)
        drawn = people[spaced].transpose(1, 0, 2) @ decoding
        means, sds = np.array([run.mean for run in runs]), np.array([run.sd for run in runs])
        agreement = r_hat(np.concatenate([means, sds], axis=-1))
        means[..., -1] = -np.exp(means[..., -1] + sds[..., -1] ** 2 / 2)
        shelves, weights = self._shelves(), study.people.weights
        notes, trips = list(study.notes), np.bincount(shelves.owner)
        if study.is_panel:
            notes.append(_NO_EXPERIMENT)
        elif not study.has_none and trips.max() > 2 * np.median(trips):
            notes.append(f"This looks like a panel: if so, give it as purchases. {_NO_EXPERIMENT}")
        if study.is_panel:  # a round's demand comes from trips, so frequent shoppers count more
            weights = trips.astype(float) * (1 if weights is None else weights)
        if agreement.max() > _HIGHEST_R_HAT:
            worst = self.names[int(agreement.argmax()) % len(self.names)]
            notes.append(
                f"The chains disagree: R-hat is {agreement.max():.2f} for {shown(worst)}, and "
                f"should be under {_HIGHEST_R_HAT}. Use more draws before you rely on the estimate."
            )
        columns = tuple(column for attribute in study.attributes for column in attribute.columns)
        utilities = Utilities(
            where=study.where,
            people=study.people._replace(weights=weights),
            columns=columns,
            worths=drawn[..., :-2],
            slope=drawn[..., -1],
            none=drawn[..., -2] if study.has_none else None,
            notes=tuple(notes),
            tested=self.tested,
            attributes=tuple(study.attributes),
            shelves=shelves,
            item=study.item,
            tested_by_level=self._tested_by_level(columns),
        )
        average = np.mean([run.average for run in runs], axis=0) @ decoding
        population = np.concatenate(means) @ decoding
        return Estimate(trial, float(agreement.max()), utilities, average, population)

    def _shelves(self) -> Tasks:
        tasks, is_product = self.study.tasks, self.study.is_product
        sizes = np.add.reduceat(is_product.astype(np.int64), tasks.starts)
        shelves = Tasks(np.delete(tasks.x[is_product], -2, axis=1), sizes, 0 * sizes, tasks.owner)
        return shelves.where(sizes < tasks.sizes) if self.study.is_dual else shelves

    def _tested_by_level(self, columns: tuple[str, ...]) -> dict[str, Range]:
        x, levels = self.study.tasks.x, self.study.item.columns if self.study.item else ()
        prices = {level: x[x[:, columns.index(level)] == 1, -1] for level in levels}
        return {level: (float(own.min()), float(own.max())) for level, own in prices.items()}
