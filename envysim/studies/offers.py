"""Demand curves from yes/no answers.

The answers put each person's value between the highest price that they took and the lowest that
they refused. The curve is Turnbull's (1976) maximum-likelihood estimate for such intervals, with
values spread evenly between tested prices; its band comes from a Bayesian bootstrap.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from envysim.errors import InputError
from envysim.market.market import Market
from envysim.notebook import Shown
from envysim.studies.answers import Answers, read_answers
from envysim.studies.columns import check_unit, open_table
from envysim.studies.markets import Study, check_listed_prices, demand_of_draws
from envysim.studies.tasks import Floats, Indices
from envysim.studies.utilities import Range
from envysim.tables.options import StudyOptions
from envysim.tables.words import counted, shown

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["DemandCurve", "demand_curve", "fit_curves", "offers_study"]

_MOST_KNOTS = 24
_REPLICATES = 300
_PRIOR_PEOPLE = 1.0  # spread over the steps, so that unanimous answers still leave some doubt
_MOST_ITERATIONS = 3000
_DRAWS = 10
_BEYOND_CHANCE = 3  # standard errors
_MUCH_LESS = 0.7


class _Curve(NamedTuple):
    """One item's fit.

    Attributes:
        edges: 0, the tested prices, and one step beyond them.
        shares: The share who would pay each edge: the estimate, and then each replicate.
        low, high: The interval of each respondent's value.
    """

    edges: Floats
    shares: Floats
    low: Floats
    high: Floats
    asked: Indices


@dataclass(frozen=True, eq=False, repr=False)
class DemandCurve(Shown):
    """The share who would buy each item at each tested price, with a 90% interval.

    Attributes:
        notes: How the table was read, and what to beware of.
    """

    notes: tuple[str, ...]
    _answers: Answers
    _curves: dict[str, _Curve]

    @property
    def tested_prices(self) -> dict[str, Range]:
        """Each item's lowest and highest tested price."""
        return {i: (float(c.edges[1]), float(c.edges[-2])) for i, c in self._curves.items()}

    def to_frame(self) -> pd.DataFrame:
        """The curve as a table.

        Returns:
            A row per `item` and `price`: how many were `asked` at about that price, and the
            `share` who would buy, with its interval from `low` to `high`.
        """
        import pandas as pd

        frames = []
        for item, curve in self._curves.items():
            share, *replicates = curve.shares[:, 1:-1]
            low, high = np.quantile(replicates, [0.05, 0.95], axis=0)
            columns = {"item": item, "price": curve.edges[1:-1], "asked": curve.asked}
            ends = {"low": np.minimum(low, share), "high": np.maximum(high, share)}
            frames.append(pd.DataFrame(columns | {"share": share} | ends))
        return pd.concat(frames, ignore_index=True)

    def to_dict(self) -> dict[str, Any]:
        """The curve as plain data.

        Returns:
            What `envysim estimate --json` prints for yes/no answers.
        """
        return {"curve": self.to_frame().to_dict("records"), "notes": list(self.notes)}

    def __repr__(self) -> str:
        people = counted(len(self._answers.people.names), "respondent")
        return f"<DemandCurve: {counted(len(self._curves), 'item')}, {people}>"


def demand_curve(
    answers: Any, *, name: str = "product", price_unit: float = 1.0, **table: Any
) -> DemandCurve:
    """Estimate demand from yes/no answers at stated prices.

    Args:
        answers: A file or DataFrame with a row per offer: `price`, `answer`, and if need be
            `respondent` and `item`. Or a Gabor–Granger ladder, with a column per price;
            or double-bounded answers.
        name: The item's name, if the table gives none.
        price_unit: The money that 1 in the table's prices stands for.
        table: How to read the file: the columns `respondent`, `item`, `price`, `answer`, `weight`
            and `segment`, and options such as `sheet`, `decimal` and `ignore`.

    Returns:
        The curve of each item.

    >>> import pandas as pd
    >>> ladder = pd.DataFrame({"$2": [1, 1, 1, 0], "$3": [1, 1, 0, 0], "$4": [1, 0, 0, 0]})
    >>> demand_curve(ladder).to_frame().share.round(2).tolist()
    [0.75, 0.5, 0.25]
    """
    opened = open_table(answers, StudyOptions.checked(table), "answers")
    return fit_curves(read_answers(opened, name=name, price_unit=check_unit(price_unit)))


