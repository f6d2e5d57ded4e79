"""A day of `python -m benchmarks.sam`: the public dispatcher, in a closed loop."""

import os

import pytest
from pytest import approx

from tests.shared import SHARED, needs_shared

if not os.environ.get("CI"):
    pytest.importorskip("PySAM", reason="It is in the extra `bill-check`.")

from benchmarks.sam.loop import ClosedLoop, inverter_kw
from benchmarks.sam.site import HOURS, Site


@pytest.mark.parametrize(
    ("net_load", "discharged"), [(50, -10), (95, -5), (130, 30), (-25, -25)], ids=str
)
def test_the_inverter_charges_as_planned_within_the_band_and_the_peak_limit(net_load, discharged):
    answer = {
        "set_points": [{"asset": "battery", "power_kw": 10}],
        "import_band_kw": [0, None],
        "peak_limit_kw": 100,
    }
    assert inverter_kw(answer, net_load) == discharged


@needs_shared
def test_set_points_do_not_depend_on_the_hours_to_come_in_the_file(tmp_path):
    site, day = Site.read(SHARED / "reopt", "hospital"), HOURS.normalize() == "2018-05-02"
    blind, quick = (ClosedLoop(site, tmp_path / str(x), quick=x).run(day) for x in (False, True))
    assert blind.max() > 10
    assert quick == approx(blind, abs=0.01)
