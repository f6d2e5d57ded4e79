"""The loop, from day to day."""

import datetime as dt
from concurrent.futures import wait

import pytest
from pytest import approx

import dr_compiler as drc
from dr_compiler.data.events import Event, EventSpan
from tests.live.sites import (
    BATTERY,
    CARS,
    DAY,
    MARKET,
    data_file,
    hourly,
    point,
    site,
    with_a_measured_load,
)

ROOM = {
    "type": "hvac",
    "mode": "cooling",
    "max_power": "20 kW",
    "cop": 3,
    "initial": "24 degC",
    "limits": ["20 degC", "26 degC"],
    "thermal": {
        "capacity": {"air": "2 kWh/K", "inner_wall": "40 kWh/K", "outer_wall": "20 kWh/K"},
        "conductance": {
            "air_outdoor": "0.5 kW/K",
            "air_inner_wall": "4 kW/K",
            "air_outer_wall": "1 kW/K",
            "outer_wall_outdoor": "0.5 kW/K",
        },
    },
}


def test_today_is_planned_at_the_start_whatever_day_the_spec_names(rig):
    plan = rig.start(site()).get("plan")
    assert plan["time"] == [f"{DAY}T{hour:02}:00:00+00:00" for hour in range(24)]
    assert plan["bid_kw"][16:18] == [0, 0]
    assert "after its bid was due, at 2025-06-10 10:00" in rig.said("plan")


def test_a_spec_needs_no_horizon(rig):
    assert len(rig.start(site(horizon=None)).get("plan")["time"]) == 96


def test_tomorrow_is_planned_before_the_market_closes_and_then_held(rig):
    rig.start(site()).tick("09:29")
    assert "from 2025-06-11 09:30" in rig.get("plan?day=tomorrow", 404)["errors"][0]["message"]
    rig.tick("09:30")
    plan = rig.get("plan?day=2025-06-12")
    assert (plan["made"], plan["warnings"]) == ("2025-06-11T09:30:00+00:00", [])
    rig.post("price", hourly("2025-06-12T16:00", [0, 0], "USD/kWh"))
    assert rig.tick("2025-06-12T16:00")["bid_kw"] == plan["bid_kw"][16] == 0
    assert rig.get("plan") == plan


def test_the_bid_starts_from_the_state_that_is_expected_at_midnight(rig):
    """The battery is emptied in the day's last hours, so tomorrow must buy all of its 20 kWh."""
    price = {"daily": {"00:00": 0.1, "22:00": 0.4}, "unit": "USD/kWh"}
    rig.start(site(series={"price": price})).tick("09:30")
    assert sum(rig.get("plan")["bid_kw"][:22]) == approx(220 + 10, abs=0.1)
    assert sum(rig.get("plan?day=tomorrow")["bid_kw"][:22]) == approx(220 + 20, abs=0.1)


def test_a_load_with_a_daily_energy_is_bid_for_in_its_cheap_hours(rig):
    pump = {"type": "deferrable", "energy": "5 kWh", "max_power": "5 kW", "window": "15:00-18:00"}
    plan = rig.start(site({"pump": pump})).get("plan")
    assert (plan["status"], plan["bid_kw"][16:18]) == ("optimal", [0, 0])


def test_the_set_points_are_those_of_dispatch(rig):
    state = {"assets": {"battery": {"soc": "20 %"}}}
    rig.start(site(), "17:30").put(state)
    spec = drc.load(rig.spec, {"horizon.day": str(DAY)})
    with drc.Dispatcher(spec, drc.solve(drc.compile(spec), jobs=1), jobs=1) as dispatcher:
        expected = dispatcher.step(rig.now, state)
    answer = rig.get("set-points")
    assert answer.keys() == {*expected, "mode"}
    for key in ("time", "minutes_left", "bid_kw", "set_points", "notices"):
        assert answer[key] == expected[key]
    assert point(answer, "battery")["power_kw"] < 0


