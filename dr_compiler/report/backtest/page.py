"""A backtest's page, with its tables."""

from collections.abc import Iterator
from pathlib import Path

import polars as pl

from dr_compiler.report.backtest.findings import Summary, daily_cost, findings, shares, subject
from dr_compiler.report.charts import backtest as charts
from dr_compiler.report.charts.canvas import Album
from dr_compiler.report.names import part_title
from dr_compiler.report.pages import Pages
from dr_compiler.report.programs import events_of, events_table, preparation
from dr_compiler.report.text import (
    Markdown,
    compared,
    money,
    more_or_less,
    number,
    percent,
    span,
    table,
)
from dr_compiler.site.stream import tallies_in

_SHARES = {"perfect_dispatch": "Share of a perfect dispatch", "perfect_forecast": "Share captured"}
_BREACHES = {
    "target": "Targets missed, such as vehicles' state of charge (kWh)",
    "temperature": "Outside temperature limits (K h)",
    "voltage": "Outside voltage limits (% h)",
    "load": "Over the grid limit, or unserved (kWh)",
    "critical": "Critical load lost in outages (kWh)",
    "backup": "Short of the backup (kWh times hours)",
}


def write_backtest_report(stored: tuple[Summary, pl.DataFrame], folder: Path, pages: Pages) -> None:
    (summary, steps), album = stored, Album(folder)
    worst_day = worst_cost = None
    if "rule_based" in summary["saving_per_day"]:
        ours = subject(summary)[0]
        daily = {name: _daily_costs(summary, name) for name in summary["policies"]}
        charts.draw_savings(album, summary, daily)
        pairs = zip(daily[ours], daily["rule_based"], summary["days"], strict=True)
        cost, of_rules, day = max(pairs, key=lambda each: each[0] - each[1])
        worst_day, worst_cost = day["day"], more_or_less(cost, of_rules, summary["currency"])
        charts.draw_day(album, summary, steps, worst_day, subject(summary))
    events = {
        name: [x for day in summary["days"] for x in events_of(day["policies"][name])]
        for name in summary["policies"]
    }
    pages.write(
        folder,
        "backtest",
        f"{summary['name']}: backtest from {summary['from']} to {summary['to']}",
        summary=summary,
        subject=subject(summary)[1],
        findings=list(findings(summary)),
        figures=album.paths,
        preparation=preparation(events[subject(summary)[0]], summary["currency"], counted_in=True),
        worst_day=worst_day,
        worst_cost=worst_cost,
        tables={
            "policies": _policies(summary),
            "savings": _savings(summary),
            "demand": _demand(summary),
            "events": events_table(events, summary["currency"]),
            "days": _days(summary),
        },
    )


def _daily_costs(summary: Summary, name: str) -> list[float]:
    return [daily_cost(summary, day["policies"][name]) for day in summary["days"]]


def _policies(summary: Summary) -> Markdown:
    return compared({name: _figures(summary, name) for name in summary["policies"]})


def _figures(summary: Summary, name: str) -> Iterator[tuple[str, str]]:
    policy, currency = summary["policies"][name], summary["currency"]
    yield f"Realised cost ({currency})", money(policy["cost"])
    for part, cost in policy["cost_by_part"].items():
        yield f"– {part_title(part)}", money(cost)
    yield "Settled cost", money(policy["settled_cost"])
    yield "Cost expected on the eve", money(policy["expected_cost"])
    if policy["comfort_level"] is not None:
        yield "Comfort level", number(policy["comfort_level"], 3)
        yield "Discomfort (h)", number(policy["discomfort"], 1)
        priced = policy["objective"] - policy["cost"]
        yield "Settled cost plus priced discomfort", money(policy["settled_cost"] + priced)
    for yardstick, of in shares(summary).items():
        if name in of:
            yield _SHARES[yardstick], percent(of[name])
    yield "Peak import (kW)", number(policy["peak_kw"], 1)
    for key, (title, unit) in tallies_in(policy).items():
        yield f"{title} ({unit})", number(policy[key], 1)
    for rank, title in _BREACHES.items():
        if rank in policy["breaches"]:
            yield title, number(policy["breaches"][rank], 2)


def _savings(summary: Summary) -> Markdown:
    def cells(saving: dict[str, float | None]) -> tuple[str, str]:
        return money(saving["mean"]), span(saving["low"], saving["high"], 2)

    header = ("Against", f"In settled cost ({summary['currency']} a day)", "95 % interval")
    rows = (
        (name, *cells(saving["settled_cost"]), *cells(saving["settled_objective"]))
        for name, saving in summary["saving_per_day"].items()
    )
    return table((*header, "With priced discomfort", "95 % interval"), rows)


def _demand(summary: Summary) -> Markdown:
    rows = (
        (month["month"], month["days"], *map(money, month["cost"].values()))
        for month in summary["demand_by_month"]
    )
    return table(("Billing month", "Days", *summary["policies"]), rows)


def _days(summary: Summary) -> Markdown:
    rows = (
        (
            day["day"],
            money(day["policies"][subject(summary)[0]]["expected_cost"]),
            *(money(policy["cost"]) for policy in day["policies"].values()),
        )
        for day in summary["days"]
    )
    return table(("Day", "Expected", *summary["policies"]), rows)
