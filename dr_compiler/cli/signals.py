"""Signals that would end the process at once let it tidy up first, as Ctrl-C does."""

import signal
import sys
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from types import FrameType
from typing import Any

_Handler = Callable[[int, FrameType | None], Any] | int | None

_USUAL = ("SIGTERM", "SIGHUP")
_RARE = ("SIGQUIT", "SIGBREAK", "SIGUSR1", "SIGUSR2", "SIGALRM", "SIGXCPU", "SIGPWR")


def end_as_on_ctrl_c() -> None:
    _handle(dict.fromkeys(_USUAL, _as_ctrl_c))


@contextmanager
def guarding_the_release() -> Iterator[None]:
    """For a block that commands equipment, and releases it on its way out.

    Any signal that ends a process raises `KeyboardInterrupt` in it, and a further one does nothing.
    Ctrl-Z is ignored, since it would leave the last commands in force.
    """
    handlers: dict[str, _Handler] = {"SIGINT": _interrupt, "SIGTSTP": signal.SIG_IGN}
    earlier = _handle(handlers | dict.fromkeys(_RARE, _as_ctrl_c))
    try:
        yield
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)


def _handle(handlers: Mapping[str, _Handler]) -> dict[int, _Handler]:
    """Returns those that it replaces. What is ignored, as SIGHUP is under nohup, stays ignored."""
    if threading.current_thread() is not threading.main_thread():
        return {}
    known = {getattr(signal, name): x for name, x in handlers.items() if hasattr(signal, name)}
    return {
        number: signal.signal(number, handler)
        for number, handler in known.items()
        if signal.getsignal(number) is not signal.SIG_IGN
    }


def _as_ctrl_c(_: int, frame: FrameType | None) -> None:
    """A job in the background ignores Ctrl-C itself, so raising that signal would not do."""
    handler = signal.getsignal(signal.SIGINT)
    (handler if callable(handler) else _interrupt)(signal.SIGINT, frame)


def _interrupt(*_: object) -> None:
    """Unless an interrupt is on its way out. One that a library swallowed does not count."""
    error = sys.exception()
    while error is not None:
        if isinstance(error, KeyboardInterrupt):
            return
        error = error.__context__
    raise KeyboardInterrupt
