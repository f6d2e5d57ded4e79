"""How near each circuit comes to its limit, and when."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from dr_compiler.arrays import runs_of
from dr_compiler.physics import Outcome
from dr_compiler.physics.replay import outside
from dr_compiler.site.circuits import nominal_voltage
from dr_compiler.site.network import is_ac
from dr_compiler.site.site import Site

_AT_LIMIT_KW = 0.01
_NEAR, _NEAR_PERCENT = 0.01, 0.1
"""A linear model stays this short of a limit in AC: a share of it, and % of the voltage."""
_CHARGER_KEYS = ("name", "limit_kw", "highest_kw", "hours_at_limit")


def circuit_figures(outcome: Outcome) -> dict[str, list[dict[str, Any]]]:
    """For `summary.json`. Chargers are among the `circuits`, and under their own key too."""
    circuits, chargers = list(_loadings(outcome)), outcome.site.spec.chargers
    return {
        "circuits": circuits,
        "chargers": [{k: c[k] for k in _CHARGER_KEYS} for c in circuits if c["name"] in chargers],
    }


def network_figures(
    outcome: Outcome, limit_costs: Sequence[dict[str, Any]]
) -> dict[str, Any] | None:
    """For `summary.json`. None where there is no more to the wiring than sums of kW."""
    site, network = outcome.site, outcome.site.spec.network
    if not is_ac(site.spec):
        return None
    return {
        "voltage_v": network and network.voltage,
        "supply_percent": network and outcome.wiring.feeder.supply,
        "limits_percent": network and outcome.wiring.feeder.limits,
        "losses_kwh": _daily(site, outcome.wiring.losses.real),
        "reactive_kvarh": _daily(site, outcome.reactive_import.clip(min=0)),
        "limit_costs": list(limit_costs),
    }


def at_limit(outcome: Outcome, c: int) -> np.ndarray:
    """By scenario and reported step, whether the circuit of that number is full."""
    wiring = outcome.wiring
    circuit = wiring.feeder.circuits[c]
    near = 1 - _NEAR * (circuit.in_kva or wiring.feeder.carries_losses[c])
    full = np.abs(wiring.loading[..., c]) > near * circuit.limit - _AT_LIMIT_KW
    return full[:, : outcome.site.timeline.reported]


def at_voltage_limit(outcome: Outcome) -> np.ndarray:
    """By scenario, reported step and circuit."""
    feeder, voltage = outcome.wiring.feeder, outcome.wiring.flow.voltage
    near = (outside(voltage, *feeder.limits) > -_NEAR_PERCENT) & (feeder.impedance != 0)
    return near[:, : outcome.site.timeline.reported]


def _loadings(outcome: Outcome) -> Iterator[dict[str, Any]]:
    site, reported = outcome.site, slice(outcome.site.timeline.reported)
    for c, circuit in enumerate(outcome.wiring.feeder.circuits):
        power, full = outcome.wiring.flow.power[:, reported, c].real, at_limit(outcome, c)
        limit = float(circuit.limit[:, reported].max())
        ways = {"draw": full & (power > -_AT_LIMIT_KW), "feed": full & (power <= -_AT_LIMIT_KW)}
        yield {
            "name": circuit.name,
            "parent": circuit.parent,
            "limit_kw": None if circuit.in_kva or limit == np.inf else limit,
            "highest_kw": float(power.max()),
            "lowest_kw": float(power.min()),
            "hours_at_limit": _daily(site, full),
            "at_limit": [each for way in ways.items() for each in _periods(site, *way)],
        } | (_in_ac(outcome, c) if is_ac(site.spec) else {})


def _in_ac(outcome: Outcome, c: int) -> dict[str, Any]:
    site, wiring = outcome.site, outcome.wiring
    circuit, cells = wiring.feeder.circuits[c], np.s_[:, : site.timeline.reported, c]
    limit, volts = circuit.limit[cells[:2]], nominal_voltage(site.spec, circuit.name)
    share = np.abs(wiring.loading[cells]) / np.maximum(limit, _AT_LIMIT_KW)
    return {
        "limit_kva": float(limit.max()) if circuit.in_kva else None,
        "highest_kva": float(np.abs(wiring.flow.power[cells]).max()),
        "highest_loading": float(share.max()) if limit.max() < np.inf else None,
        "losses_kwh": _daily(site, wiring.flow.losses[cells].real),
        "voltage_v": volts,
        "lowest_voltage_percent": volts and float(wiring.flow.voltage[cells].min()),
        "highest_voltage_percent": volts and float(wiring.flow.voltage[cells].max()),
        "hours_at_voltage_limit": _daily(site, at_voltage_limit(outcome)[..., c]),
    }


def _daily(site: Site, values: np.ndarray) -> float:
    """The expected sum over the reported hours."""
    total = values[:, : site.timeline.reported].sum(axis=1)
    return site.timeline.step * float(site.probability @ total)


def _periods(site: Site, direction: str, full: np.ndarray) -> Iterator[dict[str, Any]]:
    """The runs of steps in which it is full in any scenario."""
    for first, end in runs_of(np.asarray(full.any(axis=0))):
        yield {
            "direction": direction,
            "first_step": site.timeline.starts[first].isoformat(),
            "last_step": site.timeline.starts[end - 1].isoformat(),
            "probability": float(site.probability @ full[:, first:end].any(axis=1)),
        }
