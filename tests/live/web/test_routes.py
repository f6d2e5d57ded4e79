"""What programs meet over HTTP."""

import json

import httpx
import pytest
from prometheus_client.parser import text_string_to_metric_families

from dr_compiler.live.web.access import MOST_BYTES
from tests.live.sites import CARS, HISTORY, TOKEN, Rig, data_file, hourly, point, site

SOC = {"battery": {"soc": "20 %"}}
CAR = {"asset": "cars", "soc": "40 %", "departure": "17:00"}
KW = hourly("2025-06-11", [1, 2], "kW")
STAY = {"arrival": "06:00", "departure": "07:00"}


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    rig = Rig(tmp_path_factory.mktemp("site"))
    days = "".join(f"2025-06-{day:02} 08:00,2025-06-{day:02} 17:00\n" for day in (8, 9, 10))
    (rig.folder / "log.csv").write_text(f"arrival,departure\n{days}")
    series = data_file(rig.folder, "load", [10] * 3, "kW") | {"log": {"sessions": "log.csv"}}
    assets = {"base": {"type": "load", "power": "load"}, "cars": CARS | {"parked": "log"}}
    rig.start(site(assets, series, scenarios=HISTORY)).tick()
    yield rig
    rig.stop()


@pytest.mark.parametrize("header", ["", "Bearer", "Bearer wrong", f"Basic {TOKEN}", TOKEN, "é"])
def test_all_but_health_needs_the_token(running, header):
    described = running.http.get("/openapi.json").json()["paths"]
    routes = [(method, path) for path in described for method in described[path]]
    before, headers = running.stored(), {"Authorization": header.encode()}
    for method, path in (*routes, ("get", "/"), ("get", "/openapi.json"), ("get", "/none")):
        answer = running.http.request(method, path, headers=headers, json={"handed_back": True})
        assert answer.status_code == (200 if path == "/v1/health" else 401), path
        assert "battery" not in answer.text
    assert running.stored() == before


def row(**keys):
    return KW | {"values": [KW["values"][0], KW["values"][1] | keys]}


@pytest.mark.parametrize(
    ("name", "body", "field", "says"),
    [
        (None, [], "body", "keys and values"),
        (None, {"asets": {}}, "asets", "Unknown key"),
        (None, {"version": 2}, "version", "Upgrade drc"),
        (None, {"assets": SOC | {"batery": {}}}, "assets.batery", "Did you mean 'battery'?"),
        (None, {"assets": {"battery": {"soc": "5 kW"}}}, "assets.battery.soc", "is a power"),
        (None, {"assets": {"battery": {"soc": [1]}}}, "assets.battery.soc", "with its unit"),
        (None, {"assets": {"battery": {"time": "noon"}}}, "assets.battery.time", "is no time"),
        (None, {"assets": SOC, "time": "2025-06-11T09:00"}, "time", "has not yet come"),
        (None, {"time": "0001-01-01T00:00+14:00"}, "time", "is no time"),
        (None, {"vehicles": [CAR, CAR | {"asset": "bus"}]}, "vehicles.1", "no vehicle 'bus'"),
        (None, {"vehicles": [{"asset": "cars"}]}, "vehicles.0.departure", "missing"),
        (None, {"vehicles": [CAR | {"departure": "soon"}]}, "vehicles.0", "'soon' is no time"),
        (None, {"vehicles": [CAR | {"departure": "9999-12-31T23:59-12:00"}]}, "vehicles.0", "time"),
        (None, {"assets": SOC, "series": {"load": 7}}, "series.load", "has no unit"),
        (None, {"series": {"\ud800": "1 kW"}}, "series", ""),
        ("load", {"values": KW["values"]}, "unit", "needs `unit`"),
        ("load", KW | {"unit": "degC"}, "unit", "holds a power"),
        ("load", KW | {"interval": "0 min"}, "interval", "not between"),
        ("load", KW | {"values": []}, "values", "at least 1"),
        ("load", row(value="2"), "values.1.value", "number"),
        ("load", row(value=float("nan")), "values.1.value", "finite"),
        ("load", row(value=1e308) | {"unit": "MW"}, "values.1.value", "impossible"),
        ("load", row(time="2025-06-11T00:00"), "values.1.time", "given twice"),
        ("load", row(time="2025-06-12T00:00"), "values.1.time", "`forecast`"),
        ("load", row(time="1749600000"), "values.1.time", "is no time"),
        ("load", KW | {"sessions": [STAY]}, "sessions", "takes no"),
        ("log", {"sessions": [STAY | {"departure": "05:00"}]}, "sessions.0.departure", "after"),
        ("log", {"sessions": [STAY | {"energy": "-1 kWh"}]}, "sessions.0.energy", "below zero"),
    ],
)
def test_bad_input_names_its_field_and_changes_nothing(running, name, body, field, says):
    inputs = running.service.inputs
    before = running.stored(), inputs.known, inputs.reports
    method, path = ("POST", f"/v1/series/{name}") if name else ("PUT", "/v1/state")
    answer = running.http.request(method, path, content=json.dumps(body))
    assert answer.status_code == 422
    (error,) = answer.json()["errors"]
    assert error["field"].startswith(field) and says in error["message"]
    assert (running.stored(), inputs.known, inputs.reports) == before


