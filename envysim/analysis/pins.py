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
from envysim.market.rules.kinds import Allowed, Endings, PriceRule, Step

__all__ = ["Pin", "pins"]


@dataclass(frozen=True)
class Pin:
    """One reason why a price is no higher, or no lower.

    Attributes:
        kind: "buyers" would leave, a "rule" forbids it, or a "limit" could not meet the demand.
        side: The way in which the price cannot move, or would lose those buyers; or "here", if
            the price already breaks the rule or the limit.
        price: The price beyond which it happens.
        names: The consumers; or the rule, or the broken limits, in words.
        people: How many buyers would leave.
        alternative: The item that most of them would take, ours or a rival's; None for nothing.
    """

    kind: Literal["buyers", "rule", "limit"]
    side: Literal["up", "down", "here"]
    price: float
    names: tuple[str, ...]
    people: int = 0
    alternative: str | None = None


def pins(line: PriceLine) -> tuple[Pin, ...]:
    """The reasons for an offered item's price. A sample's single respondents are no reason."""
    found = list(_rules(line))
    if not (line.market.is_uncertain or line.market.has_baskets):
        rows, edges = thresholds(line.market, line.base.price_ticks, line.item)
        found += [*_buyers(line, rows, edges), *_limits(line, edges)]
    return tuple(found)


def _rules(line: PriceLine) -> Iterator[Pin]:
    market = line.market
    names, each = market.offers.names, market.price_space.costs
    costs = dict(zip(names, each.tolist(), strict=True))
    # The next prices on the grid, so that a step or an ending is no reason in itself.
    on_grid = market.rules.only(r for r in market.rules if isinstance(r, Step | Endings | Allowed))
    space = on_grid.space(names, each)
    above, below = (
        space.round_up(line.item, line.price + 1),
        space.round_down(line.item, line.price - 1),
    )
    neighbours = {
        "up": line.price + 1 if above == NOT_OFFERED else above,
        "down": line.price - 1 if below == NOT_OFFERED else below,
    }

    def broken_at(asked: int) -> list[PriceRule]:
        listed = zip(names, line.at(max(asked, 0)).tolist(), strict=True)
        offered = {item: price for item, price in listed if price != NOT_OFFERED}
        only = market.list_rules.only
        return [rule for rule in market.rules if any(broken_rules(only([rule]), offered, costs))]

    already, price = broken_at(line.price), from_ticks(line.price)
    for rule in already:
        if names[line.item] in rule.items:
            yield Pin("rule", "here", price, (rule.describe(),))
    for side in ("up", "down"):
        for rule in broken_at(neighbours[side]):
            if rule not in already:
                yield Pin("rule", side, price, (rule.describe(),))


def _buyers(line: PriceLine, rows: Ints, edges: Ints) -> Iterator[Pin]:
    """The buyers who are the first to leave."""
    market, base = line.market, line.base
    # Whoever takes it only because a better deal ran out is no reason for its price.
    bought = np.ceil(base.choices[:, [line.item]].toarray()[rows, 0] - 1e-9) * (edges >= line.price)
    if not bought.any():
        return
    edge = int(edges[bought > 0].min())
    first = (bought > 0) & (edges == edge)
    table = market.all_valuations.take(rows[first], bought[first])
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
    """The limits that the next buyers would break, or that the present ones do."""
    market, below = line.market, edges[(edges <= line.price) & (edges > 0)]
    if line.base.envy_violations:
        if demand(market, line.base.price_ticks)[line.item] > line.base.sold[line.item] + 1e-6:
            yield Pin("limit", "here", line.price / TICKS, _overdrawn(line, line.price))
        return
    for edge in np.unique(below)[::-1][:2].tolist():  # those at the price may all be served
        if envy_free_outcome(market, line.at(edge - 1)) is None:
            yield Pin("limit", "down", edge / TICKS, _overdrawn(line, edge - 1))
            return


def _overdrawn(line: PriceLine, price: int) -> tuple[str, ...]:
    """The limits that the demand at a price breaks, the item's own first."""
    market = line.market
    wanted = Plan.empty(market).replace(copies=demand(market, line.at(price)).astype(np.int64))
    own = repr(market.items[line.item])
    return tuple(sorted(wanted.audit.broken_limits, key=lambda words: own not in words))
