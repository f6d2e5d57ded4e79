"""Dispatch loses no money by mistake."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import dr_compiler as drc
from dr_compiler.control.mpc import controller
from dr_compiler.control.mpc.solving import solve_site
from dr_compiler.report.outdated import mark_if_outdated
from dr_compiler.report.set_points import set_point_lines
from tests.campuses import battery, car, content, load, room, spec_from, tank, values, write_spec

HOURLY = [0.1] * 24


def dispatch(whole, at, state):
    spec = spec_from(whole)
    with drc.Dispatcher(spec, drc.solve(drc.compile(spec)), jobs=1) as dispatcher:
        return dispatcher.step(f"2025-06-11T{at}", state)


def power(answer):
    return {point["asset"]: point["power_kw"] for point in answer["set_points"]}


def demand(**keys):
    charge = {"rate": "20 USD/kW", "peak_so_far": "12 kW", **keys}
    return {"energy": {"buy": "price"}, "demand": [charge]}


@pytest.mark.parametrize(("final", "drawn"), [({}, 0), ({"final": 0.5}, 6)])
def test_midnight_is_a_deadline_only_if_the_user_made_it_one(final, drawn):
    assets = {"a": load(), "b": battery(initial=0.5, efficiency=0.9, **final)}
    answer = dispatch(
        content(assets, HOURLY, tariff=demand()), "23:00", {"assets": {"b": {"soc": 0.41}}}
    )
    assert power(answer) == approx({"b": drawn})
    assert answer["peak_limit_kw"] == approx(max(12, 10 + drawn))
    assert f"stay under {max(12, 10 + drawn)}" in "".join(set_point_lines(answer))


def test_it_plans_for_tomorrow():
    """The last step is the cheap one, and the morning after it is dear."""
    whole = content({"a": load(), "b": battery()}, (0.4, 0.4, 0.4, 0.1))
    assert power(dispatch(whole, "18:00", {"assets": {"b": {"soc": 0}}})) == approx({"b": 10})


def test_stored_heat_is_worth_what_it_costs_to_put_there():
    """The tank has no draw, so only its worth at the end makes the cheapest hour worth using."""
    whole = content({"a": tank()}, [0.05] + [0.1] * 23)
    assert [power(dispatch(whole, at, {}))["a"] > 0 for at in ("00:00", "01:00")] == [True, False]


@pytest.mark.parametrize(("at", "energy", "given"), [("13:00", 16, 2), ("13:30", 22, 6)])
def test_the_running_metering_interval_counts_what_it_has_drawn(at, energy, given):
    """Two hours may draw 24 kWh. The load takes 10 kW, and the battery gives what is too much."""
    assets = {"a": load(), "b": battery(initial=0.5, degradation="0.01 USD/kWh")}
    state = {"assets": {"b": {"soc": 0.5}}, "interval_energy": f"{energy} kWh"}
    answer = dispatch(content(assets, HOURLY, tariff=demand(interval="2 h")), at, state)
    assert power(answer) == approx({"b": -given})


def test_an_interval_without_its_reading_gets_a_notice():
    answer = dispatch(content({"a": load()}, HOURLY, tariff=demand(interval="2 h")), "13:00", {})
    assert "`interval_energy` is not given" in "".join(answer["notices"])


@pytest.mark.parametrize(("left", "soc", "drawn"), [(30, 0.45, 6), (3, 0.495, 6), (3, 0.45, 10)])
def test_in_mid_step_only_the_rest_of_it_is_left(left, soc, drawn):
    """It holds 60 kWh, and half is due by 13:00."""
    state = {"vehicles": [{"asset": "a", "soc": soc, "departure": "13:00"}]}
    answer = dispatch(content({"a": car(departure_min=0.5)}, HOURLY), f"12:{60 - left}", state)
    assert power(answer) == approx({"a": drawn}, rel=0.01) and answer["minutes_left"] == left


def test_panels_are_not_capped_where_exports_are_free():
    roof = {"type": "pv", "capacity": "50 kW", "output": 1}
    answer = dispatch(content({"a": load(), "b": roof}, HOURLY), "12:00", {})
    assert answer["set_points"][0]["controls_kw"] == {"output": None}


@pytest.mark.parametrize(("soc", "drawn", "short"), [(0.4, 6, False), (0.1, 10, True)])
def test_a_vehicle_with_a_need_gets_what_it_has_not_yet_had(soc, drawn, short):
    """It came empty, and needs 30 of its 60 kWh."""
    state = {"vehicles": [{"asset": "a", "soc": soc, "departure": "13:00"}]}
    answer = dispatch(content({"a": car(need="30 kWh")}, HOURLY), "12:00", state)
    assert power(answer) == approx({"a": drawn})
    assert ("14 kWh short" in "".join(answer["notices"])) == short


def test_scenarios_hedge_a_peak_that_their_mean_does_not_reach():
    """One time in four the load is 16 kW, against a peak of 12. The mean, 11.5, is no threat."""
    use = values({"usual": [10] * 4, "high": [10, 10, 16, 10]}, "kW")
    assets = {"a": load("use"), "b": battery(degradation="0.01 USD/kWh")}
    chances = {"probabilities": {"usual": 0.75, "high": 0.25}}
    whole = content(assets, series={"use": use}, tariff=demand(), scenarios=chances)
    assert power(dispatch(whole, "06:00", {"assets": {"b": {"soc": 0}}})) == approx({"b": 2})


def test_a_known_file_that_changes_is_taken_up(tmp_path):
    def event(share):
        times = pd.date_range("2025-06-11", periods=24, freq="h")
        table = pd.DataFrame({"time": times, "share": np.where(times.hour < 15, 1, share)})
        table.to_csv(tmp_path / "event.csv", index=False)

    series = {"event": {"file": "event.csv", "column": "share", "known": True}}
    grid = {"limit": "100 kW", "demand_response": "event"}
    event(1.0)
    spec = drc.load(write_spec(tmp_path, content({"a": load()}, HOURLY, series, grid=grid)))
    with drc.Dispatcher(spec, drc.solve(drc.compile(spec))) as dispatcher:
        assert dispatcher.step("15:00", {})["import_limit_kw"] == 100
        event(0.25)
        assert dispatcher.step("15:00", {})["import_limit_kw"] == 25


def test_a_plan_of_another_day_is_not_taken_in_silence(tmp_path):
    spec = spec_from(content({"a": load()}, HOURLY))
    drc.write(drc.solve(drc.compile(spec)), tmp_path)
    with drc.Dispatcher(spec, tmp_path) as dispatcher:
        assert dispatcher.step("2025-06-11T14:00", {})["notices"] == []
        assert "which is not today" in dispatcher.step("14:00", {})["notices"][0]
        with pytest.raises(drc.InputError, match="is from 2025-06-12 13:58"):
            dispatcher.step("14:00", {"time": "2025-06-12T13:58"})
        mark_if_outdated(tmp_path, "results", "another")
        assert "outdated" in dispatcher.step("2025-06-11T14:00", {})["notices"][0]


def test_under_a_demand_charge_it_prepares_for_a_peak_more_than_a_day_away():
    """Tomorrow afternoon needs all the 60 kWh that fit under the peak in the 30 hours till then."""
    use = {"thu": {"00:00": 10, "12:00": 22, "18:00": 10}, "fri-wed": {"00:00": 10}}
    price = {"wed": {"00:00": 0.2}, "thu-tue": {"00:00": 0.1}}
    series = {"use": {"daily": use, "unit": "kW"}, "price": {"daily": price, "unit": "USD/kWh"}}
    whole = content({"a": load("use"), "b": battery()}, series=series, tariff=demand())
    assert power(dispatch(whole, "06:00", {"assets": {"b": {"soc": 0}}})) == approx({"b": 2})


def test_scenarios_hedge_a_peak_against_the_weather():
    """On the hot day cooling takes 6 kW in the afternoon, and on the mean day 1.5."""
    outdoor = values({"usual": [24] * 4, "hot": [24, 24, 30, 24]}, "degC")
    assets = {"a": load(), "b": battery(degradation="0.01 USD/kWh"), "c": room()}
    keys = {
        "scenarios": {"probabilities": {"usual": 0.75, "hot": 0.25}},
        "weather": {"temperature": "outdoor"},
    }
    whole = content(assets, series={"outdoor": outdoor}, tariff=demand(), **keys)
    answer = dispatch(whole, "06:00", {"assets": {"b": {"soc": 0}}})
    assert answer["expected_import_kw"] == approx(12)


def test_in_mid_step_a_quota_from_a_series_counts_what_was_used_once():
    """Of the day's 48 kWh, 46 are used, and half an hour is left for the rest."""
    heater = tank(energy={"series": "need"}, mass="100000 kg")
    whole = content({"a": heater}, HOURLY, {"need": values([2] * 24, "kW")})
    answer = dispatch(whole, "23:30", {"assets": {"a": {"used": "46 kWh"}}})
    assert power(answer) == approx({"a": 4}, rel=0.01)


