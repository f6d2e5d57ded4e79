"""What must hold for any campus."""

import re
import shutil
import subprocess
from collections import Counter

import highspy
import numpy as np
import pytest
from pytest import approx

import dr_compiler as drc
from dr_compiler.control.local.rules import run_by_rules
from dr_compiler.physics import failures
from dr_compiler.report.model_file import write_model_file
from dr_compiler.site import build_site
from tests.campuses import (
    content,
    random_campus,
    room,
    solved,
    spec_from,
    tank,
    with_random_calendar,
    with_random_equipment,
    with_random_plant,
    with_random_tariff,
)
from tests.sizes import resized

seeds = pytest.mark.parametrize("seed", range(4))


def figure(key, seed, **keys):
    return solved(random_campus(seed, **keys)).attrs[key]


@seeds
def test_a_change_of_units_changes_nothing(seed):
    in_watts = figure("objective", seed, scale=1000, unit="W")
    assert in_watts == approx(figure("objective", seed), abs=0.02)


def shuffled(value, random):
    """With the keys of every mapping, and the names in every list, in another order."""
    if isinstance(value, dict):
        return {str(key): shuffled(value[key], random) for key in random.permutation(list(value))}
    if isinstance(value, list) and all(isinstance(x, str) and x[0].isalpha() for x in value):
        return random.permutation(value).tolist()
    return value


@seeds
def test_the_order_of_assets_buildings_and_keys_changes_no_cost(seed, chain_types):
    whole = with_random_equipment(random_campus(seed), seed)
    plant = {name: whole["assets"][name] for name in ("tank", "boiler", "room")}
    chain = {
        "chiller": {"type": "test_chiller", "max_power": "1 kW", "cop": 5, "feeds": "main"},
        "main": {"type": "test_pipe", "efficiency": 0.9, "pumping": 0.02, "feeds": "branch"},
        "branch": {"type": "test_pipe", "efficiency": 0.8, "feeds": "room"},
    }
    whole["buildings"] = {"A": {"assets": plant | chain}, "B": {"assets": plant}}
    other = shuffled(whole, np.random.default_rng(seed))
    assert list(other["assets"]) != list(whole["assets"])
    one, two = (solved(each, gap=0.001).attrs for each in (whole, other))
    assert one["objective"] == approx(two["objective"], abs=max(one["gap"], two["gap"]) + 0.01)
    one, two = (run_by_rules(build_site(spec_from(each))).objective(2) for each in (whole, other))
    assert one == approx(two)


@seeds
@pytest.mark.parametrize("billed", [False, True])
def test_the_arrays_and_the_linopy_model_have_one_optimum(seed, billed, tmp_path):
    """drc solves its arrays, then the model with an idle variable added, and linopy solves that."""
    whole = random_campus(seed)
    compiled = drc.compile(
        spec_from(with_random_tariff(whole, seed, tmp_path) if billed else whole)
    )
    optimum = approx(drc.solve(compiled, gap=0, jobs=1).attrs["objective"], abs=0.02)
    compiled.model.add_variables(0, 1, name="idle")
    assert compiled.formulation.is_edited
    assert drc.solve(compiled, gap=0, jobs=1).attrs["objective"] == optimum
    compiled.model.solve("highs", output_flag=False, mip_rel_gap=0, mip_abs_gap=0.01)
    assert compiled.model.objective.value == optimum


@pytest.mark.parametrize("seed", range(2))
def test_a_plant_has_one_optimum_in_any_order_by_any_method_and_in_linopy(seed):
    whole = with_random_plant(random_campus(seed), seed)
    compiled = drc.compile(spec_from(whole))
    one = drc.solve(compiled, gap=0.002, jobs=1, method="one_piece").attrs
    other = shuffled(whole, np.random.default_rng(seed))
    two = solved(other, gap=0.002, method="decomposition").attrs
    assert one["objective"] == approx(two["objective"], abs=max(one["gap"], two["gap"]) + 0.01)
    compiled.model.solve("highs", output_flag=False, mip_rel_gap=0, mip_abs_gap=0.2)
    assert compiled.model.objective.value == approx(one["objective"], abs=one["gap"] + 0.2)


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


@pytest.mark.skipif(not shutil.which("cbc"), reason="CBC is not installed")
@pytest.mark.parametrize("suffix", ["mps", "lp"])
def test_cbc_reads_the_model_file_with_its_binaries(tmp_path, suffix):
    """The relaxation is cheaper here, as it burns power at negative prices."""
    whole = random_campus(3, hard=True) | {"grid": {"limit": "400 kW"}}
    compiled, path = drc.compile(spec_from(whole)), tmp_path / f"model.{suffix}"
    write_model_file(compiled, path)
    log = subprocess.run(["cbc", path, "solve"], capture_output=True, text=True, check=True).stdout
    found = float(re.search(r"Objective value: +(\S+)", log)[1])
    assert found == approx(drc.solve(compiled, gap=0).attrs["objective"], abs=0.011)


