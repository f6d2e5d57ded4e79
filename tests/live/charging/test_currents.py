"""What the chargers offer. One ampere on three phases is 0.69 kW, so 14 kW are 20.2 A."""

import pytest
from pytest import approx

from benchmarks.faults.chargers import MINUTE, START
from dr_compiler.live.simulated.outlet import SimulatedCar


def hurry(site, *numbers, connector=1, **car):
    """Plugs in vehicles that need all that they can get."""
    for n in numbers:
        site.park.run(site.chargers[n].plug(SimulatedCar(**car), connector))
        site.service.links.set_stay(site.chargers[n].name, connector, 100, None)
    site.step()


def offered(site, minutes=0):
    return [x.offered(n, site.time + minutes * MINUTE) for x in site.chargers for n in x.outlets]


@pytest.mark.parametrize("unit", ["A", "W"])
@pytest.mark.parametrize("n", [0, 1])
def test_a_lone_vehicle_gets_the_room_of_an_empty_connector(parked, n, unit):
    site = parked(keys={"rate_unit": unit})
    assert offered(site) == approx([10, 10])
    hurry(site, n)
    assert offered(site)[n] == approx(16, abs=0.11) and offered(site)[1 - n] == 0


@pytest.mark.parametrize("end", ["kill", "cut"])
def test_the_feeder_holds_at_every_minute_once_drc_is_gone(parked, end):
    site = parked()
    site.watch()
    hurry(site, 0)
    site.kill() if end == "kill" else site.park.run(*(x.disconnect() for x in site.chargers))
    assert offered(site, 9) == approx([16, 0], abs=0.11)
    assert [offered(site, minutes) for minutes in (11, 21, 10_000)] == [[10, 0], [10, 10], [10, 10]]
    assert site.worst <= 14


def test_a_restart_raises_no_charger_before_another_is_lowered(parked):
    site = parked(3, 30)
    hurry(site, 0, 2)
    site.park.run(site.chargers[1].plug(SimulatedCar(amps=8)))
    for _ in range(3):
        site.step(2)
    site.watch()
    site.kill()
    site.unplugged.add(site.chargers[0])
    site.start()
    site.step()
    assert 25 < site.worst <= 30


@pytest.mark.parametrize("rejects", [["A"], ["Relative"], ["A", "Relative"]])
def test_a_charger_gets_its_profiles_in_a_form_that_it_takes(parked, rejects):
    site = parked(control=False)
    site.stop()
    for charger in site.chargers:
        charger.quirks.rejects = rejects
    site.start()
    site.step()
    hurry(site, 0)
    assert offered(site) == approx([16, 0], abs=0.11) and not site.service.links.problems()
    assert offered(site, 10_000) == approx([10, 10])


def test_vehicles_that_share_a_tenth_of_an_ampere_get_no_stream_of_profiles(parked):
    """Three share 25 A. The odd tenth goes to whichever has had most, and that keeps changing."""
    site = parked(3, 17.25)
    hurry(site, 0, 1, 2)
    site.service.links.release()
    before = sum(x.profiles_taken for x in site.chargers)
    for n in range(12):
        site.time += MINUTE / 4
        site.park.run(site.chargers[n % 3].advance())
        site.service.links.poll()
    assert sum(x.profiles_taken for x in site.chargers) - before <= 1
    assert sum(offered(site)) == approx(25, abs=0.11)


@pytest.mark.parametrize("cannot_clear", [False, True])
@pytest.mark.parametrize("end", ["stop", "hand back"])
def test_only_the_defaults_are_left_after_a_release(parked, end, cannot_clear):
    site = parked()
    for charger in site.chargers:
        charger.quirks.cannot_clear = cannot_clear
    site.watch()
    hurry(site, 0)
    site.stop() if end == "stop" else [x.result() for x in site.service.hand_back(True)]
    assert offered(site) == [10, 10] and site.worst <= 14


def test_no_profile_is_sent_without_control(parked):
    site = parked(control=False)
    hurry(site, 0, 1)
    site.step(30)
    delivered = [x.session.delivered_kwh for x in site.service.links.connectors()]
    site.stop()
    assert delivered == approx([5.52, 5.52]) and not any(x.profiles_taken for x in site.chargers)


