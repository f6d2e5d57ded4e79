"""The demo's devices, which drc reaches only over Modbus TCP and OCPP."""

from contextlib import ExitStack

import numpy as np
import pytest
from pytest import approx

from dr_compiler.cli.init import write_starter
from dr_compiler.live.linked_demo import LinkedDemo
from tests.live.sites import point


@pytest.fixture
def demo(tmp_path):
    write_starter(tmp_path)
    with ExitStack() as stack:
        yield LinkedDemo(tmp_path / "specs/campus.yaml", tmp_path, stack)


def test_a_night(demo):
    service, van, start = demo.service, demo.charger.outlets[1].car, demo.service.now()
    unlinked = []
    for _ in range(14):
        demo.dispatch()
        assert service.problems() == {}
        assert service.dispatched.measured.readings["Office.battery"]["soc"] == approx(
            demo.battery.soc, abs=1e-3
        )
        demo.advance()
        unlinked.append(demo._unlinked_kw / 2)
    demo.dispatch()
    assert (van.delivered, demo.charger.outlets[1].car) == (approx(40, abs=0.1), None)
    (kw,) = service.inputs.known.metered(np.array([start, service.now()]), service.now())
    assert 7 * kw == approx(sum(unlinked) + van.delivered + demo.battery.drawn, rel=0.02)


def test_what_the_guide_says_to_try(demo):
    service = demo.service
    demo.dispatch()
    assert service.links.connectors()[0].session.departure == service.now() + 7 * 3600
    service.links.set_stay("CP-01", 1, None, service.now() + 1800)
    demo.dispatch()
    assert demo.charger.power() >= 10
    planned = point(service.dispatched.answer, "Office.battery")["power_kw"]
    assert demo.battery.power == approx(planned, abs=0.01) and abs(planned) > 0.1
    for work in service.hand_back(True):
        work.result()
    demo.advance()
    assert (demo.battery.power, demo.charger.offered()) == (0, 15)
