"""A meter is silent once it is late by its own rhythm."""

import datetime as dt

import pytest

from dr_compiler.live.supervision.observation import PointReading
from dr_compiler.spec.quantities.units import Dimension
from tests.live.sites import data_file, hourly, on_a_tariff, site


def deliver(rig, at, start, hours):
    rig.set_clock(at)
    rig.post("grid_import", hourly(start, [10] * hours, "kW"))


def is_silent(rig, at):
    rig.set_clock(at)
    return "meter" in rig.get("health")["topics"]


def test_a_site_without_a_meter_misses_none(rig):
    assert not is_silent(rig.start(site()), "23:00")


@pytest.mark.parametrize("hours", [1, 8])
def test_five_silent_hours_are_reported_until_a_reading_comes(rig, hours):
    deliver(rig.start(site()), "08:00", f"2025-06-11T{8 - hours:02}:00", hours)
    assert not is_silent(rig, "09:30")
    assert is_silent(rig, "13:00") and "since 2025-06-11 08:00" in rig.said("meter")
    deliver(rig, "13:00", "2025-06-11T05:00", 1)
    assert is_silent(rig, "13:00")
    deliver(rig, "13:00", "2025-06-11T12:00", 1)
    assert not is_silent(rig, "13:00")


def test_neither_a_backfill_nor_an_outage_passes_for_the_rhythm(rig):
    deliver(rig.start(site()), "01:00", "2025-06-08T01:00", 72)
    deliver(rig, "02:00", "2025-06-11T01:00", 1)
    deliver(rig, "12:00", "2025-06-11T02:00", 10)
    assert not is_silent(rig, "13:30") and is_silent(rig, "14:00")


def test_a_daily_meter_is_late_only_after_a_day_also_after_a_restart(rig):
    deliver(rig.start(site()), "06:00", "2025-06-10", 24)
    assert not is_silent(rig, "2025-06-12T06:00")
    for hour in range(24):
        deliver(rig, f"2025-06-12T06:00:{hour:02}", f"2025-06-11T{hour:02}:00", 1)
    assert not is_silent(rig.start(at="2025-06-12T07:00"), "2025-06-13T09:00")
    assert is_silent(rig, "2025-06-13T22:00")


def test_any_other_rhythm_is_learned_from_the_second_delivery(rig):
    deliver(rig.start(site()), "06:00", "2025-06-11T00:00", 6)
    deliver(rig, "12:00", "2025-06-11T06:00", 6)
    assert not is_silent(rig, "18:30") and is_silent(rig, "22:00")


def test_a_meter_in_a_file_may_come_once_a_day(rig):
    series = data_file(rig.folder, "meter", [30] * 11, "kW")
    rig.start(on_a_tariff({"peak_so_far": "meter"}, series=series))
    assert not is_silent(rig, "2025-06-12T08:00") and is_silent(rig, "2025-06-13T08:00")


def test_a_polled_meter_goes_by_its_last_poll(rig, monkeypatch):
    deliver(rig.start(site()), "08:00", "2025-06-01", 24)
    polled = PointReading(
        None, "meter", 9, Dimension.POWER, rig.now - dt.timedelta(minutes=1), True
    )
    monkeypatch.setattr(rig.service.links, "readings", lambda: [polled])
    assert not is_silent(rig, "08:05") and is_silent(rig, "08:20")
