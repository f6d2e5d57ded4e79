"""What the programs that fetch into one folder share: a lock, and the publishers' pauses."""

import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from dr_compiler.problems import InputError, Place, Problem
from dr_compiler.writing import cannot_write, replacing

_LOCK, _PAUSES = ".drc-feeds.lock", ".drc-feeds.json"
_SECONDS_TO_LOCK = 30


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """For reading a file and writing it back. Those who only read need no lock."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with FileLock(folder / _LOCK, timeout=_SECONDS_TO_LOCK):
            yield
    except Timeout:
        cause = f"another drc has been writing here for over {_SECONDS_TO_LOCK} s."
        raise InputError(Problem(Place(str(folder)), cause, "Try again.")) from None
    except OSError as error:
        raise cannot_write(error, folder, "Give the series a `file` elsewhere.") from None


def paused_until(folder: Path, publisher: str) -> int:
    return _pauses(folder).get(publisher, 0)


def pause(folder: Path, publisher: str, until: int) -> None:
    """It is kept on the disk, so that it also holds for the next `drc fetch`."""
    with locked(folder), replacing(folder / _PAUSES) as draft:
        document = {"version": 1, "paused_until": _pauses(folder) | {publisher: until}}
        draft.write_text(json.dumps(document), encoding="utf-8")


def _pauses(folder: Path) -> dict[str, int]:
    with suppress(OSError, ValueError, LookupError, TypeError, AttributeError):
        stored = json.loads((folder / _PAUSES).read_bytes())["paused_until"]
        return {publisher: int(until) for publisher, until in stored.items()}
    return {}
