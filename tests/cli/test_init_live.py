"""The starter for a live site, as its guide uses it."""

import datetime as dt
import json
import re
import shlex
from contextlib import ExitStack, closing
from pathlib import Path

import pytest

from benchmarks.publishers import Publishers
from dr_compiler.live.simulated.battery import SimulatedBattery
from dr_compiler.live.simulated.charger import ChargerPark, SimulatedCharger
from dr_compiler.live.simulated.outlet import SimulatedCar
from dr_compiler.spec import load
from tests.docs.pages import blocks
from tests.live.sites import Rig, hourly

PLACE = {"--location": "50.85,4.35", "--timezone": "Europe/Brussels"}
SPEC = Path("specs/campus.yaml")
RECORD = {"energyratestructure": [[{"rate": 0.2}]], "country": "USA"}


def init(drc, folder=".", status=0, **options):
    given = PLACE | {f"--{key}": value for key, value in options.items()}
    words = [word for pair in given.items() if pair[1] is not None for word in pair]
    return drc("init", "--live", folder, *words, status=status)


def point_at(publishers):
    text = SPEC.read_text().replace("open_meteo,", f"open_meteo, url: '{publishers.url}',")
    SPEC.write_text(text.replace("entsoe,", f"entsoe, url: '{publishers.url}/api',"))
    SPEC.with_name("entsoe.token").write_text(publishers.token)


def test_the_guide(drc, monkeypatch):
    (_, start), _, (_, checked) = blocks("guides/go-live.md")[:3]
    command, enter = start.splitlines()
    assert enter in drc(*shlex.split(command)[1:]).out
    monkeypatch.chdir("depot")
    assert "Series 'temperature' has no values yet" in drc("check").out
    with Publishers(now=lambda: dt.datetime.now(dt.UTC)) as publishers:
        point_at(publishers)
        drc("fetch")
    assert drc("check").out == checked


def test_a_market_site_starts_while_its_feeds_are_down(drc, tmp_path):
    assert "entsoe.token" in init(drc, market="BE").out
    assert "wait for series 'load' and 'day_ahead'" in drc("check").out
    rig = Rig(tmp_path)
    rig.spec = SPEC
    with Publishers(now=lambda: rig.now) as publishers, ExitStack() as stack:
        stack.callback(rig.stop)
        point_at(publishers)
        publishers.down = True
        rig.start(at="06:00").tick()
        rig.post("load", hourly("2025-06-10T06:00Z", [40] * 24, "kW"))
        assert "waits for series 'day_ahead'" in rig.get("set-points", 503)["errors"][0]["message"]
        publishers.down = False
        rig.tick("07:00")
        assert rig.tick("07:30")["expected_import_kw"] == pytest.approx(40)
        assert rig.get("plan?day=2025-06-12")["bid_kw"] == pytest.approx([40] * 96)


def test_the_guides_links_take_a_site_from_nothing_to_dispatch(drc, tmp_path):
    init(drc, tariff="0.2 EUR/kWh")
    (links,) = (text for kind, text in blocks("guides/go-live.md") if "modbus:" in text)
    SPEC.with_name("cp-01.secret").write_text("a-long-password")
    rig = Rig(tmp_path)
    rig.spec = SPEC
    rig.set_clock("08:00")
    charger = SimulatedCharger("CP-01", "a-long-password", lambda: rig.now)
    device = SimulatedBattery(
        lambda: rig.now, capacity=100, rating=50, rest=lambda: 42 + charger.power()
    )
    with closing(device), Publishers(now=lambda: rig.now) as publishers, ExitStack() as stack:
        park = stack.enter_context(ChargerPark())
        stack.callback(rig.stop)
        links = re.sub(r"192\.0\.2\.4.:502", device.address, links).replace(":9000", ":0")
        SPEC.write_text(
            re.sub(r"(?m)^  # (battery:|cars:|  \w)", r"  \1", SPEC.read_text()) + links
        )
        point_at(publishers)
        assert rig.start(control=False).tick() is None
        assert "need them. The link `modbus` brings readings" in rig.said("missing")
        assert "from the main meter less 'battery' and 'cars'" in rig.said("missing")
        assert rig.tick("08:01") is None and "no reading of 'cars'" in rig.said("load")
        park.chargers.append(charger)
        park.connect(f"ws://127.0.0.1:{rig.service.links.charger_port}")
        park.run(charger.plug(SimulatedCar()))
        assert rig.tick("08:02") is None and rig.tick("08:03") is None
        for time in ("08:04", "08:05"):
            rig.set_clock(time)
            park.advance()
            answer = rig.tick()
        others = sum(x["power_kw"] for x in answer["set_points"])
        assert charger.power() > 11 and answer["expected_import_kw"] - others == pytest.approx(42)
        assert "meter has no" not in rig.said("missing") and not rig.said("load")


