"""What a dispatch has each asset do and why, and how comfortable the site is, for a person."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.control.local.controller import CONTROLLERS
from dr_compiler.control.local.rules import run_by_rules
from dr_compiler.control.mpc.decision import Decision
from dr_compiler.live.web.readings import Readings, shown_as
from dr_compiler.phrases import counted
from dr_compiler.physics import Outcome
from dr_compiler.report.set_points import set_point_cells
from dr_compiler.report.text import amount, number, span
from dr_compiler.site.buses import BUS, ELECTRICITY
from dr_compiler.site.circuits import export_limit
from dr_compiler.site.member import Member
from dr_compiler.site.site import Site
from dr_compiler.spec.equipment.assets import ComfortAsset

T = TypeVar("T")

_SAME_KW = 0.25
_SAME_PRICE = 0.02


@dataclass(frozen=True)
class Row:
    """Of one asset, or of all vehicles of one."""

    asset: str
    value: str
    about: str
    is_suspect: bool = False
    source: str = ""
    """Of a value that is read or estimated."""


def price_now(site: Site) -> str:
    """`site` is that of a decision, which begins with the step under way."""
    prices = site.buying_price
    now = f"Power costs {amount(prices[0])} {site.spec.currency}/kWh"
    if np.ptp(prices) <= _SAME_PRICE * np.abs(prices).max():
        return f"{now}, as in the hours ahead."
    low, high = (f"{amount(prices[n])} {_at(site, n)}" for n in (prices.argmin(), prices.argmax()))
    return f"{now}. The hours ahead range from {low} to {high}."


def activities(decision: Decision, answer: dict[str, Any]) -> Iterator[Row]:
    """A plan gives no reasons. These are what sets this step apart from the others."""
    site, (plain, more, less) = decision.outcome.site, _reasons(decision)
    planned, rules = _powers(decision.outcome), _powers(run_by_rules(site))
    members = {member.label: member for member in site.members}
    for name, points in _by_asset((members[x["asset"]], x) for x in answer["set_points"]).items():
        here = [members[x["asset"]] for x in points]
        power, usual = (
            np.sum([_while_here(x, kw, site) for x in here], 0) for kw in (planned, rules)
        )
        _, value, _, _, thermostat = set_point_cells(points[0], site.spec.units)
        if (member := here[0]).stays:
            value = f"{counted(len(points), 'vehicle')}, {number(power[0], 1)} kW"
        about = "As in business as usual."
        if abs(extra := power[0] - usual[0]) >= _SAME_KW:
            gives = max(power[0], usual[0]) < _SAME_KW / 2
            way = f"{number(abs(extra), 1)} kW {'more' if (extra > 0) != gives else 'less'}"
            # A machine that gives more to its bus draws more to do so.
            works = -extra if "units" in points[0] and _is_thermal(member) else extra
            reason = plain if member.spec.is_solar else more if works > 0 else less
            about = f"{'Gives' if gives else 'Draws'} {way} than in business as usual: {reason}."
        elif not member.spec.is_solar:
            about = _waiting(site, power) or about
        yield Row(name, value, about + f" Thermostat: {thermostat}." * bool(thermostat))


def comforts(decision: Decision, readings: Readings) -> Iterator[Row]:
    site, parked = decision.outcome.site, decision.state.vehicles or {}
    here = (x for x in site.members if x.label in parked or (x.start and not x.stays))
    for asset, members in _by_asset((x, x) for x in here).items():
        member = members[0]
        if (curve := site.curve(member)) is None or not isinstance(member.spec, ComfortAsset):
            continue
        if member.label in parked:
            figures = [readings.of_vehicle(parked[x.label].initial) for x in members]
        else:
            figures = [readings.state(x.label, _felt(x), member.spec.felt) for x in members]
        if not len(values := np.array([x.value for x in figures if x.value is not None])):
            continue
        unit, decimals = shown_as(member.spec.felt, site.spec.units)
        value = f"{span(unit(values.min()), unit(values.max()), decimals)} {unit}"
        level = f"Level {number(np.interp(values, curve.x, curve.y).mean(), 2)} of 1."
        level = level if site.comfort_hours_of(member)[0] else "Outside its comfort hours."
        best = _range(unit(curve.best[0]), unit(curve.best[1]), unit.name)
        yield Row(asset, value, f"{level} Best: {best}.", figures[0].is_suspect, figures[0].source)


def _by_asset(pairs: Iterable[tuple[Member[Any], T]]) -> dict[str, list[T]]:
    grouped: dict[str, list[T]] = {}
    for member, value in pairs:
        grouped.setdefault(member.declared, []).append(value)
    return grouped


def _at(site: Site, step: int | np.integer) -> str:
    start = site.timeline.starts[step]
    day = f" on {start:%A}" if site.timeline.day[step] else ""
    return f"at {start:%H:%M}{day}" if step else "now"


def _while_here(member: Member[Any], powers: dict[str, Array], site: Site) -> Array:
    """Once a vehicle has left, the power under its label is that of the next one."""
    power = powers[member.label]
    leaves = member.stays[0][0].departure if member.stays and member.stays[0] else np.inf
    return power * (site.timeline.step * np.arange(len(power)) < leaves)


def _waiting(site: Site, power: Array) -> str | None:
    if not len(busy := np.flatnonzero(np.abs(power) >= _SAME_KW)) or not (step := int(busy[0])):
        return None
    does = f"{'draw' if power[step] > 0 else 'give'} {number(abs(power[step]), 1)} kW"
    price = f"{amount(site.buying_price[step])} {site.spec.currency}/kWh"
    return f"Waits to {does} {_at(site, step)}, at {price}."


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


def _powers(outcome: Outcome) -> dict[str, Array]:
    """For a tank or a machine on a bus, which may need no electricity, the kW at that bus."""
    return {
        member.label: replay.flows[BUS if _is_thermal(member) else ELECTRICITY][0, :, a]
        for fleet, replay in outcome.replays
        for a, member in enumerate(fleet)
    }


def _is_thermal(member: Member[Any]) -> bool:
    return CONTROLLERS[member.spec.type].in_plant and bool(member.buses.get(BUS))


def _reasons(decision: Decision) -> tuple[str, str, str]:
    """For any change from business as usual, for drawing more than they would, and for less."""
    outcome, site = decision.outcome, decision.outcome.site
    power, prices, ceiling = outcome.net_import[0], site.buying_price, decision.orders.ceiling
    bounds = {"the grid's limit": site.import_limit[0]}
    if ceiling is not None:
        bounds["the month's peak"] = ceiling[decision.step :]
    plain = "that is cheapest over the hours ahead"
    if outcome.plan.bid is not None and abs(power[0] - outcome.plan.bid[0]) < _SAME_KW:
        plain = "that keeps the import at the bid"
    if power[0] < _SAME_KW - export_limit(site)[0, 0]:
        plain = "the site may export no more"
    more = less = plain
    margin = _SAME_PRICE * np.abs(prices).max()
    if prices[0] <= np.quantile(prices, 1 / 3) and prices[0] < prices.max() - margin:
        more = "power is cheap now"
    if prices[0] >= np.quantile(prices, 2 / 3) and prices[0] > prices.min() + margin:
        less = "power is dear now"
    for name, bound in bounds.items():
        if len(reached := np.flatnonzero(power > bound - _SAME_KW)) and reached[0] == 0:
            less = f"the import is at {name}"
        elif len(reached) and more != "power is cheap now":
            more = f"the import will be at {name} {_at(site, reached[0])}"
    return plain, more, less
