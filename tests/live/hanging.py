"""A worker process that imports this never answers."""

import threading

threading.Event().wait()
