"""What must hold for any campus."""

import highspy
import pytest
from pytest import approx

import dr_compiler as drc
from dr_compiler.report.model_file import write_model_file
from tests.campuses import random_campus, solved, spec_from, with_random_equipment

seeds = pytest.mark.parametrize("seed", range(4))


def figure(key, seed, **keys):
    return solved(random_campus(seed, **keys)).attrs[key]


@seeds
def test_a_change_of_units_changes_nothing(seed):
    in_watts = figure("objective", seed, scale=1000, unit="W")
    assert in_watts == approx(figure("objective", seed), abs=0.02)


@seeds
def test_a_higher_comfort_price_never_lowers_comfort(seed):
    low, middle, high = (figure("discomfort", seed, comfort=price) for price in (0.05, 0.5, 50))
    assert low > high
    assert low + 0.02 >= middle >= high - 0.02


@seeds
def test_a_wider_limit_never_raises_the_objective(seed):
    narrow, wide = (figure("objective", seed, limit=limit) for limit in (70, 140))
    assert wide <= narrow + 0.01


@seeds
@pytest.mark.parametrize("suffix", ["mps", "lp"])
def test_the_model_file_has_the_same_optimum(tmp_path, seed, suffix):
    compiled, path = drc.compile(spec_from(random_campus(seed))), tmp_path / f"model.{suffix}"
    write_model_file(compiled, path)
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("mip_rel_gap", 1e-7)
    solver.readModel(str(path))
    solver.run()
    assert solver.getObjectiveValue() == approx(
        drc.solve(compiled, gap=0).attrs["objective"], abs=0.011
    )


@seeds
@pytest.mark.parametrize("hard", [False, True])
def test_both_methods_agree_on_a_campus_with_circuits_and_switched_equipment(seed, hard):
    """Each plan passes the audit, and none beats the other's bound."""
    whole = with_random_equipment(random_campus(seed, hard=hard), seed)
    one, other = (solved(whole, method=m, gap=0.01).attrs for m in ("one_piece", "decomposition"))
    assert abs(one["objective"] - other["objective"]) <= max(one["gap"], other["gap"]) + 0.02
