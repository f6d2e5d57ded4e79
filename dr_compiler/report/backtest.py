"""The report of a backtest, made from what it stored."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import polars as pl

from dr_compiler.phrases import counted
from dr_compiler.report.charts import backtest as charts
from dr_compiler.report.charts.canvas import Album
from dr_compiler.report.pages import Pages
from dr_compiler.report.plan.tables import part_title
from dr_compiler.report.study.findings import more_or_less
from dr_compiler.report.text import Markdown, compared, money, number, span, table

Summary = dict[str, Any]

_OTHERS = {"rule_based": "Against simple rules", "mean_value": "Against one mean forecast"}
_BREACHES = {
    "target": "Targets missed, such as vehicles' charge (kWh)",
    "temperature": "Outside temperature limits (K h)",
    "load": "Over the grid limit, or unserved (kWh)",
}


def backtest_headline(summary: Summary) -> str:
    return "\n".join(f"{topic}: {sentence}" for topic, sentence in _findings(summary))


def write_backtest_report(stored: tuple[Summary, pl.DataFrame], folder: Path, pages: Pages) -> None:
    (summary, steps), album = stored, Album(folder)
    worst = min(summary["days"], key=_saving)
    charts.draw_savings(album, summary)
    charts.draw_day(album, summary, steps, worst["day"])
    pages.write(
        folder,
        "backtest",
        f"{summary['name']}: backtest from {summary['from']} to {summary['to']}",
        summary=summary,
        findings=list(_findings(summary)),
        figures=album.paths,
        worst_day=worst["day"],
        worst_cost=_costs(worst["policies"], "rule_based", summary["currency"]),
        tables={
            "policies": _policies(summary),
            "savings": _savings(summary),
            "days": _days(summary),
        },
    )


def _saving(day: dict[str, Any]) -> float:
    return float(day["policies"]["rule_based"]["cost"] - day["policies"]["stochastic"]["cost"])


def _costs(policies: dict[str, Any], other: str, currency: str) -> str:
    return more_or_less(policies["stochastic"]["cost"], policies[other]["cost"], currency)


def _findings(summary: Summary) -> Iterator[tuple[str, str]]:
    policies, currency, days = summary["policies"], summary["currency"], len(summary["days"])
    ours = policies["stochastic"]
    realised, expected = (f"{money(ours[key])} {currency}" for key in ("cost", "expected_cost"))
    yield (
        "Cost",
        f"Over {counted(days, 'day')} drc's cost was {realised}. It had expected {expected}.",
    )
    for name, topic in _OTHERS.items():
        levels = [number(policy["comfort_level"], 3) for policy in (ours, policies[name])]
        comfort = f", at a comfort level of {levels[0]} against {levels[1]}" * (levels[0] != "–")
        sure = _sureness(summary["saving_per_day"][name]["cost"], currency)
        yield topic, f"drc costs {_costs(policies, name, currency)}{comfort}. {sure}"
    if ours["fallbacks"]:
        yield (
            "Fallbacks",
            f"For want of a plan, drc ran by rules {counted(ours['fallbacks'], 'time')}.",
        )
    yield from (("Not proven best", sentence) for sentence in _unproven(policies, currency))
    yield from (("Notice", notice) for notice in summary.get("notices", ()))
    if passed := summary["passed_over"]:
        yield "Passed over", f"{counted(len(passed), 'day')}. The report says why."


def _unproven(policies: dict[str, Any], currency: str) -> Iterator[str]:
    if count := sum(policy.get("unproven", 0) for policy in policies.values()):
        gaps = [policy["largest_gap"] for policy in policies.values()]
        largest = "is not known" if None in gaps else f"was {money(max(gaps))} {currency}"
        yield f"{counted(count, 'solve')} ended with the gap still open. The largest {largest}."


def _sureness(saving: dict[str, float | None], currency: str) -> str:
    low, high = saving["low"], saving["high"]
    if low is None or high is None:
        return "One day is too few to say how sure that is."
    doubt = ", so the difference may be chance" * (low < -0.005 < 0.005 < high)
    return f"With 95 % confidence it saves {money(low)} to {money(high)} {currency} a day{doubt}."


def _policies(summary: Summary) -> Markdown:
    currency = summary["currency"]
    return compared({name: _figures(each, currency) for name, each in summary["policies"].items()})


def _figures(policy: dict[str, Any], currency: str) -> Iterator[tuple[str, str]]:
    yield f"Realised cost ({currency})", money(policy["cost"])
    for part, cost in policy["cost_by_part"].items():
        yield f"– {part_title(part)}", money(cost)
    yield "Cost expected on the eve", money(policy["expected_cost"])
    if policy["comfort_level"] is not None:
        yield "Comfort level", number(policy["comfort_level"], 3)
        yield "Discomfort (h)", number(policy["discomfort"], 1)
        yield "Cost plus priced discomfort", money(policy["objective"])
    yield "Peak import (kW)", number(policy["peak_kw"], 1)
    yield "Deferred beyond the last day (kWh)", number(policy["deferred_kwh"], 1)
    for rank, title in _BREACHES.items():
        yield title, number(policy["breaches"][rank], 2)


def _savings(summary: Summary) -> Markdown:
    def cells(saving: dict[str, float | None]) -> tuple[str, str]:
        return money(saving["mean"]), span(saving["low"], saving["high"], 2)

    header = ("Against", f"In cost ({summary['currency']} a day)", "95 % interval")
    rows = (
        (name, *cells(saving["cost"]), *cells(saving["objective"]))
        for name, saving in summary["saving_per_day"].items()
    )
    return table((*header, "With priced discomfort", "95 % interval"), rows)


def _days(summary: Summary) -> Markdown:
    rows = (
        (
            day["day"],
            money(day["policies"]["stochastic"]["expected_cost"]),
            *(money(policy["cost"]) for policy in day["policies"].values()),
        )
        for day in summary["days"]
    )
    return table(("Day", "drc expected", *summary["policies"]), rows)