@pytest.mark.parametrize("options", [{"tariff": "0.2 EUR/kWh"}, {"market": "BE"}])
def test_its_comments_are_valid_keys(drc, options):
    init(drc, **options)
    SPEC.write_text(re.sub(r"(?m)^( *)# ( *(\w+|CP-01):( |$))", r"\1\2", SPEC.read_text()))
    assert "battery" in load(SPEC).links.equipment()["modbus"].assets
    assert load(SPEC).links.ocpp.assets == {"cars"}
    assert "from the main meter less 'solar', 'battery' and 'cars'" in drc("check").out
    twice = drc("check", "--set", "links.modbus.series={load: {sunspec: inverter}}").err
    assert "the power of 'solar', 'battery' and 'cars' counts twice" in twice


@pytest.mark.parametrize(
    ("price", "currency"), [("0.2 GBP/kWh", "GBP"), ("€0.2/kWh", "EUR"), ("18 ct/kWh", "USD")]
)
def test_the_currency_is_the_prices(drc, price, currency):
    init(drc, tariff=price, location="-33.9, 18.4")
    assert (load(SPEC).currency, load(SPEC).location.latitude) == (currency, -33.9)


@pytest.mark.parametrize(
    ("location", "timezone", "is_doubted"),
    [
        ("41.88,87.63", "America/Chicago", True),
        ("4.35,50.85", "Europe/Brussels", True),
        ("42.24,-8.72", "Europe/Madrid", False),
        ("-13.83,-171.76", "Pacific/Apia", False),
        ("53.27,-9.05", "Europe/Dublin", False),
    ],
)
def test_a_location_far_from_its_time_zone(drc, location, timezone, is_doubted):
    said = init(drc, tariff="0.2 USD/kWh", location=location, timezone=timezone).err
    assert ("lies far from the time zone" in said) == is_doubted
    assert SPEC.exists()


def test_a_rate_record_is_copied_and_a_name_stays_text(drc):
    Path("my: rate.json").write_text(json.dumps(RECORD))
    name = 'a" #b\\: {{ 7 }}\n- é\x85'
    init(drc, name, tariff="my: rate.json")
    assert load(name / SPEC).name == name
    assert json.loads(Path(name, "specs/rate.json").read_text()) == RECORD
    assert "is valid" in drc("check", name / SPEC).out


@pytest.mark.parametrize(
    ("options", "error"),
    [
        ({"location": None}, "--location: this is missing"),
        ({"location": "Ghent"}, "--location: this is not two numbers"),
        ({"location": "120,4"}, "--location: "),
        ({"timezone": None}, "--timezone: this is missing"),
        ({"timezone": "Europe/Brusels"}, "--timezone: "),
        ({"timezone": "UTC\nname: x"}, "--timezone: "),
        ({"tariff": None}, "either --tariff or --market"),
        ({"market": "BE"}, "either --tariff or --market"),
        ({"tariff": None, "market": "Narnia"}, "--market: "),
        ({"tariff": "0.2"}, "--tariff: '0.2' is neither a file nor a price"),
        ({"tariff": "none.json"}, "is neither a file nor a price"),
        ({"tariff": "0.2 USD/kW"}, "--tariff: "),
        ({"tariff": "wrong.json"}, "wrong.json"),
        ({"tariff": "rate.json", "currency": "EUR"}, "--currency: the rate record is in USD"),
        ({"currency": "dollars"}, "--currency: "),
    ],
)
def test_a_bad_option_is_named_and_nothing_is_written(drc, options, error):
    Path("rate.json").write_text(json.dumps(RECORD))
    Path("wrong.json").write_text("{")
    assert error in init(drc, "site", 2, **{"tariff": "0.2 USD/kWh"} | options).err
    assert not Path("site").exists()


def test_its_options_go_only_with_live(drc):
    assert "Add --live" in drc("init", ".", "--market", "BE", status=2).err
    assert "--size" in drc("init", ".", "--live", "--size", status=2).err
