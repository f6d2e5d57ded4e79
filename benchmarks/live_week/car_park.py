"""The office's chargers, and the vehicles that come and go. Nothing here knows of the feeder."""

from collections.abc import Sequence
from contextlib import ExitStack

from benchmarks.faults.chargers import PASSWORD, most_allowed
from benchmarks.live_week.site import CHARGERS, Visit
from dr_compiler.live.host import Now
from dr_compiler.live.simulated.charger import ChargerPark, SimulatedCharger
from dr_compiler.live.simulated.outlet import SimulatedCar


class OfficeCarPark:
    def __init__(self, now: Now, visits: Sequence[Visit]) -> None:
        self._now, self._visits, self._stack = now, visits, ExitStack()
        self._park, self._allowed, self._cut = self._stack.enter_context(ChargerPark()), 0.0, 0
        self._chargers = {
            name: SimulatedCharger(name, PASSWORD, now, version=("1.6", "2.0.1")[n % 2])
            for n, name in enumerate(CHARGERS)
        }
        self._park.chargers += self._chargers.values()
        self._short = 0.0

    def cut_off(self, count: int) -> None:
        """So many have no network from now on."""
        self._cut = count
        self._park.run(*(x.disconnect() for x in self._park.chargers[:count]))

    def come_and_go(self, url: str | None) -> list[Visit]:
        """Chargers that can reach the server at `url` connect. Returns the stays under way."""
        if url:
            away = (x for x in self._park.chargers[self._cut :] if not x.is_connected)
            self._park.run(*(x.connect(url) for x in away))
        now = self._now()
        for visit in self._visits:
            charger = self._chargers[visit.charger]
            if visit.arrival == now:
                self._park.run(charger.plug(SimulatedCar(visit.need)))
            elif visit.departure == now:
                self._short += visit.need - charger.outlets[1].car.delivered
                self._park.run(charger.unplug())
        return [
            x._replace(need=x.need - self._chargers[x.charger].outlets[1].car.delivered)
            for x in self._visits
            if x.arrival <= now < x.departure and self._chargers[x.charger].is_connected
        ]

    def watch(self) -> None:
        """From now on, each change of a profile counts in what `advance` says was allowed."""
        for charger in self._park.chargers:
            charger.on_change = self._note
        self._note()

    def advance(self, hours: float) -> dict[str, float]:
        """After the clock has moved by so many hours."""
        before = self._kwh()
        self._park.advance()
        told = {"cars": (self._kwh() - before) / hours, "allowed": self._allowed}
        told["short"], self._short, self._allowed = self._short, 0.0, 0.0
        return told

    def close(self) -> None:
        self._stack.close()

    def _kwh(self) -> float:
        return sum(x.outlets[1].kwh for x in self._park.chargers)

    def _note(self) -> None:
        self._allowed = max(self._allowed, most_allowed(self._park.chargers, self._now()))
