"""The market before and after the changes of a what-if."""

import re
from collections.abc import Mapping
from dataclasses import replace
from decimal import Decimal
from typing import Any, cast

from envysim.analysis.replanning import without
from envysim.config.loading import Source, load_scenario
from envysim.config.overrides import Overrides, apply_overrides, as_settings, split_key, value_at
from envysim.config.scenario import Scenario
from envysim.config.section import dotted
from envysim.errors import InputError, unknown
from envysim.market.days import split_population
from envysim.market.frames import demand_of, rescaled
from envysim.market.market import Market
from envysim.market.rules.reading import RULE_KEYS
from envysim.market.stated import LIMIT_KINDS, stated
from envysim.tables.names import Spellings

__all__ = ["changed_markets"]

_PERCENT = re.compile(r"([+-])\s*(\d+(?:\.\d+)?)\s*%")
_MAIN_AMOUNT = {"competitors": "prices", "machines": "slots"} | dict.fromkeys(LIMIT_KINDS, "limit")
_BY_ITEM = {"caps", "costs", "fixed_costs", "use", "setup", "prices", *RULE_KEYS} - {
    "ladders",
    "same",
    "discounts",
}
_Path = tuple[str, ...]


def changed_markets(
    source: Source | Market, changes: Overrides, seed: int
) -> tuple[Market, Market]:
    """The market before and after. `envysim.what_if` says what a change may be."""
    settings = dict(as_settings(changes))
    if not isinstance(changes, Mapping) and not isinstance(changes, str):  # these two may repeat
        each = [as_settings([change]) for change in changes or ()]
        for key in {"drop", "add"} & settings.keys():
            settings[key] = [name for one in each for name in _names(one.get(key, ()))]
    if not settings:
        raise InputError(
            "Name a change, such as costs.tea=0.40, competitors.rival.prices=-10% or drop=tea."
        )
    dropped, added = (_names(settings.pop(key, ())) for key in ("drop", "add"))
    scenario = None if isinstance(source, Market) else load_scenario(source)
    before = cast(Market, source) if scenario is None else scenario.build_market(seed)
    terms = stated(before)
    paths = {_path(key, before): value for key, value in settings.items()}
    for path, value in list(paths.items()):
        _refuse_own_prices(path, value, before)
        # Without its competitor, a column of the table would count as ours.
        if value is None and (gone := _rivals_items(path, before)):
            dropped += gone
            del paths[path]
    amounts = terms | ({} if scenario is None else _slots(scenario))
    paths = dict(_absolute(path, value, amounts, before) for path, value in paths.items())
    if scenario is None:
        after = _changed_market(before, paths, terms)
    else:
        after = _changed_scenario(scenario, paths, terms, added).build_market(seed)
    for name in dropped:
        after = without(after, Spellings(after.offers.listable).find(name, "drop"))
    for name in added:
        if (item := Spellings(after.offers.listable).find(name, "add")) in before.offers.listable:
            before = without(before, item)
    return before, after


def _names(given: Any) -> list[str]:
    return [str(name) for name in (given if isinstance(given, list | tuple) else [given])]


def _path(key: str, market: Market) -> _Path:
    """A key within `[market]`, with its item spelt as the table spells it."""
    path = split_key(key)
    path = path[1:] if path[0] == "market" and len(path) > 1 else path
    is_by_item = path[:-1] and path[-2] in _BY_ITEM and path[:-1] != ("prices",)
    alike = [item for item in market.all_items if item.casefold() == path[-1].casefold()]
    return (*path[:-1], *alike) if is_by_item and len(alike) == 1 else path


def _rivals_items(path: _Path, market: Market) -> list[str]:
    """The competitors' items whose prices lie under a key."""
    return [
        item
        for name, rival in market.competitors.items()
        for item in rival.prices
        if ("competitors", name, "prices", item)[: len(path)] == path
    ]


def _refuse_own_prices(path: _Path, value: Any, market: Market) -> None:
    """`prices` holds the rules, but reads as if it were our list."""
    is_item = len(path) == 2 and path[1] in market.offers.names and path[1] not in RULE_KEYS
    if path[0] == "prices" and (is_item or (len(path) == 1 and isinstance(value, str))):
        example = dotted(["prices", "fixed", path[1] if is_item else "ITEM"])
        raise InputError(
            f"{dotted(path)}={value}: prices holds the price rules. To change one of your own "
            f"prices, give {example}=AMOUNT."
        )


