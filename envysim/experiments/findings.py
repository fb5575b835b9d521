"""What the tables say, in sentences."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from envysim.experiments.summaries import objective_of

__all__ = ["findings"]

_MOST_SINGLY = 3  # policies that get a sentence each
_WORTH_SAYING = 0.005  # a shortfall against the plan, as a share


def findings(
    runs: pd.DataFrame, tables: Mapping[str, pd.DataFrame], sampled: Sequence[str] = ()
) -> list[str]:
    """The findings, the most important first. Each ± is half of a 95% interval."""
    sentences = list(_failures(tables.get("failures")))
    if runs.empty:
        return sentences
    objective = objective_of(runs)
    ranked = tables["summary"].sort_values(objective, ascending=False, kind="stable")
    rows = ranked.to_dict("records")
    sentences += _ranking(rows, tables["comparisons"], objective, "points" in tables)
    if "points" in tables:
        sentences += _changing_lead(tables["points"], objective)
        sentences += _effects(tables["effects"], rows[0]["policy"], objective, sampled)
    if "share_of_optimum" in runs:
        sentences += _against_optimum(runs, rows)
    sentences += _envy(rows)
    sentences += _against_plan(rows)
    if ranked["replications"].max() == 1:
        sentences.append("One replication gives no intervals; raise simulation.replications.")
    return sentences


def _failures(failures: pd.DataFrame | None) -> Iterator[str]:
    if failures is not None and len(failures):
        first = failures.iloc[0]
        count = "1 run" if len(failures) == 1 else f"{len(failures):,} runs"
        yield (
            f"{count} failed, so policies are compared only where all of them finished. "
            f"The first was {first['policy']} at point {first['point']}: {first['error']}"
        )


def _ranking(
    rows: list[dict[str, Any]], comparisons: pd.DataFrame, objective: str, is_sweep: bool
) -> Iterator[str]:
    best = rows[0]["policy"]
    is_ahead = len(rows) > 1 and rows[0][objective] > rows[1][objective]
    earns = "earns the most:" if is_ahead else "earns"
    over = ", averaged over the points" if is_sweep else ""
    yield f"{best} {earns} {_amount(rows[0], objective)} in {objective} a round{over}."
    ours = comparisons[(comparisons["policy"] == best) & (comparisons["measure"] == objective)]
    yield from _differences(best, ours.sort_values("difference", kind="stable").to_dict("records"))
    fairest = max(rows, key=lambda row: row["welfare"])
    if fairest["welfare"] > rows[0]["welfare"]:
        yield f"{fairest['policy']} gives the most welfare: {_amount(fairest, 'welfare')} a round."


def _differences(best: str, rows: list[dict[str, Any]]) -> Iterator[str]:
    """The nearest rivals one by one, and the rest together."""
    if same := [row["baseline"] for row in rows if _is_nil(row)]:
        yield f"{_listed([best, *same])} earn the same."
    unclear = [row for row in rows if _is_unclear(row) and not _is_nil(row)]
    if len(unclear) > _MOST_SINGLY:
        yield f"{best} cannot be told apart from {_listed([r['baseline'] for r in unclear], 'or')}."
    else:
        for row in unclear:
            pair = f"{best} and {row['baseline']}"
            yield f"{pair} cannot be told apart: they differ by {_change(row)}."
    clear = [row for row in rows if not (_is_unclear(row) or _is_nil(row))]
    rest = [row for row in clear[_MOST_SINGLY:] if row["percent"] > 0]
    rest = rest if len(rest) > 1 else []
    for row in clear:
        if not any(row is other for other in rest):
            verb = "beats" if row["difference"] > 0 else "trails"
            yield f"{best} {verb} {row['baseline']} by {_change(row)}."
    if rest:
        span = _span([row["percent"] for row in rest])
        yield f"{best} beats {_listed([row['baseline'] for row in rest])} by {span}."


def _changing_lead(points: pd.DataFrame, objective: str) -> Iterator[str]:
    leading = points[points[objective] == points.groupby("point")[objective].transform("max")]
    leads, total = leading["policy"].value_counts(), points["point"].nunique()
    if leads.max() < total:
        tally = _listed([f"{policy} at {count}" for policy, count in leads.items()])
        yield f"No policy leads at all {total} points: {tally}."


def _effects(
    effects: pd.DataFrame, policy: str, objective: str, sampled: Sequence[str]
) -> Iterator[str]:
    """For each key, the policy that leads; and another if the key matters more to that one."""
    last = effects[effects["measure"] == objective].drop_duplicates(["key", "policy"], keep="last")
    for key, group in last.dropna(subset="difference").groupby("key", sort=False):
        rows = group.to_dict("records")
        move = f"Moving {key} from {rows[0]['start']} to {rows[0]['end']}"
        if all(map(_is_nil, rows)):
            yield f"{move} leaves {objective} unchanged."
            continue
        most = max(rows, key=lambda row: abs(row["difference"]))
        own = [row for row in rows if row["policy"] == policy and not _is_nil(row)]
        row = own[0] if own else most
        whose = f"the {objective} of {row['policy']}"
        line = ", along a fitted line" if key in sampled else ""
        if _is_unclear(row):
            yield f"{move} has no clear effect on {whose}: {_change(row)}{line}."
        else:
            verb = "raises" if row["difference"] > 0 else "lowers"
            yield f"{move} {verb} {whose} by {_change(row)}{line}."


def _against_optimum(runs: pd.DataFrame, rows: list[dict[str, Any]]) -> Iterator[str]:
    known = [row for row in rows if not math.isnan(row["share_of_optimum"])]
    if known:
        shares = _listed([f"{row['policy']} {row['share_of_optimum']:.1%}" for row in known])
        unproved = len(runs) - int(runs["proved"].eq(True).sum())
        caveat = f" In {unproved:,} of {len(runs):,} runs it is the best plan found, not proved."
        yield f"Share of the envy-free optimum: {shares}.{caveat if unproved else ''}"


def _envy(rows: list[dict[str, Any]]) -> Iterator[str]:
    content = [row["policy"] for row in rows if not row["envy_violations"]]
    if content:
        everywhere = len(content) == len(rows) > 1
        yield f"Nobody is envious under {'any policy' if everywhere else _listed(content, 'or')}."
    envied = sorted((r for r in rows if r["envy_violations"]), key=lambda r: r["envy_share"])
    if len(envied) > _MOST_SINGLY:
        span = _span([100 * row["envy_share"] for row in envied])
        yield (
            f"{len(envied)} policies leave {span} of consumers envious: {envied[0]['policy']} "
            f"the fewest, and {envied[-1]['policy']} the most."
        )
        return
    for row in envied:
        people, share = _amount(row, "envy_violations"), _percent(100 * row["envy_share"])
        people = people.removesuffix(".00")
        who = f"{people} consumer{'' if people == '1' else 's'}"
        yield f"{row['policy']} leaves {who} envious a round, {share}% of all."


def _against_plan(rows: list[dict[str, Any]]) -> Iterator[str]:
    short = [
        f"{row['policy']} {row['revenue'] / row['planned_revenue']:.1%}"
        for row in rows
        if row["revenue"] < (1 - _WORTH_SAYING) * row["planned_revenue"]
    ]
    if short:
        yield f"Share of the planned revenue that was realised: {_listed(short)}."


def _is_nil(row: Mapping[str, Any]) -> bool:
    return row["difference"] == 0 and not row["difference_high"] > 0


def _is_unclear(row: Mapping[str, Any]) -> bool:
    shown = "difference" if math.isnan(row["percent"]) else "percent"
    return bool(row[f"{shown}_low"] <= 0 <= row[f"{shown}_high"])


def _change(row: Mapping[str, Any]) -> str:
    """The size of a paired difference: in percent, unless its base is nothing."""
    if math.isnan(row["percent"]):
        return _amount(row, "difference").lstrip("-")
    half = row["percent_high"] - row["percent"]
    return f"{_percent(abs(row['percent']))}%" + (f" ± {_percent(half)}" if half > 0 else "")


def _span(percents: list[float]) -> str:
    return " to ".join(dict.fromkeys(f"{_percent(end(percents))}%" for end in (min, max)))


def _percent(value: float) -> str:
    return f"{value:.2f}" if 0 < value < 0.095 else f"{value:,.1f}"


def _amount(row: Mapping[str, Any], measure: str) -> str:
    mean, half = row[measure], row[f"{measure}_high"] - row[measure]
    size = abs(mean) or 1
    decimals = 0 if size >= 1000 else 1 if size >= 100 else max(2, 1 - math.floor(math.log10(size)))
    spread = f" ± {half:,.{decimals}f}" if round(half, decimals) > 0 else ""
    return f"{mean:,.{decimals}f}{spread}"


def _listed(parts: list[str], link: str = "and") -> str:
    return parts[0] if len(parts) == 1 else f"{', '.join(parts[:-1])} {link} {parts[-1]}"
