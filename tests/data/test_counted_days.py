"""Days whose times are numbered, counted on through a clock change, or filled up to 24 h."""

import numpy as np
import pandas as pd
import pytest

from tests.data.reading import minutes, read, refusal
from tests.data.test_layouts import lines

AUTUMN = [("Europe/Madrid", "2025-10-26"), ("Australia/Sydney", "2025-04-06")]
SPRING = [("America/Chicago", "2025-03-09"), ("Europe/London", "2025-03-30")]


def clock(minute):
    return f"{minute // 60:02}:{minute % 60:02}"


def around(zone, day, step):
    """The starts of the intervals of that day and its two neighbours."""
    first, end = (pd.Timestamp(day) + pd.Timedelta(days=n) for n in (-1, 2))
    return pd.date_range(first, end, freq=f"{step}min", tz=zone, inclusive="left")


def check(series, starts, step):
    """Each interval holds its own number, from 1."""
    assert series.values.tolist() == list(range(1, len(starts) + 1))
    assert series.starts.tolist() == starts.as_unit("s").asi8.tolist()
    assert np.all(series.ends - series.starts == 60 * step)


# Each writes the minutes since midnight at which an interval starts and ends.
COUNTED = {
    "Time": lambda a, b: clock(a),
    "Time ending": lambda a, b: clock(b),
    "Hora": lambda a, b: f"{clock(a)} - {clock(b)}",
    "From,To": lambda a, b: f"{clock(a)},{clock(b)}",
    "Hour,Minute": lambda a, b: f"{a // 60},{a % 60}",
    "時刻コード": lambda a, b: b // (b - a),
    "Position": lambda a, b: a // (b - a),
    "Fenster": lambda a, b: f"Block {b // (b - a)}",
}


def counted(starts, step, header, write):
    since = (starts - starts.normalize()) // pd.Timedelta(minutes=1)
    rows = (
        f"{time:%Y-%m-%d},{write(minute, minute + step)},{n}"
        for n, (time, minute) in enumerate(zip(starts, since, strict=True), 1)
    )
    return lines(f"Date,{header},kW", rows)


@pytest.mark.parametrize("header", COUNTED)
@pytest.mark.parametrize("step", [5, 30, 60])
@pytest.mark.parametrize(("zone", "day"), AUTUMN + SPRING)
def test_times_that_count_on(tmp_path, zone, day, step, header):
    starts = around(zone, day, step)
    check(read(tmp_path, counted(starts, step, header, COUNTED[header]), zone), starts, step)


@pytest.mark.parametrize(
    ("header", "step", "write", "keys"),
    [
        ("Hora", 60, lambda a, b: f"{a // 60:02}-{b // 60:02}", {}),
        ("Periodo", 15, lambda a, b: f"H{a // 60 + 1}Q{a % 60 // 15 + 1}", {}),
        ("Stunde,Viertelstunde", 15, lambda a, b: f"{a // 60 + 1},{a % 60 // 15 + 1}", {}),
        (
            "Hour,Part",
            15,
            lambda a, b: f"{a // 60 + 1},{a % 60 // 15 + 1}",
            {"time": ["Date", "Hour", "Part"]},
        ),
    ],
)
@pytest.mark.parametrize(("zone", "day"), AUTUMN + SPRING)
def test_labels_of_hours_and_quarters(tmp_path, zone, day, header, step, write, keys):
    starts = around(zone, day, step)
    check(read(tmp_path, counted(starts, step, header, write), zone, **keys), starts, step)


@pytest.mark.parametrize(("zone", "day"), AUTUMN + SPRING)
def test_positions_after_a_midnight_in_utc(tmp_path, zone, day):
    starts = around(zone, day, 15)
    positions = (starts - starts.normalize()) // pd.Timedelta(minutes=15) + 1
    midnights = starts.normalize().tz_convert("UTC")
    rows = (f"{t:%Y-%m-%dT%H:%MZ},{positions[n]},{n + 1}" for n, t in enumerate(midnights))
    check(read(tmp_path, lines("start,position,kW", rows)), starts, 15)


def test_a_year_that_counts_on_in_autumn_and_skips_in_spring(tmp_path):
    starts = around("Europe/Madrid", "2025-03-30", 60).append(around(*AUTUMN[0], 60))
    hours = np.r_[starts.hour[:95], range(25), range(24)]
    rows = [f"{t:%d/%m/%Y},{hours[n]:02}-{hours[n] + 1:02},{n + 1}" for n, t in enumerate(starts)]
    check(read(tmp_path, lines("Dia,Hora,kW", rows), "Europe/Madrid"), starts, 60)


@pytest.mark.parametrize("stamp", ["start", "end"])
def test_standard_time_does_not_count_on(tmp_path, stamp):
    rows = (f"{t},{n}" for n, t in enumerate(pd.date_range("2025-03-08", periods=72, freq="h"), 1))
    text = lines("time,kW", rows)
    assert "`timezone: UTC-06:00`" in refusal(tmp_path, text, "America/Chicago", stamp=stamp)


def test_numbered_flats_are_no_periods(tmp_path):
    rows = [f"2025-01-1{d},{n},{100 * d + n}" for d in (3, 4) for n in range(1, 25)]
    text = lines("Date,Flat number,kW", rows)
    assert "`where: {Flat number:" in refusal(tmp_path, text)
    assert read(tmp_path, text, where={"Flat number": 2}).values.tolist() == [302, 402]


@pytest.mark.parametrize(
    ("stamp", "filler", "ends_after_the_change"),
    [
        ("start", 0, False),
        *(("end", filler, False) for filler in (0, "", 0.5)),
        *(("end", filler, True) for filler in (0, "")),
    ],
)
@pytest.mark.parametrize("step", [5, 15, 30, 60])
@pytest.mark.parametrize(("zone", "day"), SPRING)
def test_fillers_for_the_skipped_hour(
    tmp_path, zone, day, step, stamp, filler, ends_after_the_change
):
    starts, length = around(zone, day, step), pd.Timedelta(minutes=step * (stamp == "end"))
    walls = starts.tz_localize(None) + length
    if ends_after_the_change:
        walls = (starts + length).tz_localize(None)
    numbers = {wall: n for n, wall in enumerate(walls, 1)}
    every = pd.date_range(walls[0], walls[-1], freq=f"{step}min")
    text = lines("time,kW", (f"{wall},{numbers.get(wall, filler)}" for wall in every))
    check(read(tmp_path, text, zone, stamp=stamp, timezone=zone), starts, step)


@pytest.mark.parametrize(
    ("name", "count", "length"), [("Quarter hour", 48, 15), ("Viertelstunde", 24, 15)]
)
def test_the_name_gives_the_periods_of_a_day_that_is_cut_short(tmp_path, name, count, length):
    rows = "".join(f"2024-07-13,{n + 1},5\n" for n in range(count))
    series = read(tmp_path, f"Date,{name},kW\n{rows}")
    assert minutes(series, "2024-07-13")[-1] == [(count - 1) * length, count * length]
