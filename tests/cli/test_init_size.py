"""The starter for sizing, as its guide uses it."""

import json
from pathlib import Path

import pytest

from tests.docs.pages import assert_the_readme_shows

pytest.importorskip("pvlib")


def test_the_starter_is_read_billed_and_sized(drc):
    assert "drc size --verify" in drc("init", "--size", ".").out
    assert "Gaps      none" in drc("inspect", "specs/data/synthetic_meter.csv").out
    assert "From 2025-01-01 to 2025-12-31" in drc("bill").out
    said = drc("size", "--from", "2025-06-01", "--to", "2025-06-07", "--no-sensitivity")
    sizes = json.loads(Path("build/campus/size.json").read_text())["sizes"]
    assert sizes["solar"]["capacity_kw"] > 0 and sizes["battery"]["capacity_kwh"] > 0
    assert "panels" not in said.err and "location" not in said.err


def test_the_readme_shows_the_starters_year(drc):
    drc("init", "--size", "client")
    said = drc("size", "client/specs/campus.yaml", "--no-sensitivity").out
    assert_the_readme_shows("drc init --size client && drc size client/specs/campus.yaml", said)
