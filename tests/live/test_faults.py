"""Nothing stops the loop: it falls back, and says so."""

import sqlite3
from contextlib import closing

import pytest
from pytest import approx

from dr_compiler.control.mpc import controller
from dr_compiler.live import plan_solver, watches
from dr_compiler.problems import InputError
from dr_compiler.solver.workers.local import ChildProcess
from tests.live.sites import (
    CARS,
    HISTORY,
    data_file,
    hourly,
    on_a_tariff,
    site,
    with_a_measured_load,
)


def test_history_that_ends_days_ago_still_gives_plans(rig):
    rig.start(with_a_measured_load(rig.folder, end="2025-06-01"))
    assert rig.tick()["status"] == rig.get("plan")["status"] == "optimal"
    assert "no reading of 'load' since 2025-06-01 00:00" in rig.said("data")


@pytest.mark.parametrize("scenarios", [None, HISTORY])
def test_prices_that_end_days_ago_repeat_until_new_ones_come(rig, scenarios):
    series = data_file(rig.folder, "price", [0.3, 0.2], "USD/kWh", "2025-06-05", known=True)
    rig.start(site(series=series, scenarios=scenarios)).tick()
    assert "imputed from 2025-06-04" in rig.said("data")
    assert "imputed from 2025-06-04" in rig.get("plan")["warnings"][0]
    assert rig.service.site.series["price"][0, 8] == 0.2
    rig.post("price", hourly("2025-06-11", [50] * 24, "USD/MWh"))
    rig.tick()
    assert (rig.service.site.series["price"][0, 8], rig.said("data")) == (0.05, "")


def test_a_day_without_bookings_has_set_points(rig):
    (rig.folder / "log.csv").write_text("arrival,departure\n2025-05-20 08:00,2025-05-20 17:00\n")
    series = {"log": {"sessions": "log.csv", "known": True}}
    rig.start(site({"cars": CARS | {"parked": "log"}}, series))
    assert [each["asset"] for each in rig.tick()["set_points"]] == ["battery"]
    assert "no vehicle is expected" in rig.said("data")
    rig.post("log", {"sessions": [{"arrival": "08:00", "departure": "12:00", "energy": "9 kWh"}]})
    assert "cars[1]" in [each["asset"] for each in rig.start().tick()["set_points"]]


def test_a_meter_file_that_lacks_the_new_month(rig):
    series = data_file(rig.folder, "meter", [30, 30], "kW", "2025-05-20")
    assert rig.start(on_a_tariff({"peak_so_far": "meter"}, series=series)).tick()
    assert "no readings for this month" in rig.said("data")
    rig.post("grid_import", hourly("2025-06-10", [42], "kW"))
    assert (rig.get("set-points")["peak_limit_kw"], rig.said("data")) == (42, "")


def test_a_data_file_that_breaks_is_used_as_it_was(rig):
    rig.start(with_a_measured_load(rig.folder)).tick()
    (rig.folder / "load.csv").write_text("time,lo")
    assert rig.tick("09:00")["status"] == "optimal"
    assert "load.csv" in rig.said("files")
    data_file(rig.folder, "load", [70, 70, 70], "kW")
    assert rig.tick("10:00")["expected_import_kw"] >= 60
    assert rig.said("files") == ""


def test_a_site_that_has_run_and_lost_its_history_fails_until_it_is_given_some(rig):
    rig.start(with_a_measured_load(rig.folder)).tick()
    (rig.folder / "load.csv").unlink()
    assert "waits for series 'load'" in rig.start().get("set-points", 503)["errors"][0]["message"]
    assert rig.get("health", 503)["status"] == "failing"
    rig.post("load", hourly("2025-06-07", [10] * 24, "kW"))
    assert rig.get("set-points")["status"] == "optimal"


def test_a_site_that_has_run_stays_up_on_a_spec_that_its_data_do_not_fit(rig):
    whole = with_a_measured_load(rig.folder)
    (rig.folder / "air.csv").write_text("time,air (kW)\n2025-06-10 00:00,1\n2025-06-10 01:00,1\n")
    unfit = whole | {"weather": {"temperature": "air"}}
    unfit["series"] = whole["series"] | {"air": {"file": "air.csv"}}
    with pytest.raises(InputError, match="needs a temperature"):
        rig.start(unfit)
    rig.start(whole).tick()
    assert "a temperature" in rig.start(unfit).get("set-points", 503)["errors"][0]["message"]
    assert rig.get("health", 503)["status"] == "failing"
    rig.put({}, 503)
    rig.write(whole)
    assert rig.tick()["status"] == "optimal"


