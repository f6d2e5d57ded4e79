"""The small reference office with a battery and ten chargers, as drc is told of it.

It has the weather of a Chicago July, and the clock and the money of the market's feed.
"""

import datetime as dt
import json
import math
import sys
from collections.abc import Callable
from contextlib import redirect_stdout
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from benchmarks.faults.chargers import PASSWORD
from benchmarks.live_week.utility import VEN_NAME
from benchmarks.publishers import HOUR, Publishers
from dr_compiler.cli import main

BUILDING = "RefBldgSmallOffice", "Chicago"
ZONE = ZoneInfo("Europe/Brussels")
MONDAY = dt.datetime(2053, 7, 14, tzinfo=ZONE)
"""Far ahead, since the utility's server drops an event that has ended by the machine's clock."""

PRIORITY, POLL_MINUTES = 12, 3
CAPACITY, RATING, EFFICIENCY = 40.0, 10.0, 0.95
"""Of the battery, in kWh, kW and each way."""
LIMIT, MARGIN, EVENT_HOURS = 9.0, 1.5, (13, 15)
CHARGERS, FEEDER = [f"CP-{n + 1:02}" for n in range(10)], 25.0
_GRID_LIMIT, _DEMAND_RATE = 100, 3.5
_WEATHER = {"outdoor": "temperature", "sun": "irradiance"}


class Visit(NamedTuple):
    charger: str
    arrival: dt.datetime
    departure: dt.datetime
    need: float


