import datetime as dt
import threading

import pytest

from benchmarks.mosquitto import Broker, Peer
from tests.campuses import spec_from
from tests.live.drivers.mqtt.sites import need_mosquitto


@pytest.fixture
def clock():
    """Messages age by the real one."""
    return lambda: dt.datetime.now(dt.UTC)


@pytest.fixture
def started(closing):
    need_mosquitto()
    return lambda *guarded: closing(Broker(*guarded))


@pytest.fixture
def broker(started):
    return started()


@pytest.fixture
def peer(broker, closing):
    return closing(Peer(broker))


@pytest.fixture
def linked(opened):
    return lambda whole, **keys: opened(spec_from(whole), **keys)


@pytest.fixture
def reporting(closing):
    """Calls a function again and again, as a device reports, until the result is closed."""

    class Reporter(threading.Thread):
        def __init__(self, report):
            super().__init__()
            self._report, self._end = report, threading.Event()
            self.start()

        def run(self):
            while not self._end.wait(0.02):
                self._report()

        def close(self):
            self._end.set()
            self.join()

    return lambda report: closing(Reporter(report))
