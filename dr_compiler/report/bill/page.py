"""A bill's page."""

from collections.abc import Iterator
from pathlib import Path

import polars as pl

from dr_compiler.report import programs
from dr_compiler.report.bill import tables
from dr_compiler.report.bill.findings import findings
from dr_compiler.report.charts.backup import draw_survival
from dr_compiler.report.charts.bill import draw_heat_map, draw_months
from dr_compiler.report.charts.canvas import Album
from dr_compiler.report.charts.programs import draw_event
from dr_compiler.report.names import part_title, variant_name
from dr_compiler.report.pages import Pages
from dr_compiler.shown_units import described_in, system_of
from dr_compiler.studies.bill.statement import Bill


def write_bill_report(bill: Bill, steps: pl.DataFrame, folder: Path, pages: Pages) -> None:
    album, best, parts = Album(folder), bill.get("optimal"), tables.paid_parts(bill)
    draw_months(album, bill, {part: part_title(part) for part in parts})
    draw_heat_map(album, steps, bill["step_hours"])
    events, at_its_best = programs.events_of(bill), programs.events_of(best)
    sections = programs.event_sections(events, bill["currency"])
    for section, event in [*zip(sections, events, strict=True)][-programs.MOST_FIGURES :]:
        draw_event(album, section["figure"], event)
    if backup := bill.get("backup"):
        runs = {"Business as usual": bill} | ({"Best operation": best} if best else {})
        chances = {name: each["backup"]["chance"] for name, each in runs.items()}
        draw_survival(album, chances, backup["duration_hours"])
    variants = {"As in the spec": bill} | {
        variant_name(each): each for each in bill["variants"] if "error" not in each
    }
    # Equipment that only the best operation uses leaves the usual bills equal.
    totals = {tables.in_cents(each)["total"] for each in variants.values()}
    differ = len(totals if best else variants) > 1
    system, currency = system_of(bill), bill["currency"]
    at_best = {name: each["optimal"] for name, each in variants.items() if best}
    pages.write(
        folder,
        "bill",
        f"{bill['name']}: bills from {bill['from']} to {bill['to']}",
        bill=bill,
        findings=list(findings(bill)),
        figures=album.paths,
        months=[(month, tables.lines_table(month)) for month in bill["months"]],
        events=sections,
        preparation=programs.preparation(at_its_best, bill["currency"]),
        variant_notes=list(_variant_notes(bill)),
        series={name: described_in(text, system) for name, text in bill["series"].items()},
        most_gaps=tables.MOST_GAPS,
        tables={
            "months": tables.months_table(bill, system),
            "best": best and tables.saving_table(bill).table(),
            "best_months": best and tables.months_table(best, system),
            "best_events": programs.events_table({"Best": at_its_best}, bill["currency"]),
            "variants": differ and tables.comparison(variants, currency),
            "best_variants": len(at_best) > 1 and tables.comparison(at_best, currency),
            "gaps": tables.gaps_table(bill),
        },
    )


def _variant_notes(bill: Bill) -> Iterator[tuple[str, str]]:
    for variant in bill["variants"]:
        if "error" in variant:
            yield variant_name(variant), f"It failed: {variant['error']}"
        else:
            yield from ((variant_name(variant), each["text"]) for each in variant["notices"])
