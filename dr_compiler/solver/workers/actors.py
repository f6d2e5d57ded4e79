"""Actors: objects that stay on one worker, and keep their state from call to call."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class ActorCall:
    """Calls `function` on some actors. One that is not there yet is made by the call.

    With None for `actors`, it is a plain call.
    """

    function: Callable[..., Any]
    actors: Sequence[int] | None
    arguments: tuple[Any, ...]


class Actors:
    def __init__(self) -> None:
        self._actors: dict[int, Any] = {}

    def serve(self, requests: Sequence[ActorCall] | None) -> list[Any] | Exception:
        """The answers to the last request, or what was raised. None sends all actors away."""
        import numpy as np  # Not earlier, so that a worker starts before its parent loads this.

        answers: list[Any] = []
        if requests is None:
            self._actors.clear()
        try:
            with np.errstate(all="ignore"):
                for request in requests or ():
                    if request.actors is None:
                        answers = [request.function(*request.arguments)]
                    else:
                        answers = [self._call(request, number) for number in request.actors]
        except Exception as error:
            return error
        return answers

    def _call(self, request: ActorCall, number: int) -> Any:
        if number in self._actors:
            return request.function(self._actors[number], *request.arguments)
        self._actors[number] = request.function(*request.arguments)
        return None
