"""The tables of a study's report."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from dr_compiler.report.plan.attention import by_limit, deferred_by_type
from dr_compiler.report.plan.tables import part_title
from dr_compiler.report.study_costs import daily, monthly
from dr_compiler.report.text import Markdown, amount, capital, compared, money, number, span, table
from dr_compiler.report.view import View
from dr_compiler.site.stream import tallies_in

_MOST_LEAVERS = 10


def side_by_side(views: Mapping[str, View]) -> Markdown:
    return compared({name: _figures(view) for name, view in views.items()})


def _figures(view: View) -> Iterator[tuple[str, str]]:
    summary = view.summary
    yield f"Expected cost ({view.currency})", money(summary["expected_cost"])
    for part, cost in summary["cost_by_part"].items():
        yield f"– {part_title(part)}", money(cost)
    if summary["comfort_level"] is not None:
        yield "Comfort level", number(summary["comfort_level"], 3)
    for kind, level in summary["comfort_by_type"].items():
        yield f"– {capital(view.titles[kind])}", number(level, 3)
    yield "Net import (kWh)", number(view.step * view.expected("grid_import").sum(), 1)
    yield "Expected peak (kW)", number(float(view.expected(view["grid_import"].max(axis=1))), 1)
    for key, (title, unit) in tallies_in(summary, "expected_").items():
        yield f"{title} ({unit})", number(summary[key], 1)
    for kind, energy in deferred_by_type(view).items():
        yield f"Deferred to tomorrow: {view.titles[kind]} (kWh)", number(energy, 1)
    yield "Limits and targets missed", number(len(by_limit(summary["breaches"])))


def at_noon(views: Mapping[str, View], scenario: int) -> Markdown:
    """Each asset's state and comfort in the step that ends at or next after noon."""
    first = next(iter(views.values()))
    step = int(np.argmax(first.starts.hour + first.starts.minute / 60 + first.step >= 12))

    def cells(view: View, assets: np.ndarray) -> Iterator[str]:
        for name, unit, decimals in (
            ("state", view["state_unit"][assets[0]], 1),
            ("comfort", "", 2),
        ):
            values = view[name][scenario, step, assets]
            mean = np.nanmean(values) if np.isfinite(values).any() else None
            yield (
                "–"
                if mean is None
                else f"{number(mean, decimals)} {unit}".replace("deg", "°").strip()
            )

    rows = (
        (
            name + f" (mean of {len(a)})" * (len(a) > 1),
            *(c for v in views.values() for c in cells(v, a)),
        )
        for name, a in first.groups("declared").items()
        if np.isfinite(first["comfort"][scenario, step, a]).any()
    )
    return table(("Asset", *(f"{n}: {w}" for n in views for w in ("state", "comfort"))), rows)


def early_leavers(views: Mapping[str, View], scenario: int) -> Markdown:
    first = next(iter(views.values()))
    cars = np.arange(len(first["asset"]))
    present = np.isfinite(first["state"][scenario][:, cars])
    steps, which = np.nonzero(present[:-1] & ~present[1:])
    rows = (
        (
            first["asset"][car],
            first.clock(first.starts[step + 1]),
            *(number(view["state"][scenario, step, car], 1) for view in views.values()),
        )
        for step, car in zip(steps[:_MOST_LEAVERS], cars[which], strict=False)
    )
    return table(("Vehicle", "Gone by", *(f"{name}: state of charge (%)" for name in views)), rows)


def frontier(study: dict[str, Any]) -> Markdown:
    currency, cheapest = study["currency"], study["frontier"][0]["expected_cost"]
    header = (f"Comfort price ({currency}/h)", f"Expected cost ({currency})", "Extra cost")
    rows = (
        (
            amount(point["comfort_price"]),
            money(point["expected_cost"]),
            money(point["expected_cost"] - cheapest),
            number(point["discomfort"], 2),
            number(point["comfort_level"], 3),
            number(point["deferred_kwh"], 1),
            "the knee" * (index == study["knee"]),
        )
        for index, point in enumerate(study["frontier"])
    )
    return table((*header, "Discomfort (h)", "Comfort level", "Deferred (kWh)", ""), rows)


def uncertainty(study: dict[str, Any]) -> Markdown:
    titles = {
        "perfect_information": "Perfect information: each scenario bids for itself",
        "stochastic": "The plan: one bid for all scenarios",
        "mean_value_bid": "The bid for the mean scenario",
    }
    rows = (
        (title, *(money(study["runs"][key][f]) for f in ("objective", "expected_cost", "gap")))
        for key, title in titles.items()
    )
    return table(("Bid", f"Objective ({study['currency']})", "Expected cost", "Gap"), rows)


def variants(study: dict[str, Any]) -> Markdown:
    plan = study["runs"]["stochastic"]
    solved = [variant for variant in study["variants"] if "error" not in variant]
    apart = any(map(monthly, (plan, *solved)))
    changes = (
        {"Change for the day": daily, "Change in the month's charges": monthly}
        if apart
        else {"Change": daily}
    )
    header = ("Variant", f"Expected cost ({study['currency']})", *changes, "Comfort level")
    rows = (
        (
            run.get("name", "The spec as it is"),
            money(run["expected_cost"]),
            *(money(part(run) - part(plan), signed=True) for part in changes.values()),
            number(run["comfort_level"], 3),
            number(run["expected_peak_kw"], 1),
            number(run["deferred_kwh"], 1),
            "yes" if run["breaches"] else "no",
            run["folder"],
        )
        for run in ([plan, *solved] if solved else [])
    )
    return table((*header, "Expected peak (kW)", "Deferred (kWh)", "Breaches", "Results"), rows)


def reductions(study: dict[str, Any]) -> Markdown:
    header = (
        "Bid from",
        "Scenarios",
        f"Mean cost ({study['currency']})",
        "Objective above the best",
    )
    rows = (
        (
            bid["method"],
            bid["scenarios"],
            money(bid["expected_cost"]),
            money(bid["above_best"]["mean"]),
            span(bid["above_best"]["low"], bid["above_best"]["high"], 2),
        )
        for bid in (study["reduction"] or {}).get("bids", ())
    )
    return table((*header, "95 % interval"), rows)
