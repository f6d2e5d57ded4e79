"""Workers on this machine."""

import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from typing import Any, Protocol

from dr_compiler.problems import NoPlanError
from dr_compiler.solver.deadline import Deadline
from dr_compiler.solver.workers.actors import Actors, Request

Answer = Callable[[Deadline], list[Any] | Exception]
"""Waits for a worker's answer."""

POLL = 0.1
_ONE_THREAD = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


class Worker(Protocol):
    def send(self, requests: Sequence[Request] | None) -> Answer: ...

    def close(self) -> None: ...


class ThisProcess:
    """Works while it is waited for."""

    def __init__(self) -> None:
        self._actors = Actors()

    def send(self, requests: Sequence[Request] | None) -> Answer:
        return lambda _: self._actors.serve(requests)

    def close(self) -> None:
        self._actors.serve(None)


class ChildProcess:
    """A fresh interpreter. Unlike `multiprocessing`, it neither forks nor reruns users' scripts."""

    def __init__(self, preload: str) -> None:
        """It imports the module `preload` at once, while the parent is still busy."""
        environment = os.environ | dict.fromkeys(_ONE_THREAD, "1")
        environment["PYTHONPATH"] = os.pathsep.join(filter(None, sys.path))
        program = (
            f"import {preload}, dr_compiler.solver.workers.actors as actors; actors.serve_parent()"
        )
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", program],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=environment,
            start_new_session=True,
        )
        self._courier = ThreadPoolExecutor(1)

    def send(self, requests: Sequence[Request] | None) -> Answer:
        future = self._courier.submit(self._exchange, pickle.dumps(requests, -1))

        def answer(deadline: Deadline) -> Any:
            while not wait([future], POLL).done:
                deadline.check_overdue()
            return future.result()

        return answer

    def close(self) -> None:
        self._process.kill()
        self._courier.shutdown(cancel_futures=True)
        with suppress(OSError), self._process:
            pass

    def _exchange(self, message: bytes) -> Any:
        assert self._process.stdin and self._process.stdout
        try:
            self._process.stdin.write(message)
            self._process.stdin.flush()
            return pickle.load(self._process.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            return NoPlanError(
                "A worker process ended in mid-solve, perhaps for want of memory. Try --jobs 1."
            )
