"""The ways of running a day that a backtest compares."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from dr_compiler.control.decision import Decision
from dr_compiler.control.estimate import StateEstimate
from dr_compiler.control.plant import run_closed_loop
from dr_compiler.control.replanner import Replanner
from dr_compiler.control.rules import run_by_rules
from dr_compiler.control.simulator import Simulator
from dr_compiler.control.solving import solve_site
from dr_compiler.control.state import SiteState
from dr_compiler.physics import Outcome
from dr_compiler.results.summary import Verdict
from dr_compiler.scenarios import mean_site
from dr_compiler.solver.planner import Planner
from dr_compiler.studies.backtest.day import Day


@dataclass(frozen=True, eq=False)
class PolicyResult:
    """What came of a policy, and what it had expected on the eve."""

    outcome: Outcome
    expected: Outcome
    fallbacks: int = 0
    open_gaps: tuple[float | None, ...] = ()
    """Of the solves that ended before their gap was proven."""


@dataclass(frozen=True)
class PlanningSetup:
    planner: Planner
    every: int
    """The steps from one plan to the next."""
    progress: Callable[[str], None]


def _planned(day: Day, setup: PlanningSetup, *, on_mean: bool) -> PolicyResult:
    forecast, timeline = mean_site(day.forecast) if on_mean else day.forecast, day.actual.timeline
    setup.progress("the bid")
    expected = solve_site(setup.planner, forecast)
    bid = committed = expected.outcome.plan.bid
    if bid is not None:
        committed = np.where(np.arange(len(bid)) < timeline.reported, bid, np.nan)
    site = day.forecast if on_mean else day.outlook
    replanner = Replanner(
        site, day.records, committed, StateEstimate(site), setup.planner, on_mean, simulated=True
    )
    plant = Simulator(day.actual)

    def decide(step: int, state: SiteState) -> Decision:
        setup.progress(f"{timeline.starts[step]:%H:%M}")
        return replanner.decide(step, state, setup.every)

    decisions = run_closed_loop(plant, decide, range(0, timeline.reported, setup.every))
    fallbacks = sum(decision.status == "fallback" for decision in decisions)
    gaps = _open_gaps(expected.verdict, *decisions)
    return PolicyResult(plant.outcome(bid), expected.outcome, fallbacks, gaps)


def _rule_based(day: Day, setup: PlanningSetup) -> PolicyResult:
    expected = run_by_rules(day.forecast)
    return PolicyResult(run_by_rules(day.actual, expected.plan.bid), expected)


def _perfect_information(day: Day, setup: PlanningSetup) -> PolicyResult:
    plan = solve_site(setup.planner, day.actual)
    return PolicyResult(plan.outcome, plan.outcome, open_gaps=_open_gaps(plan.verdict))


def _open_gaps(*solves: Verdict | Decision) -> tuple[float | None, ...]:
    return tuple(each.gap for each in solves if each.status not in ("optimal", "fallback"))


POLICIES: dict[str, Callable[[Day, PlanningSetup], PolicyResult]] = {
    "stochastic": partial(_planned, on_mean=False),
    "mean_value": partial(_planned, on_mean=True),
    "rule_based": _rule_based,
    "perfect_information": _perfect_information,
}
