import csv
import json
import signal
from pathlib import Path

import pytest
from pytest import approx

from dr_compiler.solver.planner import Planner
from tests.campuses import content, load, write_spec
from tests.reports import check_headline, check_sums, figure, first_page, points, tables
from tests.studies.size.test_sizes import FINANCE, NIGHT_AND_DAY, new_battery

DAYS = ("--from", "2025-01-01", "--to", "2025-01-02")


def site(**keys):
    """120 kWh and 10 kW cost 12,600, and save 24 a day."""
    assets = {"base": load(), "my*store": new_battery(**keys)}
    return write_spec(".", content(assets, NIGHT_AND_DAY, finance=FINANCE, horizon={"step": "6 h"}))


def test_the_headline_and_every_table_add_up(drc):
    """The prices are such that each figure, rounded by itself, would not."""
    tariff = {"energy": {"buy": "price"}, "demand": [{"rate": "1.0449 USD/kW"}]}
    finance = FINANCE | {"discount_rate": "3.3 %", "escalation": {"electricity": "2.7 %"}}
    assets = {"base": load("10.013 kW"), "store": new_battery()}
    whole = content(assets, NIGHT_AND_DAY, finance=finance, tariff=tariff, horizon={"step": "6 h"})
    ran = drc("size", write_spec(".", whole), *DAYS, "--jobs", 1)
    page = Path("build/campus/size.md").read_text("utf-8")
    before, after, _ = check_headline(page, ran.out)
    assert f"from {before:,.0f} to {after:,.0f}." in points(page)["Saving"]
    options, (header, *years) = tables(page)[1], tables(page)[-1]
    assert f"for {options[-1][-2].strip('*')} USD" in points(page)["Buy"]
    check_sums([[row[0], row[-2]] for row in options])
    check_sums([[*row[:-2], row[-1]] for row in (header, *years)])
    assert all(sum(map(figure, row[1:-3])) == figure(row[-3]) for row in years)
    assert f"value is {years[-1][-1].strip('*')} USD" in points(page)["Value"]
    assert "| Year |" not in first_page(page)


def test_the_files_agree_and_the_report_can_be_written_again(drc):
    ran = drc("size", site(), *DAYS, "--jobs", 1)
    assert "120 kWh and 10 kW of my*store, for 12,600 USD" in ran.out
    assert "8,760 USD a year" in ran.out and "75,000 USD" in ran.out and "upper bound" in ran.out
    folder = Path("build/campus")
    found = json.loads((folder / "size.json").read_text())
    with (folder / "cash_flow.csv").open() as file:
        assert sum(float(x["present_value"]) for x in csv.DictReader(file)) == approx(found["npv"])
    page = (folder / "size.md").read_text()
    assert r"my\*store" in page and "figures/size_value.png" in page
    (folder / "size.md").unlink()
    drc("report", folder)
    assert (folder / "size.md").read_text() == page


def test_it_says_so_if_nothing_pays(drc):
    ran = drc("size", site(kwh=1000, kw=1200), *DAYS, "--jobs", 1)
    assert "Buy: Nothing." in ran.out and "664 USD/kWh and 796 USD/kW" in ran.out
    assert "Cash flow" not in Path("build/campus/size.md").read_text()


def test_its_model_can_be_written(drc):
    drc("compile", site(), "--size", *DAYS, "--format", "lp")
    assert "battery_added_capacity" in Path("build/campus/model.lp").read_text()
    assert "what the chosen size allows" in Path("build/campus/model.md").read_text()
    assert "goes with --size" in drc("compile", site(), *DAYS, status=2).err


@pytest.mark.parametrize("earlier_solves", [1, 2], ids=["the choice", "other sizes"])
def test_ctrl_c_keeps_the_sizes_that_were_found(drc, monkeypatch, earlier_solves):
    done, pursue = [], Planner._pursue

    def interrupted(*arguments, **keys):
        method = pursue(*arguments, **keys)
        if len(done) == earlier_solves:
            signal.raise_signal(signal.SIGINT)
        done.append(method)
        return method

    monkeypatch.setattr(Planner, "_pursue", interrupted)
    ran = drc("size", site(), *DAYS, "--jobs", 1)
    assert "120 kWh and 10 kW" in ran.out and "The search was stopped" in ran.out
    found = json.loads(Path("build/campus/size.json").read_text())
    assert (found["status"], found["value_by_size"]) == ("interrupted", None)
