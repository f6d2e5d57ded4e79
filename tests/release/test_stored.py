"""`version_1` holds what drc stored in that format. It must open for good: never write it anew."""

import shutil
from pathlib import Path

import pytest
from pytest import approx

import dr_compiler as drc
from dr_compiler.cli import main

STORED = Path(__file__).with_name("version_1")


def test_a_stored_spec_gives_its_stored_result():
    """The load costs 60. Twice the battery moves 60 kWh to a price that is 0.2 higher."""
    again = drc.solve(drc.compile(drc.load(STORED / "campus.yaml")))
    assert drc.open_results(STORED).attrs["expected_cost"] == approx(36)
    assert again.attrs["expected_cost"] == approx(36)


def test_stored_results_give_their_reports(tmp_path):
    folder = shutil.copytree(STORED, tmp_path / "stored")
    with pytest.raises(SystemExit, match=r"^0$"):
        main(["report", str(folder)])
    for page in ("report", "study", "backtest"):
        assert "36.00" in (folder / f"{page}.md").read_text("utf-8")


def test_a_newer_or_damaged_file_is_refused(tmp_path):
    results = drc.open_results(STORED)
    results.attrs["summary"] = '{"version": 99}'
    results.to_netcdf(tmp_path / "results.nc", engine="h5netcdf")
    with pytest.raises(drc.InputError, match="Upgrade drc"):
        drc.open_results(tmp_path)
    (tmp_path / "results.nc").write_bytes(b"half a file")
    with pytest.raises(drc.InputError, match="damaged"):
        drc.open_results(tmp_path)


def test_a_stored_plan_is_dispatched_from_a_stored_state():
    with drc.Dispatcher(drc.load(STORED / "site.yaml"), STORED / "site") as dispatcher:
        answer = dispatcher.step("06:00", STORED / "state.yaml")
    assert answer["bid_kw"] == approx(drc.open_results(STORED / "site")["bid"].item(1), abs=1e-3)
    assert [point["asset"] for point in answer["set_points"]] == ["van", "room"]
