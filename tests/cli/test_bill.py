import csv
import json
from pathlib import Path

from pytest import approx

from tests.campuses import battery, content, load, write_spec
from tests.reports import check_headline, first_page, tables

DAYS = ("--from", "2025-01-01", "--to", "2025-02-28")


def site(**keys):
    """A day is 2,450 kWh, and its peak 150 kW. So January costs 9,095 and February 8,360."""
    series = {"use": {"daily": {"00:00": 100, "14:00": 150, "15:00": 100}, "unit": "kW"}}
    tariff = {"energy": {"buy": "0.10 USD/kWh"}, "demand": [{"rate": "10 USD/kW"}]}
    keys = {"horizon": None, "tariff": tariff, "grid": {"limit": "400 kW"}} | keys
    whole = content({"base": load("use")} | keys.pop("assets", {}), **keys) | {"series": series}
    return write_spec(".", whole)


def test_the_files_agree_and_the_report_can_be_written_again(drc):
    """A flat 0.11 for the 144,550 kWh is 15,900.50."""
    variants = {
        "dear": {"tariff.energy.buy": "0.2 USD/kWh"},
        "<flat>": {"tariff": {"energy": {"buy": "0.11 USD/kWh"}, "demand": []}},
        "wrong": {"tariff.energy.buy": "3 kW"},
    }
    ran = drc("bill", site(study={"variants": variants}), *DAYS, "--html")
    assert "costs 17,455.00 USD: energy 14,455.00 and demand 3,000.00." in ran.out
    assert "'<flat>', at 15,900.50 USD, which is 1,554.50 USD (8.9 %) less." in ran.out
    assert "The variant wrong failed" in ran.err
    folder = Path("build/campus")
    bill = json.loads((folder / "bill.json").read_text())
    assert [month["total"] for month in bill["months"]] == approx([9095, 8360])
    lines = csv.DictReader((folder / "bill.csv").read_text().splitlines())
    assert sum(float(line["amount"]) for line in lines) == approx(17455)
    assert "<flat>" not in (folder / "bill.html").read_text("utf-8")
    page = (folder / "bill.md").read_text("utf-8")
    assert "| All | 144,550 | 150.0 | 14,455.00 | 3,000.00 | 17,455.00 |" in page.replace("*", "")
    assert "15,900.50" in first_page(page) and "| Line |" in page.partition("# Appendix")[2]
    (folder / "bill.md").write_text("")
    drc("report", folder)
    assert (folder / "bill.md").read_text("utf-8") == page
    drc("bill", "campus.yaml", "--from", "2025-01-01", status=2)
    assert (folder / "bill.md").read_text("utf-8").startswith("> **Out of date.**")


def test_optimal_adds_the_saving(drc):
    """The battery takes 10 kW off the peak of each month."""
    spec = site(assets={"store": battery()}, horizon={"step": "1 h"})
    ran = drc("bill", spec, "--from", "2025-01-31", "--to", "2025-02-01", "--optimal", "--jobs", 1)
    assert "saves 200.00 USD (5.7 %) against business as usual" in ran.out
    page = Path("build/campus/bill.md").read_text("utf-8")
    assert check_headline(page, ran.out) == [3490, 3290, 200]


def test_a_sweep_has_readable_names_and_no_equal_rows(drc):
    sweeps = {"assets.store.discharge_power": ["5 kW"]}
    spec = site(assets={"store": battery()}, horizon={"step": "1 h"}, study={"sweeps": sweeps})
    drc("bill", spec, "--from", "2025-01-31", "--to", "2025-01-31", "--optimal", "--jobs", 1)
    page = Path("build/campus/bill.md").read_text("utf-8")
    assert page.count("| store discharge power 5 kW |") == 1 and "assets." not in first_page(page)


def test_us_units_show_pounds_and_leave_the_file_in_kg(drc):
    spec = site(units="us", carbon={"grid": "0.4 kg/kWh"})
    drc("bill", spec, "--from", "2025-01-01", "--to", "2025-01-01")
    assert json.loads(Path("build/campus/bill.json").read_text())["co2_kg"] == approx(980)
    header, row = tables(Path("build/campus/bill.md").read_text("utf-8"))[0]
    assert row[header.index("CO2 (lb)")] == "2,161"


def test_a_spec_with_no_day_can_be_checked_but_not_solved(drc):
    assert "It has no `horizon.day`, so it was checked from" in drc("check", site()).out
    assert "`horizon.day` is missing" in drc("solve", site(), "--jobs", 1, status=2).err
    day = ("--from", "2025-01-01", "--to", "2025-01-01")
    drc("backtest", site(), *day, "--policies", "rule_based", "--jobs", 1)
