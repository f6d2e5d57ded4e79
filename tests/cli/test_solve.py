import csv
import json
import pickle
import subprocess
import sys
from html.parser import HTMLParser
from pathlib import Path

import pytest

from dr_compiler.report.view import View
from tests.campuses import battery, content, load, market, random_campus, room, solved, write_spec

OUT = Path("build/campus")


@pytest.fixture
def spec(tmp_path):
    return write_spec(tmp_path, content({"a": load(), "b": battery()}, **market()))


def read(name):
    return (OUT / name).read_text(encoding="utf-8")


def test_compile_and_solve_write_every_file(drc, spec):
    drc("compile", spec)
    assert "Expected cost: 24.00 USD" in drc("solve", spec).out
    assert "battery_charge(planned,t1_0600,b)" in read("model.mps")
    assert r"\mathrm{battery.soc}_{s,t-1,a}" in read("model.md")
    assert read("bids.csv").splitlines()[0] == "time,buy_kw,sell_kw"
    assert read("bids.csv").splitlines()[2].startswith("2025-06-11T06:00:00+00:00,")
    assert len(read("schedule.csv").splitlines()) == 1 + 4 * 2
    assert json.loads(read("summary.json"))["status"] == "optimal"
    assert "![" in read("report.md") and (OUT / "figures/bid.png").exists()


def test_figures_are_the_same_from_another_process(drc, spec):
    def figures(jobs):
        drc("solve", spec, "--jobs", jobs, "--out", jobs)
        return {path.name: path.read_bytes() for path in Path(jobs, "figures").iterdir()}

    assert (here := figures("1")) and here == figures("2")


def test_under_a_tariff_there_is_no_bid(drc, tmp_path):
    drc("solve", write_spec(tmp_path, content({"a": load()})))
    assert read("bids.csv") == "time,buy_kw,sell_kw\n"
    assert "## The schedule\n" in read("report.md")


def test_a_changed_spec_leaves_no_stale_file_and_deletes_no_other(drc, spec):
    drc("compile", spec)
    drc("solve", spec, "--html")
    (OUT / "figures/mine.png").write_text("mine")
    drc("solve", spec, "--set", "assets.b=null")
    for gone in ("model.mps", "report.html", "figures/state_battery.png"):
        assert not (OUT / gone).exists()
    assert read("figures/mine.png") == "mine"


def test_a_file_that_drc_did_not_write_is_not_replaced(drc, spec):
    OUT.mkdir(parents=True)
    (OUT / "report.md").write_text("mine")
    assert "did not write this file" in drc("solve", spec, status=2).err
    assert read("report.md") == "mine"


def test_a_failed_run_keeps_the_results_and_marks_them(drc, spec):
    drc("solve", spec)
    before = read("summary.json")
    assert "--set grid.limit: " in drc("solve", spec, "--set", "grid.limit=5", status=2).err
    drc("report", OUT)
    assert read("summary.json") == before
    assert read("report.md").startswith("> **Out of date.**")
    drc("solve", spec)
    assert "Out of date" not in read("report.md") and not list(OUT.glob("OUTDATED*"))


def test_strict_exits_with_3_on_a_breach(drc, spec):
    tight = ("solve", spec, "--set", "grid.limit=8 kW")
    assert "grid leaves load unserved, by 48 kWh" in drc(*tight).out
    drc(*tight, "--strict", status=3)


def test_no_plan_exits_with_1(drc, spec):
    assert "time limit" in drc("solve", spec, "--time-limit", "1e-9", status=1).err
    assert not (OUT / "summary.json").exists()


@pytest.mark.parametrize(
    "option", [("--gap", "x"), ("--jobs", "0"), ("--solver", "none"), ("--method", "fast")]
)
def test_a_wrong_option_is_named(drc, spec, option):
    assert drc("solve", spec, *option, status=2).err.startswith(f"{option[0]}: ")


