from pathlib import Path

import pandas as pd
import pytest

from dr_compiler.data import synthetic
from dr_compiler.site import build_site, read_records
from dr_compiler.spec import load

SPECS = Path(__file__).parents[2] / "specs"


def test_the_committed_files_are_what_the_generator_writes(tmp_path):
    synthetic.write(tmp_path)
    written = sorted(path.name for path in tmp_path.iterdir())
    assert written == sorted(path.name for path in (SPECS / "data").glob("*.csv"))
    for name in written:
        fresh, committed = (pd.read_csv(folder / name) for folder in (tmp_path, SPECS / "data"))
        pd.testing.assert_frame_equal(fresh, committed, check_exact=False, rtol=1e-9)


def test_the_campus_has_the_papers_size_and_only_the_notice_that_the_paper_earns():
    spec = load(SPECS / "campus.yaml")
    site = build_site(spec, read_records(spec))
    fleets = {fleet.kind: fleet for fleet in site.fleets()}
    assert site.shape == (30, 96)
    assert [factor.available for factor in site.provenance.factors] == [30] * 4
    assert len(fleets["ev"]) == 50
    assert fleets["pv"].each(lambda pv: pv.capacity).sum() == 1500
    ratings = fleets["hvac"].each(lambda hvac: hvac.max_power) / spec.grid.limit
    assert ratings == pytest.approx([0.1, 0.15, 0.2, 0.25, 0.3, 0.35], abs=5e-4)
    assert "synthetic" in spec.name
    (notice,) = site.notices
    assert "both a `heat_load` and a tank's `draw`" in notice.text
