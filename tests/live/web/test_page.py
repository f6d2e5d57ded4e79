"""The operator's page, in Chromium."""

import json
import re

import pytest
from selenium.webdriver import ActionChains

from benchmarks.live_week.device import Device
from benchmarks.live_week.utility import VEN_NAME, Utility, signal
from dr_compiler.control.mpc import controller
from tests.live.sites import BATTERY, CARS, TOKEN, hourly, site, with_a_measured_load
from tests.live.web.browser import Page

NAME = "<img src=x onerror=alert(1)> & {{ 7 * 7 }} `a_b` " + "long" * 20
TARIFF = {"market": None, "tariff": {"energy": {"buy": "price"}}}


@pytest.fixture
def page(chromium, rig):
    curves = {"curves": {"charge": {"30 %": 0, "80 %": 1}}}
    assets = {NAME: BATTERY, "cars": CARS | {"comfort": "charge", "weight": 0.1}}
    rig.start(site(assets, name=NAME, comfort=curves), "16:00")
    cars = [{"asset": "cars", "soc": soc, "departure": "23:00"} for soc in ("55 %", "80 %")]
    rig.put({"assets": {"battery": {"soc": "100 %"}}, "vehicles": cars})
    rig.post("grid_import", hourly("2025-06-11", [10, 37.5, 12], "kW"))
    rig.tick()
    return Page(chromium, rig.http.base_url)


@pytest.mark.parametrize("width", [1280, 320])
def test_it_shows_the_site_at_any_width_and_loads_nothing_else(page, width):
    browser, size = page.browser, {"width": width, "height": 700, "deviceScaleFactor": 1}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size | {"mobile": False})
    page.open().shows("now", "Gives 10.0 kW more than in business as usual: power is dear now")
    assert TOKEN not in browser.current_url
    assert browser.title == browser.find_element("tag name", "h1").text == NAME
    assert NAME in page.find("now").text and NAME in page.find("attention").text
    assert not browser.find_elements("tag name", "img")
    assert "55 to 80 %\nLevel 0.75" in page.find("comfort").text
    readings = page.find("readings").text
    assert (
        "12.0 kW\nMean of 1 h, up to 13 h ago." in readings and "100 %\nRead just now." in readings
    )
    page.find("bid").click()
    assert "37.5 kW" in page.find("peak").text
    assert "estimated" in page.find("saving").text
    for name, lines in (("today", ["plan", "bid", "meter"]), ("tomorrow", ["plan", "bid"])):
        paths = page.find(name).find_elements("tag name", "path")
        assert [path.get_dom_attribute("class") for path in paths] == lines
        assert paths[0].rect["width"] > width / 4
    assert browser.execute_script("return document.documentElement.scrollWidth") <= width
    events = [json.loads(entry["message"])["message"] for entry in browser.get_log("performance")]
    sent = [x["params"]["request"]["url"] for x in events if x["method"].endswith("WillBeSent")]
    assert set(sent) - {"data:,"} == {f"{page.url}/"}
    errors = [x["message"] for x in browser.get_log("browser") if x["level"] == "SEVERE"]
    assert [error for error in errors if "status of 401" not in error] == []


def test_the_operator_signs_in(page):
    first = "addEventListener('DOMContentLoaded', () => { window.form = document.forms[0] })"
    page.browser.execute_cdp_cmd("Page.addScriptToEvaluateOnNewDocument", {"source": first})
    field = page.open("").find("token")
    field.send_keys("wrong\n")
    page.shows("trouble", "That token is wrong.")
    assert page.browser.execute_script("return window.form.isConnected")
    field.clear()
    field.send_keys(f" {TOKEN}\n")
    page.heads("warning", "drc has no equipment to command.")


def test_one_tap_hands_back_and_no_run_of_taps_undoes_it(page, rig):
    page.open().shows("control", "no equipment")
    ActionChains(page.browser).double_click(page.find("switch")).perform()
    page.heads("neutral", "The site is handed back to its own controls.")
    assert rig.get("set-points")["set_points"] == []
    page.browser.execute_script("for (const id of ['switch', 'take']) byId(id).click()")
    assert not page.find("asking").is_displayed()
    taps = "for (const id of ['take', 'confirm']) byId(id).click(); return byId('asking').open"
    page.until(lambda: page.browser.execute_script(taps))
    page.browser.switch_to.active_element.send_keys(" ")
    assert not page.find("asking").is_displayed() and rig.service.mode == "handed_back"
    page.tap("take")
    page.tap("confirm")
    page.shows("control", "no equipment")
    assert rig.service.mode == "control"


def test_the_warning_of_a_failed_hand_back_stays_until_the_site_is_handed_back(page, rig):
    page.open().block("*/v1/control")
    page.tap("switch")
    page.shows("unswitched", "did not confirm the hand-back")
    page.browser.refresh()
    rig.tick("17:00")
    page.shows("heading", "17:00")
    assert "did not confirm the hand-back" in page.find("unswitched").text
    rig.put({"handed_back": True}, path="control")
    page.until(lambda: not page.find("unswitched").is_displayed())


def test_the_switch_works_though_the_page_does_not_come(page, rig):
    page.open().shows("heading", "16:00")
    with rig.service.store._lock:
        page.browser.refresh()
        page.browser.execute_script("heard -= LOST_MS")
        page.shows("trouble", "drc does not answer")
        page.tap("switch")
        page.shows("unswitched", "handed back, but not all of that is confirmed")
    page.heads("neutral", "The site is handed back")
    assert not page.find("unswitched").is_displayed()


