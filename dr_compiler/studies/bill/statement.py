"""An outcome's bill, in the form of `bill.json`."""

from collections.abc import Iterable, Iterator
from typing import Any

from dr_compiler.forecast.clock import DAY
from dr_compiler.physics import Outcome
from dr_compiler.physics.bill import Line, bill_lines
from dr_compiler.site.billing import BillingMonth, billing_months

Bill = dict[str, Any]


def bill_of(outcome: Outcome) -> Bill:
    """`total`, the flows and a key for each of its `parts`. Each of its `months` has the same."""
    site = outcome.site
    months = billing_months(site.timeline, site.spec.billing_day)
    flows = outcome.net_import, outcome.plan.bid, outcome.reactive_import, outcome.replays
    lines = [*bill_lines(site, *flows), *_own_costs(outcome, months)]
    parts = list(dict.fromkeys(line.part for line in lines))
    by_month = []
    for month, steps in months.items():
        own, days = [x for x in lines if x.month == month], site.timeline.dates
        first, last = max(month.first, days[0]), min(month.end - DAY, days[-1])
        by_month.append(
            {"month": str(month), "from": str(first), "to": str(last)}
            | {"days": (last - first).days + 1, "whole": (last - first).days + 1 == month.days}
            | _figures(outcome, steps, own, parts)
            | {"lines": [_as_json(line) for line in own]}
        )
    shown = {key: x for each in outcome.settlements for key, x in each.statement().items()}
    whole = _figures(outcome, slice(None), lines, parts)
    return whole | {"parts": parts, "months": by_month} | shown


def _own_costs(outcome: Outcome, months: dict[BillingMonth, slice]) -> Iterator[Line]:
    """What the assets cost apart from the meter, such as fuel and wear."""
    costs: dict[str, Any] = {}
    for _, replay in outcome.replays:
        for part, cost in replay.costs.items():
            costs[part] = costs.get(part, 0) + cost[0].sum(axis=-1)
    for part, cost in costs.items():
        name = part.replace("_", " ").capitalize()
        for month, steps in months.items() if cost.any() else ():
            yield Line(month, part, name, float(cost[steps].sum()))


def _figures(outcome: Outcome, steps: slice, lines: list[Line], parts: Iterable[str]) -> Bill:
    timeline, power = outcome.site.timeline, outcome.net_import[0, steps]
    tallies = (pair for each in outcome.settlements for pair in each.tallies().items())
    return {
        "total": float(sum(line.amount for line in lines)),
        **{part: float(sum(x.amount for x in lines if x.part == part)) for part in parts},
        "import_kwh": timeline.step * float(power.clip(min=0).sum()),
        "export_kwh": timeline.step * float((-power).clip(min=0).sum()),
        "peak_kw": max(float(power.max()), 0.0),
        "peak_at": timeline.starts[steps][int(power.argmax())].isoformat(),
        **{name: float(values[0, steps].sum()) for name, values in tallies},
    }


def _as_json(line: Line) -> dict[str, Any]:
    keys = ("part", "name", "quantity", "unit", "rate", "amount")
    return {key: getattr(line, key) for key in keys}
