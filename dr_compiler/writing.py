"""Writes a file whole or not at all, and says what stood in the way."""

import errno
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from dr_compiler.problems import InputError, Place, Problem

_NO_ROOM = {
    errno.EFBIG: "Raise the limit on a file's size, which `ulimit -f` shows.",
    errno.ENOSPC: "Free some space on the disk.",
    errno.EDQUOT: "Free some of your disk quota.",
}


def cannot_write(error: OSError, place: object, fix: str) -> InputError:
    """`fix` is for any cause but a lack of room."""
    reason = "it is a file" if isinstance(error, FileExistsError) else error.strerror or error
    cause = f"drc cannot write here: {reason}."
    return InputError(Problem(Place(str(place)), cause, _NO_ROOM.get(error.errno or 0, fix)))


def draft_name() -> str:
    """For what is being written. Unlike `tempfile`'s, it gets its folder's usual permissions."""
    return f".drc-{uuid.uuid4().hex[:12]}.tmp"


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Gives a path to write to. If the block succeeds, that file takes this one's place."""
    if path.exists() and not path.is_file():
        yield path  # A device or a pipe can only be written to.
        return
    target = path.resolve()
    draft = target.with_name(draft_name())
    try:
        yield draft
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