@pytest.mark.parametrize(("deaths", "status"), [(1, "optimal"), (2, "fallback")])
def test_a_solve_whose_process_dies_is_tried_again_and_then_falls_back(
    rig, monkeypatch, deaths, status
):
    started = []

    def doomed(preload):
        started.append(process := ChildProcess(preload))
        if len(started) <= deaths:
            process._process.kill()
        return process

    monkeypatch.setattr(plan_solver, "ChildProcess", doomed)
    plan = rig.start(site(), stepped=False).get("plan")
    assert (plan["status"], len(started)) == (status, 2)
    assert (
        ("ended early, twice" in rig.said("plan")) == (plan["bid_kw"] == [10] * 24) == (deaths > 1)
    )


def test_a_solve_that_hangs_holds_up_no_dispatch_and_falls_back(rig, monkeypatch):
    rig.start(site()).tick()
    monkeypatch.setattr(plan_solver, "ChildProcess", lambda _: ChildProcess("tests.live.hanging"))
    monkeypatch.setattr(plan_solver, "_LEAST_SECONDS", 0.1)
    rig.start(stepped=False).tick("2025-06-11T09:59:59")
    solving = next(iter(rig.service._plans._solving.values()))
    assert rig.tick("10:00")["status"] == "optimal"
    solving.result(timeout=120)
    rig.tick()
    assert rig.get("plan?day=tomorrow")["bid_kw"] == [10] * 24
    assert "did not end in time" in rig.said("plan")


def test_a_dispatch_that_fails_falls_back_on_the_rules(rig, monkeypatch):
    rig.start(site()).tick()
    monkeypatch.setattr(controller, "solve_site", lambda *_, **__: 1 / 0)
    assert rig.tick("09:00")["status"] == "fallback"
    assert "ZeroDivisionError" in rig.said("dispatch")
    monkeypatch.undo()
    assert rig.tick("10:00")["status"] == "optimal"


def test_a_full_disk_refuses_input_and_loses_no_plan(rig):
    rig.start(site()).tick()
    store = rig.service.store
    store.rows("PRAGMA max_page_count = 1")
    before = rig.stored()
    refusal = rig.post("price", hourly("2025-06-11", [9] * 2000, "USD/kWh"), 507)
    assert "disk is full" in refusal["errors"][0]["message"]
    assert (rig.stored(), rig.service.inputs.known.given) == (before, {})
    for hour in range(9, 16):
        assert rig.tick(f"{hour:02}:30")["status"] == "optimal"
    plan = rig.get("plan?day=tomorrow")
    assert "disk is full" in rig.said("disk")
    rig.put({"assets": {"battery": {"soc": "1 %"}}}, 507)
    assert "restart would undo" in rig.put({"handed_back": True}, path="control")["notices"][0]
    store.rows("PRAGMA max_page_count = 100000")
    rig.tick()
    assert rig.said("disk") == ""
    with closing(sqlite3.connect(store.path)) as other:
        assert other.execute("SELECT count(*) FROM orders").fetchone() == (8,)
    assert rig.start(at="16:00").get("plan?day=tomorrow") == plan
    assert rig.service.mode == "handed_back"


def test_a_clock_that_jumps_is_followed_and_deletes_nothing(rig):
    rig.start(site()).post("grid_import", hourly("2025-06-11", [7], "kW"))
    plan = rig.get("plan")
    rig.set_clock("2035-01-01T08:00")
    rig.put({"assets": {"battery": {"soc": "90 %"}}})
    assert rig.tick()["time"].startswith("2035")
    rig.set_clock("07:00")
    rig.put({"assets": {"battery": {"soc": "20 %"}}})
    assert rig.tick()["time"] == plan["time"][7]
    assert rig.service.dispatched.measured.readings["battery"]["soc"] == approx(0.2)
    assert "jumped back" in rig.said("clock")
    assert rig.get("plan") == plan and len(rig.stored()[0]) == 1
    rig.tick("09:00")
    assert rig.said("clock") == ""


def test_a_real_clock_that_runs_ahead_of_the_seconds_has_jumped():
    watch = watches.ClockWatch(0, stepped=False)
    assert watch.look(60) == []
    assert "jumped ahead by 120 min" in watch.look(60 + 7200)[0]
