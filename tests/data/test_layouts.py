"""Synthetic files in the layouts of many publishers and spreadsheets."""

import datetime as dt
import gzip
import json

import openpyxl
import polars as pl
import pytest

from tests.data.reading import at, instant, minutes, notices, read, refusal

LONDON, BERLIN, EAST = "Europe/London", "Europe/Berlin", "America/New_York"


def lines(header, rows):
    return "\n".join([header, *rows]) + "\n"


# Each file holds 7 and then 8, and the 7 starts at 2024-07-13 13:00 UTC. The site is in Berlin.
# fmt: off
TWO_ROWS = {
    "offsets": "t,v\n2024-07-13T09:00:00.000-04:00,7\n2024-07-13T10:00:00.000-04:00,8",
    "local": "t,v\n2024/7/13 15:00,7\n2024/7/13 16:00,8",
    "am pm": "t,v\n7/13/24 3:00 PM,7\n7/13/24 4:00\u202fp.m.,8",
    "month names": 't,v\n"Sat, 13 Jul 2024 13:00:00 GMT",7\n"July 13, 2024 2:00 PM UTC",8',
    "german": "Datum;Uhrzeit;Wert\nSa, 13. Juli 2024;15:00 Uhr;7,0\n13.07.24;16:00 Uhr;8,0",
    "epoch": "ts,v\n1720875600,7\n1720879200,8",
    "epoch ms, no header": "1720875600000,7\n1720879200000,8",
    "excel days": "Zeit;v\n45486,625;7\n45486,66667;8",
    "excel day and fraction": "Date,Time,v\n45486,0.625,7\n45486,0.666667,8",
    "span": "t,v\n2024-07-13 15:00 to 2024-07-13 16:00,7\n2024-07-13 16:00 to 2024-07-13 17:00,8",
    "span of hours": "Date;Hours;v\n13-07-2024;15\xa0-\xa016;7\n13-07-2024;16\xa0-\xa017;8",
    "hour ending": "Date,HE,v\n2024-07-13,16,7\n2024-07-13,17,8",
    "utc beside local": "Interval,GMTIntervalEnd,v\n"
        "07/13/2024 09:00,07/13/2024 14:00,7\n07/13/2024 10:00,07/13/2024 15:00,8",
    "published first": "publishTime,startTime,v\n"
        "2024-07-12T10:00Z,2024-07-13T13:00Z,7\n2024-07-12T11:00Z,2024-07-13T14:00Z,8",
    "zone column": "Time,Time Zone,v\n2024-07-13 09:00,EDT,7\n2024-07-13 10:00,EDT,8",
    "cet in summer": "Delivery Start (CET);Delivery End (CET);v\n"
        "13.07.2024 15:00:00;13.07.2024 16:00:00;7\n13.07.2024 16:00:00;13.07.2024 17:00:00;8",
    "day of year": "Year,DOY,MST,v\n2024,195,600,7\n2024,195,700,8",
    "aemo": "REGION,SETTLEMENTDATE,RRP,v\nA,2024/07/13 23:05:00,1,7\nA,2024/07/13 23:10:00,1,8",
    "dwd": "STATIONS_ID;MESS_DATUM;v;eor\n   44;2024071313;  7.0;eor\n   44;2024071314;  8.0;eor",
    "open-meteo": "latitude,longitude,utc_offset_seconds,timezone\n52.5,13.4,3600,Europe/London\n\n"
        "time,v\n2024-07-13T14:00,7\n2024-07-13T15:00,8\n\ntime,sum\n2024-07-13,15",
    "meter with preamble": "Name,A\nMeter Number,1\nReading Start,7/13/2024 15:00\n"
        "Reading End,7/13/2024 16:59\nMeter Number,Date,Start Time,Duration,v\n"
        "1,7/13/2024,3:00 PM,60,7\n1,7/13/2024,4:00 PM,60,8",
    "sections": "Delivered period,v\n2024-07-13 15:00,7\n\nReceived period,v\n2024-07-13 15:00,1\n"
        "\nData for the next period\nDelivered period,v\n2024-07-13 16:00,8",
    "title, units and total": "My export;;\n;;\nDate;Time;v\n;;kW\n13.07.2024;15:00;7\n;;\n"
        ";16:00;8\nTotal;;15\n",
    "record types": '"C","Prices"\n"H","Date","Hour Ending","v"\n"H","Date","HE","Number"\n'
        '"D","07/13/2024","16",7\n"D","07/13/2024","17",8\n"T","2 lines"',
    "padded with NUL": "t,at,v\n2024-07-13 15:00,a\0\0,7\n2024-07-13 16:00,a\0\0,8",
    "sep line": "sep=|\rt|v\r2024-07-13 15:00|7\r2024-07-13 16:00|8",
    "lines in one cell": '"t,""v"""\n"2024-07-13 15:00,""7"""\n"2024-07-13 16:00,""8"""',
    "spaces": "YY MM DD hh mm  v\n2024 07 13 15 00  7\n2024 07 13 16 00  8",
    "stray quote": 't,note,v\n2024-07-13 15:00,"5 inch,7\n2024-07-13 16:00,x,8'.replace('"5', '5"'),
    "json records": '{"response": {"frequency": "hourly", "dateFormat": "x", "data": ['
        '{"period": "2024-07-13T14", "v": "8"}, {"period": "2024-07-13T13", "v": "7"}]}}',
    "json columns": '{"utc_offset_seconds": 0, "hourly": '
        '{"time": ["2024-07-13T13:00", "2024-07-13T14:00"], "v": [7, 8]}}',
    "json nested": '{"meters": [{"name": "a", "readings": [{"from": "2024-07-13T13:00Z", '
        '"x": {"v": 7}}, {"from": "2024-07-13T14:00Z", "x": {"v": 8}}]}]}',
    "json lines": '{"t": "2024-07-13T13:00Z", "v": 7}\n{"t": "2024-07-13T14:00Z", "v": 8}\n',
    "json by index": '{"v": {"1720875600000": 7, "1720879200000": 8}}',
    "json pairs": '{"series": [[1720875600000, 7], [1720879200000, 8]]}',
}
# fmt: on