def test_a_new_vehicle_gets_its_current_without_a_poll_or_a_dispatch(parked, eventually):
    site = parked(2, 5)
    assert offered(site) == [7, 0]
    site.park.run(site.chargers[1].plug(SimulatedCar()))
    eventually(lambda: offered(site)[1] >= 6)
    assert offered(site)[0] == 0


def test_vehicles_take_turns_where_only_one_can_have_six_amperes(parked):
    site = parked(2, 5)
    hurry(site, 0, 1)
    for _ in range(24):
        site.step(5)
        assert min(offered(site)) == 0 and 6 <= max(offered(site)) <= 7.2
    delivered = [x.outlets[1].car.delivered for x in site.chargers]
    assert min(delivered) > 3 and sum(delivered) > 8


def test_a_need_is_met_in_the_cheap_hours_and_no_more_is_given(parked):
    """2.9 kWh in two hours would be 2.1 A."""
    site = parked(1)
    site.park.run(site.chargers[0].plug(car := SimulatedCar()))
    site.service.links.set_stay("CP-01", 1, 2.9, None)
    site.step()
    while site.time < START + 120 * MINUTE:
        site.step(2)
    assert car.delivered == approx(2.9, abs=0.3) and offered(site) == [0]


def test_what_a_vehicle_leaves_goes_to_another(parked):
    site = parked()
    hurry(site, 0, amps=6)
    hurry(site, 1)
    for _ in range(4):
        site.step(2)
    assert offered(site) == approx([8, 12.2], abs=0.11)


@pytest.mark.parametrize("slow", [{"phases": 1}, {"amps": 6}])
def test_a_slow_vehicle_does_not_wait_for_cheap_hours_that_are_too_few(parked, slow):
    """At 11 kW the last hour would do. At about 4 kW, the 10 kWh take two and a half."""
    late = {"00:00": 0.4, "11:00": 0.1}
    site = parked(1, change=lambda spec: spec["series"]["price"].update(daily=late))
    hurry(site, 0, **slow)
    site.step(2)
    site.service.links.set_stay("CP-01", 1, 10, None)
    site.step()
    assert offered(site) == [0]
    while site.time < START + 237 * MINUTE:
        site.step(5)
    assert site.service.links.connectors()[0].session.need_kwh == 0


def test_a_full_vehicle_leads_to_a_new_dispatch(parked):
    site = parked()
    hurry(site, 0, need=0.5)
    for _ in range(6):
        site.step(3)
    assert site.service.set_points()["expected_import_kw"] == approx(0, abs=0.01)


def test_a_full_vehicle_needs_no_more(parked):
    site = parked()
    hurry(site, 0, need=0.5)
    for _ in range(8):
        site.step(3)
    session = site.service.links.connectors()[0].session
    assert (session.is_full, session.need_kwh, session.delivered_kwh) == (True, 0, 0.5)


def test_chargers_of_one_phase(parked):
    """4.6 kW are 20 A on one phase."""
    site = parked(2, 4.6, keys={"phases": 1, "max_current": "16 A"}, phases=1)
    hurry(site, 0, 1, phases=1)
    assert 3.6 < sum(x.power() for x in site.chargers) <= 4.6 + 1e-9
    assert offered(site, 60) == [10, 10]


@pytest.mark.parametrize("version", ["1.6", "2.0.1"])
def test_connectors_that_the_spec_does_not_list(parked, version):
    site = parked(1, connectors=2, version=version)
    assert offered(site) == [10, 10]
    hurry(site, 0, connector=2)
    assert offered(site) == approx([0, 16], abs=0.11)


def test_the_defaults_leave_room_for_the_circuits_highest_load(parked):
    def with_lights(spec):
        spec["series"]["lights"] = {"daily": {"00:00": 0, "20:00": 5}, "unit": "kW"}
        spec["assets"]["lights"] = {"type": "load", "power": "lights"}
        spec["circuits"]["feeder"]["assets"].append("lights")

    assert sorted(offered(parked(change=with_lights))) == [6, 7]
