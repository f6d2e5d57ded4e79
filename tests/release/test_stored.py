"""`version_1` holds what drc stored in that format. It must open for good: never write it anew."""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from pytest import approx

import dr_compiler as drc
from dr_compiler.cli import main
from dr_compiler.live.savings import Saving
from tests.live.sites import Rig, hourly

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
    for page in ("report", "study", "backtest", "bill"):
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


@pytest.fixture
def served(tmp_path):
    """June was told 14 kW, and really reached 20. A reading of 1e6 kW came on its last day."""
    rig = Rig(shutil.copytree(STORED / "served", tmp_path / "served"))
    rig.spec = rig.folder / "campus.yaml"
    yield rig
    rig.stop()


def change(rig, script):
    with closing(sqlite3.connect(rig.folder / "serve.sqlite")) as db:
        db.executescript(script)


def resumed(rig):
    rig.start(at="2025-07-02T02:30").tick()
    rig.tick()
    return rig.service


def test_a_services_file_opens_whole(served):
    with closing(sqlite3.connect(served.folder / "serve.sqlite")) as db:
        plans, orders = (db.execute(f"SELECT * FROM {x}").fetchall() for x in ("plans", "orders"))
    for _ in range(2):
        service = resumed(served)
        assert service.store.rows("PRAGMA user_version") == [(2,)]
        assert service.store.rows("SELECT * FROM plans") == plans
        assert service.store.rows("SELECT * FROM orders")[:-1] == orders
        assert len(service.inputs.known.meter.values) == 36
        assert (service.mode, service.inputs.known.events[0].id) == ("handed_back", "hot-day")


@pytest.mark.parametrize(
    ("reading", "peak", "held"),
    [(1e6, 1e6, [1e6]), (10, 1e6, []), (150, 150, []), (10, 150, [])],
    ids=["as stored", "corrected before", "in range", "in range and corrected before"],
)
def test_a_services_file_heals(served, reading, peak, held):
    """The site pays 44 on its first day, and then 24 a day for energy.

    Of June's peak 6 kW more fall on the second, and July's 20 kW on the third. The rules pay 190.
    """
    change(
        served,
        f"""UPDATE readings SET value = {reading} WHERE value = 1e6;
        UPDATE latest SET value = replace(value, '1000000.0', '{peak}');
        UPDATE orders SET entry = replace(entry, '1000000.0', '{peak}');
        UPDATE savings SET entry = replace(entry, '1000000.0', '{peak}');""",
    )
    service = resumed(served)
    assert [each["value"] for each in served.get("held")["held"]] == held
    if reading == 150:
        assert service.inputs.known.months["2025-06"] == {"demand": 150}
        served.post("grid_import", hourly("2025-06-30T10:00", [10, 10], "kW"))
        served.tick("2025-07-02T02:31")
    assert service.inputs.known.told == {"2025-06": {"demand": 14}, "2025-07": {}}
    assert service.inputs.known.months == {"2025-06": {"demand": 20}, "2025-07": {"demand": 20}}
    assert service.site.rates.peaks[0].ratchet == approx(16)
    saving = Saving.so_far(service.store)
    assert (saving.days, saving.rules_cost) == (3, approx(190))
    assert saving.cost == approx(44 + (24 + 60) + (24 + 200))


def test_its_sound_days_keep_their_saving_under_a_spec_that_has_changed(served):
    served.spec.write_text(served.spec.read_text().replace('"16:00": 0.4', '"16:00": 0.9'))
    first = resumed(served).store.document("savings", "2025-06-29")
    assert (first["own"]["settled_cost"], first["rules"]["settled_cost"]) == approx((44, 30))


def test_its_false_days_are_left_out_if_their_orders_are_gone(served):
    change(served, "DELETE FROM orders")
    service = resumed(served)
    saving = Saving.so_far(service.store)
    assert (saving.amount, [*saving.left_out]) == (approx(30 - 44), ["2025-06-30", "2025-07-01"])
    assert service.inputs.known.months["2025-06"] == {"demand": 20}


def test_half_of_a_false_interval_is_not_taken_for_a_told_peak(served):
    """Under an interval of 4 h, 300 kW in its first step would have made the peak 150."""
    served.spec.write_text(
        served.spec.read_text().replace("10 USD/kW,", "10 USD/kW, interval: 4 h,")
    )
    change(
        served,
        """DELETE FROM savings;
        UPDATE readings SET value = 300 WHERE starts = 1751270400;
        UPDATE orders SET entry = json_set(entry, '$.state.peaks.demand', 150)
        WHERE time = 1751277600""",
    )
    assert resumed(served).inputs.known.told["2025-06"] == {"demand": 14}