@pytest.mark.parametrize("name", TWO_ROWS)
def test_layout(tmp_path, name):
    column = {"column": "v"} if name in ("aemo", "open-meteo") else {}
    series = read(tmp_path, TWO_ROWS[name], BERLIN, **column)
    assert series.values.tolist() == [7, 8]
    assert series.starts[0] == instant("2024-07-13T13:00")
    assert series.ends[0] == series.starts[1]


@pytest.mark.parametrize(("day", "count"), [("2024-03-31", 46), ("2024-10-27", 50)])
def test_settlement_periods_count_on_through_a_clock_change(tmp_path, day, count):
    text = lines(
        "SettlementDate,SettlementPeriod,v", [f"{day},{n},{n}" for n in range(1, count + 1)]
    )
    series = read(tmp_path, text, LONDON)
    first = -60 if count == 50 else 0
    assert minutes(series, day) == [[first + 30 * n, first + 30 * n + 30] for n in range(count)]


@pytest.mark.parametrize(
    ("day", "hours"),
    [
        ("2024-11-03", [1, 2, "02X", *range(3, 25)]),
        ("2024-11-03", [1, 2, 25, *range(3, 25)]),
        ("2024-11-03", [1, 2, 2, *range(3, 25)]),
        ("2024-11-03", range(1, 26)),
        ("2024-03-10", [1, 2, *range(4, 25)]),
        ("2024-03-10", [1, *range(3, 25)]),
        ("2024-03-10", range(1, 24)),
    ],
)
def test_numbered_hours_on_a_day_of_change(tmp_path, day, hours):
    series = read(
        tmp_path, lines("Date,Hour,v", [f"{day},{h},{n}" for n, h in enumerate(hours)]), EAST
    )
    midnight = 240 if len(hours) == 25 else 300
    assert series.values.tolist() == list(range(len(hours)))
    assert [start for start, _ in minutes(series, day)] == [
        midnight + 60 * n for n in range(len(hours))
    ]


