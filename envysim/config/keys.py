"""What the sections declare about each key of a scenario, for the manual and the dashboard."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic.fields import FieldInfo

from envysim.config.limits import Count, People
from envysim.config.market import MarketSection
from envysim.config.sellers import CompetitorSection
from envysim.config.simulation import DynamicsSection, PolicySection, SimulationSection
from envysim.config.sweep import SweepSection
from envysim.schema import Section, declared

__all__ = ["SCENARIO", "Declaration"]

# A competitor keeps its policy as a plain table, so that pricing need not load the simulation.
_CHECKED_AS = {(CompetitorSection, "policy"): PolicySection}
_WHOLE = [get_args(Count)[-1], get_args(People)[-1]]


class _Scenario(Section):
    market: MarketSection = declared(..., "Market", "Demand, costs, limits, rules and rivals.")
    simulation: SimulationSection = declared(dict, "Simulation", "How long and how often to play.")
    policies: dict[str, PolicySection] = declared(dict, "Policies", "Ways for the seller to act.")
    dynamics: DynamicsSection = declared(dict, "Dynamics", "What changes between rounds.")
    sweep: SweepSection = declared(dict, "Sweep", "The keys to vary.")


@dataclass(frozen=True)
class Declaration:
    """A key's declaration; or, for an entry of a table by name, that of the table.

    Attributes:
        type: What the value at this very place may be.
    """

    field: FieldInfo
    type: Any

    @classmethod
    def of(cls, section: type[Section]) -> Declaration:
        """A section as a whole."""
        return cls(FieldInfo(), section)

    @property
    def label(self) -> str:
        return self.field.title or ""

    @property
    def help(self) -> str:
        return self.field.description or ""

    @property
    def unit(self) -> str:
        return self._extra("unit")

    @property
    def hint(self) -> str:
        """What applies while the key is not given, if that is not a value."""
        return self._extra("hint")

    @property
    def default(self) -> Any:
        """None if there is none."""
        return (
            None if self.field.is_required() or self.field.default_factory else self.field.default
        )

    @cached_property
    def forms(self) -> list[Any]:
        """The alternatives that the value may take, each a plain type."""
        return [form for form, _ in _alternatives(self.type) if form is not NoneType]

    @property
    def words(self) -> list[Any]:
        """The values that are listed for it."""
        return [
            word for form in self.forms if get_origin(form) is Literal for word in get_args(form)
        ]

    @property
    def is_whole(self) -> bool:
        """Whether its numbers are whole."""
        return float not in self.forms or any(rule in _WHOLE for rule in self._rules)

    def bound(self, name: str) -> Any:
        """One of Pydantic's constraints, such as "ge" or "min_length"; None if it has none."""
        bounds = (getattr(rule, name, None) for rule in self._rules)
        return next((bound for bound in bounds if bound is not None), None)

    @property
    def section(self) -> type[Section] | None:
        """The table of fixed keys that it may be."""
        classes = (form for form in self.forms if isinstance(form, type) and not get_origin(form))
        return next((form for form in classes if issubclass(form, Section)), None)

    @property
    def entry(self) -> Declaration | None:
        """What it holds under each name, if it may be a table by name."""
        tables = (form for form in self.forms if get_origin(form) is dict)
        return next((replace(self, type=get_args(form)[1]) for form in tables), None)

    @property
    def element(self) -> Declaration | None:
        """What it lists, if it may be a list."""
        lists = (form for form in self.forms if get_origin(form) in (list, tuple))
        return next((replace(self, type=get_args(form)[0]) for form in lists), None)

    @cached_property
    def keys(self) -> dict[str, Declaration]:
        """The keys of its section."""
        section = self.section
        return {
            name: Declaration(field, _CHECKED_AS.get((section, name), field.rebuild_annotation()))  # type: ignore[arg-type]
            for name, field in (section.model_fields if section else {}).items()
        }

    def at(self, *key: str) -> Declaration:
        """The declaration of a key below this one. Any text stands for a user's name."""
        if not key:
            return self
        if (below := self.keys.get(key[0], self.entry)) is None:
            raise KeyError(key[0])
        return below.at(*key[1:])

    @property
    def _rules(self) -> list[Any]:
        return [rule for _, rules in _alternatives(self.type) for rule in rules]

    def _extra(self, name: str) -> str:
        extra = self.field.json_schema_extra
        return str(extra.get(name, "")) if isinstance(extra, dict) else ""


def _alternatives(annotation: Any, *rules: Any) -> Iterator[tuple[Any, tuple[Any, ...]]]:
    """Each member of a union, with the constraints and validators that apply to it."""
    if get_origin(annotation) is Annotated:
        inner, *notes = get_args(annotation)
        more = (rule for note in notes for rule in getattr(note, "metadata", [note]))
        yield from _alternatives(inner, *rules, *more)
    elif get_origin(annotation) in (Union, UnionType):
        for member in get_args(annotation):
            yield from _alternatives(member, *rules)
    else:
        yield annotation, rules


SCENARIO = Declaration.of(_Scenario)
