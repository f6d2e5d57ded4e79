"""Panels that follow the sun's path."""

import datetime as dt
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from dr_compiler.assets.pv import spec as pv_spec
from dr_compiler.assets.pv.sun import output_share
from dr_compiler.control.past_day import lay_day
from dr_compiler.problems import InputError
from dr_compiler.site import build_site, read_records
from dr_compiler.site.period import PastPeriod, period_site
from tests.campuses import content, load, solved, spec_from

pvlib = pytest.importorskip("pvlib")

GREENWICH = {"latitude": 51.5, "longitude": 0}
SUNNY = [0, 0, 300, 700, 700, 300, 0, 0]
PLANES = [(0, 180), (10, 180), (20, 135), (30, 180), (25, 270), (30, 90), (45, 200)]
YEAR = pd.date_range("2023", periods=8760, freq="h")
CLIMATES = ["AZ_Phoenix", "IL_Chicago", "FL_Miami", "CA_San.Francisco", "CO_Golden"]


def roof(**keys):
    return {"type": "pv", "capacity": "100 kW", **keys}


def day(location=GREENWICH, **keys):
    series = {"sun": {"values": SUNNY, "unit": "W/m^2"}}
    place = {"location": location} if location else {}
    assets = {"site": load("90 kW"), "roof": roof(**keys)}
    return content(assets, [0.1] * 8, series, weather={"irradiance": "sun"}, **place)


def output(**keys):
    return -solved(day(**keys))["power"].sel(asset="roof").to_numpy().ravel()


def notices(**keys):
    return " ".join(notice.text for notice in build_site(spec_from(day(**keys))).notices)


def measured(folder, table, assets, **keys):
    table.to_csv(folder / "weather.csv", index_label="time")
    units = {"ghi": "W/m^2", "temp_air": "degC"}
    file = str(folder / "weather.csv")
    whole = content(assets, [0.1] * 24, weather={"irradiance": "ghi", "temperature": "temp_air"})
    whole["series"] |= {name: {"file": file, "column": name, "unit": units[name]} for name in units}
    whole["series"]["price"] = {"daily": {"00:00": 0.1}, "unit": "USD/kWh"}
    return spec_from(whole | keys)


def by_pvwatts(weather, about, tilt, azimuth):
    """Given such a file itself, PVWatts would put the sun at each hour's start, not its middle."""
    model = pytest.importorskip("PySAM.Pvwattsv8").default("PVWattsNone")
    columns = {"dn": "dni", "df": "dhi", "tdry": "temp_air", "wspd": "wind_speed"}
    place = {"lat": "latitude", "lon": "longitude", "tz": "TZ", "elev": "altitude"}
    model.SolarResource.solar_resource_data = {
        **{key: weather[column].tolist() for key, column in columns.items()},
        **{key: about[name] for key, name in place.items()},
        **{key: getattr(YEAR, key).tolist() for key in ("year", "month", "day", "hour")},
        "minute": [30] * len(YEAR),
    }
    design = {"system_capacity": 1, "tilt": tilt, "azimuth": azimuth, "dc_ac_ratio": 1.2}
    model.SystemDesign.assign(design | {"array_type": 0})
    model.execute()
    return np.array(model.Outputs.gen)


@pytest.mark.parametrize("climate", CLIMATES)
def test_a_year_is_within_four_percent_of_pvwatts(climate, tmp_path):
    if (package := find_spec("pyenergyplus")) is None:
        pytest.skip("The weather files come with the emulator.")
    file = next((Path(package.origin).parent / "data/weather").glob(f"USA_{climate}*.epw"))
    weather, about = pvlib.iotools.read_epw(file)
    table = weather[["ghi", "temp_air"]].set_axis(YEAR)
    planes = PLANES[CLIMATES.index(climate) % 3 :: 3]
    spec = measured(
        tmp_path,
        table,
        {f"roof{n}": roof(tilt=tilt, azimuth=azimuth) for n, (tilt, azimuth) in enumerate(planes)},
        timezone=f"Etc/GMT+{-about['TZ']:.0f}",
        location={key: about[key] for key in GREENWICH},
    )
    site = period_site(spec, PastPeriod(dt.date(2023, 1, 1), dt.date(2023, 12, 31)))
    for member, plane in zip(site.members, planes, strict=True):
        ours, theirs = output_share(site, member.spec)[0], by_pvwatts(weather, about, *plane)
        assert ours.sum() == approx(theirs.sum(), rel=0.04)
        assert np.corrcoef(ours, theirs)[0, 1] > 0.995