def _slots(scenario: Scenario) -> dict[str, Any]:
    """Each machine's slots, which a built market no longer holds under the scenario's keys."""
    machines = scenario.to_dict()["market"].get("machines") or {}
    return {"machines": {name: {"slots": own["slots"]} for name, own in machines.items()}}


def _absolute(path: _Path, value: Any, terms: dict[str, Any], market: Market) -> tuple[_Path, Any]:
    """A setting in which a percentage has become the amounts that it leads to."""
    if not isinstance(value, str) or not value.rstrip().endswith("%"):
        return path, value
    if not (found := _PERCENT.fullmatch(value.strip())):
        raise InputError(f"{dotted(path)}={value}: give a rise or a cut its sign, as in +10%.")
    if isinstance(table := value_at(terms, path), dict) and path[0] in _MAIN_AMOUNT:
        if len(path) == 1:
            raise InputError(f"{path[0]}={value}: name one of {', '.join(table) or 'them'}.")
        if len(path) == 2:
            path += (_MAIN_AMOUNT[path[0]],)
    if (present := value_at(terms, path)) in (None, {}):
        known = next(
            p for n in range(len(path), -1, -1) if value_at(terms, p := path[:n]) is not None
        )
        is_misspelt = known != path and path[len(known)] not in (*RULE_KEYS, *market.items)
        if is_misspelt and isinstance(keys := value_at(terms, known), dict) and keys:
            raise unknown("key", path[len(known)], keys, dotted(["market", *known]))
        raise InputError(f"{dotted(path)} has no amount to change by {value}. Give the new amount.")
    return path, _scaled(present, 1 + Decimal(found[1] + found[2]) / 100)


def _scaled(present: Any, factor: Decimal) -> Any:
    if isinstance(present, dict):
        return {key: _scaled(value, factor) for key, value in present.items() if value is not None}
    if isinstance(present, list):
        return [_scaled(value, factor) for value in present]
    if isinstance(present, bool) or not isinstance(present, int | float | Decimal):
        return present
    amount = Decimal(str(present)) * factor
    return round(amount) if isinstance(present, int) else float(round(amount, 6))


def _changed_scenario(
    scenario: Scenario, paths: Mapping[_Path, Any], terms: dict[str, Any], added: list[str]
) -> Scenario:
    written, settings = scenario.to_dict()["market"], dict[str, Any]()
    ignored = _names(value_at(written, ("table", "ignore")) or ())
    if set(ignored) & set(added):
        settings["market.table.ignore"] = [name for name in ignored if name not in added]
    for path, value in paths.items():
        # One item's amount can be set only once "the same for all", or a file, is spelt out.
        for outer in (path[:depth] for depth in range(1, len(path))):
            given, spelt = value_at(written, outer), value_at(terms, outer)
            is_table = isinstance(given, dict) and "file" not in given
            if isinstance(spelt, dict) and not is_table and (given or outer[0] == "competitors"):
                settings.setdefault(dotted(["market", *outer]), spelt)
        settings[dotted(["market", *path])] = value
    return scenario.with_overrides(settings)


def _changed_market(market: Market, paths: Mapping[_Path, Any], terms: dict[str, Any]) -> Market:
    for path in paths:
        if path[0] not in terms:
            raise unknown("key", path[0], [*terms, "add", "drop"], "a change to a Market")
    changed = apply_overrides(terms, {dotted(path): value for path, value in paths.items()})
    new: dict[str, Any] = {path[0]: changed.get(path[0]) for path in paths}
    kinds = {kind for key, kind in LIMIT_KINDS.items() if key in new}
    new["constraints"] = [rule for rule in market.constraints if rule.kind not in kinds]
    for name, rival in (new.get("competitors") or {}).items():
        if name in market.competitors and set(rival) == {"prices"}:
            own = market.competitors[name]
            prices = dict.fromkeys(own.prices) | rival["prices"]
            checked = market.replace(competitors={name: {"prices": prices}}).competitors[name]
            new["competitors"][name] = replace(own, prices=checked.prices)
    population, days = split_population(new.pop("population", None))
    market = market.replace(**new)
    return (
        market
        if population is None
        else market.replace(**rescaled(demand_of(market), population), days=days)
    )
