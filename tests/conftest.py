"""A solve outlives a fault in one of its methods. A test must not."""

import logging
import runpy
from pathlib import Path

import pytest
from numpy.linalg import LinAlgError

from dr_compiler import registry
from dr_compiler.problems import NoPlanError


class _Faults(logging.Handler):
    def __init__(self):
        super().__init__()
        self.seen = []

    def emit(self, record):
        # A solver that gives up on hard numbers is no fault of drc's.
        if record.exc_info and not isinstance(record.exc_info[1], NoPlanError | LinAlgError):
            self.seen.append(record.exc_info[1])


@pytest.fixture(scope="session")
def _listening():
    """For the whole session, so that it also hears the solves of shared fixtures."""
    log, handler = logging.getLogger("drc.solver"), _Faults()
    log.setLevel(logging.DEBUG)
    log.addHandler(handler)
    return handler


@pytest.fixture(autouse=True)
def solver_faults(_listening):
    """Those that solves have passed over. A test that causes one on purpose takes it out."""
    yield _listening.seen
    left, _listening.seen = _listening.seen, []
    if left:
        raise ExceptionGroup("A solve went on after a fault in drc.", left)


@pytest.fixture
def chain_types(monkeypatch):
    """Asset types of another package that feed one another, for this test alone."""
    monkeypatch.setattr(registry, "_SCHEMAS", dict(registry.all_schemas()))
    runpy.run_path(str(Path(__file__).with_name("release") / "chain.py"))
