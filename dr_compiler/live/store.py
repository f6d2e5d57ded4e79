"""The one SQLite file of a service. docs/serve.md gives its format."""

import json
import sqlite3
import threading
from collections import deque
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import filelock

from dr_compiler.problems import InputError, Place, Problem
from dr_compiler.writing import cannot_write

VERSION = 1
READING_DAYS, ORDER_DAYS = 400, 90
"""Counted in days that have a plan, so that a clock which jumps ahead deletes nothing."""

Change = tuple[str, Sequence[Sequence[object]]]
"""A statement, and the rows to run it on."""

_APPLICATION = int.from_bytes(b"drc ")
_MOST_WAITING = 10_000
_ELSEWHERE = "Name another folder with --out."
_TABLES = f"""
BEGIN;
CREATE TABLE readings (
    series TEXT, starts INTEGER, ends INTEGER, value REAL, dimension TEXT,
    PRIMARY KEY (series, starts)
) WITHOUT ROWID;
CREATE TABLE sessions (
    series TEXT, arrival INTEGER, number INTEGER, departure INTEGER, energy REAL,
    PRIMARY KEY (series, arrival, number)
) WITHOUT ROWID;
CREATE TABLE plans (day TEXT PRIMARY KEY, starts INTEGER, plan TEXT);
CREATE TABLE orders (time INTEGER PRIMARY KEY, entry TEXT);
CREATE TABLE savings (day TEXT PRIMARY KEY, entry TEXT);
CREATE TABLE latest (name TEXT PRIMARY KEY, value TEXT);
PRAGMA application_id = {_APPLICATION};
PRAGMA user_version = {VERSION};
COMMIT;
"""


class StoreError(Exception):
    """The file cannot be read or written now. Nothing in it has changed."""


def remembering(name: str, value: object) -> Change:
    return "REPLACE INTO latest VALUES (?, ?)", [(name, json.dumps(value))]


class Store:
    """Any thread may use it. No second one can be opened on the same file."""

    def __init__(self, path: Path) -> None:
        self.path, self._lock = path, threading.RLock()
        self.fault: str | None = None
        """Why the last write failed."""
        self._waiting = deque[Sequence[Change]](maxlen=_MOST_WAITING)
        self._claim = _claimed(path)
        try:
            self._db = _opened(path)
        except InputError:
            self._claim.release()
            raise

    def close(self) -> None:
        with self._lock:
            self.catch_up()
            self._db.close()
        self._claim.release()

    def rows(self, query: str, *values: object) -> list[Any]:
        """Raises `StoreError`."""
        try:
            with self._lock:
                return self._db.execute(query, values).fetchall()
        except sqlite3.Error as error:
            raise StoreError(f"drc cannot read {self.path}: {error}.") from None

    def documents(self, query: str, *values: object) -> list[Any]:
        """For a query of one column that holds JSON."""
        return [json.loads(text) for (text,) in self.rows(query, *values)]

    def recall(self, name: str, default: Any) -> Any:
        return next(iter(self.documents("SELECT value FROM latest WHERE name = ?", name)), default)

    def write(self, *changes: Change) -> None:
        """They are on the disk when it returns, or else it raises `StoreError`."""
        with self._lock:
            try:
                with self._db:
                    for group in (*self._waiting, changes):
                        for statement, rows in group:
                            self._db.executemany(statement, rows)
            except sqlite3.Error as error:
                self.fault = f"drc cannot write to {self.path}: {error}."
                raise StoreError(self.fault) from None
            self._waiting.clear()
            self.fault = None

    def write_soon(self, *changes: Change) -> None:
        """If the disk does not take them now, they go before the next that it takes."""
        with self._lock:
            try:
                self.write(*changes)
            except StoreError:
                self._waiting.extend([changes] if changes else [])

    def catch_up(self) -> None:
        if self._waiting:
            self.write_soon()

    def prune(self) -> None:
        first = "(SELECT starts FROM plans ORDER BY day DESC LIMIT 1 OFFSET ?)"
        self.write_soon(
            (f"DELETE FROM orders WHERE time < {first}", [(ORDER_DAYS,)]),
            (f"DELETE FROM readings WHERE ends <= {first}", [(READING_DAYS,)]),
            (f"DELETE FROM sessions WHERE arrival < {first}", [(READING_DAYS,)]),
            (f"DELETE FROM plans WHERE starts < {first}", [(READING_DAYS,)]),
        )


def _claimed(path: Path) -> filelock.BaseFileLock:
    """The system lifts the claim when its process ends, however that happens."""
    claim = filelock.FileLock(path.with_suffix(".lock"), thread_local=False)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        claim.acquire(timeout=0)
    except filelock.Timeout:
        cause = "another `drc serve` is running on this file."
        fix = "Stop it first. For another site, name another folder with --out."
        raise InputError(Problem(Place(str(path)), cause, fix)) from None
    except OSError as error:
        raise cannot_write(error, path.parent, _ELSEWHERE) from None
    return claim


def _opened(path: Path) -> sqlite3.Connection:
    place = Place(str(path))
    try:
        db = sqlite3.connect(path, check_same_thread=False)
        db.execute("PRAGMA synchronous = EXTRA")
        if not db.execute("SELECT 1 FROM sqlite_master").fetchone():
            db.executescript(_TABLES)
        application, version, check = (
            db.execute(f"PRAGMA {name}").fetchone()[0]
            for name in ("application_id", "user_version", "quick_check(1)")
        )
    except sqlite3.OperationalError as error:
        fix = f"Check the disk's free space and the file's owner. {_ELSEWHERE}"
        raise InputError(Problem(place, f"drc cannot use this file: {error}.", fix)) from None
    except sqlite3.DatabaseError:
        application, version, check = None, 0, None
    if application != _APPLICATION or check != "ok":
        cause = "this file is damaged, or `drc serve` did not write it."
        fix = "Put a backup in its place, or move it away to start afresh."
    elif version > VERSION:
        cause = f"this file has format version {version}, and this drc reads up to {VERSION}."
        fix = "Upgrade drc."
    else:
        return db
    db.close()
    raise InputError(Problem(place, cause, fix))
