"""What could be misread is read right, reported, or refused with the key that settles it."""

import gzip

import numpy as np
import pandas as pd
import pytest

from dr_compiler.data import formats, limits
from dr_compiler.problems import InputError
from tests.data.reading import at, instant, load, minutes, notices, read, refusal

EAST = "America/New_York"


def hourly(cells, header="v", day="2024-01-15", separator=";"):
    rows = [f"{day} {hour:02}:00{separator}{cell}" for hour, cell in enumerate(cells)]
    return "\n".join([f"time{separator}{header}", *rows])


def stamped(after, header="v", origin="2024-01-15T00:00"):
    times = np.datetime64(origin) + np.array(after).astype("timedelta64[m]")
    return "\n".join([f"time,{header}", *(f"{time},{1 + n % 2}" for n, time in enumerate(times))])


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1.022,27", "1.500", "-3"], [1022.27, 1500, -3]),
        (["1,022.27", "1,500", "1e3"], [1022.27, 1500, 1000]),
        (["$1.50", "-$2.00", "($3.00)", "$ -4"], [1.5, -2, -3, -4]),
        (["1\xa0234,5 €", "−2,5 €", "3,5-"], [1234.5, -2.5, -3.5]),
        (["1'234.5", " 2 "], [1234.5, 2]),
        (["0,125", "1,250"], [0.125, 1.25]),
        (["50 %", "25%"], [0.5, 0.25]),
    ],
)
def test_numbers(tmp_path, cells, expected):
    assert read(tmp_path, hourly(cells)).values == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        (hourly(["1,234", "2,500"]), {}, "`decimal"),
        (hourly(["1.234", "500"]), {}, "`decimal"),
        (hourly(["1,5", "2,5", "2.5"]), {}, "data.csv:4: '2.5'"),
        (hourly(["1", "12. Mai"]), {"column": "v"}, "data.csv:3: '12. Mai'"),
        (hourly(["1,5", "2,5"], separator=","), {}, "data.csv:2: this row has 3 cells"),
        (hourly([1, 2], day="01/02/2024"), {}, "date_order"),
        (hourly([1, 2], day="2024-01-15") + "\n2024-02-30 00:00;3", {}, "data.csv:4:"),
        (hourly([1, 2], "Usage (kWh)"), {"unit": "kW"}, "is in kWh, but `unit` is kW"),
        (hourly([1, 2], "Temp [°F]"), {"unit": "degC"}, "is in degF"),
        (hourly([1, 2], "Price (EUR/MWh)"), {}, "currency: EUR"),
        (hourly(["1;2", "3;4"], "a;b"), {}, "Set `column` to one of 'a', 'b'"),
        (hourly([1, 2], "price"), {"column": "prize"}, "Did you mean 'price'"),
        (hourly(["a;1", "a;2"], "node;v"), {"where": {"node": "b"}}, "The values are: a"),
        (hourly(["-", "n/a"]), {"column": "v"}, "holds no values"),
        (hourly([1]), {}, "`interval"),
        (hourly([100 + n * n for n in range(20)], "kWh"), {}, "`cumulative: true`"),
        (hourly(["a;1", "b;2"] * 3, "entity_id;v"), {}, "where: {entity_id: a}"),
        (hourly([1, 2, 3, 4, 5], day="2024-03-10"), {"zone": EAST}, "`timezone: UTC-05:00`"),
        (hourly(["2024-01-01 07:00;1", "2024-01-01 08:00;1"], "b;v"), {}, "`time: [time]`"),
        ("date,hour,v\n2024-01-01,8,1\n2024-01-01,9,2", {}, "`stamp"),
        ("t,v\n2024-12-01 01:00,1\n13/01/2024 01:00,1", {}, "swapped"),
        ("t,v\n", {}, "no rows"),
        ('{"a": [1,\n2', {}, "data.csv:2: this is not valid JSON"),
        ("[" * 60 + "]" * 60, {}, "nested more than 50"),
        (b"\xd0\xcf\x11\xe0abc", {}, ".xls"),
    ],
)  # fmt: skip
def test_refusals(tmp_path, text, keys, message):
    assert message in refusal(tmp_path, text, **keys)


