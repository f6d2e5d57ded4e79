"""A part of `python -m benchmarks.faults`: the whole service, in a closed loop."""

import dataclasses

import numpy as np
import pytest

from benchmarks.faults.faults import KINDS, Fault
from benchmarks.faults.run import drawn, run
from benchmarks.faults.site import Site
from benchmarks.faults.wirings import DRIVERS
from dr_compiler.live.supervision.batteries import Batteries
from dr_compiler.live.supervision.responses import Responses
from tests.live.drivers.mqtt.sites import need_mosquitto


@pytest.mark.parametrize(("seed", "kind"), list(enumerate(KINDS)))
def test_each_kind_of_fault(seed, kind):
    site = Site.drawn(np.random.default_rng(seed))
    assert run(site, [Fault(kind, 20 * (seed % 3))], seed).failures() == []


@pytest.mark.parametrize(("seed", "faults"), [(0, 0), (1, 0), (3, 2), (4, 2)])
def test_healthy_sites_and_pairs_of_faults(seed, faults):
    assert drawn(seed, faults).failures() == []


@pytest.mark.parametrize("driver", DRIVERS)
def test_a_pair_of_faults_over_each_driver(driver):
    if driver == "mqtt":
        need_mosquitto()
    result = drawn(2, 2, driver=driver)
    assert result.failures() == [] and result.polls["command"].notna().any()


def test_the_campaign_fails_a_service_that_does_not_check(monkeypatch):
    monkeypatch.setattr(Batteries, "_next_test", lambda *_: None)
    monkeypatch.setattr(Responses, "_judge", lambda *_: None)
    site = dataclasses.replace(Site.drawn(np.random.default_rng(1)), grid_limit=14.0, size=1.0)
    site = dataclasses.replace(site, rating=10.0, capacity=40.0, noise=0.1, compressor=0, panels=0)
    failures = run(site, [Fault("inverter reversed", 0)]).failures()
    assert failures == ["pushed over a limit", "ended without a word"]


def test_pre_cooling_stops_while_a_relinquished_battery_was_to_cover_it():
    result = drawn(5251, 2)
    assert [fault.name for fault in result.lasting] == ["battery refuses writes"]
    assert result.polls["set_point"].min() < 23.6 and result.pushed <= 10


def test_a_stuck_battery_is_not_cleared_by_a_command_near_its_power():
    result = drawn(576, 1)
    assert [fault.name for fault in result.lasting] == ["battery keeps its last command"]
    said = result.polls["said"].str.contains("'battery' was told")
    assert said[said.idxmax() :].all() and result.failures() == []
    assert not result.polls["said"].str.contains("holds back the meter").any()


@pytest.mark.parametrize(("seed", "faults"), [(187, 0), (651, 2)])
def test_a_load_that_cycles_slowly_invites_no_charging_or_pre_cooling(seed, faults):
    result = drawn(seed, faults)
    assert result.site.compressor and result.site.cycle >= 3 and result.failures() == []
