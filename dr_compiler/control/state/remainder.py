"""What is left of a site's horizon, from a measured state."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from dr_compiler.control.state.site_state import SiteState
from dr_compiler.site.billing import Begun, PeakCharge
from dr_compiler.site.member import Member
from dr_compiler.site.site import Site
from dr_compiler.site.stays import step_start
from dr_compiler.spec.equipment.visits import Stay, VisitingAsset
from dr_compiler.spec.quantities.values import SeriesRef


def remainder(
    site: Site, step: int, state: SiteState, *, until: int | None = None, elapsed: float = 0.0
) -> Site:
    """The site from `step` on, of which the share `elapsed` has passed, up to the step `until`.

    Unless the state lists the vehicles, those are present that the site has at its start.
    """
    steps = slice(step, until)
    if (kw := state.imports) is not None:
        edges = site.timeline.edges[: len(kw) + 1]
        site = replace(site, streams=tuple(x.having_drawn(edges, kw) for x in site.streams))
    known = None if step else site.last_import
    cut = replace(
        site,
        last_import=known if state.last_import is None else state.last_import,
        timeline=site.timeline.after(step, until),
        series={name: values[:, steps] for name, values in site.series.items()},
        streams=tuple(stream.during(steps) for stream in site.streams),
    ).with_peak_charges(lambda peak: _peak(site, peak, steps, state, elapsed))
    stays = dict(_stays(site, step, state.vehicles, cut.timeline.hours))
    members = (
        replace(member, start=_start(member, state, site, cut), stays=stays.get(member.label, ()))
        for member in site.members
    )
    return replace(cut, members=tuple(members))


def steps_metered(peak: PeakCharge, step: int) -> int:
    """How many steps of the interval that holds this one came before it."""
    return int(np.sum(peak.interval[:step] == peak.interval[step])) * (peak.interval[step] >= 0)


def _peak(
    site: Site, peak: PeakCharge, steps: slice, state: SiteState, elapsed: float
) -> PeakCharge:
    """With no reading of the running interval, only the rest of it counts."""
    begun = Begun(share_left=1 - elapsed)
    if peak.name in state.drawn and (passed := steps_metered(peak, steps.start) + elapsed):
        begun = Begun(passed, state.drawn[peak.name] / site.timeline.step, 1 - elapsed)
    so_far = state.peaks.get(peak.name, peak.peak_so_far)
    # Half an interval's mean says nothing of the whole one's.
    interval = peak.interval[steps]
    cut_short = interval == peak.interval[steps.start + len(interval) :][:1].max(initial=-1)
    return replace(
        peak, peak_so_far=so_far, interval=np.where(cut_short, -1, interval), begun=begun
    )


def _start(member: Member[Any], state: SiteState, site: Site, cut: Site) -> dict[str, float]:
    start = {**member.start, **state.readings.get(member.label, {})}
    if (quota := member.spec.daily_quota()) and isinstance(quota[0], SeriesRef):
        # The part of the series that is cut off no longer counts as due.
        today = site.timeline.dates.index(cut.timeline.dates[0])
        whole, left = (each.daily_energy(*quota) for each in (site, cut))
        start["used"] -= float(site.probability @ (whole[:, today] - left[:, 0]))
    return start


def _stays(
    site: Site, step: int, present: Mapping[str, Stay] | None, hours: float
) -> Iterator[tuple[str, tuple[tuple[Stay, ...], ...]]]:
    """Those present are so in every scenario. Each scenario adds those of its own yet to come."""
    groups: dict[str, list[Member[Any]]] = {}
    for member in site.members:
        if isinstance(member.spec, VisitingAsset):
            groups.setdefault(member.declared, []).append(member)
    now, length = step * site.timeline.step, site.timeline.step
    for cars in groups.values():
        here, later = (
            [(present or {}).get(car.label) for car in cars],
            -1 if present is None else now,
        )
        laid = [
            _lay(here, [car.stays[s] for car in cars], later, length)
            for s in range(len(site.scenarios))
        ]
        for number, car in enumerate(cars):
            yield car.label, tuple(tuple(_within(car.spec, x[number], now, hours)) for x in laid)


def _lay(
    present: Sequence[Stay | None], expected: Sequence[Sequence[Stay]], after: float, step: float
) -> list[list[Stay]]:
    """Each stay that begins `after` keeps its vehicle if that is free, or else takes another."""
    laid = [[stay] if stay else [] for stay in present]
    coming = [(x, n) for n, own in enumerate(expected) for x in own if x.arrival > after + 1e-9]
    for stay, own in sorted(coming, key=lambda pair: pair[0].arrival):
        begins, places = step_start(stay.arrival, step) + 1e-9, (own, *range(len(laid)))
        free = next((n for n in places if not laid[n] or laid[n][-1].departure <= begins), None)
        if free is not None:
            laid[free].append(stay)
    return laid


def _within(ev: VisitingAsset, stays: Sequence[Stay], now: float, hours: float) -> Iterator[Stay]:
    """Counted from `now`. Of one that outlasts these hours, what can wait is not yet due."""
    for stay in stays:
        arrival, departure = max(stay.arrival - now, 0), stay.departure - now
        if departure > hours:
            due = ev.least_soc(stay.target, departure - hours, stay.capacity)
            stay, departure = replace(stay, target=due), hours
        if arrival < departure:
            yield replace(stay, arrival=arrival, departure=departure)


def still_parked(site: Site, scenario: int, step: int, soc: Mapping[str, float]) -> dict[str, Stay]:
    """The vehicles that a scenario has on site when a step starts, at these states of charge."""
    now, present = step * site.timeline.step, {}
    for car in site.members:
        if not isinstance(car.spec, VisitingAsset):
            continue
        for stay in car.stays[scenario] if car.stays else ():
            if stay.arrival <= now + 1e-9 < stay.departure:
                known = soc.get(car.label, np.nan) if stay.arrival < now - 1e-9 else np.nan
                charge = stay.initial if np.isnan(known) else float(np.clip(known, 0, 1))
                sizes = stay.capacity, charge, stay.wanted
                present[car.label] = car.spec.reachable(now, stay.departure, *sizes)
    return present
