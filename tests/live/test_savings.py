"""The saving so far, on a simulated site that follows the service."""

import datetime as dt
import json

import pytest
from pytest import approx

from dr_compiler.cli import main
from dr_compiler.live import store
from dr_compiler.live.demo import Demo
from dr_compiler.live.savings import Saving
from tests.campuses import write_spec
from tests.live.sites import HISTORY, MARKET, TARIFF, data_file, hourly, site

START = dt.datetime.fromisoformat("2025-06-11T00:00Z")
STEP = {"day": "2025-06-11", "step": "2 h"}
MONTHLY = {
    "demand": [{"rate": "3 USD/kW", "peaks": 3, "peak_so_far": "13 kW"}],
    "fixed": {"day": "5 USD"},
    "minimum": "1000 USD",
    "net_metering": {"true_up": 12},
}


def run(folder, whole, days, meddle=lambda service, step: None):
    demo = Demo(write_spec(folder, whole), folder, START)
    with demo.service as service:
        for step in range(12 * days + 1):
            meddle(service, step)
            demo.dispatch()
            demo.advance()
        return Saving.so_far(service.store)


@pytest.mark.parametrize(
    "prices",
    [
        {"market": MARKET},
        {"market": None, "tariff": TARIFF | {"peak_so_far": "13 kW"}},
        {"market": None, "tariff": TARIFF | MONTHLY},
    ],
    ids=["market", "tariff", "monthly"],
)
def test_it_is_what_a_backtest_of_those_days_finds(tmp_path, prices):
    series = data_file(tmp_path, "load", [9, 12, 10, 11, 14, 8, 9, 9], "kW", "2025-06-15")
    load = {"base": {"type": "load", "power": "load"}}
    saving = run(tmp_path, site(load, series, scenarios=HISTORY, horizon=STEP, **prices), 2)
    days = "--from=2025-06-11", "--to=2025-06-12", "--policies=stochastic,rule_based", "--jobs=1"
    with pytest.raises(SystemExit, match=r"^0$"):
        main(["backtest", str(tmp_path / "campus.yaml"), *days, f"--out={tmp_path}"])
    policies = json.loads((tmp_path / "backtest.json").read_text())["policies"]
    assert (saving.days, saving.left_out) == (2, {})
    assert saving.cost == approx(policies["stochastic"]["settled_cost"], rel=0.005)
    assert saving.rules_cost == approx(policies["rule_based"]["settled_cost"], rel=0.005)
    assert saving.amount > 1


def test_a_day_that_was_partly_handed_back_does_not_count(tmp_path):
    saving = run(
        tmp_path, site(horizon=STEP), 1, lambda service, step: service.hand_back(step == 5)
    )
    assert (saving.days, saving.amount) == (0, 0)
    assert saving.left_out == {"2025-06-11": "drc was not in control all day."}


def test_it_goes_by_the_meter_and_waits_for_it(rig):
    """The site ignores its commands and draws 1 kW more than the rules: that is no saving."""
    rig.start(site(market=None, tariff={"energy": {"buy": "price"}}), "00:00")
    for time in ("00:00", "2025-06-12T00:00"):
        rig.set_clock(time)
        rig.put({"assets": {"battery": {"soc": "50 %"}}})
        rig.tick()
    assert "meter's readings" in Saving.so_far(rig.service.store).left_out["2025-06-11"]
    rig.post("grid_import", hourly("2025-06-11", [11] * 24, "kW"))
    rig.tick("2025-06-12T06:00")
    saving = Saving.so_far(rig.service.store)
    assert saving.days == 1 and saving.amount == approx(-(22 * 0.1 + 2 * 0.4), abs=0.11)


def lived_days(rig, whole, days):
    """The meter shows 11 kW throughout. Each day has one dispatch, at its start."""
    rig.start(whole, "00:00")
    for day in range(11, 12 + days):
        rig.set_clock(f"2025-06-{day}T00:00")
        rig.put({"assets": {"battery": {"soc": "50 %"}}})
        rig.post("grid_import", hourly(f"2025-06-{day - 1}", [11] * 24, "kW"))
        rig.tick()
    return Saving.so_far(rig.service.store)


def after(rig, turns=2):
    for _ in range(turns):
        rig.tick()
    return Saving.so_far(rig.service.store)


def test_it_follows_each_correction_even_when_the_commands_are_gone(rig, monkeypatch):
    monkeypatch.setattr(store, "COMMAND_DAYS", 1)
    true = lived_days(rig, site(market=None, tariff=TARIFF | {"peak_so_far": "13 kW"}), 4)
    rig.post("grid_import", hourly("2025-06-11T03:00", [113], "kW"))
    assert after(rig).cost == approx(true.cost + 0.1 * 102 + 10 * 100)
    rig.delete("grid_import", start="2025-06-11T01:00", end="2025-06-11T07:00")
    assert list(after(rig).left_out) == ["2025-06-11"]
    rig.post("grid_import", hourly("2025-06-11", [11] * 24, "kW"))
    assert after(rig.start(at="2025-06-15T00:00")) == true


def test_a_false_peak_that_the_first_day_began_with_is_taken_back(rig):
    """It would make the site's own peak of 11 kW free, which is 1 kW above that of the rules."""
    rig.start(site(market=None, tariff=TARIFF), "00:00")
    rig.post("grid_import", hourly("2025-06-02", [150], "kW"))
    false = lived_days(rig, None, 1)
    rig.delete("grid_import", time="2025-06-02T00:00")
    rig.delete("grid_import", start="2025-06-10T00:00", end="2025-06-11T00:00")
    assert after(rig).amount == approx(false.amount - 10)


def test_a_corrected_load_heals_the_later_bids_of_the_rules(rig):
    series = data_file(rig.folder, "load", [10] * 8, "kW", "2025-06-15")
    whole = site({"base": {"type": "load", "power": "load"}}, series, scenarios=HISTORY)
    true = lived_days(rig, whole, 3)
    rig.post("load", hourly("2025-06-11T03:00", [90], "kW"))
    assert after(rig).rules_cost > true.rules_cost + 0.1 * 80 + 0.01
    rig.delete("load", time="2025-06-11T03:00")
    assert after(rig) == true


def test_a_changed_spec_or_a_file_that_drops_old_rows_leaves_past_days_alone(rig):
    series = data_file(rig.folder, "load", [10] * 8, "kW", "2025-06-15")
    whole = site({"base": {"type": "load", "power": "load"}}, series, scenarios=HISTORY)
    true = lived_days(rig, whole, 3)
    lines = (file := rig.folder / "load.csv").read_text().splitlines(keepends=True)
    file.write_text("".join(lines[:1] + lines[1 + 4 * 24 + 12 :]))
    whole["series"]["price"]["daily"]["00:00"] = 0.2
    assert after(rig.start(whole, "2025-06-14T01:00")) == true
