"""The kernel for people who fill baskets: an item of each category, singly or in deals.

A person's best item of each category and of each part of a deal is found alone. Only the sets of
deals that fit together are then compared, so baskets are never listed. Of equally good baskets, the
one that earns us most is taken. Other tie rules are stated as fractions of a tick in the values.
"""

from typing import NamedTuple, Self

import numpy as np

from envysim.compiling import by_reference, inlined, lean_kernel
from envysim.demand.choices import Floats
from envysim.kernels.records import Records, filled, record
from envysim.market.market import Market
from envysim.market.money import NOT_OFFERED, TICKS, Ints
from envysim.market.offers import NOTHING
from envysim.market.supply import UNLIMITED, Supply

__all__ = [
    "NUDGE",
    "Shoppers",
    "Till",
    "choose",
    "clear",
    "copy_line",
    "new_till",
    "overdraft",
    "post",
    "ration",
    "ring_up",
    "serve",
]

NUDGE = 2.0**-7  # of a tick: it decides a tie, and all of a basket's add up to less than _SAME
_SAME = 0.5  # gains that differ by less are equal
_GRAIN = 2.0**-24  # people come in multiples of this, so that floats add them up exactly
_DUST, _SWEEPS = 1e-3, 2

_ITEM = record("first_term end_term is_open", "", "cost kept sold")
_BEST = record("first end item", "", "gain margin")
_LINE = record("row", "", "people gain revenue")
_TERM = record("item limit", "", "use setup")
_LIMIT = record("", "", "size room usual")
_TALLY = record("n_lines most_lines n_items coin", "", "revenue envy")


class Shoppers(NamedTuple):
    """Rows of people: their values for `all_items` in ticks, their number, and their group."""

    values: Floats
    people: Floats
    group: Ints

    def take(self, rows: Ints) -> Self:
        """Some of the rows."""
        return type(self)(self.values[rows], self.people[rows], self.group[rows])


@by_reference
class Till(NamedTuple):
    """A market's offers and limits, its shoppers, and the lines that have been rung up."""

    shoppers: Shoppers
    asked: Floats  # by group: what each of all items and then each deal costs; inf if not offered
    items: Records
    best: Records  # the categories, then the parts, then the deals, then the combinations
    members: Ints  # of those: items, items, places in `best`, and places in `best`
    ends: Ints  # where the categories, the parts and the deals end in `best`
    category: Ints
    terms: Records
    limits: Records
    lines: Records  # those that are served, and then the banks of first choices
    item: Ints
    deal: Ints
    tally: Records


def new_till(
    market: Market,
    shoppers: Shoppers,
    stock: Ints | None,
    supply: Supply | None,
    queue: int,
    banks: int = 1,
) -> Till:
    """A till with nothing on offer but the competitors' items.

    Args:
        market: The offers, costs, tax and competitors.
        shoppers: Who comes.
        stock: The most copies of each item to sell, ours first; None for any number.
        supply: Linear limits that the sales must keep to as well.
        queue: How many rows come in a round.
        banks: Room for so many first choices of each row.
    """
    offers, ours, size = market.offers, len(market.items), len(market.all_items)
    deals = offers[ours : offers.n_priced]
    lists = [np.flatnonzero(offers.category == c).tolist() for c in range(offers.n_categories)]
    parts = {p: None for deal in deals for p in deal.parts}
    place = {part: n for n, part in enumerate(parts, len(lists))}
    ends = np.cumsum([len(lists), len(parts), len(deals)])
    lists += [*parts, *([place[part] for part in deal.parts] for deal in deals)]
    lists += [[ends[1] + deal - ours for deal in own] for own in offers.combinations]
    starts = np.cumsum([0, *map(len, lists)])

    terms, limits = _limits(size, stock, supply)
    first = np.searchsorted(terms["item"], np.arange(size + 1))
    cost, kept = np.zeros((2, size))
    cost[:ours], kept[:ours] = market.cost_ticks, market.price_space.kept[:ours]
    asked = np.full((1 + len(offers.discounts), size + len(deals)), np.inf)
    theirs = market.rival_price_ticks
    asked[:, ours:size] = np.where(theirs == NOT_OFFERED, np.inf, theirs)
    most_lines = queue + 8 * (size + len(limits))  # a line is split where a limit is reached
    lines = most_lines + 1 + banks * len(shoppers.people)
    shoppers = shoppers._replace(people=np.rint(shoppers.people / _GRAIN) * _GRAIN)
    return Till(
        Shoppers._make(np.require(part, None, ("C", "W")) for part in shoppers),
        asked,
        filled(
            _ITEM, size, first_term=first[:-1], end_term=first[1:], is_open=1, cost=cost, kept=kept
        ),
        filled(_BEST, len(lists), first=starts[:-1], end=starts[1:]),
        np.array([member for own in lists for member in own], dtype=np.int64),
        ends,
        offers.category,
        terms,
        limits,
        filled(_LINE, lines),
        np.full((lines, offers.n_categories), NOTHING, dtype=np.int64),
        np.full((lines, offers.n_categories), NOTHING, dtype=np.int64),
        filled(_TALLY, 1, n_items=ours, most_lines=most_lines, coin=offers.coin),
    )


