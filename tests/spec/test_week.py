import datetime as dt

import pytest

import dr_compiler as drc
from dr_compiler.spec.quantities import dates
from tests.campuses import content, load, spec_from, write_spec


def hours(week, **keys):
    return spec_from(content(comfort={"hours": week}, **keys))


def refusal(**keys):
    with pytest.raises(drc.InputError) as caught:
        spec_from(content(**keys))
    (problem,) = caught.value.problems
    return str(problem)


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ({"mon-fri": "8:00-18:00", "sat": "09:00-13:00"}, "mon-fri 08:00-18:00, sat 09:00-13:00"),
        ({"Sunday – Thurs": "08:00-16:00"}, "mon-thu 08:00-16:00, sun 08:00-16:00"),
        ({"mon, wed": "08:00-09:00", "tue": "closed"}, "mon 08:00-09:00, wed 08:00-09:00"),
        ({"sat": ["15:00-19:00", "09:00-13:00"], "sun": []}, "sat 09:00-13:00 and 15:00-19:00"),
        ({"holiday": "10:00-12:00", "sun": None}, "holiday 10:00-12:00"),
        (["06:00-08:00", "17:00-22:00"], "mon-sun 06:00-08:00 and 17:00-22:00"),
    ],
)
def test_a_week_is_read_as_people_write_it(written, meant):
    assert str(hours(written).comfort.hours) == meant


@pytest.mark.parametrize(
    ("written", "said"),
    [
        ({"mon-fry": "08:00-18:00"}, "Did you mean 'fri'?"),
        ({"weekdays": "08:00-18:00"}, "Write mon-fri."),
        ({"mon-sat": "08:00-18:00", "sat": "09:00-13:00"}, "sat is in both 'mon-sat' and 'sat'"),
        ({"sat-holiday": "08:00-18:00"}, "not a range of days"),
        ({"mon": "8-18"}, "`mon`: '8-18' is not a window"),
        ({"mon": "08:00-12:00, 13:00-17:00"}, "Write [08:00-12:00, 13:00-17:00]."),
        ("mon-fri 08:00-18:00", "Write {mon-fri: 08:00-18:00}."),
        ({}, "names no day"),
    ],
)
def test_a_mistake_in_a_week_is_named(written, said):
    assert said in refusal(comfort={"hours": written})


def test_a_mistake_is_laid_at_the_line_of_its_day(tmp_path):
    path = write_spec(tmp_path, content(comfort={"hours": {"mon": "08:00-18:00", "tue": "late"}}))
    with pytest.raises(drc.InputError) as caught:
        drc.load(path)
    assert "late" in path.read_text().splitlines()[caught.value.problems[0].place.line - 1]


def test_a_daily_series_needs_every_day():
    series = {"kw": {"daily": {"mon-fri": {"08:00": 5}}, "unit": "kW"}}
    assert "no values for sat, sun" in refusal(assets={"base": load("kw")}, series=series)


@pytest.mark.parametrize(
    ("override", "meant"),
    [
        ("comfort.hours={tue-sat: 10:00-16:00}", "tue-sat 10:00-16:00"),
        ("comfort.hours.sun=10:00-16:00", "mon-fri 08:00-18:00, sat 09:00-13:00, sun 10:00-16:00"),
        ("comfort.hours.sat=null", "mon-fri 08:00-18:00"),
        ("comfort.hours=10:00-16:00", "10:00-16:00"),
    ],
)
def test_a_week_is_replaced_whole_or_changed_by_the_day(override, meant):
    spec = hours({"mon-fri": "08:00-18:00", "sat": "09:00-13:00"})
    assert str(spec.with_overrides([override]).comfort.hours) == meant


def test_a_series_named_sun_is_no_week():
    spec = spec_from(content(series={"sun": {"daily": {"06:00": 1}, "unit": "W/m^2"}}))
    assert spec.with_overrides(["series.sun.unit=kW/m^2"]).series.keys() == {"price", "sun"}


def test_a_buildings_hours_replace_its_presets():
    presets = {"shop": {"hours": {"mon-sat": "10:00-16:00"}}}
    buildings = {"A": {"like": "shop"}, "B": {"like": "shop", "hours": {"tue-fri": "09:00-12:00"}}}
    spec = hours("08:00-18:00", presets=presets, buildings=buildings)
    found = [str(spec.comfort_hours(name)) for name in ("A", "B", None)]
    assert found == ["mon-sat 10:00-16:00", "tue-fri 09:00-12:00", "08:00-18:00"]


@pytest.mark.parametrize(
    "written",
    [
        "2025-12-31..2026-01-02",
        ["2025-12-31 to 2026-01-01", "2026-01-02"],
        ["2025-12-31/2026-01-02"],
        ["2025-12-31 - 2026-01-02"],
        [{"from": "2025-12-31", "to": "2026-01-02"}],
    ],
)
def test_a_range_of_holidays_has_both_its_ends(written):
    days = spec_from(content(holidays=written)).holidays
    assert list(map(str, days)) == ["2025-12-31", "2026-01-01", "2026-01-02"]


@pytest.mark.parametrize(
    ("written", "said"),
    [
        (["2025-12-24..2025-01-02"], "ends before it begins"),
        (["2025-12-24..2062-01-02"], "over a year long"),
        (["24.12.2025"], "year first"),
        (["US", "Christmas"], "no holidays for 'Christmas'"),
        ([["2025-12-24", "2025-12-31"]], "2025-12-24..2026-01-02"),
    ],
)
def test_a_mistake_in_the_holidays_is_named(written, said):
    assert said in refusal(holidays=written)


def at(monkeypatch, moment):
    monkeypatch.setattr(dates, "_now", lambda: dt.datetime.fromisoformat(moment))


@pytest.mark.parametrize(
    ("word", "zone", "day"),
    [
        ("today", "America/Los_Angeles", "2025-06-10"),
        ("today", "Europe/Berlin", "2025-06-11"),
        ("Tomorrow", "America/Los_Angeles", "2025-06-11"),
    ],
)
def test_today_is_in_the_specs_zone(monkeypatch, word, zone, day):
    at(monkeypatch, "2025-06-11T03:00Z")
    assert str(spec_from(content(timezone=zone, horizon={"day": word})).horizon.day) == day


def test_a_spec_keeps_its_day_past_midnight_and_is_another_when_loaded_again(monkeypatch):
    whole = content(horizon={"day": "today"})
    at(monkeypatch, "2025-06-11T23:59Z")
    first = spec_from(whole)
    at(monkeypatch, "2025-06-12T00:01Z")
    assert first.with_overrides({}).fingerprint == first.fingerprint
    assert spec_from(whole).fingerprint != first.fingerprint


def test_a_misspelt_tomorrow_and_a_wrong_zone_are_named():
    assert "Did you mean 'tomorrow'?" in refusal(horizon={"day": "tommorow"})
    assert "not a time zone" in refusal(horizon={"day": "today"}, timezone="Mars")
