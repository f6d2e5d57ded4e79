"""The plant that drc's own physics makes: all local controllers, stepped through time."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.control.local.controller import (
    CONTROLLERS,
    LocalController,
    Sacrifice,
    no_controls,
)
from dr_compiler.control.local.limiter import Direction, Limit, Limiter, site_limits
from dr_compiler.control.local.network import NetworkLimiter
from dr_compiler.control.local.orders import Orders
from dr_compiler.control.plant.buses import Buses, merit_order
from dr_compiler.control.state.remainder import steps_metered, still_parked
from dr_compiler.control.state.site_state import SiteState
from dr_compiler.physics.bill import running_peak
from dr_compiler.physics.outcome import Outcome, replay_flows
from dr_compiler.site.buses import FEEDS, INLET, buses_at, incidence
from dr_compiler.site.member import by_depth
from dr_compiler.site.network import is_ac
from dr_compiler.site.plan import Controls, PlanValues
from dr_compiler.site.site import Fleet, Site


class Simulator:
    """It runs all of the site's scenarios side by side, and reads the first."""

    def __init__(self, site: Site, equipment: Sequence[LocalController[Any]] = ()) -> None:
        """`equipment` runs its assets in the place of their type's controller."""
        self._site, self._step = site, 0
        self._controllers = [*_wired(site, equipment), *equipment]
        self._buses = Buses(site, self._controllers)
        self._limiter = Limiter(self._controllers, self._buses if self._buses.has_plant else None)
        self._network = NetworkLimiter(site, self._limiter) if is_ac(site.spec) else None

    def read(self) -> SiteState:
        flows, site = self._flows(None), self._site
        state = true_state(flows, self._step)
        latest = {name: float(values[0, self._step - 1]) for name, values in site.series.items()}
        readings = {
            member.label: {
                name: state.readings[member.label][name]
                for name, reading in member.spec.state_readings().items()
                if reading.measured
            }
            for member in self._site.members
        }
        if not self._step:
            return replace(state, readings=readings)
        imports = flows.net_import[0, : self._step]
        return replace(state, readings=readings, series=latest, imports=imports)

    def run(self, orders: Orders, until: int) -> None:
        limits = [
            *site_limits(self._site, managed=orders.limits_import),
            *self._commanded_limits(orders),
        ]
        self._run(range(self._step, until), self._controllers, orders, limits)
        self._step = until

    def run_rules(self, orders: Orders) -> None:
        """The whole horizon with no set points, stepping only through what needs it."""
        site, limits = self._site, site_limits(self._site, managed=False)
        stepped = [x for x in self._controllers if not x.follow_rule() or x.feeders or x.has_heat]
        if self._network and any(member.spec.takes_orders for member in site.members):
            self._run(range(len(site.timeline)), self._controllers, orders, limits)
        elif stepped or self._buses.has_plant:
            controllers = self._controllers if limits else stepped
            self._run(range(len(site.timeline)), controllers, orders, limits)
        elif limits and site.members:
            replays = self._flows(None).replays
            power = {x: r.power[..., a] for f, r in replays for a, x in enumerate(f.labels)}
            self._run(self._limiter.passing(limits, power), self._controllers, orders, limits)
        self._step = len(site.timeline)

    def _run(
        self,
        steps: Iterable[int],
        controllers: Sequence[LocalController[Any]],
        orders: Orders,
        limits: Sequence[Limit],
    ) -> None:
        hold = partial(self._network.hold, orders=orders) if self._network else self._limiter.hold
        for t in steps:
            for controller in controllers:
                controller.step(t, orders)
            self._buses.serve(t)
            hold(t, limits)
            if self._buses.serve_heat(t):
                hold(t, limits)
            for controller in controllers:
                controller.heat_fed(t)  # Its physics replays later steps from this record.
                controller.finish(t)

    def outcome(self, bid: Array | None) -> Outcome:
        """What has come of the steps run so far. In later ones everything is idle."""
        return self._flows(bid).settled()

    def _flows(self, bid: Array | None) -> Outcome:
        replays = {each: each.measured() for each in self._controllers}
        controls = _controls(self._site, [each for each in replays if replays[each] is None])
        measured = [(each.fleet, replay) for each, replay in replays.items() if replay is not None]
        reactive = self._network.reactive if self._network else {}
        plan = PlanValues(controls, bid, np.zeros(self._site.shape), reactive=reactive)
        outcome = replay_flows(self._site, plan, measured)
        if not self._site.islanded.any():
            return outcome
        # What no controller could shed gets no power either.
        plan = replace(plan, unserved=outcome.net_import * self._site.islanded)
        return replace(outcome, plan=plan, net_import=outcome.net_import - plan.unserved)

    def _commanded_limits(self, orders: Orders) -> Iterator[Limit]:
        if orders.ceiling is not None:
            yield Limit(orders.ceiling[None], dearest=Sacrifice.RESERVE)
        if orders.import_band is not None:
            low, high = orders.import_band[:, None]
            yield Limit(high, dearest=Sacrifice.RESERVE, restages=False)
            # A network's limiter counts the losses in what is drawn, but not in what is fed in.
            if self._network is None:
                yield Limit(-low, Direction.FEED, dearest=Sacrifice.SLACK)


