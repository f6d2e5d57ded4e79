"""The program of a worker process. Its argument is a module to import while it waits for work."""

import gc
import os
import pickle
import signal
import sys
import threading
from contextlib import suppress
from importlib import import_module
from queue import SimpleQueue
from typing import NoReturn


def serve_parent(preload: str) -> None:
    """Answers the requests on standard input."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.set_threshold(50_000)  # Searching the libraries for cycles as they load is slow.
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    messages = SimpleQueue[bytes]()
    threading.Thread(target=_listen, args=(messages,), daemon=True).start()
    import_module(preload)
    from dr_compiler.solver.workers.actors import Actors

    actors = Actors()
    with suppress(BrokenPipeError):
        while True:
            pickle.dump(actors.serve(pickle.loads(messages.get())), answers, -1)
            answers.flush()
    _end()


def _listen(messages: SimpleQueue[bytes]) -> None:
    """However the parent ends, the pipe closes. This thread sees that even in mid-solve."""
    with suppress(EOFError, OSError, pickle.UnpicklingError), open(0, "rb", closefd=False) as pipe:
        while True:
            messages.put(pickle.load(pipe))
    _end()


def _end() -> NoReturn:
    """With any solver that this process has started."""
    if hasattr(os, "killpg") and os.getpgrp() == os.getpid():
        os.killpg(os.getpid(), signal.SIGKILL)
    os._exit(0)


if __name__ == "__main__":
    serve_parent(sys.argv[1])
