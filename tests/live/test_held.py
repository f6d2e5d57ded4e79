"""Readings that cannot be true, on a connection of 100 kW with a battery of 10."""

import datetime as dt

import pytest

from dr_compiler.live.supervision.observation import Distrust, Mean, Observation, Rejected
from tests.live.sites import (
    CARS,
    HISTORY,
    TARIFF,
    data_file,
    hourly,
    on_a_tariff,
    site,
    with_a_measured_load,
)


def held(rig):
    return [(x["start"][11:16], x["end"][11:16], x["value"]) for x in rig.get("held")["held"]]


def metered(rig):
    return rig.service.inputs.known.meter.values.tolist()


def at(time):
    return dt.datetime.fromisoformat(f"2025-06-11T{time}Z")


def observe(rig, **seen):
    rig.service.inputs.observe(Observation(**seen), rig.service.site, rig.service.now())


def test_a_post_takes_its_good_values_and_displaces_none_with_the_others(rig):
    rig.start(on_a_tariff()).post("grid_import", hourly("2025-06-11", [1, 2, 3, 4], "kW"))
    answer = rig.post("grid_import", hourly("2025-06-11", [210, 1e6, 7, -211], "kW"))
    assert (answer["count"], answer["held_count"]) == (4, 2)
    assert answer["held"][0] == {
        "series": "grid_import",
        "start": "2025-06-11T01:00:00+00:00",
        "end": "2025-06-11T02:00:00+00:00",
        "value": 1e6,
        "unit": "kW",
        "why": "At this site only -210 kW to 210 kW can be true.",
    }
    for _ in range(2):
        assert metered(rig) == [210, 2, 7, 4]
        assert held(rig) == [("03:00", "04:00", -211), ("01:00", "02:00", 1e6)]
        rig.start()
    assert rig.delete("grid_import", time="01:00") == {"count": 0, "held_count": 1}
    assert (metered(rig), len(held(rig))) == ([210, 2, 7, 4], 1)


def test_they_need_attention_for_an_hour_and_stay_listed(rig):
    rig.start(on_a_tariff()).post("grid_import", hourly("2025-06-11", [1e6], "kW"))
    assert "Readings of the meter are held back" in rig.start(at="08:59").said("held")
    assert (rig.start(at="09:01").said("held"), len(held(rig))) == ("", 1)


def test_they_go_as_far_as_their_time_is_corrected_confirmed_or_deleted(rig):
    rig.start(on_a_tariff()).post("grid_import", hourly("2025-06-11", [300] * 3, "kW"))
    rig.post("grid_import", hourly("2025-06-11T00:20", [9], "kW") | {"interval": "10 min"})
    rig.post("grid_import", hourly("2025-06-11T01:00", [300], "kW") | {"confirmed": True})
    assert rig.delete("grid_import", time="02:59") == {"count": 0, "held_count": 1}
    assert held(rig.start()) == [("00:30", "01:00", 300), ("00:00", "00:20", 300)]
    assert metered(rig) == [9, 300]
    assert rig.delete("grid_import", start="00:00", end="01:30") == {"count": 2, "held_count": 2}
    assert (rig.said("held"), held(rig.start()), metered(rig)) == ("", [], [300])
    assert rig.service.inputs.known.meter.starts.tolist() == [at("01:30").timestamp()]


def test_a_false_load_moves_no_bid(rig):
    rig.start(with_a_measured_load(rig.folder))
    rig.post("load", hourly("2025-06-10T12:00", [1e4], "kW"))
    assert "load: 10,000 kW is held back" in rig.put({"series": {"load": "10 MW"}})["notices"][0]
    assert rig.tick()["expected_import_kw"] <= 20
    assert max(rig.get("plan")["bid_kw"]) <= 20
    assert (rig.service.inputs.known.given, rig.get("held?series=load")["count"]) == ({}, 2)


def test_a_false_forecast_is_held_back_as_its_series_would_be(rig):
    series = data_file(rig.folder, "load", [10] * 3, "kW", forecast="ahead")
    series |= data_file(rig.folder, "ahead", [10] * 6, "kW", "2025-06-14")
    rig.start(site({"base": {"type": "load", "power": "load"}}, series, scenarios=HISTORY))
    assert rig.post("ahead", hourly("2025-06-12", [20, 1e4], "kW"))["held_count"] == 1


