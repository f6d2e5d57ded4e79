"""Plans the rest of the day again and again, from each new state."""

from dataclasses import dataclass

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.control.decision import Decision
from dr_compiler.control.estimate import StateEstimate
from dr_compiler.control.forecast import corrected, measured_so_far
from dr_compiler.control.remainder import remainder
from dr_compiler.control.rules import run_by_rules
from dr_compiler.control.solving import Aborted, solve_site
from dr_compiler.control.state import SiteState
from dr_compiler.problems import NoPlanError, Notice
from dr_compiler.results.checked import AuditedPlan
from dr_compiler.results.summary import Verdict
from dr_compiler.scenarios import Site, build_site, mean_site
from dr_compiler.scenarios.history import Records
from dr_compiler.scenarios.horizon import scenario_count
from dr_compiler.scenarios.uses import factors
from dr_compiler.solver.deadline import Deadline
from dr_compiler.solver.engines.stall import Effort
from dr_compiler.solver.planner import Planner
from dr_compiler.spec import Spec

_FALLBACK = (
    "These are the safe set points: thermostats hold comfort, vehicles charge, batteries are idle."
)


def outlook_site(spec: Spec, records: Records, scenarios: int) -> Site:
    """The site on at most this many scenarios from history."""
    groups = len(factors(spec))
    if groups and (scenario_count(spec, groups) > scenarios):
        reduce = {"method": "latin_hypercube", "to": scenarios}
        spec = spec.with_overrides({"scenarios.reduce": reduce})
    return build_site(spec, records)


@dataclass(eq=False)
class Replanner:
    site: Site
    records: Records
    bid: Array | None
    """NaN in the look-ahead."""
    estimate: StateEstimate
    planner: Planner
    on_mean: bool = False
    """Whether to plan on the scenarios' mean alone."""
    simulated: bool = False
    """A real site needs set points even if this machine fails. A simulation must stop instead."""

    def decide(
        self, step: int, measured: SiteState, held: int = 1, deadline: Deadline | None = None
    ) -> Decision:
        """`held` is the number of steps until the next call."""
        past = measured_so_far(self.site, self.records, step)
        state = self.estimate.complete(measured, step, past)
        latest = {name: float(v[-1]) for name, v in past.items() if step and np.isfinite(v[-1])}
        forecast = corrected(self.site, self.records, step, latest | dict(state.series))
        rest = remainder(mean_site(forecast) if self.on_mean else forecast, step, state, held)
        plan, notices = self._plan(rest, step, deadline)
        self.estimate.follow(plan.outcome, step)
        status, gap = plan.verdict.status, plan.verdict.gap
        return Decision(plan.outcome, step, state, status, (*state.notices, *notices), gap)

    def _plan(
        self, rest: Site, step: int, deadline: Deadline | None
    ) -> tuple[AuditedPlan, list[Notice]]:
        bid = None if self.bid is None else self.bid[step:]
        why = "There was no time to find a plan."
        try:
            if deadline is None or not deadline.passed:
                # Only its first steps are carried out, so a long search would buy little.
                effort = Effort.BRIEF
                return solve_site(self.planner, rest, bid, deadline, effort, common_start=True), []
        except (NoPlanError, Aborted) as error:
            if isinstance(error, Aborted) and self.simulated:
                raise
            why = why if deadline and deadline.passed else f"No plan was found. {error}"
        safe = run_by_rules(rest, None if bid is None else np.nan_to_num(bid))
        verdict = Verdict(rest.spec.comfort_price, "fallback")
        return AuditedPlan(safe, verdict), [Notice(f"{why} {_FALLBACK}")]
