"""What a sweep says about its keys, in sentences: their effects, and the best setting."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from envysim.config.overrides import split_key
from envysim.experiments.responses import Factors, Fitted, Response, response_of
from envysim.experiments.statistics import DECIMALS, contrast
from envysim.wording import capital, listed, mean_of, named, setting, with_margin

__all__ = ["sweep_findings"]

# How often an idle key may be said to have an effect. Where there are several policies, the one
# that the key is most likely about gets most of that, and the others share the rest.
_LEVEL, _SHARE_OF_OTHERS = 0.05, 0.2
_SMALL = 0.02  # an effect whose whole interval is below this share is called little or none
_MOST_INDICES = 5


def sweep_findings(
    runs: pd.DataFrame,
    tables: Mapping[str, pd.DataFrame],
    factors: Factors,
    ranking: list[str],
    objective: str,
) -> Iterator[str]:
    """The sentences, about the policy that leads the `ranking` unless a key leaves that alone."""
    yield from _changing_lead(tables["points"], objective)
    by_policy = dict(list(runs.groupby("policy", sort=False)))
    varied = [key for key in factors.keys if runs[key].nunique() > 1]
    entangled = []
    for key in varied:
        owner = split_key(key)[1:2] if split_key(key)[0] == "policies" else ()
        order = sorted(ranking, key=lambda policy: policy not in owner)
        found = ((name, response_of(by_policy[name], objective, key, factors)) for name in order)
        if responses := {name: response for name, response in found if response}:
            yield _effect(key, responses, objective)
        else:
            entangled.append(key)
    if entangled:
        yield f"These points cannot show what {listed(entangled, link='or')} does by itself."
    if len(varied) > 1 or entangled or (varied and len(ranking) > 1):
        yield from _best_point(runs, tables["points"], varied, objective)
    if factors.sobol_points:
        yield _shares_of_variance(tables["sensitivity"], ranking[0], objective)


def _changing_lead(points: pd.DataFrame, objective: str) -> Iterator[str]:
    """Who leads where, unless one policy leads everywhere. A tie is nobody's lead."""
    top = points[points[objective] == points.groupby("point")[objective].transform("max")]
    leads = top.drop_duplicates("point", keep=False)["policy"].value_counts()
    leads, total = leads[leads > 0], points["point"].nunique()
    if len(leads) and leads.max() < total:
        tally = [f"{named(policy)} leads at {count}" for policy, count in leads.items()]
        tally += [f"the best tie at {ties}"] if (ties := total - leads.sum()) else []
        yield f"No policy leads at all {total} points: {listed(tally)}."


def _effect(key: str, responses: Mapping[str, Response], objective: str) -> str:
    moved = {name: each for name, each in responses.items() if np.ptp(each.means) > 10.0**-DECIMALS}
    (first, response), *others = (moved or responses).items()
    values = response.values
    move = f"Changing {key}"
    if _is_number(values[0]):
        move = f"Moving {key} from {setting(values[0])} to {setting(values[-1])}"
    if not moved:
        return f"{move} leaves {objective} unchanged."
    levels = [(first, response, _LEVEL * (1 - _SHARE_OF_OTHERS * bool(others)))]
    levels += [(name, each, _LEVEL * _SHARE_OF_OTHERS / len(others)) for name, each in others]
    for name, each, level in levels:
        whose = f"the {objective} of {named(name)}"
        describe = _along if _is_number(values[0]) else _among
        # A fit's misfit is far from normal, so its test is approximate and gets half the level.
        if each.p_value < level / (1 + isinstance(each, Fitted)) and (
            sentence := describe(key, each, whose)
        ):
            return sentence
    return _unclear(move, response, f"the {objective} of {named(first)}")


def _along(key: str, response: Response, whose: str) -> str | None:
    """The shape over a key of numbers: a peak, a dip, or a rise or fall from end to end."""
    means, values = response.means.round(DECIMALS), response.values
    first, last = 0, len(values) - 1
    best, worst = int(means.argmax()), int(means.argmin())
    is_fitted = isinstance(response, Fitted)
    at, curve = ("near", ", along a fitted curve") if is_fitted else ("at", "")
    for turn, verb, side in ((best, "peaks", "above"), (worst, "is lowest", "below")):
        changes = {end: response.change(end, turn) for end in (first, last) if end != turn}
        if len(changes) == 2 and all(change.is_clear for change in changes.values()):
            gaps = (f"{c.size} {side} that at {setting(values[e])}" for e, c in changes.items())
            sentence = (
                f"{capital(whose)} {verb} {at} {key} = {setting(values[turn])}{curve}: "
                f"{with_margin(means[turn])}, which is {listed(gaps)}."
            )
            return sentence + (turn == worst) * f" It is highest {at} {setting(values[best])}."
    change = response.change(first, last)
    if not change.is_clear:
        return _best_against_worst(key, response, whose)
    verb, top = ("raises", last) if change.difference > 0 else ("lowers", first)
    sentence = (
        f"Moving {key} from {setting(values[first])} to {setting(values[last])} {verb} {whose} by "
        f"{change.size}, from {with_margin(means[first])} to {with_margin(means[last])}{curve}."
    )
    if best == top or (is_fitted and means[best] == means[top]):
        return sentence
    if means[best] == means[top]:
        return f"{sentence} It is already as high at {setting(values[best])}."
    lead = f"though not clearly higher than at {setting(values[top])}"
    return f"{sentence} It is highest {at} {setting(values[best])}, {lead}."


