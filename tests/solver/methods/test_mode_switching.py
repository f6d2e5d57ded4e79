"""Days on which it pays to waste energy."""

import pytest

import dr_compiler as drc
from dr_compiler.results.checked import solve_audited
from dr_compiler.solver.engines.highs import Highs
from dr_compiler.solver.engines.stall import Effort
from dr_compiler.solver.planner import Planner
from dr_compiler.solver.settings import Settings
from tests.campuses import battery, content, market, solved, spec_from
from tests.solver.test_stopping import batteries_at_a_negative_price


def paid_to_draw():
    """Three steps of charging store 6 kWh, and one of discharging takes them out again.

    So 36 steps draw 4 kWh each and 12 give back 3: at best it earns 10.80.
    """
    ratings = {"charge_power": "8 kW", "discharge_power": "6 kW"}
    store = battery(capacity="12 kWh", initial=0.5, efficiency=0.5, **ratings)
    return drc.compile(spec_from(content({"store": store}, [-0.1] * 48, **market())))


@pytest.mark.parametrize("method", ["one_piece", "decomposition"])
def test_a_brief_solve_switches_modes_without_a_search(monkeypatch, method):
    monkeypatch.delattr(Highs, "search")
    with Planner(Settings(jobs=1, method=method)) as planner:
        plan = solve_audited(planner, paid_to_draw(), effort=Effort.BRIEF)
    assert plan.outcome.objective(0) == pytest.approx(-10.8, rel=0.02)


def test_counting_modes_proves_what_a_search_over_steps_cannot(monkeypatch):
    monkeypatch.setattr(Effort, "patience", lambda *_: 8)
    whole = batteries_at_a_negative_price()
    whole["horizon"]["step"] = "15 min"
    found = drc.summary_of(solved(whole, gap=0.001))
    assert found["status"] == "optimal"
