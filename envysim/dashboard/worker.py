"""The process that reads tables, prices and simulates, so that the page never waits on a solver.

It takes pickled calls on standard input and answers on standard output, and ends with its input.
"""

import _thread
import logging
import os
import pickle
import queue
import signal
import sys
import threading
import traceback
from importlib import import_module
from types import FrameType
from typing import IO, Any

from envysim.commands.listener import Listener
from envysim.errors import EnvysimError
from envysim.wording import cause_of

__all__ = ["PAGE", "STOP", "receive", "report", "send", "serve", "words_for"]

STOP = b"stop"

_answers: IO[bytes] | None = None
_outgoing: queue.SimpleQueue[tuple[str, bytes]] = queue.SimpleQueue()
_stop: threading.Event | None = None  # the running call's, while it can be interrupted


def send(stream: IO[bytes], message: Any) -> None:
    """Write one message."""
    pickle.dump(message, stream)
    stream.flush()


def receive(stream: IO[bytes]) -> Any:
    """The next message, or None once the other side has gone."""
    try:
        return pickle.load(stream)
    except (EOFError, OSError, pickle.UnpicklingError):
        return None


def report(text: str, share: float | None = None) -> None:
    """Tell the page what is going on, and what share of it is done."""
    if _answers is not None:
        _outgoing.put(("progress", pickle.dumps((text, share))))


class _Page(Listener):
    def progress(self, doing: str, share: float | None = None) -> None:
        report(doing, share)


PAGE = _Page()


class _Notices(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        report(record.getMessage(), getattr(record, "share", None))


def serve() -> None:
    """Answer calls, one at a time."""
    global _answers
    _answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever a library prints must not mix with the answers
    signal.signal(signal.SIGINT, _interrupt)
    logging.getLogger("envysim").addHandler(_Notices())
    logging.getLogger("envysim").setLevel(logging.INFO)
    import_module("envysim.dashboard.tasks.pricing")  # ready before the first call

    calls: queue.SimpleQueue[tuple[bytes, threading.Event]] = queue.SimpleQueue()
    # Threads of their own move the messages, so that a stop never cuts one in half.
    threading.Thread(target=_listen, args=(calls,), daemon=True).start()
    threading.Thread(target=_speak, args=(_answers,), daemon=True).start()
    while True:
        kind, value = _outcome(*calls.get())
        _outgoing.put((kind, value))


def _listen(calls: queue.SimpleQueue[tuple[bytes, threading.Event]]) -> None:
    stopped = threading.Event()
    while (message := receive(sys.stdin.buffer)) is not None:
        if message == STOP:
            stopped.set()
            _signal_main_thread()
        else:
            stopped = threading.Event()
            calls.put((message, stopped))
    os._exit(0)


def _signal_main_thread() -> None:
    if hasattr(signal, "pthread_kill"):  # which also wakes a thread that waits for a lock
        signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGINT)
    else:
        _thread.interrupt_main()


def _speak(stream: IO[bytes]) -> None:
    try:
        while True:
            send(stream, _outgoing.get())
    except OSError:
        os._exit(0)


def _interrupt(_: int, frame: FrameType | None) -> None:
    """A stop is Ctrl-C, which the searches answer with their best plan so far. Once a call."""
    global _stop
    if _stop is None or not _stop.is_set():
        return
    # An import or a compilation that is cut short would leave the process unfit for the next call.
    modules = (each.f_globals.get("__name__", "") for each, _ in traceback.walk_stack(frame))
    if any(name.startswith(("importlib", "numba", "llvmlite")) for name in modules):
        threading.Timer(0.1, _signal_main_thread).start()
        return
    _stop = None
    raise KeyboardInterrupt


def _outcome(call: bytes, stopped: threading.Event) -> tuple[str, bytes]:
    global _stop
    try:
        function, arguments = pickle.loads(call)
        try:
            _stop = stopped
            if stopped.is_set():
                raise KeyboardInterrupt
            value = function(*arguments)
        finally:
            _stop = None
        return "value", pickle.dumps(value)
    except KeyboardInterrupt:
        return "stopped", pickle.dumps(None)
    except Exception as error:
        if stopped.is_set():  # some libraries turn an interruption into an error of their own
            return "stopped", pickle.dumps(None)
        is_foreseen = isinstance(error, EnvysimError | OSError)
        return "error" if is_foreseen else "broken", pickle.dumps(words_for(error))


def words_for(error: Exception) -> str:
    """What to tell the user. A fault of envysim's own also goes to the terminal, in full."""
    if isinstance(error, EnvysimError | OSError):
        return cause_of(error)
    if isinstance(error, MemoryError):
        return "There is not enough memory. Use a sample of the rows."
    traceback.print_exception(error)
    return f"envysim failed ({type(error).__name__}: {error}). Your work is kept; try Undo."