def _best_against_worst(key: str, response: Response, whose: str) -> str | None:
    """For a key that matters, though its ends do not show it. A curve is vague at its ends."""
    is_fitted = isinstance(response, Fitted)
    edge, at = (len(response.values) // 8, "near") if is_fitted else (0, "at")
    inner = response.means[edge : len(response.values) - edge]
    best, worst = edge + int(inner.argmax()), edge + int(inner.argmin())
    if not (change := response.change(worst, best)).is_clear:
        return None
    return (
        f"{capital(whose)} is highest {at} {key} = {setting(response.values[best])}"
        f"{', along a fitted curve' * is_fitted}: {with_margin(inner.max())}, which is "
        f"{change.size} above that {at} {setting(response.values[worst])}."
    )


def _among(key: str, response: Response, whose: str) -> str | None:
    """The best of some named values, against the next best and the worst."""
    order = np.argsort(-response.means.round(DECIMALS), kind="stable").tolist()
    best, values = order[0], response.values
    if not response.change(order[-1], best).is_clear:
        return None
    gaps = []
    for other in dict.fromkeys((order[1], order[-1])):
        change = response.change(other, best)
        gap = "level with" if change.is_nil else "not clearly above"
        gaps.append(
            f"{f'{change.size} above' if change.is_clear else gap} {setting(values[other])}"
        )
    return (
        f"{capital(whose)} is highest with {key} = {setting(values[best])}: "
        f"{with_margin(response.means[best])}, which is {listed(gaps)}."
    )


def _unclear(move: str, response: Response, whose: str) -> str:
    means = response.means
    if isinstance(response, Fitted):
        change = response.change(0, len(means) - 1)
        if not change.half < 2 * np.abs(np.median(means)):
            return f"{move}: too few points to tell its effect. Raise sweep.points."
        bound = with_margin(abs(change.difference) + change.half)
        return (
            f"{move} may change {whose} by up to {bound}, or not at all: these points cannot tell "
            "its effect from the other keys'."
        )
    low, high = int(means.argmin()), int(means.argmax())
    change = response.change(low, high)
    if change.difference + change.half < _SMALL * abs(means[high]):
        return f"{move} has little or no effect on {whose}: the widest gap is {change.size}."
    ends = (f"{with_margin(means[end])} at {setting(response.values[end])}" for end in (low, high))
    return (
        f"{move}, {whose} lies between {listed(ends)}, but {change.replications} replications "
        "cannot tell that from chance. Raise simulation.replications."
    )


def _best_point(
    runs: pd.DataFrame, points: pd.DataFrame, keys: list[str], objective: str
) -> Iterator[str]:
    """The policy and the point that earn most of all, against the next best."""
    ranked = points.dropna(subset=objective).sort_values(objective, ascending=False, kind="stable")
    is_top = ranked[objective] == ranked[objective].max()
    if is_top.all():
        return
    best, second = ranked.iloc[[0, is_top.sum()]].to_dict("records")
    where = ", ".join(f"{key} = {setting(best[key])}" for key in keys)
    words = (
        f"Of all that was tried, {named(best['policy'])} earns most at point {best['point']} "
        f"({where}): {mean_of(best, objective)}."
    )
    if ties := [_case(row) for row in ranked[is_top].to_dict("records")[1:]]:
        words += f" It ties with {listed(ties, 3)}."
    draws = runs.pivot(index=["policy", "point"], columns="replication", values=objective)
    lead = contrast(
        *(draws.loc[[(r["policy"], r["point"])]].to_numpy(float) for r in (best, second))
    )
    doubt = "" if lead.is_clear else ", which may be chance"
    yield f"{words} Next is {_case(second)}, which it beats by {lead.size}{doubt}."


def _case(row: Mapping[Any, Any]) -> str:
    return f"{named(row['policy'])} at point {row['point']}"


def _shares_of_variance(table: pd.DataFrame, policy: str, objective: str) -> str:
    own = table[(table["policy"] == policy) & (table["measure"] == objective)]
    if own.empty:
        return f"{named(policy)} has no Sobol indices, since they need a run at every point."
    own = own[own["total_order"] > 0].nlargest(_MOST_INDICES, "total_order")
    if own.empty:
        return f"No sampled key moves the {objective} of {named(policy)}."
    figures = own[["total_order", "total_order_low", "total_order_high"]].clip(0, 1).to_numpy()
    shares = (
        "{} {:.0%} ({:.0%} to {:.0%})".format(key, *row)
        for key, row in zip(own["key"], figures, strict=True)
    )
    return (
        f"Share of the variance in the {objective} of {named(policy)} in which each key has a "
        f"part (total Sobol index): {listed(shares)}."
    )


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)
