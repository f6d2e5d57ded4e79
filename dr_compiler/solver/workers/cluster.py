"""The workers of a dask.distributed cluster."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any
from uuid import uuid4

from threadpoolctl import threadpool_limits

from dr_compiler.problems import InputError, Place, Problem
from dr_compiler.solver.deadline import Deadline
from dr_compiler.solver.workers.actors import ActorCall, Actors
from dr_compiler.solver.workers.local import POLL, Answer, Worker, WorkerError

_PATIENCE = 10
"""Seconds to wait for the scheduler, and for a first or a new worker."""

_ACTORS: dict[str, Actors] = {}


def cluster_workers(address: str) -> list[Worker]:
    """One for each of its processes. Python runs one thread at a time, so more would not help."""
    place = Place("--scheduler")
    try:
        from distributed import Client
    except ImportError:
        fix = "Install it with: pip install 'dr-compiler[cluster]'"
        raise InputError(Problem(place, "a cluster needs dask.distributed.", fix)) from None
    try:
        client = Client(address, timeout=_PATIENCE, set_as_default=False)
    except (OSError, ValueError) as error:
        fix = "Start one with `dask scheduler`, and give an address like tcp://127.0.0.1:8786."
        raise InputError(Problem(place, f"no scheduler answers at '{address}'.", fix)) from error
    workers: list[ClusterWorker] = []
    try:
        workers += (ClusterWorker(client, address, workers) for address in _addresses(client))
    finally:
        if not workers:
            client.close()
    return list(workers)


class ClusterWorker:
    """Keeps every request, so that another worker can replay them if this one is lost."""

    def __init__(self, client: Any, address: str, fellows: list["ClusterWorker"]) -> None:
        self._client, self._address, self._fellows = client, address, fellows
        self._key, self._history = uuid4().hex, list[ActorCall]()

    def send(self, requests: Sequence[ActorCall] | None) -> Answer:
        first = not self._history
        self._history = [] if requests is None else [*self._history, *requests]
        future = self._submit(requests, first)

        def answer(deadline: Deadline) -> Any:
            nonlocal future
            while (reply := self._reply(future, deadline)) is None:
                future.cancel()
                self._move()
                future = self._submit(self._history or None, True)
            return reply

        return answer

    def close(self) -> None:
        with suppress(Exception):
            self._client.run(_dismiss, self._key, workers=[self._address], on_error="ignore")
        self._fellows.remove(self)
        if not self._fellows:
            self._client.close()

    def _submit(self, requests: Sequence[ActorCall] | None, first: bool) -> Any:
        # Wrapped, so that Dask does not search the requests for futures.
        parcel = _Parcel(self._key, requests, first)
        return self._client.submit(parcel.deliver, workers=[self._address], key=uuid4().hex)

    def _reply(self, future: Any, deadline: Deadline) -> Any:
        """None if the actors are lost."""
        from distributed import KilledWorker

        while True:
            try:
                return future.result(timeout=5 * POLL)
            except KilledWorker:
                return None
            except TimeoutError:
                deadline.check_overdue()
                if self._address not in self._client.nthreads():
                    return None
            except Exception as error:
                return WorkerError(
                    f"The cluster failed: {error!r}. Each worker needs this version of drc."
                )

    def _move(self) -> None:
        taken = [worker._address for worker in self._fellows]
        self._address, self._key = min(_addresses(self._client), key=taken.count), uuid4().hex


class _Parcel:
    def __init__(self, key: str, requests: Sequence[ActorCall] | None, first: bool) -> None:
        self._key, self._requests, self._first = key, requests, first

    def deliver(self) -> list[Any] | Exception | None:
        if self._requests is None:
            _dismiss(self._key)
            return []
        if self._first:
            threadpool_limits(1)
            _ACTORS[self._key] = Actors()
        return _ACTORS[self._key].serve(self._requests) if self._key in _ACTORS else None


def _dismiss(key: str) -> None:
    _ACTORS.pop(key, None)


def _addresses(client: Any) -> list[str]:
    try:
        client.wait_for_workers(1, timeout=_PATIENCE)
    except TimeoutError:
        raise WorkerError("The cluster has no workers. Start some with `dask worker`.") from None
    return sorted(client.nthreads())