def fit_curves(answers: Answers) -> DemandCurve:
    """The curve of each item."""
    notes, rng = list(answers.notes), np.random.default_rng(0)
    curves = {item: _fit(answers, n, rng, notes) for n, item in enumerate(answers.items)}
    return DemandCurve(tuple(notes), answers, curves)


def _fit(answers: Answers, item: int, rng: np.random.Generator, notes: list[str]) -> _Curve:
    own, name = answers.item == item, shown(answers.items[item])
    person, price, yes = answers.person[own], answers.price[own], answers.yes[own]
    knots = np.unique(price)
    if len(knots) < 2:
        raise InputError(
            f"{answers.where}: the price of {name} never varies, so the answers cannot tell how "
            "people react to it. Ask at two prices or more."
        )
    if len(knots) > _MOST_KNOTS:
        steps = round(1.5 * len(price) ** 0.2)  # the rate that suits a curve of straight pieces
        knots = np.unique(np.quantile(price, np.linspace(0, 1, steps + 1), method="nearest"))
    edges = np.concatenate([[min(0, knots[0] - 1e-6)], knots, [2 * knots[-1] - knots[-2]]])
    low, high, muddled = _intervals(len(answers.people.names), person, price, yes, edges)
    if muddled:
        notes.append(
            f"{counted(muddled, 'respondent')} took {name} at one price but refused it at a price "
            "no higher. Each got the value that contradicts the fewest of their answers."
        )
    if yes.all() or not yes.any():
        notes.append(f"Everybody gave the same answer for {name}. Test a wider range of prices.")
    elif np.corrcoef(price, yes)[0, 1] * np.sqrt(len(price)) > _BEYOND_CHANCE:
        notes.append(f"More people take {name} at higher prices. Check which answers mean yes.")
    asked = np.unique(person)
    weights = answers.people.weights
    weights = np.ones(len(asked)) if weights is None else weights[asked]
    shares = _turnbull(edges, low[asked], high[asked], weights, rng)
    nearest = abs(price[:, None] - knots).argmin(axis=1)
    return _Curve(edges, shares, low, high, np.bincount(nearest, minlength=len(knots)))


def _intervals(
    people: int, person: Indices, price: Floats, yes: np.ndarray, edges: Floats
) -> tuple[Floats, Floats, int]:
    """Each value is at least `low` and below `high`; and how many contradicted themselves."""
    low, high = np.full(people, edges[0]), np.full(people, edges[-1])
    np.maximum.at(low, person[yes], price[yes])
    np.minimum.at(high, person[~yes], price[~yes])
    muddled = np.flatnonzero(low >= high)
    for own in (person == number for number in muddled):
        cuts = np.concatenate([edges[:1], np.unique(price[own]), edges[-1:]])
        wrong = ((price[own] <= cuts[:-1, None]) != yes[own]).sum(axis=1)
        best = np.flatnonzero(wrong == wrong.min())
        low[person[own][0]], high[person[own][0]] = cuts[best[0]], cuts[best[-1] + 1]
    return low, high, len(muddled)


