"""The policies that know the period in advance. Each makes one plan for all of its days.

A plan made day by day could be beaten: it would shave a peak that a later day passes anyway.
"""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import accumulate, groupby
from typing import Any

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.control.local.simulator import true_state
from dr_compiler.control.mpc.guidance import terminal_cost
from dr_compiler.control.mpc.solving import solve_site
from dr_compiler.control.mpc.storage_value import settling_worth
from dr_compiler.control.past_day import actual_site
from dr_compiler.control.state.carry import Carry, continued
from dr_compiler.control.state.remainder import remainder, still_parked
from dr_compiler.control.state.site_state import SiteState
from dr_compiler.forecast.clock import DAY
from dr_compiler.forecast.history import Records
from dr_compiler.model.mpc_terms import MpcTerms
from dr_compiler.physics import Outcome, replay_plan
from dr_compiler.problems import InputError, NoPlanError
from dr_compiler.results.checked import AuditedPlan
from dr_compiler.site import Site
from dr_compiler.site.member import Member
from dr_compiler.site.plan import PlanValues
from dr_compiler.solver.deadline import Deadline
from dr_compiler.solver.planner import Planner
from dr_compiler.solver.settings import Progress
from dr_compiler.spec import Spec
from dr_compiler.studies.backtest import ledger
from dr_compiler.studies.backtest.policies import PolicyResult, open_gaps
from dr_compiler.studies.backtest.running import BY_POLICY, Record

_MOST_CELLS = 100_000
"""Steps times assets in one plan, beyond which the search may take longer than the backtest."""
_MOST_STEPS_ACROSS_MONTHS = 1000
"""Only a night's storage links two billing months, and the look-ahead covers that."""
_MOST_MARKET_DAYS = 4
"""Only storage links a market's days, and negative prices make a long plan hard to prove."""
_MOST_ROUNDS = 4
"""Of planning again, where a plan's own imports change the terms that it is billed on."""
_IN_PARTS = (
    "The perfect forecast had to plan a billing month in parts, so another policy may beat it."
)


