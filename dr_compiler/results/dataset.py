"""A plan's outcome as an `xarray.Dataset`. docs/reference/results.md describes every variable."""

import json
from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr

from dr_compiler.arrays import Array
from dr_compiler.physics import Outcome
from dr_compiler.physics.network import reactive_power
from dr_compiler.physics.outcome import comfort
from dr_compiler.physics.replay import Replay
from dr_compiler.results.plant import heat_made, plant_variables
from dr_compiler.results.summary import Verdict, summarise
from dr_compiler.site.circuits import export_limit
from dr_compiler.site.derived import hvac_part
from dr_compiler.site.network import is_ac
from dr_compiler.site.site import Fleet
from dr_compiler.spec.equipment.assets import Asset

_STEPS = ("scenario", "time")
_ASSETS = (*_STEPS, "asset")
_HEADLINES = ("version", "status", "objective", "expected_cost", "discomfort", "gap", "timezone")


def to_dataset(outcome: Outcome, verdict: Verdict) -> xr.Dataset:
    """The reported steps of an outcome. The attribute `summary` holds `summary.json`."""
    site = outcome.site
    variables = {
        "probability": ("scenario", site.probability),
        "cost": ((*_STEPS, "part"), np.stack(list(outcome.costs.values()), axis=-1)),
        "discomfort": (_STEPS, outcome.discomfort),
        "grid_import": (_STEPS, outcome.net_import),
        "grid_limit": (_STEPS, site.import_limit),
        "unserved": (_STEPS, outcome.plan.unserved),
        "comfort_hours": ("time", site.comfort_hours),
        **_prices(outcome),
        **_circuits(outcome),
        **_assets(outcome),
        **_meters(outcome),
        **plant_variables(outcome),
    }
    if (outdoor := site.spec.weather.temperature) is not None:
        variables["outdoor_temperature"] = (_STEPS, site.values(outdoor))
    if site.spec.has_critical_loads:
        variables["backup_hours"] = (_STEPS, outcome.backup_hours)
    results = xr.Dataset(variables, _coordinates(outcome))
    results = results.isel(time=slice(site.timeline.reported))
    summary = summarise(results, outcome, verdict)
    headlines = {key: summary[key] for key in _HEADLINES if summary[key] is not None}
    return results.assign_attrs(headlines, summary=json.dumps(summary, allow_nan=False))


def _coordinates(outcome: Outcome) -> dict[str, Any]:
    site = outcome.site
    members = [(member, replay) for fleet, replay in outcome.replays for member in fleet]
    by_asset = {
        "asset": [member.label for member, _ in members],
        "declared": [member.declared for member, _ in members],
        "building": [member.building or "" for member, _ in members],
        "type": [member.spec.type for member, _ in members],
        "title": [member.spec.title or member.spec.type for member, _ in members],
        "state_unit": [replay.state_unit.replace("share", "%") for _, replay in members],
    }
    return {
        "scenario": _text(site.scenarios),
        "time": site.timeline.starts.tz_convert(None).as_unit("ns"),
        "local_time": ("time", _text([start.isoformat() for start in site.timeline.starts])),
        "part": _text(list(outcome.costs)),
    } | {name: ("asset", _text(values)) for name, values in by_asset.items()}


def _text(values: Any) -> np.ndarray:
    return np.array(values, dtype=str)


def _prices(outcome: Outcome) -> dict[str, Any]:
    site = outcome.site
    series = (pair for each in outcome.settlements for pair in each.series().items())
    prices = {name: (_STEPS[-values.ndim :], values) for name, values in series}
    if site.rates is not None:
        prices["buy_price"] = (_STEPS, site.rates.buy)
        prices["sell_price"] = (_STEPS, site.rates.sell)
    return prices


