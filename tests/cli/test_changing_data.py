"""Files that change while a command runs. What is stored belongs to the data that were read."""

import json
from pathlib import Path

import pytest
from pytest import approx

from dr_compiler import data
from dr_compiler import site as sites
from dr_compiler.studies.backtest import running
from tests.campuses import content, load, write_spec

OUT = Path("build/campus")
BACKTEST = ("backtest", "--from", "2025-06-11", "--to", "2025-06-11", "--every", "24h")
COSTS = {
    "solve": lambda found: found["expected_cost"],
    "study": lambda found: found["runs"]["rule_based"]["expected_cost"],
    "backtest": lambda found: found["policies"]["stochastic"]["cost"],
}


def write_prices(price):
    rows = (f"2025-06-11 {hour:02}:00,{price}" for hour in range(24))
    Path("prices.csv").write_text("\n".join(["time,price", *rows]))


def write_rate(price):
    Path("rate.json").write_text(json.dumps({"energyratestructure": [[{"rate": price}]]}))


@pytest.fixture
def spec(drc):
    write_prices(0.1)
    write_rate(0)
    price = {"file": "prices.csv", "column": "price", "unit": "USD/kWh", "known": True}
    tariff = {"energy": {"buy": "price"}, "urdb": "rate.json"}
    return write_spec(".", content({"a": load()}, series={"price": price}, tariff=tariff))


def once_after(monkeypatch, module, name, change):
    usual = getattr(module, name)

    def changing(*arguments, **keys):
        found = usual(*arguments, **keys)
        change()
        monkeypatch.setattr(module, name, usual)
        return found

    monkeypatch.setattr(module, name, changing)


def cost_of(drc, spec, command):
    drc(*(BACKTEST if command == "backtest" else [command]), spec, "--jobs", 1)
    name = "summary" if command == "solve" else command
    return COSTS[command](json.loads((OUT / f"{name}.json").read_text()))


@pytest.mark.parametrize("command", ["study", "backtest"])
def test_a_run_on_the_old_prices_is_not_taken_for_one_on_the_new(drc, spec, monkeypatch, command):
    once_after(monkeypatch, data, "read", lambda: write_prices(0.2))
    assert [cost_of(drc, spec, command) for _ in range(2)] == approx([24, 48])


@pytest.mark.parametrize("write", [write_prices, write_rate])
def test_a_model_of_the_old_prices_is_not_left_beside_new_results(drc, spec, monkeypatch, write):
    once_after(monkeypatch, sites, "build_site", lambda: write(0.2))
    drc("compile", spec)
    assert cost_of(drc, spec, "solve") > 47
    assert not (OUT / "model.mps").exists()


def test_a_backtest_stores_no_day_after_its_rate_record_has_changed(drc, spec, monkeypatch):
    once_after(monkeypatch, running, "lay_day", lambda: write_rate(0.2))
    assert "changed while the backtest ran" in drc(*BACKTEST, spec, "--jobs", 1, status=2).err
    assert cost_of(drc, spec, "backtest") == approx(72)
