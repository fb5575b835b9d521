"""Documents from files, uploads and zip files, and back into a zip file."""

import io
import zipfile
import zlib
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath

import tomli_w

from envysim.config.files import Files, file_keys
from envysim.config.loading import holds_scenario
from envysim.config.section import plain
from envysim.config.toml_text import parse_toml
from envysim.dashboard.document import Document, File
from envysim.dashboard.uploads import with_uploads
from envysim.errors import InputError
from envysim.tables.source import read_bytes, refuse_size
from envysim.views.examples import examples

__all__ = [
    "SCENARIO",
    "Source",
    "contents",
    "flattened",
    "from_disk",
    "is_scenario",
    "packed",
    "unpacked",
]

SCENARIO = "scenario.toml"


@dataclass(frozen=True)
class Source:
    """A document as it was opened. `path` is its file, unless it was uploaded."""

    title: str
    document: Document
    summary: str = ""
    path: Path | None = None

    def with_named_files(self, document: Document) -> Document:
        """A document with the files that it names and that lie beside this source."""
        for name in document.named_files if self.path else ():
            if self.path and document.file(name) is None:
                with suppress(InputError):  # reading the scenario says which file is missing
                    document = document.with_file(name, Files(self.path.parent).read(name))
        return document


def is_scenario(name: str) -> bool:
    """Whether a file's name is that of a scenario."""
    return ".toml" in map(str.lower, PureWindowsPath(name).suffixes)


def from_disk(path: Path) -> Source:
    """A scenario file with its tables, or a bare table."""
    content = read_bytes(path)
    if holds_scenario(path.name, content):
        document = Document().with_data(parse_toml(content, path.name))
    else:
        document = with_uploads(Document(), {path.name: content})[0]
    summary = next((e.summary for e in examples().values() if e.scenario == path), "")
    summary += " For your own data, press Open." * bool(summary)
    is_generic = path.stem in ("scenario", "market", "valuations")
    title = (is_generic and path.resolve().parent.name) or path.stem
    return Source(
        title, Source(title, document, path=path).with_named_files(document), summary, path
    )


def unpacked(uploads: Mapping[str, bytes]) -> dict[str, bytes]:
    """Uploads by name, with each zip file replaced by what it holds."""
    files: dict[str, bytes] = {}
    for name, content in uploads.items():
        files |= _members(name, content) if name.lower().endswith(".zip") else {name: content}
    return files


def _members(name: str, content: bytes) -> dict[str, bytes]:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            entries = [entry for entry in archive.infolist() if not entry.is_dir()]
            refuse_size(sum(entry.file_size for entry in entries), name, "bytes unpacked")
            members = {e.filename: archive.read(e) for e in entries if not _is_hidden(e.filename)}
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError):
        raise InputError(
            f"{name} cannot be unpacked: it is damaged, or has a password. Upload its files."
        ) from None
    # A scenario's paths start from its own folder.
    homes = [path.rpartition("/")[0] for path in members if is_scenario(path)]
    home = f"{min(homes, key=len)}/" if homes else ""
    return {path.removeprefix(home): member for path, member in members.items()}


def _is_hidden(path: str) -> bool:
    return any(part.startswith((".", "__MACOSX")) for part in path.split("/"))


def flattened(document: Document) -> Document:
    """The document with its files side by side, wherever they were, so that it works anywhere."""
    data, names = plain(document.data), dict[str, str]()
    for written in dict.fromkeys([*document.named_files, *document.files]):
        name = PureWindowsPath(written).name  # which knows both kinds of slash
        twin = next((n for n in names if document.file(n) is document.file(written)), None)
        while twin is None and name.casefold() in {SCENARIO, *map(str.casefold, names.values())}:
            name = f"other-{name}"
        names[written] = names[twin] if twin and document.file(twin) else name
    for table, key in file_keys(data):
        if isinstance(table[key], str):
            table[key] = names[table[key]]
    files: dict[str, File] = {new: f for old, new in names.items() if (f := document.file(old))}
    return Document(data, files)


def contents(document: Document) -> dict[str, File]:
    """The scenario's file and its tables, by name."""
    flat = flattened(document)
    return {SCENARIO: File(tomli_w.dumps(flat.data).encode()), **flat.files}


def packed(document: Document) -> bytes:
    """A zip file of the scenario and its tables."""
    with zipfile.ZipFile(archive := io.BytesIO(), "w") as zipped:
        for name, file in contents(document).items():
            entry = zipfile.ZipInfo(name)
            entry.external_attr = 0o644 << 16
            zipped.writestr(entry, file.content, zipfile.ZIP_DEFLATED)
    return archive.getvalue()