@dataclass(eq=False)
class Hindsight:
    """It adds policies to the `days`, through which the others have run."""

    spec: Spec
    records: Records
    days: Sequence[Record]
    planner: Planner
    progress: Progress
    _sites: dict[int, Site] = field(default_factory=dict)

    def add(self, names: Sequence[str]) -> None:
        """With no market they are all the same, and only the first is planned."""
        for name in names:
            if self.spec.bidding or name == names[0]:
                for _, unbroken in groupby(
                    range(len(self.days)), lambda n: self._date(n) - n * DAY
                ):
                    self._run(name, list(unbroken))
                continue
            for day in self.days:
                for key in BY_POLICY:
                    day[key][name] = day[key][names[0]]

    def _date(self, number: int) -> dt.date:
        return dt.date.fromisoformat(self.days[number]["day"])

    def _site(self, number: int) -> Site:
        if number not in self._sites:
            self._sites[number] = actual_site(self.spec, self.records, self._date(number))
        return self._sites[number]

    def _carry(self, name: str, number: int) -> Carry | None:
        return self.days[number - 1]["carry"][name] if number else None

    def _run(self, name: str, span: list[int]) -> None:
        self.progress(f"{name}, {self._date(span[0])} to {self._date(span[-1])}")
        try:
            site = self._joined(span)
            site = site and continued(site, self._carry(name, span[0]))
            plan = site and self._plan(name, site, span)
        except (InputError, NoPlanError):
            if len(span) == 1:
                raise
            site = plan = None
        if site and plan:
            return self._book(name, span, site, plan)
        if not self.spec.bidding and len(self._months(span)) == 1:
            self.days[span[0]]["notices"].append(_IN_PARTS)
        for part in self._parts(span):
            self._run(name, part)
        return None

    def _months(self, span: list[int]) -> list[list[int]]:
        of_day = (self.days[n]["policies"]["rule_based"]["billing_month"] for n in span)
        return [[*days] for _, days in groupby(span, dict(zip(span, of_day, strict=True)).get)]

    def _parts(self, span: list[int]) -> list[list[int]]:
        months, half = self._months(span), len(span) // 2
        return months if len(months) > 1 else [span[:half], span[half:]]

    def _joined(self, span: list[int]) -> Site | None:
        """These days as one site. None if that is too large, or would not be billed as they are."""
        if len(span) == 1:
            return self._site(span[0])
        first = self._site(span[0])
        steps, months = len(span) * first.timeline.reported, len(self._months(span))
        if (
            steps * len(first.members) > _MOST_CELLS
            or (months > 1 and steps > _MOST_STEPS_ACROSS_MONTHS)
            or (self.spec.bidding and not first.peak_charges and len(span) > _MOST_MARKET_DAYS)
        ):
            return None
        sites = [*map(self._site, span)]

        def joined(by_day: Sequence[Array]) -> Array:
            pairs = zip(by_day[:-1], sites, strict=False)
            return np.hstack([*(x[..., : day.timeline.reported] for x, day in pairs), by_day[-1]])

        site = actual_site(self.spec, self.records, self._date(span[0]), len(span))
        site = replace(site, series={n: joined([x.series[n] for x in sites]) for n in site.series})
        # A month's ratchet and its tier of energy follow from the months before it.
        follows = any(peak.ratchet_share for peak in site.peak_charges) or not np.allclose(
            site.buying_price, joined([day.buying_price for day in sites])
        )
        return None if follows and months > 1 else site

    def _plan(self, name: str, site: Site, span: list[int]) -> AuditedPlan:
        """It looks beyond the span if the period goes on, and else minimises the settled cost."""
        site = site.with_peak_charges(lambda peak: replace(peak, expected_peak=0.0))
        site = replace(site, members=tuple(map(_without_final, site.members)))
        for stream in site.streams if name == "perfect_forecast" else ():
            site = stream.without_bets(site)
        if any(day["day"] == str(self._date(span[-1]) + DAY) for day in self.days):
            terms = terminal_cost(site)
        else:
            usual = self.days[span[-1]]["policies"]["rule_based"]["stored"]
            terms = MpcTerms(settling_worth(site, usual))
            site = remainder(site, 0, SiteState(), until=site.timeline.reported)
            site = replace(site, timeline=replace(site.timeline, stated=len(site.timeline)))
        bid = self._bid(span[0], len(site.timeline)) if name == "perfect_dispatch" else None
        limit = self.planner.settings.time_limit
        for _ in range(_MOST_ROUNDS):
            deadline = Deadline(limit and limit * len(span))
            plan = solve_site(self.planner, site, bid, deadline, mpc_terms=terms)
            streams = tuple(x.in_hindsight(site, plan.outcome.net_import[0]) for x in site.streams)
            if streams == site.streams:
                break
            site = replace(site, streams=streams)
        return plan

    def _bid(self, first: int, steps: int) -> Array:
        """drc's own. NaN from the first day on for which it made none."""
        days = enumerate(self.days[first:], first)
        held = (x for n, x in days if self._date(n) - self._date(first) == (n - first) * DAY)
        kw = [kw for day in held for kw in day["steps"]["stochastic"]["bid_kw"]]
        return np.array([*kw, *[np.nan] * steps][:steps])

    def _book(self, name: str, span: list[int], site: Site, plan: AuditedPlan) -> None:
        """Each day of the plan is replayed and billed as any policy's is."""
        starts = accumulate((self._site(n).timeline.reported for n in span), initial=0)
        gaps = open_gaps(plan.verdict)
        for number, start in zip(span, starts, strict=False):
            carry = self._carry(name, number)
            day = _with_stays(continued(self._site(number), carry), site, plan.outcome, start)
            bid = (
                plan.outcome.net_import[0] if name == "perfect_forecast" else plan.outcome.plan.bid
            )
            values = replace(plan.outcome.plan, bid=bid if self.spec.bidding else None)
            outcome = replay_plan(day, _of_day(values, day, start))
            result = PolicyResult(outcome, outcome, open_gaps=() if start else gaps)
            for key, value in zip(BY_POLICY, ledger.booked(result, carry), strict=True):
                self.days[number][key][name] = value


def _without_final(member: Member[Any]) -> Member[Any]:
    """What is left at the end is settled in money, and business as usual keeps no such target."""
    key = type(member.spec).model_fields.get("final")
    if key is None or key.default is not None:
        return member
    return replace(member, spec=member.spec.model_copy(update={"final": None}))


def _with_stays(day: Site, whole: Site, plan: Outcome, start: int) -> Site:
    """With each stay at the plan's charger. The day alone may give it another."""
    if not any(member.stays for member in day.members):
        return day
    soc = {label: stay.initial for label, stay in (true_state(plan, start).vehicles or {}).items()}
    state = SiteState(vehicles=still_parked(whole, 0, start, soc))
    rest = remainder(whole, start, state, until=start + len(day.timeline))
    pairs = zip(day.members, rest.members, strict=True)
    return replace(day, members=tuple(replace(own, stays=its.stays) for own, its in pairs))


def _of_day(plan: PlanValues, day: Site, start: int) -> PlanValues:
    """After midnight everything is idle, as in the simulator."""
    steps = day.timeline.reported

    def cut(values: Array) -> Array:
        kept = np.zeros((1, len(day.timeline), *values.shape[2:]))
        kept[:, :steps] = values[:, start : start + steps]
        return kept

    def each(named: Mapping[str, Array]) -> dict[str, Array]:
        return {name: cut(values) for name, values in named.items()}

    return PlanValues(
        {kind: each(named) for kind, named in plan.controls.items()},
        None if plan.bid is None else cut(plan.bid[None])[0],
        cut(plan.unserved),
        reactive=each(plan.reactive),
    )