def test_panels_that_face_east_give_more_before_noon_and_those_that_face_west_after():
    east, west = (output(tilt=40, azimuth=azimuth) for azimuth in (90, "270 deg"))
    assert east[2] > 1.5 * west[2]
    assert west[5] > 1.5 * east[5]


def test_panels_face_the_equator_unless_told_otherwise():
    south = GREENWICH | {"latitude": -20}
    assert output(tilt=30) == approx(output(tilt=30, azimuth=180))
    assert output(location=south, tilt=30) == approx(output(location=south, tilt=30, azimuth=0))


def test_a_performance_ratio_stands_for_all_losses_but_reflection():
    assert output(tilt=0, performance_ratio=0.5)[3] == approx(35, rel=0.04)
    assert output(tilt=0, losses="57 %")[3] == approx(output(tilt=0)[3] / 2, rel=0.02)


def test_the_least_entry_means_what_it_meant_and_gets_a_notice():
    assert output() == approx(np.array(SUNNY) / 10)
    assert "lie flat and to lose nothing" in notices()
    assert notices(performance_ratio=1) == notices(tilt=20) == ""


def test_a_wrong_sign_or_another_convention_gets_a_notice():
    assert "sun is down" in notices(location=GREENWICH | {"longitude": 120}, tilt=20)
    assert "face north" in notices(tilt=20, azimuth=0)


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"tilt": 20, "location": None}, "`location` is missing"),
        ({"azimuth": 180}, "needs a `tilt`"),
        ({"tilt": 20, "azimuth": -90}, "90 is east"),
        ({"tilt": "20 %"}, "no angle from 0 to 90"),
        ({"tilt": 20, "output": 0.5}, "would change nothing"),
        ({"tilt": 20, "losses": 0.1, "performance_ratio": 0.8}, "all losses already"),
    ],
)
def test_mistakes_are_named(keys, said):
    with pytest.raises(InputError, match=said):
        spec_from(day(**keys))


def test_the_missing_extra_is_named(monkeypatch):
    monkeypatch.setattr(pv_spec, "find_spec", lambda _: None)
    with pytest.raises(InputError, match=r"dr-compiler\[solar\]"):
        spec_from(day(tilt=20))


def test_a_dark_morning_lowers_what_dispatch_expects_of_the_afternoon(tmp_path):
    times = pd.date_range("2025-06-01", periods=21 * 24, freq="h")
    clear = 800 * np.sin(np.pi * (times.hour.to_numpy() - 4.5) / 14).clip(min=0)
    shares = np.append(np.random.default_rng(0).uniform(0.4, 1, 20), 0.2).repeat(24)
    table = pd.DataFrame({"ghi": clear * shares, "temp_air": 20 + shares}, times)
    keys = {"location": GREENWICH, "scenarios": {"history": {"days": 5}}}
    spec = measured(tmp_path, table, {"roof": roof(tilt=30)}, **keys)
    forecast = lay_day(spec, read_records(spec), dt.date(2025, 6, 21), 5).forecast
    panels = forecast.site.members[0].spec
    early, late = (output_share(forecast.scenarios(step, {}), panels)[:, 12] for step in (0, 12))
    assert np.ptp(early) > 0
    assert late.mean() < 0.7 * early.mean()
