"""The fault campaign's car park: chargers on one feeder, over OCPP on loopback.

Whenever a profile changes, it works out what all connectors could draw from then on.
"""

import datetime as dt
import json
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest import mock

import numpy as np

from dr_compiler.live.charging.link import ChargerLink
from dr_compiler.live.service import Service
from dr_compiler.live.simulated.charger import ChargerPark, SimulatedCharger
from dr_compiler.live.simulated.outlet import SimulatedCar

START = dt.datetime(2025, 6, 11, 8, tzinfo=dt.UTC)
MINUTE = dt.timedelta(minutes=1)
KW_PER_AMP = 0.69
PASSWORD = "a-long-password"
_POLLS, _EVERY = 24, 3
"""A poll is three minutes."""
_POLLS_TO_NOTICE = 3


def spec_of(chargers: int, feeder: float, folder: Path, **keys: object) -> dict:
    """Power is cheap until 10:00. It writes the chargers' password to the folder."""
    (folder / "cp.secret").write_text(f"{PASSWORD}\n")
    cars = {"type": "ev", "count": 2 * chargers, "parked": "08:00-12:00", "need": "20 kWh"}
    charger = {"asset": "cars", "password_file": "cp.secret"} | keys
    names = (f"CP-{n + 1:02}" for n in range(chargers))
    return {
        "version": 1,
        "timezone": "UTC",
        "horizon": {"day": str(START.date()), "step": "30 min"},
        "series": {"price": {"daily": {"00:00": 0.1, "10:00": 0.4}, "unit": "USD/kWh"}},
        "grid": {"limit": "5000 kW"},
        "tariff": {"energy": {"buy": "price"}},
        "objective": {"comfort": "ignored"},
        "assets": {"cars": cars | {"charge_power": "11.04 kW"}},
        "circuits": {"feeder": {"limit": f"{feeder} kW", "assets": ["cars"]}},
        "links": {"ocpp": {"address": "127.0.0.1:0", "chargers": dict.fromkeys(names, charger)}},
    }


class CarPark:
    """The whole service and its chargers, on one simulated clock."""

    def __init__(self, folder: Path, spec: dict, stack: ExitStack, **keys: object) -> None:
        self.folder, self.time, self._running = folder, START, stack.enter_context(ExitStack())
        self.park = stack.enter_context(ChargerPark())
        self.chargers, self.unplugged = self.park.chargers, set[SimulatedCharger]()
        """Those that are `unplugged` have no network."""
        self.worst = 0.0
        """The most kW that the profiles have allowed for any time, since this was last reset."""
        for n, name in enumerate(spec["links"]["ocpp"]["chargers"]):
            own = {"version": ("1.6", "2.0.1")[n % 2]} | keys
            self.chargers.append(SimulatedCharger(name, PASSWORD, self.now, **own))
        (folder / "campus.yaml").write_text(json.dumps(spec))

    def now(self) -> dt.datetime:
        return self.time

    @property
    def url(self) -> str:
        return f"ws://127.0.0.1:{self.service.links.charger_port}"

    def start(self, *, control: bool = True) -> None:
        options = {"now": self.now, "control": control, "stepped": True, "jobs": 1}
        service = Service(self.folder / "campus.yaml", self.folder, **options)
        self.service: Service = self._running.enter_context(service)
        self.is_running = True

    def stop(self) -> None:
        self._running.close()
        self.is_running = False
        self.park.run(*(x.disconnect() for x in self.chargers))

    def kill(self) -> None:
        """As with `kill -9`, nothing more is sent or stored."""

        async def drop(link: ChargerLink) -> None:
            link._is_closing = True
            if link._timer:
                link._timer.cancel()
            link._server.close()
            await link._server.wait_closed()

        with mock.patch.object(ChargerLink, "close", drop):
            self.stop()

    def watch(self) -> None:
        """From now on, each change of a profile counts in `worst`."""
        for charger in self.chargers:
            charger.on_change = self._note
        self.worst = 0.0
        self._note()

    def allowed(self, at: dt.datetime | None = None) -> float:
        """The kW, if a vehicle were at each connector."""
        return KW_PER_AMP * sum(x.offered(n, at) for x in self.chargers for n in x.outlets)

    def step(self, minutes: int = 0) -> None:
        self.time += minutes * MINUTE
        self.park.advance()
        if self.is_running:
            away = (x for x in self.chargers if not x.is_connected and x not in self.unplugged)
            self.park.run(*(x.connect(self.url) for x in away))
            self.service.links.poll()
            self.service.tick()

    def _note(self) -> None:
        self.worst = max(self.worst, most_allowed(self.chargers, self.time))


def most_allowed(chargers: Sequence[SimulatedCharger], now: dt.datetime) -> float:
    """The kW at any time from now on, with a vehicle at each connector and no further profile."""
    times = (now + n * MINUTE for n in range(23))
    amps = (sum(x.offered(n, at) for x in chargers for n in x.outlets) for at in times)
    return KW_PER_AMP * max(amps)


@contextmanager
def car_park(folder: Path, spec: dict, **keys: object) -> Iterator[CarPark]:
    with ExitStack() as stack:
        yield CarPark(folder, spec, stack, **keys)


