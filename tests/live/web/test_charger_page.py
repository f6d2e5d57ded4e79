"""The chargers on the operator's page, in Chromium."""

import pytest

from benchmarks.faults.chargers import car_park, spec_of
from dr_compiler.live.simulated.outlet import SimulatedCar
from tests.live.sites import served
from tests.live.web.browser import Page

NAME = "<img src=x> & a?b#c"


@pytest.fixture
def site(tmp_path):
    spec = spec_of(3, 22, tmp_path)
    chargers = spec["links"]["ocpp"]["chargers"]
    chargers[NAME] = chargers.pop("CP-03")
    with car_park(tmp_path, spec) as site:
        site.start()
        site.step()
        site.park.run(site.chargers[2].plug(SimulatedCar()))
        site.step()
        site.step(3)
        yield site


@pytest.mark.parametrize("width", [1280, 320])
def test_the_operator_changes_a_vehicles_stay(chromium, site, width):
    size = {"width": width, "height": 700, "deviceScaleFactor": 1, "mobile": False}
    chromium.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)
    with served(site.service) as http:
        page = Page(chromium, http.base_url).open()
        page.shows("chargers", "Leaves at 12:00 (assumed)")
        assert NAME in page.find("chargers").text and not chromium.find_elements("tag name", "img")
        assert chromium.execute_script("return document.documentElement.scrollWidth") <= width
        page.tap("stay-1")
        for need, name, shown in [
            ("5000", "refused", "A need is from 0 to 2,000 kWh."),
            ("7.5", "chargers", "needs 7.5 more (as set). Leaves at 12:00 (assumed)"),
        ]:
            page.find("need").clear()
            page.find("need").send_keys(f"{need}\n")
            page.shows(name, shown)
        page.tap("stay-1")
        chromium.execute_script("byId('departure').value = '2025-06-12T07:15'")
        page.find("need").send_keys("\n")
        page.shows("chargers", "Leaves at Thu 07:15 (as set)")
