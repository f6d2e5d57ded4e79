"""The tables of a study's report."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from dr_compiler.report.names import part_title
from dr_compiler.report.plan.attention import by_limit, deferred_by_type
from dr_compiler.report.study.findings import difference
from dr_compiler.report.sums import apportioned
from dr_compiler.report.text import (
    Markdown,
    amount,
    capital,
    lean_table,
    money,
    number,
    span,
    table,
)
from dr_compiler.report.view import View
from dr_compiler.site.stream import tallies_in

_MOST_LEAVERS = 10
_BIDS = {
    "perfect_information": "Perfect information: each scenario bids for itself",
    "stochastic": "The plan: one bid for all scenarios",
    "mean_value_bid": "The bid for the mean scenario",
}

Figure = tuple[str, float, int]
"""A title, a value and its decimals."""


def side_by_side(views: Mapping[str, View]) -> Markdown:
    """Without the rows in which all have zero."""
    columns = [[*_figures(view)] for view in views.values()]
    values = [{title: value for title, value, _ in column} for column in columns]
    decimals = {title: count for column in columns for title, _, count in column}
    rows = (
        (title, *(number(each.get(title, 0), count) for each in values))
        for title, count in decimals.items()
        if any(round(each.get(title, 0), count) for each in values)
    )
    return table(("", *views), rows)


def _figures(view: View) -> Iterator[Figure]:
    summary = view.summary
    yield f"Expected cost ({view.currency})", summary["expected_cost"], 2
    for part, cost in apportioned(summary["cost_by_part"], total=summary["expected_cost"]).items():
        yield f"– {part_title(part)}", cost, 2
    if summary["comfort_level"] is not None:
        yield "Comfort level", summary["comfort_level"], 3
    if len(levels := summary["comfort_by_type"]) > 1:
        yield from ((f"– {capital(view.titles[kind])}", x, 3) for kind, x in levels.items())
    yield "Net import (kWh)", view.step * view.expected("grid_import").sum(), 1
    yield "Expected peak (kW)", float(view.expected(view["grid_import"].max(axis=1))), 1
    for key, (title, unit) in tallies_in(summary, "expected_").items():
        yield f"{title} ({view.unit(unit)})", view.unit(unit)(summary[key]), 1
    for kind, energy in deferred_by_type(view).items():
        yield f"Deferred to tomorrow: {view.titles[kind]} (kWh)", energy, 1
    yield "Limits and targets missed", len(by_limit(summary["breaches"])), 0


def at_noon(views: Mapping[str, View], scenario: int) -> Markdown:
    """Each asset's state and comfort in the step that ends at or next after noon."""
    first = next(iter(views.values()))
    step = int(np.argmax(first.starts.hour + first.starts.minute / 60 + first.step >= 12))

    def cells(view: View, assets: np.ndarray) -> Iterator[str]:
        for name, unit, decimals in (
            ("state", view.unit(view["state_unit"][assets[0]]), 1),
            ("comfort", view.unit(""), 2),
        ):
            values = unit(view[name][scenario, step, assets])
            is_known = np.isfinite(values).any()
            yield f"{number(np.nanmean(values), decimals)} {unit}".strip() if is_known else "–"

    rows = (
        (
            name + f" (mean of {len(a)})" * (len(a) > 1),
            *(c for v in views.values() for c in cells(v, a)),
        )
        for name, a in first.groups("declared").items()
        if np.isfinite(first["comfort"][scenario, step, a]).any()
    )
    return table(("Asset", *(f"{n}: {w}" for n in views for w in ("state", "level"))), rows)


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
    currency, cheapest = study["currency"], study["frontier"][0]
    header = (f"Comfort price ({currency}/h)", f"Expected cost ({currency})", "Extra cost")
    rows = (
        (
            amount(point["comfort_price"]),
            money(point["expected_cost"]),
            money(difference(point, cheapest)),
            number(point["discomfort"], 2),
            number(point["comfort_level"], 3),
            number(point["deferred_kwh"], 1),
            "the knee" * (index == study["knee"]),
        )
        for index, point in enumerate(study["frontier"])
    )
    return lean_table((*header, "Discomfort (h)", "Comfort level", "Deferred (kWh)", ""), rows)


def uncertainty(study: dict[str, Any]) -> Markdown:
    rows = (
        (title, *(money(study["runs"][key][f]) for f in ("objective", "expected_cost", "gap")))
        for key, title in _BIDS.items()
    )
    return table(("Bid", f"Objective ({study['currency']})", "Expected cost", "Gap"), rows)


def bids_differ(study: dict[str, Any]) -> bool:
    return len({money(study["runs"][key]["objective"]) for key in _BIDS}) > 1


def reductions(study: dict[str, Any]) -> Markdown:
    header = (
        "Bid from",
        "Scenarios",
        f"Mean cost ({study['currency']})",
        "Objective above the best",
    )
    rows = (
        (
            "The mean scenario"
            if bid["method"] == "mean_value"
            else capital(bid["method"].replace("_", " ")),
            bid["scenarios"],
            money(bid["expected_cost"]),
            money(bid["above_best"]["mean"]),
            span(bid["above_best"]["low"], bid["above_best"]["high"], 2),
        )
        for bid in (study["reduction"] or {}).get("bids", ())
    )
    return table((*header, "95 % interval"), rows)
