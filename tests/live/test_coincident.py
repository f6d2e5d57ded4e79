"""The service follows the power system's load, and warns of a likely peak."""

from pytest import approx

from tests.live.sites import hourly, point, site
from tests.streams.power_system import charge, system


def test_a_posted_load_brings_a_warning_and_a_discharge(rig):
    """The forecast has 64 GW for today, which is far under the 70 of 3 June."""
    series = system(rig.folder, {"06-03": 70, "06-11": 64})
    tariff = {"energy": {"buy": "0.1 USD/kWh"}, "coincident": [charge()]}
    rig.start(site(series=series, market=None, tariff=tariff), "16:00")
    rig.put({"assets": {"battery": {"soc": "100 %"}}})
    assert rig.tick()["warnings"] == []
    assert "coincident peak" not in rig.http.get("/").text

    rig.post("system", hourly("2025-06-11T13:00", [72, 74, 76], "GW"))
    rig.tick("16:01")
    answer = rig.get("set-points")
    assert point(answer, "battery")["power_kw"] == approx(-10)
    assert "chance of a coincident peak on 2025-06-11" in answer["warnings"][0]
    assert "chance of a coincident peak on 2025-06-11" in rig.http.get("/").text
