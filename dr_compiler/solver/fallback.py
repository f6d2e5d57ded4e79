"""Which failures a solve outlives, and what it says of them."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from numpy.linalg import LinAlgError

from dr_compiler.phrases import listed
from dr_compiler.problems import InputError, NoPlanError, Notice
from dr_compiler.solver.deadline import Stopped
from dr_compiler.solver.engines.interface import EngineError
from dr_compiler.solver.settings import Progress

log = logging.getLogger("drc.solver")

_OF_THE_CALLER = "The `progress` function raised this."


class Fallback:
    """The failures of one solve."""

    def __init__(self) -> None:
        self._steps_by_cause: dict[str, list[str]] = {}
        self.last: EngineError | None = None
        """What to raise if no other way finds a plan."""

    @contextmanager
    def attempt(self, step: str, has_plan: Callable[[], bool] = lambda: False) -> Iterator[None]:
        """The solve goes on after the block, even if that fails.

        A contradiction or lost workers leave no other way, so only a plan in hand outlives them.
        """
        try:
            yield
        except Exception as error:
            final = isinstance(error, NoPlanError) and not isinstance(error, EngineError)
            if final and not has_plan():
                raise
            self.pass_over(step, error)

    def pass_over(self, step: str, error: Exception) -> None:
        """Raises the error again, unless it is a failure of the step."""
        callers = _OF_THE_CALLER in getattr(error, "__notes__", ())
        if callers or isinstance(error, Stopped | InputError | MemoryError):
            raise error
        if error is not self.last:
            log.debug("A failure in %s:", step, exc_info=error)
            self.last = EngineError(cause := _cause(error))
            self._steps_by_cause.setdefault(_one_line(cause), []).append(step)

    def notices(self) -> tuple[Notice, ...]:
        return tuple(
            Notice(f"drc went on after a failure in {listed([*dict.fromkeys(steps)])}. {cause}")
            for cause, steps in self._steps_by_cause.items()
        )


def callers_own(progress: Progress) -> Progress:
    """A caller may raise an error in it to end the solve, which is no failure of a method."""

    def tell(text: str) -> None:
        try:
            progress(text)
        except Exception as error:
            error.add_note(_OF_THE_CALLER)
            raise

    return tell


def _one_line(text: str) -> str:
    """A name from a user's file can then forge no line of a log."""
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())


def _cause(error: Exception) -> str:
    if isinstance(error, NoPlanError):
        return str(error)
    if isinstance(error, LinAlgError):
        return f"The cause is numerical: {error}."
    return f"The cause is a fault in drc: {error!r}."
