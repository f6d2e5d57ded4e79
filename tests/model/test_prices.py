"""Adders, prices that end early, and the peaks that are paid for, with derived optima."""

import json

import pytest
from pytest import approx

import dr_compiler as drc
from dr_compiler.physics import failures, replay_plan
from dr_compiler.report.plan import headline
from dr_compiler.site import build_site
from dr_compiler.solver.planner import Planner
from tests.campuses import (
    battery,
    content,
    cost,
    load,
    random_campus,
    solved,
    spec_from,
    values,
    with_random_tariff,
)

PUMP = {"pump": {"type": "deferrable", "energy": "120 kWh", "max_power": "20 kW"}}
CHEAP_NIGHT = (0.1, 0.3, 0.3, 0.3)


def pumping(horizon=(), **keys):
    """Each kW that the pump draws beyond 5 at night saves 1.2, and raises the peak at 2."""
    tariff = {"energy": {"buy": "price"}, "demand": [{"rate": "2 USD/kW"}], "peak_so_far": "0 kW"}
    whole = content(PUMP, CHEAP_NIGHT, tariff=tariff | keys)
    return whole | {"horizon": whole["horizon"] | dict(horizon)}


def objective(whole):
    return solved(whole).attrs["objective"]


@pytest.mark.parametrize(("adder", "bill"), [(0, 24 + 43.2 - 3.6), (0.3, 24 + 43.2 + 72)])
def test_an_adder_makes_a_batterys_losses_dearer(adder, bill):
    """Taxed, the halves cost 0.2 and 0.36. 60 kWh bought return 43.33, which pays 3.6.

    With 0.3 added to both, they cost 30 and save 28.6, so the battery is idle.
    """
    store = battery(efficiency=None, round_trip_efficiency=13 / 18, charge_power="5 kW")
    buy = {"series": "price", "scale": 2, "offset": f"{adder} USD/kWh"}
    found = cost({"a": load(), "b": store}, (0.1, 0.18), tariff={"energy": {"buy": buy}})
    assert found == approx(bill)


@pytest.mark.parametrize(
    "keys",
    [
        {"expected_peak": "12 kW"},
        {"expected_peak": "3 kW", "peak_so_far": "12 kW"},
        {"ratchet": {"share": "80 %", "past_peak": "15 kW"}},
    ],
)
def test_a_plan_uses_the_peak_that_is_paid_anyway(keys):
    """72 kWh at 0.1 and 48 at 0.3. From zero, the pump would run at 5 kW all day, for 30 + 10."""
    assert objective(pumping(**keys)) == approx(21.6)
    assert objective(pumping()) == approx(40)


@pytest.mark.parametrize(("billing_day", "both_days"), [(1, 24), (12, 12 + 40)])
def test_the_peak_starts_anew_on_the_billing_day(billing_day, both_days):
    """Under a peak of 20 kW a day costs 12, and from zero 40."""
    whole = pumping({"days": 2}, peak_so_far="20 kW", billing_day=billing_day)
    whole["series"]["price"] = values(CHEAP_NIGHT * 2, "USD/kWh")
    assert objective(whole) == approx(both_days)


def tiered(folder, *rates):
    """Demand has one rate up to 8 kW and another above. Each kW at night saves 1.2 of 36."""
    tiers = [{"rate": rates[0], "max": 8}, {"rate": rates[1]}]
    (path := folder / f"{rates}.json").write_text(json.dumps({"flatdemandstructure": [tiers]}))
    return pumping(demand=[], urdb=str(path))


@pytest.mark.parametrize(
    ("rates", "bill"),
    [((1, 2), 26.4 + 8), ((2, 0.5), 12 + 16 + 6), ((9, 1), 30 + 45), ((0, 5), 26.4)],
)
def test_each_kw_of_a_peak_costs_its_own_tiers_rate(tmp_path, rates, bill):
    """The best peak is 8, 20, 5 and 8 kW. In the third, the cheap tier lies behind a dear one."""
    assert objective(tiered(tmp_path, *rates)) == approx(bill)


def ending_at_noon(folder, afternoons):
    """The morning is at 0.2, and the afternoons of the days before are as given."""
    prices = [0.2, afternoons[0], 0.2, afternoons[1], 0.2]
    rows = (f"2025-06-{9 + n // 2:02} {12 * (n % 2):02}:00,{p}" for n, p in enumerate(prices))
    (path := folder / f"{afternoons}.csv").write_text("\n".join(["time,price", *rows]))
    price = {"file": str(path), "column": "price", "unit": "USD/kWh", "known": True}
    return content(PUMP, series={"price": price}, scenarios={"history": {"days": 2}})


@pytest.mark.parametrize(("afternoons", "bill"), [((0.05, 0.25), 18), ((0.15, 0.35), 24)])
def test_history_says_whether_to_wait_for_prices_that_are_not_out(tmp_path, afternoons, bill):
    assert objective(ending_at_noon(tmp_path, afternoons)) == approx(bill)


def test_the_headline_says_what_is_paid_anyway_in_the_reported_month():
    ratchet = {"share": "80 %", "past_peak": "15 kW"}
    text = headline(solved(pumping({"look_ahead": "6 h"}, ratchet=ratchet, billing_day=12)))
    assert "demand stays within the 12 kW that the ratchet bills" in text
    assert text.count("Peak:") == 1


def test_dispatch_keeps_to_the_expected_peak():
    spec = spec_from(pumping(expected_peak="12 kW"))
    with drc.Dispatcher(spec, drc.solve(drc.compile(spec)), jobs=1) as dispatcher:
        answer = dispatcher.step("00:00", {"peak_so_far": "3 kW"})
    assert answer["expected_import_kw"] == approx(12)


ADDED = {"energy": {"buy": {"series": "price", "offset": "0.01 USD/kWh"}}}
MISTAKES = {
    "offset": lambda _: (pumping(), pumping(**ADDED)),
    "expected_peak": lambda _: (pumping(expected_peak="12 kW"), pumping(expected_peak="11 kW")),
    "ratchet": lambda _: (pumping(ratchet={"share": 1, "past_peak": "9 kW"}), pumping()),
    "billing_day": lambda _: [
        pumping({"days": 2}, peak_so_far="20 kW", billing_day=day) for day in (1, 12)
    ],
    "tiers": lambda folder: (tiered(folder, 2, 0.5), tiered(folder, 2, 0.6)),
    "imputed": lambda folder: [ending_at_noon(folder, (0.1, last)) for last in (0.1, 0.2)],
}


@pytest.mark.parametrize("key", MISTAKES)
def test_the_audit_fails_a_plan_that_was_priced_without_the_key(tmp_path, key):
    mistaken, true = map(spec_from, MISTAKES[key](tmp_path))
    compiled = drc.compile(mistaken)
    with Planner() as planner:
        plan = planner.solve(compiled).plan
    assert failures(replay_plan(compiled.site, plan)) == []
    (failure,) = failures(replay_plan(build_site(true), plan))
    assert failure.startswith("the cost as the solver gave it")


@pytest.mark.parametrize("seed", range(4))
def test_on_any_tariff_both_methods_agree_and_a_higher_free_peak_costs_no_more(tmp_path, seed):
    whole = with_random_tariff(random_campus(seed), seed, tmp_path)
    found = [solved(whole, method=m).attrs["objective"] for m in ("one_piece", "decomposition")]
    assert found[0] == approx(found[1], abs=0.02)
    whole["tariff"]["expected_peak"] = "60 kW"
    assert objective(whole) <= found[0] + 0.01
