"""A battery that earns by buying and selling alternately, where a tariff pays more for exports."""

import pytest
from pytest import approx

import dr_compiler as drc
from dr_compiler.solver.deadline import Deadline
from dr_compiler.solver.matrices import Matrices
from dr_compiler.solver.methods.milp import LazyMilp
from dr_compiler.solver.methods.rounding import Rounding
from tests.campuses import battery, content, load, spec_from


def trading(scenarios):
    store = battery(initial=0.5, efficiency=0.95, capacity="20 kWh")
    assets = {"base": load("2 kW"), "store": store}
    tariff = {"energy": {"buy": "price", "sell": "0.3 USD/kWh"}}
    whole = content(assets, [0.1] * 40 + [0.12] * 32 + [0.1] * 24, tariff=tariff)
    chances = {f"day_{n}": 1 / scenarios for n in range(scenarios)}
    return drc.compile(spec_from(whole | {"scenarios": {"probabilities": chances}}))


@pytest.mark.parametrize("scenarios", [1, 2])
def test_it_comes_nearer_to_the_bound_than_a_pattern_does(scenarios):
    program, deadline = Matrices(trading(scenarios)).program, Deadline()
    milp = LazyMilp(program)
    relaxed = milp.relax(deadline)
    pattern = milp.dive(relaxed, deadline)
    settled = milp.stepwise(deadline)
    assert program.cost @ (settled - relaxed) < program.cost @ (pattern - relaxed) / 2
    assert not Rounding(program)(settled)[1].any()
    assert program.cost @ milp._solve(deadline) == approx(program.cost @ relaxed)


def test_the_scenarios_after_the_first_batch_get_as_good_modes():
    """The gap that is asked for is too small for the others to be searched."""
    results = drc.solve(trading(3), method="decomposition", jobs=1, gap=0)
    cost = results["cost"].sum(["time", "part"]).to_numpy()
    assert cost == approx(cost[0], rel=0.01)
