"""A scenario: a market, and the simulation and sweep to run on it."""

from __future__ import annotations

import hashlib
from collections.abc import Iterable, Mapping, Sequence
from difflib import get_close_matches
from functools import cached_property, reduce
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import tomli_w
from pydantic import Field, model_validator

from envysim.config.files import STUDY_FILES, Files, TableFile, file_keys
from envysim.config.limits import ItemNames
from envysim.config.market import MarketSection
from envysim.config.overrides import Overrides, apply_overrides, as_settings, split_key
from envysim.config.prices import Listed, read_listed
from envysim.config.section import Section, dotted, plain
from envysim.errors import InputError, located, unknown
from envysim.market.constraints import Constraint
from envysim.market.market import Market
from envysim.tables.prices import PriceList

if TYPE_CHECKING:
    from envysim.config.simulation import DynamicsSection, PolicySection, SimulationSection
    from envysim.config.sweep import SweepSection

__all__ = ["FORMAT", "Scenario", "overridden"]

FORMAT = 1  # of scenario files; raise it when a key changes its meaning


class _Outline(Section):
    """The top of the file. Each table is checked by its own section, imported only if present."""

    format: int = Field(FORMAT, ge=1)
    market: dict[str, Any]
    simulation: dict[str, Any] | None = None
    policies: dict[str, dict[str, Any]] | None = None
    dynamics: dict[str, Any] | None = None
    params: dict[str, Any] | None = None
    sweep: dict[str, Any] | None = None

    @model_validator(mode="wrap")
    @classmethod
    def _check_top(cls, data: Any, check: Any) -> Any:
        if isinstance(version := data.get("format"), int) and version > FORMAT:
            raise InputError(f"format {version} needs a newer envysim. Upgrade it.")
        for key in data:
            if key in MarketSection.model_fields:
                raise InputError(f"unknown key {key!r}. Did you mean 'market.{key}'?")
        return check(data)


class _OwnSupply(NamedTuple):
    """What a file cannot state, since it is code."""

    constraints: tuple[Constraint, ...]
    oracle: Any


class Scenario:
    """A checked scenario, which never changes; see `with_overrides`. Make one with `load_scenario`.

    Attributes:
        name: The file's name without its suffix.
        where: What messages call the scenario.
        market: The `[market]` table; `build_market` gives the market itself.
    """

    def __init__(
        self,
        data: Mapping[str, Any],
        files: Files,
        name: str,
        where: str,
        advice: str = "set ",
        own_supply: _OwnSupply | None = None,
    ) -> None:
        self._data = _without_none(plain(data))
        self._files, self._advice, self._own_supply = files, advice, own_supply
        self.name, self.where = name, where
        _Outline.checked(self._data, where)
        self.market = MarketSection.checked(self._data["market"], where, "market")
        for section in ("simulation", "policies", "dynamics", "sweep"):
            if section in self._data:
                getattr(self, section)

    @property
    def folder(self) -> Path:
        """The folder that the scenario's paths start from."""
        return self._files.folder

    @cached_property
    def simulation(self) -> SimulationSection:
        """The `[simulation]` table."""
        from envysim.config.simulation import SimulationSection

        return SimulationSection.checked(self._data.get("simulation", {}), self.where, "simulation")

    @cached_property
    def policies(self) -> dict[str, PolicySection]:
        """The policies by name: the file's, or else the default ones."""
        from envysim.config.simulation import PolicySection, default_policies

        return {
            name: PolicySection.checked(policy, self.where, "policies", name)
            for name, policy in self._data.get("policies", {}).items()
        } or default_policies(self.market)

    @cached_property
    def dynamics(self) -> DynamicsSection:
        """The `[dynamics]` table."""
        from envysim.config.simulation import DynamicsSection

        return DynamicsSection.checked(self._data.get("dynamics", {}), self.where, "dynamics")

    @cached_property
    def sweep(self) -> SweepSection | None:
        """The `[sweep]` table, if there is one."""
        if "sweep" not in self._data:
            return None
        from envysim.config.sweep import SweepSection

        table = self._data["sweep"]
        if isinstance(table.get("points"), str | dict):
            from envysim.config.points import read_points

            table = table | {"points": read_points(table["points"], self._files, self.where)}
        return SweepSection.checked(table, self.where, "sweep")

    @property
    def params(self) -> dict[str, Any]:
        """A copy of the free-form `[params]` table."""
        return plain(self._data.get("params", {}))

    @property
    def market_varies(self) -> bool:
        """Whether each replication draws its own market."""
        return self.market.varies

    def build_market(self, seed: Any = 0) -> Market:
        """The market. The seed matters only to a generator without its own."""

        def build() -> Market:
            with self._files.asking():
                return self.market.build(self._files, self.where, self._advice, seed)

        if self.market_varies:
            market = build()
        else:
            market = self._files.remembered("market", repr(self._data["market"]), build)
        if (own := self._own_supply) is None:
            return market
        with located(where=self.where):
            rules = (*market.constraints, *own.constraints)
            return market.replace(constraints=rules, oracle=own.oracle)

    def read_prices(self, named: Listed, items: Sequence[str]) -> PriceList:
        """The price list that a policy names or states."""
        owners = [name for name, policy in self.policies.items() if policy.prices == named]
        key = dotted(["policies", *owners[:1], "prices"])
        if isinstance(named, dict):
            names = ItemNames(items, self.where)
            names.path = ("policies", *owners[:1])
            return PriceList(names.amounts(named, "prices"), None, names.notes)
        with self._files.asking():
            return read_listed(named, items, self._files, self.where, key)

    def with_overrides(self, overrides: Overrides) -> Scenario:
        """A copy with some dotted keys set, or removed where the value is None."""
        data = overridden(self._data, overrides)
        return Scenario(data, self._files, self.name, self.where, self._advice, self._own_supply)

    def _with_supply(self, constraints: Iterable[Constraint], oracle: Any) -> Scenario:
        """A copy whose markets also have these, for the `constraints=` and `oracle=` of a run.

        Not public: `to_dict` leaves them out, so the run must record them itself.
        """
        own = _OwnSupply(tuple(constraints), oracle)
        return Scenario(self._data, self._files, self.name, self.where, self._advice, own)

    def to_dict(self, resolved: bool = False) -> dict[str, Any]:
        """The scenario as written, with its overrides; if `resolved`, with every default too."""
        data = plain(self._data)
        if not resolved:
            return data
        data |= {"format": FORMAT, "params": self.params}
        data["policies"] = {name: _dump(policy) for name, policy in self.policies.items()}
        sections = {"simulation": self.simulation, "dynamics": self.dynamics, "sweep": self.sweep}
        return data | {key: _dump(section) for key, section in sections.items() if section}

    def to_toml(self) -> str:
        """The text of a file that gives this scenario, if it stands in `folder`."""
        try:
            return tomli_w.dumps(self._data)
        except TypeError as error:
            raise InputError(f"{self.where} cannot be written as TOML: {error}.") from None

    @cached_property
    def input_names(self) -> tuple[str, ...]:
        """The files that the scenario names, at any point of its sweep."""
        names = _file_names(self._data)
        for key, values in self.sweep.listed.items() if self.sweep else ():
            for value in values:
                if isinstance(value, str | dict):
                    names += _file_names(overridden(self._data, {key: value}))
        return tuple(dict.fromkeys(names))

    def input_bytes(self, name: str) -> bytes:
        """A file's content, as it was when first read."""
        return self._files.read(name)

    def input_hashes(self) -> dict[str, str]:
        """The SHA-256 of each file that the scenario names."""
        return {n: hashlib.sha256(self.input_bytes(n)).hexdigest() for n in self.input_names}

    def __reduce__(self) -> tuple[Any, ...]:
        """A pickle carries the files, so that a worker needs no shared disk."""
        for name in self.input_names:
            self._files.read(name)
        source = self._data, self._files, self.name, self.where, self._advice
        return Scenario, (*source, self._own_supply)

    def __repr__(self) -> str:
        return f"<Scenario {self.where}>"


