"""Transactions as vehicles, as history, and as what drc expects of the next driver."""

import shutil
import sqlite3
from contextlib import ExitStack, closing

import pytest
from pytest import approx

from benchmarks.faults.chargers import MINUTE, PASSWORD, START, spec_of
from dr_compiler.live.charging.memory import CHARGERS, PAST
from dr_compiler.live.charging.metering import EnergyCount, RegisterReading
from dr_compiler.live.simulated.charger import ChargerPark, SimulatedCharger
from dr_compiler.live.simulated.outlet import SimulatedCar
from dr_compiler.live.store import remembering
from tests.live.sites import Rig, served
from tests.release.test_stored import STORED

BEGIN, HOUR = int(START.timestamp()), 3600


@pytest.fixture
def logged(parked, tmp_path):
    """The site's days are drawn from a log, in which each stay took 6 h and 12 kWh."""
    rows = (f"2025-06-{day:02} 08:00,2025-06-{day:02} 14:00,12\n" for day in range(4, 11))
    (tmp_path / "stays.csv").write_text("in,out,kWh\n" + "".join(rows))

    def with_log(spec):
        columns = {"arrival": "in", "departure": "out", "energy": "kWh", "unit": "kWh"}
        spec["series"]["stays"] = {"sessions": "stays.csv"} | columns
        spec["assets"]["cars"] |= {"parked": "stays", "need": "session"}
        spec["scenarios"] = {"history": {"days": 2, "match": "any"}}

    return parked(control=False, change=with_log)


def stored(site):
    return site.service.store.rows("SELECT arrival, departure, energy FROM sessions")


def session_at(site, n=0):
    return site.service.links.connectors()[n].session


def test_a_session_is_a_vehicle_of_the_dispatch_until_it_ends(parked):
    site = parked()
    site.park.run(site.chargers[1].plug(SimulatedCar()))
    site.step()
    session = session_at(site, 1)
    assert (session.need_kwh, session.departure - BEGIN) == (20, 4 * HOUR)
    assert session.need_from == session.departure_from == "spec"
    assert [x["asset"] for x in site.service.set_points()["set_points"]] == ["cars[1]"]
    site.park.run(site.chargers[1].unplug())
    site.step()
    assert site.service.set_points()["set_points"] == []


@pytest.mark.parametrize(
    ("window", "hours_later", "stay"),
    [
        ("08:00-12:00", 24, 4),
        ("07:30-17:00", 23, 10),
        ("18:00-07:00", 16, 7),
        ("00:15-06:00", 15.5, 6.5),
        ("18:00-07:00", 11, 12),
        ({"wed": "08:00-17:00"}, 24, 4),
    ],
)
def test_the_specs_stay_holds_before_the_day_is_laid_out_and_across_midnight(
    parked, window, hours_later, stay
):
    site = parked(control=False, change=lambda spec: spec["assets"]["cars"].update(parked=window))
    site.time += 60 * hours_later * MINUTE
    assert (site.service.site is None) == (hours_later >= 16)
    site.park.run(site.chargers[0].plug(SimulatedCar()))
    session = session_at(site)
    assert (session.need_kwh, session.departure - session.arrival) == (20, stay * HOUR)


@pytest.mark.parametrize("battery", [{}, {"capacity": "90 kWh", "initial": 0, "departure_min": 1}])
@pytest.mark.parametrize(
    ("need", "departure", "is_said"),
    [
        (None, None, False),
        (30, None, False),
        (None, BEGIN + HOUR, False),
        (10, BEGIN + HOUR, False),
        (30, BEGIN + HOUR, True),
    ],
)
def test_only_a_stay_that_was_set_can_be_too_short(parked, battery, need, departure, is_said):
    """An hour gives 11 kWh, and the spec expects 20."""
    site = parked(change=lambda x: x["assets"]["cars"].update(battery, parked="08:00-09:00"))
    site.park.run(site.chargers[0].plug(SimulatedCar()))
    site.service.links.set_stay("CP-01", 1, need, departure)
    site.step()
    assert ("leaves too soon" in str(site.service.problems())) == is_said
    assert site.chargers[0].power() > 9.9


