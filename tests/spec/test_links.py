import subprocess
import sys
from pathlib import Path

import pytest

from dr_compiler.cli.init import write_starter
from dr_compiler.spec import load
from dr_compiler.spec.sections.links import Links
from tests.docs.pages import blocks

SITE = """
weather: {temperature: outdoor}
series:
  outdoor: {file: log.csv}
  price: {daily: {"00:00": 1}, unit: USD/kWh}
buildings:
  Office:
    assets:
      hvac: {type: hvac, mode: cooling, max_power: 9 kW, cop: 3, initial: 23 degC,
             limits: [21 degC, 24 degC], thermal: {capacity: 9 kWh/K, conductance: 1 kW/K}}
assets:
  rest: {type: load, power: 3 kW}
  car: {type: ev, parked: 08:00-17:00, need: 9 kWh, charge_power: 11 kW}
"""
LINKS = """
links:
  bacnet:
    address: 127.0.0.1
    priority: 12
    devices:
      plant: {address: "127.0.0.1:47809", heartbeat: AV9}
    meter: {object: "accumulator,1", unit: kWh, scale: 0.1}
    series:
      outdoor: {object: analogInput 4, unit: degC}
    assets:
      Office.hvac:
        read:
          temperature: [{object: AI1, unit: degF}, {object: AI2, unit: °F}]
        write:
          cooling: {object: analog-value:1, unit: degF}
  openadr:
    url: http://127.0.0.1:8080/OpenADR2/Simple/2.0b
    ven_name: 4711
    levels:
      1: {limit: 80 kW}
"""
ZONES = LINKS.splitlines()[13].strip()


def test_points_are_read_as_people_write_them(folder):
    links = folder.load(LINKS + SITE).links
    bacnet = links.bacnet
    assert bacnet.address == ("127.0.0.1", 47808)
    assert bacnet.devices["plant"].heartbeat == ("analog-value", 9)
    assert bacnet.meter.object == ("accumulator", 1)
    assert bacnet.series["outdoor"].object == ("analog-input", 4)
    assert (links.openadr.ven_name, links.openadr.levels["1"].limit) == ("4711", 80)


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("address: 127.0.0.1", "address: eth0", 3, "not the IPv4 address of one machine"),
        ("127.0.0.1:47809", "255.255.255.255", 6, "not the IPv4 address of one machine"),
        ("127.0.0.1:47809", "127.0.0.1:0", 6, "no device is at"),
        ("priority: 12", "priority: 1", 4, "safety of people"),
        ("priority: 12", "priority: 8", 4, "an operator's overrides, which drc would erase"),
        ("AV9}", "AV9, network: 7}", 6, "has a `network` and a `mac`"),
        ("AV9}", "AV9, network: 7, mac: 255}", 6, "not the address of one device"),
        ("AV9}", "AV9, network: 65535, mac: 1}", 6, "at most 65534"),
        ("priority: 12", "priority: 17", 4, "at most 16"),
        ("priority: 12", "poll: 1 min", 2, "`priority` is missing"),
        ("priority: 12", "priority: 12\n    poll: 4 min", 5, "at least twice"),
        ("AV9", "AV1", 6, "is written for `assets.Office.hvac.write.cooling` too"),
        ("AV9", "BV9", 6, "no object of the type 'BV'"),
        ("AV9", "nine", 6, "is no BACnet object"),
        ("scale: 0.1", "scale: 0", 7, "other than zero"),
        ("scale: 0.1", "device: plan", 7, "Did you mean 'plant'?"),
        ("unit: kWh", "unit: degC", 7, "must hold a power"),
        ("outdoor: {o", "outdor: {o", 9, "Did you mean 'outdoor'?"),
        ("outdoor: {o", "price: {o", 9, "no measured history"),
        ("4, unit: degC", "4, unit: kW", 9, "must hold a temperature"),
        ("Office.hvac", "Office.hvax", 11, "Did you mean 'Office.hvac'?"),
        ("Office.hvac", "car", 11, "PUT /v1/state"),
        ("unit: °F", "unit: F", 13, "Did you mean 'degF'?"),
        (", unit: °F", "", 13, "`unit` is missing"),
        ("unit: °F", "unti: °F", 13, "Did you mean 'unit'?"),
        (ZONES, "power: {object: AI1, unit: kW}", 14, "only while it can read its `temperature`"),
        ("cooling: {", "heating: {", 15, "has no command 'heating'"),
        ("analog-value:1", "analog-input:1", 15, "cannot be written"),
        ("http://127.0.0.1:8080", "127.0.0.1:8080", 17, "not a server's plain address"),
        ("http://", "http://me:secret@", 17, "'http://127.0.0.1...' is not"),
        ("4711", "4711\n    messages: signed", 19, "need a `certificate`"),
        ("4711", "4711\n    authority: a.pem", 19, "There is no file a.pem"),
        ("1: {limit", "4: {limit", 20, "no level `4`"),
        ("80 kW", "80", 20, "has no unit"),
    ],
)
def test_a_mistake_is_named_at_its_line(folder, old, new, line, words):
    error = folder.error(LINKS.replace(old, new, 1) + SITE)
    assert error.startswith(f"site.yaml:{line}: ") and words in error


def test_mistakes_in_several_parts_are_all_listed(folder):
    text = LINKS.replace("AV9", "nine").replace("outdoor: {", "price: {").replace("cooling", "cool")
    assert [error.split(":")[1] for error in folder.errors(text + SITE)] == ["6", "9", "15"]


def test_each_point_names_one_of_several_devices(folder):
    text = LINKS.replace("    meter", "      other: {address: 127.0.0.1}\n    meter")
    assert all("names none" in error for error in folder.errors(text + SITE))


def test_links_make_no_plan_outdated(folder):
    assert folder.load(LINKS + SITE).fingerprint == folder.load(SITE).fingerprint


def test_a_check_loads_no_library_of_a_protocol(folder):
    folder.spec(LINKS + SITE)
    hours = "".join(f"2025-06-11 {hour:02}:00,20\n" for hour in range(24))
    folder.file("log.csv", f"time,outdoor (degC)\n{hours}")
    program = (
        "import atexit, sys; from dr_compiler.cli import main\n"
        "atexit.register(lambda: print({'bacpypes3', 'openleadr'} & set(sys.modules)))\n"
        "main(['check', 'site.yaml'])"
    )
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert (done.returncode, done.stdout.splitlines()[-1]) == (0, "set()")


@pytest.mark.parametrize(
    "block",
    [
        text
        for page in ("equipment", "bacnet", "mqtt", "openadr")
        for kind, text in blocks(f"guides/{page}.md")
        if kind == "yaml"
    ],
)
def test_the_docs_links_fit_the_starter_site(folder, block):
    write_starter(Path.cwd())
    with Path("specs/campus.yaml").open("a", encoding="utf-8") as spec:
        spec.write(block)
    assert load("specs/campus.yaml").links != Links()
