"""No policy that a site could run uses anything that it could not have known."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest

import dr_compiler as drc
from dr_compiler.cli import main
from dr_compiler.site import read_records
from dr_compiler.solver.planner import Planner
from dr_compiler.solver.settings import Settings
from dr_compiler.studies.backtest.running import DayRun

EVE, DAY = dt.date(2025, 7, 16), dt.date(2025, 7, 17)
CAUSAL = ["stochastic", "timers"]
KEYS = {
    "scenarios.reduce.to": 3,
    "horizon.step": "1 h",
    "market.day_ahead.closes": "10:00",
    "series.temperature.forecast": "foreseen",
}


def lived(folder, **raised):
    """Two days' steps, with each named file's columns raised from a time on."""
    with pytest.raises(SystemExit):
        main(["init", str(folder)])
    data = folder / "specs/data"
    weather = pd.read_csv(data / "synthetic_weather.csv")
    weather["temperature"] += np.sin(np.arange(len(weather)) / 9)
    weather.to_csv(data / "synthetic_forecast.csv", index=False)
    for name in ("prices", "loads", "weather", "forecast"):
        table = pd.read_csv(path := data / f"synthetic_{name}.csv")
        if name == "loads":
            table = table[~table["time"].between("2025-07-17 13:00", "2025-07-17 14:00")]
        for column in table.columns[1:]:
            if since := raised.get(column, raised.get(name)):
                table.loc[table["time"] >= since, column] += 9
        table.to_csv(path, index=False)
    sessions = pd.read_csv(path := data / "synthetic_sessions.csv")
    sessions = sessions.drop(sessions.index[sessions["arrival"] > f"{DAY}"][:2])
    if since := raised.get("sessions"):
        late = pd.DataFrame({"arrival": [since], "departure": [f"{since[:10]} 19:00"]})
        sessions = pd.concat([sessions, late])
    sessions.to_csv(path, index=False)

    foreseen = {
        "file": str(data / "synthetic_forecast.csv"),
        "column": "temperature",
        "unit": "degC",
    }
    spec = drc.load(folder / "specs/campus.yaml", KEYS | {"series.foreseen": foreseen})
    records, day, tables = read_records(spec), None, []
    with Planner(Settings(jobs=1)) as planner:
        for date in (EVE, DAY):
            day = DayRun(spec, records, date, day, 2, 3).run(CAUSAL, planner, lambda _: None)
            tables += [pd.DataFrame(steps) for steps in day["steps"].values()]
    return pd.concat(tables, ignore_index=True)


@pytest.fixture(scope="module")
def before(tmp_path_factory):
    return lived(tmp_path_factory.mktemp("before"))


def measured_from(time):
    return dict.fromkeys(("real_time", "loads", "weather", "sessions"), time)


def test_dispatch_reads_no_later_measurement_price_or_forecast(before, tmp_path):
    """The change lies beyond a gap. Tomorrow's prices clear only at 14:00."""
    unknown = {"day_ahead": "2025-07-18", "forecast": "2025-07-19"}
    after = lived(tmp_path, **measured_from("2025-07-17 14:00"), **unknown)
    early = before["time"] < "2025-07-17T14:00"
    assert after[early].equals(before[early]) and after["bid_kw"].equals(before["bid_kw"])
    assert (after[~early]["cost"] != before[~early]["cost"]).all()


def test_a_bid_reads_nothing_after_the_market_has_closed(before, tmp_path):
    unknown = {"day_ahead": "2025-07-17", "forecast": "2025-07-18", "sessions": "2025-07-16 10:01"}
    after = lived(tmp_path, **measured_from("2025-07-16 10:00") | unknown)
    assert after["bid_kw"].equals(before["bid_kw"])


def test_a_bid_does_read_the_forecast_and_the_morning_before(before, tmp_path):
    for name, since in (("forecast", "2025-07-17"), ("loads", "2025-07-16 06:00")):
        after = lived(tmp_path / name, **{name: since})
        assert not after["bid_kw"].equals(before["bid_kw"])
