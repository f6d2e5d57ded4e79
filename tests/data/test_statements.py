"""What a file says of its zone, its stamps, its day, its interval and its quality."""

import openpyxl
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from tests.data.reading import at, instant, minutes, notices, read, refusal
from tests.data.test_layouts import epw, lines

ROWS = "time,v\n2024-07-13 12:00,7\n2024-07-13 13:00,8\n"


# The site is in Berlin, where noon is 10:00 UTC.
@pytest.mark.parametrize(
    ("text", "start"),
    [
        (f"# All timestamps UTC\n{ROWS}", "12:00"),
        (f"Load profile (UTC+01:00)\n{ROWS}", "11:00"),
        (f"{ROWS}\nNote: times are given in EDT", "16:00"),
        (f"Time zone: (UTC-05:00) Eastern Time (US & Canada)\n{ROWS}", "16:00"),
        (f"7001,Field,NC,-5.0,36.1,-79.9,273\n{ROWS.replace('time', 'time (LST)')}", "17:00"),
        (f"# Time reference: Universal time (UT)\n{ROWS}", "12:00"),
        (f"# Times in U.T.C.\n{ROWS}", "12:00"),
        (f"# Time system: UT1\n{ROWS}", "12:00"),
        (f"Zeitbasis: UT\n{ROWS}", "12:00"),
        (f"# Times in UT\n{ROWS}", "12:00"),
        (f"Time zone: Coordinated Universal Time\n{ROWS}", "12:00"),
        (f"Heures en temps universel\n{ROWS}", "12:00"),
        (f"Alle Angaben in Weltzeit\n{ROWS}", "12:00"),
        (f"All times are Greenwich Mean Time\n{ROWS}", "12:00"),
        (f"Time zone: Zulu\n{ROWS}", "12:00"),
        (ROWS.replace("time", "Date (UT)"), "12:00"),
        (ROWS.replace("time", "Heure (TU)"), "12:00"),
        (ROWS.replace("time", "time_ut"), "12:00"),
        (ROWS.replace(":00,", ":00 UT,"), "12:00"),
        (f"Time zone: Eastern European Time\n{ROWS}", "09:00"),
        (f"Times are Central European Standard Time\n{ROWS}", "10:00"),
        (f"Times are British Summer Time\n{ROWS}", "11:00"),
        (f"Times are Australian Eastern Standard Time\n{ROWS}", "02:00"),
        (f"Times are Pacific Daylight Time\n{ROWS}", "19:00"),
        (ROWS.replace("time", "Time (Mountain Standard)"), "19:00"),
        (f"# Zeitzone: MEZ (ohne Sommerzeit)\n{ROWS}", "11:00"),
        (f"Times are not adjusted for daylight saving\n{ROWS}", "11:00"),
        (f"Time zone: Europe/London\nDST: off\n{ROWS}", "12:00"),
        (f"Times in UTC; no daylight saving\n{ROWS}", "12:00"),
        (ROWS.replace("time", "Zeit (Winterzeit)"), "11:00"),
        (ROWS.replace("time", "Time [standard time]"), "11:00"),
        (ROWS.replace("time", "Tid(norsk normaltid)"), "11:00"),
        (ROWS.replace("time", "Time (no DST)"), "11:00"),
        (f"Times are in standard time or summer time\n{ROWS}", "10:00"),
        (f"Mit Sommer- und Winterzeit\n{ROWS}", "10:00"),
        (f"Werte gelten zum Ende des Messintervalls\n{ROWS}", "09:00"),
        (f"Means over the preceding 60 minutes\n{ROWS}", "09:00"),
        (f"Time convention,End\n{ROWS}", "09:00"),
        (ROWS.replace("time", "Zeit (Intervallende)"), "09:00"),
        (ROWS.replace("time", "Fine intervallo"), "09:00"),
        (ROWS.replace("time", "Eindtijd"), "09:00"),
        (ROWS.replace("time", "Sluttid"), "09:00"),
        (f"DST: on\n{ROWS}", "10:00"),
        (f'Zeitzone,"(UTC+01:00) Amsterdam, Berlin, Bern"\n{ROWS}', "10:00"),
        (f"Time zone: (GMT) Dublin\n{ROWS}", "11:00"),
        (f"Time zone: (UTC+01:00) West Central Africa\n{ROWS}", "11:00"),
        (f"Time series for Provo (UT)\n{ROWS}", "10:00"),
        (f"Universal Studios opening hours\n{ROWS}", "10:00"),
        (f"Exported 2024-08-01 09:30 UTC\n{ROWS}", "10:00"),
        (f"Factors,1,2.5,3.5,0,1.5,2.5\n{ROWS}", "10:00"),
        (f"West wing, opening hours\n{ROWS}", "10:00"),
        (f"Averaging: End of Period\n{ROWS}", "09:00"),
        (f"# Times mark the end of each interval.\n{ROWS}", "09:00"),
        (f"Der Zeitstempel bezeichnet das Ende der Stunde\n{ROWS}", "09:00"),
        (ROWS.replace(",v", ",v (hour ending)"), "09:00"),
        (f"Statement for the period ending 31 July\n{ROWS}", "10:00"),
        ("Issued: 12/07/2024 13:05;;13/07/2024\ntime;v\n12:00;7\n13:00;8", "10:00"),
        ("Prices for July 13, 2024\nHour Ending,v\n13,7\n14,8", "10:00"),
    ],
)
def test_zone_stamp_and_day_in_words(tmp_path, text, start):
    series = read(tmp_path, text, "Europe/Berlin")
    assert (series.starts[0], series.values.tolist()) == (instant(f"2024-07-13T{start}"), [7, 8])


