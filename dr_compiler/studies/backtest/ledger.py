"""What a backtest keeps of each day, and the sums over all days."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from dr_compiler.control.local.simulator import true_state
from dr_compiler.control.mpc.storage_value import held_at_midnight
from dr_compiler.control.state.carry import Carry, as_billed, hand_over
from dr_compiler.physics import Outcome
from dr_compiler.physics.outcome import comfort, over_time
from dr_compiler.site.billing import BillingMonth
from dr_compiler.site.plan import Rank
from dr_compiler.site.stream import tallies_in
from dr_compiler.studies.backtest.policies import PolicyResult

Entry = dict[str, Any]

_SUMS = (
    "cost",
    "settled_cost",
    "expected_cost",
    "objective",
    "discomfort",
    "comfort_hours",
    "deferred_kwh",
)


def booked(result: PolicyResult, earlier: Carry | None) -> tuple[Entry, Entry, Carry]:
    """A day's figures and steps as they are billed, and the state that it hands on."""
    outcome, expected = (as_billed(each, earlier) for each in (result.outcome, result.expected))
    handed = hand_over(outcome, earlier)
    if result.foreseen is not None:
        handed["foreseen"] = hand_over(result.foreseen, earlier)
    return _entry(replace(result, outcome=outcome, expected=expected)), _steps(outcome), handed


def _entry(result: PolicyResult) -> Entry:
    """One policy's figures for one day."""
    outcome, expected, site = result.outcome, result.expected, result.outcome.site
    day = slice(site.timeline.reported)
    cost, discomfort = float(outcome.cost[0, day].sum()), float(outcome.discomfort[0, day].sum())
    shadow = float(outcome.shadow_cost[0, day].sum())
    totals = expected.cost[:, day].sum(axis=1)
    deferred = (replay.deferred for _, replay in outcome.replays if replay.deferred is not None)
    return {
        "cost": cost,
        "cost_by_part": {
            part: float(values[0, day].sum()) for part, values in outcome.costs.items()
        },
        "expected_cost": float(expected.site.probability @ totals),
        "expected_range": [float(totals.min()), float(totals.max())],
        "stored": held_at_midnight(site, true_state(outcome, day.stop)),
        "billing_month": str(BillingMonth.planned(site.spec, site.timeline)),
        "objective": cost + shadow + site.spec.comfort_price * discomfort,
        "discomfort": discomfort,
        "comfort_hours": float(sum(comfort(*pair)[1][0, day].sum() for pair in outcome.replays)),
        "peak_kw": float(outcome.net_import[0, day].max()),
        "deferred_kwh": float(sum(values[0, day.stop - 1].sum() for values in deferred)),
        **outcome.tallies,
        **{key: x for each in outcome.settlements for key, x in each.statement().items()},
        "breaches": _breaches(outcome, day),
        "fallbacks": result.fallbacks,
        "unproven": len(result.open_gaps),
        "largest_gap": _largest(result.open_gaps),
    }


def _steps(outcome: Outcome) -> dict[str, list[Any]]:
    """The day's columns of `backtest.csv`."""
    day, bid = slice(outcome.site.timeline.reported), outcome.plan.bid
    return {
        "time": [start.isoformat() for start in outcome.site.timeline.starts[day]],
        "bid_kw": [None] * day.stop if bid is None else bid[day].tolist(),
        "import_kw": outcome.net_import[0, day].tolist(),
        "cost": outcome.cost[0, day].tolist(),
        "discomfort": outcome.discomfort[0, day].tolist(),
    }


def _breaches(outcome: Outcome, day: slice) -> dict[str, float]:
    """By rank, with voltages and the backup apart. A target for the horizon's end carries over."""
    totals = {rank.name.lower(): 0.0 for rank in Rank if rank is not Rank.CRITICAL}
    for _, excess in outcome.excesses():
        amounts = over_time(excess, outcome.site.timeline.step)[0, day].sum(axis=0)
        real = amounts > outcome.tolerance(excess.rank)
        key = "voltage" if excess.unit == "%" else excess.rank.name.lower()
        key = "backup" if excess is outcome.backup_shortfall else key
        totals[key] = totals.get(key, 0.0) + (0.0 if excess.final else float(amounts[real].sum()))
    return totals


def totals(entries: Sequence[Entry]) -> Entry:
    """One policy's figures over all days."""
    summed = (*_SUMS, "fallbacks", *tallies_in(entries[0]))
    sums = {key: sum(each[key] for each in entries) for key in summed}
    hours = sums.pop("comfort_hours")
    return sums | {
        "comfort_level": 1 - sums["discomfort"] / hours if hours else None,
        "unproven": sum(each["unproven"] for each in entries),
        "largest_gap": _largest([each["largest_gap"] for each in entries]),
        "days_within_range": sum(map(_within_range, entries)),
        "peak_kw": max(each["peak_kw"] for each in entries),
        **{key: _by_key([each[key] for each in entries]) for key in ("cost_by_part", "breaches")},
    }


def _within_range(day: Entry) -> bool:
    low, high = day["expected_range"]
    return bool(low - 0.005 <= day["cost"] <= high + 0.005)


def _largest(gaps: Sequence[float | None]) -> float | None:
    """None if one of them is not known."""
    known = [gap for gap in gaps if gap is not None and np.isfinite(gap)]
    return max(known, default=0.0) if len(known) == len(gaps) else None


def _by_key(parts: Sequence[dict[str, float]]) -> dict[str, float]:
    keys = dict.fromkeys(key for part in parts for key in part)
    return {key: sum(part.get(key, 0.0) for part in parts) for key in keys}
