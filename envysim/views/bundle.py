"""A scenario with its tables, as files that work in any folder."""

import io
import zipfile
from pathlib import PurePath
from typing import Any, NamedTuple

import tomli_w

from envysim.config import Scenario

__all__ = ["Bundle", "bundle"]

_SCENARIO = "scenario.toml"


class Bundle(NamedTuple):
    """The scenario's text, the tables that it names, and a zip file of them all."""

    toml: str
    inputs: list[str]
    archive: bytes


def bundle(scenario: Scenario) -> Bundle:
    """Gather a scenario's files side by side, wherever they were."""
    flat: dict[str, str] = {}
    for written in scenario.input_names:
        name = PurePath(written).name
        while name.casefold() in {_SCENARIO, *map(str.casefold, flat.values())}:
            name = f"other-{name}"
        flat[written] = name
    toml = tomli_w.dumps(_renamed(scenario.to_dict(), flat))
    files = {_SCENARIO: toml.encode()} | {
        new: scenario.input_bytes(old) for old, new in flat.items()
    }
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as zipped:
        for name, data in files.items():
            entry = zipfile.ZipInfo(name)
            entry.external_attr = 0o644 << 16
            zipped.writestr(entry, data, zipfile.ZIP_DEFLATED)
    return Bundle(toml, list(flat.values()), archive.getvalue())


def _renamed(entry: Any, names: dict[str, str]) -> Any:
    if isinstance(entry, dict):
        return {key: _renamed(value, names) for key, value in entry.items()}
    if isinstance(entry, list):
        return [_renamed(value, names) for value in entry]
    return names.get(entry, entry) if isinstance(entry, str) else entry
