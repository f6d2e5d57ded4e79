"""Solves whose gap does not close."""

import numpy as np
import pytest

import dr_compiler as drc
from dr_compiler.report.plan import headline
from dr_compiler.solver.engines.stall import Effort
from dr_compiler.solver.methods.decomposition import _Decomposition
from dr_compiler.solver.planner import Planner
from dr_compiler.solver.settings import Settings
from tests.campuses import battery, car, content, load, market, solved, spec_from, values


def batteries_at_a_negative_price(scenarios=1):
    """Paid to draw, they waste energy by mode switching, and many sequences are as good."""
    sizes = ((200, 100, 0.95), (150, 70, 0.93), (120, 55, 0.94), (260, 125, 0.92))
    assets = {
        f"store{n}": battery(
            capacity=f"{kwh} kWh",
            initial=0.5,
            charge_power=f"{kw} kW",
            discharge_power=f"{kw} kW",
            efficiency=efficiency,
        )
        for n, (kwh, kw, efficiency) in enumerate(sizes)
    }
    names = "abcdefgh"[:scenarios]
    demand = values({name: [20 + 5 * n] for n, name in enumerate(names)}, "kW")
    return content(
        assets | {"base": load("demand")},
        [0.08] * 18 + [-0.06] * 16 + [0.12] * 14,
        {"demand": demand},
        **market(),
        grid={"limit": "800 kW"},
        scenarios={"probabilities": dict.fromkeys(names, 1 / scenarios)},
    )


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(Effort, "patience", lambda *_: 8)


@pytest.mark.parametrize(("method", "scenarios"), [("one_piece", 1), ("decomposition", 4)])
def test_a_solve_that_stalls_ends_and_states_its_gap(impatient, method, scenarios):
    whole = batteries_at_a_negative_price(scenarios)
    first, again = (solved(whole, method=method) for _ in range(2))
    found = drc.summary_of(first)
    assert (found["status"], found["method"]) == ("stalled", method)
    assert 0.01 < found["gap"] < 0.1 * abs(found["objective"])
    assert "The gap stopped closing." in headline(first)
    assert f"another may beat it by {found['gap']:.2f} USD" in headline(first)
    assert np.array_equal(first["power"], again["power"])


def test_the_first_scenarios_show_that_the_gap_will_not_close(impatient, monkeypatch):
    """They leave less than is allowed by themselves, but not if the other six leave as much."""
    searched = []

    def unclosed(self, scenario, _):
        searched.append(scenario)
        return self._incumbent.allowed_gap(self._incumbent.x) / 6

    monkeypatch.setattr(_Decomposition, "_unclosed", unclosed)
    results = solved(batteries_at_a_negative_price(8), method="decomposition")
    assert searched == [0, 1] and results.attrs["status"] == "stalled"


@pytest.mark.parametrize("method", ["one_piece", "decomposition"])
def test_switches_that_the_solver_knows_nothing_of_are_set(impatient, method):
    """Each charger is off or gives 6 kW at least."""
    cars = car(count=5, departure_min=0.35)
    prices = np.random.default_rng(0).uniform(0.1, 0.3, 12)
    compiled = drc.compile(spec_from(content({"cars": cars}, prices, grid={"limit": "16 kW"})))
    relaxed, model = drc.solve(compiled).attrs["objective"], compiled.model
    charge = model.variables["ev_charge"]
    on = model.add_variables(coords=charge.coords, binary=True, name="on")
    model.add_constraints(charge >= 6 * on)
    model.add_constraints(charge <= 10 * on)
    results = drc.solve(compiled, method=method, jobs=1)
    power = results["power"].to_numpy()
    assert ((power < 1e-3) | (power > 6 - 1e-3)).all() and power.sum() * 2 > 5 * 21 - 0.01
    assert results.attrs["objective"] - results.attrs["gap"] >= relaxed - 0.01


def test_earnings_cancel_no_cost_in_the_gap_that_is_allowed():
    """It pays 600 in the first half of the day, and is paid 600 in the second."""
    whole = content({"base": load("100 kW")}, [0.5, -0.5], **market())
    with Planner(Settings(gap=0.001, jobs=1)) as planner:
        assert planner.solve(drc.compile(spec_from(whole))).allowed_gap == pytest.approx(1.2)
