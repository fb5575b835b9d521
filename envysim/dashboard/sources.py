"""Where the page starts from: an example, an upload, a file, or a results folder."""

import os
from dataclasses import dataclass, field
from pathlib import Path

import streamlit as st

from envysim.config import load_scenario
from envysim.dashboard import page
from envysim.views.blocks import Paragraph
from envysim.views.examples import examples
from envysim.views.results import scenario_title

__all__ = ["Source", "choose", "invite"]

_OPENED, _EXAMPLE, _UPLOAD, _RESULTS = "Your file", "An example", "An upload", "A results folder"
_OUTPUTS = Path("outputs")


@dataclass(frozen=True)
class Source:
    """A scenario or a bare table, on disk or among the uploaded `files`."""

    path: Path
    title: str
    summary: str = ""
    files: dict[str, bytes] | None = field(default=None, repr=False)
    version: str = ""  # tells one upload from the next of the same name


def choose(target: Path | None) -> Source | Path | None:
    """The scenario or the results folder that the user picked, or None so far."""
    folder = target if target is not None and target.is_dir() else None
    kinds = [_OPENED] * (target != folder) + [_EXAMPLE, _UPLOAD, _RESULTS]
    kind = st.radio("Start from", kinds, index=kinds.index(_RESULTS) if folder else 0, key="kind")
    if kind == _RESULTS:
        return _results_folder(folder)
    if kind == _UPLOAD:
        return _upload()
    if kind == _OPENED and target is not None:
        return Source(target, scenario_title(load_scenario(target)))
    found = {name: example for name, example in examples().items() if not example.is_sweep}
    name = st.selectbox("Example", list(found))
    return Source(found[name].scenario, name, found[name].summary)


def invite() -> None:
    """Say what to do while nothing is picked."""
    if st.session_state["kind"] == _UPLOAD:
        page.heading("Upload what people would pay", "")
        hints = [
            "A wide table has a row for each consumer and a column for each item. A long one has "
            "the columns consumer, item and value. CSV, TSV, Excel and Parquet all work.",
            "To open a scenario, upload its TOML file with the tables that it names.",
        ]
    else:
        page.heading("Open a results folder", "")
        hints = ["Name a folder that envysim run or envysim sweep wrote."]
    page.draw(map(Paragraph, hints))


def _upload() -> Source | None:
    uploads = st.file_uploader("Valuations table, or scenario", accept_multiple_files=True)
    if not uploads:
        return None
    files = {upload.name: upload.getvalue() for upload in uploads}
    starts = [name for name in files if name.lower().endswith(".toml")] or list(files)
    name = starts[0] if len(starts) == 1 else st.selectbox("Open", starts[::-1])
    version = " ".join(upload.file_id for upload in uploads)
    return Source(Path(name), Path(name).stem, files=files, version=version)


def _results_folder(opened: Path | None) -> Path | None:
    found = sorted(_OUTPUTS.glob("*/manifest.json"), key=lambda file: -file.stat().st_mtime)
    folders = [opened] * (opened is not None) + [file.parent for file in found]
    chosen = st.selectbox(
        "Folder",
        list(dict.fromkeys(map(str, folders))),
        accept_new_options=True,
        placeholder="Type a path",
        help="Pick one from outputs/, or type any path.",
    )
    return Path(os.path.expanduser(chosen)) if chosen else None  # noqa: PTH111 (never raises)