@pytest.mark.parametrize(
    ("state", "name"),
    [
        (lambda x: {"peak_so_far": f"{x} kW"}, "peak_so_far"),
        (lambda x: {"interval_energy": f"{x} kWh"}, "interval_energy"),
        (lambda x: {"assets": {"battery": {"soc": "50 %", "power": f"{x} kW"}}}, "battery.power"),
    ],
)
def test_a_false_value_in_a_state_leaves_the_one_before(rig, state, name):
    rig.start(on_a_tariff({"demand": [TARIFF["demand"][0] | {"interval": "2 h"}]}), "09:00")
    rig.put(state(8))
    rig.tick()
    before = rig.service.dispatched.measured
    assert "1,000,000 kW" in rig.put(state(1e6))["notices"][-1]
    rig.get("set-points")
    assert rig.service.dispatched.measured == before
    assert name in rig.said("held")
    assert rig.delete(name, time="08:59")["held_count"] == 1


def test_a_lasting_fault_of_a_point_is_one_row_that_its_means_do_not_clear(rig):
    rig.start(on_a_tariff())
    for minute in range(0, 50, 2):
        start, end = at(f"07:{minute:02}"), at(f"07:{minute + 1:02}")
        sample = Rejected(None, Mean(start, end, 65535 - minute, "kW"), f"It showed {minute}.")
        observe(rig, meter=Mean(at("07:00"), end, 10, "kW"), rejected=[sample])
    assert (held(rig.start()), metered(rig)) == ([("07:00", "07:49", 65535)], [10])


def test_an_impossible_mean_of_the_equipment_is_held_back(rig):
    observe(rig.start(on_a_tariff()), meter=Mean(at("07:00"), at("08:00"), 553863, "kW"))
    assert (held(rig), rig.service.inputs.known.meter) == ([("07:00", "08:00", 553863)], None)


def test_a_distrusted_meter_takes_its_peak_with_it(rig):
    rig.start(on_a_tariff()).post("grid_import", hourly("2025-06-11T04:00", [12, 90, 95], "kW"))
    assert rig.tick()["peak_limit_kw"] >= 95
    distrust = Distrust(at("05:30"), "The meter is stuck.")
    observe(rig, meter=Mean(at("07:00"), at("07:30"), 95, "kW"), distrust=distrust)
    assert ([x[2] for x in held(rig)], metered(rig)) == ([95, 95, 90], [12])
    rig.post("grid_import", hourly("2025-06-11T05:00", [11], "kW"))
    observe(rig, meter=Mean(at("07:30"), at("08:00"), 95, "kW"), distrust=distrust)
    assert (len(held(rig)), metered(rig)) == (3, [12, 11])
    rig.get("set-points")
    assert rig.service.dispatched.measured.peaks == {"demand": 12}
    assert "The meter is stuck." in rig.said("held")


def test_sessions_are_deleted_by_their_arrival(rig):
    (rig.folder / "log.csv").write_text("arrival,departure\n2025-06-11 08:00,2025-06-11 17:00\n")
    rig.start(
        site({"cars": CARS | {"parked": "log"}}, {"log": {"sessions": "log.csv", "known": True}})
    )
    rig.post(
        "log", {"sessions": [{"arrival": x, "departure": "12:00"} for x in ("06:00", "07:00")]}
    )
    assert rig.delete("log", time="06:00")["count"] == 1
    assert rig.start().service.inputs.known.given["log"].arrivals == [at("07:00").timestamp()]
    assert rig.delete("log", start="2025-01-01T00:00", end="2026-01-01T00:00")["count"] == 1
    assert rig.service.inputs.known.given == rig.start().service.inputs.known.given == {}


def test_a_deletion_must_say_what(rig):
    rig.start(site()).post("grid_import", hourly("2025-06-11", [1], "kW"))
    for query, field in (
        ({}, "query"),
        ({"start": "00:00"}, "query"),
        ({"time": "00:00", "end": "01:00"}, "query"),
        ({"start": "01:00", "end": "00:00"}, "end"),
        ({"time": "noon"}, "time"),
        ({"from": "00:00"}, "from"),
    ):
        assert rig.delete("grid_import", 422, **query)["errors"][0]["field"] == field
    assert "Did you mean 'grid_import'?" in str(rig.delete("grid_imprt", 404, time="00:00"))
    assert metered(rig) == [1]
    unescaped = rig.http.delete("/v1/series/grid_import?time=2025-06-11T02:00:00+02:00")
    assert unescaped.json()["count"] == 1
