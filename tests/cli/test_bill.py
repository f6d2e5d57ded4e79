import csv
import json
from pathlib import Path

from pytest import approx

from tests.campuses import battery, content, load, write_spec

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
    assert "| All | 144,550 | 150.0 | 14,455.00 | 3,000.00 | 17,455.00 |" in page
    (folder / "bill.md").write_text("")
    drc("report", folder)
    assert (folder / "bill.md").read_text("utf-8") == page
    drc("bill", "campus.yaml", "--from", "2025-01-01", status=2)
    assert (folder / "bill.md").read_text("utf-8").startswith("> **Out of date.**")


def test_optimal_adds_the_saving(drc):
    """The battery takes 10 kW off the peak of each month."""
    spec = site(assets={"store": battery()}, horizon={"step": "1 h"})
    ran = drc("bill", spec, "--from", "2025-01-31", "--to", "2025-02-01", "--optimal", "--jobs", 1)
    assert "costs 3,290.00 USD, which is 200.00 USD (5.7 %) less." in ran.out
    assert "## The best operation" in Path("build/campus/bill.md").read_text("utf-8")


def test_a_spec_with_no_day_can_be_checked_but_not_solved(drc):
    assert "It has no `horizon.day`, so it was checked from" in drc("check", site()).out
    assert "`horizon.day` is missing" in drc("solve", site(), "--jobs", 1, status=2).err
    day = ("--from", "2025-01-01", "--to", "2025-01-01")
    drc("backtest", site(), *day, "--policies", "rule_based", "--jobs", 1)
