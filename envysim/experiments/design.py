"""What an experiment consists of: its points and its runs, all checked before any starts."""

from __future__ import annotations

import json
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TypedDict, cast

from envysim.config.overrides import split_key
from envysim.errors import InputError, unknown
from envysim.experiments.fingerprint import stand_in
from envysim.size_limits import refuse_above

if TYPE_CHECKING:
    from envysim.config import Scenario
    from envysim.market.constraints import Constraint
    from envysim.oracles import Oracle

__all__ = [
    "Design",
    "Experiment",
    "Extensions",
    "Job",
    "checked_design",
    "given_extensions",
    "shown",
]

_MOST_RUNS = 10_000_000
_FOR_THE_MARKET = ("constraints", "oracle")
_RESERVED_COLUMNS = {
    "gain",
    "guarantee",
    "optimum",
    "point",
    "proved",
    "replications",
    "share_of_optimum",
    "upper_bound",
}


class Extensions(TypedDict, total=False):
    """A user's own code, as `run` and `sweep` take it.

    Attributes:
        model: A subclass of `MarketModel`.
        consumer: A subclass of `ConsumerAgent`.
        seller: A subclass of `SellerAgent`, for each policy that names none of its own.
        sellers: Subclasses of `SellerAgent`, by the names that policies give as their `seller`.
        algorithms: Pricing functions, by the names that the scenario's policies use.
        beliefs: Subclasses of `Belief`, by the kinds that the policies use.
        learners: Classes with `post` and `observe`, by the kinds that the policies use.
        reporters: Functions of the model, by name. Each adds a column to `rounds`.
        constraints: Supply constraints, such as `Custom`, that hold beside the scenario's own.
        oracle: An `Oracle`, asked before the built-in ones.
    """

    model: type | None
    consumer: type | None
    seller: type | None
    sellers: Mapping[str, type] | None
    algorithms: Mapping[str, Any] | None
    beliefs: Mapping[str, Any] | None
    learners: Mapping[str, Any] | None
    reporters: Mapping[str, Any] | None
    constraints: Sequence[Constraint] | None
    oracle: Oracle | None


@dataclass(frozen=True)
class Experiment:
    """All that a worker needs. A plain run is one point, and it stops at the first error."""

    scenario: Scenario
    extensions: Extensions
    is_sweep: bool
    title: str = "scenario"

    def at(self, settings: Mapping[str, Any]) -> Scenario:
        """The scenario at one point, with the user's own constraints and oracle."""
        scenario = self.scenario
        if settings:
            scenario = scenario.with_overrides({"sweep": None, **settings})
        constraints, oracle = self.extensions.get("constraints"), self.extensions.get("oracle")
        if constraints or oracle is not None:
            scenario = scenario._with_supply(constraints or (), oracle)
        return scenario

    @property
    def model_arguments(self) -> dict[str, Any]:
        """The extensions that go to the model, and not to its market."""
        return {name: code for name, code in self.extensions.items() if name not in _FOR_THE_MARKET}

    @property
    def input_paths(self) -> list[Path]:
        """Where the scenario's files are, if they are on disk."""
        names = (name.replace("\\", "/") for name in self.scenario.input_names)
        return [self.scenario.folder / os.path.expanduser(name) for name in names]  # noqa: PTH111

    @property
    def optimum(self) -> bool | str:
        """Whether and how each market's optimum is sought."""
        section = self.scenario.sweep
        return section.optimum if self.is_sweep and section else False


class Point(NamedTuple):
    """One version of the scenario. `twin` is the first point that has the same markets."""

    number: int
    settings: dict[str, Any]
    policies: tuple[str, ...]
    replications: int
    market_varies: bool
    twin: int


class Job(NamedTuple):
    """One run; or, without a policy, the search for one market's optimum."""

    number: int
    point: int
    settings: dict[str, Any]
    policy: str | None
    replication: int

    @property
    def label(self) -> str:
        """What the tables call the job's policy."""
        return "(the optimum)" if self.policy is None else self.policy


