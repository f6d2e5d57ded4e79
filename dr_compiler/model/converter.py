"""A converter: machines that make one output from one input, with other flows in step."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from dr_compiler.arrays import Array, Flags
from dr_compiler.model.builder import DAILY, Contribution, FleetBuilder
from dr_compiler.model.formulation import Where
from dr_compiler.model.terms import TIME, Terms, previous
from dr_compiler.site.plan import Rank
from dr_compiler.spec.equipment.machines import Machine
from dr_compiler.spec.quantities.values import Curve

_ROUNDING = 1e-9
_STAGING_KEYS = "min_load", "min_run", "start_cost", "part_load"


class Converter:
    """`output` and `input` are the kW of all of an asset's machines together.

    Unless `waste_pays`, a cheapest plan takes no more input than it must, which spares a convex
    part-load curve its binaries.
    """

    def __init__(self, b: FleetBuilder[Any], waste_pays: Where = True) -> None:
        self._b: FleetBuilder[Machine] = b
        kind: Machine = b.fleet.members[0].spec
        self._rating, self._count, count = b.each(lambda x: (x.rating, x.available, x.count))
        if b.site.islanded.any():
            self._count = np.where(b.site.islanded[:, None], count, self._count)
        self.output = b.control(kind.product, 0, b.rating(kind.rating_key) * self._count)
        sized = (member.spec for member, chosen in zip(b.fleet, b.sized, strict=True) if chosen)
        b.draft.relaxed += (f"`{key}`" for x in sized for key in _STAGING_KEYS if getattr(x, key))

        self._given = ~b.sized & (self._rating * np.atleast_2d(self._count).max(axis=0) > 0)
        staged = self._given & b.each(lambda x: x.staged)
        self._units = Terms(self._count * ~staged)
        self._start_cost: Terms | None = None
        if staged.any():
            self._stage(staged)
        self.input = self._at_part_load(waste_pays) / b.each(self._performance)

    def contribution(self, flows: Mapping[str, Terms], fuel: Terms | None = None) -> Contribution:
        """With the cost of the fuel, and that of the starts."""
        self._b.draft.fuel_costs += [] if fuel is None else [fuel]
        costs = [each for each in (fuel, self._start_cost) if each is not None]
        return Contribution(flows=flows, cost=sum(costs[1:], costs[0]) if costs else None)

    def _performance(self, machine: Machine) -> Array:
        site, rated = self._b.site, machine.performance
        if isinstance(rated, Curve):
            return rated.at(site.values(site.spec.weather.temperature))
        return site.values(rated)

    def _stage(self, staged: Flags) -> None:
        b, least = self._b, self._rating * self._b.each(lambda x: x.min_load)
        units = b.record("units", b.variable("units", 0, self._count, where=staged, integer=True))
        self._units += units
        b.draft.formulation.staging.append(units)
        b.draft.move_penalties.append(self._rating * units)
        meaning = "Only the machines that run give output."
        b.constrain("if_running", self.output <= self._rating * units, meaning, staged)
        meaning = "Each machine that runs gives its least load."
        b.constrain("min_load", self.output >= least * units, meaning, staged & (least > 0))

        price, min_run = b.each(lambda x: (x.start_cost, x.min_run or 0.0))
        counted = staged & (price + min_run > 0)
        starts = b.variable("starts", 0, self._count, where=counted)
        rises = starts >= units - previous(units, b.start("units").round())
        b.constrain("starting", rises, "Each machine more that runs is a start.", counted)
        self._start_cost = price * self._whole_by_day(starts, staged & (price > 0))
        if (timed := staged & (min_run > 0)).any():
            self._keep_running(starts, min_run, timed)

    def _whole_by_day(self, starts: Terms, priced: Flags) -> Terms:
        """Each day's starts, in its first step. A relaxation would pay for part of a machine all
        day, and one branch on this sum does what takes a branch in each step."""
        b, day = self._b, self._b.site.timeline.day
        most = self._count * np.bincount(day)[:, None]
        paid = b.variable("daily_starts", 0, most, where=priced, dims=DAILY, integer=True)
        meaning = "A day's starts are paid for in whole."
        b.constrain("daily_starts", starts.sum_by(day) <= paid, meaning, priced, DAILY)
        return paid.take(day, TIME) * (np.diff(day, prepend=-1) > 0)[:, None]

    def _keep_running(self, starts: Terms, min_run: Array, timed: Flags) -> None:
        """In Rajan and Takriti's form, whose relaxation is the tightest."""
        b, steps = self._b, np.arange(starts.shape[TIME])
        recent = Terms(owed := self._owed())
        for lag in steps[b.step * steps < min_run.max() - _ROUNDING]:
            lasts = (steps >= lag)[:, None] & (b.step * lag < min_run - _ROUNDING)
            recent += starts.take(steps - lag, TIME) * lasts
        cut = b.breach(
            "cut_short", Rank.TARGET, b.step, most=owed * self._rating, where=timed & (owed > 0)
        )
        stays_on = recent <= self._units + cut / self._rating.clip(min=_ROUNDING)
        b.constrain(
            "min_run", stays_on, "Once started, a machine stays on.", timed & (self._count > 0)
        )

    def _owed(self) -> Array:
        """By time and asset, the machines still in a run that began before the horizon."""
        elapsed = self._b.step * np.arange(len(self._b.site.timeline))
        owed = np.zeros((len(elapsed), len(self._b.fleet)))
        for a, member in enumerate(self._b.fleet):
            for state in member.spec.run_states[: round(member.start.get("units", 0))]:
                if (ran := member.start.get(state, 0.0)) > 0:
                    owed[:, a] += ran + elapsed < (member.spec.min_run or 0.0) - _ROUNDING
        return owed

    def _at_part_load(self, waste_pays: Where) -> Terms:
        """The output that the input would make at the rated efficiency."""
        b = self._b
        curved = self._given & b.each(lambda x: x.part_load is not None)
        # A machine that is being sized keeps its best efficiency, so that the bound holds.
        best = b.each(lambda x: max(x.part_load.y) if x.part_load else 1.0)
        if not curved.any():
            return self.output / best
        loads, inputs = _segments([member.spec for member in b.fleet])
        widths, running = np.diff(loads, axis=0), self._rating * self._units * curved
        slopes = np.diff(inputs, axis=0) / widths.clip(min=_ROUNDING)
        parts = [self._segment(n, x, running, curved & (x > 0)) for n, x in enumerate(widths)]
        meaning = "The output above the least load lies in the segments of the part-load curve."
        b.constrain("part_load", self.output == sum(parts, loads[0] * running), meaning, curved)

        most = self._rating * self._count
        for n in range(1, len(parts)):
            ordered = curved & (widths[n] > 0) & (waste_pays | (slopes[n] < slopes[n - 1] - 1e-9))
            span = loads[n] - loads[0]
            lacking = span * running - sum(parts[:n], Terms(0.0))
            beyond = sum(parts[n:], Terms(0.0)), (1 - loads[n]) * most
            b.never_both(f"past_point_{n}", beyond, (lacking, span * most), ordered)
        taken = (slope * part for slope, part in zip(slopes, parts, strict=True))
        return sum(taken, inputs[0] * running + self.output * (~curved / best))

    def _segment(self, n: int, width: Array, running: Terms, where: Flags) -> Terms:
        b, name = self._b, f"segment_{n + 1}"
        part = b.variable(name, 0, width * self._rating * self._count, where=where)
        meaning = "A segment of the curve is as wide as the machines that run make it."
        b.constrain(name, part <= width * running, meaning, where & b.each(lambda x: x.staged))
        return part


def _segments(machines: list[Machine]) -> Array:
    """The shares of load and of input from `min_load` on, each by point and asset."""
    curves = []
    for machine in machines:
        x, y = np.array(machine.load_points).T
        loads = np.append(machine.min_load, x[x > machine.min_load])
        curves.append(np.array([loads, np.interp(loads, x, y)]))
    points = max(curve.shape[1] for curve in curves)
    return np.stack([np.pad(x, ((0, 0), (0, points - x.shape[1])), "edge") for x in curves], -1)


def drawing_pays(b: FleetBuilder[Any]) -> Flags:
    """The steps in which the site may gain by drawing more electricity."""
    prices = b.site.prices
    marginal = np.minimum(prices.buy, prices.real_time - prices.deviation_penalty)
    return ((marginal <= 0) | (prices.sell < 0) | (b.site.spec.grid.ramp_cost > 0))[..., None]
