"""The site's state, as several programs report its parts at their own times."""

import json
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import pandas as pd

from dr_compiler.control.state.file import STALE, read_state
from dr_compiler.control.state.moments import parse_moment
from dr_compiler.control.state.site_state import SiteState
from dr_compiler.live.peaks import charged_on, interval_starts, month_of
from dr_compiler.problems import InputError, Notice, Place, Problem
from dr_compiler.site import Site
from dr_compiler.site.billing import BillingMonth
from dr_compiler.spec.loading.tree import Node, from_python

_AHEAD = 300
"""The seconds by which another program's clock may run ahead."""
_DRAWN_SECONDS = 120
"""For so long a running total stays near the truth."""
Keys = tuple[str, ...]

_VEHICLES, _DRAWN, _LAST = ("vehicles",), ("interval_energy",), ("last_import",)


class Report(NamedTuple):
    value: Any
    time: int


def read_at(state: Mapping[str, Any], site: Site, now: int) -> SiteState:
    """Dispatch's own reader. The place of each problem is the path to its field."""
    return read_state(_tree(state, ()), site, *site.timeline.step_at(now))


def peaks_told(given: object, site: Site, time: int) -> tuple[BillingMonth, dict[str, float]]:
    """Reads a state's `peak_so_far`: the billing month of its `time`, and the peaks by charge."""
    month = month_of(site.spec, day := site.timeline.clock.date(time))
    if given is None:
        return month, {}
    then = site if month >= month_of(site.spec, site.timeline.dates[0]) else charged_on(site, day)
    read = read_state(_tree({"peak_so_far": given}, ()), then, 0).peaks
    laid = then.peak_charges
    return month, {x.charge: read[x.name] for x in laid if x.name in read and x.month == month}


def time_of(state: Mapping[str, Any], site: Site, now: int) -> int:
    return _time(state, "time", site, now, now)


@dataclass(frozen=True)
class Reports:
    latest: Mapping[Keys, Report]
    """By the keys that lead to it in a state."""

    def as_json(self) -> list[Any]:
        return [[keys, *report] for keys, report in self.latest.items()]

    @classmethod
    def from_json(cls, stored: list[Any]) -> Self:
        return cls({tuple(keys): Report(value, time) for keys, value, time in stored})

    @classmethod
    def of(cls, state: Mapping[str, Any], site: Site, now: int) -> Self:
        """The parts of a state, but for its peaks. Raises `InputError` for a time to come."""
        time, latest = time_of(state, site, now), dict[Keys, Report]()
        for label, given in (state.get("assets") or {}).items():
            own = _time(given or {}, f"assets.{label}.time", site, now, time)
            latest |= {("assets", label, k): Report(x, own) for k, x in (given or {}).items()}
        latest |= {("series", n): Report(x, time) for n, x in (state.get("series") or {}).items()}
        latest |= {keys: Report(state.get(keys[0]), time) for keys in (_DRAWN, _LAST)}
        if (vehicles := state.get("vehicles")) is not None:
            latest[_VEHICLES] = Report([_dated(each, site, now) for each in vehicles], time)
        return cls({k: x for k, x in latest.items() if x.value is not None and k[2:] != ("time",)})

    def with_newer(self, other: "Reports", now: int) -> Self:
        """One from a time to come, which only a changed clock can leave, gives way to any."""
        newer = {
            keys: report
            for keys, report in other.latest.items()
            if keys not in self.latest or not report.time < self.latest[keys].time <= now
        }
        return type(self)({**self.latest, **newer})

    def with_linked(self, vehicles: Sequence[Mapping[str, Any]], site: Site, now: int) -> Self:
        """With those at the chargers. A reported one of another asset stays until it is due."""
        linked = site.spec.links.ocpp.assets if site.spec.links.ocpp else set()
        own = linked | {x.label for x in site.members if x.declared in linked}
        others = [
            x
            for x in self.latest.get(_VEHICLES, Report([], 0)).value
            if x["asset"] not in own and pd.Timestamp(x["departure"]).timestamp() > now
        ]
        return type(self)({**self.latest, _VEHICLES: Report([*others, *vehicles], now)})

    def without(self, keys: Collection[Keys]) -> Self:
        return type(self)({k: report for k, report in self.latest.items() if k not in keys})

    def visits(self) -> list[str]:
        """Changes when a vehicle comes or goes."""
        vehicles = self.latest.get(_VEHICLES, Report([], 0)).value
        return sorted(json.dumps([each["asset"], each["departure"]]) for each in vehicles)

    def state(self, site: Site, now: int, metered: Mapping[str, Any]) -> SiteState:
        """Of those that still hold. What is `metered` stands for keys that were not reported."""
        parts, notices = dict(self._fresh(site, now)), []
        if (stale := self.latest.get(_VEHICLES)) and _VEHICLES not in parts:
            parts[_VEHICLES] = [
                x for x in stale.value if pd.Timestamp(x["departure"]).timestamp() > now
            ]
            text = (
                f"The list of vehicles is from {site.timeline.clock.shown(stale.time)}. Those not "
                "yet due to leave are taken to be there, with their last state of charge."
            )
            notices += [Notice(text)] * bool(parts[_VEHICLES])
        parts = {(key,): value for key, value in metered.items()} | parts
        try:
            state = read_at(_nested(parts), site, now)
        except InputError:
            # The spec has changed since some of them came.
            valid = {keys: x for keys, x in parts.items() if _is_valid({keys: x}, site, now)}
            state = read_at(_nested(valid), site, now)
        return replace(state, notices=(*state.notices, *notices))

    def _fresh(self, site: Site, now: int) -> Iterator[tuple[Keys, Any]]:
        """What counts from midnight, or from an interval's or a step's start, ends with it."""
        begun = interval_starts(site, step := site.timeline.step_at(now)[0]).values()
        since: dict[Keys, int] = {_DRAWN: max([now - _DRAWN_SECONDS, *begun])}
        since[_LAST] = site.timeline.edges[step]
        for member in site.members:
            if counter := member.spec.state_readings().get("used"):
                since["assets", member.label, counter.key] = site.timeline.edges[0]
        for keys, (value, time) in self.latest.items():
            if abs(now - time) <= STALE.total_seconds() and time >= since.get(keys, 0):
                yield keys, value


