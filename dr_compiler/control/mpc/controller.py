"""Model predictive control (MPC): plans the next day again and again, from each new state."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.control.local.rules import run_by_rules
from dr_compiler.control.mpc.baseline_schedule import baseline_schedules
from dr_compiler.control.mpc.decision import Decision
from dr_compiler.control.mpc.guidance import dispatch_terms
from dr_compiler.control.mpc.later_days import with_later_peaks
from dr_compiler.control.mpc.mid_step import StepStart
from dr_compiler.control.mpc.outlook import Forecast
from dr_compiler.control.mpc.rollout import with_demand_limits
from dr_compiler.control.mpc.solving import Aborted, solve_site
from dr_compiler.control.mpc.uncertainty import import_errors
from dr_compiler.control.state.remainder import remainder
from dr_compiler.control.state.site_state import SiteState
from dr_compiler.model.mpc_terms import MpcTerms
from dr_compiler.problems import NoPlanError, Notice
from dr_compiler.results.checked import AuditedPlan
from dr_compiler.results.summary import Verdict
from dr_compiler.site import Site
from dr_compiler.solver.deadline import Deadline
from dr_compiler.solver.engines.stall import Effort
from dr_compiler.solver.engines.warm_start import WarmStart
from dr_compiler.solver.planner import Planner

_PLANNED_HOURS = 24
_PEAK_HOURS = 36
"""Under a demand charge. To keep Monday's peak low, a building may need all of Sunday to cool."""
_MID_STEP_ROUNDS = 10
_FALLBACK = (
    "These are the safe set points: thermostats hold comfort, vehicles charge, batteries are idle."
)


@dataclass(eq=False)
class ModelPredictiveController:
    """It plans one schedule, and with `hedges` minimises its expected cost over forecast errors.

    A schedule for each scenario would let each know its own future, so waiting would look free.
    """

    planner: Planner
    hedges: bool = True
    simulated: bool = False
    """A real site needs set points even if this machine fails. A simulation must stop instead."""
    _warm_start: WarmStart = field(default_factory=WarmStart)

    def decide(
        self,
        forecast: Forecast,
        bid: Array | None,
        state: SiteState,
        step: int,
        elapsed: float,
        held: int,
        deadline: Deadline | None,
    ) -> Decision:
        """`elapsed` is a share of this step, and `held` the number of steps until the next call."""
        scenarios = forecast.scenarios(step, state.series)
        mean = forecast.mean(scenarios, slice(step, step + held))
        mean = with_later_peaks(mean, forecast.later(step))
        steps = _planned_steps(scenarios, step)
        bid = None if bid is None else bid[steps]
        errors = None
        if self.hedges:
            samples = forecast.samples(scenarios, mean, step)
            errors = import_errors(samples, _with_peaks(mean, state), steps, forecast.count)
        start, search, found = state, StepStart(state, elapsed), None
        for _ in range(_MID_STEP_ROUNDS):
            rest = remainder(mean, step, start, until=steps.stop, elapsed=elapsed)
            if errors and rest.peak_charges:
                rest = with_demand_limits(rest, errors.firm)
            mpc_terms = dispatch_terms(rest, errors, scenarios if self.hedges else mean, steps.stop)
            mpc_terms = replace(mpc_terms, baselines=baseline_schedules(rest))
            plan, notices = self._plan(rest, bid, mpc_terms, deadline)
            if notices and found:
                plan, notices = found, []
                break
            if notices or (earlier := search.after(start, plan.outcome)) is None:
                break
            start, found = earlier, plan
        status, gap = plan.verdict.status, plan.verdict.gap
        of_solve = [each for each in plan.outcome.site.notices if each not in rest.notices]
        said = (*state.notices, *notices, *of_solve)
        return Decision(plan.outcome, step, state, status, said, gap, elapsed, mpc_terms.baselines)

    def _plan(
        self, rest: Site, bid: Array | None, mpc_terms: MpcTerms, deadline: Deadline | None
    ) -> tuple[AuditedPlan, list[Notice]]:
        why = "There was no time to find a plan."
        try:
            if deadline is None or not deadline.passed:
                # Only its first steps are carried out, so a long search would buy little.
                how = deadline, Effort.BRIEF, self._warm_start
                return solve_site(self.planner, rest, bid, *how, mpc_terms=mpc_terms), []
        except (NoPlanError, Aborted) as error:
            if isinstance(error, Aborted) and self.simulated:
                raise
            why = why if deadline and deadline.passed else f"No plan was found. {error}"
        safe = run_by_rules(rest, None if bid is None else np.nan_to_num(bid))
        verdict = Verdict(rest.spec.comfort_price, "fallback")
        return AuditedPlan(safe, verdict), [Notice(f"{why} {_FALLBACK}")]


def _with_peaks(site: Site, state: SiteState) -> Site:
    return site.with_peak_charges(
        lambda each: replace(each, peak_so_far=state.peaks.get(each.name, each.peak_so_far))
    )


def _planned_steps(site: Site, step: int) -> slice:
    hours = _PEAK_HOURS if site.peak_charges else _PLANNED_HOURS
    return slice(step, max(step + math.ceil(hours / site.timeline.step), site.timeline.due + 1))
