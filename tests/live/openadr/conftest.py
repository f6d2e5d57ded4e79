import logging

import pytest

from tests.live.openadr.scripted import Server, Ven


@pytest.fixture
def server(closing):
    return closing(Server())


@pytest.fixture
def ven(server, clock, closing):
    return closing(Ven(server, clock))


@pytest.fixture
def log(caplog):
    caplog.set_level(logging.INFO, "drc")
    return caplog
