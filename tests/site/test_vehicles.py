"""Members, and the stays of vehicles."""

from dataclasses import astuple

import pytest
from pytest import approx

from dr_compiler.site import mean_site
from tests.site.sites import history, logged, refusal, said, site_of

CHARGER = {"type": "ev", "charge_power": "10 kW", "efficiency": 0.8}
CAR = CHARGER | {"capacity": "50 kWh", "initial": "10 %"}
CURVES = {"curves": {"charge": {"10 %": 0, "80 %": 1}}}


def times(site, scenario=0):
    return {m.label: [(s.arrival, s.departure) for s in m.stays[scenario]] for m in site.members}


def windowed(window, car=CAR, site=(), **keys):
    return site_of(assets={"car": car | {"parked": window} | keys}, **dict(site))


def parked(log, cars=None, **keys):
    assets = {name: car | {"parked": "log"} for name, car in (cars or {"car": CAR}).items()}
    return site_of({"log": log}, series={"log": {"sessions": "log.csv"}}, assets=assets, **keys)


def june(day, arrival, departure, *energy):
    return (
        f"2025-06-{day:02} {arrival}",
        f"2025-06-{day + (departure < arrival):02} {departure}",
        *energy,
    )


def test_each_vehicle_is_a_member_with_its_default_weight():
    car = CAR | {"parked": "08:00-17:00", "comfort": "charge"}
    site = site_of(
        comfort=CURVES,
        buildings={
            "A": {"occupants": 20, "assets": {"van": car, "none": car | {"count": 0}}},
            "B": {"occupants": 80, "assets": {"plain": car | {"comfort": None}}},
        },
        assets={"car": car | {"count": 10}, "own": car | {"weight": 3}},
    )
    weights = {member.label: member.weight for member in site.members}
    cars = {f"car[{n:02}]": 13 / 100 for n in range(1, 11)}
    assert weights == {"A.van": 1 / 20, "B.plain": 0, **cars, "own": 3}
    assert (site.members[2].declared, site.members[0].building) == ("car", "A")


def test_a_boiler_feeds_the_tank_beside_it():
    tank = {"type": "water_heater", "mass": "90 kg", "max_power": "3 kW", "initial": "40 degC"}
    tank["limits"] = ["30 degC", "60 degC"]
    assets = {"tank": tank, "boiler": {"type": "boiler", "max_heat": "5 kW", "feeds": "tank"}}
    site = site_of(buildings={"A": {"assets": assets}}, gas={"price": "0.03 USD/kWh"})
    assert [member.feeds for member in site.members] == [None, "A.tank"]
    assert site.members[0].start["temperature"] == 40


def test_a_short_stay_lowers_the_target_and_names_the_shortfall():
    """Two hours store 16 kWh of the 40 that are wanted."""
    site = windowed("09:00-11:00", departure_min="90 %")
    assert astuple(site.members[0].stays[0][0]) == approx((9, 11, 50, 0.1, 0.9, 0.42))
    assert "'car'" in said(site)
    assert "shortfall is 24 kWh" in said(site)


@pytest.mark.parametrize(
    ("car", "keys", "expected"),
    [
        (CAR, {"need": "25 kWh"}, (50, 0.1, 0.5)),
        (CAR, {"need": "25 kWh", "departure_min": "60 %"}, (50, 0.1, 0.6)),
        (CAR, {"need": "60 kWh", "soc": ["0 %", "90 %"]}, (50, 0.1, 0.9)),
        (CHARGER, {"need": "25 kWh"}, (20, 0, 1)),
        (CHARGER, {"need": "0 kWh"}, (1, 0, 0)),
    ],
)
def test_a_need_sets_what_is_wanted(car, keys, expected):
    site = windowed("08:00-18:00", car, **keys)
    assert astuple(site.members[0].stays[0][0])[2:] == approx((*expected, expected[-1]))


def test_a_need_that_the_battery_cannot_hold_gets_a_notice():
    assert "full after 56.25 kWh" in said(windowed("08:00-18:00", need="60 kWh"))
    assert windowed("08:00-18:00", need="56.25 kWh").notices == ()


def test_a_window_across_midnight_is_one_stay_cut_at_the_end():
    site = windowed("18:00-06:00")
    assert times(site) == {"car": [(18, 24)]}
    assert "cut" in said(site)
    further = windowed("18:00-06:00", site={"horizon": {"look_ahead": "8 h"}})
    assert (times(further), further.notices) == ({"car": [(18, 30)]}, ())


def test_a_stay_carried_in_starts_at_its_own_charge_and_owes_its_share():
    """Four of its 12 hours are left, so it owes a third of 30 kWh, which stores 16 % of 50."""
    carried, evening = windowed("16:00-04:00", at_start="40 %", need="30 kWh").members[0].stays[0]
    assert astuple(carried) == approx((0, 4, 50, 0.4, 0.56, 0.56))
    assert astuple(evening) == approx((16, 24, 50, 0.1, 0.58, 0.58))


