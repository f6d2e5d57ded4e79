"""What a dispatch has each asset do and why, and how comfortable the site is, for a person."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from dr_compiler.control.decision import Decision
from dr_compiler.control.rules import run_by_rules
from dr_compiler.control.state import SiteState
from dr_compiler.control.stores import buying_price
from dr_compiler.physics import Outcome
from dr_compiler.report.set_points import set_point_cells
from dr_compiler.report.text import amount, number
from dr_compiler.scenarios.site import Member, Site
from dr_compiler.spec.assets import ComfortAsset

_SAME_KW = 0.25
_SAME_PRICE = 0.02


@dataclass(frozen=True)
class Doing:
    asset: str
    set_point: str
    thermostat: str
    why: str


@dataclass(frozen=True)
class Comfort:
    asset: str
    state: str
    is_estimated: bool
    best: str
    level: float | None
    """None outside its comfort hours."""


def price_now(site: Site) -> str:
    """`site` is that of a decision, which begins with the step under way."""
    prices, starts = buying_price(site), site.timeline.starts
    now = f"Power costs {amount(prices[0])} {site.spec.currency}/kWh"
    if np.ptp(prices) <= _SAME_PRICE * np.abs(prices).max():
        return f"{now}, as in the hours ahead."
    low, high = (
        f"{amount(prices[n])} at {starts[n]:%H:%M}" for n in (prices.argmin(), prices.argmax())
    )
    return f"{now}. The hours ahead range from {low} to {high}."


def doings(decision: Decision, answer: dict[str, Any]) -> Iterator[Doing]:
    """A plan gives no reasons. These are what sets this step apart from the others."""
    site = decision.outcome.site
    rules = _first_power(run_by_rules(site))
    more, less = _reasons(decision)
    for point in answer["set_points"]:
        asset, set_point, _, _, thermostat = set_point_cells(point)
        extra = point["power_kw"] - rules[asset]
        why = "As under the simple rules."
        if abs(extra) >= _SAME_KW:
            way, reason = ("more", more) if extra > 0 else ("less", less)
            why = f"Draws {number(abs(extra), 1)} kW {way} than under the simple rules: {reason}."
        yield Doing(asset, set_point, thermostat, why)


def comforts(decision: Decision, measured: SiteState) -> Iterator[Comfort]:
    site, state = decision.outcome.site, decision.state
    for member in site.members:
        if (curve := site.curve(member)) is None or not isinstance(member.spec, ComfortAsset):
            continue
        if stay := (state.vehicles or {}).get(member.label):
            value, is_read = stay.initial, measured.vehicles is not None
        elif member.start and not member.stays:
            value = state.readings[member.label][name := _felt(member)]
            is_read = name in measured.readings.get(member.label, ())
        else:
            continue
        scale, unit = (1, "°C") if member.spec.felt.unit else (100, "%")
        level = float(np.interp(value, curve.x, curve.y))
        yield Comfort(
            member.label,
            f"{number(scale * value, 1 if scale == 1 else 0)} {unit}",
            not is_read,
            _range(scale * curve.best[0], scale * curve.best[1], unit),
            level if site.comfort_hours_of(member)[0] else None,
        )


def _felt(member: Member[Any]) -> str:
    readings = member.spec.state_readings()
    measured = (name for name, reading in readings.items() if reading.measured)
    return next(measured, next(iter(member.start)))


def _range(low: float, high: float, unit: str) -> str:
    if np.isfinite(low) and np.isfinite(high):
        return f"{amount(low)} to {amount(high)} {unit}"
    if np.isfinite(low) or np.isfinite(high):
        return f"from {amount(low)} {unit}" if np.isfinite(low) else f"up to {amount(high)} {unit}"
    return "always"


def _first_power(outcome: Outcome) -> dict[str, float]:
    return {
        label: float(replay.power[0, 0, a])
        for fleet, replay in outcome.replays
        for a, label in enumerate(fleet.labels)
    }


def _reasons(decision: Decision) -> tuple[str, str]:
    """For drawing more than the rules would, and for drawing less."""
    outcome, site = decision.outcome, decision.outcome.site
    power, prices, ceiling = outcome.net_import[0], buying_price(site), decision.orders.ceiling
    bounds = {"the grid's limit": site.import_limit[0]}
    if ceiling is not None:
        bounds["the month's peak"] = ceiling[decision.step :]
    more = less = "that is cheapest over the hours ahead"
    if outcome.plan.bid is not None and abs(power[0] - outcome.plan.bid[0]) < _SAME_KW:
        more = less = "that keeps the import at the bid"
    margin = _SAME_PRICE * np.abs(prices).max()
    if prices[0] <= np.quantile(prices, 1 / 3) and prices[0] < prices.max() - margin:
        more = "power is cheap now"
    if prices[0] >= np.quantile(prices, 2 / 3) and prices[0] > prices.min() + margin:
        less = "power is dear now"
    for name, bound in bounds.items():
        if len(reached := np.flatnonzero(power > bound - _SAME_KW)) and reached[0] == 0:
            less = f"the import is at {name}"
        elif len(reached) and more != "power is cheap now":
            more = f"the import will be at {name} at {site.timeline.starts[reached[0]]:%H:%M}"
    return more, less