def test_a_report_is_rebuilt_as_it_was_and_its_template_can_be_replaced(drc, tmp_path):
    drc("solve", write_spec(tmp_path, random_campus(0)))
    before = read("report.md")
    (OUT / "report.md").unlink()
    drc("report", OUT)
    assert read("report.md") == before

    Path("own").mkdir()
    template = Path("own/report.md.j2")
    template.write_text('{% extends "drc/report.md.j2" %}{% block cost %}Ask us.{% endblock %}')
    drc("report", OUT, "--templates", "own")
    assert "Ask us." in read("report.md") and "## Scenarios" in read("report.md")
    template.write_text("\n{{ nothing.here }}")
    assert f"{template}:2: " in drc("report", OUT, "--templates", "own", status=2).err


def test_a_folder_without_results_is_named(drc):
    assert "no results here" in drc("report", "nowhere", status=2).err
    assert not Path("nowhere").exists()


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.texts = [], []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, text):
        self.texts.append(text)


def test_names_stay_text_everywhere(drc, tmp_path):
    names = ["=SUM(A1)", "a|b", "<script>", "$x$", "../x", "*b*", "_u_", "&amp;", "東館"]
    buildings = {name: {"assets": {"r": room()}} for name in names}
    whole = content(name="<b>[x](y)", buildings=buildings, weather={"temperature": "30 degC"})
    drc("compile", write_spec(tmp_path, whole))
    drc("solve", tmp_path / "campus.yaml", "--html")
    page = Page(read("report.html"))
    assert set(names) <= set(page.texts)
    assert not {"script", "b", "a", "em", "link"} & {tag for tag, _ in page.tags}
    assert all(given["src"].startswith("data:") for tag, given in page.tags if tag == "img")
    assets = {row["asset"] for row in csv.DictReader(read("schedule.csv").splitlines())}
    assert {"'=SUM(A1).r", "a|b.r", "東館.r"} <= assets
    assert read("model.mps").isascii()


def test_check_does_not_import_linopy(spec):
    program = (
        "import atexit, sys; from dr_compiler.cli import main;"
        "atexit.register(lambda: print('linopy' in sys.modules)); main(['check', sys.argv[1]])"
    )
    run = subprocess.run([sys.executable, "-c", program, spec], capture_output=True, text=True)
    assert "is valid" in run.stdout and run.stdout.endswith("False\n")


def test_a_small_solve_loads_no_library_that_it_does_not_need(spec):
    program = (
        "import atexit, sys, scipy.sparse;"
        "slow = {'scipy.linalg'} - set(sys.modules);"  # An older scipy.sparse loads it itself.
        "slow |= {'dask', 'linopy', 'numba', 'pint', 'scipy.optimize'};"
        "from dr_compiler.cli import main;"
        "atexit.register(lambda: print(slow & set(sys.modules)));"
        "main(['solve', sys.argv[1], '--jobs=1'])"
    )
    run = subprocess.run([sys.executable, "-c", program, spec], capture_output=True, text=True)
    assert "Report:" in run.stdout and run.stdout.endswith("set()\n")


def test_drawing_a_view_loads_neither_specs_nor_physics(tmp_path):
    view = View(solved(content({"a": load(), "b": battery()}, **market())))
    program = (
        "import pickle, sys; from dr_compiler.report.figure_worker import draw_here;"
        "paths = draw_here(*pickle.load(sys.stdin.buffer));"
        "print(len(paths['states']), {'pydantic', 'dr_compiler.physics'} & set(sys.modules))"
    )
    sent = pickle.dumps((view, tmp_path))
    run = subprocess.run([sys.executable, "-c", program], input=sent, capture_output=True)
    assert run.stdout.split() == [b"1", b"set()"]


def test_a_file_in_a_folder_nearby_is_pointed_to(drc):
    drc("init", "site")
    assert "Did you mean 'site/specs/campus.yaml'?" in (said := drc("check", status=2).err)
    assert "`drc init`" in said
    assert "such as 'site/specs/campus.yaml'" in drc("check", "site", status=2).err
    wrong = "series: {m: {file: data/synthetic_loads.csv}}\nassets: {m: {type: load, power: m}}"
    Path("site/specs/buildings/new.yaml").write_text(wrong + "\nscenarios: {factors: {m: [m]}}")
    assert (
        "try '../data/synthetic_loads.csv'" in drc("check", "site/specs/campus.yaml", status=2).err
    )
