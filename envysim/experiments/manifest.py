"""manifest.json: what a results folder was made from, and how two of them differ."""

from __future__ import annotations

import json
import platform
from collections.abc import Mapping
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from envysim import __version__
from envysim.errors import InputError
from envysim.experiments.design import Design, Experiment
from envysim.experiments.fingerprint import Fingerprint, stand_in
from envysim.experiments.layout import FORMAT, MANIFEST, STORE, TABLES, WORKSPACE
from envysim.experiments.store import unfinished
from envysim.tables.saving import is_half_done

__all__ = ["describe", "manifest_bytes", "read_manifest", "what_changed"]

_LIBRARIES = ("highspy", "mesa", "numba", "numpy", "pandas", "scipy")
_SHAPE = {
    "kind": str,
    "name": str,
    "scenario": dict,
    "seeds": dict,
    "versions": dict,
    "inputs": dict,
    "code": dict,
    "policies": list,
    "swept": list,
    "sampled": list,
    "notes": list,
    "tables": dict,
}


def describe(
    experiment: Experiment, design: Design, code: Mapping[str, Fingerprint]
) -> dict[str, Any]:
    """The manifest, as far as it is known before the first run. It holds no time and no path."""
    scenario = experiment.scenario
    section = scenario.sweep if experiment.is_sweep else None
    simulation = scenario.simulation
    manifest = {
        "format": FORMAT,
        "kind": "sweep" if experiment.is_sweep else "run",
        "name": experiment.title,
        "scenario": scenario.to_dict(resolved=True),
        "seeds": {"seed": simulation.seed, "replications": simulation.replications},
        "versions": _versions(),
        "inputs": scenario.input_hashes(),
        "code": {
            argument: {"names": _names(given), "sha256": code[argument].digest}
            for argument, given in sorted(experiment.extensions.items())
        },
        "policies": list(dict.fromkeys(name for p in design.points for name in p.policies)),
        "swept": section.keys if section else [],
        "sampled": list(section.ranges) if section else [],
    }
    return json.loads(manifest_bytes(manifest))


def manifest_bytes(manifest: Mapping[str, Any]) -> bytes:
    """The manifest as it is stored."""
    return (json.dumps(manifest, indent=2, default=stand_in) + "\n").encode()


def read_manifest(folder: Path) -> dict[str, Any]:
    """A folder's manifest, or an `InputError` that says why it has none."""
    path = folder / MANIFEST
    if not folder.is_dir():
        cause = "is a file, not a folder" if folder.exists() else "does not exist"
        raise InputError(f"{folder} {cause}. Give a folder that run or sweep wrote.")
    if not path.is_file():
        if is_half_done(folder / WORKSPACE):
            raise InputError(
                f"{folder}: its results are being replaced, or that was interrupted. The command "
                "`envysim report` on the folder puts the earlier ones back."
            )
        if (folder / STORE).exists():
            raise InputError(
                f"{folder} holds an unfinished sweep.", remedy=unfinished(folder / STORE)
            )
        raise InputError(f"{folder} has no {MANIFEST}. Give a folder that run or sweep wrote.")
    remedy = "Restore it, or run the scenario again."
    try:
        manifest = json.loads(path.read_bytes())
    except (OSError, ValueError, RecursionError) as error:
        raise InputError(f"{path} cannot be read: {error}. {remedy}") from None
    if not isinstance(manifest, dict) or not isinstance(manifest.get("format"), int):
        raise InputError(f"{path} is not envysim's. Give a folder that run or sweep wrote.")
    if manifest["format"] > FORMAT:
        raise InputError(
            f"{path} is in format {manifest['format']}, and envysim {__version__} reads formats "
            f"up to {FORMAT}. Install a newer envysim."
        )
    for key, kind in _SHAPE.items():
        if not isinstance(manifest.get(key), kind):
            raise InputError(f"{path}: the key {key!r} is missing or damaged. {remedy}")
    # A later release may add tables.
    tables = {name: shape for name, shape in manifest["tables"].items() if name in TABLES}
    for name in ("rounds", "summary", *tables):
        shape = tables.get(name)
        if not isinstance(shape, dict) or not {"columns", "text"} <= shape.keys():
            raise InputError(f"{path}: the entry of the table {name} is damaged. {remedy}")
    return manifest | {"tables": tables}


def what_changed(old: Mapping[str, Any], new: Mapping[str, Any]) -> str | None:
    """Why the runs of two manifests must not be mixed; None if they may."""
    if old["kind"] != new["kind"]:
        return f"it holds a {old['kind']}, not a {new['kind']}"
    if key := _first_difference(old["scenario"], new["scenario"]):
        return f"the scenario has changed at {'.'.join(key)}"
    if json.dumps(old["scenario"]) != json.dumps(new["scenario"]):
        return "the scenario's keys are in another order"
    if key := _first_difference(old["inputs"], new["inputs"]):
        return f"the file {key[0]} has changed"
    if key := _first_difference(old["versions"], new["versions"]):
        before, now = old["versions"].get(key[0]), new["versions"].get(key[0])
        return f"{key[0]} was {before} and is now {now}"
    if key := _first_difference(old["code"], new["code"]):
        return f"the code given as {key[0]}= has changed, or a value that it reads has"
    return None


def _first_difference(old: Mapping[str, Any], new: Mapping[str, Any]) -> list[str]:
    for key in {**old, **new}:
        before, now = old.get(key), new.get(key)
        if isinstance(before, dict) and isinstance(now, dict):
            if deeper := _first_difference(before, now):
                return [key, *deeper]
        elif json.dumps(before) != json.dumps(now):
            return [key]
    return []


def _names(given: Any) -> list[str]:
    if isinstance(given, Mapping):
        return list(given)
    if isinstance(given, list):
        return [rule.name for rule in given]
    return [given.__name__ if isinstance(given, type) else type(given).__name__]


@cache
def _versions() -> dict[str, str]:
    python = ".".join(platform.python_version_tuple()[:2])
    return {"envysim": __version__, "python": python} | {name: version(name) for name in _LIBRARIES}