def test_quarters_within_numbered_hours_with_a_flag(tmp_path):
    hours = [(1, "N"), (2, "N"), (2, "Y"), *((h, "N") for h in range(3, 25))]
    rows = [(h, q, flag) for h, flag in hours for q in (1, 2, 3, 4)]
    cells = sorted(f"11/03/2024,{h},{q},{flag},{n}" for n, (h, q, flag) in enumerate(rows))
    text = lines("Delivery Date,Delivery Hour,Delivery Interval,DSTFlag,v", cells)
    series = read(tmp_path, text, EAST, date_order="month_first")
    assert series.values.tolist() == list(range(100))
    assert minutes(series, "2024-11-03T04") == [[15 * n, 15 * n + 15] for n in range(100)]


@pytest.mark.parametrize(
    "slots", [[f"HE {h}" for h in range(1, 25)], [f"{h}:00" for h in range(24)]]
)
def test_a_row_for_each_day(tmp_path, slots):
    rows = [f"2024-01-0{d},{','.join(str(100 * d + h) for h in range(24))},0" for d in (1, 2)]
    series = read(tmp_path, lines(f"Date,{','.join(slots)},Total", rows))
    assert (len(series.values), at(series, "2024-01-02T05")) == (48, 205)


def test_a_report_for_one_day_with_its_date_and_zone_in_the_title(tmp_path):
    title = "Prices\n07/13/2024\n\n,,All Hours-Ending are Eastern Standard Time (EST)\n"
    hours = range(1, 25)
    rows = [
        f"A,{kind},{','.join(str(n * h) for h in hours)}" for n, kind in ((3, "LMP"), (2, "MCC"))
    ]
    text = title + lines(f"Node,Value,{','.join(f'HE {h}' for h in hours)}", rows)
    assert at(read(tmp_path, text, EAST, where={"value": "LMP"}), "2024-07-13T05") == 3


