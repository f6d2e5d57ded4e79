from dataclasses import replace

import pytest
from pytest import approx

import dr_compiler as drc
from dr_compiler.results import checked
from dr_compiler.results.checked import audit
from dr_compiler.solver.engines.interface import EngineError
from dr_compiler.solver.planner import Planner
from tests.campuses import content, load, pump, random_campus, solved, spec_from


def spoil(solution):
    return replace(solution, plan=replace(solution.plan, unserved=solution.plan.unserved + 1))


def give_up(_):
    raise EngineError("HiGHS gave up.")


def faulty(monkeypatch, fault, *, always=False):
    solve = Planner.solve

    def wrong(*arguments, careful, **more):
        solution = solve(*arguments, careful=careful, **more)
        return solution if careful and not always else fault(solution)

    monkeypatch.setattr(Planner, "solve", wrong)


@pytest.mark.parametrize("fault", [spoil, give_up])
def test_another_way_is_tried_before_giving_up(monkeypatch, fault):
    best = solved(random_campus(0)).attrs["objective"]
    faulty(monkeypatch, fault)
    found = drc.summary_of(solved(random_campus(0), method="decomposition"))
    assert (found["status"], found["method"]) == ("optimal", "one_piece")
    assert found["objective"] == approx(best, abs=0.01)
    assert ("failed the audit" if fault is spoil else "gave up") in found["notices"][-1]["text"]


def test_a_plan_that_fails_both_ways_is_not_published(monkeypatch):
    faulty(monkeypatch, spoil, always=True)
    with pytest.raises(drc.NoPlanError, match="failed the audit"):
        solved(random_campus(0))


def on_a_line():
    line = {"limit": "12 kVA", "resistance": "0.1 ohm", "assets": ["base", "pump"]}
    keys = {"network": {"voltage": "400 V"}, "circuits": {"line": line}}
    return content({"base": load("5 kW"), "pump": pump(60)}, (0.1, 0.2, 0.2, 0.2), **keys)


def test_a_plan_outlives_the_pricing_of_its_limits(monkeypatch, solver_faults):
    best = solved(on_a_line()).attrs["objective"]
    monkeypatch.setattr(checked, "limit_costs", lambda *_: 1 / 0)
    found = drc.summary_of(solved(on_a_line()))
    assert (found["status"], found["objective"]) == ("optimal", best)
    assert repr(solver_faults.pop()) in found["notices"][-1]["text"]


def test_a_plan_that_holds_in_ac_outlives_the_next_correction(monkeypatch, solver_faults):
    correct, judged = checked.correct, []
    monkeypatch.setattr(checked, "_is_settled", lambda plan, _: judged.append(plan))
    monkeypatch.setattr(checked, "correct", lambda *given: 1 / 0 if judged else correct(*given))
    found = drc.summary_of(solved(on_a_line()))
    assert found["status"] == "stalled" and found["objective"] == judged[0].outcome.objective(0)
    assert repr(solver_faults.pop()) in found["notices"][-1]["text"]


def test_optimal_is_said_only_of_an_audited_objective_within_the_gap():
    compiled = drc.compile(spec_from(random_campus(0)))
    with Planner() as planner:
        solution = planner.solve(compiled)
    verdict = audit(compiled.site, replace(solution, bound=solution.bound - 3)).verdict
    assert (solution.status, verdict.status) == ("optimal", "stalled")
    assert verdict.gap == approx(3, abs=0.05)
