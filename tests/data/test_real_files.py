"""Publishers' own files read to the values that their README gives."""

import numpy as np
import pytest

from dr_compiler import data, spec
from dr_compiler.spec.sections.series import FileSeries
from tests.data.reading import at, instant, notices, read
from tests.shared import SHARED, needs_shared

pytestmark = needs_shared
FORMATS = SHARED / "formats"
EAST, WEST, BERLIN = "America/New_York", "America/Los_Angeles", "Europe/Berlin"
USD, EUR = {"unit": "USD/MWh"}, {"unit": "EUR/MWh", "currency": "EUR"}
HUB = {"pnode_name": "EXAMPLE HUB"}
NYC = {"column": "LBMP ($/MWHr)", "where": {"Name": "N.Y.C."}, **USD}

# Prices are per MWh, irradiance in W/m².
# fmt: off
CASES = [
    ("pjm_layout.csv", EAST,
     {"column": "total_lmp_rt", "where": HUB | {"row_is_current": True}, **USD},
     {"2024-11-03T05": 21.5, "2024-11-03T06": 22.5, "2024-11-03T09": 25.5}),
    ("caiso_day_ahead.csv", WEST,
     {"column": "MW", "where": {"NODE": "NP15SLAK_5_N001", "LMP_TYPE": "LMP"}, **USD},
     {"2019-11-03T08": 39.66263, "2019-11-03T09": 40.09579}),
    ("nyiso_day_ahead.csv", EAST, NYC, {"2017-11-05T05": 19.38, "2017-11-05T06": 20.87}),
    ("nyiso_real_time.csv", EAST, NYC | {"stamp": "end"},
     {"2022-11-06T04:55": 24.20, "2022-11-06T05:55": 36.38}),
    ("nyiso_real_time.csv", EAST, NYC, {"2022-11-06T04:55": 24.20, "2022-11-06T05:55": 36.38}),
    ("ercot_day_ahead.csv", "America/Chicago",
     {"column": "Settlement Point Price", "where": {"Settlement Point": "HB_HOUSTON"}, **USD},
     {"2024-11-03T06": 11.60, "2024-11-03T07": 14.11, "2024-11-04T05": 14.97}),
    ("entsoe_old.csv", BERLIN, EUR, {"2024-05-12T11": -135.45, "2024-03-31T00": 66.71}),
    ("entsoe_new.csv", "Europe/Helsinki", {"column": "Day-ahead Price", **EUR},
     {"2025-10-26T00": 3.08, "2025-10-26T01": 2.54}),
    ("smard.csv", BERLIN, {"column": "Deutschland/Luxemburg", **EUR},
     {"2024-10-27T00": 82.23, "2024-10-27T01": 80.43}),
    ("smard.csv", BERLIN, {"column": "Slowenien", **EUR}, {"2024-08-29T17": 1022.27}),
    ("pge_meter.csv", WEST, {"column": "USAGE (kWh)", "unit": "kWh"},
     {"2024-02-01T08": 0.51, "2024-07-02T00": 0.30, "2024-03-10T10": 0.19}),
    ("green_button.xml", EAST, {}, {"2014-01-01T05": 0.273}),
    ("chicago.epw", "America/Chicago", {"unit": "W/m^2"},
     {"2024-01-01T18": 231, "2024-03-15T18": 757, "2025-03-15T18": 757}),
    ("chicago.epw", "America/Chicago", {"unit": "degC"},
     {"2024-01-01T18": -2.2, "2024-03-15T18": 7.8}),
    ("nsrdb.csv", "America/Denver", {"column": "Temperature"}, {"2023-03-12T09": -7.1}),
    ("nsrdb.csv", "America/Denver", {"column": "GHI"}, {"2023-03-12T19": 258}),
    ("midc.txt", "America/Denver", {"column": "Global PSP [W/m^2]"}, {"2018-10-14T19": 490.183}),
]
# fmt: on


@pytest.mark.parametrize(("file", "zone", "keys", "expected"), CASES, ids=[c[0] for c in CASES])
def test_values(tmp_path, file, zone, keys, expected):
    series = read(tmp_path, file=FORMATS / file, zone=zone, **keys)
    scale = 1 if series.dimension.name in ("POWER", "TEMPERATURE") else 1000
    for time, value in expected.items():
        assert at(series, time) == value / scale
    gaps = np.count_nonzero(series.starts[1:] != series.ends[:-1])
    assert gaps == (2 if file == "chicago.epw" else 0)  # That file ends in March.


def test_superseded_rows_are_a_conflict_that_names_the_way_out(tmp_path):
    series = read(tmp_path, file=FORMATS / "pjm_layout.csv", column="total_lmp_rt", where=HUB)
    message = notices(series)
    assert np.count_nonzero(series.starts[1:] != series.ends[:-1]) == 1
    assert "pjm_layout.csv:13" in message
    assert 'where: {pnode_name: EXAMPLE HUB, row_is_current: "True"}' in message


def test_green_button_keeps_its_energy(tmp_path):
    series = read(tmp_path, file=FORMATS / "green_button.xml")
    assert series.values @ (series.ends - series.starts) / 3600 == pytest.approx(199.563)


def test_meter_row_for_both_passes_of_the_repeated_hour(tmp_path):
    series = read(tmp_path, file=FORMATS / "pge_meter.csv", zone=WEST, column="usage")
    assert at(series, "2024-11-03T08") == 0.47 / 2
    assert "only once" in notices(series)


def test_chargepoint(tmp_path):
    found = read(tmp_path, sessions=FORMATS / "chargepoint.csv")
    (index,) = np.flatnonzero(found.arrivals == instant("2011-08-04T05:33"))
    assert found.departures[index] == instant("2011-08-04T15:32")
    assert (found.energy[index], len(found.energy)) == (8.832448, 13)


def test_acn(tmp_path):
    found = read(tmp_path, sessions=FORMATS / "acn_sessions.json", zone=WEST)
    assert (len(found.energy), found.energy.sum()) == (253, pytest.approx(2884.321))
    assert found.arrivals[0] == instant("2021-03-01T00:26:44")
    assert found.departures[0] == instant("2021-03-01T03:00:49")


def test_a_log_is_read_without_a_spec():
    series = data.read_file(FileSeries(file=str(FORMATS / "flexhouse.csv"), column="yTi"))
    assert series.starts[0] == instant("2009-02-05T14:26")
    assert set(series.ends - series.starts) == {300}


def test_california_raises_no_notice():
    site = spec.load(SHARED / "california" / "campus.yaml")
    found = data.read(site, site.series)
    assert len(found) == 11
    assert len(found["parking"].arrivals) == 11830
    assert not any(series.notices for series in found.values())
