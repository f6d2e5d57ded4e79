"""A plant that does not answer as commanded is relinquished, and a healthy one never is."""

import numpy as np
import pytest
from pytest import approx

from tests.live.supervision.bench import START, Bench, relinquished_after


def noisy(sigma, mean=10.0, seed=0):
    values = np.random.default_rng(seed).normal(mean, sigma, 2000).round(2).tolist()
    return lambda poll: values[poll]


def negated(value):
    return -value


def zero(value):
    return 0.0


FAULTS = {
    "meter reversed": ({"meter": negated}, "reversed", True),
    "meter at zero": ({"meter": zero}, "stuck", True),
    "meter too high": ({"meter": lambda kw: 10 * kw}, "a scale is wrong", True),
    "inverter reversed": ({"inverter": negated}, "reversed|state of charge", False),
    "battery idle": ({"inverter": zero}, "does not follow", None),
}


@pytest.mark.parametrize("seconds", [1, 60])
@pytest.mark.parametrize("load", [10.0, noisy(0.3)], ids=["steady", "noisy"])
@pytest.mark.parametrize("healthy_polls", [0, 40])
@pytest.mark.parametrize("name", FAULTS)
def test_a_fault_is_relinquished_within_20_polls(name, healthy_polls, load, seconds):
    (changes, words, is_the_meter), bench = FAULTS[name], Bench(seconds=seconds)
    bench.run(healthy_polls, load=load, planned=2.0, band=[0.0, None])
    rows = bench.run(120, **changes)
    assert relinquished_after(rows) <= 20
    after = rows[relinquished_after(rows) + 1 :]
    assert after["said"].str.contains(words).all()
    assert after["command"].abs().max() <= 6 and after["command"].isna().mean() > 0.6
    bench.run(1)
    assert is_the_meter in (None, any(seen.distrust for seen in bench.observations))


@pytest.mark.parametrize("name", FAULTS)
def test_what_is_mended_is_taken_up_again(name):
    bench = Bench()
    bench.run(30, load=noisy(0.2), planned=2.0, band=[0.0, None], **FAULTS[name][0])
    rows = bench.run(60, meter=float, inverter=float)
    assert bench.said == "" and rows["command"].iloc[-1] == approx(2, abs=0.7)


def test_a_false_meters_readings_are_taken_back_from_where_it_failed():
    bench = Bench()
    bench.run(40, load=noisy(0.2), planned=1.0)
    bench.run(30, meter=lambda kw: 10 * kw)
    first = next(seen.distrust for seen in bench.observations if seen.distrust)
    assert 30 <= (first.since - START).total_seconds() / 60 <= 40
    assert not next(x for x in bench.supervisor.readings if x.key == "meter").is_live


@pytest.mark.parametrize(("own_power", "lowest"), [(False, -7.5), (True, -5.5)])
def test_commands_do_not_wind_up_against_a_battery_that_ignores_them(own_power, lowest):
    """It should give 2 kW. What the step has overdrawn adds a little, and a test its own step."""
    rows = Bench(own_power=own_power).run(30, load=14.0, expected_load=14.0, inverter=zero)
    assert rows["command"].min() >= lowest and relinquished_after(rows) <= 20


def test_its_own_power_convicts_a_battery_and_clears_the_meter():
    bench = Bench(own_power=True)
    rows = bench.run(30, planned=-4.0, inverter=negated)
    assert relinquished_after(rows) <= 8 and "its own power shows" in bench.said
    assert not any(seen.distrust for seen in bench.observations)


def test_a_charge_that_stands_still_stays_a_fault_until_it_moves():
    bench = Bench()
    rows = bench.run(100, planned=-8.0, load=20.0, expected_load=20.0, charge=lambda soc: 50.0)
    after = rows[relinquished_after(rows) :]
    assert relinquished_after(rows) <= 20 and after["said"].str.contains("state of charge").all()
    assert after["command"].min() >= -5
    bench.run(80, charge=float)
    assert bench.said == ""


@pytest.mark.parametrize("fault", [negated, zero])
def test_of_two_batteries_only_the_faulty_one_stays_relinquished(fault):
    bench = Bench(batteries=2, seconds=1)
    rows = bench.run(130, load=noisy(0.1), planned=-2.0, inverter=fault)
    assert rows["command"][50:].isna().mean() > 0.6 and bench.supervisor.commands[1].value == -2
    assert "relinquished 'b0'" in bench.said and "'b1'" not in bench.said


