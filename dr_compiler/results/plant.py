"""What a plan's results hold of its buses and its machines."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.physics import Outcome
from dr_compiler.physics.buses import drawn
from dr_compiler.physics.replay import Replay
from dr_compiler.site.buses import GAS, HEAT, named_buses
from dr_compiler.site.site import Fleet
from dr_compiler.spec.equipment.assets import Asset
from dr_compiler.spec.equipment.machines import Machine

if TYPE_CHECKING:
    import xarray as xr

_STEPS = ("scenario", "time")


def plant_variables(outcome: Outcome) -> dict[str, Any]:
    return _buses(outcome) | _machines(outcome)


def heat_made(fleet: Fleet[Asset], replay: Replay) -> Array:
    """For heat loads and for buses of heat. NaN for an asset that has to do with neither."""
    taken = np.zeros(fleet.shape) + replay.flows.get(HEAT, np.nan)
    for a, bus, flow in _connections(fleet, replay):
        if fleet.site.spec.buses[bus].carrier == "heat":
            taken[..., a] = np.nan_to_num(taken[..., a]) + flow
    return 0.0 - taken


def _connections(fleet: Fleet[Asset], replay: Replay) -> Iterator[tuple[int, str, Array]]:
    """Each member's number, with each bus that it names and the kW that it draws there."""
    for a, member in enumerate(fleet):
        for port in member.spec.ports():
            if (bus := member.buses[port]) and port in replay.flows:
                yield a, bus, replay.flows[port][..., a]


def _buses(outcome: Outcome) -> dict[str, Any]:
    if not (buses := named_buses(site := outcome.site)):
        return {}
    found = [
        (fleet.members[a].label, bus, flow)
        for fleet, replay in outcome.replays
        for a, bus, flow in _connections(fleet, replay)
    ]
    assets, ends, flows = zip(*found, strict=True)
    lacking = drawn(site, outcome.replays, buses)
    lacking = np.where(np.abs(lacking) > outcome.tolerance(), lacking, 0.0)
    return {
        "bus": ("bus", np.array(buses)),
        "carrier": ("bus", np.array([site.spec.buses[bus].carrier for bus in buses])),
        "connection_asset": ("connection", np.array(assets)),
        "connection_bus": ("connection", np.array(ends)),
        "bus_flow": ((*_STEPS, "connection"), np.stack(flows, axis=-1)),
        "bus_shortfall": ((*_STEPS, "bus"), lacking.clip(min=0)),
        "bus_surplus": ((*_STEPS, "bus"), (0.0 - lacking).clip(min=0)),
    }


def _machines(outcome: Outcome) -> dict[str, Any]:
    labels, parts = [], []
    for fleet, replay in outcome.replays:
        if isinstance(machine := fleet.members[0].spec, Machine):
            output = outcome.plan.controls[fleet.kind][machine.product]
            fuel = replay.flows.get(GAS, np.zeros(fleet.shape))
            parts.append(np.array([output, fuel, replay.running, replay.starts]))
            labels += fleet.labels
    if not labels:
        return {}
    values = zip(("output", "fuel", "running", "starts"), np.concatenate(parts, -1), strict=True)
    return {"machine": ("machine", np.array(labels))} | {
        f"machine_{name}": ((*_STEPS, "machine"), each) for name, each in values
    }


def plant_figures(results: "xr.Dataset", step: float) -> dict[str, list[dict[str, Any]]]:
    """For the summary: expected totals over the reported steps."""
    totals = _Totals(results, step)
    return {
        "buses": list(totals.buses()) if "bus" in results else [],
        "machines": list(totals.machines()) if "machine" in results else [],
    }


class _Totals:
    def __init__(self, results: "xr.Dataset", step: float) -> None:
        self._results, self._step = results, step
        self._place = {label: a for a, label in enumerate(self["asset"].tolist())}

    def __getitem__(self, name: str) -> np.ndarray:
        return self._results[name].to_numpy()

    def over_time(self, rate: Array) -> float:
        return float(self._step * self["probability"] @ np.nansum(rate, axis=1))

    def both_ways(self, power: Array) -> tuple[float, float]:
        return self.over_time(power.clip(min=0)), self.over_time((0.0 - power).clip(min=0))

    def buses(self) -> Iterator[dict[str, Any]]:
        for b, bus in enumerate(self["bus"].tolist()):
            own = self["connection_bus"] == bus
            labels, flows = self["connection_asset"][own].tolist(), self["bus_flow"][..., own]
            yield {
                "name": bus,
                "carrier": str(self["carrier"][b]),
                "shortfall_kwh": self.over_time(self["bus_shortfall"][..., b]),
                "surplus_kwh": self.over_time(self["bus_surplus"][..., b]),
                "assets": [
                    {"asset": label, "drawn_kwh": taken, "delivered_kwh": given}
                    for c, label in enumerate(labels)
                    for taken, given in [self.both_ways(flows[..., c])]
                ],
            }

    def machines(self) -> Iterator[dict[str, Any]]:
        for m, label in enumerate(self["machine"].tolist()):
            a = self._place[label]
            yield {
                "asset": label,
                "type": str(self["type"][a]),
                "cold_kwh": self._cold_made(label),
                "heat_kwh": self.over_time(self["heat"][..., a]),
                "electricity_kwh": self.over_time(self["power"][..., a]),
                "fuel_kwh": self.over_time(self["machine_fuel"][..., m]),
                "hours": self.over_time(self["machine_running"][..., m]),
                "starts": self.over_time(self["machine_starts"][..., m]) / self._step,
                "cost": float(self["probability"] @ self["asset_cost"][:, a]),
            }

    def _cold_made(self, label: str) -> float:
        if "bus" not in self._results:
            return 0.0
        cold = np.isin(self["connection_bus"], self["bus"][self["carrier"] == "cold"])
        flows = self["bus_flow"][..., cold & (self["connection_asset"] == label)]
        return self.over_time(0.0 - flows.sum(axis=-1))
