"""Equal batteries share the work, at no cost."""

import numpy as np
import pytest
from pytest import approx

import dr_compiler as drc
from dr_compiler.results import checked
from tests.campuses import battery, content, load, random_campus, solved, spec_from
from tests.control.test_mpc import dispatch, power

PRICES = (0.1, 0.4, 0.4, 0.4)


def five(**keys):
    return {f"b{n}": battery(**{"efficiency": 0.9} | keys) for n in range(5)}


def by_battery(results):
    return results["power"].sel(asset=list(five())).transpose("asset", ...).to_numpy()


def test_a_plan_loads_them_equally():
    found = by_battery(solved(content({"a": load()} | five(), PRICES)))
    assert found[:, 0, 1:] == approx(np.full((5, 3), -2))


def test_dispatch_loads_them_equally_after_their_states_have_drifted():
    socs = {f"b{n}": {"soc": 0.5 + 0.05 * n} for n in range(5)}
    answer = dispatch(content({"a": load()} | five(), PRICES), "18:00", {"assets": socs})
    assert list(power(answer).values()) == approx([-2] * 5)


def test_the_emptiest_charge_first_where_all_are_needed_later():
    """Each must give 24 kWh in the dear step, and together they lack 24."""
    stores = five(efficiency=1, discharge_power="4 kW", final="free")
    for store, soc in zip(stores.values(), (0.2, 0.2, 0.4, 0.4, 0.4), strict=True):
        store["initial"] = soc
    found = by_battery(solved(content({"a": load("20 kW")} | stores, (0.1, 1, 0.01, 0.01))))
    assert found[:, 0, :2] == approx(np.c_[[2, 2, 0, 0, 0], [-4] * 5])


def test_one_behind_a_circuit_of_its_own_is_no_equal():
    circuits = {"thin": {"limit": "1 kW", "assets": ["b0"]}}
    found = by_battery(solved(content({"a": load()} | five(), PRICES, circuits=circuits)))
    assert np.abs(found[0]).max() <= 1 + 1e-6 and np.ptp(found[1:], axis=0) == approx(0, abs=1e-6)


def test_a_users_constraint_on_one_of_them_holds():
    compiled = drc.compile(spec_from(content({"a": load()} | five(), PRICES)))
    compiled.model.add_constraints(compiled.model.variables["battery_charge"].sel(asset="b0") <= 0)
    assert by_battery(drc.solve(compiled, jobs=1))[0] == approx(0)


@pytest.mark.parametrize("seed", range(4))
def test_sharing_changes_no_cost(seed, monkeypatch):
    whole, random = random_campus(seed, hard=seed == 3), np.random.default_rng(seed)
    keys = {"taper": {"50 %": 1, "100 %": 0.2}, "self_discharge": "0.001 1/h", "final": "free"}
    stores = five(degradation="0.01 USD/kWh", **keys)
    whole["assets"] |= {name: x | {"initial": random.uniform()} for name, x in stores.items()}
    shared = solved(whole, gap=0.01)
    monkeypatch.setattr(checked, "with_work_shared", lambda site, plan: plan)
    plain = solved(whole, gap=0.01)
    assert shared.attrs["objective"] == approx(plain.attrs["objective"], abs=1e-4)
    assert np.count_nonzero(by_battery(shared).round(3)) >= np.count_nonzero(
        by_battery(plain).round(3)
    )