def test_what_is_not_there_is_named(running):
    assert "Did you mean 'load'?" in running.post("lod", KW, 404)["errors"][0]["message"]
    assert "Did you mean '/v1/set-points'?" in str(running.get("set_points", 404))
    assert running.get("state", 405)["errors"][0]["message"] == "This path takes PUT, not GET."
    assert running.get("plan?day=june", 422)["errors"][0]["field"] == "day"
    assert running.get("plan?date=2025-06-12", 422)["errors"][0]["field"] == "date"
    for day in ("0001-01-01", "9999-12-31"):
        assert running.get(f"plan?day={day}", 404)["errors"][0]["field"] == "day"


@pytest.mark.parametrize(
    ("content", "status"),
    [
        (b'{"assets": ', 400),
        (b"\xff\x00\xfe", 400),
        (b"[" * 50_000, 400),
        (b"", 422),
        (b"{}" + b" " * MOST_BYTES, 413),
        ([b" " * 100_000] * 11, 413),
    ],
    ids=["cut short", "binary", "deep", "empty", "large", "large in chunks"],
)
def test_a_body_that_cannot_be_read(running, content, status):
    answer = running.http.put("/v1/state", content=content)
    assert (answer.status_code, answer.json()["errors"][0]["field"]) == (status, "body")


@pytest.mark.parametrize(
    "content",
    ['\ufeff{"assets": {"battery": {"soc": 0.25}}}', "assets:\r\n  battery: {soc: 25 %} # now\r\n"],
)
def test_a_state_file_is_taken_as_curl_sends_it(rig, content):
    form = {"Content-Type": "application/x-www-form-urlencoded"}
    assert rig.start(site()).http.put("/v1/state", content=content, headers=form).is_success
    rig.tick()
    assert rig.service.dispatched.measured.readings["battery"] == {"soc": 0.25}


def test_posted_values_are_read_in_their_unit_and_on_the_sites_clock(rig):
    rig.start(site(timezone="Europe/Berlin"))
    values = [{"time": "2025-06-11T06:15", "value": 2}, {"time": "2025-06-11T04:00Z", "value": 1}]
    taken = rig.post("grid_import", {"unit": "kWh", "values": values})
    assert taken == {
        "count": 2,
        "start": "2025-06-11T06:00:00+02:00",
        "end": "2025-06-11T06:30:00+02:00",
        "held_count": 0,
        "held": [],
    }
    assert rig.service.inputs.known.meter.values.tolist() == [4, 8]


def test_a_posted_price_takes_the_place_of_a_written_one(rig):
    rig.start(site(market=None, tariff={"energy": {"buy": "price"}})).tick()
    rig.post("price", hourly("2025-06-11T08:00", [900], "USD/MWh"))
    assert point(rig.tick(), "battery")["power_kw"] == -10


def test_health_and_metrics_follow_the_service(rig):
    rig.start(site(market=None, tariff={"energy": {"buy": "price"}}))
    assert rig.get("health")["status"] == "starting"
    rig.tick()
    health = httpx.get(f"{rig.http.base_url}/v1/health", trust_env=False).json()
    assert (health["status"], health["topics"], health["problems"]) == (
        "degraded",
        ["dispatch"],
        None,
    )
    rig.put({"assets": SOC})
    answer = rig.get("set-points")
    assert rig.get("health")["status"] == "ok"
    families = text_string_to_metric_families(rig.http.get("/metrics").text)
    values = {(x.name, *x.labels.values()): x.value for each in families for x in each.samples}
    assert (values["drc_up",], values["drc_problems",]) == (1, 0)
    assert values["drc_set_point_kw", "battery"] == point(answer, "battery")["power_kw"]
