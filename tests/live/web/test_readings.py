"""A value is called live only while it is. Any other has its age, or is called an estimate."""

import datetime as dt

import pytest

from dr_compiler.live.supervision.observation import PointReading
from dr_compiler.live.web.activity import comforts
from dr_compiler.live.web.readings import Readings
from dr_compiler.spec.quantities.units import Dimension
from tests.live.sites import CARS, HISTORY, data_file, hourly, site
from tests.live.test_service import ROOM

PANELS = {"type": "pv", "capacity": "8 kW", "output": "50 %"}


def shown(rig, at=None):
    if at:
        rig.set_clock(at)
    return {x: (str(y), y.source, y.is_suspect) for x, _, y in Readings(rig.service).main()}


def test_without_readings_all_is_estimated_once_there_is_a_dispatch(rig):
    rig.start(site({"roof": PANELS}), "16:00")
    assert set(shown(rig).values()) == {("–", "There is no reading.", False)}
    rig.tick()
    assert shown(rig)["roof"] == ("4.0 kW", "Estimated.", False)
    assert shown(rig)["Meter"][1] == shown(rig)["battery"][1] == "Estimated."
    rig.service.hand_back(True)
    assert shown(rig)["battery"][1] == "Estimated, as if the site followed drc."
    assert shown(rig, "19:00")["battery"][0] == "–"


def test_a_reported_state_ages_between_dispatches_until_an_estimate_replaces_it(rig):
    """The battery gives 10 of its 20 kWh in this hour."""
    rig.start(site(), "16:00").put({"assets": {"battery": {"soc": "100 %"}}})
    rig.tick()
    assert shown(rig)["battery"] == ("100 %", "Read just now.", False)
    assert shown(rig, "16:12")["battery"] == ("100 %", "Read 12 min ago.", False)
    assert shown(rig, "16:36")["battery"] == (
        "70 %",
        "Estimated. Last read 36 min ago: 100 %.",
        True,
    )
    rig.put({"assets": {"battery": {"soc": "150 %"}}})
    assert shown(rig)["battery"][:2] == ("70 %", "Estimated.")


def test_comfort_does_not_show_the_last_dispatchs_reading_as_new(rig):
    curves = {"curves": {"mild": {"20 degC": 1, "26 degC": 0}}}
    assets = {"room": ROOM | {"comfort": "mild"}}
    rig.start(site(assets, weather={"temperature": "30 degC"}, comfort=curves))
    rig.put({"assets": {"room": {"temperature": "23 degC"}}})
    rig.tick()
    for at, says in (("08:10", "Read 10 min ago."), ("08:50", "Last read 50 min ago: 23.0 °C.")):
        rig.set_clock(at)
        (row,) = comforts(rig.service.dispatched.decision, Readings(rig.service))
        assert row.source.endswith(says)


@pytest.mark.parametrize(("soc", "says"), [({"soc": "60 %"}, "Read just now."), ({}, "Estimated.")])
def test_a_vehicle_that_tells_no_state_of_charge_is_estimated(rig, soc, says):
    rig.start(site({"cars": CARS})).put(
        {"vehicles": [{"asset": "cars", "departure": "17:00"} | soc]}
    )
    assert Readings(rig.service).of_vehicle(0.6).source == says


def test_posted_series_show_with_their_age(rig):
    sun = data_file(rig.folder, "sun", [10] * 3, "%")
    rig.start(site({"roof": PANELS | {"output": "sun"}}, sun, scenarios=HISTORY)).tick()
    rig.post("grid_import", hourly("2025-06-11T06:00", [3, -7], "kW"))
    rig.post("sun", hourly("2025-06-11T07:00", [75], "%"))
    assert shown(rig, "08:05")["roof"] == ("6.0 kW", "Mean of 1 h, up to 5 min ago.", False)
    assert shown(rig)["Meter"] == ("-7.0 kW", "Mean of 1 h, up to 5 min ago.", False)
    assert shown(rig, "13:20")["Meter"] == ("-7.0 kW", "Mean of 1 h, up to 5 h 20 min ago.", True)


@pytest.mark.parametrize(
    ("is_live", "says"), [(True, "Live."), (False, "Not live. Read 7 min ago.")]
)
def test_a_polled_point_is_live_only_while_its_link_says_so(rig, monkeypatch, is_live, says):
    rig.start(site({"roof": PANELS})).put({"assets": {"battery": {"soc": "10 %"}}})
    then = rig.now - dt.timedelta(minutes=7)
    polled = [
        PointReading(None, "meter", 12.34, Dimension.POWER, then, is_live),
        PointReading("battery", "soc", 0.55, Dimension.FRACTION, then, is_live),
        PointReading("roof", "power", -3.0, Dimension.POWER, then, is_live),
    ]
    monkeypatch.setattr(rig.service.links, "readings", lambda: polled)
    assert list(shown(rig).values()) == [
        (x, says, not is_live) for x in ("12.3 kW", "55 %", "3.0 kW")
    ]
    assert shown(rig, "09:00")["Meter"] == ("12.3 kW", "Not live. Read 1 h 7 min ago.", True)
