"""A program that was written against a release keeps working."""

import json
import shutil

import pytest
from pytest import approx

from tests import plugins
from tests.release.interface import PARTS, RELEASED, STORED


@pytest.mark.parametrize("part", PARTS, ids=lambda part: part.__name__)
def test_nothing_that_was_released_is_gone(part):
    lines = RELEASED.read_text("utf-8").splitlines()
    released = {line for line in lines if line.startswith(PARTS[part])}
    assert released
    assert sorted(released - set(part())) == []


def test_the_released_ice_store(tmp_path):
    """The room takes 240 kWh of cooling in each half of the day, which costs 6 and then 24.

    120 kWh of ice cost 4 in the first half, and save 12 in the second. Under rules it is idle.
    """
    shutil.copy(STORED / "ice_store.py", tmp_path)
    shutil.copy(STORED / "ice_store.yaml", tmp_path / "campus.yaml")
    plugins.install(tmp_path, "ice_store")
    (tmp_path / "state.json").write_text('{"assets": {"ice": {"soc": "50 %"}}}')
    assert "Expected cost: 22.00 USD" in plugins.command(tmp_path, "solve")
    assert "The plan saves 8.00 USD" in plugins.command(tmp_path, "study")
    answer = plugins.command(tmp_path, "dispatch", "--at", "12:00", "--state", "state.json")
    assert json.loads(answer)["expected_cost"] == approx(18)


def test_the_released_ice_store_with_its_own_controller(tmp_path):
    """The same site. Its rule freezes until noon and melts after, which is the best plan."""
    shutil.copytree(STORED.with_name("ice_store"), tmp_path / "ice_store")
    shutil.copy(STORED / "ice_store.yaml", tmp_path / "campus.yaml")
    plugins.install(tmp_path, "ice_store.spec")
    plugins.command(tmp_path, "backtest", "--from", "2025-07-17", "--to", "2025-07-17")
    policies = json.loads((tmp_path / "build/campus/backtest.json").read_text())["policies"]
    assert [policies[name]["cost"] for name in ("stochastic", "rule_based")] == approx([22, 22])
