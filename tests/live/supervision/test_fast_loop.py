import datetime as dt
from math import inf

import pytest
from pytest import approx

from dr_compiler.live.supervision.fast_loop import Band, MeterWatch, within_room
from dr_compiler.live.supervision.observation import Mean

START = dt.datetime(2025, 6, 11, 12, tzinfo=dt.UTC)
RANGES = dict.fromkeys("ab", Band(-10, 10))


def room_after(*stretches, band=(-inf, inf), side="high"):
    """Each is its first and last minute, the import, and the batteries' part of it."""
    watch = MeterWatch(poll=1 / 60)
    for first, last, imported, ordered in stretches:
        start, end = (START + dt.timedelta(minutes=minute) for minute in (first, last))
        watch.add(Mean(start, end, imported, "kW"), ordered, START - dt.timedelta(hours=1))
    room = watch.room(START, START + dt.timedelta(minutes=15), 50, Band(*band))
    return room and getattr(room, side)


def test_the_step_before_says_nothing_of_this_one():
    assert room_after((-1, 0, 90, 0)) is None
    assert room_after((-1, 0, 90, 0), (0, 1, 45, 5)) == approx(10)


def test_a_jump_of_a_total_between_two_close_readings_is_no_load():
    assert room_after((0, 0.99, 0, 0), (0.99, 1, 4000, 0)) == approx(10)


def test_what_was_overdrawn_is_made_up_for_but_only_within_its_step():
    assert room_after((0, 10, 52, 0)) == approx(-6)
    assert room_after((0, 16, 52, 0)) == approx(-2)


@pytest.mark.parametrize(
    ("room", "expected"), [(9, (8, -2)), (2, (4, -2)), (-11, (-5, -6)), (-99, (-10, -10))]
)
def test_batteries_stop_charging_before_they_discharge(room, expected):
    power = within_room({"a": 8, "b": -2}, RANGES, Band(-inf, room))
    assert tuple(power.values()) == approx(expected)


def test_a_surplus_is_the_batteries_to_take():
    assert room_after((0, 5, -4, 2), band=(0, inf), side="low") == approx(6)


def test_what_was_bought_above_the_band_is_not_sold_back():
    assert room_after((0, 10, 4, 0), band=(-inf, 0)) == approx(-4)


@pytest.mark.parametrize(
    ("room", "expected"),
    [((7, inf), (8, -1)), ((14, inf), (9, 5)), ((99, inf), (10, 10)), ((14, 7), (8, -1))],
)
def test_batteries_stop_discharging_before_they_charge(room, expected):
    assert tuple(within_room({"a": 8, "b": -2}, RANGES, Band(*room)).values()) == approx(expected)
