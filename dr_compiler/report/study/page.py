"""Draws a study's figures and fills its template."""

from pathlib import Path
from typing import Any

from dr_compiler.report.charts import study as charts
from dr_compiler.report.charts.canvas import Album
from dr_compiler.report.charts.states import with_states
from dr_compiler.report.names import variant_name
from dr_compiler.report.pages import Pages
from dr_compiler.report.plan.page import dates
from dr_compiler.report.plan.saving import saving_table, stored_energy
from dr_compiler.report.study import tables, variants
from dr_compiler.report.study.findings import answers, findings
from dr_compiler.report.text import capital
from dr_compiler.report.view import View
from dr_compiler.results.files import open_results

_COMFORT = {"Without comfort": "without_comfort", "With comfort": "with_comfort"}


def study_headline(study: dict[str, Any], source: Path) -> str:
    plan, _ = _plan_and_rules(study, source)
    return "\n".join(f"{topic}: {sentence}" for topic, sentence in answers(study, plan))


def write_study_report(study: dict[str, Any], source: Path, folder: Path, pages: Pages) -> None:
    """`source` is the folder that holds the study's runs."""
    comfort = {name: _view(study, source, key) for name, key in _COMFORT.items()}
    (plan, usual), album = _plan_and_rules(study, source), Album(folder)
    rules, costs = {"Business as usual": usual, "The plan": plan}, saving_table(plan)
    own_cost = (
        (costs.above or costs).after if costs else variants.daily(study["runs"]["stochastic"])
    )
    charts.draw_bids(album, "study_rules", rules)
    states = _draw_comfort(album, study, comfort, plan) if plan.summary["comfort_by_type"] else {}
    if changes := [(x.name, x.change, bool(x.run["breaches"])) for x in variants.solved(study)]:
        charts.draw_variants(album, changes, study["currency"])
    pages.write(
        folder,
        "study",
        f"{plan.summary['name']}: study of {dates(plan)}",
        study=study,
        summary=plan.summary,
        answers=[*answers(study, plan), *stored_energy(plan)],
        findings=findings(study, plan),
        failed=[(variant_name(x), x["error"]) for x in study["variants"] if "error" in x],
        bids_differ=tables.bids_differ(study),
        figures=album.paths,
        states=states,
        typical=plan["scenario"][plan.typical],
        typical_costs=[view.cost[plan.typical] for view in comfort.values()],
        tables={
            "saving": costs.table() if costs else "",
            "comfort": tables.side_by_side(comfort),
            "rules": tables.side_by_side(rules),
            "noon": tables.at_noon(comfort, plan.typical),
            "leavers": tables.early_leavers(comfort, plan.typical),
            "frontier": tables.frontier(study),
            "uncertainty": tables.uncertainty(study),
            "variants": variants.costs_table(study, own_cost),
            "runs": variants.runs_table(study),
            "reductions": tables.reductions(study),
        },
    )


def _view(study: dict[str, Any], source: Path, run: str) -> View:
    return View(open_results(source / study["runs"][run]["folder"]))


def _plan_and_rules(study: dict[str, Any], source: Path) -> tuple[View, View]:
    """A plan that was stored without its comparison gets one in which storage is not settled."""
    plan, rules = (_view(study, source, run) for run in ("stochastic", "rule_based"))
    unsettled = {"settling_cost": 0.0, "has_breaches": bool(rules.summary["breaches"])}
    plan.summary.setdefault("business_as_usual", rules.summary | unsettled)
    return plan, rules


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
