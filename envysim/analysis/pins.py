"""What holds one price where it is: buyers who would leave, a rule, or a limit."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from envysim.analysis.curves import PriceLine, thresholds
from envysim.analysis.outcomes import demand, envy_free_outcome
from envysim.market.money import NOT_OFFERED, TICKS, Ints, from_ticks
from envysim.market.plan import Plan
from envysim.market.rules.audit import broken_rules
from envysim.market.rules.kinds import Allowed, Endings, Step

__all__ = ["Pin", "pins"]


@dataclass(frozen=True)
class Pin:
    """One reason why a price is no higher, or no lower.

    Attributes:
        kind: "buyers" would leave, a "rule" forbids it, or a "limit" could not meet the demand.
        side: The way in which the price cannot move, or would lose those buyers.
        price: The price beyond which it happens.
        names: The consumers; or the rule, or the broken limits, in words.
        people: How many buyers would leave.
        alternative: The item that most of them would take, ours or a rival's; None for nothing.
    """

    kind: Literal["buyers", "rule", "limit"]
    side: Literal["up", "down"]
    price: float
    names: tuple[str, ...]
    people: int = 0
    alternative: str | None = None


def pins(line: PriceLine) -> tuple[Pin, ...]:
    """The reasons for an offered item's price. A sample's single respondents are no reason."""
    found = list(_rules(line))
    if not line.market.is_uncertain:
        rows, edges = thresholds(line.market, line.base.price_ticks, line.item)
        found += [*_buyers(line, rows, edges), *_limits(line, edges)]
    return tuple(found)


def _rules(line: PriceLine) -> Iterator[Pin]:
    market = line.market
    costs = dict(zip(market.items, market.cost_ticks.tolist(), strict=True))
    # The next prices on the grid, so that a step or an ending is no reason in itself.
    on_grid = market.rules.only(r for r in market.rules if isinstance(r, Step | Endings | Allowed))
    space = on_grid.space(market.items, market.cost_ticks)
    above, below = (
        space.round_up(line.item, line.price + 1),
        space.round_down(line.item, line.price - 1),
    )
    neighbours = {
        "up": line.price + 1 if above == NOT_OFFERED else above,
        "down": line.price - 1 if below == NOT_OFFERED else below,
    }
    for side in ("up", "down"):
        listed = zip(market.items, line.at(max(neighbours[side], 0)).tolist(), strict=True)
        offered = {item: price for item, price in listed if price != NOT_OFFERED}
        for rule in market.rules:
            if any(broken_rules(market.rules.only([rule]), offered, costs)):
                yield Pin("rule", side, from_ticks(line.price), (rule.describe(),))


def _buyers(line: PriceLine, rows: Ints, edges: Ints) -> Iterator[Pin]:
    """The buyers who are the first to leave."""
    market, base = line.market, line.base
    bought = base.choices[:, [line.item]].toarray()[rows, 0]
    if not bought.any():
        return
    edge = int(edges[bought > 0].min())
    first = (bought > 0) & (edges == edge)
    table = market.all_valuations.take(rows[first], np.rint(bought[first]))
    asked = np.append(base.price_ticks, market.rival_price_ticks)
    asked[line.item] = NOT_OFFERED
    gain = np.where(asked[table.item] == NOT_OFFERED, -1, table.value - asked[table.item])
    votes: Counter[str | None] = Counter()
    for row, people in enumerate(table.counts.tolist()):
        pairs = np.arange(table.row_start[row], table.row_start[row + 1])
        best = pairs[np.argmax(gain[pairs])]
        votes[market.all_items[table.item[best]] if gain[best] > 0 else None] += people
    names = tuple(market.consumers[row] for row in rows[first])
    yield Pin("buyers", "up", edge / TICKS, names, votes.total(), votes.most_common(1)[0][0])


def _limits(line: PriceLine, edges: Ints) -> Iterator[Pin]:
    """The limits that the next buyers would break."""
    market, below = line.market, edges[(edges <= line.price) & (edges > 0)]
    for edge in np.unique(below)[::-1][:2].tolist():  # those at the price may all be served
        prices = line.at(edge - 1)
        if envy_free_outcome(market, prices) is None:
            wanted = Plan.empty(market).replace(copies=demand(market, prices).astype(np.int64))
            yield Pin("limit", "down", edge / TICKS, wanted.audit.broken_limits)
            return
