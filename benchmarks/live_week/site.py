"""The small reference office in a Chicago July, with a battery, as drc is told of it."""

import datetime as dt
import json
import sys
from contextlib import redirect_stdout
from dataclasses import dataclass
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from benchmarks.live_week.utility import VEN_NAME
from dr_compiler.cli import main

BUILDING = "RefBldgSmallOffice", "Chicago"
ZONE = ZoneInfo("America/Chicago")
MONDAY = dt.datetime(2053, 7, 14, tzinfo=ZONE)
"""Far ahead, since the utility's server drops an event that has ended by the machine's clock."""

PRIORITY, POLL_MINUTES = 12, 3
CAPACITY, RATING, EFFICIENCY = 40.0, 10.0, 0.95
"""Of the battery, in kWh, kW and each way."""
LIMIT, MARGIN, EVENT_HOURS = 9.0, 1.5, (13, 15)
_GRID_LIMIT = 100
_PRICES, _DEAR_HOURS, _DEMAND_RATE = (0.10, 0.28), (16, 20), 3.5


@dataclass(frozen=True)
class Site:
    folder: Path
    days: int
    minutes: int
    event_day: int
    """Counted from Monday."""

    def at(self, day: int, hour: float = 0) -> dt.datetime:
        return MONDAY + dt.timedelta(day, hours=hour)

    def prepare(self, fitted_days: int) -> None:
        """Logs the building, and fits its model to the days before Monday."""
        self.folder.mkdir(parents=True, exist_ok=True)
        log, past = self.folder / "log.csv", self.folder / "past.csv"
        days = "--from", self.at(-fitted_days).date(), "--to", self.at(self.days + 1).date()
        drc("emulate", *BUILDING, *days, "--timezone", ZONE, "--excite", "--out", log)
        pd.read_csv(log).head(96 * fitted_days).to_csv(past, index=False)
        columns = [f"--{name}={name}" for name in ("indoor", "outdoor", "sun")]
        files = "--figure", self.folder / "fit.png", "--write", self.folder / "fitted.yaml"
        drc("fit", past, *columns, "--cooling=hvac", "--gains=other", *files)

    def linked(self, device: str, utility: str) -> Path:
        """For the service. Its file of the other load ends before Monday."""
        hvac = {
            "read": {"temperature": _point("AI1", "degF"), "power": _point("AI2", "W")},
            "write": {"cooling": _point("AV1", "degF")},
        }
        battery = {
            "read": {"soc": _point("AI3", "%")},
            "write": {"power": _point("AV2", "kW") | {"scale": -1}},
        }
        bacnet = {
            "address": "127.0.0.1:0",
            "priority": PRIORITY,
            "poll": f"{POLL_MINUTES} min",
            "timeout": "1 s",
            "stale": f"{2 * POLL_MINUTES} min",
            "devices": {"office": {"address": device, "heartbeat": "AV9"}},
            "assets": {"hvac": hvac, "battery": battery},
            "series": {"other": _point("AI4", "kW")},
            "meter": _point("AI5", "kWh"),
        }
        openadr = {"url": utility, "ven_name": VEN_NAME, "margin": f"{MARGIN} kW"}
        links = {"links": {"bacnet": bacnet, "openadr": openadr}}
        return self._written("served.yaml", self._spec("past.csv") | links)

    def backtest(self) -> pd.Series:
        """The import in each step, with the event written into the spec."""
        times = pd.date_range(self.at(-1), self.at(self.days + 3), freq="1h")
        allowed = np.where(self.in_event(times), (LIMIT - MARGIN) / _GRID_LIMIT, 1)
        table = pd.DataFrame({"time": times, "allowed": allowed})
        table.to_csv(self.folder / "event.csv", index=False)
        spec, out = self._spec("log.csv"), self.folder / "backtest"
        spec["series"]["allowed"] = {"file": "event.csv", "known": True}
        spec["grid"]["demand_response"] = "allowed"
        options = ["--from", MONDAY.date(), "--to", self.at(self.days - 1).date(), "--out", out]
        options += ["--emulate", f"hvac={BUILDING[0]}", "--epw", BUILDING[1], "--jobs", 1]
        drc("backtest", self._written("backtest.yaml", spec), *options, "--policies=stochastic")
        steps = pd.read_csv(out / "backtest.csv", index_col="time", parse_dates=True)
        return steps["import_kw"][steps["policy"] == "stochastic"].tz_convert(ZONE)

    def in_event(self, times: pd.DatetimeIndex) -> np.ndarray:
        start, end = (self.at(self.event_day, hour) for hour in EVENT_HOURS)
        return np.asarray((times >= start) & (times < end))

    def by_step(self, polls: pd.Series) -> pd.Series:
        return polls.resample(f"{self.minutes}min").mean()

    def bill(self, imports: pd.Series) -> float:
        times = imports.index
        dear = (times.day_of_week < 5) & (times.hour >= _DEAR_HOURS[0])
        prices = np.where(dear & (times.hour < _DEAR_HOURS[1]), _PRICES[1], _PRICES[0])
        return float(
            prices @ imports.clip(lower=0) * self.minutes / 60 + _DEMAND_RATE * imports.max()
        )

    def _spec(self, other: str) -> dict:
        weather = {n: {"file": "log.csv", "column": n, "known": True} for n in ("outdoor", "sun")}
        usual, dear = (f"{price} USD/kWh" for price in _PRICES)
        period = {"days": "weekday", "window": "{}:00-{}:00".format(*_DEAR_HOURS), "buy": dear}
        limits = {"limits": ["21 degC", "24 degC"], "setback_limits": ["15.6 degC", "26.7 degC"]}
        ratings = dict.fromkeys(("charge_power", "discharge_power"), f"{RATING} kW")
        store = {"capacity": f"{CAPACITY} kWh", "efficiency": EFFICIENCY, "initial": "50 %"}
        return {
            "version": 1,
            "timezone": str(ZONE),
            "include": "fitted.yaml",
            "horizon": {"day": str(MONDAY.date()), "step": f"{self.minutes} min"},
            "scenarios": {"history": {"days": 2}},
            "series": weather | {"other": {"file": other, "column": "other"}},
            "weather": {"temperature": "outdoor", "irradiance": "sun"},
            "grid": {"limit": f"{_GRID_LIMIT} kW", "export_limit": f"{_GRID_LIMIT} kW"},
            "tariff": {
                "energy": {"buy": usual, "periods": [period]},
                "demand": [{"rate": f"{_DEMAND_RATE} USD/kW"}],
            },
            "comfort": {"hours": {"mon-fri": "08:00-18:00"}},
            "objective": {"comfort": "ignored"},
            "assets": {
                "hvac": {"like": "fitted", **limits},
                "rest": {"type": "load", "power": "other"},
                "battery": {"type": "battery", **store, **ratings},
            },
        }

    def _written(self, name: str, spec: dict) -> Path:
        (self.folder / name).write_text(json.dumps(spec, indent=1), "utf-8")
        return self.folder / name


def drc(*arguments: object) -> None:
    with redirect_stdout(sys.stderr):
        try:
            main([str(argument) for argument in arguments])
        except SystemExit as end:
            if end.code:
                raise


def _point(name: str, unit: str) -> dict:
    return {"object": name, "unit": unit}
