"""Tables with a row for each day and a column for each of its intervals."""

import json

import pytest

from tests.data.reading import at, minutes, notices, read

HALVES = range(0, 1440, 30)


def days(header, *rows):
    return "\n".join(",".join(map(str, row)) for row in (header, *rows) if row)


def clock(minute, gap=":"):
    return f"{minute // 60:02}{gap}{minute % 60:02}"


@pytest.mark.parametrize(
    "labels",
    [
        [f"kWh_{n}" for n in range(1, 49)],
        [f"P{n:02}" for n in range(1, 49)],
        [f"HH {n} (kWh)" for n in range(1, 49)],
        [f"value{n}" for n in range(48)],
        [f"H{h}Q{q}" for h in range(1, 25) for q in (1, 2)],
        [clock(m + 30, "") for m in HALVES],
        [f"T{clock(m, '_')}" for m in HALVES],
        [f"kWh {clock(m)}" for m in HALVES],
        [f"{clock(m)} - {clock((m + 30) % 1440)}" for m in HALVES],
        [clock((m + 30) % 1440) for m in HALVES],
        [f"{(m // 60 - 1) % 12 + 1}:{m % 60:02} {'AP'[m // 720]}M" for m in HALVES],
        None,
    ],
    ids=lambda labels: labels and labels[0],
)
def test_labels(tmp_path, labels):
    header = labels and ["MPAN", "ConsumptionDate", *labels]
    rows = [[2300000000001, f"2024-01-1{d}", *range(100 * d, 100 * d + 48)] for d in (3, 4)]
    series = read(tmp_path, days(header, *rows), unit="kWh")
    assert (len(series.values), at(series, "2024-01-14T05:30")) == (96, 2 * 411)


def test_each_run_of_columns_is_a_column(tmp_path):
    names = [name for n in range(1, 25) for name in (f"kWh_{n}", "Status", f"kVArh_{n}")]
    cells = [cell for n in range(1, 25) for cell in (n, "missing" if n == 2 else "ok", 7)]
    series = read(tmp_path, days(["date", *names], ["2024-01-13", *cells]))
    assert series.values.tolist() == [1, *range(3, 25)]


@pytest.mark.parametrize(
    ("day", "count", "padding"),
    [("2024-03-31", 46, ""), ("2024-10-27", 50, ""), ("2024-10-27", 50, 0)],
)
def test_columns_for_the_longest_day(tmp_path, day, count, padding):
    cells = [*range(1, count + 1), *[padding] * (50 - count)]
    usual = ["2024-06-01", *[1] * 48, padding, padding]
    text = days(["date", *(f"SP{n}" for n in range(1, 51))], [day, *cells], usual)
    series = read(tmp_path, text, "Europe/London")
    starts = [start for start, _ in minutes(series, day) if abs(start) < 2000]
    first = -60 if count == 50 else 0
    assert (starts, len(series.values)) == ([first + 30 * n for n in range(count)], count + 48)


def test_records_in_json(tmp_path):
    record = {"day": "2024-01-13"} | {f"h{n}": n for n in range(1, 25)}
    assert at(read(tmp_path, json.dumps([record])), "2024-01-13T05") == 6


def test_numbered_meters_stay_columns(tmp_path):
    rows = [[f"2024-01-1{d}", *range(d, d + 24)] for d in (3, 4)]
    text = days(["date", *(f"meter_{n}" for n in range(1, 25))], *rows)
    series = read(tmp_path, text, column="meter_2")
    assert series.values.tolist() == [4, 5]
    assert "Each row is read as a whole day" in notices(series)