def overridden(data: Mapping[str, Any], overrides: Overrides) -> dict[str, Any]:
    """A scenario's data with overrides, which may also reach what the file leaves unwritten.

    That is a default policy, or an option of a table that is named by its path alone.
    """
    data, settings = plain(data), as_settings(overrides)
    paths = [split_key(key) for key in settings]
    named = {path[1] for path in paths if path[0] == "policies" and len(path) > 1}
    if named and not data.get("policies"):
        from envysim.config.simulation import default_policies

        if named & (defaults := default_policies()).keys():
            data["policies"] = {n: p.model_dump(exclude_unset=True) for n, p in defaults.items()}
    for path in paths:
        table = reduce(_entry, path[:-2], data)
        is_list = (
            path[-2:-1] in (("prices",), ("current",), ("points",))
            and path[-1] in TableFile.model_fields
        )
        is_study = path[1:-1] in (("offers", "answers"), *(("conjoint", k) for k in STUDY_FILES))
        if (is_list or is_study or path[:-1] == ("market", "items")) and isinstance(
            _entry(table, path[-2]), str
        ):
            table[path[-2]] = {"file": table[path[-2]]}
    result = apply_overrides(data, settings)
    known = list(data["policies"]) if isinstance(data.get("policies"), dict) else []
    for name in sorted(named.difference(known)):
        policy = _entry(result.get("policies"), name)
        is_vague = isinstance(policy, dict) and not policy.keys() & {"algorithm", "prices"}
        if is_vague and get_close_matches(name, known):
            raise InputError(f"{unknown('policy', name, known)} To add one, set its algorithm too.")
    return result


def _entry(table: Any, key: str) -> Any:
    return table.get(key) if isinstance(table, dict) else None


def _dump(section: Section) -> dict[str, Any]:
    return section.model_dump(exclude_none=True)


def _without_none(data: dict[str, Any]) -> dict[str, Any]:
    """TOML has no null, so in a dict None means that the key is not given; but not in params."""
    return {
        key: _without_none(value) if isinstance(value, dict) and key != "params" else value
        for key, value in data.items()
        if value is not None
    }


def _file_names(data: dict[str, Any]) -> list[str]:
    return [table[key] for table, key in file_keys(data) if isinstance(table[key], str)]
