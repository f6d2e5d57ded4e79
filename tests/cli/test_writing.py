"""Writes that fail part of the way, streams that nobody reads, and permissions."""

import os
import stat
import subprocess
import sys
from pathlib import Path

import pytest

from tests.campuses import battery, content, load, market, write_spec

resource = pytest.importorskip("resource")

OUT = Path("build/campus")


@pytest.fixture
def spec(tmp_path):
    return write_spec(tmp_path, content({"a": load(), "b": battery()}, [0.1] * 24, **market()))


def apart(*arguments, limit=None, closed=(), **streams):
    """Runs drc in a process of its own, whose files may have `limit` bytes."""

    def prepare():
        if limit:
            resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit))
        for descriptor in closed:
            os.close(descriptor)

    command = [sys.executable, "-B", "-m", "dr_compiler", *map(str, arguments)]
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | streams
    return subprocess.run(command, preexec_fn=prepare, text=True, timeout=120, **streams)


def files():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    ("command", "cut"),
    [
        (["compile"], OUT / "model.mps"),
        (["compile", "--format", "lp"], OUT / "model.lp"),
        (["solve", "--jobs", "1"], OUT / "schedule.csv"),
        (["solve", "--jobs", "1"], OUT / "results.nc"),
        (["solve", "--jobs", "2", "--html"], OUT / "report.html"),
    ],
    ids=lambda value: getattr(value, "name", ""),
)
def test_a_cut_write_is_one_message_and_replaces_nothing(drc, spec, command, cut):
    drc(*command, spec)
    before = files()
    run = apart(*command, spec, limit=cut.stat().st_size - 3)
    errors = [line for line in run.stderr.splitlines() if not line.startswith("[")]
    assert (run.returncode, len(errors)) == (2, 1), run.stderr
    assert "File too large" in errors[0] and "ulimit -f" in errors[0]
    assert files() == before


def test_results_are_kept_and_marked_where_their_banner_cannot_be_written(drc, spec):
    drc("solve", spec, "--jobs", "1")
    before = files()
    run = apart("compile", spec, "--set", "grid.limit=90 kW", limit=1000)
    assert (run.returncode, len(run.stderr.splitlines())) == (2, 1), run.stderr
    changed = {path.name for path, now in files().items() if before.get(path) != now}
    assert changed == {".drc.json", "OUTDATED-results.md"}


@pytest.mark.parametrize("command", [["schema", "--out", "schema.json"], ["init", "site"]])
def test_other_commands_leave_nothing_cut(drc, command):
    drc("schema", "--out", "schema.json")
    before = files()
    run = apart(*command, limit=1000)
    assert (run.returncode, len(run.stderr.splitlines())) == (2, 1), run.stderr
    assert files() == before


def test_an_answer_that_is_cut_is_an_error(drc):
    with Path("schema.json").open("w") as file:
        run = apart("schema", limit=1000, stdout=file)
    assert run.returncode == 2 and run.stderr.startswith("standard output: drc cannot write")


def test_a_reader_that_has_gone_is_no_failure(drc, spec):
    reading, writing = os.pipe()
    os.close(reading)
    run = apart("solve", spec, "--jobs", "1", stdout=writing, stderr=writing)
    os.close(writing)
    assert run.returncode == 0 and (OUT / "report.md").exists()


def test_closed_streams_are_no_failure(drc, spec):
    assert apart("solve", spec, "--jobs", "2", closed=(0, 1, 2)).returncode == 0
    assert (OUT / "report.md").exists()


def test_results_get_the_permissions_of_any_new_file_in_their_folder(drc, spec):
    OUT.mkdir(parents=True)
    OUT.chmod(0o2775)
    usual = os.umask(0o002)
    try:
        drc("solve", spec, "--jobs", "2")
        (OUT / "folder").mkdir()
        (OUT / "file").touch()
    finally:
        os.umask(usual)
    modes = {(path.is_dir(), stat.S_IMODE(path.stat().st_mode)) for path in OUT.rglob("*")}
    assert sorted(is_folder for is_folder, _ in modes) == [False, True]
