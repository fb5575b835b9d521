"""The files that a scenario names: how it names them, and their bytes."""

import json
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path, PureWindowsPath
from typing import Any, TypeVar

from envysim.config.fits import stored_fit
from envysim.errors import Advice, InputError, Setting, dotted
from envysim.schema import declared
from envysim.tables.options import ItemOptions, PriceOptions, section_of
from envysim.tables.source import read_bytes, refuse_size

__all__ = ["STUDY_FILES", "Files", "TableFile", "file_keys"]

_T = TypeVar("_T")
_MOST_REMEMBERED = {"market": 2, "valuations": 4, "study": 2, "items": 32, "prices": 64}
STUDY_FILES = ("partworths", "choices", "purchases", "products")
_MOST_RECENT_FITS = 4
_recent_fits: dict[Hashable, Any] = {}  # for a scenario that is loaded anew after each edit


class TableFile(section_of(PriceOptions, ItemOptions)):  # type: ignore[misc]
    """An item table or a price list, with its options."""

    file: str = declared(..., "File", "The table's path.")

    @property
    def options(self) -> dict[str, Any]:
        """The options that are given."""
        return {key: value for key, value in self.given.items() if key != "file"}


def file_keys(data: dict[str, Any]) -> Iterator[tuple[dict[str, Any], str]]:
    """Each table and key at which a scenario's data, not yet checked, names a file."""
    policies = data["policies"].values() if isinstance(data.get("policies"), dict) else ()
    market: Any = data.get("market") if isinstance(data.get("market"), dict) else {}
    places = [(market, "valuations"), (market, "items"), (market.get("prices"), "current")]
    places += [(market.get("conjoint"), key) for key in STUDY_FILES]
    places += [(market.get("offers"), "answers"), (market.get("sales"), "history")]
    places += [] if isinstance(market.get("sold"), dict) else [(market, "sold")]
    rivals = market["competitors"].values() if isinstance(market.get("competitors"), dict) else ()
    for rival in (rival for rival in rivals if isinstance(rival, dict)):
        places += [
            (rival, "prices"),
            (rival.get("rules"), "current"),
            (rival.get("policy"), "prices"),
        ]
    sweep = data.get("sweep")
    if isinstance(sweep, dict) and not isinstance(sweep.get("points", 0), int | list):
        places.append((sweep, "points"))
    for table, key in (*places, *((policy, "prices") for policy in policies)):
        if isinstance(table, dict) and isinstance(table.get(key), dict):
            table, key = table[key], "file"
        if isinstance(table, dict) and key in table:
            yield table, key


class Files:
    """Reads each file once, so that a long sweep is not changed under its feet.

    With `given` bytes, the disk is never read. All versions of a scenario share one `Files`.

    Attributes:
        offered: The settings that messages about the files have proposed, by their words.
    """

    def __init__(self, folder: Path, given: Mapping[str, bytes] | None = None) -> None:
        self.folder = folder
        self._home = folder.absolute()
        self._given = None if given is None else dict(given)
        self.loaded: dict[str, bytes] = {}
        self.offered: dict[str, Setting] = {}
        self._remembered: dict[str, dict[Hashable, Any]] = {}
        self._fits: dict[Hashable, Any] = {}

    def where(self, name: str) -> str:
        """What errors call a file."""
        return str(self.folder / name)

    def brief(self, notes: Iterable[str], name: str) -> list[str]:
        """Notes about a file, without its folder: results must not depend on where it stands."""
        return [note.replace(self.where(name), name) for note in notes]

    def advice(self, *key: str, named: object = None, opening: str = "") -> Advice:
        """How to give options to the table at `key`, which may be `named` by its path alone."""
        path = (
            f"{dotted(key)}.file={json.dumps(named, ensure_ascii=False)} and "
            if isinstance(named, str)
            else ""
        )
        return Advice(opening or f"set {path}{dotted(key)}.", key, self.offered)

    @contextmanager
    def asking(self) -> Iterator[None]:
        """Give an `InputError` from a reader the settings that it proposes, as its `options`."""
        try:
            yield
        except InputError as error:
            error.options = error.options or (
                *Advice(offered=self.offered).proposed_in(str(error)),
            )
            raise

    def read(self, name: str) -> bytes:
        """A file's bytes, by the name that the scenario gives it."""
        if name not in self.loaded:
            self.loaded[name] = self._from_disk(name) if self._given is None else self._upload(name)
        return self.loaded[name]

    def remembered(self, kind: str, key: Hashable, make: Callable[[], _T]) -> _T:
        """What `make` returns, worked out once while the key is among the latest of its kind."""
        latest = self._remembered.setdefault(kind, {})
        found = latest.pop(key, None)
        latest[key] = found = make() if found is None else found
        for old in list(latest)[: -_MOST_REMEMBERED[kind]]:
            latest.pop(old, None)
        return found

    def fitted(self, key: Hashable, fit: Callable[[], _T]) -> _T:
        """What `fit` returns, worked out once. It is slow, so a pickle takes it to the workers."""
        if key not in self._fits:
            self._fits[key] = _recent_fits[key] = _recent_fits.pop(key, None) or stored_fit(
                key, fit
            )
            for old in list(_recent_fits)[:-_MOST_RECENT_FITS]:
                _recent_fits.pop(old, None)
        return self._fits[key]

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_remembered": {}}

    def _from_disk(self, name: str) -> bytes:
        folder = self.folder if self.folder.absolute() == self._home else self._home
        if "://" in name:
            raise InputError(f"{name} is an address. Download the file, and give its path.")
        for spelling in (name, name.replace("\\", "/")):
            path = folder / (Path.home() / spelling[2:] if spelling[:2] == "~/" else spelling)
            try:
                if path.exists():
                    break
            except OSError:
                break
        return read_bytes(path)

    def _upload(self, name: str) -> bytes:
        given = self._given or {}
        for spelling in (name, PureWindowsPath(name).name):
            if spelling in given:
                refuse_size(len(given[spelling]), name)
                return given[spelling]
        raise InputError(f"{name}: no such file among those given. Add it.")