def test_a_posted_vehicle_may_be_marked_as_guessed(parked):
    car = {"asset": "cars", "need": "30 kWh", "departure": "09:00"}
    with served(parked().service) as http:
        for guessed in (False, True):
            answer = http.put("/v1/state", json={"vehicles": [car | {"guessed": guessed}]})
            assert answer.status_code == 200 and ("too soon" in answer.text) != guessed


def test_more_vehicles_than_the_assets_count_are_named_and_still_charge(parked):
    site = parked(change=lambda spec: spec["assets"]["cars"].update(count=1))
    site.park.run(*(x.plug(SimulatedCar()) for x in site.chargers))
    site.step()
    assert "count" in str(site.service.problems()) and all(x.power() for x in site.chargers)


@pytest.mark.parametrize("repeats", [False, True])
@pytest.mark.parametrize("n", [0, 1])
def test_transactions_that_are_sent_late_count_once_at_their_own_times(logged, n, repeats):
    """Two stays pass while drc is away, and a third has begun. Each vehicle takes 11.04 kW."""
    site, charger = logged, logged.chargers[n]
    charger.quirks.repeats_messages = repeats
    site.park.run(charger.plug(SimulatedCar()))
    site.kill()
    for minutes in (60, 30):
        site.step(minutes)
        site.park.run(charger.unplug())
        site.park.run(charger.plug(SimulatedCar()))
    site.step(15)
    site.start(control=False)
    site.step()
    first, second = (BEGIN, BEGIN + HOUR, 11.04), (BEGIN + HOUR, BEGIN + 1.5 * HOUR, 5.52)
    assert stored(site) == [first, second]
    session = session_at(site, n)
    assert (session.arrival, session.delivered_kwh) == (BEGIN + 1.5 * HOUR, 2.76)
    assert "equipment" not in site.service.problems()


@pytest.mark.parametrize("unwritten", [[PAST, CHARGERS], [CHARGERS]])
def test_a_kill_as_a_session_ends_logs_it_once(logged, unwritten):
    """The rows that were not written yet are put back, and the charger tells the end again."""
    site, charger = logged, logged.chargers[0]
    site.park.run(charger.plug(SimulatedCar(3)))
    site.step(30)
    outlet = charger.outlets[1]
    rows = [remembering(name, site.service.store.recall(name, {})) for name in unwritten]
    site.park.run(charger.unplug())
    site.service.store.write(*rows)
    site.kill()
    outlet.car = SimulatedCar(0)
    site.start(control=False)
    site.step()
    site.park.run(charger.unplug())
    assert stored(site) == [(BEGIN, BEGIN + HOUR / 2, 3)] and session_at(site) is None


@pytest.mark.parametrize("needs", [[1, 2], [2, 2]])
def test_sessions_that_begin_in_one_second_are_both_history(logged, needs):
    cars = zip(logged.chargers, map(SimulatedCar, needs), strict=True)
    logged.park.run(*(x.plug(car) for x, car in cars))
    logged.step(30)
    logged.park.run(*(x.unplug() for x in logged.chargers))
    assert sorted(kwh for *_, kwh in stored(logged)) == needs


def test_a_driver_is_expected_to_do_as_the_site_does_and_later_as_before(logged):
    site, charger, expected = logged, logged.chargers[0], []
    for _ in range(4):
        site.park.run(charger.plug(SimulatedCar(3, tag="private-tag")))
        x = session_at(site)
        expected.append((x.need_from, x.departure_from, x.need_kwh, x.departure - x.arrival))
        site.time += 30 * MINUTE
        site.park.run(charger.unplug())
        site.stop()
        site.start(control=False)
        site.step()
    assert expected[0] == ("site", "site", 12, 6 * HOUR)
    assert expected[3] == ("driver", "driver", 3, HOUR / 2)
    assert "private-tag" not in str(site.service.store.rows("SELECT * FROM latest")).lower()


