import datetime as dt
import shutil
import sqlite3
import stat
from contextlib import closing

import pytest

from dr_compiler.live import store as module
from dr_compiler.live.service import Service
from dr_compiler.live.store import Store
from dr_compiler.problems import InputError
from tests.live.sites import Rig, hourly, site


def change(path, statement):
    with closing(sqlite3.connect(path)) as db:
        db.executescript(statement)


def newer(path):
    Store(path).close()
    change(path, "PRAGMA user_version = 3")


def cut_short(path):
    Store(path).close()
    path.write_bytes(path.read_bytes()[:5000])


@pytest.mark.parametrize(
    ("make", "error"),
    [
        (newer, "format version 3, and this drc reads up to 2. Upgrade drc"),
        (cut_short, "damaged"),
        (lambda path: path.touch(), "this file is empty"),
        (lambda path: path.write_text("time,load\n" * 50), "did not write it"),
        (lambda path: change(path, "CREATE TABLE invoices (amount)"), "did not write it"),
    ],
)
def test_a_file_that_it_cannot_use_is_refused_and_left_as_it_is(tmp_path, make, error):
    make(path := tmp_path / "serve.sqlite")
    before = path.read_bytes()
    for _ in range(2):
        with pytest.raises(InputError, match=error):
            Store(path)
    assert path.read_bytes() == before


def test_what_is_older_than_the_days_that_are_kept_goes(rig, monkeypatch):
    monkeypatch.setattr(module, "COMMAND_DAYS", 1)
    monkeypatch.setattr(module, "READING_DAYS", 2)
    rig.start(site())
    for day in range(11, 16):
        rig.tick(f"2025-06-{day}T08:00")
        rig.post("grid_import", hourly(f"2025-06-{day}", [day], "kW"))
    assert rig.service.inputs.known.given["grid_import"].values.tolist() == [12, 13, 14, 15]
    assert len(rig.service.store.rows("SELECT * FROM orders")) == 3
    rig.get("plan?day=2025-06-11", 404)
    assert rig.get("plan?day=2025-06-12")["day"] == "2025-06-12"


def test_a_reader_blocks_no_write(rig):
    with closing(sqlite3.connect(rig.start(site()).service.store.path)) as reader:
        reader.execute("BEGIN")
        reader.execute("SELECT * FROM readings").fetchall()
        rig.post("grid_import", hourly("2025-06-11", [1], "kW"))
    assert len(rig.start().stored()[0]) == 1


def test_only_its_owner_can_read_it_even_if_all_could_before(rig):
    for _ in range(2):
        rig.start(site()).post("grid_import", hourly("2025-06-11", [1], "kW"))
        modes = {x.name: stat.S_IMODE(x.stat().st_mode) for x in rig.folder.glob("serve.sqlite*")}
        assert modes == {f"serve.sqlite{side}": 0o600 for side in ("", "-wal", "-shm")}
        rig.stop()
        rig.service.store.path.chmod(0o644)


@pytest.mark.parametrize("lose", [lambda path: path.write_bytes(b""), lambda path: path.unlink()])
def test_a_file_that_is_lost_while_it_runs_acknowledges_nothing(rig, lose):
    lose(rig.start(site()).service.store.path)
    rig.post("grid_import", hourly("2025-06-11", [1], "kW"), 507)
    assert "emptied, moved or deleted" in rig.said("disk")


@pytest.mark.parametrize(
    ("damage", "error"),
    [
        ("UPDATE plans SET plan = substr(plan, 1, 40)", "FROM plans WHERE day = '2025-06-11'"),
        ("UPDATE plans SET plan = json_remove(plan, '$.bid_kw[3]')", "table plans"),
        ("UPDATE plans SET plan = NULL", "table plans"),
        ("UPDATE orders SET entry = '{}'", "table orders"),
        ("INSERT INTO savings VALUES ('2025-06-01', '[]')", "table savings"),
        ("REPLACE INTO latest VALUES ('handed_back', '0')", "name = 'handed_back'"),
        ("REPLACE INTO latest VALUES ('peaks', '{\"2025-06\": 3}')", "name = 'peaks'"),
        ("REPLACE INTO latest VALUES ('events', '[{}]')", "name = 'events'"),
        ("UPDATE readings SET value = NULL", "table readings"),
        ("UPDATE held SET dimension = 'POWR'", "table held"),
        ("DROP TABLE sessions", "no such table"),
    ],
)
def test_a_damaged_row_is_named_at_the_start(tmp_path, used, damage, error):
    change(shutil.copy(used / "serve.sqlite", tmp_path), damage)
    with pytest.raises(InputError, match=error):
        Service(
            used / "campus.yaml", tmp_path, now=lambda: dt.datetime(2025, 6, 11, 9, tzinfo=dt.UTC)
        )


@pytest.fixture(scope="module")
def used(tmp_path_factory):
    rig = Rig(tmp_path_factory.mktemp("site")).start(site())
    rig.post("grid_import", hourly("2025-06-11", [1, 1e6], "kW"))
    rig.tick()
    rig.stop()
    return rig.folder


def test_an_old_plan_that_is_damaged_costs_no_new_one(rig):
    rig.start(site())
    for day in range(11, 15):
        rig.tick(f"2025-06-{day}T08:00")
    change(rig.service.store.path, "UPDATE plans SET plan = '{' WHERE day = '2025-06-11'")
    assert rig.start(at="2025-06-15T08:00").tick()["status"] == "optimal"
    assert "'2025-06-11' of the table plans is damaged" in rig.said("saving")
