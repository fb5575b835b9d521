"""Scenarios and markets from files and dicts."""

import re
from collections.abc import Mapping
from os import PathLike, fspath
from pathlib import Path
from typing import Any

from envysim.config.files import Files, file_keys
from envysim.config.overrides import Overrides, as_settings
from envysim.config.sales import is_sales
from envysim.config.scenario import Scenario, overridden
from envysim.config.toml_text import parse_toml
from envysim.errors import InputError, unknown
from envysim.market.market import Market
from envysim.tables.options import ValuationOptions
from envysim.tables.sales import SalesOptions
from envysim.tables.typed import frame_bytes

__all__ = ["Source", "holds_scenario", "load_market", "load_scenario", "store_frames"]

Source = str | PathLike[str] | Mapping[str, Any] | Scenario

_TABLE = "market.table."
_USUAL_NAMES = ("scenario.toml", "market.toml")
_HEADING = re.compile(rb"^[ \t]*\[market[.\]]", re.MULTILINE)


def load_scenario(
    source: Source, overrides: Overrides = None, *, files: Mapping[str, bytes] | None = None
) -> Scenario:
    """Read and check a scenario. The tables that it names are read when first needed.

    Args:
        source: A TOML file, a folder with a `scenario.toml`, a bare table of valuations or
            sales, or a dict with the keys of a file. A dict's paths start from the current folder,
            and a DataFrame can stand in place of any table's path.
        overrides: `{"simulation.rounds": 5}` or `["simulation.rounds=5"]`. None removes a key.
        files: Contents by name, to be read in place of the disk.

    Returns:
        The scenario, for `run`, `sweep`, `what_if` or its own `build_market`.

    >>> load_scenario({"market": {"generator": {"kind": "retail"}}}, {"market.caps": 5}).to_dict()
    {'market': {'generator': {'kind': 'retail'}, 'caps': 5}}
    """
    return _load(source, overrides, files, "use --set ")


def load_market(
    source: Source,
    overrides: Overrides = None,
    *,
    seed: int = 0,
    population: int | None = None,
    **table: Any,
) -> Market:
    """The market of a scenario, or of a bare table of valuations. Its `notes` say how it was read.

    Args:
        source, overrides: As for `load_scenario`.
        seed: For a generator that has no seed of its own.
        population: Rescales the rows to this many people.
        table: The keys of `[market.table]`, such as `sheet`, `decimal` and `ignore`.

    Returns:
        The market.

    >>> load_market({"market": {"generator": {"kind": "harmonic", "consumers": 4, "items": 2}}})
    <Market: 4 consumers, 2 items, 4 valuations>
    """
    for key in table:
        if key not in ValuationOptions.names():
            raise unknown("argument", key, [*ValuationOptions.names(), "population", "seed"])
    given = {f"market.table.{key}": value for key, value in table.items()}
    given["market.population"] = population
    given = {key: value for key, value in given.items() if value is not None}
    return _load(source, {**as_settings(overrides), **given}, None, "pass ").build_market(seed)


def _load(
    source: Source, overrides: Overrides, given: Mapping[str, bytes] | None, bare_advice: str
) -> Scenario:
    if isinstance(source, Scenario):
        return source.with_overrides(overrides) if overrides else source
    if isinstance(source, Mapping):
        data, files = overridden(source, overrides), Files(Path(), given)
        store_frames(data, files)
        return Scenario(data, files, "scenario", "the scenario")
    if isinstance(source, Market):
        raise InputError(
            "A scenario is a path or a dict, not a Market. Simulate one with MarketModel(market), "
            "or give {'market': {'valuations': market.to_frame()}} with its limits."
        )
    if not isinstance(source, str | PathLike):
        raise InputError(
            f"A scenario is a path or a dict, not a {type(source).__name__}. For a DataFrame use "
            "Market.from_frame, or {'market': {'valuations': frame}}."
        )
    path = Path(source)
    if "://" in fspath(source):
        raise InputError(f"{source} is an address. Download the file, and give its path.")
    if given is None:
        path = _file_at(path)
    files = Files(path.parent, given)
    content = files.read(path.name)
    overrides = as_settings(overrides)
    table = {k.removeprefix(_TABLE): v for k, v in overrides.items() if k.startswith(_TABLE)}
    if holds_scenario(path.name, content):
        data, advice = parse_toml(content, str(path)), "set "
    elif table.keys() <= {*SalesOptions.names()} and is_sales(content, table):
        history = {"file": path.name, **table}  # so that --sheet and the like reach it
        data, advice = {"market": {"sales": {"history": history}}}, bare_advice
        overrides = {key: value for key, value in overrides.items() if not key.startswith(_TABLE)}
    else:
        data, advice = {"market": {"valuations": path.name}}, bare_advice
    return Scenario(overridden(data, overrides), files, path.stem, str(path), advice)


def holds_scenario(name: str, content: bytes) -> bool:
    """Whether a file is a scenario, and not a bare table."""
    return ".toml" in map(str.lower, Path(name).suffixes) or bool(_HEADING.search(content[:4096]))


def store_frames(data: dict[str, Any], files: Files) -> None:
    """Turn each DataFrame into a named file, which can be hashed, sent and saved as any other."""
    for table, key in list(file_keys(data)):
        if hasattr(table[key], "columns"):
            name = f"dataframe-{len(files.loaded) + 1}.parquet"
            files.loaded[name], table[key] = frame_bytes(table[key], key), name


def _file_at(path: Path) -> Path:
    try:
        path = path.expanduser() if path.parts[:1] == ("~",) else path
        found = [path / name for name in _USUAL_NAMES if (path / name).is_file()]
    except OSError:
        return path
    return found[0] if found else path
