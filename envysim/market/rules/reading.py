"""From the keys of `[market.prices]` to checked rules."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from os import PathLike
from typing import Any

from envysim.errors import InputError, located, unknown
from envysim.market.constraints import item_names
from envysim.market.money import NOT_OFFERED, TICKS, format_ticks, to_count, to_ticks
from envysim.market.rules import Discount, PriceRules, discount_name, kinds
from envysim.market.rules.kinds import PriceRule
from envysim.market.rules.tested import range_rules
from envysim.market.terms import check_keys, named_tables, per_item

__all__ = ["RULE_KEYS", "is_table", "read_rules"]

_Index = Mapping[str, int]


def _step(amount: object, where: str) -> int:
    if not (ticks := to_ticks(amount, where)):
        raise InputError(f"{where}: got {amount}. Give a step above 0, or leave it out.")
    return ticks


def _below_one(example: str) -> Callable[[object, str], int]:
    def convert(amount: object, where: str) -> int:
        if (ticks := to_ticks(amount, where)) >= TICKS:
            raise InputError(f"{where}: got {amount}. Give less than 1: write {example}.")
        return ticks

    return convert


_share = _below_one("10% off as 0.1")
_AMOUNTS = (
    (kinds.Min, to_ticks),
    (kinds.Max, to_ticks),
    (kinds.Fixed, to_ticks),
    (kinds.Step, _step),
    (kinds.MinMargin, _below_one("20% as 0.2")),
    (kinds.MaxChange, to_ticks),
)
_LISTS = ((kinds.Endings, _below_one("99 cents as 0.99")), (kinds.Allowed, to_ticks))
RULE_KEYS = (
    *(kind.key for kind, _ in (*_AMOUNTS, *_LISTS)),
    *("current", "max_changes", "offer", "tax", "ladders", "same", "tested", "discounts"),
)
_DISCOUNT_STEP = TICKS // 20
_YIELD_TO_FIXED = (kinds.Step, kinds.Endings, kinds.MaxChange)


def is_table(given: object) -> bool:
    """Whether a price list is given as a file or a DataFrame, and not by item."""
    return isinstance(given, str | PathLike) or hasattr(given, "columns")


def read_rules(
    given: Any,
    items: _Index,
    others: Iterable[str],
    notes: list[str],
    deals: Sequence[str] = (),
    *,
    is_history: bool = False,
) -> PriceRules:
    """The rules that a dict states. `others` are rivals' items, which today's list may hold too."""
    index = {**items, **{deal: n for n, deal in enumerate(deals, len(items))}} if deals else items
    if given is None:
        return PriceRules()
    if isinstance(given, PriceRules):
        for item in given.named_items():
            if item not in index:
                raise unknown("item", item, index, "prices")
        return given
    if not isinstance(given, Mapping):
        raise InputError(f"prices: give a dict of rules, such as {{'step': 0.1}}, not {given!r}.")
    if given and all(key in index and key not in RULE_KEYS for key in given):
        raise InputError("prices holds rules. Give today's list as prices={'current': {…}}.")
    check_keys(given, (), RULE_KEYS, "prices")
    keys = {key: value for key, value in given.items() if value is not None}
    for key in ("max_change", "max_changes"):
        if key in keys and "current" not in keys:
            raise InputError(f"prices.{key} needs today's prices. Give them as prices.current.")
    if isinstance(keys.get("offer"), str) and keys["offer"] == "all":
        keys["offer"] = list(items)  # whether a deal pays stays an open question
    rules = [*_item_rules(keys, index), *_shared_rules(keys, index)]
    fixed = {rule.item for rule in rules if isinstance(rule, kinds.Fixed)}
    overruled = dict.fromkeys(
        r for r in rules if isinstance(r, _YIELD_TO_FIXED) and r.item in fixed
    )
    rules = [rule for rule in rules if rule not in overruled]
    tax = {item: rate for item, rate in _by_item(keys, "tax", items).items() if rate}
    reach = [rule.share for rule in rules if isinstance(rule, kinds.MaxChange)]
    for key, shares in (("tax", tax.values()), ("max_change", reach)):
        if (share := max(shares, default=0)) > TICKS:
            percent = format_ticks(100 * share)
            notes.append(f"prices.{key} is a share, so it was read as {percent}%. 10% is 0.1.")
    tested = _tested(keys.get("tested", {}), items)
    # A limit on changes takes the place of the range that a sales history covers.
    free = {rule.item for rule in rules if is_history and isinstance(rule, kinds.MaxChange)}
    rules += list(range_rules({i: ends for i, ends in tested.items() if i not in free}, rules))
    with located("prices", "discounts"):
        discounts = _discounts(keys.get("discounts", {}))
    names = {discount_name(segment): segment for segment in discounts}
    today = _current(keys, {n: k for k, n in enumerate([*index, *names])}, others, notes)
    for name in names.keys() & (today or {}).keys():
        assert today is not None
        share = _share(today.pop(name) / TICKS, f"prices.current of {name!r}")
        discounts[names[name]] = discounts[names[name]]._replace(current=share)
    return PriceRules(tuple(rules), today, tax, tested, tuple(overruled), discounts)


def _discounts(given: Any) -> dict[str, Discount]:
    if not isinstance(given, Mapping):
        raise InputError("Give a share by segment, such as {'student': 0.1}.")
    discounts = {}
    for segment, own in given.items():
        where = str(segment)
        if not isinstance(own, Mapping):
            discounts[where] = Discount((_share(own, where),), _share(own, where))
            continue
        check_keys(own, (), ("allowed", "max"), where)
        if ("allowed" in own) == ("max" in own):
            raise InputError("Give either allowed or max.", key=[where])
        if "max" in own:
            shares = tuple(range(0, _share(own["max"], where) + 1, _DISCOUNT_STEP))
        else:
            shares = _sorted(own["allowed"], _share, where)
        discounts[where] = Discount(shares, shares[0] if len(shares) == 1 else 0)
    return discounts


def _tested(given: Any, index: _Index) -> dict[str, tuple[int, int]]:
    by_item = given if isinstance(given, Mapping) else dict.fromkeys(index, given)
    _known(by_item, index, "prices.tested")
    prices = {str(item): _sorted(own, to_ticks, "prices.tested") for item, own in by_item.items()}
    return {item: (ticks[0], ticks[-1]) for item, ticks in prices.items()}


def _by_item(
    keys: Mapping[str, Any], key: str, index: _Index, convert: Any = to_ticks
) -> dict[str, int]:
    amounts = per_item(keys.get(key), index, convert, NOT_OFFERED, f"prices.{key}").tolist()
    return {item: n for item, n in zip(index, amounts, strict=True) if n != NOT_OFFERED}


def _current(
    keys: Mapping[str, Any], index: _Index, others: Iterable[str], notes: list[str]
) -> dict[str, int] | None:
    if (listed := keys.get("current")) is None:
        return None
    theirs = dict.fromkeys(others)
    if is_table(listed):
        from envysim.tables import read_price_list

        table = read_price_list(listed, [*index, *theirs])
        listed = table.prices
        notes += table.notes
    if hasattr(listed, "items"):
        listed = {item: price for item, price in listed.items() if item not in theirs}
    return _by_item({"current": listed}, "current", index)


def _item_rules(keys: Mapping[str, Any], index: _Index) -> Iterator[PriceRule]:
    for kind, convert in _AMOUNTS:
        yield from (kind(*entry) for entry in _by_item(keys, kind.key, index, convert).items())
    for listing, convert in _LISTS:
        given, where = keys.get(listing.key, {}), f"prices.{listing.key}"
        if isinstance(given, Mapping):
            for item in _known(given, index, where):
                amounts = given[item] if item in given else given[int(item)]
                yield listing(item, _sorted(amounts, convert, f"{where} of {item!r}"))
        else:
            amounts = _sorted(given, convert, where)
            yield from (listing(item, amounts) for item in index)
    yield from map(kinds.Offer, _known(keys.get("offer", ()), index, "prices.offer"))


def _shared_rules(keys: Mapping[str, Any], index: _Index) -> Iterator[PriceRule]:
    for name, table in named_tables(keys.get("ladders"), "ladder", ("items",), ("gap",)):
        gap = to_ticks(table.get("gap", 0), f"ladder {name!r}, gap")
        yield kinds.Ladder(name, _known(table["items"], index, f"ladder {name!r}"), gap)
    for name, table in named_tables(keys.get("same"), "same price", ("items",), ()):
        yield kinds.Same(name, _known(table["items"], index, f"same price {name!r}"))
    if "max_changes" in keys:
        yield kinds.MaxChanges(to_count(keys["max_changes"], "prices.max_changes"))


def _known(items: Any, index: _Index, where: str) -> tuple[str, ...]:
    names = item_names(items, where)
    for item in names:
        if item not in index:
            raise unknown("item", item, index, where)
    return names


def _sorted(amounts: Any, convert: Callable[[object, str], int], where: str) -> tuple[int, ...]:
    listed = (
        amounts if isinstance(amounts, Iterable) and not isinstance(amounts, str) else [amounts]
    )
    if not (ticks := {convert(amount, where) for amount in listed}):
        raise InputError(f"{where}: the list is empty. Give at least one amount, or leave it out.")
    return tuple(sorted(ticks))
