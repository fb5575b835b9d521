"""Where to start from: earlier work, an example, a path or a results folder."""

import os
from collections.abc import Callable, Sequence
from datetime import datetime
from functools import partial
from pathlib import Path

from envysim.dashboard.kinds import LONG_TEXT
from envysim.dashboard.parts import Control, Form, Part, Row, Sheet, button
from envysim.dashboard.work import Work
from envysim.views.examples import examples

__all__ = ["parts"]

_OUTPUTS = Path("outputs")


def parts(
    works: Sequence[Work],
    kept: Sequence[Path],
    visited: Sequence[Path],
    show: Callable[[Work], None],
    reopen: Callable[[Path], None],
    open_path: Callable[[Path], None],
) -> list[Part]:
    """A button for each thing that can be opened, and a field for any path."""

    def typed(text: str) -> None:
        if text.strip():
            open_path(Path(os.path.expanduser(text.strip().strip('"'))))  # noqa: PTH111 (never raises)

    def link(text: str, act: Callable[[], None], label: str, place: str = "") -> Control:
        return button(text, act, "quiet", label, place)

    # Folders tell apart two pieces of work that have one title.
    names = {work: work.keeper.folder.name if work.keeper.folder else work.title for work in works}
    earlier: list[Row] = [
        [
            link(name, partial(show, work), f"Go on with {name}", str(id(work))),
            "with your changes" if work.keeper.folder else "as it was opened",
        ]
        for work, name in names.items()
    ]
    earlier += [
        [
            link(folder.name, partial(reopen, folder), f"Go on with {folder.name}", str(folder)),
            f"kept on {datetime.fromtimestamp(folder.stat().st_mtime):%d %b %Y at %H:%M}",
        ]
        for folder in kept
    ]
    bundled: list[Row] = [
        [link(name, partial(open_path, each.scenario), f"Example {name}"), each.summary]
        for name, each in examples().items()
        if not each.is_sweep
    ]
    stored = [*filter(Path.is_dir, visited), *(f.parent for f in _OUTPUTS.glob("*/manifest.json"))]
    folders = [
        link(str(folder), partial(open_path, folder), f"Results {folder}")
        for folder in sorted(set(stored))
    ]
    path = Control("Path of a scenario, a table or a results folder", LONG_TEXT, None, typed)
    return [
        *[Sheet("Your work", ["", ""], earlier)] * bool(earlier),
        Form([path], "On this machine"),
        *[Form(folders, "Results")] * bool(folders),
        Sheet("Examples", ["", ""], bundled, "Their figures are invented."),
    ]
