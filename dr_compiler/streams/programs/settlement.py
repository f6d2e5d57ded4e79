"""What programs pay, and what a day hands on: the site's own imports and the month's account."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.control.local.rules import run_by_rules
from dr_compiler.data.records import HOUR
from dr_compiler.physics.bill import Line, Settlement, settles
from dr_compiler.site.billing import BillingMonth
from dr_compiler.site.stream import Carried
from dr_compiler.streams.programs.baseline import adjustment_span
from dr_compiler.streams.programs.earnings import Delivery, own_adjustment
from dr_compiler.streams.programs.hours import MARGIN, Enrolment
from dr_compiler.streams.programs.site import IMPORTS, Programs
from dr_compiler.streams.tariff.ledger import days_in, reported_months


class _Account(NamedTuple):
    """Of a program's capacity in a month so far."""

    days: float = 0.0
    credit: float = 0.0
    """The sum over its event hours of their factors."""
    paid: float = 0.0


@settles("programs")
class ProgramsSettlement(Settlement[Programs]):
    def costs(self) -> dict[str, Array]:
        return self._parts(self._planned, {} if self.stream.is_period else None)

    def as_billed(self, earlier: Carried) -> dict[str, Array]:
        """The day's own import adjusts the baseline, and a month with no event is paid by day."""
        return self._parts(self._billed, earlier)

    def lines(self) -> Iterator[Line]:
        for program in self.stream.enrolments:
            rules, own = program.rules, [x for x in self._billed if x.event.program is program]
            for month, steps in reported_months(self.site).items():
                if rules.nomination and rules.full_payment(month.number):
                    paid, kw = self._closed(program, month, steps, {}).paid, rules.nomination
                    name = f"{program.name}: capacity"
                    yield Line(month, "programs", name, -paid, kw, "kW", -paid / kw)
                kwh = sum(float(x.kwh[0] @ _in(x, month)) for x in own)
                if rules.energy_price and program.month_hours(month, self.site.timeline):
                    name, rate = f"{program.name}: energy", -rules.energy_price
                    yield Line(month, "programs", name, kwh * rate, kwh, "kWh", rate)

    def carried(self, earlier: Carried) -> dict[str, Any]:
        month, steps = list(reported_months(self.site).items())[-1]
        programs = self.stream.enrolments
        accounts = {
            x.name: {str(month): [*self._closed(x, month, steps, earlier)]} for x in programs
        }
        # Two days of each week are of the weekend, and holidays and events take some of them.
        kept = 4 * max(x.rules.baseline.days for x in programs) + 14
        return {"programs": accounts, IMPORTS: [*earlier.get(IMPORTS, ()), self._imports()][-kept:]}

    def import_ceiling(self) -> Array | None:
        """Up to it, an hour keeps the capacity payment that was planned."""
        ceiling = np.full(len(self.site.timeline), np.inf)
        for each in self._planned:
            event, steps = each.event, each.event.means.steps
            shares, factors = np.array(event.rules.pays).T
            enough = (shares[factors.argmax()] + MARGIN) * (event.rules.nomination or 0.0)
            held = (event.worth > 0) & (each.factor[0] > factors[0])
            spare = np.where(held, (each.reduction[0] - enough).clip(min=0), np.inf)
            spare = np.where(event.means.weights > 0, spare[:, None], np.inf).min(axis=0)
            ceiling[steps] = np.minimum(ceiling[steps], self.net_import[0, steps] + spare)
        return ceiling

    def summary(self) -> dict[str, Any]:
        return self._statements(self._planned)

    def statement(self) -> dict[str, Any]:
        return self._statements(self._billed)

    @cached_property
    def _planned(self) -> list[Delivery]:
        events = self.stream.hours(self.site)
        return [Delivery(x, self.site, self.net_import, x.adjustment) for x in events]

    @cached_property
    def _billed(self) -> list[Delivery]:
        """A period's baselines are the meter's, whatever is done in it."""
        if self.stream.is_period:
            return self._planned
        return [self._adjusted_by(x, self.net_import) for x in self._planned]

    def _adjusted_by(self, each: Delivery, net_import: Array) -> Delivery:
        return replace(each, adjustment=own_adjustment(each.event, self.site, net_import))

    def _parts(self, deliveries: list[Delivery], earlier: Carried | None) -> dict[str, Array]:
        """With no `earlier`, only the events count."""
        earned = sum((x.by_step() for x in deliveries), np.zeros(self.net_import.shape))
        for month, steps in reported_months(self.site).items() if earlier is not None else ():
            for program in self.stream.enrolments:
                before = _opened(program, month, earlier or {})
                days = before.days + days_in(self.site.timeline, steps)
                due = self._due(program, month, days, before.credit) - before.paid
                earned[:, steps] += due / (steps.stop - steps.start)
        return {"programs": 0.0 - earned}

    def _due(self, program: Enrolment, month: BillingMonth, days: float, credit: float) -> float:
        """An event that was not known takes back what the days before it were paid."""
        hours = program.month_hours(month, self.site.timeline)
        share = credit / hours if hours else days / month.days
        return program.rules.full_payment(month.number) * share

    def _closed(
        self, program: Enrolment, month: BillingMonth, steps: slice, earlier: Carried
    ) -> _Account:
        days, credit, _ = _opened(program, month, earlier)
        days += days_in(self.site.timeline, steps)
        for x in (x for x in self._billed if x.event.program is program):
            credit += float(x.factor[0] * x.event.means.hours @ _in(x, month))
        return _Account(days, credit, self._due(program, month, days, credit))

    def _imports(self) -> list[Any]:
        """By the hour, unless a baseline needs them more finely."""
        timeline, programs = self.site.timeline, self.stream.enrolments
        start, end = timeline.edges[[0, timeline.reported]].tolist()
        times = [end, *(t for x in programs for call in x.calls for t in call[:2])]
        for program in programs:
            spans = (adjustment_span(program.rules.baseline, call) for call in program.calls)
            times += [int(t) for span in spans if span is not None for t in span]
        seconds, step = math.gcd(HOUR, *(t - start for t in times)), round(HOUR * self.step)
        steps = 1 if seconds % step else seconds // step
        kw = self.net_import[0, : timeline.reported].reshape(-1, steps).mean(axis=1)
        return [start, end, kw.round(4).tolist()]

    def _statements(self, deliveries: list[Delivery]) -> dict[str, Any]:
        found = [x.statement() | self._prepared(x) for x in deliveries if x.reported.any()]
        return {"program_events": found} if found else {}

    def _prepared(self, each: Delivery) -> dict[str, Any]:
        """What the import in the adjustment's hours does to the baseline and the earnings, against
        the import of business as usual."""
        if each.event.baseline.rule.adjust is None or not any(
            member.spec.takes_orders for member in self.site.members
        ):
            return {}
        own = self._adjusted_by(each, self.net_import)
        usual = each if self.stream.is_period else self._adjusted_by(each, self._usual_import)
        kw = (own.reduction - usual.reduction) * each.event.means.hours
        hours = float(each.event.means.hours @ each.reported)
        added = {"baseline_kw": own.total(kw) / hours, "earned": own.total(own.money - usual.money)}
        return {"added_by_preparation": added}

    @cached_property
    def _usual_import(self) -> Array:
        return run_by_rules(self.site).net_import


def _in(each: Delivery, month: BillingMonth) -> Array:
    return 1.0 * each.reported * [own == month for own in each.event.months]


def _opened(program: Enrolment, month: BillingMonth, earlier: Carried) -> _Account:
    return _Account(*earlier.get("programs", {}).get(program.name, {}).get(str(month), ()))
