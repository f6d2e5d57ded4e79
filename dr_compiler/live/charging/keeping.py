"""Stores the chargers' profiles and sessions, and takes them up again after a restart."""

import asyncio
from collections.abc import Callable, Mapping

from pydantic import BaseModel

from dr_compiler.live.charging.memory import StoredChargers, StoredStation
from dr_compiler.live.charging.sessions import SessionBook
from dr_compiler.live.charging.stations import Station
from dr_compiler.live.host import Host
from dr_compiler.spec import Spec


class Keeper:
    """Of one row. All who ask while the disk is busy are served by the next write."""

    def __init__(self, host: Host, name: str, content: Callable[[], BaseModel]) -> None:
        self._host, self._name, self._content = host, name, content
        self._turn, self._asked, self._saved = asyncio.Lock(), 0, 0

    async def save(self) -> None:
        asked = self._asked = self._asked + 1
        async with self._turn:
            if self._saved < asked:
                latest, document = self._asked, self._content().model_dump(mode="json")
                await asyncio.to_thread(self._host.remember, self._name, document)
                self._saved = latest


def stations_of(spec: Spec, stored: StoredChargers) -> dict[str, Station]:
    assert spec.links.ocpp is not None
    assets, stations = {x.label: x.asset for x in spec.declared()}, {}
    for name, own in spec.links.ocpp.chargers.items():
        station = stations[name] = Station(name, own, own.rating(assets[own.asset]))
        for number in range(own.connectors):
            station.connector(number + 1)
        if known := stored.stations.get(name):
            station.is_on_time, station.overdraws = known.is_on_time, known.overdraws
            for number, (default, limits) in known.connectors.items():
                if connector := station.connector(number):
                    connector.default, connector.limits = default, limits or [None]
    return stations


def to_store(stations: Mapping[str, Station], book: SessionBook) -> StoredChargers:
    kept = {
        name: StoredStation(
            is_on_time=x.is_on_time,
            overdraws=x.overdraws,
            connectors={n: (each.default, each.limits) for n, each in x.connectors.items()},
        )
        for name, x in stations.items()
    }
    return StoredChargers(stations=kept, sessions=list(book))