def test_it_dispatches_at_each_step_and_when_a_vehicle_arrives(rig):
    rig.start(site({"cars": CARS})).put({"vehicles": []})
    first = rig.tick()
    rig.put({"assets": {"battery": {"soc": "40 %"}}})
    assert rig.tick("2025-06-11T08:00:10") is first
    rig.put({"vehicles": [{"asset": "cars", "soc": "60 %", "departure": "09:00"}]})
    assert point(rig.tick(), "cars[1]")["power_kw"] == 10
    assert rig.tick("08:59")["time"] == first["time"] != rig.tick("09:00")["time"]


def test_an_event_starts_a_dispatch_and_outlasts_a_restart(rig):
    rig.start(site()).tick()
    start = rig.now.timestamp()
    rig.service._linking.keep_events(
        [Event("shed", 0, (EventSpan(start, start + 3600, "limit", 4.0),))]
    )
    assert rig.tick()["expected_import_kw"] <= 4
    assert rig.start(at="08:10").tick()["import_limit_kw"] == 4
    rig.service._linking.keep_events([])
    assert rig.tick("09:00")["import_limit_kw"] == 100


def test_a_cancelled_event_no_longer_binds_the_step_under_way(rig):
    rig.start(site()).tick()
    start = rig.now.timestamp()
    rig.service._linking.keep_events(
        [Event("shed", 0, (EventSpan(start, start + 7200, "limit", 4.0),))]
    )
    assert rig.tick("08:10")["import_limit_kw"] == 4
    rig.service._linking.keep_events([])
    assert rig.tick()["import_limit_kw"] == 100


def test_a_restart_goes_on_with_the_estimates_of_the_day(rig, tmp_path_factory):
    def walls(restart):
        rig.folder = tmp_path_factory.mktemp("run")
        rig.start(site({"room": ROOM}, weather={"temperature": "32 degC"}), "00:00")
        for hour, air in enumerate((24, 21, 21, 25)):
            rig.start() if hour == restart else None
            rig.set_clock(f"{hour:02}:00")
            rig.put({"assets": {"room": {"temperature": f"{air} degC"}}})
            estimates = point(rig.tick(), "room")["estimates"]
        return float(estimates["inner_wall"].split()[0])

    assert walls(restart=3) == approx(walls(restart=None), abs=0.01)
    assert walls(restart=None) < 23.7


def test_a_silent_sensor_is_named_and_the_last_plan_stands_in(rig):
    rig.start(site(), "16:00").put({"assets": {"battery": {"soc": "100 %"}}})
    assert rig.tick()["notices"] == []
    answer = rig.tick("17:00")
    assert point(answer, "battery")["state"] == approx(0)
    assert "no usable reading of battery (soc)" in rig.said("dispatch")
    assert "battery (soc)" in rig.start(at="17:10").tick()["notices"][0]


def test_readings_extend_the_history_that_scenarios_come_from(rig):
    """Just as if they were in its file."""
    rig.start(with_a_measured_load(rig.folder), "2025-06-13T00:00")
    rig.post("load", hourly("2025-06-11", [30] * 48, "kWh"))
    posted = rig.start(at="2025-06-13T00:00").get("plan")
    rig.stop()
    rig.service.store.path.unlink()
    data_file(rig.folder, "load", [10, 10, 10, 30, 30], "kW", "2025-06-13")
    assert rig.start(at="2025-06-13T00:00").get("plan") == posted
    assert sum(posted["import_kw"]) > 24 * 15


def test_the_series_of_a_state_extend_it_too(rig):
    rig.start(with_a_measured_load(rig.folder))
    for time, kw in (("08:00", 1), ("08:20", 2), ("08:20", 3), ("11:00", 4)):
        rig.set_clock(time)
        rig.put({"series": {"load": f"{kw} kW"}})
    given = rig.service.inputs.known.given["load"]
    assert ((given.ends - given.starts) / 60).tolist() == [60, 20, 60]
    assert given.values.tolist() == [1, 3, 4]


def test_a_changed_spec_is_taken_up_and_the_bid_is_held(rig):
    bid = rig.start(site(), "16:00").get("plan")["bid_kw"]
    smaller = {"battery": BATTERY | {"discharge_power": "2 kW"}}
    rig.write(site(smaller, horizon={"day": "today", "step": "30 min"}))
    answer = rig.tick()
    assert (answer["minutes"], point(answer, "battery")["power_kw"]) == (30, -2)
    assert answer["outlook"]["bid_kw"][::2] == bid[16:]


