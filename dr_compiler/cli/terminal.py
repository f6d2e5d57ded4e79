"""What the terminal shows. Answers go to standard output, and all else to standard error."""

import io
import os
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

from dr_compiler.writing import cannot_write

_QUIET_SECONDS = 5.0


def prepare_streams() -> None:
    """A stream that is closed leads nowhere, so that no file of drc's takes its number."""
    for name, mode in (("stdin", "r"), ("stdout", "w"), ("stderr", "w")):
        if getattr(sys, name) is None:
            nowhere = os.open(os.devnull, os.O_RDWR)
            os.set_inheritable(nowhere, True)
            setattr(sys, name, os.fdopen(nowhere, mode))
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def say(text: object, *, aside: bool = False, awaited: bool = False) -> None:
    """Prints text, in which no name from a user's file can act as a terminal's control code.

    That nobody reads it any more is no failure, unless it is `awaited`: the command's only result.
    """
    stream = sys.stderr if aside else sys.stdout
    try:
        print(_printable(text), file=stream, flush=True)
    except OSError as error:
        # What is left in the buffer would fail again at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        if awaited or not (aside or isinstance(error, BrokenPipeError)):
            raise cannot_write(error, "standard output", "Check what reads it.") from None


def notices(found: Iterable[object]) -> None:
    for notice in found:
        say(f"notice: {notice}", aside=True)


@contextmanager
def progress() -> Iterator[Callable[[str], None]]:
    """Shows what is going on: live in a terminal, and every few seconds in a log."""
    if not sys.stderr.isatty():
        yield _Log()
        return
    from rich.console import Console
    from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    columns = SpinnerColumn(), TimeElapsedColumn(), TextColumn("{task.description}", markup=False)
    with Progress(
        *columns, console=Console(stderr=True), transient=True, redirect_stdout=False
    ) as display:
        task = display.add_task("Starting", total=None)
        yield lambda text: display.update(task, description=_printable(text))


class _Log:
    def __init__(self) -> None:
        self._start = self._last = time.monotonic()

    def __call__(self, text: str) -> None:
        if (now := time.monotonic()) - self._last >= _QUIET_SECONDS:
            self._last = now
            say(f"[{now - self._start:4.0f} s] {text}", aside=True)


def _printable(text: object) -> str:
    return "".join(
        " " if c != "\n" and (c < " " or "\x7f" <= c <= "\x9f") else c for c in str(text)
    )
