"""`drc inspect` says what a file holds, and its entry works when pasted."""

import re
import shlex

import pytest

from dr_compiler.cli.inspect import inspect
from dr_compiler.data.records import Sessions
from dr_compiler.problems import InputError
from tests.data.reading import at, load
from tests.data.test_statements import nem12
from tests.shared import SHARED, needs_shared

ZONES = {
    "America/New_York": "pjm_layout.csv nyiso_day_ahead.csv nyiso_real_time.csv green_button.xml",
    "America/Chicago": "ercot_day_ahead.csv chicago.epw nsrdb.csv midc.txt",
    "America/Los_Angeles": "caiso_day_ahead.csv pge_meter.csv chargepoint.csv acn_sessions.json",
    "Europe/Berlin": "entsoe_old.csv entsoe_new.csv smard.csv flexhouse.csv",
}


def pasted(folder, output, zone="UTC"):
    currency = "EUR" if "`currency: EUR`" in output else "USD"
    (series,) = load(folder, output.partition("series:\n")[2], zone, currency).values()
    return series


def with_first_candidates(path, capsys):
    """The output, after following its example where it offers no entry."""
    inspect(path)
    output = capsys.readouterr().out
    if options := shlex.split(output.partition("choose as in:")[2]):
        given = list(zip(options[::2], options[1::2], strict=True))
        where = [value for option, value in given if option == "--where"]
        inspect(path, column=[x for option, x in given if option == "--column"], where=where)
        output = capsys.readouterr().out
    return output


@needs_shared
@pytest.mark.parametrize(
    ("zone", "file"), [(zone, file) for zone, files in ZONES.items() for file in files.split()]
)
def test_the_entry_for_a_real_file_reads_the_same(tmp_path, capsys, zone, file):
    output = with_first_candidates(SHARED / "formats" / file, capsys)
    series = pasted(tmp_path, output, zone)
    assert isinstance(series, Sessions) == file.startswith(("chargepoint", "acn"))
    size = re.search(r"(?:Range|Energy): (.*?)\.(?: Span|$)", series.description)
    assert size[1] in output


def test_hostile_names_stay_text(tmp_path, capsys):
    path = tmp_path / "a: b #1.csv"
    rows = [
        f"2024-01-01 0{h}:00,{node},{h + n}"
        for h in range(3)
        for n, node in enumerate(("{a}: 1", "b"))
    ]
    path.write_text("\n".join(["time,[red]n\x1b[2Jode,'x' # \\ (kW)", *rows]))
    inspect(path, where=["[red]n\x1b[2Jode={a}: 1"])
    output = capsys.readouterr().out
    assert "\x1b" not in output
    assert "[red]" in output
    assert at(pasted(tmp_path, output), "2024-01-01T02") == 2


def test_an_ambiguity_still_shows_the_columns_and_a_key_settles_it(tmp_path, capsys):
    path = tmp_path / "a.csv"
    path.write_text("time,kW\n01/02/2024 00:00,1\n01/02/2024 01:00,2\n")
    with pytest.raises(InputError, match="date_order"):
        inspect(path)
    assert "numbers in kW" in capsys.readouterr().out
    inspect(path, timezone="Asia/Tokyo", settings=["date_order=day_first"])
    assert at(pasted(tmp_path, capsys.readouterr().out), "2024-01-31T16") == 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"where": ["node"]}, "NAME=VALUE"),
        ({"timezone": "Mars"}, "not a time zone"),
        ({"settings": ["decimals=,"]}, "Did you mean 'decimal'"),
        ({"column": ["kw h"]}, "no column"),
    ],
)
def test_wrong_options(tmp_path, options, message):
    path = tmp_path / "a.csv"
    path.write_text("time,kW\n2024-01-01 00:00,1\n2024-01-01 01:00,2\n")
    with pytest.raises(InputError, match=message):
        inspect(path, **options)


def inspected(folder, capsys, text):
    (folder / "a.csv").write_text(text, encoding="utf-8")
    inspect(folder / "a.csv")
    return capsys.readouterr().out


