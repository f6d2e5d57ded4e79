import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from dr_compiler.studies.backtest import running
from tests.campuses import battery, content, load, market, room, write_spec
from tests.clusters import local_cluster

OUT = Path("build/campus")
CAUSAL = ["stochastic", "mean_value", "rule_based", "timers"]


def backtest(drc, *options, days=("2025-06-11", "2025-06-12"), status=0):
    done = drc(
        "backtest", "--from", days[0], "--to", days[-1], "--jobs", 1, *options, status=status
    )
    return done if status else pd.read_csv(OUT / "backtest.csv")


def summary():
    return json.loads((OUT / "backtest.json").read_text())


def metered(loads, assets=(), **keys):
    """A site whose load is constant through each day, from 9 June on."""
    Path("specs").mkdir(exist_ok=True)
    times = pd.date_range("2025-06-09", periods=4 * len(loads), freq="6h")
    pd.DataFrame({"time": times, "kw": np.repeat(loads, 4)}).to_csv("specs/meter.csv", index=False)
    meter = {"use": {"file": "meter.csv", "column": "kw", "unit": "kW"}}
    history = {"scenarios": {"history": {"days": 1, "match": "any"}}}
    write_spec("specs", content({"a": load("use"), **dict(assets)}, series=meter, **history | keys))


def test_each_day_is_settled_against_a_bid_from_the_day_before(drc):
    """30 kW on a bid of 20, then 25 on 30: 2.4 for each kW used, and 0.48 for each kW off."""
    metered([10, 20, 30, 25], **market())
    steps = backtest(drc, "--html")
    assert list(steps)[:5] == ["time", "policy", "bid_kw", "import_kw", "cost"]
    costs = steps.groupby("policy")["cost"].sum()
    assert costs[CAUSAL].tolist() == approx([132 + 7.2] * 4)
    assert costs[["perfect_forecast", "perfect_information"]].tolist() == approx([132] * 2)
    assert summary()["policies"]["stochastic"]["expected_cost"] == approx(120)
    page = (OUT / "backtest.md").read_text()
    drc("report", OUT)
    assert (OUT / "backtest.md").read_text() == page and "the site saves nothing" in page


def test_one_day_is_spoken_of_as_one(drc):
    metered([10, 20, 30], **market(), scenarios={"history": {"days": 2, "match": "any"}})
    backtest(drc, "--policies", "stochastic,rule_based", days=("2025-06-11",))
    assert "The cost fell outside its scenarios' range." in (OUT / "backtest.md").read_text()


def test_the_peak_carries_over_and_starts_anew_each_month(drc):
    """June's peak rises from 15 to 30 kW, and then not at all. July's is 20, at 2 per kW."""
    tariff = {
        "demand": [{"rate": "2 USD/kW", "peak_so_far": "15 kW"}],
        "energy": {"buy": "0 USD/kWh"},
    }
    metered([10] * 20 + [30, 25, 20], tariff=tariff)
    steps = backtest(drc, days=("2025-06-29", "2025-07-01"))
    assert steps["bid_kw"].isna().all()
    assert [day["policies"]["stochastic"]["cost"] for day in summary()["days"]] == approx(
        [30, 0, 40]
    )


def demand_costs(drc, loads, **keys):
    """Each day's cost from 11 June on, at 2 per kW from a peak of 15."""
    demand = [{"rate": "2 USD/kW", "peak_so_far": "15 kW"}]
    metered([10, 10, *loads], tariff={"demand": demand, **keys})
    backtest(drc, "--every", "24h", days=("2025-06-11", f"2025-06-{10 + len(loads)}"))
    costs = [[policy["cost"] for policy in day["policies"].values()] for day in summary()["days"]]
    assert np.ptp(costs, axis=1) == approx(0, abs=1e-6)
    return [each[0] for each in costs]


def test_peaks_start_anew_on_the_billing_day(drc):
    assert demand_costs(drc, [30, 20, 25], billing_day=12) == approx([30, 40, 10])


def test_a_peak_that_was_only_expected_is_billed(drc):
    assert demand_costs(drc, [30, 20], expected_peak="50 kW") == approx([30, 0])


def test_a_ratchet_bills_the_new_month_for_the_policys_own_peak(drc):
    """The first month has paid for 20 kW. The second owes half of 60 at once, and then 5 more."""
    ratchet = {"share": "50 %", "past_peak": "40 kW"}
    assert demand_costs(drc, [60, 10, 35], billing_day=12, ratchet=ratchet) == approx([80, 60, 10])


def test_a_holiday_that_changes_a_day_is_named(drc):
    tariff = {"demand": [{"rate": "2 USD/kW", "days": "weekday"}], "holidays": "US"}
    metered([10] * 11, tariff=tariff)
    backtest(drc, "--every", "24h", days=("2025-06-18", "2025-06-19"))
    assert "Juneteenth" in (OUT / "backtest.md").read_text()


