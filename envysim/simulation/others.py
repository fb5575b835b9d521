"""The agents that a user adds to a model, each stepped once a round."""

import inspect
import warnings
from collections.abc import Callable
from functools import lru_cache, partial
from random import Random
from typing import Any

import mesa

__all__ = ["Others"]


class Others:
    """Steps each added agent, until the user's own code does that."""

    def __init__(self) -> None:
        self._was_stepped: dict[mesa.Agent, bool] = {}

    def __contains__(self, agent: mesa.Agent) -> bool:
        return agent in self._was_stepped

    def add(self, agent: mesa.Agent) -> None:
        """Step an agent from now on, and watch for other calls of its `step`."""
        if _takes_no_arguments(type(agent).step):
            self._was_stepped[agent] = False
            vars(agent).setdefault("step", partial(_step_by_hand, self, agent))

    def discard(self, agent: mesa.Agent) -> bool:
        """Leave an agent alone from now on; return whether it has been stepped."""
        if _is_watched(agent):
            del agent.step
        return self._was_stepped.pop(agent, False)

    def step(self, random: Random) -> None:
        """Step them in random order."""
        agents = list(self._was_stepped)
        random.shuffle(agents)
        for agent in agents:
            if agent in self._was_stepped:
                self._was_stepped[agent] = True
                if _is_watched(agent):
                    type(agent).step(agent)
                else:
                    agent.step()


def _is_watched(agent: mesa.Agent) -> bool:
    return getattr(vars(agent).get("step"), "func", None) is _step_by_hand


def _step_by_hand(others: Others, agent: mesa.Agent, *args: Any, **keywords: Any) -> Any:
    if others.discard(agent):
        warnings.warn(
            f"The model steps each {type(agent).__name__} before the sellers plan, and now your "
            "code does too, so it had a step too many. From here on the model leaves it to you. "
            "Remove your call, or override the model's step_others.",
            stacklevel=2,
        )
    return type(agent).step(agent, *args, **keywords)


@lru_cache(maxsize=64)
def _takes_no_arguments(step: Callable[..., Any]) -> bool:
    try:
        inspect.signature(step).bind(None)
    except TypeError:
        return False
    return True