def _turnbull(
    edges: Floats, low: Floats, high: Floats, weights: Floats, rng: np.random.Generator
) -> Floats:
    """The share above each edge by EM, for the data and for each reweighting of it."""
    spans, span = np.unique(np.column_stack([low, high]), axis=0, return_inverse=True)
    weights = weights / max(weights.mean(), 1e-300)
    total, squares = (np.bincount(span.ravel(), weights**power) for power in (1, 2))
    spread = squares / np.maximum(total, 1e-300)
    drawn = rng.gamma(total / np.maximum(spread, 1e-300), spread, (_REPLICATES, len(spans)))
    counts, steps = np.vstack([total, drawn]), len(edges) - 1
    prior = np.vstack([np.zeros(steps), rng.gamma(_PRIOR_PEOPLE / steps, 1, (_REPLICATES, steps))])
    overlap = np.minimum(spans[:, 1:], edges[1:]) - np.maximum(spans[:, :1], edges[:-1])
    overlap = np.maximum(overlap, 0) / np.diff(edges)
    mass = np.full((len(counts), steps), 1 / steps)
    for _ in range(_MOST_ITERATIONS if len(spans) < 200 else _MOST_ITERATIONS // 10):
        before = mass
        mass = mass * ((counts / np.maximum(mass @ overlap.T, 1e-300)) @ overlap) + prior + 1e-12
        mass /= mass.sum(axis=1, keepdims=True)
        if abs(mass - before).max() < 1e-5:
            break
    above = np.cumsum(mass[:, ::-1], axis=1)[:, ::-1]
    return np.column_stack([above, np.zeros(len(above))])


def offers_study(curves: DemandCurve, population: int | None) -> Study:
    """Values drawn from the curves, within what each respondent's answers allow."""
    answers, rng, notes = curves._answers, np.random.default_rng(0), list(curves.notes)
    values = np.stack([_drawn(curve, rng) for curve in curves._curves.values()], axis=-1)
    pairs = len(np.unique(answers.person * len(answers.items) + answers.item))
    if pairs < len(values) * len(answers.items):
        notes.append(
            "Not everybody was asked about every item, so a person's other values are taken to be "
            "unrelated to their answers. If the same people like all, a line sells less."
        )
    for item, curve in list(curves.to_frame().groupby("item", sort=False))[:3]:
        points = curve.iloc[np.unique(np.linspace(0, len(curve) - 1, 4).round().astype(int))]
        shares = (
            f"{p.share:.0%} ({p.low:.0%}–{p.high:.0%}) at {p.price:,g}" for p in points.itertuples()
        )
        notes.append(f"Would buy {shown(item)}, with 90% intervals: {', '.join(shares)}.")
    demand = demand_of_draws(answers.people, answers.items, values, None, population, notes)
    worth = round(np.median([_effective_size(curve) for curve in curves._curves.values()]))
    if (survey := demand["survey"]) and worth < _MUCH_LESS * survey.respondent[-1]:
        rows = survey.valuations.value.reshape(len(survey.weights), -1)
        demand["survey"] = replace(survey, respondent=_clusters(rows, survey.weights, worth))
        demand["notes"] = [
            *notes,
            f"A yes or no says little about one person's value, so the forecast counts the "
            f"{len(values):,} respondents as {worth:,} whose values are known.",
        ]
    return Study(demand, partial(_review, curves.tested_prices))


def _effective_size(curve: _Curve) -> float:
    """How many exact values would give the curve's shares the errors that they have."""
    replicates = curve.shares[1:, 1:-1]
    share = replicates.mean(axis=0)
    return max(2.0, float((share * (1 - share)).sum() / replicates.var(axis=0).sum()))


def _clusters(rows: np.ndarray, weights: Floats, count: int) -> Indices:
    """So many groups of like rows and equal weight, by halving along each item in turn.

    A forecast resamples respondents. Draws of one person differ so widely that their average
    would hide the survey's error, while a group of like draws acts as one exact value.
    """
    group, parts = np.zeros(len(rows), dtype=np.int64), [(np.arange(len(rows)), 0, count, 0)]
    while parts:
        members, first, size, depth = parts.pop()
        group[members] = first
        if size > 1 and len(members) > 1:
            members = members[np.argsort(rows[members, depth % rows.shape[1]], kind="stable")]
            running, half = np.cumsum(weights[members]), size // 2
            cut = np.clip(np.searchsorted(running, running[-1] * half / size), 1, len(members) - 1)
            parts.append((members[:cut], first, half, depth + 1))
            parts.append((members[cut:], first + half, size - half, depth + 1))
    return group


def _review(ranges: dict[str, Range], market: Market, notes: list[str]) -> dict[str, Range]:
    check_listed_prices(market, ranges, notes)
    return ranges


def _drawn(curve: _Curve, rng: np.random.Generator) -> Floats:
    """Values by respondent and draw. Those who answered alike share out their interval evenly."""
    ends = np.column_stack([curve.low, curve.high])
    span = np.unique(ends, axis=0, return_inverse=True)[1].ravel()
    sizes, below = np.bincount(span), 1 - curve.shares[0]
    ranks = np.empty((len(span), _DRAWS))
    for draw in range(_DRAWS):
        order = np.lexsort((rng.random(len(span)), span))
        ranks[order, draw] = np.arange(len(span)) - (np.cumsum(sizes) - sizes)[span[order]]
    share = (ranks + (rng.permutation(_DRAWS) + 0.5) / _DRAWS) / sizes[span, None]
    low, high = (np.interp(end, curve.edges, below)[:, None] for end in (curve.low, curve.high))
    values = np.interp(low + share * (high - low), below, curve.edges)
    return np.clip(values, np.maximum(curve.low, 0)[:, None], curve.high[:, None] - 1e-6)
