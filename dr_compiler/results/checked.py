"""The only way from a solver's answer to results leads through the audit."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import xarray as xr

from dr_compiler.arrays import Array
from dr_compiler.model import Compiled, compile_site
from dr_compiler.model.lazy_constraints import LazyLimits
from dr_compiler.model.network import correct, is_large
from dr_compiler.physics import Outcome, failures, replay_plan
from dr_compiler.physics.audit import as_assumed
from dr_compiler.physics.power_flow import CollapseError
from dr_compiler.physics.sharing import with_work_shared
from dr_compiler.problems import NoPlanError, Notice
from dr_compiler.results.backup import to_compare
from dr_compiler.results.correction import Corrector, with_near_limits
from dr_compiler.results.dataset import to_dataset
from dr_compiler.results.limit_costs import limit_costs
from dr_compiler.results.summary import Verdict
from dr_compiler.site.network import feeder_of, is_ac
from dr_compiler.site.site import Site
from dr_compiler.solver.deadline import Deadline
from dr_compiler.solver.engines.interface import EngineError
from dr_compiler.solver.engines.stall import Effort
from dr_compiler.solver.engines.warm_start import WarmStart
from dr_compiler.solver.fallback import Fallback
from dr_compiler.solver.planner import Planner, Solution
from dr_compiler.solver.settings import Progress

_MOST_CORRECTIONS = 12


class AuditError(EngineError):
    """The solver's plan does not do what the solver says."""


@dataclass(frozen=True, eq=False)
class AuditedPlan:
    outcome: Outcome
    verdict: Verdict

    def results(self) -> xr.Dataset:
        return to_dataset(self.outcome, self.verdict)

    def noting(self, notices: tuple[Notice, ...]) -> "AuditedPlan":
        if not notices:
            return self
        site = replace(self.outcome.site, notices=(*self.outcome.site.notices, *notices))
        return replace(self, outcome=replace(self.outcome, site=site))


def solve_audited(
    planner: Planner,
    compiled: Compiled,
    bid: Array | None = None,
    deadline: Deadline | None = None,
    effort: Effort = Effort.THOROUGH,
    warm_start: WarmStart | None = None,
) -> AuditedPlan:
    """The best plan that any way finds. Its site's notices say which ways failed."""
    deadline, fallback = deadline or Deadline(planner.settings.time_limit), Fallback()
    plan = _sound_plan(
        planner, compiled, deadline, fallback, bid=bid, effort=effort, warm_start=warm_start
    )
    return plan.noting(planner.report(fallback))


def solve_explained(planner: Planner, model: Compiled | Site) -> AuditedPlan:
    """The audited plan, with what the limits of a network cost.

    A site stands for its own model, which is built whole only if that is needed.
    """
    deadline, fallback = Deadline(planner.settings.time_limit), Fallback()
    if isinstance(model, Site) or not model.formulation.is_edited:
        site = model if isinstance(model, Site) else model.site
        if planner.spreads(site):
            with fallback.attempt("the decomposition"):
                plan = audit(site, _shared(site, planner.solve_spread(site, deadline, fallback)))
                plan = _with_backup_cost(planner, plan, deadline)
                return plan.noting(planner.report(fallback))
    compiled = compile_site(model) if isinstance(model, Site) else model
    plan = _sound_plan(planner, compiled, deadline, fallback)
    with fallback.attempt("the pricing of the network's limits", lambda: True):
        costs = tuple(limit_costs(planner, compiled, plan.outcome, deadline))
        plan = replace(plan, verdict=replace(plan.verdict, limit_costs=costs))
    if not compiled.formulation.is_edited:
        plan = _with_backup_cost(planner, plan, deadline)
    return plan.noting(planner.report(fallback))


def _with_backup_cost(planner: Planner, plan: AuditedPlan, deadline: Deadline) -> AuditedPlan:
    """The plan is made again without the backup. If that fails, the cost stays unknown."""
    if plan.outcome.site.spec.backup is None or deadline.passed or deadline.interrupted:
        return plan
    planner.progress("Pricing the backup")
    kept, bid = to_compare(plan.outcome)
    try:
        compiled = compile_site(kept.site.without_backup())
        free = solve_audited(planner, compiled, bid, deadline, Effort.BRIEF)
    except (NoPlanError, EngineError):
        return plan
    if free.verdict.status in ("time_limit", "interrupted"):
        return plan
    cost = float(kept.site.probability @ (kept.cost - free.outcome.cost).sum(axis=1))
    return replace(plan, verdict=replace(plan.verdict, backup_cost=max(cost, 0.0)))


def _sound_plan(
    planner: Planner, compiled: Compiled, deadline: Deadline, fallback: Fallback, **how: Any
) -> AuditedPlan:
    """If every method fails, or a plan fails the audit, a careful solve is the last resort."""
    site = compiled.site

    def attempt(*, careful: bool) -> AuditedPlan:
        solve: Callable[..., Solution] = partial(
            planner.solve, deadline=deadline, careful=careful, fallback=fallback, **how
        )
        if feeder_of(site).has_impedance or (is_ac(site.spec) and is_large(site)):
            return _held_in_ac(compiled, solve, deadline, planner.progress, fallback)
        # A user's own constraints may tell equal assets apart.
        found = solve(compiled)
        return audit(site, found if compiled.formulation.is_edited else _shared(site, found))

    try:
        return attempt(careful=False)
    except EngineError as error:
        fallback.pass_over("the first attempt", error)
        planner.progress("That gave no sound plan: solving again with tighter tolerances")
        with suppress(NoPlanError):
            return attempt(careful=True)
        raise


def _shared(site: Site, solution: Solution) -> Solution:
    return replace(solution, plan=with_work_shared(site, solution.plan))


def _held_in_ac(
    compiled: Compiled,
    solve: Callable[..., Solution],
    deadline: Deadline,
    progress: Progress,
    fallback: Fallback,
) -> AuditedPlan:
    """Corrects the model until its plan passes the audit in AC, with the losses that it assumed."""
    site, corrector, sound = compiled.site, Corrector(), []
    lazy, found, outcome = _first_plan(compiled, solve)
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
        try:
            correct(compiled.formulation, corrector.after(outcome))
            lazy = with_near_limits(lazy, outcome)
            found = solve(lazy.applied(compiled))
            outcome = replay_plan(site, found.plan)
        except Exception as error:
            if not (deadline.passed and isinstance(error, NoPlanError)):
                if not sound:
                    raise
                fallback.pass_over("the correction by the AC power flow", error)
            break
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
) -> tuple[LazyLimits, Solution, Outcome]:
    """Where there are losses it only finds the flows, so it is brief."""
    site, lazy = compiled.site, LazyLimits.at_first(compiled)
    if feeder_of(site).has_impedance:
        solve = partial(solve, effort=Effort.BRIEF)
    if not lazy.is_whole:
        found = solve(lazy.applied(compiled))
        with suppress(CollapseError):
            return lazy, found, replay_plan(site, found.plan)
    found = solve(compiled)
    return lazy.wider(loadings=True, voltages=True), found, replay_plan(site, found.plan)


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
            "A plan failed the audit, so that one is not published. It does not keep:\n"
            + "\n".join(f"  - {failure}" for failure in found)
        )
    return _judged(outcome, solution)


def _judged(outcome: Outcome, solution: Solution) -> AuditedPlan:
    price = outcome.site.spec.comfort_price
    gap, status = max(outcome.objective(price) - solution.bound, 0.0), solution.status
    if status == "optimal" and gap > solution.allowed_gap:
        status = "stalled"
    return AuditedPlan(outcome, Verdict(price, status, gap, solution.method, solution.solver))
