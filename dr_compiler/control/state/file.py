"""Reads a state from JSON or YAML. docs/guides/dispatch.md gives the format."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from dr_compiler.control.state.moments import hours_in, parse_moment
from dr_compiler.control.state.remainder import steps_metered
from dr_compiler.control.state.site_state import SiteState
from dr_compiler.phrases import figure, listed
from dr_compiler.problems import InputError, Notice, Place, Problem, did_you_mean
from dr_compiler.site.member import Member
from dr_compiler.site.site import Site
from dr_compiler.spec.equipment.assets import Reading
from dr_compiler.spec.equipment.electrical import PowerUnit, as_real
from dr_compiler.spec.equipment.visits import Stay, VisitingAsset
from dr_compiler.spec.loading.parser import parse_file
from dr_compiler.spec.loading.tree import Node, from_python
from dr_compiler.spec.quantities import units
from dr_compiler.spec.quantities.units import Dimension
from dr_compiler.spec.quantities.values import series_in

VERSION = 1
STALE = pd.Timedelta(minutes=30)

_OF_THE_METER = ("peak_so_far", "interval_energy", "last_import")
_KEYS = ("version", "time", "assets", "vehicles", *_OF_THE_METER, "series")
_VEHICLE_KEYS = ("asset", "soc", "need", "departure", "guessed")
PLAUSIBLE = {Dimension.FRACTION: (0, 1), Dimension.TEMPERATURE: (-60, 150)}


def read_state(
    source: str | Path | Mapping[str, Any] | Node, site: Site, step: int, elapsed: float = 0.0
) -> SiteState:
    """Raises `InputError` with every mistake. A reading that cannot be trusted is left out."""
    reader = _StateReader(site, step, elapsed)
    if isinstance(source, Node):
        tree = source
    elif isinstance(source, Mapping):
        tree = from_python(source, Place("state"))
    else:
        tree = parse_file(Path(source), Place("--state"), reader.problems)
    state = reader.state(tree)
    if reader.problems:
        raise InputError(*reader.problems)
    return state


class _StateReader:
    def __init__(self, site: Site, step: int, elapsed: float) -> None:
        self._site, self._step = site, step
        self._now = site.timeline.starts[step] + pd.Timedelta(hours=elapsed * site.timeline.step)
        self._members = {member.label: member for member in site.members}
        self.problems: list[Problem] = []
        self._notices: list[Notice] = []
        self._power: dict[str, float] = {}

    def state(self, tree: Node) -> SiteState:
        top = self._entries(tree, _KEYS)
        if "version" in top and (version := top["version"]).value not in (VERSION, str(VERSION)):
            newer = str(version.value).isdecimal() and int(str(version.value)[:9]) > VERSION
            fix = "Upgrade drc." if newer else f"Write `version: {VERSION}`."
            cause = f"This drc reads states of version {VERSION}."
            self.problems.append(Problem(version.place, cause, fix))
        stateful = [label for label, member in self._members.items() if member.start]
        assets = self._entries(top.get("assets"), stateful, "assets with a state")
        readings = {
            label: self._readings(node, self._members[label], top.get("time"))
            for label, node in assets.items()
        }
        known = "vehicles" in top and self._fresh(top.get("time"), "The list of vehicles")
        vehicles = self._vehicles(top["vehicles"]) if known else None
        series = self._series(top.get("series")) if self._fresh(top.get("time")) else {}
        self._refuse_later(top.get("time"))
        peaks = self._by_charge(top.get("peak_so_far"), Dimension.POWER)
        drawn = self._drawn(top.get("interval_energy") if self._fresh(top.get("time")) else None)
        last = self._last_import(top.get("last_import") if self._fresh(top.get("time")) else None)
        return SiteState(
            readings, vehicles, peaks, series, tuple(self._notices), drawn, self._power, last
        )

    def _last_import(self, node: Node | None) -> float | None:
        if node is None and self._site.spec.grid.ramp_cost:
            text = "`last_import` is not given, so the ramp into this step is not counted."
            self._notices.append(Notice(text))
        return None if node is None else self._reading(node, Dimension.POWER)

    def _refuse_later(self, time: Node | None) -> None:
        if time is None:
            return
        with self._blaming(time):
            read = parse_moment(time.text or "", self._now - pd.Timedelta(hours=23))
            if read - self._now > pd.Timedelta(hours=1 + self._site.timeline.step):
                raise ValueError(
                    f"This state is from {read:%Y-%m-%d %H:%M}, and the time asked for is "
                    f"{self._now:%Y-%m-%d %H:%M}. Solve the state's day first, or correct --at."
                )

    def _drawn(self, node: Node | None) -> dict[str, float]:
        drawn = self._by_charge(node, Dimension.ENERGY, shared=True)
        peaks = self._site.peak_charges
        begun = [peak.name for peak in peaks if steps_metered(peak, self._step)]
        if unknown := [name for name in begun if name not in drawn]:
            text = f"The metering interval of {listed(unknown)} has begun, and `interval_energy` "
            self._notices.append(Notice(f"{text}is not given: only the rest of it counts."))
        return drawn

    def _readings(self, node: Node, member: Member[Any], time: Node | None) -> dict[str, float]:
        readings = member.spec.state_readings()
        names = {readings[name].key: name for name in member.start}
        given = self._entries(node, [*names, *["power"] * ("power" not in names), "time"])
        if not self._fresh(given.pop("time", time), f"The reading of '{member.label}'"):
            return {}
        metered = "power" in given and "power" not in names
        if metered and (power := self._reading(given.pop("power"), Dimension.POWER)) is not None:
            self._power[member.label] = power
        values = {names[key]: self._state(x, readings[names[key]]) for key, x in given.items()}
        return {name: value for name, value in values.items() if value is not None}

    def _state(self, node: Node, reading: Reading) -> float | None:
        if reading.count is None:
            return self._reading(node, reading.dimension)
        with self._blaming(node):
            try:
                value = units.parse(node.value, Dimension.FRACTION)
            except ValueError:
                raise ValueError("Write how many machines run, such as `units: 1`.") from None
            if value in range(reading.count + 1):
                return value
            text = f"{node.text} is no whole number up to {reading.count}, and is ignored."
            self._notices.append(Notice(text, node.place))
        return None

    def _reading(self, node: Node, dimension: Dimension | None) -> float | None:
        with self._blaming(node):
            if dimension is None:
                return units.parse_quantity(node.value)[0]
            value = units.parse(node.value, dimension, self._site.spec.currency)
            low, high = PLAUSIBLE.get(dimension, (value, value))
            if low <= value <= high:
                return value
            self._notices.append(Notice(f"{node.text} is impossible, and is ignored.", node.place))
        return None

    def _fresh(self, time: Node | None, subject: str = "") -> bool:
        if time is None:
            return True
        with self._blaming(time):
            read = parse_moment(time.text or "", self._now - pd.Timedelta(hours=23))
            if self._now - read <= STALE:
                return True
            if subject:
                text = f"{subject} is stale: it is from {read:%Y-%m-%d %H:%M}."
                self._notices.append(Notice(text, time.place))
        return False

    def _vehicles(self, node: Node) -> dict[str, Stay]:
        if not isinstance(node.value, list):
            fix = "Write one such as [{asset: cars, soc: 40 %, departure: 17:30}], or []."
            self.problems.append(Problem(node.place, "`vehicles` must be a list.", fix))
            return {}
        present: dict[str, Stay] = {}
        # Those that name their number go first, so that no other takes it.
        for entry in sorted(node.value, key=lambda entry: not self._is_numbered(entry)):
            given = self._entries(entry, _VEHICLE_KEYS)
            with self._blaming(entry):
                if missing := {"asset", "departure"} - given.keys():
                    raise ValueError(f"This vehicle lacks `{min(missing)}`.")
                if member := self._free_vehicle(given["asset"], present):
                    present[member.label] = self._stay(member, given)
        return present

    def _is_numbered(self, entry: Node) -> bool:
        return (name := entry.get("asset")) is not None and name.text in self._members

    def _free_vehicle(self, name: Node, taken: Collection[str]) -> Member[Any] | None:
        cars = [member for member in self._site.members if isinstance(member.spec, VisitingAsset)]
        if not (fitting := [car for car in cars if name.text in (car.label, car.declared)]):
            fix = did_you_mean(name.text or "", {car.declared: 0 for car in cars}, "`ev` assets")
            raise ValueError(f"There is no vehicle '{name.text}'. {fix}")
        if (free := next((car for car in fitting if car.label not in taken), None)) is None:
            text = f"There are more of '{name.text}' than its `count`. This one gets no set point."
            self._notices.append(Notice(text, name.place))
        return free

    def _stay(self, member: Member[VisitingAsset], given: dict[str, Node]) -> Stay:
        ev, timeline = member.spec, self._site.timeline
        now = hours_in(timeline, self._now)
        leaves = parse_moment(given["departure"].text or "", self._now - pd.Timedelta(hours=3))
        if leaves <= self._now:
            text = f"'{member.label}' is past its departure, and is taken to stay for one step."
            self._notices.append(Notice(text, given["departure"].place))
        until = (
            hours_in(timeline, leaves) if leaves > self._now else timeline.step * (self._step + 1)
        )
        need = self._reading(given["need"], Dimension.ENERGY) if "need" in given else None
        soc = self._reading(given["soc"], Dimension.FRACTION) if "soc" in given else None
        if {"soc": soc, "need": need}[ev.known_by] is None:
            text = f"'{member.label}' has no `{ev.known_by}`, and is taken to have just arrived."
            self._notices.append(Notice(text))
        stay = ev.stay_as_read(now, min(until, timeline.hours), soc, need)
        is_guessed = "guessed" in given and self._flag(given["guessed"])
        if (short := stay.capacity * (stay.wanted - stay.target)) > 1e-3 and not is_guessed:
            text = f"'{member.label}' leaves too soon, and will be {figure(short)} kWh short."
            self._notices.append(Notice(text, given["departure"].place))
        return replace(stay, arrival=timeline.step * self._step)

    def _flag(self, node: Node) -> bool:
        if not isinstance(node.value, bool):
            self.problems.append(Problem(node.place, "This must be `true` or `false`."))
        return node.value is True

    def _by_charge(
        self, node: Node | None, dimension: Dimension, *, shared: bool = False
    ) -> dict[str, float]:
        """Of the demand charges in this billing month. If `shared`, one value may serve several."""
        site = self._site
        if node is None:
            return {}
        peaks = site.peak_charges
        stated = [p.name for p in peaks if (p.interval[: site.timeline.due + 1] >= 0).any()]
        if not node.is_mapping and len(stated) > 1 and not shared:
            fix = f"Give one for each: {', '.join(stated)}."
            self.problems.append(Problem(node.place, "The tariff has several demand charges.", fix))
        given = dict.fromkeys(stated, node)
        unit = {peak.name: peak.unit for peak in peaks}
        if node.is_mapping:
            # A meter goes on reporting a charge that has applied for the last time this month.
            known = dict.fromkeys([*unit, *(name for x in site.streams for name in x.peak_names)])
            given = {n: x for n, x in self._entries(node, known, "charges").items() if n in unit}
        if shared and not node.is_mapping:
            own = {name: node for name in given if unit[name] == as_real(node.value)[1]}
            given = own or given
        values = {name: self._metered(x, dimension, unit[name]) for name, x in given.items()}
        return {name: max(value, 0) for name, value in values.items() if value is not None}

    def _metered(self, node: Node, dimension: Dimension, unit: PowerUnit) -> float | None:
        """kW may stand for kVA, as at a power factor of 1."""
        with self._blaming(node):
            real, given = as_real(node.value)
            if given != unit and (given, unit) != ("kW", "kVA"):
                wanted = unit + "h" * (dimension is Dimension.ENERGY)
                raise ValueError(f"this charge is per {unit}. Write its reading in {wanted}.")
            return units.parse(real, dimension)
        return None

    def _series(self, node: Node | None) -> dict[str, float]:
        dimensions = {use.series: use.dimension for _, use in series_in(self._site.spec)}
        drawn = [name for factor in self._site.provenance.factors for name in factor.series]
        given = self._entries(node, [name for name in drawn if name in dimensions], "series")
        values = {name: self._reading(value, dimensions[name]) for name, value in given.items()}
        return {name: value for name, value in values.items() if value is not None}

    def _entries(
        self, node: Node | None, known: Collection[str], what: str = "keys"
    ) -> dict[str, Node]:
        """Those that are known and have a value."""
        if node is None or node.is_null:
            return {}
        if not node.is_mapping:
            fix = did_you_mean("", known, what)
            self.problems.append(Problem(node.place, "This must be a set of keys and values.", fix))
        for key in node.entries.keys() - set(known):
            fix = did_you_mean(key, known, what)
            self.problems.append(Problem(node.entries[key].place, f"Unknown key '{key}'.", fix))
        return {k: child for k, child in node.entries.items() if k in known and not child.is_null}

    @contextmanager
    def _blaming(self, node: Node) -> Iterator[None]:
        try:
            yield
        except ValueError as error:
            self.problems.append(Problem(node.place, str(error)))
