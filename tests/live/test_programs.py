"""A program's events in the service. The load is 10 kW, which the battery can carry for 2 h."""

import pytest

from tests.live.sites import data_file, hourly, site

EVENT = {"id": "a", "start": "2025-06-11T12:00", "end": "2025-06-11T14:00"}


def enrolled(folder, days=(12, 14), **keys):
    """The meter's file has Monday and Tuesday, so Wednesday's baseline is 13 kW."""
    program = {"meter": "meter", "baseline": {"days": 2}, "energy_price": "2 USD/kWh"} | keys
    series = data_file(folder, "meter", days, "kW")
    tariff = {"energy": {"buy": "0.1 USD/kWh"}}
    return site(series=series, market=None, tariff=tariff, programs={"relief": program})


def post(rig, status=200, **fields):
    answer = rig.http.post("/v1/events", json=EVENT | fields)
    assert answer.status_code == status, answer.text
    return answer.json()


def figures(rig, *keys):
    progress = rig.get("events")["progress"][-1]
    return pytest.approx([progress[key] for key in keys], abs=0.02)


def test_an_event_is_prepared_for_and_followed_by_the_meter(rig, tmp_path):
    rig.start(enrolled(tmp_path, nomination="10 kW", capacity_price="5 USD/kW"))
    post(rig)
    # 13 kW less for 2 h earns 52, and the month's capacity 50.
    keys = "baseline_kw", "reduction_kw", "earned", "expected_reduction_kw", "expected_earned"
    assert figures(rig, *keys) == [13, None, None, 13, 102]
    assert "is coming" in rig.http.get("/").text
    rig.start(at="13:00").put({"assets": {"battery": {"soc": "50 %"}}})
    rig.post("grid_import", hourly("2025-06-11T12:00", [8], "kW"))
    # The first hour is 5 kW less, which earns 10, and half of its 25. The second earns 26 + 25.
    assert figures(rig, *keys) == [13, 5, 22.5, 9, 73.5]
    assert rig.get("health")["progress"] == rig.get("events")["progress"]
    assert "22.50 USD" in rig.http.get("/").text
    assert rig.get("set-points")["expected_import_kw"] == pytest.approx(0, abs=0.01)


def test_the_own_meter_makes_later_baselines_without_the_days_of_events(rig, tmp_path):
    adjusted = {"days": 2, "adjust": {"before": "2 h", "lasting": "1 h"}}
    rig.start(enrolled(tmp_path, baseline=adjusted))
    post(rig)
    rig.start(at="2025-06-27T11:00")
    rig.post("grid_import", hourly("2025-06-11", [1] * 24, "kW"))
    rig.post("grid_import", hourly("2025-06-26", [20] * 24 + [25.5] * 11, "kW"))
    post(rig, start="12:00", end="13:00")
    # The mean of 14 and 20 kW, and today is half as high again.
    assert figures(rig, "baseline_kw", "adjustment") == [25.5, 1.5]
    assert rig.get("events")["progress"][0]["days"] == ["2025-06-26", "2025-06-10"]


def test_too_few_days_are_shown_and_stop_nothing(rig, tmp_path):
    rig.start(enrolled(tmp_path, days=[14]))
    post(rig)
    assert rig.get("set-points")["status"] == "optimal"
    assert "needs 2 weekdays" in rig.said("events") and "needs 2 weekdays" in rig.http.get("/").text
    rig.post("grid_import", hourly("2025-06-09", [10] * 24, "kW"))
    assert figures(rig, "baseline_kw") == [12] and not rig.said("events")


def test_an_event_is_changed_and_withdrawn(rig, tmp_path):
    rig.start(enrolled(tmp_path), "13:00")
    post(rig)
    assert post(rig, end="15:00")["modification"] == 1
    assert post(rig, id=None, start="18:00", end="19:00")["id"] == "relief-20250611-1800"
    rig.service.inputs.take_events([], rig.service.now())
    for name, status in (("a", 200), ("relief-20250611-1800", 200), ("b", 404)):
        assert rig.http.delete(f"/v1/events/{name}").status_code == status
    [left] = rig.get("events")["events"]
    assert left["spans"][0]["end"] == "2025-06-11T13:00:00+00:00"


def test_bad_events_change_nothing(rig, tmp_path):
    rig.start(enrolled(tmp_path))
    wrong = {"program": "releif", "start": "noon", "end": "11:00", "id": "a b", "kw": 5}
    for field, value in (*wrong.items(), ("end", "2025-06-13T00:00")):
        assert [x["field"] for x in post(rig, 422, **{field: value})["errors"]] == [field]
    assert rig.http.post("/v1/events", json=EVENT, headers={"Authorization": ""}).status_code == 401
    assert not rig.service.inputs.known.events


def test_an_event_whose_program_has_gone_is_named(rig, tmp_path):
    post(rig.start(enrolled(tmp_path)))
    rig.start(site()).tick()
    assert "has no program 'relief'" in rig.said("events")
    assert "under `programs`" in post(rig, 422)["errors"][0]["message"]
