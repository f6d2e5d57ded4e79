"""Draws a study's figures and fills its template."""

from pathlib import Path
from typing import Any

from dr_compiler.report.charts import study as charts
from dr_compiler.report.charts.canvas import Album
from dr_compiler.report.charts.states import with_states
from dr_compiler.report.pages import Pages
from dr_compiler.report.plan.page import dates
from dr_compiler.report.study import tables
from dr_compiler.report.study.findings import findings
from dr_compiler.report.text import capital
from dr_compiler.report.view import View
from dr_compiler.results.files import open_results

_COMFORT = {"Without comfort": "without_comfort", "With comfort": "with_comfort"}
_RULES = {"Business as usual": "rule_based", "The plan": "stochastic"}


def study_headline(study: dict[str, Any]) -> str:
    return "\n".join(f"{topic}: {sentence}" for topic, sentence in findings(study))


def write_study_report(study: dict[str, Any], source: Path, folder: Path, pages: Pages) -> None:
    """`source` is the folder that holds the study's runs."""
    comfort, rules = (
        {name: View(open_results(source / study["runs"][key]["folder"])) for name, key in p.items()}
        for p in (_COMFORT, _RULES)
    )
    plan, album = rules["The plan"], Album(folder)
    charts.draw_bids(album, "study_rules", rules)
    states = _draw_comfort(album, study, comfort, plan) if plan.summary["comfort_by_type"] else {}
    if any("error" not in variant for variant in study["variants"]):
        charts.draw_variants(album, study)
    pages.write(
        folder,
        "study",
        f"{plan.summary['name']}: study of {dates(plan)}",
        study=study,
        summary=plan.summary,
        findings=dict(findings(study)),
        figures=album.paths,
        states=states,
        typical=plan["scenario"][plan.typical],
        typical_costs=[view.cost[plan.typical] for view in comfort.values()],
        tables={
            "comfort": tables.side_by_side(comfort),
            "rules": tables.side_by_side(rules),
            "noon": tables.at_noon(comfort, plan.typical),
            "leavers": tables.early_leavers(comfort, plan.typical),
            "frontier": tables.frontier(study),
            "uncertainty": tables.uncertainty(study),
            "variants": tables.variants(study),
            "reductions": tables.reductions(study),
        },
    )


def _draw_comfort(
    album: Album, study: dict[str, Any], views: dict[str, View], plan: View
) -> dict[str, str]:
    """Returns the path of each figure of states, by its title."""
    charts.draw_bids(album, "study_bids", views)
    charts.draw_frontier(album, study)
    return {
        capital(plan.titles[kind]): charts.draw_states(album, views, kind, assets, plan.typical)
        for kind, assets in with_states(plan)
        if kind in plan.summary["comfort_by_type"]
    }
