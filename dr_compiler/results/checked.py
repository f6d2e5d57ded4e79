"""The only way from a solver's answer to results leads through the audit."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import xarray as xr

from dr_compiler.arrays import Array
from dr_compiler.model import Compiled, compile_site
from dr_compiler.model.network import correct, is_large
from dr_compiler.model.watch import Watch
from dr_compiler.physics import Outcome, failures, replay_plan
from dr_compiler.physics.audit import as_assumed
from dr_compiler.physics.power_flow import CollapseError
from dr_compiler.problems import NoPlanError
from dr_compiler.results.correction import Corrector, watching
from dr_compiler.results.dataset import to_dataset
from dr_compiler.results.limit_costs import limit_costs
from dr_compiler.results.summary import Verdict
from dr_compiler.scenarios.network import feeder_of, is_ac
from dr_compiler.scenarios.site import Site
from dr_compiler.solver.deadline import Deadline
from dr_compiler.solver.engines.interface import EngineError
from dr_compiler.solver.engines.stall import Effort
from dr_compiler.solver.engines.warm_start import WarmStart
from dr_compiler.solver.planner import Planner, Solution
from dr_compiler.solver.settings import Progress

_MOST_CORRECTIONS = 12


class AuditError(NoPlanError):
    """The solver's plan does not do what the solver says."""


@dataclass(frozen=True, eq=False)
class AuditedPlan:
    outcome: Outcome
    verdict: Verdict

    def results(self) -> xr.Dataset:
        return to_dataset(self.outcome, self.verdict)


def solve_audited(
    planner: Planner,
    compiled: Compiled,
    bid: Array | None = None,
    deadline: Deadline | None = None,
    effort: Effort = Effort.THOROUGH,
    warm_start: WarmStart | None = None,
) -> AuditedPlan:
    """If HiGHS gives up, or a plan fails the audit, a careful solve is tried before giving up."""
    site, deadline = compiled.site, deadline or Deadline(planner.settings.time_limit)

    def attempt(*, careful: bool) -> AuditedPlan:
        solve = partial(
            planner.solve,
            bid=bid,
            deadline=deadline,
            effort=effort,
            careful=careful,
            warm_start=warm_start,
        )
        if feeder_of(site).has_impedance or (is_ac(site.spec) and is_large(site)):
            return _held_in_ac(compiled, solve, deadline, planner.progress)
        return audit(site, solve(compiled))

    try:
        return attempt(careful=False)
    except (AuditError, EngineError) as error:
        # What is wrong with a solver that the user chose, the user should hear.
        if isinstance(error, AuditError) or planner.settings.solver == "highs":
            planner.progress("That gave no sound plan: solving again with tighter tolerances")
            with suppress(NoPlanError):
                return attempt(careful=True)
        raise


def solve_explained(planner: Planner, model: Compiled | Site) -> xr.Dataset:
    """The audited results, with what the limits of a network cost.

    A site stands for its own model, which is built whole only if that is needed.
    """
    deadline = Deadline(planner.settings.time_limit)
    if isinstance(model, Site) or not model.formulation.in_linopy:
        site = model if isinstance(model, Site) else model.site
        with suppress(AuditError, EngineError):
            if planner.spreads(site):
                return audit(site, planner.solve_spread(site, deadline)).results()
    compiled = compile_site(model) if isinstance(model, Site) else model
    plan = solve_audited(planner, compiled, deadline=deadline)
    costs = tuple(limit_costs(planner, compiled, plan.outcome, deadline))
    return to_dataset(plan.outcome, replace(plan.verdict, limit_costs=costs))


def _held_in_ac(
    compiled: Compiled, solve: Callable[..., Solution], deadline: Deadline, progress: Progress
) -> AuditedPlan:
    """Corrects the model until its plan passes the audit in AC, with the losses that it assumed."""
    site, corrector, sound = compiled.site, Corrector(), []
    watch, found, outcome = _first_plan(compiled, solve)
    for number in range(_MOST_CORRECTIONS + 1):
        if not failures(outcome, site.spec.comfort_price, found.bound):
            sound.append(_judged(outcome, found))
            if (number or not outcome.wiring.feeder.has_impedance) and _is_settled(
                sound[-1], found
            ):
                return sound[-1]
        if number == _MOST_CORRECTIONS or deadline.passed or deadline.interrupted:
            break
        progress("Correcting the network by its AC power flow")
        correct(compiled.formulation, corrector.after(outcome))
        watch = watching(watch, outcome)
        try:
            found = solve(watch.applied(compiled))
        except NoPlanError:
            if not (sound or deadline.passed or deadline.interrupted):
                raise
            break
        outcome = replay_plan(site, found.plan)
    why = deadline.status
    if sound:
        return replace(sound[-1], verdict=replace(sound[-1].verdict, status=why))
    if why == "stalled":
        return audit(site, found)
    raise NoPlanError(
        "The solve was stopped before a plan held in the AC power flow. "
        "Give it more time, or plan on fewer scenarios."
    )


def _first_plan(
    compiled: Compiled, solve: Callable[..., Solution]
) -> tuple[Watch, Solution, Outcome]:
    """Where there are losses it only finds the flows, so it is brief."""
    site, watch = compiled.site, Watch.at_first(compiled)
    if feeder_of(site).has_impedance:
        solve = partial(solve, effort=Effort.BRIEF)
    if not watch.is_whole:
        found = solve(watch.applied(compiled))
        with suppress(CollapseError):
            return watch, found, replay_plan(site, found.plan)
    found = solve(compiled)
    return watch.wider(loadings=True, voltages=True), found, replay_plan(site, found.plan)


def _is_settled(plan: AuditedPlan, found: Solution) -> bool:
    """Whether the true losses change the objective by too little to solve again for."""
    price = plan.verdict.comfort_price
    drift = plan.outcome.objective(price) - as_assumed(plan.outcome).objective(price)
    widened = plan.verdict.status != found.status and drift > found.allowed_gap / 10
    return abs(drift) <= found.allowed_gap and not widened


def audit(site: Site, solution: Solution) -> AuditedPlan:
    """What the plan really does. The gap is from the objective as it is reported."""
    outcome, price = replay_plan(site, solution.plan), site.spec.comfort_price
    if found := failures(outcome, price, solution.bound):
        raise AuditError(
            "The solver's plan failed the audit, so it is not published. It does not keep:\n"
            + "\n".join(f"  - {failure}" for failure in found)
        )
    return _judged(outcome, solution)


def _judged(outcome: Outcome, solution: Solution) -> AuditedPlan:
    price = outcome.site.spec.comfort_price
    gap, status = max(outcome.objective(price) - solution.bound, 0.0), solution.status
    if status == "optimal" and gap > solution.allowed_gap:
        status = "stalled"
    return AuditedPlan(outcome, Verdict(price, status, gap, solution.method, solution.solver))