def test_keys_settle_the_ambiguities(tmp_path):
    text = hourly(["1,234", "2,500"], day="01/02/2024")
    assert at(read(tmp_path, text, decimal=",", date_order="day_first"), "2024-02-01") == 1.234
    assert at(read(tmp_path, text, decimal=".", date_order="month_first"), "2024-01-02") == 1234


def test_a_column_of_values_is_no_part_of_the_time_for_a_word_in_its_name(tmp_path):
    text = "Date,Hour Ending,min_price,interval_kwh\n2024-01-15,1,30,1\n2024-01-15,2,31,2"
    assert minutes(read(tmp_path, text, column="min_price"), "2024-01-15") == [[0, 60], [60, 120]]


def test_a_stray_byte_and_a_formula_error(tmp_path):
    text = hourly(["Süd;1", "Süd;#DIV/0!", "Süd;3", "Süd;4", "Süd;5"], "node;v").encode()
    series = read(tmp_path, text + b"\n\xff", where={"node": "Süd"})
    assert series.values.tolist() == [1, 3, 4, 5]
    assert "data.csv:3: '#DIV/0!'" in notices(series)


def test_standard_time_all_year(tmp_path):
    series = read(tmp_path, hourly(range(6), day="2024-03-10"), EAST, timezone="UTC-05:00")
    assert at(series, "2024-03-10T10") == 5
    assert "UTC-05:00" in notices(read(tmp_path, hourly(range(6), day="2024-11-03"), EAST))


def test_a_utc_header_beats_the_key_unless_time_is_named(tmp_path):
    text = "time_utc,v\n2024-01-15 00:00,1\n2024-01-15 01:00,2"
    series = read(tmp_path, text, timezone=EAST)
    assert (at(series, "2024-01-15T00"), "follows the file" in notices(series)) == (1, True)
    assert at(read(tmp_path, text, timezone=EAST, time="time_utc"), "2024-01-15T05") == 1


def test_the_repeated_hour_in_shuffled_rows_is_a_gap(tmp_path):
    rows = [f"2024-11-03 0{hour}:00,{n}" for n, hour in enumerate([4, 1, 6, 3, 0, 5, 1, 2])]
    series = read(tmp_path, "\n".join(["t,v", *rows]), EAST)
    assert series.values.tolist() == [4, 7, 3, 0, 5, 2]
    assert "out of order" in notices(series)


def test_gaps_stay_gaps(tmp_path):
    series = read(tmp_path, hourly([1, "", -9999, "n/a", 5]))
    assert minutes(series, "2024-01-15") == [[0, 60], [240, 300]]
    assert "data.csv:4: -9999" in notices(series)
    series = read(tmp_path, stamped([0, 15, 30, 75, 90], "kWh"))
    assert minutes(series, "2024-01-15") == [[0, 15], [15, 30], [30, 45], [75, 90], [90, 105]]
    assert series.values.tolist() == [4, 8, 4, 8, 4]


def test_extreme_prices_are_data(tmp_path):
    assert len(read(tmp_path, hourly([30, -999, 9999]), unit="USD/MWh").values) == 3
    assert len(read(tmp_path, hourly([30, -999, 9999]), unit="degC").values) == 1
    assert read(tmp_path, hourly([-9999, "7s", 0, 2]), missing=["7s", 0]).values.tolist() == [
        -9999,
        2,
    ]


def test_energy_follows_a_change_of_resolution(tmp_path):
    series = read(tmp_path, stamped([*range(0, 480, 60), *range(480, 720, 15)], "kWh"))
    assert (at(series, "2024-01-15T07"), at(series, "2024-01-15T08")) == (2, 4)
    assert np.array_equal(series.starts[1:], series.ends[:-1])


def test_daily_energy_is_spread_over_the_true_day(tmp_path):
    series = read(tmp_path, "date,kWh\n2024-11-02,24\n2024-11-03,50\n2024-11-04,24", EAST)
    assert series.values.tolist() == [1, 2, 1]


def test_a_running_total_with_a_reset(tmp_path):
    series = read(tmp_path, hourly([10, 12, 15, 0, 4], "kWh"), cumulative=True)
    assert series.values.tolist() == [2, 3, 4]
    assert minutes(series, "2024-01-15") == [[0, 60], [60, 120], [180, 240]]