def _wired(site: Site, equipment: Sequence[LocalController[Any]]) -> list[LocalController[Any]]:
    """The controllers of the other assets, each after those that feed it."""
    taken = {label for each in equipment for label in each.fleet.labels}
    controllers: list[LocalController[Any]] = []
    for members in by_depth(member for member in site.members if member.label not in taken):
        fleet = Fleet(site, members[0].spec.type, members)
        controller, inlets = CONTROLLERS[fleet.kind](fleet), buses_at(fleet, INLET)
        for earlier in sorted(controllers, key=merit_order) if any(inlets) else ():
            if (takers := incidence(inlets, earlier.fleet, FEEDS).T).any():
                controller.feeders.append((earlier, takers))
        controllers.append(controller)
    return controllers


def _controls(site: Site, controllers: Sequence[LocalController[Any]]) -> dict[str, Controls]:
    """By type. Those of a type with several controllers are joined, in the site's order."""
    controls: dict[str, Controls] = {}
    for kind in dict.fromkeys(each.fleet.kind for each in controllers):
        own = [each for each in controllers if each.fleet.kind == kind]
        controls[kind] = own[0].controls if len(own) == 1 else _joined(site, own)
    return controls


def _joined(site: Site, controllers: Sequence[LocalController[Any]]) -> Controls:
    labels = {label for each in controllers for label in each.fleet.labels}
    (fleet,) = site.fleets(but={member.label for member in site.members} - labels)
    joined = no_controls(fleet)
    for each in controllers:
        for name, values in each.controls.items():
            joined[name][..., np.isin(fleet.labels, each.fleet.labels)] = values
    return joined


def true_state(outcome: Outcome, step: int) -> SiteState:
    """When `step` starts, in an outcome of one scenario."""
    site, states = outcome.site, {m.label: dict(m.start) for m in outcome.site.members}
    peaks = {peak.name: peak.peak_so_far for peak in site.peak_charges}
    if step:
        for fleet, replay in outcome.replays:
            for a, label in enumerate(fleet.labels):
                states[label] = {n: float(v[0, step - 1, a]) for n, v in replay.states.items()}
        for peak in site.peak_charges:
            peaks[peak.name] = float(running_peak(peak, outcome.metered(peak))[0, step - 1])
    soc = {label: values["soc"] for label, values in states.items() if "soc" in values}
    readings = {m.label: {name: states[m.label][name] for name in m.start} for m in site.members}
    last = float(outcome.net_import[0, step - 1]) if step else site.last_import
    vehicles, drawn = still_parked(site, 0, step, soc), _drawn(outcome, step)
    return SiteState(readings, vehicles, peaks, drawn=drawn, last_import=last)


def _drawn(outcome: Outcome, step: int) -> dict[str, float]:
    site = outcome.site
    peaks = site.peak_charges if step < len(site.timeline) else ()
    read = {p.name: outcome.metered(p)[0, step - steps_metered(p, step) : step] for p in peaks}
    return {name: site.timeline.step * float(x.clip(min=0).sum()) for name, x in read.items()}
