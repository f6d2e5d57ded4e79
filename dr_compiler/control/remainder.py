"""What is left of a site's horizon, from a measured state."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.control.state import SiteState
from dr_compiler.scenarios.billing import PeakCharge
from dr_compiler.scenarios.site import Member, Rates, Site
from dr_compiler.scenarios.stays import step_start
from dr_compiler.spec.values import SeriesRef
from dr_compiler.spec.visits import Stay, VisitingAsset


def remainder(site: Site, step: int, state: SiteState, held: int = 0) -> Site:
    """The site from `step` on.

    Over the first `held` steps all scenarios are their mean, with the lowest of their grid limits.
    """
    signal = site.spec.grid.demand_response
    limit = signal.series if isinstance(signal, SeriesRef) else None

    def rest(values: Array, *, lowest: bool = False) -> Array:
        later = values[:, step:].copy()
        if len(later) > 1:
            soon = later[:, :held]
            soon[:] = soon.min(axis=0) if lowest else site.probability @ soon
        return later

    cut = replace(
        site,
        timeline=site.timeline.after(step),
        series={name: rest(values, lowest=name == limit) for name, values in site.series.items()},
        rates=site.rates
        and Rates(
            rest(site.rates.buy), rest(site.rates.sell), tuple(_peaks(site.rates, step, state))
        ),
    )
    stays = dict(_stays(site, step, state.vehicles or {}, held))
    members = (
        replace(member, start=_start(member, state, site, cut), stays=stays.get(member.label, ()))
        for member in site.members
    )
    return replace(cut, members=tuple(members))


def _peaks(rates: Rates, step: int, state: SiteState) -> Iterator[PeakCharge]:
    for peak in rates.peaks:
        so_far = state.peaks.get(peak.name, peak.peak_so_far)
        yield replace(peak, peak_so_far=so_far, interval=peak.interval[step:])


def _start(member: Member[Any], state: SiteState, site: Site, cut: Site) -> dict[str, float]:
    start = {**member.start, **state.readings.get(member.label, {})}
    if (quota := member.spec.daily_quota()) and isinstance(quota[0], SeriesRef):
        # The part of the series that is cut off no longer counts as due.
        today = site.timeline.dates.index(cut.timeline.dates[0])
        whole, left = (each.daily_energy(*quota) for each in (site, cut))
        start["used"] -= float(site.probability @ (whole[:, today] - left[:, 0]))
    return start


def _stays(
    site: Site, step: int, present: Mapping[str, Stay], held: int
) -> Iterator[tuple[str, tuple[tuple[Stay, ...], ...]]]:
    """Those present are so in every scenario. Each scenario adds those of its own yet to come."""
    groups: dict[str, list[Member[Any]]] = {}
    for member in site.members:
        if isinstance(member.spec, VisitingAsset):
            groups.setdefault(member.declared, []).append(member)
    now, length = step * site.timeline.step, site.timeline.step
    for cars in groups.values():
        here = [present.get(car.label) for car in cars]
        laid = [
            _lay(cars[0].spec, here, [car.stays[s] for car in cars], now, length, min(held, 1))
            for s in range(len(site.scenarios))
        ]
        for number, car in enumerate(cars):
            yield car.label, tuple(tuple(_earlier(x, now) for x in each[number]) for each in laid)


def _lay(
    ev: VisitingAsset,
    present: Sequence[Stay | None],
    expected: Sequence[Sequence[Stay]],
    now: float,
    step: float,
    unknown_steps: int,
) -> list[list[Stay]]:
    """A stay keeps its vehicle if that is free. None begins in the first `unknown_steps`."""
    laid = [[stay] if stay else [] for stay in present]
    coming = [(x, n) for n, own in enumerate(expected) for x in own if x.arrival > now + 1e-9]
    if not unknown_steps and not now:
        coming += [
            (x, n) for n, own in enumerate(expected) for x in own if not (x.arrival or laid[n])
        ]
    for stay, own in sorted(coming, key=lambda pair: pair[0].arrival):
        if (arrival := max(stay.arrival, now + unknown_steps * step)) >= stay.departure:
            continue
        begins = step_start(arrival, step) + 1e-9
        places = (own, *(n for n, stays in enumerate(laid) if not stays))
        free = next((n for n in places if not laid[n] or laid[n][-1].departure <= begins), None)
        if free is not None:
            sizes = stay.capacity, stay.initial, stay.wanted
            laid[free].append(ev.reachable(arrival, stay.departure, *sizes))
    return laid


def _earlier(stay: Stay, hours: float) -> Stay:
    return replace(stay, arrival=max(stay.arrival - hours, 0), departure=stay.departure - hours)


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
