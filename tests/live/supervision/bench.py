"""A 10 kW load and a 10 kW battery under a peak of 12 kW, behind the supervisor alone."""

import asyncio
import datetime as dt

import pandas as pd

from dr_compiler.live.drivers import PointRefused
from dr_compiler.live.supervision.supervisor import Supervisor
from tests.campuses import battery, content, load, panels, spec_from

START = dt.datetime(2025, 6, 11, 12, tzinfo=dt.UTC)
_CARS = {"type": "ev", "parked": "08:00-17:00", "need": "20 kWh", "charge_power": "11 kW"}


class Bench:
    """It is the driver too. Set its attributes to change the site, or to break it."""

    charging = None
    """In a subclass, the kW that a linked charger is told to draw, and draws."""

    def __init__(
        self, *, own_power=False, total=False, solar=0, batteries=1, seconds=60, stores=(), **keys
    ):
        """`stores` has further keys for the first batteries."""
        self.load, self.planned, self.band, self.expected_load = 10.0, 0.0, [None, None], 10.0
        self.meter = self.register = self.inverter = self.own_power = self.charge = float
        self.refuses = lambda name, number: False
        self.held, self.rows, self.reserve = {}, [], None
        self._labels = [f"b{n}" for n in range(batteries)]
        self._soc, self._power = dict.fromkeys(self._labels, 50.0), dict.fromkeys(self._labels, 0.0)
        self._seconds, self._is_total, self._total, self._polls = seconds, total, 1000.0, 0
        bacnet = {
            "address": "127.0.0.1:0",
            "priority": 12,
            "poll": f"{seconds} s",
            "stale": f"{5 * seconds} s",
            "devices": {"plant": {"address": "127.0.0.1", "heartbeat": "AV99"}},
            "meter": {"object": "AI99", "unit": "kWh" if total else "kW"},
            "assets": {label: _link(n, own_power) for n, label in enumerate(self._labels)},
        }
        assets = {"rest": load()} | dict.fromkeys(self._labels, battery(capacity="40 kWh"))
        assets |= {f"b{n}": battery(capacity="40 kWh", **own) for n, own in enumerate(stores)}
        assets |= {"pv": panels(solar)} if solar else {}
        links = {"bacnet": bacnet | keys}
        if self.charging is not None:
            assets["cars"] = _CARS
            charger = {"asset": "cars", "password_file": "cp.secret"}
            links["ocpp"] = {"address": "127.0.0.1:0", "chargers": {"CP-01": charger}}
        whole = content(assets, prices=[0.1] * 96, links=links)
        self.supervisor = Supervisor(spec_from(whole), {"bacnet": self}, self.now, control=True)
        self.broken, self.observations = self._labels[:1], []

    def now(self):
        return START + dt.timedelta(seconds=self._seconds * self._polls)

    def run(self, polls, **changes):
        """A row for each of these polls. `load` may be a function of the poll."""
        vars(self).update(changes)
        asyncio.run(self._run(polls))
        return pd.DataFrame(self.rows[-polls:])

    @property
    def said(self):
        return " ".join(self.supervisor.problems)

    async def _run(self, polls):
        for n in range(polls):
            await self.supervisor.poll()
            if n == 0 or self._polls * self._seconds % 900 == 0:
                self.observations.append(await self.supervisor.read())
                await self.supervisor.follow(self._answer())
            self._advance()

    def _advance(self):
        hours = self._seconds / 3600
        for n, label in enumerate(self._labels):
            told = self.held.get(f"analog-value:{n}") or 0.0
            self._power[label] = self.inverter(told) if label in self.broken else told
            self._soc[label] += 100 * hours * self._power[label] / 40
        self._total += hours * self.meter(imported := self._imported())
        command, beat = (self.held.get(f"analog-value:{n}") for n in (0, 99))
        self.rows.append({"command": command, "import": imported, "beat": beat, "said": self.said})
        self._polls += 1

    def _imported(self):
        drawn = self.load(self._polls) if callable(self.load) else self.load
        return drawn + (self.charging or 0) + sum(self._power.values())

    def _answer(self):
        start = self.now() - dt.timedelta(seconds=self._polls * self._seconds % 900)
        return {
            "time": start.isoformat(),
            "minutes": 15,
            "import_limit_kw": 100.0,
            "peak_limit_kw": 12.0,
            "import_band_kw": self.band,
            "expected_import_kw": self.expected_load
            + (self.charging or 0)
            + self.planned * len(self._labels),
            "set_points": [
                {"asset": label, "power_kw": self.planned, "reserve": self.reserve}
                for label in self._labels
            ]
            + [{"asset": "cars", "power_kw": self.charging}] * (self.charging is not None),
        }

    async def read(self, device, point):
        kind, number = point.object
        if kind == "analog-value":
            return self.held.get(point.location) or 0.0
        if number == 99:
            kw = self.rows[-1]["import"] if self.rows else self._imported()
            return self.register(self._total if self._is_total else self.meter(kw))
        label = self._labels[number // 2]
        return self.own_power(self._power[label]) if number % 2 else self.charge(self._soc[label])

    async def commanded(self, device, point):
        return self.held.get(point.location)

    async def write(self, device, point, number):
        if self.refuses(point.location, number):
            raise PointRefused("gives the error write-access-denied")
        self.held[point.location] = number

    async def release(self, device, point):
        await self.write(device, point, None)


def _link(n, own_power):
    read = {"soc": {"object": f"AI{2 * n}", "unit": "%"}}
    read |= {"power": {"object": f"AI{2 * n + 1}", "unit": "kW"}} if own_power else {}
    return {"read": read, "write": {"power": {"object": f"AV{n}", "unit": "kW"}}}


def relinquished_after(rows):
    released = rows["command"].isna()
    assert released.any()
    return int(released.idxmax())
