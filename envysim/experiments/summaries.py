"""The tables that sum up the runs: by policy, by point, and as paired differences."""

from collections.abc import Iterator, Mapping
from itertools import permutations
from typing import Any

import numpy as np
import pandas as pd

from envysim.experiments.statistics import DECIMALS, PAIRED, intervals, paired

__all__ = ["means_per_run", "objective_of", "summarise"]

_COMPARED = ("revenue", "profit", "welfare", "envy_violations")
_NOT_MEASURES = ("point", "policy", "replication", "optimum", "proved", "upper_bound")
_MOST_LEVELS = 12  # beyond this, only a key's last value is set against its first


def objective_of(table: pd.DataFrame) -> str:
    """What the seller is after. Without costs, profit is revenue and is called so."""
    return "profit" if "cost" in table and table["cost"].any() else "revenue"


def means_per_run(rounds: pd.DataFrame) -> pd.DataFrame:
    """A row for each policy and replication, with the mean of every column of numbers."""
    keys = ["policy", "replication"]
    numbers = rounds.drop(columns=[*keys, "round"]).select_dtypes(["number", "bool"]).astype(float)
    means = numbers.groupby([rounds[key] for key in keys], sort=False).mean()
    return means.round(DECIMALS).reset_index()


def summarise(
    runs: pd.DataFrame, swept: list[str], ranges: Mapping[str, Mapping[str, Any]]
) -> dict[str, pd.DataFrame]:
    """`summary` and `comparisons`, and for a sweep `points` and `effects`."""
    measures = [name for name in runs.columns if name not in (*_NOT_MEASURES, *swept)]
    comparisons = ["policy", "baseline", "measure", *PAIRED]
    if runs.empty:
        names = ("summary", "comparisons", "points", "effects")
        return {name: pd.DataFrame(columns=["policy"]) for name in names}
    tables = {
        "summary": intervals(_common_ground(runs), ["policy"], measures),
        "comparisons": pd.DataFrame(_comparisons(runs), columns=comparisons),
    }
    if swept:
        effects = ["key", "policy", "measure", "start", "end", *PAIRED]
        tables["points"] = _points(runs, swept, measures)
        tables["effects"] = pd.DataFrame(_effects(runs, swept, ranges), columns=effects)
    return tables


def _common_ground(runs: pd.DataFrame) -> pd.DataFrame:
    """The runs of the points and replications that every policy finished, if there are any.

    A policy that failed at the poorest points would otherwise look the best.
    """
    if "point" not in runs:
        return runs
    finished = runs.groupby(["point", "replication"])["policy"].transform("size")
    common = runs[finished == runs["policy"].nunique()]
    return common if len(common) else runs


def _comparisons(runs: pd.DataFrame) -> Iterator[dict[str, Any]]:
    index = [name for name in ("point", "replication") if name in runs]
    by_policy = {name: rows.set_index(index) for name, rows in runs.groupby("policy", sort=False)}
    for policy, baseline in permutations(by_policy, 2):
        for measure in _COMPARED:
            figures = paired(by_policy[policy][measure], by_policy[baseline][measure])
            if figures["replications"]:
                yield {"policy": policy, "baseline": baseline, "measure": measure, **figures}


def _points(runs: pd.DataFrame, swept: list[str], measures: list[str]) -> pd.DataFrame:
    objective = objective_of(runs)
    first = runs["policy"] == runs.groupby("point")["policy"].transform("first")
    pairs = ["point", "replication"]
    baseline = runs[pairs].merge(runs.loc[first, [*pairs, objective]], how="left")[objective]
    gains = runs.assign(gain=runs[objective] - baseline.to_numpy())
    table = intervals(gains, ["point", "policy"], [*measures, "gain"])
    return runs[["point", *swept]].drop_duplicates("point").merge(table, on="point")


def _effects(
    runs: pd.DataFrame, swept: list[str], ranges: Mapping[str, Mapping[str, Any]]
) -> Iterator[dict[str, Any]]:
    measures = [objective_of(runs), "welfare", "envy_violations"]
    for key in swept:
        for policy, rows in runs.groupby("policy", sort=False):
            contrasts = (
                _along_line(rows, key, ranges, measures)
                if key in ranges
                else _between_values(rows, key, swept)
            )
            for start, end, before, after in contrasts:
                for measure in measures:
                    names = {"key": key, "policy": policy, "measure": measure}
                    figures = paired(after[measure], before[measure])
                    yield names | {"start": _text(start), "end": _text(end)} | figures


_Contrast = tuple[Any, Any, pd.DataFrame, pd.DataFrame]


def _between_values(runs: pd.DataFrame, key: str, swept: list[str]) -> Iterator[_Contrast]:
    """Each value of a grid's key against its first, with all other keys held equal."""
    others = [*(other for other in swept if other != key), "replication"]
    first, *rest = runs[key].unique().tolist()

    def at(value: Any) -> pd.DataFrame:
        return runs[runs[key] == value].drop_duplicates(others).set_index(others)

    for value in rest if len(rest) < _MOST_LEVELS else rest[-1:]:
        yield first, value, at(first), at(value)


def _along_line(
    runs: pd.DataFrame, key: str, ranges: Mapping[str, Mapping[str, Any]], measures: list[str]
) -> Iterator[_Contrast]:
    """The two ends of a sampled key's range, on a plane fitted to each replication."""
    before, after = {}, {}
    for replication, rows in runs.groupby("replication"):
        shares = np.column_stack([_share(rows[name], span) for name, span in ranges.items()])
        centre, values = shares.mean(axis=0), rows[measures].to_numpy(dtype=float)
        slopes, _, rank, _ = np.linalg.lstsq(shares - centre, values - values.mean(axis=0))
        if rank == len(ranges):
            axis = list(ranges).index(key)
            before[replication] = values.mean(axis=0) - centre[axis] * slopes[axis]
            after[replication] = before[replication] + slopes[axis]
    if before:
        low, high = (
            pd.DataFrame.from_dict(end, orient="index", columns=measures).rename_axis("replication")
            for end in (before, after)
        )
        yield ranges[key]["low"], ranges[key]["high"], low, high


def _share(values: pd.Series, span: Mapping[str, Any]) -> np.ndarray:
    scale = np.log if span.get("log") else np.asarray
    low, high = scale([span["low"], span["high"]])
    return (scale(values.to_numpy(dtype=float)) - low) / (high - low)


def _text(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.12g}" if isinstance(value, float) else str(value)