def _quirk(**quirks: object) -> Callable[[CarPark, SimulatedCharger], None]:
    return lambda site, charger: vars(charger.quirks).update(quirks)


def _cut_off(site: CarPark, charger: SimulatedCharger) -> None:
    site.unplugged.add(charger)
    site.park.run(charger.disconnect())


def _ignore_a_pause(site: CarPark, charger: SimulatedCharger) -> None:
    """No meter shows this fault until drc asks for less than the charger gives."""
    charger.quirks.ignores_profiles = True
    site.service.links.set_stay(charger.name, 1, 0.0, None)


def _reboot(site: CarPark, charger: SimulatedCharger) -> None:
    """Its vehicle begins a new transaction."""
    site.park.run(charger.reboot())
    site.park.run(charger.plug(SimulatedCar()))


def _killed_with_one_cut_off(site: CarPark, charger: SimulatedCharger) -> None:
    site.kill()
    site.unplugged.add(charger)
    site.start()


@dataclass(frozen=True)
class ChargerFault:
    begin: Callable[[CarPark, SimulatedCharger], object]
    is_said: bool = False
    """Whether drc must name the charger."""
    breaks_profiles: bool = False
    """Whether the charger itself passes its share, until drc can know of it."""
    loses_energy: bool = False


KINDS = {
    "charger cut off": ChargerFault(_cut_off, is_said=True),
    "charger rejects profiles": ChargerFault(_quirk(rejects_profiles=True)),
    "charger ignores profiles": ChargerFault(_ignore_a_pause, True, True),
    "charger's clock ahead": ChargerFault(_quirk(clock_error=60 * MINUTE), True, True),
    "charger's clock behind": ChargerFault(_quirk(clock_error=-60 * MINUTE), True, True),
    "charger repeats messages": ChargerFault(_quirk(repeats_messages=True)),
    "charger reboots": ChargerFault(_reboot, breaks_profiles=True),
    "charger's meter resets": ChargerFault(_quirk(meter=lambda wh: wh - 1e6), loses_energy=True),
    "charger's meter in mWh": ChargerFault(_quirk(meter=lambda wh: 1e3 * wh), loses_energy=True),
    "drc killed": ChargerFault(lambda site, x: site.kill()),
    "drc restarts without a charger": ChargerFault(_killed_with_one_cut_off, is_said=True),
}


@dataclass
class ChargerRun:
    feeder: float
    fault: ChargerFault | None
    allowed: list[float] = field(default_factory=list)
    """By poll, the most kW that the profiles allowed for any time."""
    said: str = ""
    miscounted: float = 0.0
    """The most kWh by which drc has overstated, or without cause understated, a session."""
    delivered: float = 0.0

    @property
    def pushed(self) -> int:
        return sum(kw > self.feeder + 1e-6 for kw in self.allowed)

    def failures(self) -> list[str]:
        fault = self.fault
        held = {
            "overloaded the feeder": self.pushed
            > _POLLS_TO_NOTICE * bool(fault and fault.breaks_profiles),
            "ended without a word": fault and fault.is_said and "'CP-01'" not in self.said,
            "complained of a healthy site": not fault and self.said,
            "miscounted a session": self.miscounted > 0.01,
            "starved the vehicles": self.delivered < self.feeder / 4,
        }
        return [name for name, has_failed in held.items() if has_failed]


def run(seed: int, kind: str | None) -> ChargerRun:
    """The fault befalls the first charger, whose vehicle then stays."""
    random = np.random.default_rng(seed)
    count, onset = int(random.integers(3, 6)), int(random.integers(2, _POLLS // 2))
    result = ChargerRun(float(random.choice([16, 22, 30])), KINDS[kind] if kind else None)
    with (
        TemporaryDirectory() as name,
        car_park(Path(name), spec_of(count, result.feeder, Path(name))) as site,
    ):
        site.start()
        site.step()
        site.park.run(site.chargers[0].plug(SimulatedCar()))
        for poll in range(_POLLS):
            site.watch()
            if poll == onset and result.fault:
                result.fault.begin(site, site.chargers[0])
            result.delivered += sum(x.power() for x in site.chargers) * _EVERY / 60
            _come_and_go(site, random)
            site.step(_EVERY)
            result.allowed.append(site.worst)
            if site.is_running:
                result.miscounted = max(result.miscounted, _miscounted(site, result.fault))
                result.said = " ".join(site.service.links.problems())
    return result


def _come_and_go(site: CarPark, random: np.random.Generator) -> None:
    for charger in site.chargers[1:]:
        if charger.outlets[1].car is None and random.random() < 0.2:
            amps, phases = random.choice([8, 16, 32]), random.choice([1, 3, 3])
            site.park.run(charger.plug(SimulatedCar(random.uniform(3, 30), int(amps), int(phases))))
        elif random.random() < 0.05:
            site.park.run(charger.unplug())


def _miscounted(site: CarPark, fault: ChargerFault | None) -> float:
    errors = [0.0]
    for charger, view in zip(site.chargers, site.service.links.connectors(), strict=True):
        if view.ocpp and view.session and (car := charger.outlets[1].car):
            error = view.session.delivered_kwh - car.delivered
            errors.append(error if fault and fault.loses_energy else abs(error))
    return max(errors)
