import datetime as dt
import json

import pytest

import dr_compiler as drc
from dr_compiler.cli import main
from dr_compiler.site import build_site
from tests.campuses import content, write_spec
from tests.live.sites import data_file


def spec_for(folder, day, match="any"):
    """Its data end with Tuesday, 2025-06-10."""
    load = {"base": {"type": "load", "power": "load"}}
    series = data_file(folder, "load", [10] * 21, "kW")
    whole = content(load, series=series, scenarios={"history": {"days": 2, "match": match}})
    return write_spec(folder, whole | {"horizon": {"day": day, "step": "6 h"}})


@pytest.mark.parametrize(
    ("day", "match", "last"),
    [
        ("2025-06-11", "any", None),
        ("2025-06-12", "any", None),
        ("2025-06-13", "any", dt.date(2025, 6, 10)),
        ("2025-06-14", "day_type", None),
        ("2025-06-21", "day_type", dt.date(2025, 6, 8)),
    ],
)
def test_data_are_stale_once_two_like_days_are_missing(tmp_path, day, match, last):
    site = build_site(drc.load(spec_for(tmp_path, day, match)))
    assert site.provenance.stale.get("load") == last


@pytest.mark.parametrize(
    ("command", "report", "figures"),
    [("solve", "report.md", "summary.json"), ("study", "study.md", "study.json")],
)
def test_a_plan_says_so_first(tmp_path, capsys, command, report, figures):
    with pytest.raises(SystemExit, match=r"^0$"):
        main([command, str(spec_for(tmp_path, "2026-11-20")), f"--out={tmp_path}/out", "--jobs=1"])
    text = "This plan for 2026-11-20 rests on data that are 17 months old."
    assert capsys.readouterr().out.startswith(f"Stale data: {text}")
    assert text in (tmp_path / "out" / report).read_text("utf-8").splitlines()[2]
    stale = json.loads((tmp_path / "out" / figures).read_text())["stale_data"]
    assert (stale["age_days"], stale["last_days"]) == (528, {"load": "2025-06-10"})
