"""One browser tab: the scenarios that it has opened, what the user does, and what is drawn."""

from __future__ import annotations

import itertools
import secrets
import threading
import time
from base64 import b64encode
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, ClassVar

from envysim.config.toml_text import parse_toml
from envysim.dashboard import archive, bench, keeping
from envysim.dashboard.document import Document, File
from envysim.dashboard.drawing import Header, body_html, header_html
from envysim.dashboard.jobs import Jobs, problem
from envysim.dashboard.parts import Control, Part, button, controls_in
from envysim.dashboard.screens import opening
from envysim.dashboard.uploads import file_at, source_of, with_uploads
from envysim.dashboard.work import Status, Work
from envysim.errors import InputError
from envysim.views.blocks import Paragraph
from envysim.views.examples import FIRST_EXAMPLE, example
from envysim.wording import listed

__all__ = ["Drawing", "Visit"]

_MOST_UNEDITED = 50
_RESTARTED = "The dashboard has been restarted. This is your work as you left it, without its Undo."
_UPLOAD_LABELS = {
    "Open": "Start from your own files: past sales, a survey or a study; or a saved zip",
    "Data": "Add files: past sales, a survey, a study, today's prices or sales, or costs",
}
# Times, so that a page which outlives the server takes no new file for one that it has saved.
_numbers = itertools.count(time.time_ns() // 10**6)


@dataclass(frozen=True)
class Drawing:
    """The page. `header` also tells the browser what was seen, and which files to save."""

    header: dict[str, Any]
    body: str
    upload_label: str = ""
    folder: Path | None = None


class Visit:
    """It lives as long as the server, and not only as long as Streamlit's session.

    Attributes:
        works: Each scenario that was opened, so that coming back to one finds it as it was left.
        showing: A scenario or a results folder; None before there is either.
        header, parts: What was last drawn.
    """

    _all: ClassVar[dict[str, Visit]] = {}

    def __init__(self, target: Path | None) -> None:
        self.name = secrets.token_urlsafe(9)
        self.works: list[Work] = []
        self.showing: Work | Path | None = None
        self.header, self.parts = Header(""), list[Part]()
        self._is_choosing, self._uploads = False, 0
        self._is_restoring = False
        self._put_off: Mapping[str, Any] | None = None
        self._jobs, self._lock = Jobs(), threading.Lock()
        self._controls: dict[str, Control] = {}
        self._refused: dict[str, tuple[str, str]] = {}
        self._warnings: list[str] = []
        self._seen: dict[str, int] = {}
        self._saves: list[dict[str, Any]] = []
        self._visited = [] if target is None else [target]
        self._attempt(partial(self.open, target or example(FIRST_EXAMPLE).scenario))

    @classmethod
    def find(cls, name: str | None, target: Path | None) -> Visit:
        """The visit of this name, or a new one that opens on `target`."""
        if name in cls._all:
            return cls._all[name]
        for old in list(cls._all.values())[:-_MOST_UNEDITED]:
            if not any(work.can_undo or work.can_redo for work in old.works):
                cls._all.pop(old.name, None)
        visit = cls(target)
        if name is not None and (seen := keeping.last_seen_by(name)):
            folder, screen = seen
            visit._attempt(partial(visit._reopen, folder))
            if (work := visit._work) and work.keeper.folder:
                work.view["screen"], visit._is_restoring = screen, True
                work.notices.append(_RESTARTED)
        return cls._all.setdefault(visit.name, visit)

    @property
    def uploader(self) -> str:
        """The key of the upload field. A new key empties it."""
        return f"uploads {self.name} {self._uploads}"

    def respond(self, mail: Mapping[str, Any] | None, uploads: Mapping[str, bytes]) -> Drawing:
        """Carry out the events that are new, in order, and draw the page."""
        mail = mail or {"page": "", "events": [], "saved": 0}
        with self._lock:
            seen = self._seen.get(mail["page"], 0)
            # After a restart, events wait until their controls are back. The page sends them
            # again, and this mail may be an old one. Without kept work, the controls are gone.
            if self._is_restoring:
                self._put_off = mail
            for event in [] if mail == self._put_off else mail["events"]:
                if event["number"] > seen and self._controls:
                    self._carry_out(event["edits"])
                seen = self._seen[mail["page"]] = max(seen, event["number"])
            if uploads:
                self._uploads += 1
                self._begin_action()
                self._attempt(partial(self._upload, uploads))
            self._saves = [save for save in self._saves if save["number"] > mail["saved"]]
            self._keep()
            return self._draw({"page": mail["page"], "seen": seen, "visit": self.name})

    def open(self, path: Path) -> None:
        """Show a file or a results folder. A file that was open before is as it was left."""
        if (path / archive.SCENARIO).is_file() and not (path / "manifest.json").exists():
            path /= archive.SCENARIO
        if path.is_dir():
            self._visited += [path] * (path not in self._visited)
            self._show(path)
            return
        before = (w for w in self.works if w.source.path and w.source.path == path.resolve())
        self._show(next(before, None) or Work(archive.from_disk(path.resolve()), self._jobs))

    def _reopen(self, folder: Path) -> None:
        """Show work that is kept on disk. Two tabs that show it share it."""
        found = next((work for work in self._every_work() if work.keeper.folder == folder), None)
        if found is None:
            source, keeper = keeping.reopened(folder)
            found = Work(source, self._jobs, keeper)
        self._show(found)

    def _every_work(self) -> list[Work]:
        return [*self.works, *(work for visit in list(self._all.values()) for work in visit.works)]

    def _keep(self) -> None:
        """Write the work that is shown to disk, unless it is a file as it was opened."""
        work = self.showing
        if isinstance(work, Work) and (work.can_undo or work.keeper.folder or not work.source.path):
            try:
                work.keeper.keep(work.title, work.saved, self.name, bench.screen_of(work))
            except (InputError, OSError) as error:
                warning = f"Your work cannot be kept on disk, so press Save. {problem(error)}"
                self._warnings += [warning] * (warning not in self._warnings)

    def _show(self, shown: Work | Path) -> None:
        if isinstance(shown, Work) and shown not in self.works:
            self.works.append(shown)
            shown.jobs = self._jobs
        self.showing, self._is_choosing = shown, False
        self._refused.clear()

    def _choose(self, is_choosing: bool) -> None:
        self._is_choosing = is_choosing

    @property
    def _work(self) -> Work | None:
        return self.showing if isinstance(self.showing, Work) and not self._is_choosing else None

    def _attempt(self, action: Callable[[], object]) -> None:
        try:
            action()
        except Exception as error:
            self._warnings.append(str(problem(error)))

    def _begin_action(self) -> None:
        self._warnings = []
        if self._work:
            self._work.notices.clear()

    def _carry_out(self, edits: list[list[str]]) -> None:
        """One event is one step to undo, even if it pastes many cells."""
        self._begin_action()
        work, labels = self._work, []
        for name, text in edits:
            # Controls of earlier drawings count too: the user may be quicker than the page.
            if (control := self._controls.get(name)) is None:
                self._warnings = ["Some of what you entered has no field here, and was left out."]
                continue
            self._refused.pop(name, None)
            try:
                control.act(text)
                labels.append(control.label)
            except Exception as error:
                if control.kind.control in ("text", "number", "long"):
                    self._refused[name] = text, str(problem(error))
                else:
                    self._warnings.append(str(problem(error)))
        if work:
            work.record(listed(labels, 2))
            self._keep()

    def _upload(self, uploads: Mapping[str, bytes]) -> None:
        files = archive.unpacked(uploads)
        scenarios = list(filter(archive.is_scenario, files))
        if len(scenarios) > 1:
            raise InputError(f"{listed(scenarios)} are each a scenario. Upload one at a time.")
        work, title = self._work, Path(next(iter(uploads))).stem
        if scenarios:
            data = parse_toml(files.pop(scenarios[0]), scenarios[0])
            document = Document(files={name: File(files[name]) for name in files}).with_data(data)
            if len(uploads) > 1:
                title = Path(scenarios[0]).stem
            self._show(Work(archive.Source(title, document), self._jobs))
            return
        document, notices = with_uploads(work.document if work else Document(), files)
        if work is None:
            demand = source_of(document)
            title = Path((demand and file_at(document, demand)) or title).stem
            work = Work(archive.Source(title, document), self._jobs)
            work.view["screen"] = "Data"
            self._show(work)
        work.document, work.notices = document, notices
        work.record(f"adding {listed(files, 2)}")

    def _draw(self, receipt: dict[str, Any]) -> Drawing:
        work, folder, screen = self._work, None, ""
        choose = button("Open…", partial(self._choose, True))
        if work:
            work.status = Status()
            try:
                self._collect_downloads(work)
                self.header, self.parts = bench.draw(work, choose)
            except Exception as error:  # Undo and Save must stay within reach
                work.wanted.clear()
                work.status, work.view["screen"] = Status(), "Plan"
                self.header = Header(work.source.title, [*bench.actions(work), choose])
                self.parts = [Paragraph(str(problem(error)), "warning")]
            screen = bench.screen_of(work)
            self._is_restoring &= bool(work.status.doing) and not work.facts.items
        elif isinstance(self.showing, Path) and not self._is_choosing:
            folder = self.showing
            self.header, self.parts = Header(folder.resolve().name, [choose]), []
        else:
            back = button("Back", partial(self._choose, False))
            works = list(
                dict.fromkeys(w for w in self._every_work() if w in self.works or w.keeper.folder)
            )
            kept = [f for f in keeping.folders() if all(f != w.keeper.folder for w in works)]
            self.header, screen = Header("Open", [back] * (self.showing is not None)), "Open"
            self.parts = opening.parts(
                works, kept, self._visited, self._show, self._reopen, self.open
            )
        drawn = {c.id: c for c in (*self.header.controls, *controls_in(self.parts))}
        for name in drawn.keys() & self._refused.keys():
            if drawn[name].text != self._controls[name].text:  # as when another row moves up
                del self._refused[name]
        self._controls |= drawn
        refusals = [
            f"{drawn[n].label}: {why}" for n, (_, why) in self._refused.items() if n in drawn
        ]
        self.parts[:0] = [Paragraph(text, "warning") for text in (*self._warnings, *refusals)]
        header = receipt | {
            "html": header_html(self.header),
            "busy": bool(work and work.status.doing),
            "saves": self._saves,
            "drawing": next(_numbers),
        }
        body = body_html(self.parts, self._refused)
        return Drawing(header, body, _UPLOAD_LABELS.get(screen, ""), folder)

    def _collect_downloads(self, work: Work) -> None:
        """A download is made from the document as it stands after every earlier edit."""
        for name, make in list(work.wanted.items()):
            if (content := make()) is not None:
                encoded = b64encode(content).decode()
                self._saves.append({"number": next(_numbers), "name": name, "content": encoded})
            elif work.status.doing:
                return
            else:
                self._warnings.append(f"{name} was not saved, as there is no result to put in it.")
            del work.wanted[name]
