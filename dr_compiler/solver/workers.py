"""Spreads objects over processes or a cluster, where they stay from one call to the next."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

from dr_compiler.solver.crew import Request
from dr_compiler.solver.deadline import Deadline, Stopped
from dr_compiler.solver.hosts import Answer, ChildProcess, Host, ThisProcess

_PRELOAD = "dr_compiler.solver.subproblem"


class Workers:
    def __init__(self, jobs: int, scheduler: str | None = None) -> None:
        self._jobs, self._scheduler = jobs, scheduler
        self._hosts: list[Host] = []
        self._count, self._deadline = 0, Deadline()

    def start(self, count: int) -> None:
        """Makes sure of hosts for `count` objects. Processes start in the background."""
        if self._scheduler is None:
            while len(self._hosts) < min(self._jobs, count):
                self._hosts.append(ChildProcess(_PRELOAD) if self._hosts else ThisProcess())
        elif not self._hosts:
            from dr_compiler.solver.cluster import cluster_hosts

            self._hosts = cluster_hosts(self._scheduler)

    def settle(
        self, make: type, arguments: Iterable[tuple[Any, ...]], count: int, deadline: Deadline
    ) -> None:
        """Makes `count` objects, one from each of the `arguments`."""
        self.start(count)
        self._count, self._deadline = count, deadline
        requests = [Request(make, [number], given) for number, given in enumerate(arguments)]
        hosts = self._hosts
        self._gather([host.send(requests[h :: len(hosts)]) for h, host in enumerate(hosts)])

    def ask(
        self, method: Callable[..., Any], *arguments: Any, only: Sequence[int] | None = None
    ) -> list[Any]:
        """Calls a method on every object, or on `only` some. The answers come in their order."""
        numbers = range(self._count) if only is None else only
        shares: dict[int, list[int]] = {}
        for number in sorted(numbers, key=lambda number: number % len(self._hosts)):
            shares.setdefault(number % len(self._hosts), []).append(number)
        sent = [self._hosts[h].send([Request(method, s, arguments)]) for h, s in shares.items()]
        asked = (number for share in shares.values() for number in share)
        answers = dict(zip(asked, self._gather(sent), strict=True))
        return [answers[number] for number in numbers]

    def release(self) -> None:
        """Frees the objects, and keeps the hosts."""
        self._deadline = Deadline()
        self._gather([host.send(None) for host in self._hosts])

    def close(self) -> None:
        while self._hosts:
            self._hosts.pop().close()

    def _gather(self, sent: list[Answer]) -> list[Any]:
        try:
            replies = [answer(self._deadline) for answer in sent]
        except (Stopped, KeyboardInterrupt):
            # Some are still at work on what is no longer wanted.
            self.close()
            raise
        answers = []
        for reply in replies:
            if isinstance(reply, Exception):
                raise reply
            answers += reply
        return answers
