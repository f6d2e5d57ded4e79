"""With no bid to make, the service solves no plan over the scenarios."""

from pytest import approx

from dr_compiler.control.mpc.bidding import solve_bid
from dr_compiler.live import plan_solver
from dr_compiler.site import build_site
from tests.campuses import battery, content, load, spec_from, values


def test_the_mean_is_planned_and_each_scenario_is_simulated(monkeypatch):
    """The mean of 20 kW costs 132, less 18 for one cycle."""
    solved = []

    def counting(planner, site):
        solved.append(len(site.scenarios))
        return solve_bid(planner, site)

    monkeypatch.setattr(plan_solver, "solve_bid", counting)
    use = values({"low": [20, 10, 20, 20], "high": [20, 30, 20, 20]}, "kW")
    assets, named = {"a": load("use"), "b": battery()}, {"low": 0.5, "high": 0.5}
    prices = (0.1, 0.4, 0.3, 0.3)
    whole = content(assets, prices, {"use": use}, scenarios={"probabilities": named})
    site = build_site(spec_from(whole), beyond=36)
    plan = plan_solver.PlanSolver(1, apart=False).plan(site, int(site.timeline.edges[0]))
    assert solved == [1] and not plan["warnings"]
    assert plan["import_kw"] == approx([30, 10, 20, 20])
    assert plan["expected_cost"] == approx(114)
