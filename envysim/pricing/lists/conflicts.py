"""Why no envy-free plan keeps to the rules: a proof, a small set in conflict, and the ways out."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from envysim import clock
from envysim.errors import NoPlanError
from envysim.market.constraints import Constraint, Exclusion, Linear, Variety
from envysim.market.market import Market
from envysim.market.money import NOT_OFFERED, Ints, format_price, format_ticks
from envysim.market.rules import PriceRule
from envysim.market.rules.space import NO_CEILING
from envysim.market.valuations import Valuations
from envysim.pricing.lists.allocation import ChoiceSets, assign, choices_at
from envysim.pricing.lists.nearest import nearest_or_none
from envysim.pricing.lists.production import production_limits
from envysim.pricing.lists.proving import list_incumbent, solve_exactly
from envysim.pricing.lists.ranges import ends, highest_list, links_of

__all__ = ["Proof", "has_no_list", "has_no_solution", "is_oversold", "refusal"]

Proof = Callable[[Market], bool]  # true only if no plan exists

_NODES = 200
_MOST_TESTS = 300
_PAIRS_AFTER_TIME = 4_000_000  # tested beyond a time limit, since a short message is worth a second
_MOST_CROWDS = 500
_MOST_NAMED = 6


class _Cap(NamedTuple):
    item: str
    copies: int


_Cause = PriceRule | Constraint | _Cap


def has_no_list(market: Market) -> bool:
    """Whether the rules allow no price list at all, whoever buys."""
    return nearest_or_none(market, np.full(len(market.items), NOT_OFFERED)) is None


def is_oversold(market: Market, *, quick: bool = True) -> bool:
    """Whether the items that must be offered bring in more people than any list could serve.

    Those items cost their most. A person whom one tempts may be served by any item that would be
    as good at its lowest price. If `quick`, that takes little time on a market of any size, and
    ignores the time limit; otherwise it proves a little more, and keeps to the limit.
    """
    if (highest := _highest(market)) is None:
        return True
    table, lowest = market.net_valuations, ends(market.price_space)[0]
    utility = np.zeros(table.n_rows, dtype=np.int64)
    tempting = choices_at(market, highest).table
    utility[tempting.row] = tempting.value - highest[tempting.item]
    low, needed = lowest[table.item], utility[table.row]
    possible = (needed > 0) & (low != NOT_OFFERED) & (table.value - low >= needed)
    choices, gains = ChoiceSets(table.where(possible), utility > 0), np.zeros(len(lowest))
    if not quick:
        return assign(production_limits(market), choices, gains).is_impossible
    with clock.lifted():
        return assign(production_limits(market), _merged(choices), gains).is_impossible


def _merged(choices: ChoiceSets) -> ChoiceSets:
    """A row for each large crowd with the same choices, and one for the rest, with all of theirs.

    Nobody loses a choice, so whatever could serve the people could serve these rows.
    """
    if len(rows := np.flatnonzero(np.diff(choices.table.row_start))) <= _MOST_CROWDS:
        return choices
    table = choices.crowds(rows)[0].table
    order = np.lexsort((-table.counts, np.diff(table.row_start) > 1))
    crowds = table.take(order, table.counts[order])
    row = np.minimum(crowds.row, _MOST_CROWDS)
    pairs = np.divmod(np.unique(row * table.n_items + crowds.item), table.n_items)
    counts = np.bincount(np.minimum(np.arange(len(order)), _MOST_CROWDS), crowds.counts)
    merged = Valuations.from_pairs(*pairs, np.ones_like(pairs[0]), counts, table.n_items)
    return ChoiceSets(merged, np.ones(merged.n_rows, dtype=bool))


def has_no_solution(market: Market) -> bool:
    """Whether HiGHS proves it, with a bounded effort and within the time limit."""
    return is_oversold(market) or solve_exactly(list_incumbent(market), _NODES, any_plan=True)


def refusal(market: Market, proof: Proof) -> NoPlanError:
    """The error for a market that is known to have no plan. `proof` narrows down the cause."""
    causes = _conflict(market, proof)
    small = _with_only(market, causes)
    rules = [cause for cause in causes if not isinstance(cause, Constraint | _Cap)]
    ways = _listed([*dict.fromkeys(map(_way_out, causes))], "or")
    if proof is has_no_list:
        facts = _listed([_in_words(cause) for cause in causes], "and")
        return NoPlanError(
            f"No price list keeps to these rules: {facts}.{_today(small)} To mend it, {ways}."
        )
    highest = _highest(small)
    wanted = _wanted(small, highest)
    demands = [*_demands(small, highest, wanted)]
    shown = {"offer", "max", "fixed"} if demands else set()
    offered = {rule.items for rule in rules if rule.key == "offer"}
    demands += [r.describe() for r in rules if r.key not in shown or r.items not in offered]
    if small.price_space.max_changes is not None and not wanted.any():
        wanted = _wanted(small, small.price_space.current)
        demands += _at_todays_prices(small, wanted, causes)
    # "Its cap" is plain only where nothing but one item has been named.
    named = {item for rule in rules for item in rule.items or (None,)}
    limits = [
        f"its cap is {cause.copies:,}"
        if isinstance(cause, _Cap) and named == {*small.caps} == {cause.item}
        else _limit(cause, small, wanted)
        for cause in causes
        if isinstance(cause, Constraint | _Cap)
    ]
    return NoPlanError(
        f"No envy-free plan keeps to the rules: {_listed(demands, 'and')}, but "
        f"{_listed(limits, 'and')}. To mend it, {ways}. Or let some people go without, with an "
        "envy penalty (--envy-penalty)."
    )


def _today(market: Market) -> str:
    """Today's prices of the items in a conflict, if a rule in it depends on them."""
    rules = market.rules
    if not any(rule.key in ("max_change", "max_changes") for rule in rules):
        return ""
    today = rules.current or {}
    facts = [
        f"{item} costs {format_price(today[item])}" if item in today else f"{item} has no price"
        for item in dict.fromkeys(item for rule in rules for item in rule.items)
    ]
    return f" Today {_listed(facts, 'and')}." if facts else ""