@pytest.mark.parametrize("error", [0, 0.25])
def test_a_saving_on_the_peak_is_uncertain_by_the_models_error(drc, error):
    """The room gains 20 kW in half of the day, and pre-cooling spreads that."""
    gains = {"daily": {"00:00": 0, "12:00": 20}, "unit": "kW"}
    thermal = {"capacity": "60 kWh/K", "conductance": "0 kW/K", "gains": "gains"}
    tariff = {"energy": {"buy": "price"}, "demand": [{"rate": "20 USD/kW"}]}
    assets = {"hall": room(thermal=thermal, model_error=error)}
    whole = content(
        assets, series={"gains": gains}, tariff=tariff, weather={"temperature": "24 degC"}
    )
    Path("specs").mkdir()
    write_spec("specs", whole)
    backtest(drc, "--policies", "stochastic,rule_based", days=("2025-06-29", "2025-06-30"))
    charges = summary()["demand_by_month"][0]["cost"]
    saved = charges["rule_based"] - charges["stochastic"]
    assert saved > 40 and summary()["doubted_saving"] == approx({"rule_based": error * saved})
    told = f"makes {error * saved:.2f} USD against business as usual uncertain"
    assert (told in (OUT / "backtest.md").read_text()) == bool(error)


def test_history_stands_in_for_prices_of_the_look_ahead_but_never_of_the_day(drc):
    """240 kWh at 0.1, with a tax of a fifth and an adder of 0.03. The prices end with the 11th."""
    spot = {"file": "specs/spot.csv", "column": "price", "unit": "USD/kWh", "known": True}
    buy = {"series": "spot", "scale": 1.2, "offset": "0.03 USD/kWh"}
    metered([10] * 5, tariff={"energy": {"buy": buy}})
    times = pd.date_range("2025-06-09", periods=12, freq="6h")
    pd.DataFrame({"time": times, "price": 0.1}).to_csv("specs/spot.csv", index=False)
    ahead = ("--set", "horizon.look_ahead=6 h", "--set", f"series.spot={json.dumps(spot)}")
    steps = backtest(drc, "--every", "24h", *ahead)
    assert steps.groupby("policy")["cost"].sum().to_numpy() == approx(36)
    assert [day["day"] for day in summary()["passed_over"]] == ["2025-06-12"]


def test_states_carry_over(drc):
    """The battery starts full and must end empty, so only the first day has its 60 kWh."""
    metered([10] * 4, {"b": battery(initial=1, final=0)})
    backtest(drc)
    assert [day["policies"]["stochastic"]["cost"] for day in summary()["days"]] == approx([18, 24])


def test_a_day_without_data_is_passed_over(drc):
    metered([10, 20, 30, np.nan, 25], **market())
    backtest(drc, days=("2025-06-11", "2025-06-13"))
    assert [day["day"] for day in summary()["days"]] == ["2025-06-11", "2025-06-13"]
    assert "2025-06-12: " in (OUT / "backtest.md").read_text()
    error = backtest(drc, days=("2025-06-14",), status=2).err
    assert "has no data" in error and "change --from and --to" in error


def test_an_interrupted_backtest_goes_on_and_ends_the_same(drc, monkeypatch):
    metered([10, 20, 30, 25], {"b": battery(initial=1, final=0)}, **market())
    whole, laid, lay = backtest(drc), [], running.lay_day

    def second_is_interrupted(spec, records, date, scenarios):
        laid.append(date.day)
        if len(laid) == 2:
            raise KeyboardInterrupt
        return lay(spec, records, date, scenarios)

    monkeypatch.setattr(running, "lay_day", second_is_interrupted)
    backtest(drc, "--out", "again", status=1)
    backtest(drc, "--out", "again")
    assert laid == [11, 12, 12] and pd.read_csv("again/backtest.csv").equals(whole)


def test_a_cluster_gives_the_same_backtest(drc):
    metered([10, 20, 30, 25], {"b": battery(initial=1, final=0)}, **market())

    def costs(*options):
        """At a flat price, a policy with foresight may as well pay for its store as refill it."""
        steps = backtest(drc, *options)
        settled = [policy["settled_cost"] for policy in summary()["policies"].values()]
        return [steps[steps["policy"].isin(CAUSAL)]["cost"].sum(), *settled]

    alone = costs()
    with local_cluster() as cluster:
        spread = costs("--scheduler", cluster.scheduler_address, "--gap", "0")
        workers = cluster.scheduler.workers.values()
        assert cluster.scheduler.n_tasks > len(workers)
    assert spread == approx(alone, abs=0.01)


def test_a_spec_that_would_read_the_future_is_refused(drc):
    metered([10] * 4, scenarios=None)
    assert "has not yet happened" in backtest(drc, status=2).err


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (("--to", "2025-06-01"), "before --from"),
        (("--from", "June"), "no day"),
        (("--every", "3"), "--every"),
    ],
)
def test_a_wrong_option_is_explained(drc, options, cause):
    metered([10] * 4)
    assert cause in backtest(drc, *options, status=2).err


def test_values_are_not_squeezed_or_stretched_in_silence(drc):
    whole = content({"a": load("use")}, series={"use": {"values": [1, 2, 3, 4], "unit": "kW"}})
    Path("specs").mkdir()
    write_spec("specs", whole | {"timezone": "Europe/Berlin"})
    assert "span 2 days" in backtest(drc, "--set", "horizon.days=2", status=2).err
    backtest(drc, "--set", "horizon.step=1 h", "--every", "24h", days=("2025-10-26",))
    assert any("span 25 h" in notice for notice in summary()["notices"])
