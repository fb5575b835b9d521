"""The tables that sum up the runs: by policy, by point, and as paired differences."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from envysim.experiments.responses import Factors, fitted, matched
from envysim.experiments.sensitivity import sobol_table
from envysim.experiments.statistics import DECIMALS, PAIRED, Contrast, contrast, cube, intervals

__all__ = ["leads_of", "means_per_run", "objective_of", "summarise"]

_COMPARED = ("revenue", "profit", "welfare", "envy_violations")
_NOT_MEASURES = ("point", "policy", "replication", "optimum", "proved", "upper_bound")
_MOST_LEVELS = 12  # beyond this, only a key's last value is set against its first


def objective_of(table: pd.DataFrame) -> str:
    """What the seller is after. Without costs, profit is revenue and is called so."""
    differs = any(key in table and table[key].any() for key in ("cost", "salvage"))
    return "profit" if differs else "revenue"


def means_per_run(rounds: pd.DataFrame) -> pd.DataFrame:
    """A row for each policy and replication, with the mean of every column of numbers."""
    keys = ["policy", "replication"]
    numbers = rounds.drop(columns=[*keys, "round"]).select_dtypes(["number", "bool"]).astype(float)
    means = numbers.groupby([rounds[key] for key in keys], sort=False).mean()
    return means.round(DECIMALS).reset_index()


def summarise(runs: pd.DataFrame, factors: Factors | None = None) -> dict[str, pd.DataFrame]:
    """`summary` and `comparisons`; for a sweep also `points`, `effects` and any `sensitivity`."""
    swept = list(factors.keys) if factors else []
    measures = [name for name in runs.columns if name not in (*_NOT_MEASURES, *swept)]
    if runs.empty:
        names = ("summary", "comparisons", "points", "effects")
        return {name: pd.DataFrame(columns=["policy"]) for name in names}
    tables = {
        "summary": intervals(_common_ground(runs), ["policy"], measures),
        "comparisons": _comparisons(runs),
    }
    if factors and swept:
        effects = ["key", "policy", "measure", "start", "end", *PAIRED]
        leading = [objective_of(runs), "welfare", "envy_violations"]
        tables["points"] = _points(runs, swept, measures)
        tables["effects"] = pd.DataFrame(_effects(runs, factors, leading), columns=effects)
        if factors.sobol_points:
            tables["sensitivity"] = sobol_table(runs, factors, leading)
    return tables


def leads_of(policy: str, runs: pd.DataFrame, measure: str) -> dict[str, Contrast]:
    """How far one policy lies above each other one with which it shares a run."""
    names, values = runs["policy"].unique().tolist(), _by_policy(runs, measure)
    leads = contrast(values[names.index(policy)], values)
    return {
        name: leads.at(place)
        for place, name in enumerate(names)
        if name != policy and leads.replications[place]
    }


def _common_ground(runs: pd.DataFrame) -> pd.DataFrame:
    """The runs of the points and replications that every policy finished, if there are any.

    A policy that failed at the poorest points would otherwise look the best.
    """
    if "point" not in runs:
        return runs
    finished = runs.groupby(["point", "replication"])["policy"].transform("size")
    common = runs[finished == runs["policy"].nunique()]
    return common if len(common) else runs


def _by_policy(runs: pd.DataFrame, measure: str) -> np.ndarray:
    return cube(runs, measure, ["policy"], ["point"] if "point" in runs else [])


def _comparisons(runs: pd.DataFrame) -> pd.DataFrame:
    names = runs["policy"].unique().tolist()
    values = np.stack([_by_policy(runs, measure) for measure in _COMPARED], axis=1)
    by_policy = (contrast(own, values) for own in values)  # one at a time, to bound the memory
    figures = Contrast(*map(np.ravel, zip(*by_policy, strict=True)))
    keys = ["policy", "baseline", "measure"]
    table = pd.MultiIndex.from_product([names, names, _COMPARED], names=keys).to_frame(index=False)
    table = table.assign(**figures.columns())
    return table.query("policy != baseline and replications > 0").reset_index(drop=True)


def _points(runs: pd.DataFrame, swept: list[str], measures: list[str]) -> pd.DataFrame:
    objective = objective_of(runs)
    first = runs["policy"] == runs.groupby("point")["policy"].transform("first")
    pairs = ["point", "replication"]
    baseline = runs[pairs].merge(runs.loc[first, [*pairs, objective]], how="left")[objective]
    gains = runs.assign(gain=runs[objective] - baseline.to_numpy())
    table = intervals(gains, ["point", "policy"], [*measures, "gain"])
    return runs[["point", *swept]].drop_duplicates("point").merge(table, on="point")


def _effects(runs: pd.DataFrame, factors: Factors, measures: list[str]) -> Iterator[dict[str, Any]]:
    """A listed key's values against its first, and a sampled key's high end against its low."""
    for key in factors.keys:
        respond = fitted if key in factors.ranges else matched
        for policy, rows in runs.groupby("policy", sort=False):
            responses = {measure: respond(rows, measure, key, factors) for measure in measures}
            values = next((found.values for found in responses.values() if found), [])
            ends = range(1, len(values))
            for end in ends[-1:] if key in factors.ranges or len(ends) >= _MOST_LEVELS else ends:
                for measure, response in responses.items():
                    if response and (change := response.change(0, end)).replications:
                        step = {"start": _text(values[0]), "end": _text(values[end])}
                        names = {"key": key, "policy": policy, "measure": measure}
                        yield names | step | change.columns()


def _text(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.12g}" if isinstance(value, float) else str(value)
