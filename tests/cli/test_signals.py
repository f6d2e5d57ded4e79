"""However `drc serve` is told to end, it releases the equipment."""

import os
import signal
import subprocess
import sys

import pytest

from dr_compiler.cli.signals import end_as_on_ctrl_c, guarding_the_release
from tests.docs.pages import ROOT
from tests.live.sites import Rig, site

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")

ENDING = ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGUSR1")

_HANGS_UP_TWICE = """
import logging, signal
from dr_compiler.cli import main
from dr_compiler.live.links import OpenLinks
from dr_compiler.live.service import Service

def run(_):
    logging.getLogger("library").warning("one\\ntwo")
    signal.raise_signal(signal.SIGHUP)

def close(links, close=OpenLinks.close):
    signal.raise_signal(signal.SIGHUP)
    close(links)
    print("released")

Service.run, OpenLinks.close = run, close
signal.signal(signal.SIGHUP, signal.SIG_DFL)
main(["serve", "campus.yaml", "--port=0", "--control", "--out=."])
"""


@pytest.fixture
def usual_signals():
    numbers = [getattr(signal, name) for name in (*ENDING, "SIGTSTP")]
    earlier = {number: signal.signal(number, signal.SIG_DFL) for number in numbers}
    yield
    for number, handler in earlier.items():
        signal.signal(number, handler)


def send(*names):
    for name in names:
        assert signal.getsignal(getattr(signal, name)) is not signal.SIG_DFL
        signal.raise_signal(getattr(signal, name))


@pytest.mark.parametrize("name", ENDING)
def test_a_signal_ends_the_block_and_no_other_cuts_its_release_short(usual_signals, name):
    released = []
    end_as_on_ctrl_c()
    with pytest.raises(KeyboardInterrupt), guarding_the_release():
        try:
            send(name)
        finally:
            try:
                raise TimeoutError
            except TimeoutError:
                send(*ENDING)
            released.append(True)
    assert released and signal.getsignal(signal.SIGQUIT) is signal.SIG_DFL


def test_what_nohup_ignores_stays_ignored_and_ctrl_z_does_nothing(usual_signals):
    for number in (signal.SIGHUP, signal.SIGINT):
        signal.signal(number, signal.SIG_IGN)
    end_as_on_ctrl_c()
    with guarding_the_release():
        ignored = (signal.SIGHUP, signal.SIGINT, signal.SIGTSTP)
        assert set(map(signal.getsignal, ignored)) == {signal.SIG_IGN}
        with pytest.raises(KeyboardInterrupt):
            send("SIGTERM")


def test_the_command_outlasts_two_hangups_and_says_at_its_start_who_runs_the_site(tmp_path):
    rig = Rig(tmp_path).start(site())
    rig.put({"handed_back": True}, path="control")
    rig.stop()
    script = [sys.executable, "-c", _HANGS_UP_TWICE]
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    done = subprocess.run(
        script, cwd=tmp_path, env=environment, capture_output=True, text=True, check=True
    )
    *_, start, end = done.stdout.splitlines()
    assert start.startswith("The site is handed back") and end == "released"
    assert r"one\ntwo" in done.stderr
