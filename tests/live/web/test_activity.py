import pytest

from dr_compiler.live.web.activity import activities
from tests.live.sites import CARS, site


@pytest.mark.parametrize(
    ("soc", "about"), [("80 %", "As in business as usual."), ("70 %", "Draws 5.0 kW less")]
)
def test_a_vehicle_does_not_wait_for_the_charge_of_tomorrows(rig, soc, about):
    rig.start(site({"cars": CARS | {"parked": "08:00-12:00", "initial": "40 %"}}), "16:00")
    rig.put({"vehicles": [{"asset": "cars", "soc": soc, "departure": "20:00"}]})
    rig.tick()
    done = rig.service.dispatched
    rows = {row.asset: row.about for row in activities(done.decision, done.answer)}
    assert rows["cars"].startswith(about)