@dataclass(frozen=True)
class Site:
    folder: Path
    days: int
    minutes: int
    event_day: int
    """Counted from Monday."""
    parking_minutes: int = POLL_MINUTES
    """Vehicles come and go at multiples of this."""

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
        for name, end in (("past_sessions.csv", 0), ("sessions.csv", self.days + 1)):
            table = pd.DataFrame(self.visits(-fitted_days, end)).rename(columns={"need": "kWh"})
            table.to_csv(self.folder / name, index=False)

    def visits(self, first: int, end: int) -> list[Visit]:
        """Synthetic: on a weekday, a vehicle at each charger."""
        visits, slots = [], 60 // self.parking_minutes
        for day in (day for day in range(first, end) if day % 7 < 5):
            random = np.random.default_rng(self.at(day).toordinal())
            for name in CHARGERS:
                hours = (round(slots * random.uniform(*x)) / slots for x in ((7, 9.5), (15.5, 18)))
                stay = [self.at(day, hour) for hour in hours]
                visits.append(Visit(name, *stay, round(random.uniform(10, 26), 1)))
        return visits

    def price(self, instant: int) -> float:
        """Synthetic, in EUR/MWh: low at night and at noon, and other on each day."""
        time = dt.datetime.fromtimestamp(instant, ZONE)
        noise = np.random.default_rng(instant // HOUR).uniform(-15, 15)
        dear = 150 * (time.weekday() < 5 and 16 <= time.hour < 20)
        return round(120 - 40 * math.cos((time.hour - 1) * math.pi / 6) + dear + noise, 2)

    def weather(self) -> Callable[[str, int, int], float]:
        """The emulator's, as Open-Meteo would forecast it without an error."""
        log = pd.read_csv(self.folder / "log.csv", index_col="time", parse_dates=True)
        middles = [time.timestamp() + HOUR / 8 for time in log.index]
        outdoor, sun = (log[name].to_numpy() for name in ("outdoor (degC)", "sun (W/m^2)"))

        def forecast(variable: str, instant: int, lead: int) -> float:
            if variable == "temperature_2m":
                return float(np.interp(instant, middles, outdoor))
            return float(np.interp(instant - HOUR * np.arange(1, 8, 2) / 8, middles, sun).mean())

        return forecast

    def linked(self, folder: Path, device: str, battery: str, utility: str, feeds: str) -> Path:
        """For the service. Its files end before Monday, and it has no prices and no weather."""
        (folder / "cp.secret").write_text(PASSWORD, "utf-8")
        (folder / "entsoe.token").write_text(Publishers.token, "utf-8")
        hvac = {
            "read": {"temperature": _point("AI1", "degF"), "power": _point("AI2", "W")},
            "write": {"cooling": _point("AV1", "degF")},
        }
        pace = {"poll": f"{POLL_MINUTES} min", "stale": f"{2 * POLL_MINUTES} min", "timeout": "1 s"}
        bacnet = {
            "address": "127.0.0.1:0",
            "priority": PRIORITY,
            "devices": {"office": {"address": device, "heartbeat": "AV9"}},
            "assets": {"hvac": hvac},
            "series": {"other": _point("AI4", "kW")},
            "meter": _point("AI5", "kWh"),
        }
        modbus = {
            "devices": {"store": {"address": battery}},
            "assets": {"battery": {"sunspec": "store"}},
        }
        charger = {"asset": "cars", "password_file": "cp.secret"}
        links = {
            "bacnet": bacnet | pace,
            "modbus": modbus | pace,
            "ocpp": {"address": "127.0.0.1:0", "chargers": dict.fromkeys(CHARGERS, charger)},
            "openadr": {"url": utility, "ven_name": VEN_NAME, "margin": f"{MARGIN} kW"},
        }
        sources = {
            n: {"feed": "open_meteo", "variable": x, "url": feeds} for n, x in _WEATHER.items()
        }
        entsoe = {"feed": "entsoe", "zone": "BE", "token_file": "entsoe.token"}
        sources["price"] = entsoe | {"url": f"{feeds}/api"}
        fed = {n: {"file": f"{n}.csv", "source": x, "known": True} for n, x in sources.items()}
        spec = self._spec(fed, "past.csv", "past_sessions.csv") | {"links": links}
        return _written(folder / "served.yaml", spec)

    def backtest(self) -> pd.Series:
        """The import in each step. The event, the prices and the weather are in a file."""
        times = pd.date_range(self.at(-1), self.at(self.days + 3), freq="1h")
        allowed = np.where(self.in_event(times), (LIMIT - MARGIN) / _GRID_LIMIT, 1)
        seconds, weather = [round(time.timestamp()) for time in times], self.weather()
        known = {
            "allowed": allowed,
            "price": [self.price(x) / 1000 for x in seconds],
            "outdoor": [weather("temperature_2m", x + HOUR // 2, 0) for x in seconds],
            "sun": [weather("shortwave_radiation", x + HOUR, 0) for x in seconds],
        }
        pd.DataFrame(known, times).to_csv(self.folder / "known.csv", index_label="time")
        series = {name: {"file": "known.csv", "column": name, "known": True} for name in known}
        for name, unit in (("price", "EUR/kWh"), ("outdoor", "degC"), ("sun", "W/m^2")):
            series[name]["unit"] = unit
        spec, out = self._spec(series, "log.csv", "sessions.csv"), self.folder / "backtest"
        spec["grid"]["demand_response"] = "allowed"
        options = ["--from", MONDAY.date(), "--to", self.at(self.days - 1).date(), "--out", out]
        options += ["--emulate", f"hvac={BUILDING[0]}", "--epw", BUILDING[1], "--jobs", 1]
        written = _written(self.folder / "backtest.yaml", spec)
        drc("backtest", written, *options, "--policies=stochastic")
        steps = pd.read_csv(out / "backtest.csv", index_col="time", parse_dates=True)
        return steps["import_kw"][steps["policy"] == "stochastic"].tz_convert(ZONE)

    def in_event(self, times: pd.DatetimeIndex) -> np.ndarray:
        start, end = (self.at(self.event_day, hour) for hour in EVENT_HOURS)
        return np.asarray((times >= start) & (times < end))

    def by_step(self, polls: pd.Series) -> pd.Series:
        return polls.resample(f"{self.minutes}min").mean()

    def bill(self, imports: pd.Series) -> float:
        prices = np.array([self.price(round(time.timestamp())) / 1000 for time in imports.index])
        return float(
            prices @ imports.clip(lower=0) * self.minutes / 60 + _DEMAND_RATE * imports.max()
        )

    def _spec(self, series: dict, other: str, sessions: str) -> dict:
        folder = self.folder.resolve()
        own = {
            "other": {"file": str(folder / other), "column": "other"},
            "sessions": {"sessions": str(folder / sessions), "energy": "kWh"},
        }
        cars = {"count": len(CHARGERS), "parked": "sessions", "need": "session"}
        limits = {"limits": ["21 degC", "24 degC"], "setback_limits": ["15.6 degC", "26.7 degC"]}
        ratings = dict.fromkeys(("charge_power", "discharge_power"), f"{RATING} kW")
        store = {"capacity": f"{CAPACITY} kWh", "efficiency": EFFICIENCY, "initial": "50 %"}
        return {
            "version": 1,
            "timezone": str(ZONE),
            "currency": "EUR",
            "location": {"latitude": 41.98, "longitude": -87.92},
            "include": str(folder / "fitted.yaml"),
            "horizon": {"day": str(MONDAY.date()), "step": f"{self.minutes} min"},
            "scenarios": {"history": {"days": 2}},
            "series": series | own,
            "weather": {"temperature": "outdoor", "irradiance": "sun"},
            "grid": {"limit": f"{_GRID_LIMIT} kW", "export_limit": f"{_GRID_LIMIT} kW"},
            "tariff": {
                "energy": {"buy": "price"},
                "demand": [{"rate": f"{_DEMAND_RATE} EUR/kW"}],
            },
            "comfort": {"hours": {"mon-fri": "08:00-18:00"}},
            "objective": {"comfort": "ignored"},
            "assets": {
                "hvac": {"like": "fitted", **limits},
                "rest": {"type": "load", "power": "other"},
                "battery": {"type": "battery", **store, **ratings},
                "cars": {"type": "ev", "charge_power": "11.04 kW", **cars},
            },
            "circuits": {"feeder": {"limit": f"{FEEDER} kW", "assets": ["cars"]}},
        }


def _written(path: Path, spec: dict) -> Path:
    path.write_text(json.dumps(spec, indent=1), "utf-8")
    return path


def drc(*arguments: object) -> None:
    with redirect_stdout(sys.stderr):
        try:
            main([str(argument) for argument in arguments])
        except SystemExit as end:
            if end.code:
                raise


def _point(name: str, unit: str) -> dict:
    return {"object": name, "unit": unit}
