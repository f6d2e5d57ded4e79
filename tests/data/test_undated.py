"""Typical years whose rows name no year."""

import pandas as pd
import pytest

from tests.data.reading import at, notices, read, refusal
from tests.data.test_layouts import lines

EAST = "America/New_York"
# Each writes the hour that starts at this time.
WRITTEN = {
    "Month,Day,Hour": lambda t: f"{t.month},{t.day},{t.hour}",
    "Tag,Monat,Stunde": lambda t: f"{t.day},{t.month},{t.hour + 1}",
    "Month,Day,Time": lambda t: f"{t:%B},{t.day},{t:%H:%M}",
    "DOY,Time": lambda t: f"{t.day_of_year},{t:%H:%M}",
    "Date/Time": lambda t: f" {t:%m/%d}  {t.hour + 1:02}:00:00",
    "Time stamp": lambda t: f'"{t:%b} {t.day}, {t:%I:%M %p}"',
    "When": lambda t: f"{t:%d %b %H:%M}",
    "DATE": lambda t: f"{t:%m-%dT%H:%M:%S}",
    "Datum,Zeit": lambda t: f"{t:%d.%m.,%H:%M}",
    "Date,Time": lambda t: f"{t:%m/%d,%H:%M}",
}


@pytest.mark.parametrize("header", WRITTEN)
def test_dates_without_a_year_are_in_standard_time(tmp_path, header):
    hours = pd.date_range("2023-07-13", periods=48, freq="h")
    rows = [f"{WRITTEN[header](t)},{n}" for n, t in enumerate(hours)]
    series = read(tmp_path, lines(f"Made on 2020-05-05\n{header},kW", rows), EAST)
    assert (at(series, "2024-07-14T16"), at(series, "2025-07-13T05")) == (35, 0)
    assert "typical year" in notices(series)


@pytest.mark.parametrize("header", ["Month,Day,Hour", "When"])
@pytest.mark.parametrize(("year", "march"), [(2023, 24), (2024, 48)])
def test_the_leap_day(tmp_path, header, year, march):
    hours = pd.date_range(f"{year}-02-28", periods=72, freq="h")
    rows = [f"{WRITTEN[header](t)},{n}" for n, t in enumerate(hours)]
    series = read(tmp_path, lines(f"{header},kW", rows))
    assert (at(series, "2024-02-29"), at(series, "2024-03-01")) == (march - 24, march)


@pytest.mark.parametrize(
    ("header", "row", "per_hour"),
    [("kW", "{1}", 1), ("Hour,Load (kW)", "{0},{1}", 1), (None, "{1}", 4)],
)
def test_a_row_for_each_step_of_a_year(tmp_path, header, row, per_hour):
    rows = [row.format(n + 1, n % 1000) for n in range(8760 * per_hour)]
    series = read(tmp_path, "\n".join(filter(None, [header, *rows])), EAST, timezone="UTC+01:00")
    assert at(series, "2024-01-02T01") == 26 * per_hour


def test_sessions_need_their_year(tmp_path):
    text = "arrival,duration\n07/13 08:00,1:00:00\n07/14 09:00,2:00:00"
    assert "no year" in refusal(tmp_path, text, kind="sessions")
