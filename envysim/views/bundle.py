"""A scenario with its tables, as files that work in any folder."""

import io
import zipfile
from pathlib import PureWindowsPath
from typing import NamedTuple

import tomli_w

from envysim.config import Scenario
from envysim.config.files import file_keys

__all__ = ["Bundle", "bundle", "flat_names"]

_SCENARIO = "scenario.toml"


class Bundle(NamedTuple):
    """The scenario's text, the tables that it names, and a zip file of them all."""

    toml: str
    inputs: list[str]
    archive: bytes


def bundle(scenario: Scenario) -> Bundle:
    """Gather a scenario's files side by side, wherever they were."""
    flat, data = flat_names(scenario), scenario.to_dict()
    for table, key in file_keys(data):
        table[key] = flat[table[key]]
    toml = tomli_w.dumps(data)
    tables = {new: scenario.input_bytes(old) for old, new in flat.items()}
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as zipped:
        for name, content in ({_SCENARIO: toml.encode()} | tables).items():
            entry = zipfile.ZipInfo(name)
            entry.external_attr = 0o644 << 16
            zipped.writestr(entry, content, zipfile.ZIP_DEFLATED)
    return Bundle(toml, list(tables), archive.getvalue())


def flat_names(scenario: Scenario) -> dict[str, str]:
    """What a bundle calls each file that the scenario names."""
    flat: dict[str, str] = {}
    for written in scenario.input_names:
        name = PureWindowsPath(written).name  # which knows both kinds of slash
        while name.casefold() in {_SCENARIO, *map(str.casefold, flat.values())}:
            name = f"other-{name}"
        flat[written] = name
    return flat
