"""The findings about competitors: how they fared, and whether prices settled or cycle."""

from collections.abc import Iterator, Sequence

import pandas as pd

from envysim.market.competitors import US
from envysim.simulation.courses import Course, price_course
from envysim.wording import listed, named, percent, with_margin

__all__ = ["rivalry_findings"]

_MOST_SINGLY = 3


def rivalry_findings(sellers: pd.DataFrame, ranking: Sequence[str]) -> Iterator[str]:
    """The rivals' results against the leading policy, and the course of prices under each."""
    if sellers.empty:
        return
    means = sellers[sellers["policy"] == ranking[0]].groupby("seller")[["profit", "share"]].mean()
    if US in means.index:
        rivals = (
            f"{named(row.Index)} to {percent(row.share)} (profit {with_margin(row.profit)})"
            for row in means.drop(US).sort_values("share", ascending=False).itertuples()
        )
        ours = f"we sell to {percent(means.loc[US, 'share'])} of consumers"
        yield f"Under {named(ranking[0])}, {listed([ours, *rivals])}."
    courses: dict[str, list[Course]] = {policy: [] for policy in ranking}
    keys = [key for key in ("policy", "replication", "point") if key in sellers]
    for (policy, *_), run in sellers.groupby(keys, sort=False):
        if (course := price_course(run)).kind != "short":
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
