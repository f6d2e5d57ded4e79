"""Workers on this machine."""

import os
import pickle
import signal
import subprocess
import sys
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from typing import Any, Protocol

from dr_compiler.problems import NoPlanError
from dr_compiler.solver.deadline import Deadline
from dr_compiler.solver.workers.actors import ActorCall, Actors

Answer = Callable[[Deadline], list[Any] | Exception]
"""Waits for a worker's answer."""

POLL = 0.1
_ONE_THREAD = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


class WorkerError(NoPlanError):
    """The machinery failed. That says nothing of the site, so nothing may be stored as done."""


class WorkerDied(WorkerError):
    pass


class Worker(Protocol):
    def send(self, requests: Sequence[ActorCall] | None) -> Answer: ...

    def close(self) -> None: ...


class ThisProcess:
    """Works while it is waited for."""

    def __init__(self) -> None:
        self._actors = Actors()

    def send(self, requests: Sequence[ActorCall] | None) -> Answer:
        return lambda _: self._actors.serve(requests)

    def close(self) -> None:
        self._actors.serve(None)


class ChildProcess:
    """A fresh interpreter. Unlike `multiprocessing`, it neither forks nor reruns users' scripts."""

    def __init__(self, preload: str) -> None:
        """It imports the module `preload` at once, while the parent is still busy."""
        environment = os.environ | dict.fromkeys(_ONE_THREAD, "1")
        environment["PYTHONPATH"] = os.pathsep.join(map(str, filter(None, sys.path)))
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", f"{__package__}.child", preload],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=environment,
            start_new_session=True,
        )
        self._courier = ThreadPoolExecutor(1)

    def send(self, requests: Sequence[ActorCall] | None) -> Answer:
        future = self._courier.submit(self._exchange, pickle.dumps(requests, -1))

        def answer(deadline: Deadline) -> Any:
            while not wait([future], POLL).done:
                deadline.check_overdue()
            return future.result()

        return answer

    def call(self, function: Callable[..., Any], *arguments: Any) -> Callable[[Deadline], Any]:
        """Begins a call. What it returns waits for the result, or raises what the call raised."""
        answer = self.send([ActorCall(function, None, arguments)])

        def result(deadline: Deadline) -> Any:
            if isinstance(reply := answer(deadline), Exception):
                raise reply
            return reply[0]

        return result

    def close(self) -> None:
        # Until it is waited for, no other process can have its number or its group's.
        if hasattr(os, "killpg") and self._process.returncode is None:
            with suppress(OSError):
                os.killpg(self._process.pid, signal.SIGKILL)
        self._process.kill()
        self._courier.shutdown(cancel_futures=True)
        with suppress(OSError), self._process:
            pass

    def _exchange(self, message: bytes) -> Any:
        assert self._process.stdin and self._process.stdout
        try:
            pickle.dump(message, self._process.stdin, -1)
            self._process.stdin.flush()
            return pickle.load(self._process.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            return WorkerDied("its process ended in mid-solve.")
