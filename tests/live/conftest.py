import datetime as dt
import time
from contextlib import ExitStack

import pytest

from dr_compiler.live.host import Host
from dr_compiler.live.links import open_links
from tests.live.sites import Rig


class Clock:
    def __init__(self):
        self.time = dt.datetime.fromisoformat("2053-07-14T10:00:00-05:00")

    def __call__(self):
        return self.time

    def advance(self, minutes):
        self.time += dt.timedelta(minutes=minutes)


@pytest.fixture
def clock():
    return Clock()


@pytest.fixture
def closing():
    """Closes what it is given when the test ends, the last one first."""
    with ExitStack() as stack:
        yield lambda thing: stack.callback(thing.close) and thing


@pytest.fixture
def opened(clock, closing):
    def links_of(spec, control=True, events=(), keep=list, handed_back=bool, **more):
        return closing(open_links(spec, Host(clock, control, keep, handed_back, **more), events))

    return links_of


@pytest.fixture
def eventually():
    def wait(condition):
        end = time.monotonic() + 60
        while not (result := condition()):
            assert time.monotonic() < end
            time.sleep(0.02)
        return result

    return wait


@pytest.fixture
def rig(tmp_path):
    rig = Rig(tmp_path)
    yield rig
    rig.stop()
