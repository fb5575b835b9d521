"""Which files of a folder envysim wrote. It removes or replaces no other.

The manifest holds each table's digest. The report and the charts can be rebuilt without the
manifest changing, so each carries its own.
"""

import hashlib
import re
import zlib
from base64 import b64encode
from pathlib import Path

import pandas as pd

from envysim.errors import InputError
from envysim.experiments.layout import CHARTS, MANIFEST, REPORT, Shape
from envysim.experiments.manifest import read_manifest
from envysim.tables import restore_text

__all__ = ["chart_files", "own_report", "own_tables", "signed"]

# A test holds these to the names that the report gives its charts.
_CHART = re.compile(
    r"(revenue|profit|welfare|envy|welfare-split|trade-off|segments-(served|envy)|sales|all-items"
    r"|(prices|resources)(-by-round)?|sellers(-[a-z]+)?|sensitivity|(response|share)-\d+"
    r"|heat-map-\d+-\d+|collusion(-response)?|forced-cut)\.png"
)
_PNG_END = 12  # the bytes of the closing chunk


def signed(name: str, data: bytes) -> bytes:
    """A page or a PNG file with a digest of its name and content, where no viewer shows it."""
    mark = hashlib.sha256(name.encode() + data).hexdigest().encode()
    if not name.endswith(".png"):
        return data + b"<!-- envysim " + mark + b" -->\n"
    body = b"tEXtenvysim\0" + mark
    chunk = (len(body) - 4).to_bytes(4) + body + zlib.crc32(body).to_bytes(4)
    return data[:-_PNG_END] + chunk + data[-_PNG_END:]


def own_tables(folder: Path) -> list[str]:
    """The manifest, and those of its tables that are as they were written."""
    try:
        shapes = read_manifest(folder)["tables"]
    except InputError:
        return []
    files = {f"{name}.csv": shape for name, shape in shapes.items()}
    return [MANIFEST, *(name for name, shape in files.items() if _is_intact(folder / name, shape))]


def own_report(folder: Path) -> list[str]:
    """The report and those of its charts that are as they were written."""
    page = _content(folder / REPORT)
    # Early reports have no digest, but such a page holds a copy of each of its charts.
    is_early = " · envysim</title>".encode() in page and b"<!-- envysim " not in page
    names = [REPORT] if is_early or _is_signed(REPORT, page) else []
    for name in chart_files(folder):
        image = _content(folder / name)
        if _is_signed(name, image) or (is_early and b'base64,%s"' % b64encode(image) in page):
            names.append(name)
    return names


def chart_files(folder: Path) -> list[str]:
    """The files, whoever wrote them, that have a name which a report may give to a chart."""
    paths = sorted((folder / CHARTS).iterdir()) if (folder / CHARTS).is_dir() else ()
    return [f"{CHARTS}/{path.name}" for path in paths if _CHART.fullmatch(path.name)]


def _content(path: Path) -> bytes:
    return path.read_bytes() if path.is_file() and not path.is_symlink() else b""


def _is_signed(name: str, data: bytes) -> bool:
    added = len(signed(name, b""))
    tail = data[-_PNG_END:] if name.endswith(".png") else b""
    return data == signed(name, data[: -added - len(tail)] + tail)


def _is_intact(path: Path, shape: Shape) -> bool:
    if not path.is_file() or path.is_symlink():
        return False
    with path.open("rb") as file:
        if "sha256" in shape:
            return hashlib.file_digest(file, "sha256").hexdigest() == shape["sha256"]
        try:  # early manifests have no digest
            return restore_text(pd.read_csv(file, nrows=0).columns).tolist() == shape["columns"]
        except ValueError:
            return False