def test_in_mid_step_a_plan_outlasts_a_later_solve_that_fails(monkeypatch):
    solved = []

    def only_once(*given, **keys):
        if solved:
            raise drc.NoPlanError("It took too long.")
        solved.append(solve_site(*given, **keys))
        return solved[0]

    monkeypatch.setattr(controller, "solve_site", only_once)
    whole = content({"a": load(), "b": battery()}, (0.4, 0.4, 0.4, 0.1))
    answer = dispatch(whole, "18:30", {"assets": {"b": {"soc": 0}}})
    assert answer["status"] == "optimal" and power(answer) == approx({"b": 10})


def evening(high, **keys):
    """Energy is dear at noon, and one evening in four brings a load above the peak of 12 kW."""
    use = values({"usual": [4] * 4, "high": [4, 4, 4, high]}, "kW")
    assets = {"a": load("use"), "b": battery(initial=0.5, degradation="0.01 USD/kWh", **keys)}
    chances = {"probabilities": {"usual": 0.75, "high": 0.25}}
    return content(assets, (0.1, 0.1, 0.3, 0.1), {"use": use}, tariff=demand(), scenarios=chances)


def test_a_battery_keeps_just_the_energy_that_an_error_would_take():
    """Of its 30 kWh, the high evening needs 2 kW for 6 h. The rest goes at noon."""
    answer = dispatch(evening(14), "12:00", {"assets": {"b": {"soc": 0.5}}})
    assert power(answer) == approx({"b": -3})
    assert answer["outlook"]["assets"]["b"]["power_kw"][1] >= 0