def test_an_uneven_log_holds_its_values_but_not_across_a_pause(tmp_path):
    series = read(tmp_path, stamped([0, 7, 24, 35, 64, 77, 900, 919]))
    assert np.flatnonzero(series.starts[1:] != series.ends[:-1]).tolist() == [5]
    assert "uneven" in notices(series)


def test_a_glob_merges_overlaps_and_reports_conflicts(tmp_path):
    (tmp_path / "a.csv").write_text(hourly([1, 2, ""], day="12/01/2024"))
    (tmp_path / "b.csv").write_text(hourly([1, 2, 3], day="12/01/2024"))
    (tmp_path / "c.csv").write_text(hourly([4, 5], day="13/01/2024"))
    series = read(tmp_path, file="*.csv")
    assert (series.values.tolist(), len(series.files)) == ([1, 2, 3, 4, 5], 3)
    assert series.starts[0] == instant("2024-01-12")
    (tmp_path / "d.csv").write_text(hourly([4, 6], day="13/01/2024"))
    series = read(tmp_path, file="*.csv")
    said = "d.csv:3: Column 'v' has 6 for 2024-01-13 01:00 UTC, but line 3 of c.csv has 5"
    assert (series.values.tolist(), said in notices(series)) == ([1, 2, 3, 4], True)
    (tmp_path / "d.csv").write_text(hourly([7, 6], day="13/01/2024"))
    assert "Remove the rows that are out of date" in refusal(tmp_path, file="*.csv")


def test_one_parse_serves_all_series_and_one_error_lists_all_problems(tmp_path, monkeypatch):
    (tmp_path / "a.csv").write_text(hourly(["1;2", "3;4"], "a;b"))
    loads, original = [], formats.load
    monkeypatch.setattr(formats, "load", lambda *args: loads.append(args) or original(*args))
    series = "  p: {file: a.csv, column: a}\n  q: {file: a.csv, column: c}\n  r: {file: b.csv}"
    with pytest.raises(InputError) as caught:
        load(tmp_path, series)
    assert [problem.place.line for problem in caught.value.problems] == [11, 12]
    assert len(loads) == 1


@pytest.mark.parametrize(
    ("limit", "pack", "message"),
    [("FILE_BYTES", bytes, "MB"), ("FILE_BYTES", gzip.compress, "MB"), ("CELLS", bytes, "cells")],
)
def test_limits(tmp_path, monkeypatch, limit, pack, message):
    monkeypatch.setattr(limits, limit, 500)
    assert f"{message}, drc's limit" in refusal(
        tmp_path, pack(hourly([1]).encode() + b"\n1;1" * 600)
    )


def test_sessions_with_one_date_for_two_times(tmp_path):
    text = (
        "Date;Start;End;Energy (Wh)\n14.01.2024;22:00;06:30;1.500,5\n13.01.2024;08:00;09:00;\n"
        "15.01.2024;08:00;;3\n"
    )
    found = read(tmp_path, text, kind="sessions")
    assert found.departures.tolist() == [instant("2024-01-13T09"), instant("2024-01-15T06:30")]
    assert found.energy == pytest.approx([np.nan, 1.5005], nan_ok=True)
    assert "data.csv:4" in notices(found)


def test_sessions_in_overlapping_exports_and_with_named_columns(tmp_path):
    stay = "2024-11-03 01:40,2024-11-03 01:10\n"
    (tmp_path / "a.csv").write_text("in,out\n" + 2 * stay)
    (tmp_path / "b.csv").write_text("in,out\n" + stay)
    assert "Set `arrival`" in refusal(tmp_path, sessions="*.csv")
    found = read(tmp_path, sessions="*.csv", zone=EAST, arrival="in", departure="out")
    assert (found.departures - found.arrivals).tolist() == [1800, 1800]
    assert "departs before" in refusal(tmp_path, sessions="a.csv", arrival="in", departure="out")


