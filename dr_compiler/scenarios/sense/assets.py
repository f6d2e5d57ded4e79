"""Assets whose figures are unlikely."""

from collections.abc import Iterator

import numpy as np

from dr_compiler.data.records import HOUR
from dr_compiler.scenarios.findings import figure
from dr_compiler.scenarios.sense.evidence import Evidence, Remarks
from dr_compiler.spec.electric_assets import Load
from dr_compiler.spec.thermal_assets import Conductances, HeatLoad, Hvac, Thermal, WaterHeater

_SHORTEST_TIME_CONSTANT = 60


def loads(evidence: Evidence) -> Remarks:
    site, limit = evidence.site, evidence.site.spec.grid.limit
    powers = [(d, d.asset.power) for d in site.spec.declared() if isinstance(d.asset, Load)]
    total = sum((site.values(power) for _, power in powers), np.zeros(site.shape))
    if total.max() <= limit * (1 + 1e-9):
        return
    worst = np.unravel_index(total.argmax(), site.shape)
    largest, _ = max(powers, key=lambda load: site.values(load[1])[worst])
    which = f"Load '{largest.label}' reaches"
    if len(powers) > 1:
        which = f"The loads, '{largest.label}' above all, reach"
    yield (
        (*largest.path, "power"),
        f"{which} {figure(total.max())} kW at {site.timeline.starts[int(worst[1])]:%H:%M}, "
        f"above the grid limit of {figure(limit)} kW. Check the units of both.",
    )


def temperatures(evidence: Evidence) -> Remarks:
    spec = evidence.site.spec
    for declared in spec.declared():
        asset = declared.asset
        if not isinstance(asset, Hvac | WaterHeater):
            continue
        room = isinstance(asset, Hvac)
        what, hottest = ("a room", 45) if room else ("a tank", 100)
        initial = asset.start()["air" if room else "temperature"]
        given = {(*declared.path, "initial"): initial, (*declared.path, "limits"): asset.limits[0]}
        if asset.comfort is not None:
            curve = spec.comfort.curves[asset.comfort]
            given["comfort", "curves", asset.comfort] = curve.x[int(np.argmax(curve.y))]
        for keys, value in given.items():
            if value > hottest:
                yield keys, f"{value:.4g} degC is very hot for {what}. If Fahrenheit, write degF."
        if room and -12 < initial < 0:
            yield (
                (*declared.path, "initial"),
                f"{initial:.2g} degC is very cold for a room. If degF stands for Celsius, "
                "write degC.",
            )


def time_constants(evidence: Evidence) -> Remarks:
    for declared in evidence.site.spec.declared():
        if not isinstance(declared.asset, Hvac):
            continue
        seconds, node = min(_time_constants(declared.asset.thermal), default=(np.inf, ""))
        if seconds < _SHORTEST_TIME_CONSTANT:
            yield (
                (*declared.path, "thermal", "capacity", node),
                f"The room's {node.replace('_', ' ')} has a time constant of {seconds:.2g} "
                "seconds, where buildings have minutes or hours. Check the units of `capacity` "
                "and `conductance`.",
            )


def _time_constants(thermal: Thermal) -> Iterator[tuple[float, str]]:
    paths = thermal.conductance
    named = dict(paths) if isinstance(paths, Conductances) else {"air": paths}
    for node, capacity in thermal.nodes.items():
        if flow := sum(conductance for path, conductance in named.items() if node in path):
            yield HOUR * capacity / flow, node


def heat_counted_twice(evidence: Evidence) -> Remarks:
    declared = list(evidence.site.spec.declared())
    heat_loads = [d for d in declared if isinstance(d.asset, HeatLoad)]
    if heat_loads and any(isinstance(d.asset, WaterHeater) and d.asset.draw for d in declared):
        yield (
            heat_loads[0].path,
            "The spec has both a `heat_load` and a tank's `draw`. A heat load must be made in the "
            "very step, whatever the tanks hold. A real tank needs only `draw`.",
        )
