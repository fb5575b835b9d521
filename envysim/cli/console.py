"""Results go to standard output; notices, progress and errors go to standard error."""

import json
import logging
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rich import progress as bars
from rich.console import Console
from typer import Exit

from envysim.cli.options import INTERRUPTED
from envysim.commands.listener import Listener
from envysim.views.blocks import Block, Paragraph
from envysim.views.terminal import show
from envysim.wording import duration, listed, visible

if TYPE_CHECKING:
    from envysim.commands.answers import Answer
    from envysim.experiments.progress import Progress

__all__ = ["complain", "deliver", "notify", "print_blocks", "progress", "session", "working"]

_SECONDS_BETWEEN_LINES = 10
_DESCRIPTION = bars.TextColumn("{task.description}", markup=False)
_said: set[str] = set()


@cache
def _errors() -> Console:
    # One console, so that a notice is printed above a live progress bar and not through it.
    return Console(stderr=True, highlight=False, markup=False, emoji=False)


class _Notices(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        notify(record.getMessage())


@contextmanager
def session() -> Iterator[None]:
    """Show the library's notices, and survive a terminal that cannot show some name."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    _errors.cache_clear()
    _said.clear()
    logger, handler = logging.getLogger("envysim"), _Notices()
    level = logger.level
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)


def print_blocks(blocks: Iterable[Block], verbose: bool = False) -> None:
    """Print a result."""
    console = Console(highlight=False, markup=False, emoji=False)
    if console.is_terminal and _errors().is_terminal:
        _errors().print()
    show(blocks, console, verbose)


def _print_json(data: Any) -> None:
    """Print a result as JSON, in ASCII so that no name can steer a terminal."""
    sys.stdout.write(json.dumps(data, indent=2, allow_nan=False) + "\n")


def notify(*notices: str) -> None:
    """Tell the user something that is not the result, unless it has been said."""
    fresh = [notice for notice in dict.fromkeys(notices) if notice not in _said]
    _said.update(fresh)
    show((Paragraph(notice, "aside") for notice in fresh), _errors())


def complain(message: str) -> None:
    """Say what went wrong. The line is not wrapped, so a path or a command in it can be copied."""
    _errors().print(f"Error: {visible(message)}", style="red", soft_wrap=True)


class _Spinner(Listener):
    def __init__(self, display: bars.Progress, hint: str) -> None:
        self._display, self._hint = display, hint
        self._line = display.add_task("Reading", total=None)

    def progress(self, doing: str, share: float | None = None) -> None:
        text = f"{doing}{self._hint}" + ("" if share is None else f": {share:.0%}")
        self._display.update(self._line, description=visible(text))

    def notice(self, *notices: str) -> None:
        notify(*notices)


@contextmanager
def working(hint: str = "") -> Iterator[Listener]:
    """Show that a command is at work, with a hint after whatever it is doing."""
    with _display(bars.SpinnerColumn(), _DESCRIPTION, bars.TimeElapsedColumn()) as display:
        yield _Spinner(display, hint)


def deliver(
    answer: "Answer[Any]",
    *paths: Path | None,
    as_json: bool,
    every_row: bool = False,
    verbose: bool = False,
    overwrite: bool = False,
) -> None:
    """Print an answer and then write it, so that a full disk does not lose it."""
    from envysim.views.plans import Rows

    try:
        if as_json:
            _print_json(answer.data())
        else:
            print_blocks(answer.blocks(Rows(every_row, "--all shows the rest.")), verbose)
    finally:  # the reader of a pipe, such as head, may have left
        for path in filter(None, paths):
            notify(f"Wrote {listed(answer.write(path, overwrite=overwrite))}.")
    if answer.stopped:
        raise Exit(INTERRUPTED)


@contextmanager
def progress() -> Iterator[Callable[["Progress"], None]]:
    """A bar of runs with the time left. In a log, long work writes a line now and then."""
    with _display(bars.BarColumn(24), _DESCRIPTION) as display:
        bar = display.add_task("Checking the scenario", total=None)
        last_line = time.monotonic()

        def advance(state: "Progress") -> None:
            nonlocal last_line
            if display.tasks[0].total is None and state.resumed:
                notify(f"Resuming: {state.resumed:,} of {state.total:,} runs are already done.")
            text = _progress_text(state)
            display.update(bar, total=state.total, completed=state.done, description=text)
            if display.disable and time.monotonic() - last_line >= _SECONDS_BETWEEN_LINES:
                last_line = time.monotonic()
                notify(text)

        yield advance


def _progress_text(state: "Progress") -> str:
    from envysim.tables.words import counted  # its package loads pandas

    parts = [f"{int(state.done):,} of {counted(state.total, 'run')}"]
    if state.failed:
        parts.append(f"{state.failed:,} failed")
    if state.done >= state.total:
        parts.append("writing the results")
    elif state.seconds_left is not None:
        parts.append(f"about {duration(state.seconds_left)} left")
    return ", ".join(parts)


def _display(*columns: bars.ProgressColumn) -> AbstractContextManager[bars.Progress]:
    display = bars.Progress(
        *columns,
        console=_errors(),
        transient=True,
        disable=not _errors().is_terminal,
        redirect_stdout=False,
        refresh_per_second=4,
    )
    # Older versions of Rich print an empty line when even a disabled display stops.
    return nullcontext(display) if display.disable else display
