"""The operator's page, in Chromium."""

import json
import os
import shutil

import pytest
from selenium import webdriver
from selenium.common.exceptions import WebDriverException
from selenium.webdriver.support.wait import WebDriverWait

from tests.live.sites import BATTERY, CARS, TOKEN, hourly, site

NAME = "<img src=x onerror=alert(1)> & {{ 7 * 7 }} " + "long" * 20


@pytest.fixture(scope="module")
def chromium():
    program = shutil.which("chromium") or shutil.which("google-chrome")
    if not (program and (driver := shutil.which("chromedriver"))):
        give_up = pytest.fail if os.environ.get("DRC_NEEDS_BROWSER") else pytest.skip
        give_up("needs chromium and chromedriver")
    options = webdriver.ChromeOptions()
    options.binary_location = program
    for flag in ("headless", "no-sandbox", "disable-dev-shm-usage", "no-proxy-server"):
        options.add_argument(f"--{flag}")
    options.add_argument("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1")
    options.set_capability("goog:loggingPrefs", {"performance": "ALL", "browser": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as browser:
        yield browser


class Page:
    def __init__(self, browser, url):
        self.browser, self.url = browser, url
        browser.get("about:blank")
        browser.get_log("performance"), browser.get_log("browser")

    def open(self, fragment=f"#token={TOKEN}"):
        self.browser.get(f"{self.url}/{fragment}")
        return self

    def until(self, condition):
        return WebDriverWait(self.browser, 90, 0.1, [WebDriverException]).until(
            lambda _: condition()
        )

    def find(self, name):
        return self.browser.find_element("id", name)

    def shows(self, name, text):
        return self.until(lambda: text in self.find(name).text)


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
    page.open().shows("now", "Gives 10.0 kW more than under the simple rules: power is dear now")
    assert TOKEN not in browser.current_url
    assert browser.title == browser.find_element("tag name", "h1").text == NAME
    assert NAME in page.find("now").text and NAME in page.find("attention").text
    assert not browser.find_elements("tag name", "img")
    assert "55 to 80 %\nLevel 0.75" in page.find("comfort").text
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


def test_the_operator_signs_in_and_hands_the_site_back(page, rig):
    first = "addEventListener('DOMContentLoaded', () => { window.form = document.forms[0] })"
    page.browser.execute_cdp_cmd("Page.addScriptToEvaluateOnNewDocument", {"source": first})
    field = page.open("").find("token")
    field.send_keys("wrong\n")
    page.shows("trouble", "That token is wrong.")
    assert page.browser.execute_script("return window.form.isConnected")
    field.clear()
    field.send_keys(f" {TOKEN}\n")
    page.shows("control", "drc is in control.")
    page.until(lambda: page.find("switch").click() is None)
    page.shows("control", "The site runs on its own controls.")
    assert rig.get("set-points")["set_points"] == []
    page.browser.refresh()
    page.until(lambda: page.find("switch").send_keys(" ") is None)
    page.shows("control", "drc is in control.")
    assert rig.service.mode == "control"


def test_it_follows_the_service_and_says_when_that_is_gone(page, rig):
    page.open().shows("heading", "16:00")
    rig.tick("17:00")
    page.shows("heading", "17:00")
    rig.stop()
    page.shows("trouble", "drc does not answer")
