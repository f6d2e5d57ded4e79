"""An object in a process of its own, which can be killed."""

import multiprocessing
from contextlib import closing, suppress
from multiprocessing.connection import Connection


class Remote:
    def __init__(self, kind: type, *arguments: object) -> None:
        context = multiprocessing.get_context("spawn")
        self._pipe, theirs = context.Pipe()
        self._process = context.Process(target=_serve, args=(theirs, kind, arguments))
        self._process.start()
        theirs.close()

    def call(self, method: str, *arguments: object):
        self._pipe.send((method, arguments))
        return self._pipe.recv()

    def kill(self) -> None:
        self._process.kill()
        self.close()

    def close(self) -> None:
        self._pipe.close()
        self._process.join()


def _serve(pipe: Connection, kind: type, arguments: tuple) -> None:
    with closing(kind(*arguments)) as served, suppress(EOFError):
        while True:
            method, arguments = pipe.recv()
            pipe.send(getattr(served, method)(*arguments))
