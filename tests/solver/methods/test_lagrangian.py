"""Vehicles with choices to make, each solved by itself at the site's prices."""

import numpy as np
import pytest
from pytest import approx

import dr_compiler as drc
from dr_compiler.model import comfort
from dr_compiler.solver.deadline import Deadline
from dr_compiler.solver.engines.highs import Highs
from dr_compiler.solver.engines.stall import Effort
from dr_compiler.solver.matrices import Matrices
from dr_compiler.solver.methods import tie_breaking
from dr_compiler.solver.methods.lagrangian import solve_by_asset
from tests.campuses import car, content, load, solved, spec_from

PRICES = [0.1, 0.3, 0.2, 0.25, 0.12, 0.3, 0.15, 0.2, 0.1, 0.4, 0.2, 0.1]


def car_park(limit):
    cars = {
        f"car_{n}": car(
            initial=0.1 + 0.06 * n,
            charge_power="4 kW",
            parked=f"{2 * n:02}:00-{14 + 2 * n}:00",
            comfort="slow_start",
            weight=1,
        )
        for n in range(5)
    }
    whole = content(cars | {"base": load("5 kW")}, PRICES, grid={"limit": f"{limit} kW"})
    whole["comfort"] = {"curves": {"slow_start": {"10 %": 0, "50 %": 0.2, "80 %": 1}}}
    return drc.compile(spec_from(whole | {"objective": {"comfort": "0.8 USD/h"}}))


def program_of(compiled):
    program = Matrices(compiled).program
    return program.part(*program.needed(lean=False))


def optimum(program):
    search = Highs(program).search(
        program.columns["integer"], Deadline(), 1e-6, None, Effort.THOROUGH
    )
    assert not search.stalled
    return program.cost @ search.x


def by_asset(program):
    """The bound, and what the choices cost."""
    engine = Highs(program)
    x = engine.solve(Deadline())
    found = solve_by_asset(program, x, engine.duals()[1], 0, Deadline())
    assert found.loss > 0.1 and not np.isnan(found.choices[program.columns["integer"]]).any()
    plan = Highs(program.with_choices(found.choices)).solve(Deadline())
    return program.cost @ x + found.loss, np.inf if plan is None else program.cost @ plan


def test_assets_that_share_only_prices_give_the_optimum():
    program = program_of(car_park(100))
    assert by_asset(program) == approx((optimum(program),) * 2, abs=1e-5)


def test_under_a_shared_limit_the_bound_still_holds():
    program = program_of(car_park(13))
    assert optimum(program) > optimum(program_of(car_park(100))) + 0.1
    assert by_asset(program)[0] <= optimum(program) + 1e-6


@pytest.mark.parametrize("limit", [100, 13])
@pytest.mark.parametrize("method", ["one_piece", "decomposition"])
def test_a_solve_finds_the_optimum_of_the_model_without_its_order(monkeypatch, method, limit):
    found = drc.summary_of(drc.solve(car_park(limit), method=method, jobs=1))
    monkeypatch.setattr(comfort, "_stay_past", lambda *_: None)
    best = optimum(program_of(car_park(limit)))
    assert found["status"] == "optimal"
    assert found["objective"] - found["gap"] - 1e-4 <= best <= found["objective"] + 1e-4


def test_many_chargers_with_a_least_power_are_solved_by_asset_and_start_once(monkeypatch):
    """At one price, each needs 30 kWh, which spread evenly would be below its least power."""
    monkeypatch.setattr(tie_breaking, "_AT_ONCE", 0)
    cars = car(count=16, parked="06:00-18:00", departure_min=0.5, min_power="4 kW")
    chances = {"probabilities": {"a": 0.5, "b": 0.25, "c": 0.25}}
    whole = content({"cars": cars}, [0.1] * 24, grid={"limit": "200 kW"}, scenarios=chances)
    told = []
    results = solved(whole, method="decomposition", progress=told.append)
    assert any("each asset by itself" in line for line in told)
    assert results.attrs["status"] == "optimal"
    assert results.attrs["expected_cost"] == approx(16 * 30 * 0.1, abs=1e-3)
    on = results["power"].transpose(..., "time").data > 0.01
    assert ((np.diff(1 * on, prepend=0) > 0).sum(axis=-1) == 1).all()