def _limits(size: int, stock: Ints | None, supply: Supply | None) -> tuple[Records, Records]:
    """What a copy and a set-up of each item use of each limit, by item; and the limits."""
    most = np.full(size, UNLIMITED)
    for given in (stock, None if supply is None else supply.caps):
        if given is not None:
            most[: len(given)] = np.minimum(most[: len(given)], given)
    capped = np.flatnonzero(most < UNLIMITED)
    parts = [(np.arange(len(capped)), capped, np.ones(len(capped)), np.zeros(len(capped)))]
    room = most[capped].astype(float)
    if supply is not None and supply.linear:
        row, item = (supply.use + supply.setup).nonzero()
        amounts = (matrix.toarray()[row, item] for matrix in (supply.use, supply.setup))
        parts.append((row + len(capped), item, *amounts))  # type: ignore[arg-type]
        room = np.append(room, supply.limit)
    limit, item, use, setup = map(np.concatenate, zip(*parts, strict=True))
    terms = filled(_TERM, len(item), limit=limit, item=item, use=use, setup=setup)
    total = np.bincount(limit, np.where(use > 0, use, setup), len(room))
    usual = total / np.maximum(np.bincount(limit, minlength=len(room)), 1)
    limits = filled(_LIMIT, len(room), size=room, room=room, usual=usual)
    return terms[np.argsort(item, kind="stable")], limits


@lean_kernel
def serve(till: Till, prices: Ints, queues: Ints, steered: bool, figures: Floats) -> None:
    """Play a round for each queue of rows. Its figures are the revenue, the envy and the sales."""
    post(till, prices)
    tally, bank = till.tally[0], till.tally[0].most_lines + 1
    for row in range(len(till.shoppers.people)):
        choose(till, row, bank + row)
    for round in range(len(queues)):
        clear(till)
        for line in range(queues.shape[1]):
            copy_line(till, bank + queues[round, line], line)
            ring_up(till, line, till.lines[line].people)
        ration(till, queues.shape[1], steered, True)
        figures[round, 0], figures[round, 1] = tally.revenue, tally.envy
        for item in range(len(till.items)):
            figures[round, 2 + item] = till.items[item].sold


@lean_kernel
def clear(till: Till) -> None:
    """Count nothing as sold."""
    till.tally[0].revenue = 0.0
    for item in till.items:
        item.sold = 0.0
    for limit in till.limits:
        limit.room = limit.size


@lean_kernel
def overdraft(till: Till) -> float:
    """By about how many copies the sales exceed the limits."""
    copies = 0.0
    for limit in till.limits:
        copies -= limit.room / limit.usual if limit.room < -_DUST else 0.0
    return copies


