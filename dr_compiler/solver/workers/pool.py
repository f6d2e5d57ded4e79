"""Spreads objects over processes or a cluster, where they stay from one call to the next."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from typing import Any

from dr_compiler.solver.deadline import Deadline, Stopped
from dr_compiler.solver.workers.actors import ActorCall
from dr_compiler.solver.workers.local import (
    Answer,
    ChildProcess,
    ThisProcess,
    Worker,
    WorkerDied,
    WorkerError,
)

_PRELOAD = "dr_compiler.solver.methods.subproblem"
_ATTEMPTS = 3


class WorkerPool:
    def __init__(self, jobs: int, scheduler: str | None = None) -> None:
        self._jobs, self._scheduler = jobs, scheduler
        self._workers: list[Worker] = []
        self._count, self._deadline = 0, Deadline()

    def start(self, count: int) -> None:
        """Makes sure of workers for `count` objects. Processes start in the background."""
        if self._scheduler is None:
            while len(self._workers) < min(self._jobs, count):
                self._workers.append(ChildProcess(_PRELOAD) if self._workers else ThisProcess())
        elif not self._workers:
            from dr_compiler.solver.workers.cluster import cluster_workers

            self._workers = cluster_workers(self._scheduler)

    def run(self, job: Callable[[], None]) -> None:
        """Runs a job that settles objects and asks them, then frees them.

        If a process dies, its objects are lost, and the job begins again on new processes.
        """
        for _ in range(_ATTEMPTS):
            try:
                with suppress(WorkerDied):
                    return job()
            finally:
                with suppress(WorkerDied):
                    self._release()
        raise WorkerError(
            f"A worker process ended in mid-solve {_ATTEMPTS} times, perhaps for want of memory. "
            "Try --jobs 1, or fewer scenarios."
        )

    def settle(
        self, make: type, arguments: Iterable[tuple[Any, ...]], count: int, deadline: Deadline
    ) -> None:
        """Makes `count` objects, one from each of the `arguments`."""
        self.start(count)
        self._count, self._deadline = count, deadline
        requests = [ActorCall(make, [number], given) for number, given in enumerate(arguments)]
        workers = self._workers
        self._gather([worker.send(requests[h :: len(workers)]) for h, worker in enumerate(workers)])

    def ask(
        self, method: Callable[..., Any], *arguments: Any, only: Sequence[int] | None = None
    ) -> list[Any]:
        """Calls a method on every object, or on `only` some. The answers come in their order."""
        numbers = range(self._count) if only is None else only
        shares: dict[int, list[int]] = {}
        for number in sorted(numbers, key=lambda number: number % len(self._workers)):
            shares.setdefault(number % len(self._workers), []).append(number)
        sent = [self._workers[h].send([ActorCall(method, s, arguments)]) for h, s in shares.items()]
        asked = (number for share in shares.values() for number in share)
        answers = dict(zip(asked, self._gather(sent), strict=True))
        return [answers[number] for number in numbers]

    def _release(self) -> None:
        self._deadline = Deadline()
        self._gather([worker.send(None) for worker in self._workers])

    def close(self) -> None:
        while self._workers:
            self._workers.pop().close()

    def _gather(self, sent: list[Answer]) -> list[Any]:
        try:
            replies = [answer(self._deadline) for answer in sent]
        except (Stopped, KeyboardInterrupt):
            # Some are still at work on what is no longer wanted.
            self.close()
            raise
        if died := [reply for reply in replies if isinstance(reply, WorkerDied)]:
            self.close()
            raise died[0]
        answers = []
        for reply in replies:
            if isinstance(reply, Exception):
                raise reply
            answers += reply
        return answers
