"""The state that one day hands to the next."""

from dataclasses import replace
from typing import Any

from dr_compiler.control.remainder import remainder
from dr_compiler.control.simulator import true_state
from dr_compiler.control.state import SiteState
from dr_compiler.physics import Outcome
from dr_compiler.scenarios.site import Site

Carry = dict[str, Any]
"""A `SiteState` at midnight as JSON, with the month that its peaks are of."""


def hand_over(outcome: Outcome, earlier: Carry | None) -> Carry:
    timeline = outcome.site.timeline
    state, hours = true_state(outcome, timeline.reported), timeline.reported * timeline.step
    month = f"{timeline.dates[0]:%Y-%m}"
    readings = {
        label: {name: value for name, value in values.items() if name != "used"}
        for label, values in state.readings.items()
    }
    vehicles = {
        label: replace(stay, arrival=0.0, departure=stay.departure - hours)
        for label, stay in (state.vehicles or {}).items()
        if stay.departure > hours and _came_before(outcome.site, label, hours)
    }
    # A charge that does not apply today keeps its peak.
    kept = earlier["peaks"] if earlier and earlier["month"] == month else {}
    months = {"month": month, "first_month": earlier["first_month"] if earlier else month}
    return SiteState(readings, vehicles, kept | dict(state.peaks)).as_json() | months


def _came_before(site: Site, label: str, hours: float) -> bool:
    member = next(member for member in site.members if member.label == label)
    return any(stay.arrival < hours < stay.departure for stay in member.stays[0])


def continued(site: Site, carry: Carry | None) -> Site:
    """The site, starting from the state in which the day before ended."""
    if carry is None:
        return site
    state, month = SiteState.from_json(carry), f"{site.timeline.dates[0]:%Y-%m}"
    names = [peak.name for peak in site.rates.peaks] if site.rates else []
    peaks = {} if month == carry["first_month"] else dict.fromkeys(names, 0.0)
    peaks |= state.peaks if carry["month"] == month else {}
    return remainder(site, 0, replace(state, peaks=peaks))