def test_windows_keep_to_the_clock_when_it_changes():
    assert times(windowed("01:00-08:00", site={"day": "2025-11-02"})) == {"car": [(1, 9)]}
    assert times(windowed("02:30-08:00", site={"day": "2025-03-09"})) == {"car": [(2, 7)]}


def test_two_stays_never_touch_one_step():
    site = windowed("08:30-08:15", site={"horizon": {"days": 2}})
    assert times(site) == {"car": [(8.5, 32), (32.5, 48)]}


def test_sessions_go_by_arrival_and_departure_to_vehicles_by_label():
    spans = [("09:00", "12:00"), ("08:00", "17:00"), ("08:00", "08:30"), ("15:00", "16:00")]
    log = logged(*(june(11, *span) for span in spans))
    site = parked(log, {"van": CAR, "car": CAR | {"count": 2}})
    assert times(site) == {"car[1]": [(8, 8.5)], "car[2]": [(8, 17)], "van": [(9, 12)]}
    assert "Left over, and not charged: 1 session." in said(site)
    assert times(parked(log, {"car": CAR | {"count": 5}}))["car[5]"] == []


def test_over_several_days_a_session_takes_the_first_free_vehicle():
    log = logged(june(11, "20:00", "09:10"), june(12, "09:30", "11:00"), june(12, "12:00", "13:00"))
    site = parked(log, {"car": CAR | {"count": 2}}, horizon={"days": 2})
    assert times(site) == {"car[1]": [approx((20, 33 + 1 / 6)), (36, 37)], "car[2]": [(33.5, 35)]}


def test_only_a_vehicle_with_at_start_takes_a_session_from_the_day_before():
    log = logged(june(10, "20:00", "07:00"), june(11, "08:00", "11:00"))
    assert times(parked(log)) == {"car": [(8, 11)]}
    site = parked(log, {"a": CAR, "b": CAR | {"at_start": "70 %"}})
    assert times(site) == {"a": [(8, 11)], "b": [(0, 7)]}
    assert site.members[1].stays[0][0].initial == approx(0.7)


def test_history_sessions_are_laid_by_the_clock():
    log = logged(("2025-11-01 08:00", "2025-11-01 17:00"))
    assert times(parked(log, day="2025-11-02", scenarios=history(1))) == {"car": [(9, 18)]}


def test_a_quiet_day_is_empty_and_a_day_outside_the_log_is_not():
    log = logged(*(june(day, "08:00", "09:00") for day in (6, 8)))
    site = parked(log, scenarios=history(3))
    assert site.scenarios == ("2025-06-06", "2025-06-07", "2025-06-08")
    assert [len(stays) for stays in site.members[0].stays] == [1, 0, 1]
    assert "nothing was recorded after 2025-06-08 in series 'log'" in said(site)
    assert "the data have 3" in refusal(parked, log, scenarios=history(4))
    assert "no data for 2025-06-11" in refusal(parked, log)


def test_a_long_hole_in_a_log_is_passed_over():
    log = logged(*(june(day, "08:00", "09:00") for day in (1, 2, 3, 19, 20)))
    site = parked(log, day="2025-06-21", scenarios=history(3))
    assert site.scenarios == ("2025-06-03", "2025-06-19", "2025-06-20")
    assert "the log has a hole" in said(site)


def test_a_session_sets_the_need_but_not_with_energy_from_the_planned_day():
    cars = {"car": CHARGER | {"need": "session", "count": 3}}
    done = [june(10, "08:00", "17:00", 10), june(10, "09:00", "17:00", 20)]
    site = parked(logged(*done, june(10, "20:00", "07:00", 99)), cars, scenarios=history(1))
    assert [member.stays[0][0].capacity for member in site.members] == approx([8, 16, 12])
    assert "The mean of the others, 15.0 kWh, is imputed" in said(site)
    assert "give none" in refusal(parked, logged(june(11, "08:00", "09:00")), cars)


def test_the_mean_site_has_the_mean_number_of_stays_at_their_mean_times():
    """The days have one, three and two sessions."""
    arrivals = {8: ["07:00"], 9: ["08:00", "10:00", "15:00"], 10: ["09:00", "12:00"]}
    log = logged(*(june(day, at, "17:00") for day in arrivals for at in arrivals[day]))
    car = CAR | {"count": 3, "departure_min": "100 %", "charge_power": "5 kW"}
    mean = mean_site(parked(log, {"car": car}, scenarios=history(3)))
    assert times(mean) == {"car[1]": [approx((8, 17))], "car[2]": [approx((11, 17))], "car[3]": []}
    assert mean.members[1].stays[0][0].target == approx(0.1 + 6 * 4 / 50)


def test_the_mean_of_one_scenario_keeps_its_stays():
    site = windowed("18:00-06:00", at_start="50 %", site={"horizon": {"days": 2}})
    assert mean_site(site).members[0].stays == site.members[0].stays