def test_the_lp_file_has_only_headings_that_every_reader_knows(tmp_path):
    write_model_file(drc.compile(spec_from(random_campus(0))), path := tmp_path / "model.lp")
    headings = re.findall(r"(?m)^[a-z]+$", path.read_text())
    assert headings == ["min", "st", "bounds", "binary", "end"]


@seeds
def test_tapered_and_switched_equipment_passes_the_audit_under_the_rules(seed):
    site = build_site(spec_from(with_random_equipment(random_campus(seed), seed)))
    assert failures(run_by_rules(site)) == []


def breach_totals(summary, size=1.0):
    totals = Counter()
    for breach in summary["breaches"]:
        totals[breach["rank"]] += breach["amount"] / (1 if breach["unit"] == "K h" else size)
    return totals


@pytest.mark.parametrize("method", ["one_piece", "decomposition"])
@pytest.mark.parametrize(("seed", "limit"), [(0, 400), (2, 15)])
@pytest.mark.parametrize("size", [1e-3, 50, 2500])
def test_a_site_of_any_size_has_the_same_plan(size, seed, limit, method):
    """From loads of 5 W to 100 MW."""
    usual = drc.summary_of(solved(random_campus(seed, limit=limit), gap=0.001))
    other = resized(random_campus(seed, limit=limit), size)
    other = drc.summary_of(solved(other, gap=0.001, method=method))
    money = max(size, 1)
    assert other["status"] == "optimal"
    gaps = usual["gap"] + other["gap"] / money + 0.01
    assert other["objective"] / money == approx(usual["objective"], abs=gaps)
    assert breach_totals(other, size) == approx(breach_totals(usual), rel=1e-3, abs=0.02)


def starved(seed, weights):
    """Two rooms and a tank with too little power. Their curves go on past their limits."""
    random = np.random.default_rng(seed)
    hot, cold = 26 + random.uniform(1, 8), 40 - random.uniform(2, 15)
    curves = {
        "air": {"20 degC": 1, "23 degC": 1, "26 degC": random.uniform(0.2, 0.9), f"{hot} degC": 0},
        "water": {f"{cold} degC": 0, "45 degC": 1},
    }
    thermal = {"capacity": f"{random.uniform(5, 15)} kWh/K", "conductance": "2 kW/K"}
    assets = {
        "ward": room(thermal=thermal, comfort="air", weight=weights[0]),
        "store": room(thermal=thermal, comfort="air", weight=weights[1]),
        "tank": tank(draw="2 kW", max_power="1.5 kW", comfort="water"),
    }
    return content(
        assets,
        random.uniform(0.05, 0.3, 8),
        grid={"limit": f"{random.uniform(8, 14)} kW"},
        weather={"temperature": "34 degC"},
        comfort={"curves": curves},
        objective={"comfort": "5 USD/h"},
    )


@seeds
@pytest.mark.parametrize("method", ["one_piece", "decomposition"])
def test_no_plan_with_the_same_breaches_beats_the_bound(seed, method):
    """The rivals are made for other weights, and judged by the curves as they are written."""
    whole = starved(seed, (1, 10))
    ours = solved(whole, method=method)
    assert ours.attrs["status"] == "optimal"
    assert true_objective(whole, ours) == approx(ours.attrs["objective"])
    rivals = [solved(starved(seed, weights)) for weights in ((1, 1), (10, 1), (0.001, 10))]
    for rival in rivals:
        breaches = breach_totals(drc.summary_of(rival))
        assert breaches == approx(breach_totals(drc.summary_of(ours)), abs=0.01)
        assert true_objective(whole, rival) >= ours.attrs["objective"] - ours.attrs["gap"] - 0.005
    assert true_objective(whole, rivals[1]) > ours.attrs["objective"] + 1


def true_objective(whole, results):
    hours = 0
    for name, asset in whole["assets"].items():
        curve = whole["comfort"]["curves"][asset["comfort"]]
        points = [float(point.split()[0]) for point in curve], list(curve.values())
        level = np.interp(results["state"].sel(asset=name), *points)
        hours += asset.get("weight", 1) * 3 * (1 - level).sum()
    return results.attrs["expected_cost"] + 5 * hours


@seeds
def test_on_any_calendar_both_methods_agree_and_the_rules_pass_the_audit(tmp_path, seed):
    whole = with_random_calendar(random_campus(seed), seed, tmp_path)
    one, parts = (solved(whole, method=m, gap=0.001).attrs for m in ("one_piece", "decomposition"))
    assert parts["objective"] == approx(one["objective"], abs=one["gap"] + parts["gap"] + 0.01)
    assert failures(run_by_rules(build_site(spec_from(whole)))) == []
