"""A solve that would not fit in memory is refused before any data are read."""

import os
import re

import pytest

import dr_compiler as drc
from dr_compiler.problems import InputError
from dr_compiler.site import memory
from tests.campuses import content, load, spec_from
from tests.site.sites import LOAD, METER, history, refusal, site_of

CARS = {"type": "ev", "count": 80, "parked": "08:00-17:00", "need": "9 kWh", "charge_power": "7 kW"}


def campus(days):
    keys = {"series": {"meter": METER}, "assets": LOAD | {"cars": CARS}, "step": "15 min"}
    return site_of(scenarios=history(days), **keys)


def test_the_refusal_says_how_many_scenarios_fit(monkeypatch):
    monkeypatch.setenv(memory.SETTING, "8")
    error = refusal(campus, 1000)
    assert "about 17.4 GB of memory, and there are 8 GB" in error and "meter.csv" not in error
    fit = int(re.search(r"reduce: \{to: (\d+)\}", error)[1])
    assert "memory" not in refusal(campus, fit)
    monkeypatch.setenv(memory.SETTING, "64")
    assert "memory" not in refusal(campus, 1000)


def test_a_setting_that_is_no_number_is_named(monkeypatch):
    monkeypatch.setenv(memory.SETTING, "lots")
    assert refusal(campus, 1).startswith("DRC_MEMORY_GB: ")


@pytest.mark.skipif(not hasattr(os, "sysconf"), reason="Only Unix says how much memory there is.")
def test_a_containers_limit_counts(monkeypatch, tmp_path):
    monkeypatch.delenv(memory.SETTING, raising=False)
    files = [tmp_path / name for name in ("absent", "unlimited", "limited")]
    monkeypatch.setattr(memory, "_cgroup_limits", lambda: files)
    files[1].write_text("max\n")
    assert 1e8 < memory.available() < 1e15
    files[2].write_text("5000\n")
    assert memory.available() == 5000


def test_only_a_bill_that_is_solved_needs_a_solvers_memory(monkeypatch):
    monkeypatch.setenv(memory.SETTING, "0.2")
    spec, day = spec_from(content({"base": load()}, (0.1, 0.3))), "2025-06-11"
    assert drc.bill(spec, day, day)["total"] == pytest.approx(48)
    with pytest.raises(InputError, match="GB of memory"):
        drc.bill(spec, day, day, optimal=True)
