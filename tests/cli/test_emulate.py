from pathlib import Path

import pandas as pd
import pytest
from pytest import approx

from dr_compiler.data import read_file
from dr_compiler.data.survey import series_of
from dr_compiler.emulator import building
from tests.emulator.offices import NAMES, needs_energyplus, small_office

DAY = "--from", "2025-07-15", "--to", "2025-07-15", "--timezone", "America/Chicago"


def read(file, column):
    return read_file(series_of({"file": str(file), "column": column}))


@needs_energyplus
def test_the_log_is_read_with_its_units_and_has_the_weather_files_sun(drc):
    drc("emulate", *NAMES, *DAY, "--out", "log.csv", "--excite")
    log = pd.read_csv("log.csv")
    assert " ".join(name.split()[0] for name in log) == "time indoor outdoor sun hvac other"
    assert log["time"].iloc[[0, -1]].tolist() == [
        "2025-07-15T00:00:00-05:00",
        "2025-07-15T23:45:00-05:00",
    ]
    occupied = read("log.csv", "indoor").values[4 * 7 : 4 * 22]
    assert 21 <= occupied.min() < 23.2 < occupied.max() <= 24.05

    weather = pd.read_csv(small_office().weather, skiprows=8, header=None).set_index([1, 2])
    hourly = weather[13].sort_index(kind="stable").loc[7, 15].to_numpy() / 1000
    # The file's hours are standard time, so its first is the clock's second.
    sun = read("log.csv", "sun").values.reshape(24, 4).mean(axis=1)
    assert sun.sum() == approx(hourly.sum(), rel=0.03)
    assert sun @ range(24) / sun.sum() == approx(hourly @ range(1, 25) / hourly.sum(), abs=0.2)


@needs_energyplus
def test_the_details_have_the_weather_files_dew_point(drc):
    drc("emulate", *NAMES, *DAY, "--out", "log.csv", "--details")
    weather = pd.read_csv(small_office().weather, skiprows=8, header=None).set_index([1, 2])
    hourly = weather[7].sort_index(kind="stable").loc[7, 15]
    # The file's first hour ends at 02:00 on the clock.
    assert read("log.csv", "dew_point").values[7::4] == approx(hourly.to_numpy()[:-1], abs=0.5)


def test_without_the_extra_it_says_what_to_install(drc, monkeypatch):
    monkeypatch.setattr(building, "find_spec", lambda name: None)
    assert "pip install 'dr-compiler[emulator]'" in drc("emulate", *NAMES, *DAY, status=2).err


@needs_energyplus
@pytest.mark.parametrize(
    ("files", "words"),
    [
        (("Office", "Chicago"), "RefBldgMediumOfficeNew2004_Chicago.idf"),
        (("notes.txt", "Chicago"), "notes.txt: this is no EnergyPlus building"),
        ((NAMES[0], "notes.txt"), "notes.txt: this is no EnergyPlus weather file"),
        (("bare.idf", "Chicago"), "no zone has a thermostat"),
        (("a/b.idf", "Chicago"), "cannot read this file"),
    ],
)
def test_a_wrong_file_is_named(drc, files, words):
    Path("notes.txt").write_text("Some notes")
    Path("bare.idf").write_text("Zone, Hall;")
    assert words in drc("emulate", *files, *DAY, status=2).err