def test_tomorrows_bid_is_a_table_and_a_file(page, rig, tmp_path):
    saving = {"behavior": "allow", "downloadPath": str(tmp_path)}
    page.browser.execute_cdp_cmd("Browser.setDownloadBehavior", saving)
    page.open().tap("bid")
    rig.tick("17:00")
    page.shows("heading", "17:00")
    rows = page.find("bid").find_elements("css selector", "tbody tr")
    bid = rig.get("plan?day=tomorrow")["bid_kw"]
    assert [float(row.text.split()[2]) for row in rows] == pytest.approx(bid, abs=0.05)
    assert rows[16].text.startswith("16:00 17:00")
    page.tap("download")
    file, whole = tmp_path / "bid-2025-06-12.csv", rig.http.get("/v1/plan.csv?day=tomorrow").text
    page.until(lambda: file.exists() and file.read_text() == whole)


def test_no_message_brings_code_to_the_page(page, rig, monkeypatch):
    monkeypatch.setattr(controller, "solve_site", lambda *_, **__: {}["some_key"])
    rig.put({"assets": {"battery": {"soc": "150 %"}}})
    rig.write(site(grid={}, assets={"battery": BATTERY | {"charge_power": None}}))
    rig.tick("16:10")
    said = " ".join(rig.get("health")["problems"])
    assert all(code in said for code in ("`", "assets.battery.soc", "KeyError"))
    page.open().shows("attention", "fault in drc: details are in the log.")
    text = page.find("attention").text
    assert NAME in text and "campus.yaml:" in text
    assert not re.search(r"`|assets\.|charge_power|Error", text.replace(NAME, ""))


def test_readings_that_are_held_back_are_shown_and_counted(page, rig):
    rig.post("grid_import", hourly("2025-06-11T08:00", [1e6 + n for n in range(7)], "kW"))
    page.open().shows("held", "the latest of 7.\nMeter\n1,000,006 kW\nFrom 2025-06-11 14:00 to")
    assert "12.0 kW" in page.find("readings").text
    assert "drc_held_readings 7.0" in rig.http.get("/metrics").text


def test_with_no_set_points_it_does_not_claim_control(chromium, rig):
    rig.start(with_a_measured_load(rig.folder)).tick()
    (rig.folder / "load.csv").unlink()
    rig.start().tick()
    Page(chromium, rig.http.base_url).open().heads("alarm", "failing, and has no set points")


@pytest.fixture
def linked(closing):
    """A battery on a device of its own, and a utility."""
    points = {"AI1": ("percent", 100), "AI2": ("kilowatts", 60), "AV1": ("kilowatts", 0)}
    device = closing(Device(points))
    utility = closing(Utility())
    battery = {
        "read": {"soc": {"object": "AI1", "unit": "%"}},
        "write": {"power": {"object": "AV1", "unit": "kW"}},
    }
    bacnet = {"address": "127.0.0.1:0", "priority": 12, "assets": {"battery": battery}}
    links = {
        "bacnet": bacnet | {"devices": {"inverter": {"address": device.address}}, "timeout": "1 s"},
        "openadr": {"url": utility.url, "ven_name": VEN_NAME},
    }
    return site(links=links, **TARIFF), device, utility


def test_it_follows_linked_equipment_through_an_event_and_a_hand_back(chromium, linked, rig):
    whole, device, utility = linked
    rig.start(whole, "2053-07-14T16:00")
    page = Page(chromium, rig.http.base_url).open()
    page.heads("neutral", "drc is starting")
    rig.tick()
    page.heads("good", "drc is in control.")
    page.shows("equipment", "battery: power\n-10 kW\nanalog-value:1 on 'inverter': written.")
    utility.announce("`shed`", [signal("LOAD_DISPATCH", "setpoint", rig.now, 2, 4)])
    page.shows(
        "events", "`shed`: import of at most 4 kW, from 2053-07-14 16:00 to 2053-07-14 18:00"
    )
    device.connected = False
    page.tap("switch")
    page.heads("alarm", "the equipment has not confirmed it")
    page.shows("attention", "The release of battery: power is not yet confirmed")
    device.connected = True
    page.tap("switch")
    page.heads("neutral", "The site is handed back to its own controls.")
    page.shows("equipment", "own controls\nanalog-value:1 on 'inverter': released.")
    assert device.held("AV1", 12) is None


def test_a_new_site_commands_nothing_until_its_link_has_read_the_load(chromium, linked, rig):
    whole, device, _ = linked
    whole["series"]["load"] = {"file": "load.csv"}
    whole["assets"]["base"]["power"], whole["scenarios"] = "load", {"history": {"days": 10}}
    rig.start(whole, "16:00").tick()
    page = Page(chromium, rig.http.base_url).open()
    page.heads("warning", "drc is waiting for data. The site runs on its own controls.")
    page.shows("attention", "post them to /v1/series/load")
    assert device.held("AV1", 12) is None
    whole["links"]["bacnet"]["series"] = {"load": {"object": "AI2", "unit": "kW"}}
    rig.write(whole)
    rig.tick()
    page.shows("attention", "brings readings")
    rig.tick("16:01")
    page.heads("warning", "drc is in control")
    assert rig.service.site.series["load"][0, 17] == pytest.approx(60)
    assert device.held("AV1", 12) == -10
    page.shows("attention", "is taken to hold")


def test_it_monitors_and_loses_its_green_with_the_service(chromium, linked, rig):
    rig.start(linked[0], "16:00", control=False).tick()
    page = Page(chromium, rig.http.base_url).open()
    page.heads("neutral", "drc only monitors.")
    page.shows("equipment", "not written, as drc only monitors")
    rig.start(at="16:00").tick()
    page = Page(chromium, rig.http.base_url).open()
    page.heads("good", "drc is in control.")
    green = page.find("control").value_of_css_property("background-color")
    rig.stop()
    page.shows("control", "This page has lost drc.")
    assert "in control" not in page.find("control").text
    assert page.find("control").value_of_css_property("background-color") != green
