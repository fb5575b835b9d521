"""What the model needs of Mesa's own, the same on Mesa 3.3 to 3.5."""

import inspect
from collections.abc import Callable
from functools import partial
from random import Random
from typing import Any, Generic, TypeVar

import mesa
from mesa.agent import AgentSet

from envysim.errors import EnvysimError

__all__ = ["BaseModel", "batch_iteration", "overridable"]

T = TypeVar("T")


class overridable(Generic[T]):
    """A property that gives way when a user's subclass sets an attribute of the same name."""

    def __init__(self, getter: Callable[[Any], T]) -> None:
        self._getter, self.__doc__ = getter, getter.__doc__

    def __get__(self, instance: object, owner: type | None = None) -> T:
        return self if instance is None else self._getter(instance)  # type: ignore[return-value]


class BaseModel(mesa.Model):
    """A Mesa model that is freed, fails aloud, and collects for a collector that a user puts in."""

    def __init__(self, seed: int) -> None:
        # Mesa takes `step` as it finds it here, and calls that also from `run_for`.
        self.__dict__["step"] = partial(self._collecting, self.step)
        super().__init__(rng=seed)
        self.__dict__["step"] = partial(self._unless_broken, self.step)
        self._agents_so_far = 0
        self._is_broken = False

    @property
    def agents_by_type(self) -> dict[type, AgentSet]:
        """The agents of each class. A class finds those of its subclasses too."""
        return _ByType(super().agents_by_type, self.random)

    def register_agent(self, agent: mesa.Agent) -> None:
        # Mesa 3.3 counts agents in a global table, which would keep every model alive.
        if getattr(mesa.Agent, "_ids", {}).pop(self, None) is not None:
            self._agents_so_far += 1
            agent.unique_id = self._agents_so_far
        super().register_agent(agent)

    def _collecting(self, step: Callable[[], None]) -> None:
        """A step, after which `datacollector` collects, unless the step had it do so."""
        before = _rows(self.datacollector)
        step()
        collector = self.datacollector
        if isinstance(collector, mesa.DataCollector) and _rows(collector) == before:
            collector.collect(self)
            collector.__dict__["collect"] = partial(_collect_after, self.steps, collector)

    def _unless_broken(self, step: Callable[[], None]) -> None:
        # After a step has raised, Mesa 3.5 would skip later ones in silence.
        if self._is_broken:
            raise EnvysimError(f"Round {self.steps} failed part of the way. Build a new model.")
        self._is_broken = True
        step()
        self._is_broken = False


class _ByType(dict[type, AgentSet]):
    def __init__(self, exact: dict[type, AgentSet], random: Random) -> None:
        super().__init__(exact)
        self._random = random

    def __getitem__(self, kind: type) -> AgentSet:
        found = [agents for own, agents in self.items() if issubclass(own, kind)]
        if not found:
            raise KeyError(kind)
        if len(found) == 1:
            return found[0]
        return AgentSet([agent for agents in found for agent in agents], random=self._random)

    def __contains__(self, kind: object) -> bool:
        return isinstance(kind, type) and any(issubclass(own, kind) for own in self)

    def get(self, kind: type, default: Any = None) -> Any:
        return self[kind] if kind in self else default  # noqa: SIM401


def _rows(collector: object) -> int:
    if not isinstance(collector, mesa.DataCollector):
        return 0
    kept = (*collector.model_vars.values(), collector._agent_records, collector._agenttype_records)
    return sum(map(len, kept))


def _collect_after(step: int, collector: mesa.DataCollector, model: mesa.Model) -> None:
    """A collector's `collect`, which adds nothing for a step that the model has collected."""
    if model.steps != step:
        type(collector).collect(collector, model)


def batch_iteration() -> int:
    """The iteration, from 0, if `mesa.batch_run` is building a model; otherwise 0.

    Mesa 3.3 passes a model nothing that differs between iterations, so this asks the caller.
    """
    frame = inspect.currentframe()
    while frame := frame and frame.f_back:
        is_batch = frame.f_globals.get("__name__") == "mesa.batchrunner"
        if is_batch and frame.f_code.co_name == "_model_run_func":
            return int(frame.f_locals.get("iteration", 0))
    return 0
