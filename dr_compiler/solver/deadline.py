"""When to stop: at the time limit, or on Ctrl-C."""

import math
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

_GRACE = 3.0


class Stopped(Exception):
    """The time is up, or the user pressed Ctrl-C."""


class Deadline:
    def __init__(self, seconds: float | None = None) -> None:
        self._end = time.monotonic() + (math.inf if seconds is None else seconds)
        self.interrupted = False
        self.keeps_plan = True
        """False if Ctrl-C ends a whole series of solves, whose latest plan is then of no use."""

    def __reduce__(self) -> tuple[type, tuple[float]]:
        # Another machine has another clock.
        return Deadline, (self.remaining,)

    @property
    def remaining(self) -> float:
        return max(self._end - time.monotonic(), 0.0)

    @property
    def passed(self) -> bool:
        return self.remaining == 0

    @property
    def status(self) -> str:
        """Of a solve that ends now without a proof."""
        return "interrupted" if self.interrupted else "time_limit" if self.passed else "stalled"

    def check(self) -> None:
        if self.passed:
            raise Stopped

    def check_overdue(self) -> None:
        """For those who wait on a worker: it gets a moment more, to hand in what it has."""
        if time.monotonic() > self._end + _GRACE:
            raise Stopped

    @contextmanager
    def on_interrupt(self) -> Iterator[None]:
        """Makes the first Ctrl-C end the time. A second one acts as usual."""
        if threading.current_thread() is not threading.main_thread():
            yield
            return
        usual = signal.getsignal(signal.SIGINT)

        def interrupt(*_: object) -> None:
            self.interrupted, self._end = True, min(self._end, time.monotonic())
            signal.signal(signal.SIGINT, usual)

        signal.signal(signal.SIGINT, interrupt)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, usual)