def four_hours(header, *rows):
    cells = (f"2024-01-15 0{h}:00,{row.format(h)}" for h in range(4) for row in rows)
    return "\n".join([f"time,{header}", *cells])


@pytest.mark.parametrize(
    ("text", "offer"),
    [
        (four_hours(",v", "{},5"), "column: v"),
        (four_hours("Supply point,v", "2300000000001,5"), "column: v"),
        (four_hours("region,v", "NSW1,5"), "column: v"),
        (four_hours("Quality,v", "192,5"), "column: v"),
        (four_hours("export_kwh,kvarh,import_kwh,cost", "1,2,3,4"), "column: import_kwh"),
        (four_hours("report,v", "routine,5") + "\n2024-01-15 02:00,special,6", "column: v}"),
        ("t,a,b\n2024-01-15 06:00,,1\n2024-01-15 07:00,2,\n", "column: [a, b]"),
        (four_hours("flow,kWh", "Export,1", "Import,2"), "where: {flow: Import}"),
        (nem12(("B1", "kWh"), ("Q1", "kVArh"), ("E1", "kWh")), "where: {channel: E1}"),
        (
            "début,fin\n" + "".join(f"2024-01-15 0{n}:00,2024-01-15 1{n}:00\n" for n in range(3)),
            "{sessions: ",
        ),
        ('{"energyratestructure": [[{"rate": 0.1}]]}', "tariff:\n  urdb: "),
        (
            "tulo,lähtö\n"
            + "".join(f"2024-01-15 08:0{n},2024-01-15 1{n}:1{n}\n" for n in (1, 2, 3)),
            "{sessions: ",
        ),
    ],
)
def test_what_is_offered(tmp_path, capsys, text, offer):
    assert offer in inspected(tmp_path, capsys, text)


@pytest.mark.parametrize(
    ("text", "candidates"),
    [
        (four_hours("a,b", "1,2"), "--column\n  'a'\n  'b'"),
        (four_hours("node,v", "north,1", "south,2"), "--where node\n  'north'\n  'south'"),
        (four_hours("meter id", "12"), "--column\n  'meter id'"),
    ],
)
def test_where_it_is_ambiguous_nothing_is_offered(tmp_path, capsys, text, candidates):
    output = inspected(tmp_path, capsys, text)
    assert f"Candidates for {candidates}" in output
    assert "series:" not in output


@pytest.mark.parametrize(("name", "label"), [("Slot number", "{}"), ("Handelsfenster", "TP{}")])
def test_the_periods_of_a_day_are_no_choice(tmp_path, capsys, name, label):
    rows = [f"2024-01-1{d},{label.format(n)},{n / 2}" for d in (5, 6) for n in range(1, 49)]
    output = inspected(tmp_path, capsys, "\n".join([f"date,{name},kW", *rows]))
    assert "where" not in output
    assert at(pasted(tmp_path, output), "2024-01-16T01:30") == 2


@pytest.mark.parametrize(
    "text", [four_hours("Цена,Объём", "1,2"), '{"Цена": {"2024-01-15": 1, "2024-01-16": 2}}']
)
def test_a_guessed_encoding_is_named(tmp_path, capsys, text):
    (path := tmp_path / "a.csv").write_bytes(text.encode("cp1251"))
    inspect(path)
    assert "guessed the encoding cp1252" in capsys.readouterr().out
    inspect(path, settings=["encoding=cp1251"])
    output = capsys.readouterr().out
    assert ("drc guessed" in output, "Цена" in output) == (False, True)


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        ("Main Meter", ("4 kW {ok}", "6 kW {ok}")),
        ("Meter,Import T1 kWh", ("17,4", "17,6")),
        ("HT (kWh),NT (kWh)", ("-,4", "6,-")),
    ],
)
def test_the_only_series_of_a_file_needs_no_choice(tmp_path, capsys, header, rows):
    path = tmp_path / "a.csv"
    path.write_text(f"time,{header}\n2024-07-13 05:00,{rows[0]}\n2024-07-13 06:00,{rows[1]}\n")
    inspect(path)
    output = capsys.readouterr().out
    assert pasted(tmp_path, output).values.tolist() == [4, 6]
    assert "no unit" not in output
