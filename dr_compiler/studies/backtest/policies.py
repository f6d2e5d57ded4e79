"""The ways of running a day that a backtest compares."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from dr_compiler.control.local.orders import Orders
from dr_compiler.control.local.rules import rule_commands, run_by_rules
from dr_compiler.control.local.simulator import Simulator, true_state
from dr_compiler.control.local.timers import ratcheted, timer_commands
from dr_compiler.control.mpc.bidding import committed_bid, expected_outcome, solve_bid, stated
from dr_compiler.control.mpc.controller import ModelPredictiveController
from dr_compiler.control.mpc.decision import Decision
from dr_compiler.control.mpc.outlook import Forecast
from dr_compiler.control.operating_day import OperatingDay
from dr_compiler.control.past_day import PastDay
from dr_compiler.control.state.remainder import remainder
from dr_compiler.control.state.site_state import SiteState
from dr_compiler.physics import Outcome
from dr_compiler.results.summary import Verdict
from dr_compiler.site import Site, mean_site
from dr_compiler.solver.planner import Planner


@dataclass(frozen=True, eq=False)
class PolicyResult:
    """What came of a policy, and what it had expected when it bid."""

    outcome: Outcome
    expected: Outcome
    foreseen: Outcome | None = None
    """The rest of the day as it looked when the next bid was due, if that was before midnight."""
    fallbacks: int = 0
    open_gaps: tuple[float | None, ...] = ()
    """Of the solves that ended before their gap was proven."""
    decisions: Sequence[Decision] = ()
    learned: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    """For each asset that has a meter, its states at midnight as dispatch estimates them."""


@dataclass(frozen=True)
class PlanningSetup:
    planner: Planner
    every: int
    """The steps from one plan to the next."""
    progress: Callable[[str], None]
    plant: Simulator
    """The real day, yet to be run."""


def _planned(day: PastDay, setup: PlanningSetup, *, on_mean: bool) -> PolicyResult:
    timeline, bidding = day.actual.timeline, mean_site(day.bidding) if on_mean else day.bidding
    plans = []
    if bidding.spec.bidding:
        setup.progress("the bid")
        plans.append(solve_bid(setup.planner, bidding))
    mpc = ModelPredictiveController(setup.planner, hedges=not on_mean, simulated=True)
    bid = plans[0].outcome.plan.bid if plans else None
    operating = OperatingDay(day.forecast, mpc, committed_bid(day.actual, bid))
    plant, decisions = setup.plant, []
    for step in range(0, timeline.reported, setup.every):
        setup.progress(f"{timeline.starts[step]:%H:%M}")
        decision = operating.decide(int(timeline.edges[step]), plant.read(), held=setup.every)
        plant.run(decision.orders, min(step + setup.every, timeline.reported))
        decisions.append(decision)
    closing = _closing_step(day.actual)
    return PolicyResult(
        plant.outcome(committed_bid(day.actual, bid, afterwards=0.0)),
        plans[0].outcome if plans else expected_outcome(bidding, decisions[0]),
        None if closing is None else decisions[closing // setup.every].outcome,
        sum(decision.status == "fallback" for decision in decisions),
        open_gaps(*(plan.verdict for plan in plans), *decisions),
        decisions,
        _learned(operating, plant.read()),
    )


def _learned(day: OperatingDay, last: SiteState) -> dict[str, Mapping[str, float]]:
    if not last.power:
        return {}
    state = day.estimated(day.site.timeline.reported, last)
    return {label: state.readings[label] for label in last.power}


def _unplanned(
    day: PastDay, setup: PlanningSetup, *, settings: Callable[[Site, Forecast], Orders]
) -> PolicyResult:
    """It is set up for the day when it bids, and bids its mean import."""
    bidding = stated(day.bidding)
    orders = settings(mean_site(bidding), day.forecast)
    expected = run_by_rules(bidding, orders=orders)
    plant = setup.plant
    for step in range(1, day.actual.timeline.reported) if orders.ceiling is not None else ():
        plant.run(orders, step)
        orders = ratcheted(orders, day.actual, plant.read())
    plant.run(orders, day.actual.timeline.reported)
    bid = committed_bid(day.actual, expected.plan.bid, afterwards=0.0)
    outcome, foreseen = plant.outcome(bid), None
    if (closing := _closing_step(day.actual)) is not None:
        usual = day.forecast.mean(day.forecast.scenarios(closing, {}), slice(0))
        rest = remainder(usual, closing, true_state(outcome, closing))
        plant = Simulator(rest)
        plant.run(orders.after(closing), rest.timeline.reported)
        foreseen = plant.outcome(np.zeros(len(rest.timeline)))
    return PolicyResult(outcome, expected, foreseen)


CAUSAL: dict[str, Callable[[PastDay, PlanningSetup], PolicyResult]] = {
    "stochastic": partial(_planned, on_mean=False),
    "mean_value": partial(_planned, on_mean=True),
    "rule_based": partial(_unplanned, settings=lambda usual, _: rule_commands(usual)),
    "timers": partial(_unplanned, settings=timer_commands),
}
FORESEEING = ("perfect_dispatch", "perfect_forecast", "perfect_information")
"""Those that need to know the real day's physics, and so cannot run an emulated building."""
POLICIES = (*CAUSAL, *FORESEEING)


def _closing_step(site: Site) -> int | None:
    """The step in which the next day's bid is due."""
    bidding, timeline = site.spec.bidding, site.timeline
    if bidding is None or (closes := bidding.closes) is None:
        return None
    step, _ = timeline.step_at(timeline.clock.reaches(timeline.dates[0], closes))
    return step if step < timeline.reported else None


def open_gaps(*solves: Verdict | Decision) -> tuple[float | None, ...]:
    return tuple(each.gap for each in solves if each.status not in ("optimal", "fallback"))