def test_no_energy_is_kept_for_an_error_beyond_the_batterys_power():
    """It can give 1 kW of the 4 that are too many, so only 6 of its 9 kWh are kept."""
    whole = evening(16, discharge_power="1 kW")
    answer = dispatch(whole, "12:00", {"assets": {"b": {"soc": 0.15}}})
    assert power(answer) == approx({"b": -0.5})


def given_on(day, use=(10, 10, 16, 10), prices=(0.1,) * 4, soc=1, wear=0.5, **charge):
    """What the battery gives at noon.

    A kW for those 6 h wears it by 6 USD a day, to save 20 a month.
    """
    assets = {"a": load("use"), "b": battery(degradation=f"{wear} USD/kWh")}
    whole = content(assets, prices, {"use": values(use, "kW")}, tariff=demand(**charge))
    spec = spec_from(whole | {"horizon": {"day": f"2025-06-{day:02}", "step": "6 h"}})
    with drc.Dispatcher(spec, drc.solve(drc.compile(spec)), jobs=1) as dispatcher:
        answer = dispatcher.step(f"2025-06-{day:02}T12:00", {"assets": {"b": {"soc": soc}}})
    return -power(answer)["b"]


def test_a_peak_is_shaved_at_a_high_cost_only_late_in_the_month():
    assert [given_on(2), given_on(25), given_on(29)] == approx([0, 0, 4])


def test_a_peak_above_the_expected_one_is_shaved_on_any_day():
    assert given_on(2, expected_peak="13 kW") == approx(3)


def test_early_in_the_month_no_peak_is_made_that_the_site_would_not_draw_by_itself():
    """Each kW more at noon would earn 6 USD, and set a peak that no later day is likely to pass."""
    prices = (0.1, 0.1, -1, 0.1)
    assert given_on(2, (10,) * 4, prices, soc=0, wear=0) == approx(-2)