def _time(given: Mapping[str, Any], field: str, site: Site, now: int, default: int) -> int:
    if (text := given.get("time")) is None:
        return default
    clock = site.timeline.clock
    try:
        time = int(parse_moment(str(text), _moment(site, now - 23 * 3600)).timestamp())
    except ValueError as error:
        raise InputError(Problem(Place(field), str(error))) from None
    if time > now + _AHEAD:
        cause = f"{text} has not yet come: at the site it is {clock.shown(now)}."
        raise InputError(Problem(Place(field), cause, "Check the clock, and the UTC offset."))
    return min(time, now)


def _dated(vehicle: Mapping[str, Any], site: Site, now: int) -> dict[str, Any]:
    """A clock time would mean another day later on. One that is no time is left to the reader."""
    with suppress(ValueError):
        leaves = parse_moment(str(vehicle.get("departure")), _moment(site, now - 3 * 3600))
        return {**vehicle, "departure": leaves.isoformat()}
    return dict(vehicle)


def _moment(site: Site, instant: int) -> pd.Timestamp:
    return pd.Timestamp(site.timeline.clock.local(instant))


def _is_valid(parts: Mapping[Keys, Any], site: Site, now: int) -> bool:
    with suppress(InputError):
        return bool(read_at(_nested(parts), site, now))
    return False


def _nested(parts: Mapping[Keys, Any]) -> dict[str, Any]:
    state: dict[str, Any] = {}
    for (*keys, last), value in parts.items():
        inner = state
        for key in keys:
            inner = inner.setdefault(key, {})
        inner[last] = value
    return state


def _tree(value: object, keys: tuple[object, ...]) -> Node:
    place = Place(".".join(map(str, keys)) or "state")
    if isinstance(value, Mapping):
        return Node({key: _tree(inner, (*keys, key)) for key, inner in value.items()}, place)
    if isinstance(value, list):
        return Node([_tree(inner, (*keys, n)) for n, inner in enumerate(value)], place)
    return from_python(value, place)
