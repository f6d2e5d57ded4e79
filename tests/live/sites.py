"""A small site whose clock a test sets."""

import datetime as dt
import itertools
import os
from contextlib import ExitStack, contextmanager

import httpx
import pandas as pd

from dr_compiler.live.service import Service
from dr_compiler.live.web import server
from tests.campuses import write_spec

DAY = dt.date(2025, 6, 11)
TOKEN = "a-token"
BATTERY = {
    "type": "battery",
    "capacity": "20 kWh",
    "charge_power": "10 kW",
    "discharge_power": "10 kW",
    "efficiency": 1,
    "initial": "50 %",
    "degradation": "0.01 USD/kWh",
}
CARS = {
    "type": "ev",
    "count": 2,
    "parked": "20:00-22:00",
    "capacity": "50 kWh",
    "charge_power": "10 kW",
    "initial": "80 %",
    "departure_min": "80 %",
}
MARKET = {
    "day_ahead": {"price": "price", "closes": "10:00"},
    "real_time": {"price": "price"},
    "deviation_penalty": "0.001 USD/kWh",
}
TARIFF = {"energy": {"buy": "price"}, "demand": [{"rate": "10 USD/kW"}]}
HISTORY = {"history": {"days": 2, "match": "any"}}

_edits = itertools.count(1)


def site(assets=(), series=(), **keys):
    """Power is dear from 16:00 to 18:00, just long enough to empty the battery into the load."""
    price = {"daily": {"00:00": 0.1, "16:00": 0.4, "18:00": 0.1}, "unit": "USD/kWh"}
    whole = {
        "version": 1,
        "timezone": "UTC",
        "horizon": {"day": "2020-01-01", "step": "1 h"},
        "series": {"price": price, **dict(series)},
        "grid": {"limit": "100 kW"},
        "market": MARKET,
        "assets": {"base": {"type": "load", "power": "10 kW"}, "battery": BATTERY, **dict(assets)},
    } | keys
    return {key: value for key, value in whole.items() if value is not None}


def on_a_tariff(tariff=(), **keys):
    return site(market=None, tariff=TARIFF | dict(tariff), **keys)


def data_file(folder, name, values, unit, end=DAY, **keys):
    """The series of an hourly file in which each day before `end` has one of the values."""
    times = pd.date_range(end=end, periods=24 * len(values) + 1, freq="h")[:-1]
    rows = (f"{time:%Y-%m-%d %H:%M},{values[n // 24]}\n" for n, time in enumerate(times))
    (folder / f"{name}.csv").write_text(f"time,{name}\n{''.join(rows)}")
    return {name: {"file": f"{name}.csv", "column": name, "unit": unit, **keys}}


def with_a_measured_load(folder, end=DAY, **keys):
    series = data_file(folder, "load", [10, 10, 10], "kW", end)
    return site({"base": {"type": "load", "power": "load"}}, series, scenarios=HISTORY, **keys)


def point(answer, asset):
    return next(each for each in answer["set_points"] if each["asset"] == asset)


def hourly(start, values, unit):
    times = pd.date_range(start, periods=len(values), freq="h")
    rows = [{"time": time.isoformat(), "value": x} for time, x in zip(times, values, strict=True)]
    return {"unit": unit, "interval": "1 h", "values": rows}


class Rig:
    """A service behind HTTP on loopback. It does nothing until it is ticked or asked."""

    def __init__(self, folder):
        self.folder, self._stack = folder, ExitStack()

    def start(self, whole=None, at="08:00", **options):
        """Also to start again, on the same file."""
        self.stop()
        if whole is not None:
            self.write(whole)
        self.set_clock(at)
        options = {"control": True, "stepped": True, "jobs": 1} | options
        service = Service(self.spec, self.folder, now=lambda: self.now, **options)
        self.service = self._stack.enter_context(service)
        self.http = self._stack.enter_context(served(service))
        return self

    def stop(self):
        self._stack.close()

    def write(self, whole):
        self.spec = write_spec(self.folder, whole)
        os.utime(self.spec, (0, next(_edits)))

    def set_clock(self, time):
        time = f"{DAY}T{time}" if len(time) == 5 else time
        self.now = dt.datetime.fromisoformat(time if len(time) > 19 else f"{time}Z")

    def tick(self, time=None):
        if time is not None:
            self.set_clock(time)
        self.service.tick()
        return self.service.dispatched and self.service.dispatched.answer

    def get(self, path, status=200):
        return _json(self.http.get(f"/v1/{path}"), status)

    def put(self, state, status=200, path="state"):
        return _json(self.http.put(f"/v1/{path}", json=state), status)

    def post(self, name, body, status=200):
        return _json(self.http.post(f"/v1/series/{name}", json=body), status)

    def delete(self, name, status=200, **query):
        return _json(self.http.delete(f"/v1/series/{name}", params=query), status)

    def said(self, topic):
        return " ".join(self.service.problems().get(topic, ()))

    def stored(self):
        tables = ("readings", "sessions", "plans", "latest", "held")
        return [self.service.store.rows(f"SELECT * FROM {table}") for table in tables]


def client(url, token=TOKEN):
    headers = {"Authorization": f"Bearer {token}"}
    return httpx.Client(base_url=url, headers=headers, timeout=180, trust_env=False)


@contextmanager
def served(service):
    with (
        server.listen("127.0.0.1", 0) as listener,
        server.serving(service, listener, TOKEN),
        client(server.address(listener)) as http,
    ):
        yield http


def _json(response, status):
    assert response.status_code == status, response.text
    return response.json()
