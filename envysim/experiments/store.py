"""The finished runs of an experiment, in SQLite: each is stored whole or not at all.

SQLite's lock also keeps a second sweep out of the folder. The system drops it when the process
ends, however it ends, so no lock is ever stale. Nothing here is a pickle.
"""

from __future__ import annotations

import json
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

from envysim.errors import EnvysimError, InputError
from envysim.experiments.layout import Piece
from envysim.experiments.work import Outcome

__all__ = ["Store", "open_store", "unfinished"]

_SCHEMA = """
PRAGMA locking_mode = EXCLUSIVE;
PRAGMA cache_size = -500;
BEGIN EXCLUSIVE;
CREATE TABLE IF NOT EXISTS identity (json TEXT);
CREATE TABLE IF NOT EXISTS jobs (number INTEGER PRIMARY KEY, failed, record, notes);
CREATE TABLE IF NOT EXISTS pieces (name, job, columns, text, rows, UNIQUE (name, job));
COMMIT;
PRAGMA journal_mode = WAL;
PRAGMA synchronous = NORMAL;
"""


class Store:
    """Outcomes by job number."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._db = connection
        self.is_spent = False  # set it, and the file is removed at the end

    def identity(self) -> dict[str, Any] | None:
        """What the stored runs were made from."""
        row = self._db.execute("SELECT json FROM identity").fetchone()
        return json.loads(row[0]) if row else None

    def restart(self, identity: dict[str, Any]) -> None:
        """Forget every run."""
        with self._db:
            self._db.execute("DELETE FROM identity")
            self._db.execute("DELETE FROM jobs")
            self._db.execute("DELETE FROM pieces")
            self._db.execute("INSERT INTO identity VALUES (?)", [json.dumps(identity)])

    def succeeded(self) -> set[int]:
        """The jobs that need not run again."""
        return {row[0] for row in self._db.execute("SELECT number FROM jobs WHERE NOT failed")}

    def has_jobs(self) -> bool:
        """Whether anything is stored."""
        return self._finds("SELECT 1 FROM jobs")

    def has_failures(self) -> bool:
        """Whether any job failed."""
        return self._finds("SELECT 1 FROM jobs WHERE failed")

    def has_rows(self, name: str) -> bool:
        """Whether any run gave rows of a table."""
        return self._finds("SELECT 1 FROM pieces WHERE name = ? AND length(rows)", name)

    def put(self, job: int, outcome: Outcome) -> None:
        """Store a job's outcome in one transaction."""
        row = (job, outcome.failed, json.dumps(outcome.record), json.dumps(outcome.notes))
        pieces = [
            (name, job, json.dumps(piece.columns), json.dumps(piece.text), piece.rows)
            for name, piece in outcome.pieces.items()
        ]
        with self._db:
            self._db.execute("INSERT OR REPLACE INTO jobs VALUES (?, ?, ?, ?)", row)
            self._db.executemany("INSERT OR REPLACE INTO pieces VALUES (?, ?, ?, ?, ?)", pieces)

    def outcomes(self) -> Iterator[Outcome]:
        """Every outcome in the order of the jobs, without its pieces."""
        query = "SELECT failed, record, notes FROM jobs ORDER BY number"
        for failed, record, notes in self._db.execute(query):
            yield Outcome(bool(failed), json.loads(record), {}, tuple(json.loads(notes)))

    def pieces(self, name: str) -> Iterator[Piece]:
        """Every run's rows of one table, in the order of the jobs."""
        query = "SELECT columns, text, rows FROM pieces WHERE name = ? ORDER BY job"
        for columns, text, rows in self._db.execute(query, [name]):
            yield Piece(json.loads(columns), json.loads(text), rows)

    def _finds(self, query: str, *values: object) -> bool:
        return self._db.execute(f"{query} LIMIT 1", values).fetchone() is not None


@contextmanager
def open_store(path: Path | None) -> Iterator[Store]:
    """The store in a file, held against every other process; or, without a path, in memory."""
    try:
        with closing(sqlite3.connect(path or ":memory:", timeout=0)) as connection:
            names = connection.execute("SELECT name FROM sqlite_master WHERE type = 'table'")
            if {row[0] for row in names} - {"identity", "jobs", "pieces"}:
                raise InputError(f"{path} is not envysim's. Move it, or choose another folder.")
            connection.executescript(_SCHEMA)
            store = Store(connection)
            try:
                yield store
            finally:
                if path and (store.is_spent or not store.has_jobs()):
                    _remove(path, connection)
    except sqlite3.Error as error:
        if path is None or not hasattr(error, "sqlite_errorname"):
            raise
        raise _explained(error, path) from None


def unfinished(path: Path) -> str:
    """How far the sweep in a store has come, and how to go on with it."""
    try:
        with closing(sqlite3.connect(path, timeout=0)) as connection:
            connection.execute("PRAGMA locking_mode = EXCLUSIVE")  # so no file appears beside it
            store = Store(connection)
            begun, done = (store.identity() or {}).get("begun"), len(store.succeeded())
    except sqlite3.Error:
        return "If it is no longer running, its command resumes it."
    if begun is None:
        return "Its command resumes it."
    return (
        f"{done:,} of its {begun['jobs']:,} runs are done. To resume, run `envysim sweep "
        f'"{begun["scenario"]}" --out "{path.parent}"`, with any options that it had.'
    )


def _remove(path: Path, connection: sqlite3.Connection) -> None:
    connection.execute("PRAGMA journal_mode = OFF")  # folds the log in, and keeps the lock
    try:
        path.unlink()
    except OSError:  # Windows removes no open file
        connection.close()
        with suppress(OSError):  # the results stand without this
            path.unlink()


def _explained(error: sqlite3.Error, path: Path) -> EnvysimError:
    if error.sqlite_errorname.startswith(("SQLITE_BUSY", "SQLITE_LOCKED")):
        return InputError(
            f"{path.parent}: another sweep or run is writing to this folder. Wait for it to end, "
            "or choose another folder."
        )
    if error.sqlite_errorname.startswith(("SQLITE_NOTADB", "SQLITE_CORRUPT")):
        return InputError(f"{path} is damaged ({error}). Delete it to start the sweep again.")
    return EnvysimError(
        f"{path.parent}: cannot store a run ({error}). The disk may be full. The finished runs "
        "are kept: make room, and the same command resumes."
    )
