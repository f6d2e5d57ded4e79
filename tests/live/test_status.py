"""Who runs the site, by what the equipment holds."""

import pytest

from dr_compiler.live import status
from dr_compiler.live.supervision.observation import Command
from tests.live.sites import Rig, site

HELD, LOST = (6.0, True), (6.0, False)
RELEASED, UNCONFIRMED = (None, True), (None, False)
SUBJECTS = ("battery: power", "import limit", "roof: output", "peak limit")


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    panels = {"roof": {"type": "pv", "capacity": "4 kW", "output": "50 %"}}
    rig = Rig(tmp_path_factory.mktemp("site"))
    rig.start(site(panels, market=None, tariff={"energy": {"buy": "price"}}))
    rig.put({"assets": {"battery": {"soc": "50 %"}}})
    rig.tick()
    yield rig.service
    rig.stop()


def standing(service, monkeypatch, *states):
    """The plan neither curtails the panels nor has a peak to hold, so those points are free."""
    states = zip(SUBJECTS, (*states, RELEASED, RELEASED), strict=True)
    commands = [Command(subject, "AV1", x, "kW", written) for subject, (x, written) in states]
    monkeypatch.setattr(status, "_writes", lambda _: True)
    monkeypatch.setattr(service.links, "commands", lambda: commands)
    return status.standing_of(service)


@pytest.mark.parametrize(
    ("states", "tone", "says"),
    [
        ((HELD, HELD), "good", "drc is in control."),
        ((RELEASED, HELD), "warning", "part of the equipment. It has relinquished battery: power."),
        ((HELD, LOST), "warning", "There is no confirmation of import limit."),
        ((RELEASED, RELEASED), "alarm", "relinquished all equipment. The site runs on its own"),
        ((UNCONFIRMED, RELEASED), "alarm", "relinquished all equipment. Its last commands may"),
        ((LOST, RELEASED), "alarm", "do not reach the equipment"),
    ],
)
def test_it_is_good_only_while_the_equipment_has_all(service, monkeypatch, states, tone, says):
    found = standing(service, monkeypatch, *states)
    assert found.tone == tone and says in str(found)


def test_any_problem_takes_the_green_away(service, monkeypatch):
    monkeypatch.setattr(service.links, "problems", lambda: ["The utility does not answer."])
    assert standing(service, monkeypatch, HELD, HELD).tone == "warning"


def test_a_loop_that_stands_still_is_failing_though_its_commands_hold(service, monkeypatch):
    monkeypatch.setattr(type(service.clock_watch), "idle_seconds", 2 * 3600)
    found = standing(service, monkeypatch, HELD, HELD)
    assert found.tone == "alarm" and "may still hold" in found.detail
