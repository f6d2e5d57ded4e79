"""The starter for sizing, as its guide uses it."""

import json
import re
from pathlib import Path

import pytest

from tests.docs.pages import blocks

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
    def figures(line):
        return [float(x.replace(",", "")) for x in re.findall(r"\d[\d,]*(?:\.\d+)?", line)]

    shown = next(block for _, block in blocks("../README.md") if "$ drc size" in block)
    _, bill, _, *answer = shown.splitlines()
    drc("init", "--size", ".")
    assert bill in drc("bill").out
    said = {x.split(":")[0]: x for x in drc("size", "--no-sensitivity").out.splitlines()}
    for line in answer:
        assert figures(said[line.split(":")[0]]) == pytest.approx(figures(line), rel=0.02)
