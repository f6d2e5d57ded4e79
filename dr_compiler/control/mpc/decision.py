"""The answer of one dispatch: commands for the local controllers, and the same as JSON."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.control.local.backup import planned_floors
from dr_compiler.control.local.controller import CONTROLLERS
from dr_compiler.control.local.orders import SIDES, Orders
from dr_compiler.control.mpc.guidance import import_band, peak_ceiling
from dr_compiler.control.mpc.thermostats import setting_for_band, setting_for_plan
from dr_compiler.control.state.site_state import SiteState
from dr_compiler.model.baseline_schedule import BaselineSchedule
from dr_compiler.physics import Outcome
from dr_compiler.physics.replay import Replay
from dr_compiler.problems import Notice
from dr_compiler.results.summary import breaches
from dr_compiler.site.member import Member

VERSION = 1


@dataclass(frozen=True, eq=False)
class Decision:
    outcome: Outcome
    """Of the one scenario that was planned on, from `step` on."""
    step: int
    state: SiteState
    status: str
    notices: tuple[Notice, ...]
    gap: float | None = None
    """By how much another plan may beat this one, in money."""
    elapsed: float = 0.0
    """The share of `step` that had passed."""
    baselines: Sequence[BaselineSchedule] = ()

    @cached_property
    def orders(self) -> Orders:
        """Over the whole horizon's steps."""
        bands, set_points, thermostats = {}, {}, {}
        for member, replay, a in self._commanded():
            controls = self.outcome.plan.controls.get(member.spec.type, {})
            planned = {name: values[0, :, a] for name, values in controls.items()}
            valid = CONTROLLERS[member.spec.type].ordered_steps(self.outcome.site, member, planned)
            set_points[member.label] = {
                name: self._padded(np.where(valid, values, np.nan))
                for name, values in planned.items()
            }
            if (band := self._band(member, replay, a)) is not None:
                bands[member.label] = self._padded(band)
                thermostats[member.label] = self._padded(
                    self._setting(member, band, planned, replay, a)
                )
        reactive = {label: self._padded(x[0]) for label, x in self.outcome.plan.reactive.items()}
        ceiling, imports = self._on_import(peak_ceiling), self._on_import(import_band)
        floors = {label: self._padded(soc) for label, soc in planned_floors(self.outcome).items()}
        knows = bool(self.outcome.site.islanded.any()) and self.status != "fallback"
        told = bands, set_points, True, ceiling, thermostats, reactive, imports
        return Orders(*told, floors=floors, knows_outage=knows)

    def _on_import(self, limit: Callable[[Outcome], Array | None]) -> Array | None:
        values = None if self.status == "fallback" else limit(self.outcome)
        return None if values is None else self._padded(values)

    def as_json(self) -> dict[str, Any]:
        outcome, site = self.outcome, self.outcome.site
        reported, starts = site.timeline.reported, site.timeline.starts
        bid = None if outcome.plan.bid is None else _numbers(outcome.plan.bid[:reported])
        imports = _numbers(outcome.net_import[0, :reported])
        ceiling, band = self.orders.ceiling, self.orders.import_band
        assets = {
            member.label: {
                "power_kw": _numbers(replay.power[0, :reported, a]),
                "state": _numbers(self._state(replay, a)[:reported]),
                **self._of_plant(member, replay, a),
            }
            for member, replay, a in self._commanded()
        }
        critical = site.spec.has_critical_loads
        lasts = _numbers(outcome.backup_hours[0, :reported]) if critical else None
        return {
            "version": VERSION,
            "time": starts[0].isoformat(),
            "minutes": round(60 * site.timeline.step),
            "minutes_left": round(60 * site.timeline.step * (1 - self.elapsed), 1),
            "status": self.status,
            "gap": round(self.gap, 4) if self.gap is not None and np.isfinite(self.gap) else None,
            "bid_kw": bid and bid[0],
            "expected_import_kw": imports[0],
            "import_limit_kw": round(float(site.import_limit[:, 0].min()), 3),
            "peak_limit_kw": None if ceiling is None else _numbers(ceiling[[self.step]])[0],
            "import_band_kw": [None, None] if band is None else _numbers(band[:, self.step]),
            "set_points": [
                self._set_point(*each, assets[each[0].label]) for each in self._commanded()
            ],
            "expected_cost": round(float(outcome.cost[0, :reported].sum()), 4),
            "currency": site.spec.currency,
            "breaches": list(breaches(outcome, slice(reported))),
            "warnings": [text for _, text in outcome.warnings],
            "notices": list(map(str, self.notices)),
            "outlook": {
                "time": [start.isoformat() for start in starts[:reported]],
                "bid_kw": bid,
                "import_kw": imports,
                "backup_hours": lasts,
                "assets": assets,
            },
        }

    def _of_plant(self, member: Member[Any], replay: Replay, a: int) -> dict[str, Any]:
        """By time, what a machine or a tank gives, of which its electricity tells little."""
        if not CONTROLLERS[member.spec.type].in_plant:
            return {}
        reported, controls = self.outcome.site.timeline.reported, self._controls_kw(member)
        given = {f"{n}_kw": _numbers(kw[self.step :][:reported]) for n, kw in controls.items()}
        if replay.running is None:
            return given
        return given | {"units": [round(x) for x in replay.running[0, :reported, a].tolist()]}

    def _controls_kw(self, member: Member[Any]) -> dict[str, Array]:
        counts = ["units"] if CONTROLLERS[member.spec.type].in_plant else []
        return {n: x for n, x in self.orders.set_points[member.label].items() if n not in counts}

    def _set_point(
        self, member: Member[Any], replay: Replay, a: int, outlook: dict[str, Any]
    ) -> dict[str, Any]:
        controls, band = self._controls_kw(member), self.orders.bands.get(member.label)
        setting = self.orders.thermostats.get(member.label)
        kvar = self.orders.reactive.get(member.label)
        floor = self.orders.floors.get(member.label)
        return {
            "asset": member.label,
            "type": member.spec.type,
            "controls_kw": {n: _numbers(values[[self.step]])[0] for n, values in controls.items()},
            **({"units": outlook["units"][0]} if "units" in outlook else {}),
            "power_kw": outlook["power_kw"][0],
            "reactive_kvar": None if kvar is None else _numbers(kvar[[self.step]])[0],
            "state": outlook["state"][0],
            "state_unit": replay.state_unit.replace("share", "%") or None,
            "keep_within": None if band is None else _numbers(band[:, self.step]),
            "thermostat": None
            if setting is None
            else dict(zip(SIDES, _numbers(setting[:, self.step]), strict=True)),
            "estimates": self._estimates(member),
            "reserve": None if floor is None else _numbers(100 * floor[[self.step]])[0],
        }

    def _estimates(self, member: Member[Any]) -> dict[str, str]:
        """What has no sensor, as a later state may give it."""
        known = self.state.readings.get(member.label, {})
        return {
            reading.key: f"{round(known[name], 3) + 0.0:g} {reading.dimension.unit}".strip()
            for name, reading in member.spec.state_readings().items()
            if name in known and reading.dimension and not reading.measured
        }

    def _setting(
        self, member: Member[Any], band: Array, planned: Mapping[str, Array], replay: Replay, a: int
    ) -> Array:
        """Where the plan does as the rule would, so does the thermostat."""
        site, course = self.outcome.site, self._state(replay, a)
        # A breach may be the model's error alone, so a thermostat follows it only to hold a limit.
        limits = np.where(self._at_a_limit, [[-np.inf], [np.inf]], _limits(replay, a))
        setting = setting_for_plan(site, member, band.clip(*limits), planned, course.clip(*limits))
        for baseline in self.baselines:
            rule = CONTROLLERS[member.spec.type].rule_band(site, member)
            if baseline.label == member.label and rule is not None:
                kept = baseline.kept_by(planned, course)
                return np.where(kept, setting_for_band(member, rule), setting)
        return setting

    @cached_property
    def _at_a_limit(self) -> np.ndarray:
        """The steps in which the connection or a circuit carries all that it may."""
        outcome = self.outcome
        spare = [outcome.site.import_limit - outcome.net_import]
        for c, (circuit, power) in enumerate(outcome.circuit_power.items()):
            spare.append(circuit.limit - np.copysign(outcome.wiring.loading[..., c], power))
        return np.asarray(np.min(spare, axis=0)[0] < outcome.tolerance())

    def _commanded(self) -> Iterator[tuple[Member[Any], Replay, int]]:
        for fleet, replay in self.outcome.replays:
            for a, member in enumerate(fleet):
                absent = member.stays and member.label not in (self.state.vehicles or {})
                sheds = self.outcome.site.islanded.any() and member.spec.fixed_draw() is not None
                if (member.spec.takes_orders or sheds) and not absent:
                    yield member, replay, a

    def _band(self, member: Member[Any], replay: Replay, a: int) -> Array | None:
        if replay.limits is None:
            return None
        controller, limits = CONTROLLERS[member.spec.type], _limits(replay, a)
        return controller.planned_band(self.outcome.site, member, limits, self._state(replay, a))

    def _state(self, replay: Replay, a: int) -> Array:
        if replay.state is None:
            return np.full(replay.power.shape[1], np.nan)
        return replay.state[0, :, a] * (100 if replay.state_unit == "share" else 1)

    def _padded(self, values: Array) -> Array:
        return np.concatenate([np.full((*values.shape[:-1], self.step), np.nan), values], axis=-1)


def _limits(replay: Replay, a: int) -> Array:
    return np.array([np.broadcast_to(x, replay.power.shape)[0, :, a] for x in replay.limits or ()])


def _numbers(values: Array) -> list[float | None]:
    return [value + 0.0 if np.isfinite(value) else None for value in values.round(3).tolist()]
