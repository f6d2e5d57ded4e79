"""The chargers as one link of the service. It shares the circuits without waiting for a solve."""

import asyncio
from collections.abc import Mapping, Sequence
from typing import Any

from dr_compiler.data.records import HOUR
from dr_compiler.live.charging.calls import ChargerCalls
from dr_compiler.live.charging.capacities import capacities
from dr_compiler.live.charging.hearing import ChargerRecords
from dr_compiler.live.charging.power import ChargingPower
from dr_compiler.live.charging.profiles import ProfileRound
from dr_compiler.live.charging.sharing import Capacity
from dr_compiler.live.charging.standing import ConnectorView, command_of, problems_of, view_of
from dr_compiler.live.charging.vehicles import VehiclePlan
from dr_compiler.live.host import Host
from dr_compiler.live.supervision.observation import Command, Mean
from dr_compiler.phrases import listed
from dr_compiler.spec import Spec

_POLL_SECONDS = 5.0
_GATHERING_SECONDS = 0.2
"""What many chargers say at once leads to one round."""
_MOST_ROUNDS = 12


class ChargerLink:
    """Its coroutines run in one event loop. Any thread may read `commands` and `problems`."""

    def __init__(self, spec: Spec, host: Host) -> None:
        assert spec.links.ocpp is not None
        self._spec, self._host, self._link = spec, host, spec.links.ocpp
        self._expiry = round(HOUR * self._link.expiry)
        self._records, self._plan = ChargerRecords(spec, host, self._soon), VehiclePlan()
        self._calls = ChargerCalls(self._records.now, self._records.save, self._soon)
        self._power = ChargingPower(self._records.stations, self._records.book, self._records.now())
        self._circuits: Sequence[Capacity] = ()
        self._circuits_for: tuple[Any, ...] = (None, None, None)
        self._timer: asyncio.TimerHandle | None = None
        self._is_closing = False
        self.commands: Sequence[Command] = ()
        self.problems: Sequence[str] = ()

    async def open(self) -> None:
        """Raises `InputError` or `ModuleNotFoundError`."""
        from dr_compiler.live.ocpp.server import listen

        self._server = await listen(self._spec, self._records, self._host.now)
        self.port: int = next(iter(self._server.sockets)).getsockname()[1]

    async def poll(self) -> float:
        """Returns the seconds until the next is due, once all chargers have answered."""
        for _ in range(_MOST_ROUNDS):
            self._round()
            if not self._calls.under_way:
                break
            await asyncio.wait(self._calls.under_way.values())
        return _POLL_SECONDS

    async def vehicles(self) -> list[dict[str, Any]] | None:
        """For dispatch's state. The next answer is taken to be about these."""
        if (site := self._host.site()) is None:
            return None
        vehicles = list(self._plan.state(self._records.plugged(), site, self._records.now()))
        await self._records.save()
        return vehicles

    async def powers(self) -> dict[str, Mean]:
        """By asset, the mean since the last call."""
        return self._power.take(self._records.now())

    async def follow(self, answer: Mapping[str, Any] | None) -> None:
        """With None, the vehicles share what the circuits have, unless the site is handed back."""
        self._plan.follow(answer, self._records.now())
        await self.poll()

    async def views(self) -> list[ConnectorView]:
        plugged = self._records.plugged()
        return [view_of(x, plugged.get(x)) for x in self._records.connectors()]

    async def set_stay(
        self, name: str, number: int, need: float | None, departure: int | None
    ) -> ConnectorView | None:
        """`need` is the kWh still to deliver. None if no vehicle is there."""
        connector = self._records.stations[name].connectors[number]
        if (session := self._records.plugged().get(connector)) is None:
            return None
        if need is not None:
            session.energy, session.energy_from = session.count.delivered + need, "set"
            session.uptake.is_full, session.uptake.idle_since = False, None
        if departure is not None:
            session.departure, session.departure_from = departure, "set"
        await self._records.save()
        self._host.wake()
        return view_of(connector, session)

    async def close(self) -> None:
        self._is_closing = True
        try:
            await self.poll()
        finally:
            self._server.close()
            await self._server.wait_closed()
            await asyncio.gather(*self._calls.under_way.values())
            await self._records.save()

    def _soon(self) -> None:
        if self._timer is None and not self._is_closing:
            self._timer = asyncio.get_running_loop().call_later(_GATHERING_SECONDS, self._round)

    def _round(self) -> None:
        if self._timer:
            self._timer.cancel()
        self._timer, records, calls, control = None, self._records, self._calls, self._host.control
        now, connectors, plugged = records.now(), records.connectors(), records.plugged()
        self._power.look()
        steers = control and not self._is_closing and not self._host.is_handed_back()
        for station in records.stations.values():
            station.overdraws &= not self._host.is_handed_back()
            is_due = station.clock_check is not None and station.clock_check <= now
            if is_due and calls.is_free(station) and not self._is_closing:
                calls.ask_time(station)
        for connector in connectors:
            connector.expire(now)
        profiles = ProfileRound(connectors, circuits := self._capacities(now), now, self._expiry)
        free = [x for x in connectors if calls.is_free(x.station)]
        if steers and circuits:
            changes = list(profiles.steering(self._plan.wanted(plugged, now), free))
        else:
            changes = list(profiles.releasing(free)) if control and not steers else []
        calls.send(changes)
        self.commands = [command_of(connectors, plugged, now, steers=steers)] * control
        self.problems = [
            *problems_of(records.stations.values(), control=control),
            *records.problems(),
            *_overload(profiles.overloaded() if steers else ()),
        ]

    def _capacities(self, now: int) -> Sequence[Capacity]:
        """While a day cannot be laid out, what the circuits always have."""
        site, answer = self._host.site(), self._plan.answer(now)
        if site is None or site.spec.links != self._spec.links:
            return [x._replace(now=min(x.now, x.always)) for x in self._circuits]
        first, last = site.timeline.edges.searchsorted([now, now + self._expiry], "right").tolist()
        steps = slice(min(max(first, 1), len(site.timeline)) - 1, max(last, 1))
        known_site, known_answer, known_steps = self._circuits_for
        if site is not known_site or answer is not known_answer or steps != known_steps:
            self._circuits = list(capacities(site, self._link.assets, answer, steps))
            self._circuits_for = site, answer, steps
        return self._circuits


def _overload(names: Sequence[str]) -> list[str]:
    text = f"The chargers that drc cannot hold back could overload {listed(names)} by themselves."
    return [text] if names else []