def _circuits(outcome: Outcome) -> dict[str, Any]:
    site, circuits, flow = outcome.site, outcome.wiring.feeder.circuits, outcome.wiring.flow
    variables: dict[str, Any] = {}
    if site.spec.grid.export_limit is not None:
        variables["export_limit"] = (_STEPS, export_limit(site))
    dims = (*_STEPS, "circuit")
    if circuits:
        variables["circuit"] = ("circuit", _text([circuit.name for circuit in circuits]))
        variables["circuit_power"] = (dims, flow.power.real)
        variables["circuit_limit"] = (dims, np.stack([each.limit for each in circuits], axis=-1))
    if circuits and is_ac(site.spec):
        variables["circuit_reactive_power"] = (dims, flow.power.imag)
    if circuits and site.spec.network is not None:
        variables["circuit_voltage"] = (dims, flow.voltage)
        variables["circuit_losses"] = (dims, flow.losses.real)
    if is_ac(site.spec):
        kvar = [reactive_power(f, r.power, outcome.plan.reactive) for f, r in outcome.replays]
        variables["reactive_power"] = (_ASSETS, np.dstack([np.empty((*site.shape, 0)), *kvar]))
        variables["grid_reactive_power"] = (_STEPS, outcome.reactive_import)
    return variables


def _meters(outcome: Outcome) -> dict[str, Any]:
    site, nothing = outcome.site, np.full(outcome.site.shape, np.nan)
    names = [hvac_part(member.label) for fleet, _ in outcome.replays for member in fleet]
    if site.series.keys().isdisjoint(names):
        return {}
    return {"metered_hvac": (_ASSETS, np.stack([site.series.get(n, nothing) for n in names], -1))}


def _assets(outcome: Outcome) -> dict[str, Any]:
    def joined(pick: Callable[[Fleet[Asset], Replay], Array | None]) -> Array:
        parts = [np.empty((*outcome.site.shape, 0))]
        for fleet, replay in outcome.replays:
            values = pick(fleet, replay)
            parts.append(np.broadcast_to(np.nan if values is None else values, fleet.shape))
        return np.concatenate(parts, axis=-1)

    scale = joined(lambda _, r: np.array(100.0 if r.state_unit == "share" else 1.0))[0, 0]
    comforts = {fleet: comfort(fleet, replay) for fleet, replay in outcome.replays}
    curves = [outcome.site.curve(member) for fleet, _ in outcome.replays for member in fleet]
    best = np.array([curve.best if curve else (np.nan, np.nan) for curve in curves]).reshape(-1, 2)
    occupied = joined(lambda fleet, _: fleet.comfort_hours.astype(float))[0] > 0
    last = outcome.site.timeline.reported - 1
    return {
        "power": (_ASSETS, joined(lambda _, r: r.power)),
        "heat": (_ASSETS, joined(heat_made)),
        "state": (_ASSETS, scale * joined(lambda _, r: r.state)),
        "comfort": (_ASSETS, joined(lambda fleet, _: comforts[fleet][0])),
        "asset_comfort_hours": (_ASSETS[1:], occupied),
        "comfort_weight": (_ASSETS, joined(lambda fleet, _: comforts[fleet][1])),
        "lower_limit": (_ASSETS[1:], scale * joined(lambda _, r: r.limits and r.limits[0])[0]),
        "upper_limit": (_ASSETS[1:], scale * joined(lambda _, r: r.limits and r.limits[1])[0]),
        "best_low": ("asset", scale * best[:, 0]),
        "best_high": ("asset", scale * best[:, 1]),
        "asset_cost": (
            ("scenario", "asset"),
            joined(lambda _, r: sum(r.costs.values(), np.zeros(1)))[:, : last + 1].sum(axis=1),
        ),
        "deferred": (("scenario", "asset"), joined(lambda _, r: r.deferred)[:, last]),
        "shortfall": (
            ("scenario", "asset"),
            np.nansum(joined(lambda _, r: r.shortfall)[:, : last + 1], axis=1),
        ),
    }
