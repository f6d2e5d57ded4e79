import sqlite3
from contextlib import closing

import pytest

from dr_compiler.live import store as module
from dr_compiler.live.store import Store
from dr_compiler.problems import InputError
from tests.live.sites import hourly, site


def change(path, statement):
    with closing(sqlite3.connect(path)) as db:
        db.execute(statement)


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
    monkeypatch.setattr(module, "ORDER_DAYS", 1)
    monkeypatch.setattr(module, "READING_DAYS", 2)
    rig.start(site())
    for day in range(11, 16):
        rig.tick(f"2025-06-{day}T08:00")
        rig.post("grid_import", hourly(f"2025-06-{day}", [day], "kW"))
    assert rig.service.inputs.known.given["grid_import"].values.tolist() == [12, 13, 14, 15]
    assert len(rig.service.store.rows("SELECT * FROM orders")) == 3
    rig.get("plan?day=2025-06-11", 404)
    assert rig.get("plan?day=2025-06-12")["day"] == "2025-06-12"
