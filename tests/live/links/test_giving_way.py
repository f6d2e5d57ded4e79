import datetime as dt

import pytest
from pytest import approx

from dr_compiler.live.links import Mean
from dr_compiler.live.links.giving_way import MeterWatch, within_room

START = dt.datetime(2025, 6, 11, 12, tzinfo=dt.UTC)


def room_after(*stretches):
    """Each is its first and last minute, the import, and the batteries' part of it."""
    watch = MeterWatch(poll=1 / 60)
    for first, last, imported, ordered in stretches:
        start, end = (START + dt.timedelta(minutes=minute) for minute in (first, last))
        watch.add(Mean(start, end, imported, "kW"), ordered, START - dt.timedelta(hours=1))
    return watch.room(START, START + dt.timedelta(minutes=15), ceiling=50)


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
    power = within_room({"a": 8, "b": -2}, {"a": -10, "b": -10}, room)
    assert tuple(power.values()) == approx(expected)