def local_hours(first, end, zone=EAST):
    """Rows of a file on the local clock, each with the number of its hour."""
    times = pd.date_range(first, end, freq="h", tz=zone, inclusive="left")
    return [f"{time:%Y-%m-%d %H:%M},{n}" for n, time in enumerate(times)]


@pytest.mark.parametrize("repeated", ["00", "02"])
def test_a_neighbour_of_the_repeated_hour_is_repeated(tmp_path, repeated):
    hours = sorted([*(f"{hour:02}" for hour in range(9)), repeated])
    rows = [f"2024-11-03 {hour}:00,{n}" for n, hour in enumerate(hours)]
    series = read(tmp_path, "\n".join(["t,v", *rows]), EAST)
    assert series.values.tolist() == list(range(10))
    assert minutes(series, "2024-11-03T04") == [[60 * n, 60 * n + 60] for n in range(10)]


def test_a_filled_skipped_hour_costs_nothing_where_the_autumn_shows_the_zone(tmp_path):
    rows = local_hours("2024-03-09", "2024-11-05")
    rows.insert(26, "2024-03-10 02:00,7")
    series = read(tmp_path, "\n".join(["t,v", *rows]), EAST)
    assert series.values.tolist() == list(range(len(rows) - 1))
    assert "data.csv:28:" in notices(series)


def test_rival_values_cost_only_their_own_time(tmp_path):
    rows = [*local_hours("2024-01-01", "2024-02-01"), "2024-01-02 00:00,7"]
    series = read(tmp_path, "\n".join(["t,v", *rows]), EAST)
    assert series.values.tolist() == [n for n in range(744) if n != 24]
    assert "count as missing" in notices(series)


@pytest.mark.parametrize("day", ["2024-01-15", "2024-03-31", "2024-10-27"])
def test_one_repeated_time_does_not_refuse_a_short_file(tmp_path, day):
    rows = [f"{day} {h}:00,routine,{h}" for h in range(12, 17)]
    series = read(tmp_path, "\n".join(["t,report,v", *rows, f"{day} 14:00,special,9"]))
    assert series.values.tolist() == [12, 13, 15, 16]
    assert "`where: {report: routine}`" in notices(series)


def test_two_series_that_mostly_agree_are_still_two(tmp_path):
    rows = [f"2024-01-15 0{h}:00,{x},{int(h == 3 and x == 'a')}" for h in range(9) for x in "ab"]
    assert "`where: {area: a}`" in refusal(tmp_path, "\n".join(["t,area,v", *rows]))


def test_a_running_total_with_two_readings_for_one_time(tmp_path):
    text = hourly([100, 102, 104, 106, 109], "kWh") + "\n2024-01-15 02:00;105"
    series = read(tmp_path, text, cumulative=True)
    assert (series.values.tolist(), "two totals" in notices(series)) == ([2, 2, 3], True)


def test_rival_values_that_betray_another_zone_are_refused(tmp_path):
    text = "\n".join(["t,v", *local_hours("2024-10-01", "2024-12-01")])
    assert "`timezone: America/New_York`" in refusal(tmp_path, text)


def registers(*rows):
    return "\n".join(["t,register,kWh", *(f"2024-01-15 0{row}" for row in rows)])


def test_registers_that_alternate_are_joined(tmp_path):
    alternating = ("0:00,night,1", "1:00,day,2", "2:00,night,3", "3:00,day,4")
    text = registers(*alternating, *(f"{hour}:00,export,9" for hour in range(4)))
    assert "`where: {register: [night, day]}`" in refusal(tmp_path, text)
    series = read(tmp_path, text, where={"register": ["day", "night"]})
    assert series.values.tolist() == [1, 2, 3, 4]


def test_registers_side_by_side_are_added_but_not_across_a_gap(tmp_path):
    text = registers(*(f"{h}:00,a,{h}" for h in range(4)), "0:00,b,10", "1:00,b,20", "3:00,b,40")
    both = {"where": {"register": ["a", "b"]}}
    assert read(tmp_path, text, **both).values.tolist() == [10, 21, 43]
    totals = registers("0:00,a,5", "0:00,b,70", "1:00,a,6", "1:00,b,70", "2:00,a,6", "2:00,b,73")
    assert read(tmp_path, totals, cumulative=True, **both).values.tolist() == [1, 3]
    assert "add up" in refusal(tmp_path, text.replace("kWh", "°C"), **both)


