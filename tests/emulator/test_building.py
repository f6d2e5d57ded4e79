import datetime as dt
from zoneinfo import ZoneInfo

import pytest
from pytest import approx

from dr_compiler.emulator import BuildingFiles, EmulatedBuilding, ZoneSetPoints
from dr_compiler.emulator.idf import Idf
from dr_compiler.problems import InputError
from tests.emulator.offices import at, needs_energyplus, small_office


@needs_energyplus
def test_the_zones_follow_the_set_points_and_then_their_own_again():
    with EmulatedBuilding(small_office(), at(7, 15, 12), at(7, 16)) as office:

        def after(hour, set_points):
            office.write(set_points)
            office.advance(at(7, 15, hour))
            return office.read()

        own = office.read()
        assert own.scheduled == (21, 24) and own.zones == approx([24] * 5, abs=0.05)
        cooled = after(13, ZoneSetPoints(cooling=22.5))
        assert cooled.indoor == approx(22.5, abs=0.1) and cooled.hvac > 1.1 * own.hvac
        assert after(14, ZoneSetPoints()).indoor == approx(24, abs=0.05)
        # Below the building's own heating set point, which would stop EnergyPlus.
        assert after(15, ZoneSetPoints(cooling=20)).indoor < 22


@needs_energyplus
def test_schedules_follow_the_clock_when_it_changes():
    """The fans start at 06:00, on the Saturday before and on the Monday after."""
    with EmulatedBuilding(small_office(), at(3, 8), at(3, 11)) as office:
        for day in (8, 10):
            for hour, heating in ((6, 15.6), (7, 21)):
                office.advance(at(3, day, hour))
                assert office.read().scheduled.heating == heating
        assert office.read().fuel > 1


@needs_energyplus
def test_a_day_that_the_weather_lacks_is_refused():
    with pytest.raises(InputError, match="has no 29 February"):
        EmulatedBuilding(small_office(), at(3, 1, year=2024), at(3, 2, year=2024))


@needs_energyplus
def test_energyplus_own_complaint_is_passed_on(tmp_path):
    office = small_office()
    broken = Idf([e for e in Idf.read(office.idf).entries if e[0] != "GlobalGeometryRules"])
    (tmp_path / "broken.idf").write_text(str(broken))
    with pytest.raises(InputError, match=r"broken.idf: EnergyPlus stopped: .*GlobalGeometryRules"):
        EmulatedBuilding(BuildingFiles(tmp_path / "broken.idf", office.weather), at(7, 1), at(7, 2))


def test_a_thermostat_may_serve_a_list_of_zones(tmp_path):
    (tmp_path / "a.idf").write_text(
        """Zone,North; ZoneList,All,North,South;  ! a comment; with signs, too
        zonecontrol:thermostat,T,all,Types,ThermostatSetpoint:SingleHeating,h;
        ThermostatSetpoint:SingleHeating,H,Warm;"""
    )
    own = {"heating": "Warm"}
    assert Idf.read(tmp_path / "a.idf").thermostats() == {"NORTH": own, "SOUTH": own}


@pytest.mark.parametrize(
    ("zone", "first", "last", "summer"),
    [
        ("America/Phoenix", "2025-07-01", "2025-07-09", None),
        ("America/Chicago", "2025-07-01", "2025-07-09", ["7/1", "7/9"]),
        ("Europe/Berlin", "2025-01-01", "2025-12-31", ["3/30", "10/25"]),
        ("Europe/Dublin", "2025-01-01", "2025-12-31", ["3/30", "10/25"]),
        ("Europe/Dublin", "2025-01-06", "2025-01-12", None),
        ("Africa/Casablanca", "2025-02-01", "2025-03-10", ["2/1", "2/22"]),
        ("Australia/Sydney", "2025-01-01", "2025-12-31", ["10/5", "4/5"]),
    ],
)
def test_daylight_saving_is_that_of_the_time_zone(zone, first, last, summer):
    days = map(dt.date.fromisoformat, (first, last))
    entries = Idf([]).for_run(*days, 15, ZoneInfo(zone)).of("RunPeriodControl:DaylightSavingTime")
    assert [entry[1:] for entry in entries] == ([summer] if summer else [])


@needs_energyplus
@pytest.mark.parametrize("month", [1, 7])
def test_the_fans_start_at_six_in_dublin(month):
    def hour(number):
        return dt.datetime(2025, month, 15, number, tzinfo=ZoneInfo("Europe/Dublin"))

    with EmulatedBuilding(small_office(), hour(5), hour(8)) as office:
        office.advance(hour(6))
        night = office.read().scheduled
        office.advance(hour(7))
        assert night != office.read().scheduled == (21, 24)