def test_a_refused_write_takes_the_old_command_back():
    bench = Bench()
    bench.run(3, planned=6.0, load=2.0, expected_load=2.0)
    rows = bench.run(
        9, planned=1.0, refuses=lambda name, kw: name.endswith(":0") and kw is not None
    )
    assert rows[["command", "beat"]].isna().all(axis=None) and "write-access-denied" in bench.said
    assert bench.run(16, refuses=lambda name, kw: False)["command"].iloc[-1] == 1
    assert bench.said == ""


def test_where_the_release_is_refused_too_the_heartbeat_stops():
    bench = Bench()
    bench.run(3, planned=6.0, load=2.0, expected_load=2.0)
    rows = bench.run(20, planned=1.0, refuses=lambda name, kw: name.endswith(":0"))
    assert rows["beat"].isna().all() and "still holds 6" in bench.said and "watchdog" in bench.said


def test_a_command_that_cannot_be_released_is_set_to_zero():
    bench = Bench()
    bench.run(3, planned=6.0, load=2.0, expected_load=2.0)
    rows = bench.run(3, planned=1.0, refuses=lambda name, kw: name.endswith(":0") and kw != 0)
    assert (rows["command"] == 0).all()


@pytest.mark.parametrize("polls", [1, 3])
@pytest.mark.parametrize(("total", "number"), [(True, 0), (True, 65535), (False, 65535)])
def test_a_glitch_is_in_no_mean_and_moves_no_battery(total, number, polls):
    bench = Bench(total=total)
    bench.run(20)
    bench.run(polls, register=lambda value: number)
    rows = bench.run(30, register=float)
    assert rows["command"].abs().max() <= 0.1 and rows["said"].str.contains("impossible").any()
    means = [seen.meter.value for seen in bench.observations if seen.meter]
    assert means == approx([10] * len(means), abs=0.05) and bench.said == ""
    assert len({x.reading.end for seen in bench.observations for x in seen.rejected}) == polls


def test_the_end_of_a_register_is_no_reading_even_within_the_limit():
    bench = Bench(meter={"object": "AI99", "unit": "W"})
    bench.run(5, meter=lambda kw: 1000 * kw)
    assert bench.run(4, register=lambda value: 65535)["command"].abs().max() <= 0.1
    assert "showed 65,535 W" in bench.said


@pytest.mark.parametrize("total", [False, True])
@pytest.mark.parametrize("sigma", [0, 0.3, 1, 3])
def test_a_healthy_site_is_never_relinquished(sigma, total):
    bench = Bench(total=total)
    for seed, (mean, planned) in enumerate([(10, 2), (15, 2), (8, -3), (24, -3), (6, 5)] * 2):
        load = noisy(sigma, mean, seed)
        rows = bench.run(25, load=load, planned=float(planned), band=[0.0, None])
        assert rows["command"].notna().all() and not rows["said"].any()


def test_a_site_that_really_exports_is_not_suspected():
    rows = Bench(solar=30).run(60, load=noisy(0.5, -25), expected_load=-5.0, band=[0.0, None])
    assert rows["command"].notna().all() and not rows["said"].any()


def test_an_import_that_stays_above_its_limit_is_reported():
    bench = Bench()
    rows = bench.run(12, load=noisy(0.5, 115), expected_load=115.0)
    assert (
        bench.said == "The meter shows the import above its limit." and not rows["said"][:5].any()
    )
    bench.run(3, load=90.0)
    assert bench.said == ""


def compressor(poll):
    return 10.0 + 6 * (poll % 2)


def test_a_compressor_hides_neither_a_reversed_inverter_nor_its_repair():
    bench = Bench(seconds=1)
    rows = bench.run(60, load=compressor, planned=2.0, inverter=negated)
    assert relinquished_after(rows) <= 20 and "reversed" in bench.said
    bench.run(90, inverter=float)
    assert bench.said == ""


@pytest.mark.parametrize("planned", [0.0, 2.0])
@pytest.mark.parametrize("healthy_polls", [0, 30])
def test_a_meter_that_freezes_at_a_likely_value_is_found_without_any_noise(planned, healthy_polls):
    bench = Bench(seconds=1)
    healthy = bench.run(healthy_polls + 1, planned=planned)[10:]
    assert healthy["command"].tolist() == approx([planned] * len(healthy), abs=0.11)
    rows = bench.run(40, load=16.0, meter=lambda kw: 10 + planned)
    assert relinquished_after(rows) <= 20 and "stuck" in bench.said