@dataclass(frozen=True)
class Design:
    """The points, and the jobs that follow from them."""

    points: list[Point]
    with_optimum: bool
    notes: tuple[str, ...] = ()

    @property
    def runs(self) -> int:
        """How many runs there are."""
        return sum(len(point.policies) * point.replications for point in self.points)

    def job_groups(self) -> Iterator[list[Job]]:
        """The jobs, numbered in the order of the tables. A group's may share a cached plan."""
        number = 0
        for point in self.points:
            tasks = dict[str | None, int]()
            if self.with_optimum and point.twin == point.number:
                tasks[None] = point.replications if point.market_varies else 1
            for policy, count in (
                tasks | dict.fromkeys(point.policies, point.replications)
            ).items():
                yield [
                    Job(number + replication, point.number, point.settings, policy, replication)
                    for replication in range(1, count + 1)
                ]
                number += count


def checked_design(experiment: Experiment) -> Design:
    """Every point, or an `InputError` about the first that could not run."""
    from envysim.config.models import check_scenario
    from envysim.oracles import oracle_for

    base, section = experiment.scenario, experiment.scenario.sweep
    rows = section.design(base.simulation.seed) if experiment.is_sweep and section else [{}]
    _refuse_misspelt_policies(base, [split_key(key) for key in rows[0]])
    points, twins, used = [], dict[str, int](), set[tuple[str, str | None]]()
    for number, settings in enumerate(rows, 1):
        try:
            scenario = experiment.at(settings)
            check_scenario(scenario, **experiment.model_arguments)
            if "oracle" in experiment.extensions:
                oracle_for(scenario.build_market())  # refuses one that is ill-formed
        except InputError as error:
            if not settings:
                raise
            raise InputError(_about_point(error, number, settings, base)) from None
        simulation, varies = scenario.simulation, scenario.market_varies
        markets = [item for item in settings.items() if item[0].partition(".")[0] == "market"]
        draws = [simulation.seed, simulation.replications] if varies else []
        twin = twins.setdefault(repr([markets, draws]), number) if experiment.optimum else number
        policies = tuple(scenario.policies)
        rivals = [rival.policy or {} for rival in scenario.market.competitors.values()]
        for policy in (*map(dict, scenario.policies.values()), *rivals):
            used |= {(key, policy.get(key)) for key in ("algorithm", "seller")}
        points.append(Point(number, settings, policies, simulation.replications, varies, twin))
    notes = tuple(
        f"No policy uses your {key} {name!r}. Add one with {key} = {name!r}."
        for key, given in (
            ("algorithm", experiment.extensions.get("algorithms")),
            ("seller", experiment.extensions.get("sellers")),
        )
        for name in given or ()
        if (key, name) not in used
    )
    design = Design(points, bool(experiment.optimum), notes)
    refuse_above(design.runs, _MOST_RUNS, "runs", "Use fewer points or replications.", base.where)
    return design


def given_extensions(extensions: Extensions) -> Extensions:
    """Those that are given, or an `InputError` for one that the results could not hold."""
    for name in extensions:
        if name not in Extensions.__annotations__:
            raise unknown("argument", name, Extensions.__annotations__)
    reporters = extensions.get("reporters")
    for name in reporters if isinstance(reporters, Mapping) else ():
        if name in _RESERVED_COLUMNS or str(name).endswith(("_low", "_high")):
            raise InputError(
                f"reporter {name!r}: the summaries use that name, or its ending. Choose another."
            )
    given = {name: code for name, code in extensions.items() if code is not None and code != {}}
    if "constraints" in given:
        rules = given.pop("constraints")
        if listed := list(rules) if isinstance(rules, Iterable) else [rules]:
            given["constraints"] = listed
    return cast(Extensions, given)


def shown(value: Any) -> str:
    """A swept value as text."""
    return (
        value if isinstance(value, str) else json.dumps(value, ensure_ascii=False, default=stand_in)
    )


def _refuse_misspelt_policies(base: Scenario, keys: list[tuple[str, ...]]) -> None:
    """A key of an unknown policy would add that policy, with the default algorithm."""
    settings = [key[1:3] for key in keys if key[0] == "policies" and len(key) > 2]
    defined = {name for name, setting in settings if setting in ("algorithm", "prices")}
    for name, _ in settings:
        if name not in base.policies and name not in defined:
            raise unknown("policy", name, base.policies, f"{base.where}, sweep")


def _about_point(error: InputError, number: int, settings: dict[str, Any], base: Scenario) -> str:
    values = ", ".join(f"{key} = {shown(value)}" for key, value in settings.items())
    message = f"{error} (At point {number} of the sweep: {values}.)"
    if base.sweep and base.sweep.ranges and "whole number" in message:
        message += " To sample whole numbers, add whole = true to the range."
    return message