@pytest.mark.parametrize(
    ("cells", "keys", "expected"),
    [
        ([";1", ";2", "3;", "4;", ";", ";5"], {}, [1, 2, 3, 4, 5]),
        (["0;1", "0;2", "3;0", "4;1"], {}, [1, 2, 3, 5]),
        ([";1", ";2", "3;1", "4;"], {}, [1, 2, 4, 4]),
        (["1;10", "2;20", "3;", "4;40"], {}, [11, 22, 44]),
        (["500;70", "500;71", "502;71", "505;72"], {"cumulative": True}, [1, 2, 4]),
    ],
    ids=["empty at rest", "zero at rest", "both at the switch", "two meters", "totals"],
)
def test_registers_in_columns(tmp_path, cells, keys, expected):
    series = read(tmp_path, hourly(cells, "HT (kWh);NT (kWh)"), column=["HT", "NT"], **keys)
    assert series.values.tolist() == expected
    assert "'HT (kWh)' + 'NT (kWh)'" in series.description


def test_listed_columns_keep_their_units_and_only_powers_add_up(tmp_path):
    both = {"column": ["a", "b"]}
    assert read(tmp_path, hourly(["1;500"] * 2, "a (kWh);b (Wh)"), **both).values[0] == 1.5
    assert "add up" in refusal(tmp_path, hourly(["1;2"] * 2, "a (°C);b (°C)"), **both)
    assert "kind of unit" in refusal(tmp_path, hourly(["1;2"] * 2, "a (kW);b (°C)"), **both)


def test_header_line_picks_a_block_only_among_rivals(tmp_path):
    text = f"{hourly([1, 2])}\n\n{hourly([3, 4])}"
    assert read(tmp_path, text, header_line=1).values.tolist() == [1, 2]
    assert read(tmp_path, text, header_line=5).values.tolist() == [3, 4]
    pages = f"{hourly([1, 2])}\n\n{hourly([3, 4], day='2024-01-16')}"
    assert read(tmp_path, pages, header_line=1).values.tolist() == [1, 2, 3, 4]


def test_a_running_total_is_known_across_a_pause_but_not_an_outage(tmp_path):
    text = hourly([10, 12, 14, "", "", "", 15, 0, 19], "kWh") + "\n2024-01-20 00:00;300"
    series = read(tmp_path, text, cumulative=True)
    assert series.values.tolist() == [2, 2, 0.25, 2]
    assert minutes(series, "2024-01-15")[2:] == [[120, 360], [360, 480]]


@pytest.mark.parametrize(
    "text",
    [
        hourly([1, 2], "kVArh"),
        hourly([1, 2], "Blindleistung"),
        hourly([1, 2], "Gas (m³)"),
        hourly(["1;CCF", "2;CCF"], "usage;units"),
        hourly(["1;kWh", "2;kVArh"], "usage;units"),
        "Unit: m3\n" + hourly([1, 2]),
    ],
)
def test_reactive_energy_and_volumes_are_no_load(tmp_path, text):
    message = refusal(tmp_path, text, unit="kWh")
    assert "cannot be a load" in message or "`where: {units: kWh}`" in message


@pytest.mark.parametrize("header", ["m3", "var", "Meter M3", "Gas (kWh)"])
def test_names_that_only_look_like_other_units(tmp_path, header):
    assert read(tmp_path, hourly([1, 2], header), unit="kWh").values.tolist() == [1, 2]


def test_pence_in_a_header_are_not_pounds(tmp_path):
    series = read(tmp_path, hourly([20, 30], "Price (GBp/kWh)"), currency="GBP")
    assert series.values == pytest.approx([0.2, 0.3])


def test_stays_of_a_month_are_counted(tmp_path):
    text = "arrival,departure\n2024-01-08 21:00,2024-02-08 07:00\n2024-01-09 08:00,2024-01-09 09:00"
    said = notices(read(tmp_path, text, kind="sessions"))
    assert "data.csv:2: 1 of 2 stays last over a week. The longest, here, lasts 30 days" in said
