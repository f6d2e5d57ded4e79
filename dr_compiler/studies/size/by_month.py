"""Operates a large period one billing month at a time, and audits the months as one plan."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.control.local.simulator import true_state
from dr_compiler.control.mpc.solving import solve_site
from dr_compiler.control.state.remainder import remainder, still_parked
from dr_compiler.control.state.site_state import SiteState
from dr_compiler.physics import Outcome
from dr_compiler.physics.outcome import over_time
from dr_compiler.problems import Notice
from dr_compiler.results.checked import AuditedPlan, audit
from dr_compiler.results.summary import Verdict
from dr_compiler.site import Site
from dr_compiler.site.billing import billing_months
from dr_compiler.site.plan import Claims, PlanValues, Rank
from dr_compiler.solver.engines.stall import Effort
from dr_compiler.solver.planner import Planner, Solution
from dr_compiler.studies.bill.operation import as_billed, without_bets

_DAYS_AHEAD = 2
"""Each month is solved with so many days of the next, or it would end with all storage empty."""
_FEWEST_DAYS = 14
"""A shorter part of a month goes with its neighbour, since the method for long periods needs so
many."""


@dataclass(frozen=True, eq=False)
class _Month:
    plan: PlanValues
    """Without the days ahead. Its claims are what the month's own audit found."""
    verdict: Verdict
    notices: tuple[Notice, ...]


def operation_by_month(site: Site, planner: Planner) -> AuditedPlan:
    """Each month starts as the last one ended. The gap is the sum of the months' own."""
    plain = without_bets(site)
    months = list(_months(plain, planner))
    verdicts = [month.verdict for month in months]
    verdict = next((x for x in verdicts if x.status != "optimal"), verdicts[0])
    plan = _in_a_row([month.plan for month in months])
    found = audit(plain, Solution(plan, verdict.status, -np.inf, np.inf, verdict.method, ""))
    found = replace(found, verdict=replace(verdict, gap=sum(x.gap or 0.0 for x in verdicts)))
    notices = dict.fromkeys(x for month in months for x in month.notices if x not in site.notices)
    return as_billed(site, found.noting(tuple(notices)))


def _months(site: Site, planner: Planner) -> Iterator[_Month]:
    timeline, state = site.timeline, SiteState()
    ahead = _DAYS_AHEAD + math.ceil(site.spec.backup.duration / 24 if site.spec.backup else 0)
    spans = list(pairwise([0, *_cuts(site), len(timeline)]))
    for number, (first, end) in enumerate(spans, 1):
        planner.progress(f"Operating month {number} of {len(spans)}")
        until = int(timeline.day.searchsorted(timeline.day[end - 1] + 1 + ahead))
        part = remainder(site, first, state, until=until)
        part = replace(part, backup_from=max(site.backup_from - first, 0))
        found = solve_site(planner, part, effort=Effort.BRIEF)
        outcome = found.outcome
        yield _Month(_first_steps(outcome, end - first), found.verdict, outcome.site.notices)
        state = _handed_on(true_state(outcome, end - first), site, end)


def _cuts(site: Site) -> list[int]:
    """The steps with which a month begins."""
    day, months = site.timeline.day, billing_months(site.timeline, site.spec.billing_day)
    firsts = (steps.start for steps in months.values())
    return [step for step in firsts if _FEWEST_DAYS <= day[step] <= day[-1] + 1 - _FEWEST_DAYS]


def _handed_on(state: SiteState, site: Site, step: int) -> SiteState:
    """A day's quotas and a month's peaks start anew, and vehicles have their whole stays."""
    readings = {
        label: {name: value for name, value in values.items() if name != "used"}
        for label, values in state.readings.items()
    }
    soc = {label: stay.initial for label, stay in (state.vehicles or {}).items()}
    return SiteState(readings, still_parked(site, 0, step, soc), last_import=state.last_import)


def _first_steps(outcome: Outcome, count: int) -> PlanValues:
    plan, step = outcome.plan, outcome.site.timeline.step

    def total(values: Array) -> Array:
        return np.array([values[:, :count].sum()])

    breach = {rank: np.zeros(1) for rank in Rank}
    for _, excess in outcome.excesses():
        breach[excess.rank] += excess.claimed * total(over_time(excess, step))
    return PlanValues(
        {
            kind: {n: x[:, :count] for n, x in named.items()}
            for kind, named in plan.controls.items()
        },
        None if plan.bid is None else plan.bid[:count],
        plan.unserved[:, :count],
        Claims(total(outcome.cost), total(outcome.discomfort), breach),
        {label: kvar[:, :count] for label, kvar in plan.reactive.items()},
    )


def _in_a_row(plans: Sequence[PlanValues]) -> PlanValues:
    first, claims = plans[0], [plan.claims for plan in plans if plan.claims]
    return PlanValues(
        {
            kind: {name: np.hstack([x.controls[kind][name] for x in plans]) for name in named}
            for kind, named in first.controls.items()
        },
        None if first.bid is None else np.hstack([x.bid for x in plans if x.bid is not None]),
        np.hstack([x.unserved for x in plans]),
        Claims(
            np.sum([x.cost for x in claims], axis=0),
            np.sum([x.discomfort for x in claims if x.discomfort is not None], axis=0),
            {rank: np.sum([x.breach[rank] for x in claims], axis=0) for rank in Rank},
        ),
        {label: np.hstack([x.reactive[label] for x in plans]) for label in first.reactive},
    )
