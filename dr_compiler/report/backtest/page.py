"""Draws a backtest's figures and fills its template."""

from pathlib import Path

import polars as pl

from dr_compiler.report.backtest import caveats, tables
from dr_compiler.report.backtest.comparison import Comparison, Summary
from dr_compiler.report.backtest.findings import dearer_yardsticks, expectation, findings
from dr_compiler.report.charts import backtest as charts
from dr_compiler.report.charts.canvas import Album
from dr_compiler.report.names import policy_name, policy_title
from dr_compiler.report.pages import Pages
from dr_compiler.report.programs import events_of, events_table, preparation
from dr_compiler.report.text import more_or_less
from dr_compiler.results.files import write_csv

DAYS_FILE = "backtest_days.csv"


def write_backtest_report(stored: tuple[Summary, pl.DataFrame], folder: Path, pages: Pages) -> None:
    (summary, steps), album = stored, Album(folder)
    found = Comparison(summary)
    months = worst_day = worst_cost = worst_paid = None
    if reference := found.reference:
        _draw_savings(album, found, reference)
    if reference and found.is_long:
        charts.draw_months(album, months := found.by_month(reference), reference)
    if reference == "rule_based" and not found.are_alike:
        savings = found.daily_saving(reference)
        day = summary["days"][savings.argmin()]
        ours, usual = (found.paid_by_day(x)[savings.argmin()] for x in (found.subject, reference))
        worst_day, worst_paid = day["day"], more_or_less(ours - usual, 0, found.currency)
        worst_cost = more_or_less(-savings.min(), 0, found.currency)
        charts.draw_day(album, summary, steps, worst_day, found.subject)
    events = {
        policy_title(name): [x for day in summary["days"] for x in events_of(day["policies"][name])]
        for name in found.names
    }
    write_csv(tables.days_for_a_file(found), folder / DAYS_FILE)
    pages.write(
        folder,
        "backtest",
        f"{summary['name']}: backtest from {summary['from']} to {summary['to']}",
        summary=summary,
        subject=policy_name(found.subject),
        policies={name: policy_title(name) for name in found.names},
        has_market=found.has_market,
        has_storage=found.settles_storage,
        has_part_months=bool(found.part_months),
        is_long=found.is_long,
        findings=list(findings(found)),
        dearer_yardsticks=" ".join(dearer_yardsticks(found)),
        are_alike=found.are_alike,
        expectation=expectation(found),
        passed_over=list(caveats.passed_over(found)),
        figures=album.paths,
        preparation=preparation(
            events[policy_title(found.subject)], found.currency, counted_in=True
        ),
        worst_day=worst_day,
        worst_cost=worst_cost,
        worst_paid=worst_paid,
        tables={
            "costs": tables.costs(found),
            "months": months and months.table(),
            "policies": tables.policies(found),
            "savings": tables.savings(found),
            "demand": tables.demand(found),
            "events": events_table(events, found.currency),
            "days": tables.days(found),
        },
    )


def _draw_savings(album: Album, found: Comparison, reference: str) -> None:
    """Of one yardstick at most. The bets of perfect information would dwarf the rest."""
    yardsticks = [x for x in ("perfect_dispatch", "perfect_forecast") if x in found.policies]
    names = dict.fromkeys((found.subject, *found.alternatives[1:], *yardsticks[:1]))
    savings = {name: found.by_day(reference) - found.by_day(name) for name in names}
    charts.draw_savings(album, found.summary, savings, reference)
