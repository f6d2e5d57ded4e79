"""Draws a plan's figures and fills its template."""

from pathlib import Path

import xarray as xr

from dr_compiler.report.figure_worker import Drawing, draw_here
from dr_compiler.report.pages import Pages
from dr_compiler.report.plan import tables
from dr_compiler.report.plan.actions import instructions
from dr_compiler.report.plan.answer import answers, opening
from dr_compiler.report.plan.attention import warnings
from dr_compiler.report.plan.circuits import circuits
from dr_compiler.report.plan.network import limit_costs, network
from dr_compiler.report.plan.plant import buses, machines
from dr_compiler.report.plan.saving import saving_table, stored_energy
from dr_compiler.report.programs import event_sections, events_of
from dr_compiler.report.text import Markdown
from dr_compiler.report.view import View
from dr_compiler.shown_units import described_in, system_of

_TABLES = (
    *(tables.costs, tables.peaks, circuits, tables.breaches, tables.schedule),
    *(tables.types, tables.buildings, tables.scenarios, tables.factors, tables.meters),
    *(network, limit_costs, buses, machines),
)


def write_report(
    results: xr.Dataset, folder: Path, pages: Pages, drawing: Drawing | None = None
) -> None:
    view = View(results)
    made = {make.__name__: make(view) for make in _TABLES}
    costs, system = saving_table(view), system_of(view.summary)
    made["saving"] = costs.table() if costs else Markdown()
    pages.write(
        folder,
        "report",
        f"{view.summary['name']}: plan for {dates(view)}",
        summary=view.summary,
        several=len(view.probability) > 1,
        savings=[*opening(view), *stored_energy(view)],
        instructions=list(instructions(view)),
        answers=list(answers(view)),
        degree_hour=view.unit("K h"),
        series={name: described_in(text, system) for name, text in view.summary["series"].items()},
        warnings=list(warnings(view)),
        tables=made | {"chargers": made["circuits"]},  # Users' templates may have that name.
        events=event_sections(events_of(view.summary), view.currency),
        typical=view["scenario"][view.typical],
        **(drawing(folder) if drawing else draw_here(view, folder)),
    )


def dates(view: View) -> str:
    first, last = (f"{start:%A} {start.day} {start:%B %Y}" for start in view.starts[[0, -1]])
    return first if first == last else f"{first} to {last}"
