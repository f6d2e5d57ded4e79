"""The figures and findings of `summary.json`."""

import json
import math
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from dr_compiler.physics import Outcome
from dr_compiler.physics.outcome import over_time, worst_mean
from dr_compiler.results.backup import backup_figures
from dr_compiler.results.circuits import circuit_figures, network_figures
from dr_compiler.results.plant import plant_figures
from dr_compiler.shown_units import STORED_AS
from dr_compiler.site.staleness import stale_data
from dr_compiler.version import __version__

if TYPE_CHECKING:
    import xarray as xr

VERSION = 1
"""Of the formats of `summary.json`, `results.nc` and the CSV files."""

_UNITS = {"kWh": ("kWh", "kWh"), "kWh held": ("kWh", "kWh"), "kW": ("kWh", "kW"), "K": ("K h", "K")}
_UNITS |= {"kVA": ("kVAh", "kVA"), "%": ("% h", "%")}


@dataclass(frozen=True)
class Verdict:
    """How a plan came about."""

    comfort_price: float
    status: str = "simulated"
    gap: float | None = None
    method: str = "rules"
    solver: str | None = None
    limit_costs: tuple[dict[str, Any], ...] = ()
    backup_cost: float | None = None


def summary_of(results: "xr.Dataset") -> dict[str, Any]:
    """The contents of `summary.json`."""
    return dict(json.loads(results.attrs["summary"]))


def summarise(results: "xr.Dataset", outcome: Outcome, verdict: Verdict) -> dict[str, Any]:
    site, spec = outcome.site, outcome.site.spec
    reported, later = slice(site.timeline.reported), slice(site.timeline.reported, None)
    cost = outcome.cost[:, reported].sum(axis=1)
    by_part = site.probability @ results["cost"].to_numpy().sum(axis=1)
    notices = [
        {"text": notice.text, "place": None if notice.place is None else str(notice.place)}
        for notice in site.notices
    ]
    return {
        "version": VERSION,
        "status": verdict.status,
        "stale_data": stale_data(site),
        "objective": outcome.objective(verdict.comfort_price),
        "expected_cost": float(site.probability @ cost),
        "comfort_price": verdict.comfort_price,
        "discomfort": float(site.probability @ outcome.discomfort[:, reported].sum(axis=1)),
        "gap": verdict.gap if verdict.gap is None or math.isfinite(verdict.gap) else None,
        "currency": spec.currency,
        STORED_AS: spec.units,
        "lowest_cost": float(cost.min()),
        "highest_cost": float(cost.max()),
        "cost_by_part": dict(zip(outcome.costs, by_part.tolist(), strict=True)),
        "risk": _risk(outcome, cost),
        "comfort_mode": _comfort_mode(outcome, verdict.comfort_price),
        "comfort_level": _comfort_level(results),
        "comfort_by_type": _comfort_by_type(results),
        "deferred_kwh": _expected(results, "deferred"),
        "shortfall_kwh": _expected(results, "shortfall"),
        **{f"expected_{name}": total for name, total in outcome.tallies.items()},
        "peaks": [],
        **{key: value for each in outcome.settlements for key, value in each.summary().items()},
        **backup_figures(outcome, verdict.backup_cost),
        **circuit_figures(outcome),
        **plant_figures(results, site.timeline.step),
        "network": network_figures(outcome, verdict.limit_costs),
        "breaches": list(breaches(outcome, reported)),
        "look_ahead_breaches": list(breaches(outcome, later)),
        "warnings": [{"topic": topic, "text": text} for topic, text in outcome.warnings],
        "notices": notices,
        "name": spec.name or spec.files[0].stem,
        "day": site.timeline.starts[0].date().isoformat(),
        "days": spec.horizon.days,
        "timezone": spec.timezone,
        "step_hours": site.timeline.step,
        "look_ahead_hours": site.timeline.step * (len(site.timeline) - site.timeline.reported),
        "bid_limit": spec.bidding.bid_limit if spec.bidding else None,
        "scenarios": {
            "count": len(site.scenarios),
            "method": site.provenance.method,
            "factors": [asdict(factor) for factor in site.provenance.factors],
        },
        "series": dict(site.provenance.series),
        "method": verdict.method,
        "solver": verdict.solver,
        "drc_version": __version__,
    }


def breaches(outcome: Outcome, steps: slice) -> Iterator[dict[str, Any]]:
    """Each limit that is relaxed within these steps: which, where, when and by how much."""
    site = outcome.site
    starts, step = site.timeline.starts[steps], site.timeline.step
    for fleet, excess in outcome.excesses():
        amounts, by = over_time(excess, step)[:, steps], excess.by[:, steps]
        for s, a in np.argwhere(amounts.sum(axis=1) > outcome.tolerance(excess.rank)):
            when, largest = np.flatnonzero(amounts[s, :, a]), float(np.nanmax(by[s, :, a]))
            member = None if fleet is None else fleet.members[a]
            yield {
                "asset": member.declared if member else excess.of[a],
                "member": member.label if member else excess.of[a],
                "scenario": site.scenarios[s],
                "what": excess.what,
                "amount": largest if excess.unit == "kWh held" else float(amounts[s, :, a].sum()),
                "unit": _UNITS[excess.unit][0],
                "largest": largest,
                "largest_unit": _UNITS[excess.unit][1],
                "first_step": starts[when[0]].isoformat(),
                "last_step": starts[when[-1]].isoformat(),
                "rank": excess.rank.name.lower(),
            }


def _comfort_mode(outcome: Outcome, price: float) -> str:
    spec = outcome.site.spec
    if spec.objective.comfort == "unified" and price == spec.comfort_price:
        return "unified"
    return "priced" if price else "ignored"


def _comfort_level(results: "xr.Dataset", assets: Any = slice(None)) -> float | None:
    hours = (
        results["probability"].to_numpy()[:, None, None]
        * (results["comfort_weight"].to_numpy()[..., assets])
    )
    if not hours.any():
        return None
    return float(np.nansum(hours * results["comfort"].to_numpy()[..., assets]) / hours.sum())


def _comfort_by_type(results: "xr.Dataset") -> dict[str, float]:
    types = results["type"].to_numpy()
    levels = {str(kind): _comfort_level(results, types == kind) for kind in dict.fromkeys(types)}
    return {kind: level for kind, level in levels.items() if level is not None}


def _expected(results: "xr.Dataset", name: str) -> float:
    return float(results["probability"].to_numpy() @ np.nansum(results[name].to_numpy(), axis=1))


def _risk(outcome: Outcome, cost: np.ndarray) -> dict[str, float] | None:
    if (risk := outcome.site.spec.objective.risk) is None:
        return None
    worst = worst_mean(cost, outcome.site.probability, risk.cvar)
    return {"cvar": risk.cvar, "weight": risk.weight, "worst_mean": worst}