def test_a_changed_spec_may_drop_an_asset_that_has_readings(rig):
    rig.start(site({"spare": BATTERY}))
    rig.put({"assets": {"battery": {"soc": "10 %"}, "spare": {"soc": "90 %"}}})
    rig.tick()
    rig.write(site())
    assert [each["asset"] for each in rig.tick()["set_points"]] == ["battery"]
    assert rig.service.dispatched.measured.readings == {"battery": {"soc": 0.1}}


def test_a_spec_that_gains_a_market_gets_a_bid(rig):
    assert (
        rig.start(site(market=None, tariff={"energy": {"buy": "price"}})).tick()["bid_kw"] is None
    )
    rig.write(site(market=MARKET))
    assert rig.tick()["bid_kw"] == rig.get("plan")["bid_kw"][8]


@pytest.mark.parametrize(
    ("change", "error"),
    [
        ({"grid": {"limit": "5 degC"}}, "campus.yaml:19: "),
        ({"series": {"price": {"file": "none.csv", "known": True}}}, "there is no file"),
        ({"version": 2}, "Upgrade drc"),
    ],
)
def test_a_broken_spec_is_refused_with_its_errors_until_it_is_mended(rig, change, error, caplog):
    rig.start(site()).tick()
    rig.write(site() | change)
    assert rig.tick("09:00")["status"] == "optimal"
    assert error in " ".join(rig.get("health")["problems"]) and error in caplog.text
    rig.write(site(grid={"limit": "50 kW"}))
    assert (rig.tick()["import_limit_kw"], rig.said("spec")) == (50, "")


def test_a_file_that_a_glob_newly_includes_is_taken_up(rig):
    (rig.folder / "more").mkdir()
    (rig.folder / "more/a.yaml").write_text("name: A")
    rig.start(site(include="more/*.yaml")).tick()
    (rig.folder / "more/b.yaml").write_text("assets: {pump: {type: load, power: 70 kW}}")
    assert rig.tick()["expected_import_kw"] >= 70


@pytest.mark.parametrize(
    ("day", "step", "steps"),
    [("2025-03-30", "1 h", 23), ("2025-10-26", "1 h", 25), ("2025-10-26", "2 h", 25)],
)
def test_a_day_on_which_the_clocks_change(rig, day, step, steps):
    start = dt.datetime.fromisoformat(f"{day}T00:00Z") - dt.timedelta(hours=steps // 2 - 10)
    whole = site(timezone="Europe/Berlin", horizon={"day": "2025-01-01", "step": step})
    rig.start(whole, start.isoformat())
    times = rig.get("plan")["time"]
    assert len(times) == steps
    for time in (*times[:5], times[-1]):
        assert rig.tick(time)["time"] == time
    assert rig.tick(f"{day}T23:00")["time"].startswith(rig.get("plan")["day"])
    assert rig.service.problems().keys() <= {"dispatch", "plan"}


def test_the_switch_withholds_the_set_points_even_after_a_restart(rig):
    rig.start(site()).put({"handed_back": True}, path="control")
    answer = rig.start().get("set-points")
    assert (answer["mode"], answer["set_points"]) == ("handed_back", [])
    assert rig.put({"handed_back": False}, path="control")["mode"] == "control"
    assert rig.get("set-points")["set_points"]
    assert rig.start(control=False).get("set-points")["mode"] == "watching"


def test_equipment_gets_no_commands_while_the_site_is_handed_back(rig, monkeypatch):
    links, calls = rig.start(site()).service.links, []
    monkeypatch.setattr(links, "write", lambda answer: calls.append(answer["time"][11:16]))
    monkeypatch.setattr(links, "release", lambda: calls.append("release"))
    rig.tick()
    wait(rig.service.hand_back(True))
    assert calls == ["08:00", "release"]
    rig.tick("09:00")
    rig.service.hand_back(False)
    rig.tick("10:00")
    assert calls[2:] == ["release", "10:00"]
