"""A chiller that gives 200 kW or more, under a load of 100 kW. A day has four steps of 6 h."""

from pytest import approx

import dr_compiler as drc
from dr_compiler.solver.matrices import Matrices
from tests.campuses import battery, content, load, solved, spec_from, thermal_store


def plant(tank="1800 kWh"):
    chiller = {"type": "chiller", "bus": "chilled", "max_cold": "400 kW", "cop": 5}
    assets = {
        "use": load("100 kW") | {"bus": "chilled"},
        "none": thermal_store(capacity="1 kWh", charge_power="0 kW", discharge_power="0 kW"),
        "tank": thermal_store(capacity=tank, charge_power="300 kW"),
        "chiller": chiller | {"min_load": 0.5, "start_cost": "5 USD"},
        "battery": battery(efficiency=0.9),
    }
    return content(assets, buses={"chilled": {"carrier": "cold"}})


def test_a_small_search_gives_a_plan_within_a_start_of_the_bound():
    """The cold costs 48, and one start 5. The relaxation starts a quarter of the chiller."""
    said = []
    found = solved(plant(), method="decomposition", gap=0.08, progress=said.append).attrs
    assert (found["status"], found["expected_cost"]) == ("optimal", approx(53, abs=0.01))
    assert found["gap"] == approx(3.75, abs=0.05)
    assert any("Staging" in x for x in said) and not any("either-or" in x for x in said)


def test_the_other_methods_close_what_it_leaves():
    """With 600 kWh in the tank the chiller runs in every other step, and starts twice."""
    found = solved(plant("600 kWh"), method="decomposition").attrs
    assert (found["status"], found["expected_cost"]) == ("optimal", approx(58, abs=0.01))


def test_a_lean_relaxation_keeps_the_machines_and_leaves_out_the_battery_s_switch():
    program = Matrices(drc.compile(spec_from(plant()))).program
    integer = program.columns["integer"]
    assert (integer.sum(), integer[program.needed(lean=True)[1]].sum()) == (9, 5)
