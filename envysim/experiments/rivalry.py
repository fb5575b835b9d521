"""What became of the sellers' prices in a run: whether they settled or cycle."""

import json
from collections.abc import Iterator, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from envysim.experiments.phrases import amount, listed, named, percent
from envysim.experiments.statistics import Floats
from envysim.market.competitors import US

__all__ = ["Course", "course_of", "rivalry_findings"]

_SAME = 1e-4  # prices this near each other, as a share, are the same
_CALM_ROUNDS = 3  # a reply takes a round, so two equal rounds may be a pause
_LONGEST_PERIOD = 500
_MOST_SINGLY = 3


class Course(NamedTuple):
    """How prices moved. `rounds` is the round from which they are settled, or a cycle's length."""

    kind: Literal["held", "settled", "cycle", "swinging", "moving"]
    rounds: int = 0


def course_of(prices: Floats) -> Course:
    """The course of prices by round and item, with NaN for an item that is not offered."""

    def are_same(one: Floats, other: Floats) -> Any:
        return np.isclose(one, other, rtol=_SAME, atol=0, equal_nan=True).all(axis=-1)

    unlike_last = np.flatnonzero(~are_same(prices, prices[-1]))
    if not len(unlike_last):
        return Course("held")
    changes = np.flatnonzero(~are_same(prices[1:], prices[:-1]))
    # A seller who replans every fifth round has not settled by standing still for four.
    pause = np.diff(changes).max(initial=0) if len(changes) > 2 else 0
    if len(prices) - 1 - unlike_last[-1] >= max(_CALM_ROUNDS, pause + 1):
        return Course("settled", int(unlike_last[-1]) + 2)
    for period in range(len(prices) - unlike_last[-1], min(len(prices) // 2, _LONGEST_PERIOD) + 1):
        if are_same(prices[-period:], prices[-2 * period : -period]).all():
            return Course("cycle", period)
    steps = np.sign(np.diff(np.nansum(prices[len(prices) // 3 :], axis=1)))
    turns = np.count_nonzero(np.diff(steps[steps != 0]))
    return Course("swinging" if turns >= 2 else "moving")


def rivalry_findings(sellers: pd.DataFrame, ranking: Sequence[str]) -> Iterator[str]:
    """The rivals' results against the leading policy, and the course of prices under each."""
    if sellers.empty:
        return
    means = sellers[sellers["policy"] == ranking[0]].groupby("seller")[["profit", "share"]].mean()
    if US in means.index:
        rivals = (
            f"{named(row.Index)} to {percent(100 * row.share)}% (profit {amount(row.profit)})"
            for row in means.drop(US).sort_values("share", ascending=False).itertuples()
        )
        ours = f"we sell to {percent(100 * means.loc[US, 'share'])}% of consumers"
        yield f"Under {named(ranking[0])}, {listed([ours, *rivals])}."
    if sellers["round"].max() == 1:
        return
    courses: dict[str, list[Course]] = {policy: [] for policy in ranking}
    keys = [key for key in ("policy", "replication", "point") if key in sellers]
    for (policy, *_), run in sellers.groupby(keys, sort=False):
        courses.setdefault(policy, []).append(course_of(_prices(run)))
    policies: dict[str, list[str]] = {}
    for policy, own in courses.items():
        if own:
            policies.setdefault(_in_words(own), []).append(named(policy))
    if len(policies) > _MOST_SINGLY + 1:
        rest = [each for policy in ranking[1:] for each in courses[policy]]
        policies = {_in_words(courses[ranking[0]]): [named(ranking[0])]}
        policies.setdefault(_in_words(rest), []).append("the other policies")
    for words, names in policies.items():
        yield f"Under {listed(names)}, prices {words}."


def _prices(run: pd.DataFrame) -> Floats:
    rounds: dict[int, dict[str, float | None]] = {}
    for number, text in zip(run["round"], run["prices"], strict=True):
        rounds.setdefault(number, {}).update(json.loads(text))
    return pd.DataFrame(list(rounds.values())).to_numpy(dtype=float)


def _in_words(courses: list[Course]) -> str:
    parts = []
    for kind in dict.fromkeys(course.kind for course in courses):
        rounds = [course.rounds for course in courses if course.kind == kind]
        lengths = " to ".join(map(str, sorted({min(rounds), max(rounds)})))
        words = {
            "held": "never change",
            "settled": f"settle by round {max(rounds):,}",
            "cycle": f"cycle every {lengths} rounds",
            "swinging": "keep rising and falling without settling",
            "moving": "have not settled by the last round",
        }[kind]
        some = f" in {len(rounds):,} of {len(courses):,} runs" * (len(rounds) < len(courses))
        parts.append(words + some)
    return listed(parts)
