"""The one SQLite file of a service. docs/guides/serve-data.md gives its format."""

import json
import os
import sqlite3
import threading
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from typing import Any

import filelock

from dr_compiler.live.documents import parsed
from dr_compiler.problems import InputError, Place, Problem
from dr_compiler.writing import cannot_write, replacing

VERSION = 2
READING_DAYS, COMMAND_DAYS = 400, 90
"""Counted in days that have a plan, so that a clock which jumps ahead deletes nothing."""

Change = tuple[str, Sequence[Sequence[object]]]
"""A statement, and the rows to run it on."""

_APPLICATION = int.from_bytes(b"drc ")
_MOST_WAITING = 10_000
_ELSEWHERE = "Name another folder with --out."
_OWNER_ONLY = 0o600
_RESTORE = "Put a backup in its place, and remove its -wal and -shm files"
_NTH_PLAN = "SELECT starts FROM plans ORDER BY day DESC LIMIT 1 OFFSET ?"
_KEYS = {"plans": "day", "orders": "time", "savings": "day", "latest": "name"}
_VERSION_1 = f"""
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
"""
_VERSION_2 = """
CREATE TABLE held (
    series TEXT, starts INTEGER, ends INTEGER, value REAL, dimension TEXT,
    why TEXT, came INTEGER, is_run INTEGER,
    PRIMARY KEY (series, starts)
) WITHOUT ROWID;
PRAGMA user_version = 2;
"""
UNSCREENED = "unscreened"
"""Is remembered from when a file of version 1 is opened until its contents are migrated too."""


class StoreError(Exception):
    """The file cannot be read or written now. Nothing in it has changed."""


class Damaged(StoreError):
    """A row is not as drc wrote it."""

    def __init__(self, path: Path, what: str, fix: str) -> None:
        self.problem = Problem(Place(str(path)), f"{what} is damaged.", f"{_RESTORE}. {fix}")
        super().__init__(str(self.problem))


def remembering(name: str, value: object) -> Change:
    return "REPLACE INTO latest VALUES (?, ?)", [(name, json.dumps(value))]


@contextmanager
def as_input_error(path: Path) -> Iterator[None]:
    """For the start of a service, which does not begin on a file that it cannot use."""
    try:
        yield
    except Damaged as error:
        raise InputError(error.problem) from None
    except StoreError as error:
        fix = f"If the disk has room, the file is damaged. {_RESTORE}."
        raise InputError(Problem(Place(str(path)), str(error), fix)) from None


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
        self._identity = path.stat()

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

    def documents(self, table: str, clause: str = "", *values: object) -> dict[Any, Any]:
        """The JSON of each row that the clause picks, by its key. Raises `StoreError`."""
        found = {}
        for key, *_, text in self.rows(f"SELECT * FROM {table} {clause}", *values):
            try:
                found[key] = parsed(table, key, text)
            except (ValueError, TypeError):
                row = f"{table} WHERE {_KEYS[table]} = {key!r}"
                fix = f'Or give up that row, with sqlite3: "DELETE FROM {row}".'
                raise Damaged(self.path, f"the row {key!r} of the table {table}", fix) from None
        return found

    def document(self, table: str, key: object, default: Any = None) -> Any:
        return self.documents(table, f"WHERE {_KEYS[table]} = ?", key).get(key, default)

    def recall(self, name: str, default: Any) -> Any:
        return self.document("latest", name, default)

    @contextmanager
    def reading(self, table: str) -> Iterator[None]:
        """For a block that makes numbers of the table's rows."""
        try:
            yield
        except (ValueError, TypeError, KeyError):
            fix = "Or delete the rows that lack a time, a value or a dimension, with sqlite3."
            raise Damaged(self.path, f"a row of the table {table}", fix) from None

    def write(self, *changes: Change) -> None:
        """They are on the disk when it returns, or else it raises `StoreError`."""
        with self._lock:
            try:
                self._check_in_place()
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

    def kept_since(self) -> int:
        """The instant before which readings are pruned."""
        return next((start for (start,) in self.rows(_NTH_PLAN, READING_DAYS)), 0)

    def prune(self) -> None:
        self.write_soon(
            (f"DELETE FROM orders WHERE time < ({_NTH_PLAN})", [(COMMAND_DAYS,)]),
            (f"DELETE FROM readings WHERE ends <= ({_NTH_PLAN})", [(READING_DAYS,)]),
            (f"DELETE FROM held WHERE ends <= ({_NTH_PLAN})", [(READING_DAYS,)]),
            (f"DELETE FROM sessions WHERE arrival < ({_NTH_PLAN})", [(READING_DAYS,)]),
            (f"DELETE FROM plans WHERE starts < ({_NTH_PLAN})", [(READING_DAYS,)]),
        )

    def _check_in_place(self) -> None:
        """SQLite would go on writing to its log, which nothing would ever read."""
        with suppress(OSError):
            if os.path.samestat(now := self.path.stat(), self._identity) and now.st_size:
                return
        raise sqlite3.OperationalError("it was emptied, moved or deleted while drc ran")


