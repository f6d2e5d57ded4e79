"""Weeks and holidays, resampled to the horizon. 13 June 2025 is a Friday."""

import datetime as dt

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from dr_compiler.control.state.remainder import remainder
from dr_compiler.control.state.site_state import SiteState
from dr_compiler.site import mean_site
from dr_compiler.spec.quantities.week import DAYS
from tests.campuses import car, load
from tests.site.sites import history, measured, metered, said, site_of

WORKDAYS = {"mon-fri": "08:00-18:00"}
WEATHER = {"temperature": "30 degC", "irradiance": "0 W/m^2"}


def long_weekend(**keys):
    return site_of(**{"day": "2025-06-13", "horizon": {"days": 4}} | keys)


def by_day(site, values):
    return np.bincount(site.timeline.day, values * site.timeline.step).tolist()


@pytest.mark.parametrize(
    ("week", "holidays", "hours"),
    [
        (WORKDAYS, None, [10, 0, 0, 10]),
        (WORKDAYS, ["2025-06-16"], [10, 0, 0, 0]),
        (WORKDAYS | {"sun": "10:00-12:00"}, ["2025-06-13..2025-06-14"], [2, 2, 2, 10]),
        (WORKDAYS | {"sun": "10:00-12:00", "holiday": "closed"}, ["2025-06-15"], [10, 0, 0, 10]),
        ({"mon-fri": "22:00-06:00"}, None, [8, 6, 0, 2]),
        ({"mon-fri": "22:00-06:00"}, ["2025-06-12"], [2, 6, 0, 2]),
        ({"sat": ["08:00-12:00", "10:00-13:00", "20:00-21:00"]}, None, [0, 6, 0, 0]),
        ("08:00-18:00", ["2025-06-16"], [10, 10, 10, 10]),
    ],
)
def test_the_open_hours_of_each_day(week, holidays, hours):
    site = long_weekend(comfort={"hours": week}, holidays=holidays)
    assert by_day(site, site.comfort_hours) == hours


def test_codes_and_dates_add_up():
    site = long_weekend(
        day="2025-06-17", comfort={"hours": WORKDAYS}, holidays=["US", "2025-06-20"]
    )
    assert by_day(site, site.comfort_hours) == [10, 10, 0, 0]


@pytest.mark.parametrize(("day", "hours"), [("2025-03-08", [2, 5]), ("2025-11-01", [2, 7])])
def test_a_night_across_a_clock_change_has_its_true_length(day, hours):
    site = site_of(day=day, horizon={"days": 2}, comfort={"hours": {"sat": "22:00-06:00"}})
    assert by_day(site, site.comfort_hours) == hours


def test_what_is_left_of_a_horizon_keeps_its_calendar():
    site = long_weekend(comfort={"hours": {"mon-fri": "22:00-06:00"}}, holidays=["2025-06-16"])
    rest = remainder(site, 27, SiteState({}, {}, {}))
    assert by_day(rest, rest.comfort_hours) == [3, 0, 0]


def stays(site):
    return [(stay.arrival, stay.departure) for stay in site.members[0].stays[0]]


def test_a_vehicle_stays_once_for_windows_that_overlap():
    week = {"fri": "18:00-07:00", "sat": "00:00-12:00", "mon": ["06:00-08:00", "17:00-20:00"]}
    site = long_weekend(assets={"van": car(parked=week)})
    assert stays(site) == [(18, 36), (78, 80), (89, 92)]
    assert stays(mean_site(site)) == stays(site)


def test_a_weekly_value_holds_into_the_next_day():
    daily = {"mon-fri": {"08:00": 50, "18:00": 10}, "sat": {"12:00": 2}, "sun": 1}
    keys = {"series": {"kw": {"daily": daily, "unit": "kW"}}, "assets": {"base": load("kw")}}
    site, closed = long_weekend(**keys), long_weekend(**keys, holidays=["2025-06-16"])
    assert by_day(site, site.series["kw"][0]) == [640, 144, 24, 568]
    assert by_day(closed, closed.series["kw"][0]) == [640, 144, 24, 24]
    assert "every week" in site.provenance.series["kw"]


def test_history_takes_the_specs_holidays_unless_it_has_its_own():
    def days(**own):
        scenarios = history(1, "day_type")
        scenarios["history"] |= own
        record = measured("2025-06-01", "2025-06-12")
        return metered(record, scenarios=scenarios, holidays=["2025-06-11"]).scenarios

    assert days() == ("2025-06-08",)
    assert days(holidays=[]) == ("2025-06-10",)


def test_a_tariff_follows_only_its_own_holidays():
    energy = {"buy": "0 USD/kWh", "periods": [{"window": WORKDAYS, "buy": "1 USD/kWh"}]}
    demand = [{"rate": "1 USD/kW", "window": WORKDAYS, "peak_so_far": "0 kW"}]
    tariff = {"energy": energy, "demand": demand, "holidays": ["2025-06-13"]}
    site = long_weekend(tariff=tariff, holidays=["2025-06-16"])
    assert by_day(site, site.rates.buy[0]) == [0, 0, 0, 10]
    (peak,) = site.rates.peaks
    assert by_day(site, peak.interval >= 0) == [0, 0, 0, 10]
    assert peak.name == "demand mon-fri 08:00-18:00"


def office(hours=None, **keys):
    building = {"like": "office", "floor_area": "2000 m^2", "hours": hours}
    buildings = {"HQ": building | {"assets": {"hvac": {"max_power": "50 kW"}}}}
    return long_weekend(buildings=buildings, weather=WEATHER, **keys)


def test_a_preset_keeps_its_own_times_on_the_days_when_the_campus_opens():
    site = office(comfort={"hours": WORKDAYS})
    assert by_day(site, site.series["HQ.gains"][0]) == [600, 240, 240, 600]


@pytest.mark.parametrize(("days", "noticed"), [(1, False), (3, True), (4, False)])
def test_restoring_a_building_on_a_closed_day_gets_a_notice(days, noticed):
    assert ("closed on the horizon's" in said(office(WORKDAYS, horizon={"days": days}))) == noticed


def weeks(*windows):
    days = st.lists(st.sampled_from(["08:00-12:00", "11:00-18:00", *windows]), max_size=2)
    return st.dictionaries(st.sampled_from(DAYS), days, min_size=4)


@settings(max_examples=40, deadline=None)
@given(
    st.tuples(weeks("18:00-24:00", "00:00-24:00", "22:00-06:00", "20:00-01:00"), st.none())
    | st.tuples(
        weeks("22:00-06:00") | weeks("18:00-24:00", "00:00-24:00"),
        st.lists(st.dates(dt.date(2025, 6, 12), dt.date(2025, 6, 16)).map(str), max_size=2),
    )
)
def test_a_presets_gains_follow_the_buildings_hours(calendar):
    site = office(calendar[0], holidays=calendar[1])
    is_open = site.comfort_hours_of(site.members[0])
    assert site.series["HQ.gains"][0] == approx(np.where(is_open, 40, 10))
