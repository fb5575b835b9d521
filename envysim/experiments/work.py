"""What a worker does with one job, and how the experiment reaches it."""

from __future__ import annotations

import hashlib
import io
import pickle
import threading
import traceback
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any, NamedTuple

import cloudpickle
import pandas as pd

from envysim import __version__, clock
from envysim.errors import EnvysimError, InputError
from envysim.experiments.design import Experiment, Job
from envysim.experiments.layout import Piece
from envysim.experiments.statistics import DECIMALS

if TYPE_CHECKING:
    from envysim.config import Scenario

__all__ = ["Outcome", "Parcel", "attempt", "attempt_remotely", "failure", "pack"]

_KEPT_EXPERIMENTS = 2
_DEEPEST_FRAMES = 5

_unpacked: dict[str, Experiment] = {}
_unpacking = threading.Lock()


class Outcome(NamedTuple):
    """How a job ended: figures for its row of `runs`, its rows of the other tables, notices.

    `seconds` is what it took in a worker, without compiling. It is not stored.
    """

    failed: bool
    record: dict[str, Any]
    pieces: dict[str, Piece]
    notes: tuple[str, ...] = ()
    seconds: float | None = None


class Parcel(NamedTuple):
    """A pickled experiment. Without `data` it only names one that the worker may have."""

    key: str
    version: str
    data: bytes | None


def pack(experiment: Experiment, modules: Iterable[ModuleType]) -> Parcel:
    """The experiment with its input files and the code of the user's own modules."""
    try:
        with ExitStack() as registered:
            for module in modules:
                if module.__name__ not in cloudpickle.list_registry_pickle_by_value():
                    cloudpickle.register_pickle_by_value(module)
                    registered.callback(cloudpickle.unregister_pickle_by_value, module)
            data = _dumps(experiment)
    except Exception:
        try:  # by name, which serves wherever the worker can import the module
            data = _dumps(experiment)
        except Exception as error:
            raise InputError(
                f"Your classes or functions cannot be sent to a worker: {error}. Create that "
                "object inside the code that uses it, or pass workers=1."
            ) from None
    return Parcel(hashlib.sha256(data).hexdigest(), __version__, data)


class _Pickler(cloudpickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, Path):  # a WindowsPath cannot be made on Linux, nor the reverse
            return Path, (value.as_posix(),)
        return super().reducer_override(value)


def _dumps(experiment: Experiment) -> bytes:
    _Pickler(data := io.BytesIO()).dump(experiment)
    return data.getvalue()


def attempt_remotely(parcel: Parcel, job: Job) -> Outcome | None:
    """Do a job in a worker, or return None to ask for the parcel's data."""
    if parcel.version != __version__:
        raise EnvysimError(
            f"A worker has envysim {__version__}, not {parcel.version}. Install the same version."
        )
    with _unpacking:
        if parcel.key not in _unpacked:
            if parcel.data is None:
                return None
            _unpack(parcel.key, parcel.data)
        experiment = _unpacked[parcel.key]
    begun = clock.now()
    return attempt(experiment, job)._replace(seconds=clock.now() - begun)


def attempt(
    experiment: Experiment, job: Job, watch: Callable[[float], object] | None = None
) -> Outcome:
    """Do a job. `watch` hears what share of the rounds is done."""
    try:
        scenario = experiment.at(job.settings)
        if job.policy is None:
            return _find_optimum(scenario, job.replication, experiment.optimum)
        return _simulate(experiment, scenario, job, job.policy, watch)
    except (Exception, SystemExit) as error:
        if not experiment.is_sweep:
            raise
        return failure(f"{type(error).__name__}: {error}", _trail(error))


def failure(error: str, trail: str = "") -> Outcome:
    """The outcome of a job that failed."""
    return Outcome(True, {"error": error, "traceback": trail}, {})


def _trail(error: BaseException) -> str:
    """The deepest calls, by module: a file's name would differ from one worker to the next."""
    calls = [
        f"{frame.f_globals.get('__name__')}:{line} {frame.f_code.co_name}"
        for frame, line in traceback.walk_tb(error.__traceback__)
    ]
    return " > ".join(calls[-_DEEPEST_FRAMES:])


def _unpack(key: str, data: bytes) -> None:
    try:
        _unpacked[key] = pickle.loads(data)
    except Exception as error:
        raise EnvysimError(
            f"A worker cannot load your classes or functions: {error}. Give every worker the "
            "same Python version, and the packages that your code imports."
        ) from None
    while len(_unpacked) > _KEPT_EXPERIMENTS:
        del _unpacked[next(iter(_unpacked))]


def _simulate(
    experiment: Experiment,
    scenario: Scenario,
    job: Job,
    policy: str,
    watch: Callable[[float], object] | None,
) -> Outcome:
    from envysim.config.models import build_model

    model = build_model(scenario, policy, job.replication, **experiment.model_arguments)
    first_plan = None
    while model.running:
        model.step()
        if model.round == 1:
            first_plan = model.seller.current_plan
        if watch and model.running:
            watch(model.round / model.rounds)
    tables: dict[str, pd.DataFrame] = model.records().tables()
    numbers = tables["rounds"].drop(columns=["replication", "round"]).infer_objects()
    record = (
        numbers.select_dtypes(["number", "bool"]).astype(float).mean().round(DECIMALS).to_dict()
    )
    if experiment.optimum:
        record["guarantee"] = first_plan.guarantee if first_plan else None
    if experiment.is_sweep:
        for table in tables.values():
            table.insert(0, "point", job.point)
    pieces = {name: Piece.of(table) for name, table in tables.items()}
    return Outcome(False, record, pieces, tuple(model.notes))


def _find_optimum(scenario: Scenario, replication: int, how: bool | str) -> Outcome:
    from envysim.config.models import replication_market
    from envysim.pricing.pipeline import price

    plan = price(replication_market(scenario, replication), "exact" if how == "exact" else "auto")
    record = {"optimum": plan.profit, "proved": plan.optimal, "upper_bound": plan.upper_bound}
    return Outcome(False, record, {})
