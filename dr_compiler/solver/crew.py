"""The objects that live on one worker."""

import pickle
import signal
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Request:
    """Calls `function` on some residents. One that is not there yet is made by the call."""

    function: Callable[..., Any]
    residents: Sequence[int]
    arguments: tuple[Any, ...]


class Crew:
    def __init__(self) -> None:
        self._residents: dict[int, Any] = {}

    def serve(self, requests: Sequence[Request] | None) -> list[Any] | Exception:
        """The answers to the last request, or what was raised. None sends all residents away."""
        answers: list[Any] = []
        if requests is None:
            self._residents.clear()
        try:
            with np.errstate(all="ignore"):
                for request in requests or ():
                    answers = [self._call(request, number) for number in request.residents]
        except Exception as error:
            return error
        return answers

    def _call(self, request: Request, number: int) -> Any:
        if number in self._residents:
            return request.function(self._residents[number], *request.arguments)
        self._residents[number] = request.function(*request.arguments)
        return None


def serve_parent() -> None:
    """Answers requests on standard input until the parent closes it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    crew, requests, answers = Crew(), sys.stdin.buffer, sys.stdout.buffer
    sys.stdout = sys.stderr
    try:
        while True:
            pickle.dump(crew.serve(pickle.load(requests)), answers, pickle.HIGHEST_PROTOCOL)
            answers.flush()
    except (EOFError, BrokenPipeError, pickle.UnpicklingError):
        return
