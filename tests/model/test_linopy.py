"""Reading the linopy model changes nothing, and each edit of it is solved."""

import pytest
from pytest import approx

import dr_compiler as drc
from dr_compiler.model import network
from dr_compiler.solver.planner import Planner
from tests.campuses import content, load, pump, spec_from

PRICES = 0.1, 0.2, 0.2, 0.2


def compiled_of(assets, **keys):
    return drc.compile(spec_from(content(assets, PRICES, **keys)))


def on_a_line(kva):
    line = {"limit": f"{kva} kVA", "resistance": "0.1 ohm", "assets": ["p"]}
    return compiled_of({"p": pump(60)}, network={"voltage": "400 V"}, circuits={"line": line})


def read(model):
    repr(model), model.matrices.A, model.constraints["grid_balance"].lhs
    model.add_expressions(2 * model.variables["grid_import"], name="twice")
    model.solve("highs", output_flag=False)


@pytest.mark.parametrize("large", [False, True])
def test_reading_changes_neither_the_results_nor_the_rows_that_are_solved(monkeypatch, large):
    """A large network's limits are lazy constraints, so its first solve has fewer rows."""
    monkeypatch.setattr(network, "_LARGE", 0 if large else network._LARGE)
    rows, solve = [], Planner.solve

    def counted(self, compiled, **how):
        rows.append(sum(len(each.rhs) for each in compiled.formulation.constraints))
        return solve(self, compiled, **how)

    monkeypatch.setattr(Planner, "solve", counted)
    unread, before = drc.summary_of(drc.solve(on_a_line(5), jobs=1)), rows.copy()
    read((compiled := on_a_line(5)).model)
    found = drc.summary_of(drc.solve(compiled, jobs=1))
    assert rows == 2 * before and (rows[0] < compiled.model.ncons) == large
    assert found["objective"] == unread["objective"] and found["network"] == unread["network"]
    assert found["network"]["limit_costs"][0]["cost"] == approx(3, rel=0.05)
    assert not compiled.formulation.is_edited


def cap_in_place(model):
    model.variables["grid_import"].upper.data[:] = 5


def replace_the_balance(model):
    rows = model.constraints["grid_balance"]
    model.remove_constraints("grid_balance")
    model.add_constraints(rows.lhs == rows.rhs + 1, name="grid_balance")


@pytest.mark.parametrize(
    "edit",
    [
        lambda model: model.add_variables(name="spare"),
        lambda model: model.add_constraints(model.variables["grid_import"] <= 5),
        lambda model: model.remove_constraints("grid_balance"),
        lambda model: model.variables["grid_import"].update(upper=5),
        lambda model: model.variables["grid_import"].fix(2.5),
        lambda model: model.add_objective(2 * model.objective.expression, overwrite=True),
        lambda model: setattr(model.objective, "sense", "max"),
        cap_in_place,
        replace_the_balance,
    ],
)
def test_each_kind_of_edit_is_noticed(edit):
    compiled = compiled_of({"p": pump(60), "base": load()})
    model = compiled.model
    assert not compiled.formulation.is_edited
    edit(model)
    assert compiled.formulation.is_edited


def test_a_bound_of_the_users_outlasts_the_ac_corrections():
    compiled = on_a_line(50)
    cap_in_place(compiled.model)
    assert drc.solve(compiled, jobs=1)["grid_import"].max() == approx(5, abs=0.02)


def test_a_streams_cost_can_be_capped():
    """Unhindered, the pump draws 10 kW in the cheap step. A cap of 0.25 allows 5 kW."""
    tariff = {"energy": {"buy": "price"}, "demand": [{"rate": "0.05 USD/kW"}]}
    compiled = compiled_of({"p": pump(60)}, tariff=tariff)
    cost = compiled.model.expressions["stream_cost"]
    assert cost.coord_dims == ("scenario", "stream")
    assert drc.solve(compiled).attrs["expected_cost"] == approx(6 + 0.5)
    compiled.model.add_constraints(cost.sel(stream="demand") <= 0.25)
    assert drc.solve(compiled).attrs["expected_cost"] == approx(3 + 6 + 0.25)