def test_a_stay_is_set_over_http_and_outlasts_a_restart(parked):
    site = parked()
    site.park.run(site.chargers[0].plug(SimulatedCar()))
    with served(site.service) as http:
        answer = http.put("/v1/chargers/CP-01/1", json={"need": "5500 Wh", "departure": "08:30"})
        assert answer.json()["session"]["departure"] == "2025-06-11T08:30:00+00:00"
    site.step()
    assert site.chargers[0].power() == approx(11, abs=0.1)
    site.kill()
    site.start()
    with served(site.service) as http:
        session = http.get("/v1/chargers").json()["connectors"][0]["session"]
    assert (session["need_kwh"], session["need_from"]) == (5.5, "set")


def test_a_wrong_stay_is_refused_and_changes_nothing(parked):
    site = parked()
    site.park.run(site.chargers[0].plug(SimulatedCar()))
    before = session_at(site)
    with served(site.service) as http:
        for path, body, status, said in [
            ("CP-1/1", {}, 404, "CP-01"),
            ("CP-01/2", {}, 404, "has no connector 2"),
            ("CP-02/1", {}, 404, "No vehicle"),
            ("CP-01/1", {"need": "1 kWh", "session": "earlier"}, 404, "has left"),
            ("CP-01/1", {"need": "-1 kWh"}, 422, "from 0 to"),
            ("CP-01/1", {"need": "7 kW"}, 422, "energy"),
            ("CP-01/1", {"need": "1 kWh", "departure": "2025-06-11T07:00"}, 422, "after now"),
            ("CP-01/1", {"departure": "soon"}, 422, "soon"),
        ]:
            answer = http.put(f"/v1/chargers/{path}", json=body)
            assert answer.status_code == status and said in answer.text, answer.text
        http.headers.pop("Authorization")
        assert http.put("/v1/chargers/CP-01/1", json={"need": "1 kWh"}).status_code == 401
    assert session_at(site) == before


@pytest.mark.parametrize(
    ("registers", "delivered"),
    [
        ([100, 101, 102], 2),
        ([100, 101, 0, 102], 2),
        ([100, 101, 1e6, 102], 2),
        ([100, 101, 0, 1, 2], 3),
        ([100, 101, 0, 0, 0, 102], 2),
    ],
)
def test_a_register_that_jumps(registers, delivered):
    count = EnergyCount()
    for n, kwh in enumerate(registers):
        count.take(RegisterReading(kwh, 600 * n), 22)
    assert count.delivered == delivered


def test_a_file_of_version_1_takes_up_chargers_and_keeps_its_plans(tmp_path):
    rig = Rig(shutil.copytree(STORED / "served", tmp_path / "served"))
    rig.spec = rig.folder / "campus.yaml"
    new = spec_of(1, 14, tmp_path, password_file=str(tmp_path / "cp.secret"))
    with closing(sqlite3.connect(rig.folder / "serve.sqlite")) as db:
        assert db.execute("PRAGMA user_version").fetchone() == (1,)
        plans = db.execute("SELECT * FROM plans").fetchall()
    added = {"assets.cars": new["assets"]["cars"], "links": new["links"]}
    added["objective.comfort"] = "ignored"
    with ChargerPark() as park, ExitStack() as stack:
        stack.callback(rig.stop)
        rig.start(at="2025-07-02T02:30", overrides=added)
        park.chargers.append(charger := SimulatedCharger("CP-01", PASSWORD, lambda: rig.now))
        park.connect(f"ws://127.0.0.1:{rig.service.links.charger_port}")
        park.run(charger.plug(SimulatedCar()))
        rig.start(at="2025-07-02T02:31", overrides=added)
        assert session_at(rig).arrival == rig.now.timestamp() - 60
        assert rig.service.store.rows("SELECT * FROM plans") == plans
