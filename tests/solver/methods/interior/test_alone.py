"""The least breaches by the interior point method, and what happens if no plan keeps to them."""

import numpy as np
import pytest
from pytest import approx

import dr_compiler as drc
from dr_compiler.site.plan import Rank
from dr_compiler.solver.methods import breaches, subproblem
from dr_compiler.solver.methods.interior import alone
from tests.campuses import battery, content, load, pump, spec_from


@pytest.fixture
def searches(monkeypatch):
    calls, search = [], breaches.least_breaches
    monkeypatch.setattr(
        breaches, "least_breaches", lambda *a, **k: calls.append(1) or search(*a, **k)
    )
    return calls


def breached():
    """Of 240 kWh of load the limit lets 192 through, and leaves none for the pump's 40."""
    assets = {"base": load("10 kW"), "pump": pump(40), "store": battery(initial=0, efficiency=0.9)}
    compiled = drc.compile(spec_from(content(assets, grid={"limit": "8 kW"})))
    found = drc.summary_of(drc.solve(compiled, method="decomposition", jobs=1))
    assert found["status"] == "optimal"
    return {breach["asset"]: breach["amount"] for breach in found["breaches"]}


def test_breaches_that_a_plan_keeps_to_need_no_search(searches):
    assert breached() == approx({"grid": 48, "pump": 40}, abs=1e-3)
    assert not searches


def test_breaches_that_no_plan_keeps_to_are_searched_for(monkeypatch, searches):
    def too_hopeful(program, deadline):
        x, face = alone.optimal_face(program, deadline)
        return np.where(program.columns["rank"] == Rank.TARGET, x / 2, x), face

    monkeypatch.setattr(subproblem, "optimal_face", too_hopeful)
    assert breached() == approx({"grid": 48, "pump": 40}, abs=1e-3)
    assert searches


def test_so_are_those_that_the_method_does_not_reach(monkeypatch, searches):
    monkeypatch.setattr(alone, "_MOST_ITERATIONS", 2)
    assert breached() == approx({"grid": 48, "pump": 40}, abs=1e-3)
    assert searches
