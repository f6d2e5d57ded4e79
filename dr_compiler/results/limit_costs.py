"""What each limit of the network that binds costs: the plan is made again without it."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.model import Compiled, compile_site
from dr_compiler.model.lazy_constraints import LazyLimits
from dr_compiler.model.network import correct
from dr_compiler.physics import Outcome, replay_plan
from dr_compiler.physics.outcome import over_time
from dr_compiler.problems import NoPlanError
from dr_compiler.results.circuits import at_limit, at_voltage_limit
from dr_compiler.results.correction import Corrector, with_near_limits
from dr_compiler.site.network import is_ac
from dr_compiler.site.plan import PlanValues
from dr_compiler.solver.deadline import Deadline
from dr_compiler.solver.engines.stall import Effort
from dr_compiler.solver.planner import Planner
from dr_compiler.spec.campus import Spec

_SAMPLE = 3
"""The most scenarios that are planned again for one limit."""
_WIDE = 0.5, 1.5


def limit_costs(
    planner: Planner, compiled: Compiled, outcome: Outcome, deadline: Deadline
) -> Iterator[dict[str, Any]]:
    """For `summary.json`. A figure is None where it could not be found."""
    if not is_ac(outcome.site.spec):
        return
    for circuit, binds, lifted in _binding(outcome):
        entry = {"circuit": circuit, "cost": None, "discomfort": None, "causes_breaches": None}
        # A model that is compiled again would lack what was added to this one.
        if not (compiled.formulation.is_edited or deadline.passed or deadline.interrupted):
            planner.progress(f"Pricing the limit of {circuit or 'the voltage'}")
            entry |= _gain(planner, outcome, binds, lifted, deadline)
        yield entry


def _binding(outcome: Outcome) -> Iterator[tuple[str | None, Array, Spec]]:
    """Each limit's circuit, the steps that it binds in each scenario, and the spec without it."""
    spec = outcome.site.spec
    for c, circuit in enumerate(outcome.wiring.feeder.circuits):
        if circuit.name in spec.circuits and (steps := at_limit(outcome, c).sum(axis=1)).any():
            unlimited = spec.circuits[circuit.name].model_copy(update={"limit": None})
            circuits = spec.circuits | {circuit.name: unlimited}
            yield circuit.name, steps, spec.model_copy(update={"circuits": circuits})
    if spec.network is not None and (steps := at_voltage_limit(outcome).sum(axis=(1, 2))).any():
        network = spec.network.model_copy(update={"limits": _WIDE})
        yield None, steps, spec.model_copy(update={"network": network})


def _gain(
    planner: Planner, outcome: Outcome, binds: Array, lifted: Spec, deadline: Deadline
) -> dict[str, Any]:
    """The bid is held, so each scenario stands by itself, and a few can stand for all."""
    chosen, weight = sample_of(outcome.site.probability, binds, _SAMPLE)
    site = outcome.site.only(chosen.tolist())
    before = replay_plan(site, of_scenarios(outcome.plan, chosen))
    site = replace(site, spec=lifted)
    compiled = compile_site(site)
    try:
        after = replay_plan(site, before.plan)
        lazy = LazyLimits.at_first(compiled)
        for _ in range(2 if after.wiring.feeder.has_impedance else 1):
            correct(compiled.formulation, Corrector().after(after))
            lazy = with_near_limits(lazy, after)
            found = planner.solve(
                lazy.applied(compiled), bid=before.plan.bid, deadline=deadline, effort=Effort.BRIEF
            )
            after = replay_plan(site, found.plan)
    except NoPlanError:
        return {}
    return {
        "cost": float(weight @ (before.cost - after.cost).sum(axis=1)),
        "discomfort": float(weight @ (before.discomfort - after.discomfort).sum(axis=1)),
        "causes_breaches": bool(_breaches(before) - _breaches(after) > 0.1),
    }


def sample_of(probability: Array, binds: Array, count: int) -> tuple[np.ndarray, Array]:
    """The middle ones of a few groups of scenarios in which it binds alike, and their chances."""
    bound = np.flatnonzero(binds * probability)
    groups = np.array_split(bound[np.argsort(binds[bound], kind="stable")], count)
    groups = [group for group in groups if len(group)] or [np.array([probability.argmax()])]
    chosen = np.array([group[len(group) // 2] for group in groups])
    return chosen, np.array([probability[group].sum() for group in groups])


def of_scenarios(plan: PlanValues, chosen: np.ndarray) -> PlanValues:
    controls = {
        kind: {name: values[chosen] for name, values in named.items()}
        for kind, named in plan.controls.items()
    }
    reactive = {label: values[chosen] for label, values in plan.reactive.items()}
    return PlanValues(controls, plan.bid, plan.unserved[chosen], reactive=reactive)


def _breaches(outcome: Outcome) -> float:
    step = outcome.site.timeline.step
    return float(sum(over_time(excess, step).sum() for _, excess in outcome.excesses()))
