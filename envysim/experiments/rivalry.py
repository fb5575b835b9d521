"""The findings about competitors: how they fared, where prices settled, and collusion."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from envysim.experiments.statistics import intervals
from envysim.market.competitors import US
from envysim.simulation.courses import Course, price_course
from envysim.wording import Wording, listed, mean_of, named, percent, setting, with_margin

__all__ = ["collusion_findings", "courses_of", "rivalry_findings", "settled_findings"]

_Courses = Mapping[tuple[Any, ...], Course]

_MOST_SINGLY, _MOST_POINTS = 3, 6
_SOME_ENVY = 0.05  # consumers a round


def courses_of(sellers: pd.DataFrame) -> _Courses:
    """How prices ended in each run, by its policy, replication and any point."""
    if sellers.empty:
        return {}
    runs = sellers[["round", "prices"]].groupby([sellers[k] for k in _keys(sellers)], sort=False)
    return {key: price_course(run) for key, run in runs}


def settled_findings(
    sellers: pd.DataFrame, courses: _Courses, objective: str, say: Wording
) -> list[str]:
    """What each policy ends up earning, if rivals move and so make the mean of all rounds mislead.

    A run counts from the round in which prices settled, over its whole cycles, or else for its
    last third.
    """
    if not courses:
        return []
    keys, rivals = _keys(sellers), sellers[sellers["seller"] != US]
    if rivals.groupby([*keys, "seller"])["prices"].nunique().max() < 2:
        return []
    rows = []
    for key, own in sellers[sellers["seller"] == US].groupby(keys, sort=False)[objective]:
        course, earned = courses[key], own.to_numpy()
        late = len(earned) - course.since + 1 if course.since else max(len(earned) // 3, 1)
        late -= late % (course.period or 1)
        rows.append((*key[:2], earned[-late:].mean(), earned[0]))
    ends = pd.DataFrame(rows, columns=["policy", "replication", "end", "first"])
    ranked = intervals(ends, ["policy"], ["end", "first"]).sort_values("end", ascending=False)
    best, *others = ranked.to_dict("records")
    is_settled = all(course.kind == "settled" for course in courses.values())
    when = "Once rivals have replied and prices settle" if is_settled else "In the last rounds"
    most = " the most:" if others and best["end"] > others[0]["end"] else ""

    def start(row: Mapping[str, Any]) -> str:
        return f"against {say.mean(row, 'first')} in round 1, before any reply"

    return [
        f"{when}, {named(best['policy'])} earns{most} {say.mean(best, 'end')} in {objective} "
        f"{say.per}, {start(best)}.",
        *(
            f"{named(row['policy'])} ends at {say.mean(row, 'end')}, {start(row)}."
            for row in others[:_MOST_SINGLY]
        ),
    ]


def collusion_findings(runs: pd.DataFrame, tables: Mapping[str, pd.DataFrame]) -> list[str]:
    """How far trained Q-learners are from competing; in a sweep, where that is least and most."""
    if "profit_gain" not in runs:
        return []
    table = tables.get("points", tables["summary"]).dropna(subset="cutter_price")
    swept = table.columns[1 : table.columns.get_loc("policy")] if "point" in table else ()
    if len(swept) and len(table) > _MOST_POINTS:
        ordered = table.sort_values("profit_gain", na_position="first")
        table = ordered.iloc[[0, -1]]
    sentences: list[str] = []
    for row in table.to_dict("records"):
        where = listed([f"{key} = {setting(row[key])}" for key in swept]) if len(swept) else ""
        who = f"Under {named(row['policy'])}{f' with {where}' if where else ''}"
        gain = "one owner would earn no more than rivals who compete, so collusion has no room"
        if not math.isnan(row["profit_gain"]):
            gain = f"the learners' profit gain is {mean_of(row, 'profit_gain')}"
            gain += " (0 is competition, and 1 is monopoly)" * (not sentences)
        loss, envy = row["consumer_loss_share"], ""
        if max(row["envy_violations"], row["competitive_envy"]) >= _SOME_ENVY:
            envy = (
                f", and {row['envy_violations']:,.1f} a round are envious where competition "
                f"leaves {row['competitive_envy']:,.1f}"
            )
        verb = "gain" if loss < 0 else "lose"
        sentences.append(
            f"{who}, {gain}. Consumers {verb} {percent(abs(loss))} of their surplus{envy}."
        )
    return sentences


def rivalry_findings(
    sellers: pd.DataFrame, runs: _Courses, ranking: Sequence[str], say: Wording
) -> Iterator[str]:
    """The rivals' results against the leading policy, and the course of prices under each."""
    if sellers.empty:
        return
    means = sellers[sellers["policy"] == ranking[0]].groupby("seller")[["profit", "share"]].mean()
    if US in means.index:
        rivals = (
            f"{named(row.Index)} to {percent(row.share)} "
            f"(profit {say.marked(with_margin(row.profit))})"
            for row in means.drop(US).sort_values("share", ascending=False).itertuples()
        )
        ours = f"we sell to {percent(means.loc[US, 'share'])} of consumers"
        yield f"Under {named(ranking[0])}, {listed([ours, *rivals])}."
    courses: dict[str, list[Course]] = {policy: [] for policy in ranking}
    for (policy, *_), course in runs.items():
        if course.kind != "short":
            courses.setdefault(policy, []).append(course)
    policies: dict[str, list[str]] = {}
    for policy, own in courses.items():
        if own:
            policies.setdefault(_in_words(own), []).append(named(policy))
    if len(policies) > _MOST_SINGLY + 1 and courses[ranking[0]]:
        rest = [each for policy in ranking[1:] for each in courses[policy]]
        policies = {_in_words(courses[ranking[0]]): [named(ranking[0])]}
        policies.setdefault(_in_words(rest), []).append("the other policies")
    for words, names in policies.items():
        yield f"Under {listed(names)}, prices {words}."


def _keys(sellers: pd.DataFrame) -> list[str]:
    return [key for key in ("policy", "replication", "point") if key in sellers]


def _in_words(courses: list[Course]) -> str:
    parts = []
    for kind in dict.fromkeys(course.kind for course in courses):
        own = [course for course in courses if course.kind == kind]
        since, periods = max(c.since or 0 for c in own), sorted(c.period or 0 for c in own)
        lengths = " to ".join(dict.fromkeys(map(str, (periods[0], periods[-1]))))
        words = {
            "settled": f"settle by round {since:,}" if since > 1 else "never change",
            "cycle": f"cycle every {lengths} rounds",
            "irregular": "neither settle nor repeat",
        }.get(kind, f"are still {kind} at the end")
        parts.append(words + f" in {len(own):,} of {len(courses):,} runs" * (own != courses))
    return listed(parts)
