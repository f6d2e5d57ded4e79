"""Solves that are stopped before they have a plan."""

import signal

import pytest

import dr_compiler as drc
from dr_compiler.report.plan import headline
from tests.campuses import battery, content, load, spec_from

SITE = {"base": load(), "store": battery(initial=0.5)}
PRICES = [0.1, 0.3, 0.1, 0.3]


def interrupted(compiled):
    return drc.solve(compiled, jobs=1, progress=lambda _: signal.raise_signal(signal.SIGINT))


def test_an_early_stop_leaves_the_plan_of_the_rules():
    results = interrupted(drc.compile(spec_from(content(SITE, PRICES))))
    found = drc.summary_of(results)
    assert (found["status"], found["method"]) == ("interrupted", "rules")
    assert found["objective"] == pytest.approx(60 * sum(PRICES))
    assert found["gap"] is None
    assert "this one is business as usual" in headline(results)


def test_reading_the_model_keeps_the_plan_of_the_rules():
    compiled = drc.compile(spec_from(content(SITE, PRICES)))
    assert compiled.model.nvars
    assert drc.summary_of(interrupted(compiled))["method"] == "rules"


def test_rules_that_breach_a_limit_are_no_plan():
    compiled = drc.compile(spec_from(content(SITE, PRICES, grid={"limit": "5 kW"})))
    with pytest.raises(drc.NoPlanError, match="interrupted"):
        interrupted(compiled)


def test_business_as_usual_is_no_fallback_for_a_model_with_added_constraints():
    compiled = drc.compile(spec_from(content(SITE, PRICES)))
    compiled.model.add_constraints(compiled.model.variables["battery_charge"].sum() >= 1)
    with pytest.raises(drc.NoPlanError, match="interrupted"):
        interrupted(compiled)
