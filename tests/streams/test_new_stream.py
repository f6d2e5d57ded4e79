"""A stream that no stage knows of is planned, audited and backtested."""

from dataclasses import dataclass

import numpy as np
import pytest
from pytest import approx

import dr_compiler as drc
from dr_compiler import registry
from dr_compiler.model.registry import stream_models
from dr_compiler.physics.bill import Settlement, settles
from dr_compiler.site.stream import Stream
from tests.campuses import content, load, market, pump, spec_from, summary
from tests.studies.backtest.test_savings import backtest, each

PRICES = 0.1, 0.2, 0.3, 0.3


def carbon_price(site):
    """Per kWh. It counts before 06:00 alone, when energy is cheapest."""
    return np.where(site.timeline.minutes < 360, 0.5, 0.0)


@pytest.fixture
def carbon(monkeypatch):
    monkeypatch.setattr(registry, "_STREAMS", dict(registry.all_streams()))

    @dataclass(frozen=True, eq=False)
    class Carbon(Stream):
        kind = section = "test carbon"
        billed = False

        @classmethod
        def of(cls, inputs):
            return cls()

    @stream_models(Carbon.kind)
    def add_carbon(b, stream, meter):
        return [b.step * carbon_price(b.site)[:, None] * meter.grid.net_import]

    @settles(Carbon.kind)
    class CarbonSettlement(Settlement):
        def costs(self):
            return {"carbon": self.step * carbon_price(self.site) * self.net_import}


@pytest.mark.parametrize("keys", [{}, market()], ids=["tariff", "market"])
def test_a_price_that_is_in_no_bill_moves_the_plan(carbon, keys):
    """The load costs 54, and 30 of carbon. The pump's 60 kWh move from 0.10 to 0.20."""
    found = summary({"load": load(), "pump": pump(60)}, PRICES, **keys)
    assert (found["expected_cost"], found["objective"]) == approx((66, 96))
    assert "carbon" not in found["cost_by_part"]


def test_a_backtest_counts_it_in_the_objective_alone(carbon, tmp_path):
    result = backtest(tmp_path, content({"load": load(), "pump": pump(60)}, PRICES))
    costs = each(result, "cost")["stochastic"], each(result, "objective")["stochastic"]
    assert costs == approx((66, 96))


def test_the_linopy_model_has_each_streams_cost():
    """5 kW all day is cheapest, with 27 for energy. Only 10 kW until noon brings that to 18."""
    tariff = {"energy": {"buy": "price"}, "demand": [{"rate": "10 USD/kW", "peak_so_far": "0 kW"}]}
    compiled = drc.compile(spec_from(content({"pump": pump(120)}, PRICES, tariff=tariff)))
    costs = compiled.model.expressions["stream_cost"]
    assert list(costs.indexes["stream"]) == ["energy", "demand"]
    compiled.model.add_constraints(costs.sel(stream="energy") <= 18)
    parts = drc.summary_of(drc.solve(compiled, gap=0, jobs=1))["cost_by_part"]
    assert (parts["tariff_energy"], parts["tariff_demand"]) == approx((18, 100))
