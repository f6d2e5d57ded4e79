"""What a manager should know before acting on a plan."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from dr_compiler.phrases import counted, listed
from dr_compiler.report.text import amount, money
from dr_compiler.report.view import View

_NOTABLE_KWH = 0.05
_NOTABLE_SHARE = 0.01
"""Of the energy that the site draws. Less deferred energy than this is only listed."""
_STOPS = {
    "stalled": "The gap stopped closing",
    "time_limit": "The time limit passed",
    "interrupted": "The solve was interrupted",
}

Breach = dict[str, Any]


def warnings(view: View) -> Iterator[tuple[str, str]]:
    """Each with its topic."""
    checks = {
        "Not proven best": _unproven,
        "Breach": _breaches,
        "A bet": _bet,
        "Deferred energy": _deferred,
    }
    for topic, check in checks.items():
        yield from ((topic, sentence) for sentence in check(view))
    yield from ((each["topic"], each["text"]) for each in view.summary.get("warnings", ()))


def by_limit(breaches: list[Breach]) -> list[list[Breach]]:
    """The breaches of each limit, the largest first. The gravest limits come first."""
    groups: dict[tuple[str, str], list[Breach]] = {}
    gravity = {"critical": -1, "load": 0, "temperature": 1, "target": 2}
    for breach in sorted(breaches, key=lambda b: (gravity[b["rank"]], -b["amount"])):
        groups.setdefault((breach["asset"], breach["what"]), []).append(breach)
    return list(groups.values())


def _unproven(view: View) -> Iterator[str]:
    if stop := _STOPS.get(view.summary["status"]):
        gap = view.summary["gap"]
        distance = "by an unknown amount" if gap is None else f"by {money(gap)} {view.currency}"
        less = ", or break its limits by less" * bool(view.summary["breaches"])
        if view.summary.get("method") == "rules":
            stop += " before the solver had a plan, so this one is business as usual"
        yield f"{stop}. The plan passed the audit, but another may beat it {distance}{less}."


def _breaches(view: View) -> Iterator[str]:
    limits = by_limit(view.summary["breaches"])
    for group in limits[:3]:
        worst, count = group[0], len({breach["scenario"] for breach in group})
        when = view.period(worst["first_step"], worst["last_step"])
        size = f"{view.quantity(worst['amount'], worst['unit'])} ({when})"
        if len(view.probability) > 1:
            size = f"in {count} of {len(view.probability)} scenarios, at worst by {size}"
        else:
            size = f"by {size}"
        yield f"{worst['asset']} {worst['what']}, {size}."
    if len(limits) > 3:
        yield f"The report's table of breaches has {counted(len(limits) - 3, 'more limit')}."
    if later := by_limit(view.summary["look_ahead_breaches"]):
        names = listed(list(dict.fromkeys(group[0]["asset"] for group in later)))
        yield f"In the look-ahead, after the reported days, limits are relaxed for {names}."


def _bet(view: View) -> Iterator[str]:
    if "bet" in view and view["bet"].any():
        physical = " `bid_limit: physical` keeps it within what the site could draw or export."
        yield (
            f"The bid for {listed(view.periods(view['bet']))} is a bet on prices, unrelated to the "
            "site's needs: the expected real-time price differs from the day-ahead price by more "
            "than the penalty, which one past spike can cause."
            + physical * (view.summary["bid_limit"] == "grid")
            + " A `scenarios.history.spread_limit` up to the penalty rules out bets."
            * bool(view.summary["scenarios"]["factors"])
        )


def deferred_by_type(view: View) -> dict[str, float]:
    """The expected kWh that it would take to restore each type's state at the start."""
    expected, groups = view.expected("deferred"), view.groups("type")
    return {
        kind: float(expected[assets].sum())
        for kind, assets in groups.items()
        if np.isfinite(expected[assets]).all()
    }


def _deferred(view: View) -> Iterator[str]:
    drawn = view.step * view.expected(view["power"].clip(min=0)).sum()
    owed = {kind: kwh for kind, kwh in deferred_by_type(view).items() if kwh > _NOTABLE_KWH}
    if sum(owed.values()) > max(_NOTABLE_SHARE * drawn, _NOTABLE_KWH):
        parts = listed([f"{view.titles[kind]} {amount(kwh)} kWh" for kind, kwh in owed.items()])
        cure = " `final: initial` or `horizon.look_ahead` makes the plan count it."
        allowed = " The saving allows for it." * ("business_as_usual" in view.summary)
        yield (
            "The plan ends with less in storage than it began with. Its expected cost omits the "
            f"electricity to make that up: {parts}.{allowed}"
        ) + cure * (not view.summary["look_ahead_hours"])
