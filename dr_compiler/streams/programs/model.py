"""What programs pay for a reduction from a baseline, which is a constant."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from dr_compiler.arrays import Array
from dr_compiler.data.records import HOUR
from dr_compiler.model.builder import Builder
from dr_compiler.model.meter import RevenueMeter
from dr_compiler.model.registry import stream_models
from dr_compiler.model.terms import ASSET, TIME, Terms
from dr_compiler.streams.programs.hours import MARGIN, EventHours
from dr_compiler.streams.programs.payment import (
    Payment,
    add_earnings,
    expected_payment,
    hourly_payment,
)
from dr_compiler.streams.programs.site import Programs
from dr_compiler.streams.tariff.ledger import days_in, reported_months

_EDGE = 0.1
"""So much less does a jump count at its very edge."""
_REBOUND_HOURS, _REBOUND_PRICE = 2, 0.05
"""For so long after an event, the highest import above the baseline counts as this much dearer."""
_MOST_DRIFT = 2.0


@stream_models("programs")
def add_programs(b: Builder, programs: Programs, meter: RevenueMeter) -> list[Terms]:
    standing = [Terms(-_quiet_months(b, programs))] if programs.is_period else []
    if not (events := programs.hours(b.site)):
        return standing
    net_import = meter.grid.net_import
    if not programs.is_period:
        _limit_rebound(b, events, net_import)
    hours = [(event, n) for event in events for n in range(len(event.kw))]
    reduction = _reductions(events, net_import)
    lowest = _reductions(events, Terms(meter.grid.most_import)).constant.min(axis=0)[:, 0]
    if hedged := b.draft.import_errors is not None or any(x.drift != 1 for x in events):
        least = sum((x.sum(ASSET, keepdims=True) for x, _ in b.draft.extremes(meter.grid.powers)))
        highest = _reductions(events, 0 * net_import + least).constant.max(axis=0)[:, 0]
        payments = [
            _expected(b, *x).worth_trying(*kw)
            for x, *kw in zip(hours, lowest, highest, strict=True)
        ]
    else:
        payments = [_exact(*x).since(low) for x, low in zip(hours, lowest, strict=True)]
    nominations = np.array([event.rules.nomination or 0.0 for event, _ in hours])
    earned = add_earnings(b, "reduction", reduction, payments, nominations)
    if hedged:
        b.draft.hedges.append(-earned.money)
        b.draft.overstates_cost = True
        return [Terms(-sum(float(hourly_payment(*x).money[0]) for x in hours))]
    risk = b.site.spec.objective.risk
    b.draft.hedges.append(_EDGE * (1 - (risk.blend if risk else 0)) * earned.at_the_edge)
    return [*standing, -earned.money]


def _quiet_months(b: Builder, programs: Programs) -> float:
    timeline = b.site.timeline
    return sum(
        program.rules.full_payment(month.number) * days_in(timeline, steps) / month.days
        for program in programs.enrolments
        for month, steps in reported_months(b.site).items()
        if not program.month_hours(month, timeline)
    )


def _reductions(events: Sequence[EventHours], net_import: Terms) -> Terms:
    """By scenario and by the hours of all events."""
    steps = np.unique(np.concatenate([x.means.steps for x in events]))
    weights = [np.zeros((len(x.kw), len(steps))) for x in events]
    for own, event in zip(weights, events, strict=True):
        own[:, steps.searchsorted(event.means.steps)] = event.means.weights
    allowed = np.concatenate([x.kw - x.means.drawn for x in events])[:, None]
    return allowed - net_import.take(steps, TIME).combine(np.vstack(weights), TIME)


def _exact(event: EventHours, hour: int, ramp: float = 0.0) -> Payment:
    """Exports are no reduction, so it ends at the baseline."""
    payment = hourly_payment(event, hour, ramp)
    return payment.within(min(payment.kw[0], 0) - 1, float(event.kw[hour]))


def _expected(b: Builder, event: EventHours, hour: int) -> Payment:
    """Over the errors of the import, and over the adjustments that may yet come.

    A battery that delivers has little power to spare, so the errors count in full.
    """
    errors: Array = np.zeros(1)
    probability = np.ones(1)
    if known := b.draft.import_errors:
        kw = sum(each.kw for each in known.by_building)
        errors = np.asarray(kw)[:, event.means.steps] @ event.means.weights[hour]
        probability = known.at_the_meter.probability
    shift = (1 - np.clip(event.drift, 1 / _MOST_DRIFT, _MOST_DRIFT)) * event.kw[hour]
    errors, probability = np.r_[errors, errors + shift], np.tile(probability / 2, 2)
    return expected_payment(_exact(event, hour, MARGIN), errors, probability)


def _limit_rebound(b: Builder, events: Sequence[EventHours], net_import: Terms) -> None:
    """So what an event has put off is made up for later, or evenly, where that costs little."""
    timeline = b.site.timeline
    starts, level, after = timeline.edges[:-1], np.zeros(len(timeline)), np.full(len(timeline), -1)
    for number, event in enumerate(events):
        span = event.baseline.call.end + np.array([0, HOUR * _REBOUND_HOURS])
        steps, usual = (span[0] <= starts) & (starts < span[1]), event.baseline.kw(span)[0]
        if np.isfinite(usual):
            after[steps], level[steps] = number, usual
    if (after < 0).all():
        return
    b.indexes["level"] = pd.RangeIndex(len(events))
    rebound = b.variable("rebound", dims=("scenario", "level"))
    within = net_import <= level[:, None] + rebound.take(after, TIME)
    meaning = "The rebound is the highest import above the baseline, just after an event."
    b.constrain("rebounding", within, meaning, (after >= 0)[:, None])
    price = float(np.median(np.abs(b.site.buying_price)))
    b.draft.hedges.append(_REBOUND_HOURS * _REBOUND_PRICE * price * rebound)
