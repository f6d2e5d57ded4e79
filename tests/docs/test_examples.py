"""What the docs and the examples show is run as it is written."""

import datetime as dt
import json
import os
import re
import shlex
import shutil
import tomllib
from pathlib import Path

import pytest
from pytest import approx
from ruamel.yaml import YAML

import dr_compiler as drc
from dr_compiler import data
from dr_compiler.cli import main
from tests import plugins
from tests.campuses import content, spec_from
from tests.docs import trends
from tests.docs.pages import ROOT, assert_the_readme_shows, blocks, save
from tests.shared import SHARED, needs_shared


def run(*arguments):
    with pytest.raises(SystemExit, match=r"^0$"):
        main(list(arguments))


def test_the_tutorial(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for language, block in blocks("guides/tutorial.md"):
        if language == "yaml":
            save(block, Path.cwd())
            continue
        for program, *arguments in map(shlex.split, re.split(r"\n| && ", block.strip())):
            monkeypatch.chdir(*arguments) if program == "cd" else run(*arguments)
    assert "| Library |" in Path("build/campus/report.md").read_text("utf-8")
    assert "library_meter" in Path("build/larger/report.html").read_text("utf-8")


def test_the_outages_page(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    spec, answer = (block for _, block in blocks("guides/outages.md")[:2])
    save(spec, tmp_path)
    run("solve", "campus.yaml", "--jobs=1")
    assert answer.strip() in " ".join(capsys.readouterr().out.split())


def test_the_python_page(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run("init", ".")
    names = {}
    exec("\n".join(block for _, block in blocks("guides/python.md")), names)
    assert names["answer"]["status"] == "optimal"
    assert drc.open_results("build/friday").equals(names["results"])


@pytest.fixture
def storage_heater(tmp_path):
    for _, block in blocks("explanation/architecture.md")[1:]:
        save(block, tmp_path)
    groups = tomllib.loads((tmp_path / "pyproject.toml").read_text())["project"]["entry-points"]
    ((group, points),) = groups.items()
    plugins.install(tmp_path, points["storage_heater"], group)
    return tmp_path


def test_an_asset_type_from_another_package(storage_heater):
    """The room takes 240 kWh of heat in each half of the day, which costs 24 and then 96.

    120 kWh in store cost 12 in the first half, and save 48 in the second. Its rule finds that too.
    """
    solved = plugins.command(storage_heater, "solve", "--method", "decomposition")
    assert "Expected cost: 84.00 USD" in solved
    assert "Storage heaters over the day" in (storage_heater / "build/campus/report.md").read_text(
        "utf-8"
    )
    plugins.command(storage_heater, "backtest", "--from", "2025-01-15", "--to", "2025-01-15")
    policies = json.loads((storage_heater / "build/campus/backtest.json").read_text())["policies"]
    assert policies["rule_based"]["cost"] == approx(84)


def test_such_a_type_sheds_before_the_zone(storage_heater):
    """Of 25 kW, the room keeps its 20, and the heater gets 5 of the 10 that it wants."""
    script = """if True:
        import dataclasses, sys, dr_compiler as drc
        from dr_compiler.site import build_site
        site = build_site(drc.load("campus.yaml", {"grid.limit": "25 kW"}))
        print("linopy" in sys.modules)
        from dr_compiler.control.local.rules import Simulator, rule_commands
        plant = Simulator(site)
        plant.run(dataclasses.replace(rule_commands(site), limits_import=True), 1)
        print(*(f"{replay.power[0, 0, 0]:.2f}" for _, replay in plant.outcome(None).replays))
    """
    assert plugins.python(storage_heater, "-c", script).split() == ["False", "5.00", "20.00"]


def test_the_plant_page(tmp_path, monkeypatch, capsys):
    """Its fit finds the curves from which the log was made, and its tank holds the peak."""
    monkeypatch.chdir(tmp_path)
    shutil.copy(ROOT / "specs/examples/plant/synthetic_trends.csv", tmp_path)
    inspect, script, curves, spec, console, zone = (x for _, x in blocks("guides/plant.md")[:6])
    exec(script, names := {})
    assert capsys.readouterr().out.splitlines() == curves.splitlines()[1:]
    known = [*trends.COP.values(), *trends.PART_LOAD.values()]
    assert names["fitted"] == approx(known[:-1], rel=0.02)
    run(*shlex.split(inspect)[1:])
    save(spec, tmp_path)
    run("solve", "campus.yaml", "--jobs=1")
    assert re.search(r"^Peak: .*", console, re.M)[0] in capsys.readouterr().out
    shown = float(re.search(r"cost: ([\d,.]+)", console)[1].replace(",", ""))
    assert drc.open_results("build/campus").attrs["expected_cost"] == approx(shown, rel=2e-3)
    save(spec + zone, tmp_path)
    run("check", "campus.yaml", "--set", "weather.irradiance=300 W/m^2")


def test_the_readmes_spec_prints_what_it_shows(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    save(dict(blocks("../README.md"))["yaml"], tmp_path)
    run("solve", "office.yaml")
    assert_the_readme_shows("drc solve office.yaml", capsys.readouterr().out)


def test_the_readmes_manual_lists_every_page():
    manual = (ROOT / "README.md").read_text("utf-8").partition("## Manual")[2]
    pages = [page.relative_to(ROOT).as_posix() for page in ROOT.glob("docs/**/*.md")]
    assert sorted(re.findall(r"\]\((.*?)\)", manual)) == sorted(pages)


@pytest.mark.parametrize("path", sorted(ROOT.glob("specs/examples/*.yaml")), ids=lambda p: p.stem)
def test_an_example_has_the_same_plan_by_both_methods(path):
    fewer = {"scenarios.reduce.to": 2, "horizon.step": "1 h"}
    spec = drc.load(path, fewer if path.stem in ("feeder", "plant") else {})
    settings = {"jobs": 1} | ({"gap": 0.02} if path.stem == "plant" else {})
    whole, parts = (
        drc.solve(drc.compile(spec), method=m, **settings) for m in ("one_piece", "decomposition")
    )
    assert drc.summary_of(parts)["breaches"] == []
    gaps = whole.attrs["gap"] + parts.attrs["gap"] + 1e-3
    # Two plans of equal cost in the linear model may differ in their losses.
    gaps += 2e-3 * abs(whole.attrs["expected_cost"]) * (spec.network is not None)
    assert parts.attrs["objective"] == approx(whole.attrs["objective"], abs=gaps)


def test_the_papers_campus_solves_as_the_readme_shows(tmp_path, capsys):
    run("solve", str(ROOT / "specs/campus.yaml"), "--out", str(tmp_path))
    assert_the_readme_shows("drc solve specs/campus.yaml", capsys.readouterr().out)
    summary = json.loads((tmp_path / "summary.json").read_text("utf-8"))
    assert (summary["status"], summary["method"], summary["breaches"]) == (
        "optimal",
        "decomposition",
        [],
    )


@needs_shared
@pytest.mark.parametrize(
    "block", [block for _, block in blocks("guides/recipes.md")], ids=lambda b: b[2:9]
)
def test_the_recipes_read_the_publishers_files(block):
    series = YAML(typ="safe").load(block)
    for entry in series.values():
        key = "file" if "file" in entry else "sessions"
        entry[key] = str(SHARED / "formats" / entry[key])
    currency = "EUR" if "EUR" in block else "USD"
    whole = content(
        series=series | {"price": {"values": [1], "unit": f"{currency}/kWh"}}, currency=currency
    )
    assert data.read(spec_from(whole), list(series)).keys() == series.keys()


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))], ids=lambda p: p.name
)
def test_every_link_leads_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_bill_page(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (_, spec), (_, console), (_, python) = blocks("guides/bill.md")
    save(spec, tmp_path)
    days = (dt.date(2025, 1, 1) + dt.timedelta(n) for n in range(59))
    rows = (f"{day} {h:02}:00,{150 if h == 14 else 100}" for day in days for h in range(24))
    Path("meter.csv").write_text("\n".join(["time,kW", *rows]))
    command, *lines = console.splitlines()
    run(*command.split()[2:])
    assert capsys.readouterr().out.replace(os.sep, "/").splitlines() == lines
    exec(python, {})
