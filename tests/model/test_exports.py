"""A tariff that pays more for exports than it asks for imports."""

import numpy as np
import pytest

import dr_compiler as drc
from dr_compiler.model import meter
from dr_compiler.model.terms import Terms
from dr_compiler.solver.deadline import Deadline
from dr_compiler.solver.matrices import Matrices
from dr_compiler.solver.methods.milp import LazyMilp
from tests.campuses import battery, car, content, load, panels, pump, solved, spec_from

DEAR_EXPORTS = {"energy": {"buy": "price", "sell": "0.15 USD/kWh"}}


@pytest.mark.parametrize(
    "others",
    [
        {},
        {"roof": panels(8)},
        {"roof": panels(3, curtailable=False), "pump": pump(40)},
        {"van": car(initial=0.5, discharge_power="7 kW", parked="04:00-16:00")},
    ],
)
def test_selling_only_its_own_power_rules_out_no_plan(monkeypatch, others):
    assets = {"base": load("5 kW"), "store": battery(initial=0.5, efficiency=0.95)} | others
    whole = content(assets, [0.1, 0.12, 0.08, 0.2, 0.11, 0.1], tariff=DEAR_EXPORTS)
    with_the_row = solved(whole).attrs["objective"]
    monkeypatch.setattr(meter, "sources_of_export", lambda *_: (Terms(1e3), np.zeros(1)))
    assert with_the_row == pytest.approx(solved(whole).attrs["objective"], abs=0.01)


def test_the_relaxation_does_not_sell_what_it_buys():
    """The store loses too much to trade, so the load's 120 kWh cost 12."""
    assets = {"base": load("5 kW"), "store": battery(initial=0.5, efficiency=0.5)}
    program = Matrices(drc.compile(spec_from(content(assets, tariff=DEAR_EXPORTS)))).program
    assert program.cost @ LazyMilp(program).relax(Deadline()) == pytest.approx(12)
