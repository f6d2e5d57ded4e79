"""What a required backup costs: the sizes are chosen again without it."""

from dataclasses import replace
from typing import Any

from dr_compiler.solver.planner import Planner
from dr_compiler.studies.size.choice import BREACH, Operated, choose
from dr_compiler.studies.size.sensitivity import by_label, value_of
from dr_compiler.studies.size.year import SizingYear


def backup_figures(year: SizingYear, before: Operated, after: Operated) -> dict[str, Any]:
    """For `size.json`, where the spec asks for a backup."""
    if year.spec.backup is None:
        return {}
    figures = {
        "duration_hours": year.spec.backup.duration,
        "shortfall_kwh_before": _largest_shortfall(before),
        "shortfall_kwh": _largest_shortfall(after),
        "cost": None,
        "sizes_without": None,
    }
    return {"backup": figures}


def backup_cost(year: SizingYear, after: Operated, planner: Planner) -> dict[str, Any]:
    """In money of the net present value, with the sizes that would else be best."""
    planner.progress("Choosing the sizes without the backup")
    free = choose(replace(year, site=year.site.without_backup()), after, planner)
    kept = value_of(year, after.added, 0.0)
    return {
        "cost": max(value_of(year, free.added, after.objective - free.objective) - kept, 0.0),
        "sizes_without": by_label(
            year.options, {x.key: x.existing + free.added[x.key] for x in year.options}
        ),
    }


def _largest_shortfall(operated: Operated) -> float:
    excess = operated.outcome.backup_shortfall
    largest = float(excess.by.max()) if excess else 0.0
    return largest if largest > BREACH else 0.0
