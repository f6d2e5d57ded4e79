"""The controller of any converter. It learns what a machine does from the type's physics."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.control.local.controller import LocalController, Operation
from dr_compiler.control.local.orders import Orders
from dr_compiler.control.plant.equipment import Lever, Machines, Reach
from dr_compiler.physics.replay import RULES
from dr_compiler.site.buses import named_ports
from dr_compiler.site.member import Member
from dr_compiler.site.site import Fleet
from dr_compiler.spec.equipment.machines import Machine

M = TypeVar("M", bound=Machine)

_MOMENT = 1e-6


class MachineController(LocalController[M]):
    """Without commands each starts a step as low as it may, and the sequence stages it."""

    in_plant = True
    at_rest = "leave {} off"

    def __init__(self, fleet: Fleet[M]) -> None:
        super().__init__(fleet)
        self._product, self._hours = fleet.members[0].spec.product, fleet.site.timeline.step
        self._tables = _tables(fleet)
        self.machines = [_all_machines(fleet) for _ in fleet.site.scenarios]
        self._counts = [each.count for each in self.machines[0]]
        for machines in self.machines:
            for each, table in zip(machines, self._tables, strict=True):
                each.table = table[0, 0].tolist()
        self._runs = [[_runs(member) for member in fleet] for _ in fleet.site.scenarios]
        """For each machine that runs, its hours so far, the latest to start first."""

    @classmethod
    def plan_actions(cls, fleet: Fleet[M], own: Operation, usual: Operation) -> Mapping[str, Array]:
        return {"run {}": own.controls[fleet.members[0].spec.product]}

    def levers(self, scenario: int) -> Sequence[Lever]:
        pairs = zip(self.machines[scenario], self.fleet, strict=True)
        return [
            each for each, member in pairs if each.buses or (each.rating and each.intensity < 0)
        ]

    def mean_levers(self, steps: slice) -> Sequence[Lever]:
        """At their mean performance at full load in these steps, and free to give any part."""
        tables = {
            x: own[0, steps].mean(axis=0)[[0, -1]].tolist()
            for x, own in zip(self.machines[0], self._tables, strict=True)
        }
        return [
            replace(x, table=tables[x], least=0.0, loads=(0.0, 1.0))
            for x, member in zip(tables, self.fleet, strict=True)
            if x in self.levers(0) and member.spec.available
        ]

    def step(self, t: int, orders: Orders) -> None:
        for a, member in enumerate(self.fleet.members):
            output, units = (orders.one(member.label, x, t) for x in (self._product, "units"))
            min_run, staged = (member.spec.min_run or 0) - _MOMENT, member.spec.staged
            for machines, runs, table in zip(
                self.machines, self._runs, self._tables[a], strict=True
            ):
                each = machines[a]
                each.table, each.commanded = table[t].tolist(), output is not None
                if not member.spec.available:
                    each.count = self._counts[a] * bool(self.fleet.site.islanded[t])
                    runs[a] = runs[a][: each.count]
                each.running, each.owing = len(runs[a]), sum(x < min_run for x in runs[a])
                each.level = each.owing * each.least
                if output is not None and each.rating:
                    _command(each, output, units if staged else None)

    def finish(self, t: int) -> None:
        output, units = self.controls[self._product], self.controls["units"]
        for s, (machines, runs) in enumerate(zip(self.machines, self._runs, strict=True)):
            for a, each in enumerate(machines):
                output[s, t, a], units[s, t, a] = each.level, (running := each.units(each.level))
                started = [0.0] * (running - len(runs[a]))
                runs[a] = [hours + self._hours for hours in (started + runs[a])[:running]]

    def power(self, t: int) -> Array:
        return np.array([[each.power for each in machines] for machines in self.machines])


def _command(machines: Machines, output: float, units: float | None) -> None:
    if units is not None:
        machines.running = min(max(round(units), 0), machines.count)
        output = min(
            max(output, machines.running * machines.least), machines.running * machines.rating
        )
    machines.owing, machines.level = min(machines.owing, machines.running), 0.0
    machines.level = machines.options(output, Reach.STAGE)[0]


def _all_machines(fleet: Fleet[Any]) -> list[Machines]:
    """Those on standby count only where the site has an outage."""
    outage = fleet.site.islanded.any()
    return [_machines(x, x.spec.count if outage else x.spec.available) for x in fleet]


def _machines(member: Member[Machine], count: int) -> Machines:
    """Where it is no decision how many run, they act as one."""
    spec, buses = member.spec, tuple(named_ports(member).values())
    count, rating = (count, spec.rating) if spec.staged else (1, count * spec.rating)
    rating *= count > 0
    least, loads = spec.min_load * rating, [load for load, _ in spec.load_points]
    return Machines(member.label, buses, count=count, rating=rating, least=least, loads=loads)


def _runs(member: Member[Machine]) -> list[float]:
    """One that has run for an unknown time has done its shortest run."""
    hours = [member.start.get(name) or np.inf for name in member.spec.run_states]
    units = min(round(member.start.get("units", 0)), member.spec.count)
    return sorted((hours + [np.inf] * units)[:units])


def _tables(fleet: Fleet[Any]) -> list[Array]:
    """For each asset its `Machines.table`, by scenario and time."""
    each, step = _all_machines(fleet), fleet.site.timeline.step
    rows: list[list[Array]] = [[] for _ in each]
    for n in range(1, max(len(x.loads) for x in each)):
        output = np.zeros(fleet.shape) + [
            x.rating * x.loads[min(n, len(x.loads) - 1)] for x in each
        ]
        controls = {fleet.members[0].spec.product: output, "units": np.ones(fleet.shape)}
        replay = RULES[fleet.kind](fleet, controls, np.zeros(fleet.shape))
        fuel = sum((x for part, x in replay.costs.items() if part != "starts"), 0 * output) / step
        for a, member in enumerate(fleet):
            if n < len(each[a].loads):
                flows = [*(-replay.flows[port] for port in named_ports(member)), replay.power, fuel]
                rows[a].append(np.stack([kw[..., a] for kw in flows], axis=-1))
    return [np.stack([0 * own[0], *own], axis=-2) for own in rows]
