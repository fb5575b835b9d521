"""Work on disk. Each piece is a folder with a scenario and its tables, as any command takes."""

from contextlib import suppress
from dataclasses import replace
from itertools import count
from pathlib import Path

from envysim.dashboard import archive
from envysim.dashboard.document import Document, File
from envysim.tables.saving import save_files
from envysim.tables.source import read_bytes

__all__ = ["HOME", "Keeper", "folders", "last_seen_by", "reopened"]

HOME = Path("outputs", "dashboard")

_VISIT = ".visit"  # the browser tab that last showed the work, and its screen, a line each
_LONGEST_NAME = 60


def folders() -> list[Path]:
    """The work that is kept, latest first."""
    marks = [mark for mark in HOME.glob(f"*/{_VISIT}") if mark.with_name(archive.SCENARIO).exists()]
    return [mark.parent for mark in sorted(marks, key=lambda mark: -mark.stat().st_mtime_ns)]


def last_seen_by(visit: str) -> tuple[Path, str] | None:
    """The work that a tab showed before the server was restarted, and its screen."""
    for folder in folders():
        tab, _, screen = (folder / _VISIT).read_text("utf-8", "replace").partition("\n")
        if tab == visit:
            return folder, screen
    return None


def reopened(folder: Path) -> tuple[archive.Source, "Keeper"]:
    """Kept work with all of its tables, used or not, and the keeper that goes on with it."""
    source = archive.from_disk(folder / archive.SCENARIO)
    others = (path for path in sorted(folder.iterdir()) if not path.name.startswith("."))
    tables = [path for path in others if path.is_file() and not archive.is_scenario(path.name)]
    document = source.document
    for path in tables:
        if document.file(path.name) is None:
            document = document.with_file(path.name, read_bytes(path))
    title = document.title or source.title
    return replace(source, document=document, path=None), Keeper(folder, title, document)


class Keeper:
    """Writes one piece of work whenever it has changed, all or nothing.

    Attributes:
        folder: None until there is something to keep.
    """

    def __init__(
        self, folder: Path | None = None, title: str = "", document: Document | None = None
    ) -> None:
        self.folder, self._title = folder, title
        self._written: dict[str, File] = dict(document.files) if document else {}

    def keep(self, title: str, document: Document, visit: str, screen: str) -> None:
        """Bring the folder up to date. A new title renames it."""
        if self.folder is None or not self.folder.is_dir():
            self.folder, self._written = _unused(title), {}
        elif title != self._title and _folder_name(title) != self.folder.name:
            self.folder = self.folder.rename(_unused(title))
        self._title = title
        files = archive.contents(document) | {_VISIT: File(f"{visit}\n{screen}".encode())}
        before = {name: file.digest for name, file in self._written.items()}
        changed = {name: file for name, file in files.items() if file.digest != before.get(name)}
        if changed or before.keys() - files.keys():
            changed[_VISIT] = files[_VISIT]
            save_files(
                {self.folder / n: file.content for n, file in changed.items()}, overwrite=True
            )
            for name in before.keys() - files.keys():
                with suppress(OSError):
                    (self.folder / name).unlink()
            self._written = files


def _folder_name(title: str) -> str:
    letters = "".join(letter if letter.isalnum() or letter in " -_" else "-" for letter in title)
    return letters[:_LONGEST_NAME].strip(" -") or "work"


def _unused(title: str) -> Path:
    name = _folder_name(title)
    paths = (HOME / (name if number == 1 else f"{name}-{number}") for number in count(1))
    return next(path for path in paths if not path.exists())
