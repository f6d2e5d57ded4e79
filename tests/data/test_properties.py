"""A known series survives any layout, and no file gives a traceback."""

import datetime as dt
import random
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from dr_compiler.data import Files, read_file
from dr_compiler.data.parking import sessions
from dr_compiler.data.sources import Setting
from dr_compiler.problems import InputError, Place
from dr_compiler.spec.sections.series import FileSeries, SessionsSeries
from tests.data.test_layouts import TWO_ROWS, epw, green_button

SEEDED = settings(
    derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
DAYS = [
    ("America/Los_Angeles", "2024-03-09"),
    ("America/Los_Angeles", "2024-11-02"),
    ("Europe/Berlin", "2024-03-30"),
    ("Europe/Berlin", "2024-10-26"),
    ("Europe/London", "2024-10-26"),
    ("Australia/Sydney", "2024-04-06"),
    ("Australia/Sydney", "2024-10-05"),
    ("Asia/Kolkata", "2023-12-30"),
]
# Each layout's columns, and whether its times are the same in any order of rows.
LAYOUTS = [
    ({"time": "%Y-%m-%dT%H:%M:%S%z"}, True),
    ({"time": "%d %b %Y %H:%M %z"}, True),
    ({"time": "%Y-%m-%d %H:%M"}, False),
    ({"time": "%d.%m.%Y %H:%M"}, False),
    ({"time": "%d/%m/%y %H:%M"}, False),
    ({"time": "%m/%d/%Y %I:%M:%S %p"}, False),
    ({"Date": "%m/%d/%Y", "Time": "%I:%M %p"}, False),
    ({"Date": "%Y%m%d", "Time": "%H:%M", "UTC offset": "%z"}, True),
    ({"Year": "%Y", "Month": "%m", "Day": "%d", "Hour": "%H", "Minute": "%M"}, False),
]


@SEEDED
@given(
    st.sampled_from(DAYS),
    st.sampled_from(LAYOUTS),
    st.sampled_from([15, 30, 60]),
    st.sampled_from(["start", "end"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
    st.sampled_from([",", ";", "\t", "|"]),
    st.integers(0, 2**32),
)
def test_a_series_reads_back(tmp_path, day, layout, minutes, stamp, encoding, separator, seed):
    rng, zone, (columns, any_order) = random.Random(seed), ZoneInfo(day[0]), layout
    step, first = (
        60 * minutes,
        int(dt.datetime.fromisoformat(day[1]).replace(tzinfo=zone).timestamp()),
    )
    starts = [first + n * step for n in range(3 * 1440 // minutes)]
    del starts[7 : 7 + rng.choice([0, 1, 3])]
    energy = [rng.randrange(-(10**5), 10**6) / 100 for _ in starts]
    marks = rng.choice([",.", ".,", " ,"])
    rows = []
    for start, value in zip(starts, energy, strict=True):
        time = dt.datetime.fromtimestamp(start + step * (stamp == "end"), zone)
        number = f"{value:,.2f}".translate(str.maketrans(",.", marks))
        for meter, cell in (("Süd", number), ("Nord", "1")):
            rows.append([*map(time.strftime, columns.values()), meter, cell])
    if rng.random() < 0.5:
        rng.shuffle(rows) if any_order else rows.reverse()
    table = [[*columns, "Zähler", " Energy (kWh) "], *rows]
    lines = [separator.join(f'"{c}"' if separator in c else c for c in row) for row in table]
    lines = rng.choice([[], ["Export für €", ""]]) + lines + rng.choice([[], ["", "Total"]])
    path = tmp_path / "a.csv"
    path.write_bytes(rng.choice(["\n", "\r\n", "\r"]).join(lines).encode(encoding))

    keys = FileSeries(file="", column="energy", where={"zähler": "süd"}, stamp=stamp)
    series = read_file(keys, path, day[0])

    assert series.starts.tolist() == starts
    assert set(series.ends - series.starts) == {step}
    assert series.values == pytest.approx(np.array(energy) * 60 / minutes)


SEEDS = [
    *TWO_ROWS.values(),
    epw([(1999, 2, 28)]),
    green_button(),
    "arrival,departure,kWh\n" + 2 * "2024-11-03 01:40,2024-11-03 05:10,3\n",
    "Date,Period,v\n" + "".join(f"2024-10-27,{n},{n}\n" for n in range(1, 51)),
]
DEBRIS = [
    *'",;:-/.\n\r\t {}[]<>09\x00é٣',
    "",
    "24:00",
    "1e999",
    "-9999",
    "9" * 25,
    "null",
    "PK\x03\x04",
]


def damaged(rng):
    text = rng.choice(SEEDS)
    for _ in range(rng.randint(1, 4)):
        at = rng.randrange(len(text) + 1)
        patch = rng.choice([rng.choice(DEBRIS), text[rng.randrange(len(text) + 1) :][:20]])
        text = text[:at] + patch + text[at + rng.choice([0, 1, 1, 4, 30]) :]
    return text.encode(rng.choice(["utf-8", "utf-8", "utf-16", "latin-1"]), "replace")


def check_data_or_refusal(path):
    try:
        series = read_file(FileSeries(file=""), path, "Europe/Berlin")
        assert np.isfinite(series.values).all()
        assert np.all(series.starts < series.ends)
        assert np.all(series.ends[:-1] <= series.starts[1:])
    except InputError as error:
        assert path.name in str(error)
    setting = Setting(ZoneInfo("America/New_York"), "USD", lambda key: Place(str(path)))
    try:
        stays = sessions.read(SessionsSeries(sessions=""), path, setting, Files())[0]
        assert np.all(stays.arrivals < stays.departures)
    except InputError as error:
        assert path.name in str(error)


def test_damaged_files_give_data_or_a_clear_error(tmp_path):
    for seed in range(400):
        (tmp_path / "a.csv").write_bytes(damaged(random.Random(seed)))
        check_data_or_refusal(tmp_path / "a.csv")


@SEEDED
@given(
    st.sampled_from([b"", b"PAR1", b"PK\x03\x04", b"\x1f\x8b", b"\xff\xfe", b"<a>", b"[["]),
    st.binary(),
)
def test_any_bytes_give_data_or_a_clear_error(tmp_path, signature, content):
    (tmp_path / "a.csv").write_bytes(signature + content)
    check_data_or_refusal(tmp_path / "a.csv")