def test_a_zone_that_drc_does_not_know_is_named(tmp_path):
    text = f"Time zone: Hora de Brasília\n{ROWS}"
    assert "'Hora de Brasília'. Set `timezone`" in notices(read(tmp_path, text))
    assert not read(tmp_path, text, timezone="America/Sao_Paulo").notices


def test_pvgis_writes_utc_whatever_its_zone(tmp_path):
    text = epw([(2011, 7, 13)]).replace("DATA", "COMMENTS 2,Irradiance Time Offset (h):0.2\nDATA")
    assert at(read(tmp_path, text, column="ghi"), "2024-07-13T11") == 0.012


@pytest.mark.parametrize(
    ("header", "cell"),
    [("Interval", "15min"), ("Resolution", "PT15M"), ("Duration (min)", "15"), ("Dauer", "0:15")],
)
def test_a_column_gives_the_interval(tmp_path, header, cell):
    text = lines(f"time,kWh,{header}", [f"2024-07-13 0{h}:00,1,{cell}" for h in range(2)])
    series = read(tmp_path, text)
    assert (minutes(series, "2024-07-13"), series.values[0]) == ([[0, 15], [60, 75]], 4)


def test_the_title_gives_the_interval_of_a_lone_row(tmp_path):
    assert read(tmp_path, "Interval: 30 minutes\ntime,kWh\n2024-07-13 12:00,1").values[0] == 2


def test_hourly_energy_among_quarter_hours(tmp_path):
    rows = [f"2024-07-13 0{h}:{m:02},{'' if m else 4}" for h in range(8) for m in (0, 15, 30, 45)]
    assert read(tmp_path, lines("time,kWh", rows)).values.tolist() == [4] * 8


def test_a_column_of_qualities(tmp_path):
    cells = ["1,Actual", "0,Missing", "3,Estimated", "4,Actual"]
    text = lines("time,kW,Quality", [f"2024-07-13 0{h}:00,{c}" for h, c in enumerate(cells)])
    series = read(tmp_path, text)
    assert series.values.tolist() == [1, 3, 4]
    assert "data.csv:4: 'Quality' says 'Estimated'" in notices(series)
    assert "`where: {Quality: Actual}` would leave them out" in notices(series)
    kept = read(tmp_path, text, where={"quality": ["actual", "missing", "estimated"]})
    assert kept.values.tolist() == [1, 0, 3, 4]


