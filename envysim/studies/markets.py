"""A study's demand, and the market that it makes with a seller's terms."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from envysim.errors import InputError
from envysim.market.choice import Survey
from envysim.market.frames import Demand, rescaled
from envysim.market.market import Market
from envysim.market.money import TICKS
from envysim.market.tiers import Tiers
from envysim.market.valuations import Valuations
from envysim.size_limits import AMOUNT
from envysim.studies.columns import People
from envysim.studies.tasks import Floats
from envysim.studies.utilities import Range
from envysim.tables.words import quoted, shown

__all__ = ["Study", "check_listed_prices", "demand_of_draws", "listed_prices", "range_words"]

_SCALE = "scale"
_FAR = 5  # times outside the tested range, from which a price must be in another unit


@dataclass(frozen=True)
class Study:
    """What a study adds to a seller's terms.

    Attributes:
        review: Given the market without a price range, raises or adds to the notes if its prices
            do not suit the study, and returns each item's range.
        tiers: The nested line that its designs are to form, if any.
    """

    demand: Demand
    review: Callable[[Market, list[str]], Mapping[str, Range]]
    costs: Mapping[str, float] = field(default_factory=dict)
    tiers: Tiers | None = None

    def market(self, **terms: Any) -> Market:
        """The market under these terms, which override the study's."""
        given = {key: value for key, value in terms.items() if value is not None}
        choice, attributes = given.get("choice", "logit"), self.demand["attributes"]
        keys = {"kind": choice} if isinstance(choice, str) else choice
        if attributes is not None and _SCALE in attributes and isinstance(keys, Mapping):
            is_open = keys.get("kind") == "logit" and keys.get("scale") is None
            given["choice"] = {**keys, "scale": _SCALE} if is_open else keys
        fields: dict[str, Any] = {**self.demand, "sample": True, **given}
        market = Market(**fields)
        if tiers := self.tiers:
            if market.season:
                raise InputError("A season cannot choose tiers.", remedy="List them as products.")
            ours = _only(dict(zip(tiers.items or (), tiers.ranks, strict=True)), market.items)
            tiers = replace(tiers, items=[*ours], ranks=[*ours.values()])
            market = market.replace(constraints=[*market.constraints, tiers])
        if isinstance(costs := given.get("costs", {}), Mapping):
            market = market.replace(costs=_only(self.costs, market.items) | dict(costs))
        notes = list(market.notes)
        free = [item for item, cost in market.costs.items() if not cost and item not in self.costs]
        if free and self.costs:
            notes.append(f"No cost is given for {quoted(free)}. If that is a rival's, say so.")
        tested, rivals = self.review(market, notes), {}
        for name, rival in market.competitors.items():
            own = {"costs": _only(self.costs, rival.prices)} | dict(rival.terms)
            own["prices"] = _with_range(own.get("prices"), _only(tested, rival.prices))
            rivals[name] = replace(rival, terms=own)
        prices = _with_range(given.get("prices"), _only(tested, market.items))
        return market.replace(prices=prices, competitors=rivals, notes=notes)


def _only(by_item: Mapping[str, Any], items: Iterable[str]) -> dict[str, Any]:
    return {item: by_item[item] for item in items if item in by_item}


def _with_range(rules: Any, tested: Mapping[str, Range]) -> Any:
    return {"tested": tested, **(rules or {})} if isinstance(rules, Mapping | None) else rules


def check_listed_prices(market: Market, ranges: Mapping[str, Range], notes: list[str]) -> None:
    """Refuse prices and costs in another unit than the study's, and note untested prices."""
    listed, costs = listed_prices(market), market.costs
    ratios = {i: p / ranges[i][1] for i, p in listed.items() if p > _FAR * ranges[i][1]}
    ratios |= {i: p / ranges[i][0] for i, p in listed.items() if 0 < p < ranges[i][0] / _FAR}
    what = "price"
    if not ratios and all(cost > _FAR * ranges[item][1] for item, cost in costs.items()):
        listed, ratios, what = costs, costs, "cost"
    for item in ratios:
        raise InputError(
            f"the {what} of {shown(item)} is {listed[item]:,.10g}, but the study tested "
            f"{range_words(ranges[item])}, so the two seem to be in different units. Set "
            "price_unit to the money that 1 in the study's prices stands for, such as 100 or 0.01."
        )
    if outside := [i for i, p in listed.items() if not ranges[i][0] <= p <= ranges[i][1]]:
        notes.append(
            f"The price of {quoted(outside)} is outside the tested "
            f"{range_words(ranges[outside[0]])}, so its demand is extrapolated."
        )


def range_words(tested: Range) -> str:
    """Such as "20 to 60"."""
    return " to ".join(f"{price:,.10g}" for price in tested)


def listed_prices(market: Market) -> dict[str, float]:
    """Our current prices, and the rivals'."""
    theirs = (pair for rival in market.competitors.values() for pair in rival.prices.items())
    return {item: price for item, price in theirs if price is not None} | (market.current or {})


def demand_of_draws(
    people: People,
    items: list[str],
    values: Floats,
    scales: Floats | None,
    population: int | None,
    notes: Iterable[str],
) -> Demand:
    """Demand from values by respondent, posterior draw and item.

    Without a population, the market has as many people as the weights count, or else as the study.
    """
    import pandas as pd

    if not np.all(abs(values) <= AMOUNT):
        raise InputError("The study gives values that no price could be. Check the price's unit.")
    weights = np.ones(len(values)) if people.weights is None else people.weights
    if population is None:
        population = int(weights.sum()) if np.all(weights % 1 == 0) else len(weights)
    asked, draws = np.flatnonzero(weights), values.shape[1]
    person, rows = np.repeat(asked, draws), len(asked) * draws
    ticks = np.rint(values[asked].ravel() * TICKS).astype(np.int64)
    table = Valuations(
        np.arange(rows + 1, dtype=np.int64) * len(items),
        np.tile(np.arange(len(items), dtype=np.int64), rows),
        ticks,
        np.ones(rows, dtype=np.int64),
        len(items),
    )
    names = [people.names[n] for n in person]
    attributes = pd.DataFrame({"respondent": names})
    if scales is not None:
        attributes[_SCALE] = scales[asked].ravel()
    if draws > 1:
        names = [f"{name}/{row % draws + 1}" for row, name in enumerate(names)]
    shares = weights[person] / draws
    demand = Demand(
        valuations=table,
        consumers=names,
        items=items,
        segments=people.segments and [people.segments[n] for n in person],
        attributes=attributes,
        notes=(),
        survey=Survey(table, shares, np.repeat(np.arange(len(asked)), draws), attributes),
    )
    # Draws that round to nobody stay in the survey, so their loss needs no note.
    return rescaled(demand, population, shares) | {"notes": list(notes)}
