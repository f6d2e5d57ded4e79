"""The solver gets the same program, whether or not the model has passed through linopy."""

import numpy as np
import pytest
from pytest import approx

import dr_compiler as drc
from dr_compiler.model.formulation import Formulation
from dr_compiler.model.registry import MODELS
from dr_compiler.solver.matrices import Matrices
from tests.campuses import battery, content, load, random_campus, spec_from


@pytest.mark.parametrize("seed", range(6))
def test_linopy_holds_the_same_program(seed, monkeypatch):
    compiled = drc.compile(spec_from(random_campus(seed, hard=seed % 2)))
    direct = Matrices(compiled)
    assert compiled.model.nvars == len(direct.labels)
    monkeypatch.setattr(Formulation, "is_edited", True)
    through = Matrices(compiled)
    assert (direct.program.matrix != through.program.matrix).nnz == 0
    for name in ("columns", "rows"):
        assert np.array_equal(getattr(direct.program, name), getattr(through.program, name))
    assert np.array_equal(direct.row_labels, through.row_labels)


def test_a_type_may_write_to_linopy_while_the_model_is_built(monkeypatch):
    """The load costs 60. At 1 kW the battery buys 6 kWh thrice, for 3.60, and sells for 7.20."""
    add_batteries = MODELS["battery"]

    def add_slow_batteries(b):
        b.model.add_variables(0, 1, name="spare")
        contribution = add_batteries(b)
        b.model.add_constraints(b.model.variables["battery_charge"] <= 1, name="slow")
        return contribution

    monkeypatch.setitem(MODELS._by_type, "battery", add_slow_batteries)
    spec = spec_from(content({"b": battery(), "a": load()}, (0.1, 0.3, 0.2, 0.4)))
    assert drc.solve(drc.compile(spec)).attrs["expected_cost"] == approx(60 + 3.6 - 7.2)