@pytest.mark.parametrize(
    ("header", "sound", "void"),
    [
        (None, "Reliable,{}", "Unreliable,0"),
        (None, "{},OK", "0,Comm Fail"),
        ("Trend Flags,Status,kW", "{{ }},{{ok}},{}", "{ },{down},0"),
        ("Status,kW", "{{ok}},{}", '"{alarm,stale}",0'),
        ("kW,Reliability", "{},no-fault-detected", "0,communication-failure"),
        ("kW,Reliability", "{},noFaultDetected", "0,unreliableOther"),
        ("kW,Quality", "{},Good", "0,BadNotConnected"),
        ("kW,State", "{},online", "0,Offline"),
        ("kW,Zustand", "{},gültig", "0,gestört"),
        ("kW,Note", "{},", "0,STALE"),
        ("kW,isValid", "{},true", "0,false"),
        ("kW,Status Flags", '{},"{{F,F,F,F}}"', '0,"{F,T,F,F}"'),
        ("kW,statusFlags", "{},0000", "0,0100"),
        ("kW,Quality", "{},192", "0,24"),
        ("kW,Quality", "{},Good", "0,#COM"),
        ("kW,Reliability", "{},set.reliable", "0,set.unreliableHigh"),
        ("kW,Status", "{},-N-", "2,*F*"),
        ("kW,Status", "{},OK", "2,Unreachable"),
        ("kW,Status", "{},{{ok}}", "0,{null}"),
        ("kW,Flag", "{},A", "0,F"),
        ("kW", "{}", "0.0 *F*"),
        ("kW,Qualité", "{},Bonne", "2,Mauvaise"),
        ("kW,Calidad", "{},Buena", "2,Mala"),
        ("kW,Error", "{},0", "0,1"),
        ("kW,Stale", "{},0", "0,1"),
        ("kW", "{} kW {{ok}}", "0.0 kW {down} @ def"),
        ("other,other status,kW,kW status", "5,down,{},ok", "5,ok,0,down"),
    ],
)
def test_what_a_trend_log_marks_is_a_gap(tmp_path, header, sound, void):
    rows = [f"2024-07-13 0{h}:00,{void if h == 2 else sound.format(h)}" for h in range(5)]
    text = lines(f"time,{header}" if header else "", rows)
    series = read(tmp_path, text, **({"column": "kW"} if header else {}))
    assert series.values.tolist() == [0, 1, 3, 4]
    assert minutes(series, "2024-07-13")[1:3] == [[60, 120], [180, 240]]
    assert "count as missing" in notices(series)


@pytest.mark.parametrize(
    ("header", "marks"),
    [
        ("Direction", ("up", "down")),
        ("Direction", ("Down", "Down")),
        ("Station", ("Bad Ems", "Bad Ems")),
        ("Status", ("NULL", "NULL")),
        ("Status", ("0000", "1000")),
        ("other status", ("ok", "down")),
        ("Status", ("{ok}", "{alarm}")),
        ("Status", ("ok", "no error")),
        ("Quality", ("Actual", "Substituted for missing data")),
        ("Error", ("1", "2.5")),
        ("Status", ("-N-", "*A*")),
        ("Estimated", ("N", "Y")),
    ],
)
def test_other_marks_leave_the_values(tmp_path, header, marks):
    rows = [f"2024-07-13 0{h}:00,{h},{marks[h % 2]}" for h in range(4)]
    series = read(tmp_path, lines(f"time,kW,{header}", rows), column="kW")
    assert series.values.tolist() == [0, 1, 2, 3]


def nem12(*channels, events=""):
    records = [
        f"200,N1,B1E1,1,{channel},N1,M1,{unit},30,\n300,20240713,{'1,' * 48}V,,,,\n{events}"
        for channel, unit in channels
    ]
    return f"{''.join(records)}900\n"


def test_nem12_null_intervals_are_a_gap(tmp_path):
    series = read(tmp_path, nem12(("E1", "kWh"), events="400,1,10,A,,\n400,11,48,N,,\n"))
    assert minutes(series, "2024-07-12T14") == [[30 * n, 30 * n + 30] for n in range(10)]
    assert "data.csv:3" in refusal(tmp_path, nem12(("E1", "kWh"), events="400,1,49,N,,\n"))


def test_a_workbook_that_counts_from_1904(tmp_path):
    book = openpyxl.Workbook()
    book.epoch = CALENDAR_MAC_1904
    for row in (["time", "v"], [44024.5, 7], [44024.75, 8]):
        book.active.append(row)
    book.save(tmp_path / "a.xlsx")
    assert at(read(tmp_path, file="a.xlsx"), "2024-07-13T12") == 7


def test_a_column_of_units_in_any_language(tmp_path):
    rows = [f"'1044372000,2024-07-13,00:{m},kWh,1" for m in (15, 30)]
    series = read(tmp_path, lines("tunnus,päivä,kello,yksikkö,määrä", rows), column="määrä")
    assert series.values.tolist() == [4, 4]