def _highest(market: Market) -> Ints | None:
    """The highest prices of the items that must be offered."""
    space = market.price_space
    ceilings = np.where(space.must_offer, space.high, NOT_OFFERED)
    return highest_list(space, ceilings, links_of(space, space.must_offer))


def _conflict(market: Market, proof: Proof) -> list[_Cause]:
    """Drop ever smaller runs of rules and limits, so long as the rest still leave no plan."""
    caps = (_Cap(*entry) for entry in market.caps.items())
    causes: list[_Cause] = [*market.rules, *caps, *market.constraints]
    size, tests, spare = len(causes), 0, _PAIRS_AFTER_TIME
    while size > 1:
        size, first = (min(size, len(causes)) + 1) // 2, 0
        while first < len(causes) and tests < _MOST_TESTS and spare > 0:
            spare -= market.net_valuations.n_pairs * clock.expired()
            rest, tests = causes[:first] + causes[first + size :], tests + 1
            if proof(_with_only(market, rest)):
                causes = rest
            else:
                first += size
    return causes


def _with_only(market: Market, causes: Sequence[_Cause]) -> Market:
    return market.net.replace(
        prices=market.rules.only(c for c in causes if not isinstance(c, Constraint | _Cap)),
        caps=dict(cause for cause in causes if isinstance(cause, _Cap)),
        constraints=[cause for cause in causes if isinstance(cause, Constraint)],
        fixed_costs=None,
    )


def _wanted(market: Market, prices: Ints | None) -> Ints:
    """How many people would be envious without each item, if nothing else were offered."""
    if prices is None:
        return np.zeros(len(market.items), dtype=np.int64)
    table, needy = choices_at(market, prices)
    first = table.item[table.row_start[:-1][needy]]
    return np.bincount(first, table.counts[needy], len(prices)).astype(np.int64)


def _demands(market: Market, highest: Ints | None, wanted: Ints) -> Iterator[str]:
    lowest = ends(market.price_space)[0]
    for number in np.flatnonzero(market.price_space.must_offer).tolist() if wanted.any() else ():
        assert highest is not None
        demand, people = f"{market.items[number]} must be offered", int(wanted[number])
        if highest[number] < NO_CEILING // 2:
            demand += f" at {format_price(highest[number])}"
            demand += " or less" * bool(lowest[number] < highest[number])
        who = "1 person wants" if people == 1 else f"{people:,} people want"
        yield f"{demand}, where {who} it" if people else demand


def _at_todays_prices(market: Market, wanted: Ints, causes: Sequence[_Cause]) -> list[str]:
    capped = {cause.item for cause in causes if isinstance(cause, _Cap)}
    buyers = [(item, n) for item, n in zip(market.items, wanted.tolist(), strict=True) if n]
    named = [f"{n:,} want {item}" for item, n in buyers if item in capped][:_MOST_NAMED]
    facts = " and ".join(named).replace(" want", " people want", 1)
    return [f"at today's prices {facts or f'{wanted.sum():,} people want to buy'}"]


def _limit(cause: Constraint | _Cap, market: Market, wanted: Ints) -> str:
    if isinstance(cause, _Cap):
        return _in_words(cause)
    production = dict(zip(market.items, wanted.tolist(), strict=True))
    if isinstance(cause, Variety | Exclusion) or not isinstance(cause, Linear):
        breach = None if isinstance(cause, Linear) else cause.breach(production)
        return breach or _in_words(cause)
    used, limit = cause.used(production), cause.terms(market.items).limit
    needs = f", where that takes {format_ticks(used)}" if used > limit else ""
    return f"{cause.label} has a limit of {format_ticks(limit)}{needs}"


def _in_words(cause: _Cause) -> str:
    if isinstance(cause, _Cap):
        return f"the cap of {cause.item} is {cause.copies:,}"
    if isinstance(cause, Variety | Exclusion):
        most = cause.limit if isinstance(cause, Variety) else 1
        return f"{cause.label} allows {most} item{'s' * (most != 1)} on offer"
    return f"{cause.label} must hold" if isinstance(cause, Constraint) else cause.describe()


def _way_out(cause: _Cause) -> str:
    if isinstance(cause, _Cap):
        return f"raise the cap of {cause.item}"
    if isinstance(cause, Constraint):
        return f"loosen {cause.label}"
    if cause.key == "offer":
        return f"take {cause.items[0]} out of prices.offer"
    if cause.label != cause.key:
        return f"loosen {cause.label}"
    return f"loosen prices.{cause.key}" + "".join(f" for {item}" for item in cause.items)


def _listed(parts: Sequence[str], word: str) -> str:
    if len(parts) > _MOST_NAMED + 1:
        parts = [*parts[:_MOST_NAMED], f"{len(parts) - _MOST_NAMED} more of the kind"]
    comma = ";" if any("," in part for part in parts) else ","
    return f"{comma} ".join([*parts[:-1], f"{word} {parts[-1]}"] if len(parts) > 1 else parts)