def _claimed(path: Path) -> filelock.BaseFileLock:
    """The system lifts the claim when its process ends, however that happens."""
    claim = filelock.FileLock(path.with_suffix(".lock"), mode=_OWNER_ONLY, thread_local=False)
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
    try:
        if not path.exists():
            _create(path)
        with ExitStack() as stack:
            db = stack.enter_context(closing(sqlite3.connect(path, check_same_thread=False)))
            _prepare(db, path, _version(db, path))
            stack.pop_all()
    except (sqlite3.Error, OSError) as error:
        cause = f"drc cannot use this file: {getattr(error, 'strerror', error)}."
        fix = "Check the disk's free space and the file's owner, and close programs that have it."
        raise InputError(Problem(Place(str(path)), cause, f"{fix} {_ELSEWHERE}")) from None
    return db


def _create(path: Path) -> None:
    """Whole or not at all, so that an empty file is never drc's own doing."""
    for left_behind in _side_files(path):
        left_behind.unlink(missing_ok=True)
    with replacing(path) as draft:
        draft.touch(_OWNER_ONLY)
        with closing(sqlite3.connect(draft)) as db:
            db.executescript(f"BEGIN; {_VERSION_1} {_VERSION_2} COMMIT;")


def _version(db: sqlite3.Connection, path: Path) -> int:
    """Raises `InputError` for a file that drc must leave as it is."""
    try:
        application, version, check = (
            db.execute(f"PRAGMA {name}").fetchone()[0]
            for name in ("application_id", "user_version", "quick_check(1)")
        )
    except sqlite3.OperationalError:
        raise
    except sqlite3.DatabaseError:
        application, version, check = None, 0, None
    fix = f"{_RESTORE}. Or move it away to start afresh."
    if not path.stat().st_size:
        cause = "this file is empty, so the bids, peaks and readings that it held are gone."
    elif application != _APPLICATION or check != "ok":
        cause = "this file is damaged, or `drc serve` did not write it."
    elif version > VERSION:
        cause = f"this file has format version {version}, and this drc reads up to {VERSION}."
        fix = "Upgrade drc."
    else:
        return int(version)
    raise InputError(Problem(Place(str(path)), cause, fix))


def _prepare(db: sqlite3.Connection, path: Path, version: int) -> None:
    """With a write-ahead log no reader blocks a write. It gets the file's own permissions."""
    for file in (path, *_side_files(path)):
        # Only its owner may change a file's permissions, and not every file system has them.
        with suppress(FileNotFoundError, PermissionError):
            file.chmod(_OWNER_ONLY)
    db.execute("PRAGMA journal_mode = WAL")
    db.execute("PRAGMA synchronous = EXTRA")
    if version == 1:
        mark = f"REPLACE INTO latest VALUES ('{UNSCREENED}', 'true');"
        db.executescript(f"BEGIN; {_VERSION_2} {mark} COMMIT;")


def _side_files(path: Path) -> list[Path]:
    return [Path(f"{path.resolve()}-{suffix}") for suffix in ("wal", "shm", "journal")]
