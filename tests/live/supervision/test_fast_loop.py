from math import inf

import pytest
from pytest import approx

from dr_compiler.live.supervision.fast_loop import within_band
from dr_compiler.live.supervision.plausibility import Range
from tests.live.supervision.bench import Bench

RANGES = dict.fromkeys("ab", Range(-10, 10))
AFTER_THE_STEP_TEST, NUDGE = slice(10, None), 0.11


def step_means(rows):
    return rows["import"].to_numpy().reshape(-1, 15).mean(axis=1)


@pytest.mark.parametrize("total", [False, True])
def test_what_was_overdrawn_is_made_up_for_within_its_step(total):
    rows = Bench(total=total).run(45, load=lambda poll: 10.0 + 6 * (poll >= 2))
    assert step_means(rows)[1:] == approx([12, 12], abs=0.05) and step_means(rows)[0] <= 12.01


def test_it_leaves_the_plan_by_a_third_of_the_rating_a_poll():
    commands = Bench().run(8, load=lambda poll: 10.0 + 11 * (poll >= 2))["command"]
    assert commands[2:6].tolist() == approx([0, -10 / 3, -20 / 3, -10], abs=0.2)


@pytest.mark.parametrize("band", [[0.0, None], [12.0, 12.0]], ids=["tariff", "bid"])
@pytest.mark.parametrize("cycle", [1, 2, 3])
def test_it_holds_the_mean_under_a_compressor_and_does_not_chase_it(cycle, band):
    rows = Bench().run(90, load=lambda poll: 10.0 + 6 * (poll // cycle % 2), band=band)[30:]
    assert rows["import"].max() - rows["import"].min() < 8.5
    assert rows["command"].diff().abs().mean() < 0.5 and rows["command"].max() <= 0
    assert step_means(rows).max() <= 12.2


@pytest.mark.parametrize(("stores", "reserve"), [([{"reserve": 0.45}], None), ((), 45.0)])
def test_it_holds_no_peak_with_the_reserve(stores, reserve):
    """It may give 5 % of 40 kWh, and what one poll takes."""
    rows = Bench(stores=stores).run(45, load=20.0, expected_load=20.0, reserve=reserve)
    assert -rows["command"].sum() / 60 == approx(2, abs=0.17)


def test_it_does_not_discharge_for_vehicles_that_have_just_been_told_to_pause():
    class WithCharger(Bench):
        charging = 6.0

    assert (bench := WithCharger()).run(30)["command"].iloc[-1] == approx(-4, abs=0.2)
    assert bench.run(4, charging=0.0)["command"].tolist() == approx([0] * 4, abs=NUDGE)


def test_a_surplus_is_the_batteries_to_take():
    rows = Bench(solar=20).run(9, load=-4.0, expected_load=-2.0, planned=2.0, band=[0.0, None])
    assert rows["command"].iloc[-1] == approx(4)


def test_what_was_bought_above_the_band_is_not_sold_back():
    rows = Bench().run(9, load=4.0, expected_load=0.0, band=[None, 0.0])
    assert rows["command"][2:].tolist() == approx([-4] * 7)


@pytest.mark.parametrize(
    ("band", "expected"), [(9, (8, -2)), (2, (4, -2)), (-11, (-5, -6)), (-99, (-10, -10))]
)
def test_batteries_stop_charging_before_they_discharge(band, expected):
    power = within_band({"a": 8, "b": -2}, RANGES, Range(-inf, band))
    assert tuple(power.values()) == approx(expected)


@pytest.mark.parametrize(
    ("band", "expected"),
    [((7, inf), (8, -1)), ((14, inf), (9, 5)), ((99, inf), (10, 10)), ((14, 7), (8, -1))],
)
def test_batteries_stop_discharging_before_they_charge(band, expected):
    assert tuple(within_band({"a": 8, "b": -2}, RANGES, Range(*band)).values()) == approx(expected)


@pytest.mark.parametrize("band", [[0.0, None], [12.0, 12.0]], ids=["tariff", "bid"])
@pytest.mark.parametrize(("kwh", "seconds"), [(1, 60), (1, 10), (0.1, 60), (0.1, 10), (0.01, 1)])
def test_the_counts_of_a_total_are_not_taken_for_load(kwh, seconds, band):
    bench = Bench(total=True, seconds=seconds)
    rows = bench.run(200, planned=2.0, band=band, register=lambda total: kwh * (total // kwh))
    assert rows["command"].between(-1, 3.5).all() and not rows["said"].any()
    assert rows["import"].mean() == approx(12, abs=0.8)


def test_a_battery_that_does_not_follow_the_meter_is_told_only_what_was_planned():
    bench = Bench(stores=[{"follows_meter": False}])
    rows = bench.run(30, planned=1.0, load=lambda poll: 10.0 + 2 * (poll >= 2))
    assert rows["command"][AFTER_THE_STEP_TEST].tolist() == approx([1] * 20, abs=NUDGE)


def test_another_battery_makes_up_for_one_that_holds_its_command():
    bench = Bench(batteries=2, stores=[{"follows_meter": False}])
    rows = bench.run(30, planned=1.0, load=lambda poll: 10.0 + 6 * (poll >= 2))
    assert rows["command"][AFTER_THE_STEP_TEST].tolist() == approx([1] * 20, abs=NUDGE)
    assert step_means(rows)[1] == approx(12, abs=0.05)


def _behind_a_register_of_imports(load):
    bench = Bench(total=True)
    bench.meter = lambda kw: max(kw, 0)
    bench.run(15, load=load, expected_load=load)
    bench.run(15, planned=-load, band=[None, 0.0])
    return bench


def test_it_does_not_go_on_exporting_what_a_register_of_imports_cannot_show():
    rows = _behind_a_register_of_imports(8.13).run(45, load=4.13, expected_load=3.5, planned=-3.5)
    assert rows["import"].tail(20).mean() == approx(0, abs=0.5)
    assert rows["command"].notna().all() and not rows["said"].any()


def test_it_still_covers_more_load_than_was_expected_behind_such_a_register():
    rows = _behind_a_register_of_imports(4.13).run(45, load=7.13)
    assert rows["import"].tail(30).mean() == approx(0, abs=0.5)
    assert rows["command"].notna().all() and not rows["said"].any()