def test_workbook_with_a_sheet_for_each_month(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes", "none"])
    for month in (1, 2):
        sheet = book.create_sheet(f"M{month}")
        sheet.append(["Prices"])
        sheet.append(["Date", "Hour Ending", "v"])
        sheet.append([dt.datetime(2024, month, 5), dt.time(23), 1.234])
        sheet.append([dt.datetime(2024, month, 5), dt.timedelta(days=1), month])
    book.save(tmp_path / "a.xlsx")
    assert read(tmp_path, file="a.xlsx").values.tolist() == [1.234, 1, 1.234, 2]
    assert minutes(read(tmp_path, file="a.xlsx", sheet="m2"), "2024-02-06") == [
        [-120, -60],
        [-60, 0],
    ]


def test_parquet(tmp_path):
    times = pl.Series([dt.datetime(2024, 7, 1, h) for h in range(3)]).dt.replace_time_zone(BERLIN)
    pl.DataFrame({"t": times, "v": [1.234, None, 3.0]}).write_parquet(tmp_path / "a.parquet")
    assert minutes(read(tmp_path, file="a.parquet"), "2024-06-30T22") == [[0, 60], [120, 180]]


def test_gzip_and_a_cyrillic_code_page(tmp_path):
    text = "Время;Цена;Объём\n13.07.2024 15:00;7;1\n13.07.2024 16:00;8;1"
    series = read(tmp_path, gzip.compress(text.encode("cp1251")), column=" ЦЕНА")
    assert series.values.tolist() == [7, 8]


def epw(days):
    head = ["LOCATION,X,,,TMY,1,40,-80,-5.0,10", "DATA PERIODS,1,1,Data,Sunday,1/1,12/31"]
    rows = [
        f"{year},{month},{day},{hour},60,?,{99.9 if hour == 3 else day},0,0,0,0,0,0,{hour},0,0"
        for year, month, day in days
        for hour in range(1, 25)
    ]
    return "\n".join(head + rows)


def test_a_typical_year_is_resampled_to_the_planned_one_and_its_neighbours(tmp_path):
    text = epw([(1999, 1, 1), (1988, 2, 28), (2003, 3, 1), (1977, 12, 31)])
    series = read(tmp_path, text, EAST, column="dry_bulb")
    times = ("2024-02-29T05", "2024-03-01T05", "2024-01-01T04", "2025-01-01T05", "2023-03-01T05")
    assert [at(series, time) for time in times] == [28, 1, 31, 1, 1]
    assert len(series.values) == 13 * 23
    assert at(read(tmp_path, text, EAST, unit="W/m^2"), "2024-03-01T17") == 0.013


def green_button(doctype=""):
    def entry(links, content):
        tags = "".join(f'<link rel="{rel}" href="/{href}"/>' for rel, href in links)
        return f"<entry>{tags}<content>{content}</content></entry>"

    entries = [
        entry(
            [("self", f"Type/{flow}")],
            f"<ReadingType><flowDirection>{flow}</flowDirection><uom>72</uom>"
            f"<powerOfTenMultiplier>{power}</powerOfTenMultiplier></ReadingType>",
        )
        for flow, power in ((1, -1), (19, 3))
    ]
    for flow in (1, 19):
        blocks = f"Meter/{flow}/IntervalBlock"
        period = "<timePeriod><duration>900</duration><start>1720875600</start></timePeriod>"
        entries += [
            entry([("related", blocks), ("related", f"Type/{flow}")], "<MeterReading/>"),
            entry(
                [("up", blocks)], f"<IntervalReading>{period}<value>50</value></IntervalReading>"
            ),
        ]
    return f'{doctype}<feed xmlns="http://www.w3.org/2005/Atom">{"".join(entries)}</feed>'


def test_green_button_flows_have_their_own_multipliers(tmp_path):
    assert "where: {flow: delivered}" in refusal(tmp_path, green_button())
    assert at(read(tmp_path, green_button(), where={"flow": "received"}), "2024-07-13T13") == 200
    series = read(tmp_path, green_button(), where={"flow": "delivered"}, unit="kWh")
    assert at(series, "2024-07-13T13") == 0.02
    assert "is not used" in notices(series)


def test_xml_entities_are_refused(tmp_path):
    assert "entities" in refusal(tmp_path, green_button('<!DOCTYPE feed [<!ENTITY a "b">]>'))


def test_units_beside_json_columns(tmp_path):
    hourly = {"time": ["2024-07-13T13:00", "2024-07-13T14:00"], "t2": [50, 68]}
    series = read(tmp_path, json.dumps({"hourly_units": {"t2": "°F"}, "hourly": hourly}))
    assert series.values == pytest.approx([10, 20])


def test_a_column_is_found_with_spaces_in_place_of_underscores(tmp_path):
    table = "time,Day Ahead,Real Time\n2024-06-03 00:00,1,2\n2024-06-03 01:00,3,4\n"
    assert read(tmp_path, table, column="real_time", unit="kW").values.tolist() == [2, 4]


def test_names_between_rows_of_devices_and_of_units(tmp_path):
    head = ",S1,S1\n,Total,Power\n,Analog,Analog\nDD.MM.YYYY hh:mm,[Wh],[W]"
    text = lines(head, ["13.07.2024 12:00,5,700", "13.07.2024 13:00,6,800"])
    assert read(tmp_path, text, column="Power").values == pytest.approx([0.7, 0.8])


def test_green_button_readings_without_periods_follow_each_other(tmp_path):
    text = (
        "<feed><ReadingType><uom>72</uom><intervalLength>900</intervalLength></ReadingType>"
        "<IntervalBlock><interval><start>1720875600</start></interval>"
        f"{2 * '<IntervalReading><value>50</value></IntervalReading>'}</IntervalBlock></feed>"
    )
    assert minutes(read(tmp_path, text), "2024-07-13T13") == [[0, 15], [15, 30]]
    assert "volume" in refusal(tmp_path, text.replace(">72<", ">119<"), unit="kWh")


@pytest.mark.parametrize("end", ["", ",", ', {"t": "2024-07-13T15:00Z", "v": 9', ', {"t": "20'])
def test_json_that_breaks_off_gives_its_whole_records(tmp_path, end):
    records = '{"t": "2024-07-13T13:00Z", "v": 7}, {"t": "2024-07-13T14:00Z", "v": 8}'
    series = read(tmp_path, f'{{"items": [{records}{end}')
    assert (series.values.tolist(), "breaks off" in notices(series)) == ([7, 8], True)


def test_a_comment_in_json_is_named(tmp_path):
    assert "data.csv:2: This line has a //" in refusal(tmp_path, '[{"v": 7},\n// old\n{"v": 8}]')
