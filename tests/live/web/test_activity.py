import pytest

from dr_compiler.live.web.activity import activities
from tests.campuses import thermal_store
from tests.control.test_plant import chiller, on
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


def test_a_tank_and_its_chiller_are_told_by_their_cold(rig):
    whole = site({"t": thermal_store(), "c": chiller(300), "use": on("chilled", 100)})
    rig.start(whole | {"buses": {"chilled": {"carrier": "cold"}}}, "16:00")
    rig.put({"assets": {"t": {"soc": "50 %"}}})
    rig.tick()
    done = rig.service.dispatched
    rows = {row.asset: row for row in activities(done.decision, done.answer)}
    assert rows["t"].value == "rate -50.0 kW"
    assert rows["t"].about.startswith("Gives 20.0 kW more than in business as usual")
    assert rows["c"].about.endswith("less than in business as usual: power is dear now.")