@lean_kernel
def post(till: Till, prices: Ints) -> None:
    """Put up a list. The discounts are rounded as in `Offers.charged`."""
    ours, coin, groups = till.tally[0].n_items, till.tally[0].coin, len(till.asked)
    priced = len(prices) - groups + 1
    for group in range(groups):
        share = prices[priced + group - 1] if group else 0
        for entry in range(priced):
            price = prices[entry]
            if share > 0 and price > 0:
                exact = price // TICKS * (TICKS - share) + price % TICKS * (TICKS - share) // TICKS
                price = min((exact + coin // 2) // coin * coin, price)
            column = entry if entry < ours else entry - ours + len(till.items)
            till.asked[group, column] = np.inf if price == NOT_OFFERED else price


@lean_kernel
def choose(till: Till, row: int, line: int) -> None:
    """Write a row's best basket of open items into a line, without ringing it up."""
    values, asked = till.shoppers.values[row], till.asked[till.shoppers.group[row]]
    best, members, items = till.best, till.members, till.items
    categories, parts, deals = till.ends[0], till.ends[1], till.ends[2]
    total = revenue = 0.0
    for place in range(parts):
        is_single = place < categories
        top, margin, taken = 0.0 if is_single else -np.inf, 0.0, NOTHING
        for member in range(best[place].first, best[place].end):
            item = members[member]
            price = asked[item] if is_single else 0.0
            gain = values[item] - price
            if gain >= top and items[item].is_open and asked[item] < np.inf:
                earned = price * items[item].kept - items[item].cost
                if gain > top or earned > margin:
                    top, margin, taken = gain, earned, item
        best[place].gain, best[place].margin, best[place].item = top, margin, taken
        if is_single:
            till.item[line, place], till.deal[line, place] = taken, NOTHING
            total += top
    for place in range(parts, deals):  # what a deal adds to the best singles of its categories
        price = asked[len(items) + place - parts]
        gain, margin = -price, price
        for member in range(best[place].first, best[place].end):
            part = best[members[member]]
            single = best[till.category[members[part.first]]]
            gain, margin = gain + part.gain - single.gain, margin + part.margin - single.margin
        best[place].gain, best[place].margin = gain, margin
    top, most, chosen = 0.0, 0.0, 0
    for place in range(deals, len(best)):
        gain = margin = 0.0
        for member in range(best[place].first, best[place].end):
            gain, margin = gain + best[members[member]].gain, margin + best[members[member]].margin
        if gain > top or (gain == top and margin > most):
            top, most, chosen = gain, margin, place
    for member in range(best[chosen].first, best[chosen].end if chosen else 0):
        revenue += _take_deal(till, members[member], line, asked)
    for place in range(categories):
        item = till.item[line, place]
        if item != NOTHING and till.deal[line, place] == NOTHING:
            revenue += asked[item] * items[item].kept
    own = till.lines[line]
    own.row, own.people, own.gain, own.revenue = (
        row,
        till.shoppers.people[row],
        total + top,
        revenue,
    )


@inlined
def _take_deal(till: Till, place: int, line: int, asked: Floats) -> float:
    """Put a deal's best items into a line, and return its price after tax."""
    number, listed, kept = place - till.ends[1], 0.0, 0.0
    for member in range(till.best[place].first, till.best[place].end):
        item = till.best[till.members[member]].item
        till.item[line, till.category[item]] = item
        till.deal[line, till.category[item]] = till.tally[0].n_items + number
        listed += till.asked[0, item] + 1
        kept += (till.asked[0, item] + 1) * till.items[item].kept
    return float(asked[len(till.items) + number] * (kept / listed))


@inlined
def ring_up(till: Till, line: int, people: float) -> None:
    """Count so many more of a line's basket as sold, or fewer."""
    till.tally[0].revenue += people * till.lines[line].revenue
    for category in range(till.item.shape[1]):
        number = till.item[line, category]
        if number != NOTHING:
            item = till.items[number]
            started = int(item.sold + people > 0) - int(item.sold > 0)
            item.sold += people
            for place in range(item.first_term, item.end_term):
                term = till.terms[place]
                till.limits[term.limit].room -= term.use * people + term.setup * started


@lean_kernel
def copy_line(till: Till, source: int, target: int) -> None:
    """Overwrite one line with another."""
    old, new = till.lines[source], till.lines[target]
    new.row, new.people, new.gain, new.revenue = old.row, old.people, old.gain, old.revenue
    for category in range(till.item.shape[1]):
        till.item[target, category] = till.item[source, category]
        till.deal[target, category] = till.deal[source, category]


@lean_kernel
def ration(till: Till, queue: int, steered: bool, turns_away: bool) -> None:
    """Bring the first lines, which have been rung up, within the limits.

    Args:
        till: Its tally gains the lines that are split off, and the envy.
        queue: How many lines there are.
        steered: Whether those who have another basket that is as good give way.
        turns_away: Whether the last to come then take the best that is left.
    """
    tally = till.tally[0]
    tally.n_lines, tally.envy = queue, 0.0
    for _ in range(_SWEEPS if steered else 0):
        for line in range(tally.n_lines if overdraft(till) else 0):
            _relieve(till, line, False)
    if turns_away and overdraft(till):
        clear(till)
        for line in range(tally.n_lines):
            ring_up(till, line, till.lines[line].people)
            _relieve(till, line, True)


@inlined
def _is_overdrawn(till: Till, item: int) -> bool:
    for place in range(till.items[item].first_term, till.items[item].end_term):
        if till.limits[till.terms[place].limit].room < -_DUST:
            return True
    return False


@lean_kernel
def _relieve(till: Till, line: int, may_lose: bool) -> None:
    """Move a line's people off overdrawn items, and then those of the lines that split off."""
    tally, wanted, has_closed = till.tally[0], till.lines[line].gain, False
    following = tally.n_lines
    while line < tally.n_lines:
        own, category = till.lines[line], till.item.shape[1]
        while category:
            category -= 1
            item, new = till.item[line, category], tally.n_lines
            if item == NOTHING or not _is_overdrawn(till, item):
                continue
            till.items[item].is_open, has_closed = 0, True
            choose(till, own.row, new)
            if not may_lose and till.lines[new].gain < wanted - _SAME:
                till.items[item].is_open = 1
            elif _shift(till, line, new, item) < own.people:
                own.people -= till.lines[new].people
                tally.n_lines += 1
            else:
                copy_line(till, new, line)
                category = till.item.shape[1]
        tally.envy += own.people * (own.gain < wanted - _SAME)
        line, following = following, following + 1
    for item in range(len(till.items) if has_closed else 0):
        till.items[item].is_open = 1


@inlined
def _shift(till: Till, line: int, new: int, item: int) -> float:
    """Move the fewest people to a new line that leave an item within its limits, or else all."""
    high = tried = till.lines[line].people
    low, moved = 0.0 if new < till.tally[0].most_lines else high, 0.0
    while tried != moved:
        ring_up(till, line, moved - tried)
        ring_up(till, new, tried - moved)
        moved = tried
        low, high = (moved, high) if _is_overdrawn(till, item) else (low, moved)
        tried = np.ceil((low + high - 1) / 2) if high - low > 1 else high
    till.lines[new].people = moved
    return moved
