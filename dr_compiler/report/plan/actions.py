"""What to do, in words."""

import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from dr_compiler.control.actions import MOST_OF_IT
from dr_compiler.phrases import listed
from dr_compiler.report.text import capital
from dr_compiler.report.view import View

_MOST_SPANS = 4
_MINOR = 0.05
"""An action with less than this share of an asset's largest one goes unsaid."""


def instructions(view: View) -> Iterator[str]:
    """A sentence for each asset, or for all of a type. Older results hold none."""
    for group in sorted(view.summary.get("actions", ()), key=_timed_kwh, reverse=True):
        assets = np.flatnonzero(np.isin(view["declared"], group["assets"]))
        most = max(action["kwh"] for action in group["does"])
        name, clauses = _name(view, group, assets), []
        for action in (x for x in group["does"] if x["kwh"] >= _MINOR * most):
            clauses.append(action["words"].replace("{}", name) + _when(view, action))
            name = "it" if len(assets) == 1 else "them"
        *first, last = clauses
        yield capital(", ".join([*first, "and " * bool(first) + last])) + "."


def _timed_kwh(group: dict[str, Any]) -> float:
    return sum(period["kwh"] for action in group["does"] for period in action["periods"])


def _name(view: View, group: dict[str, Any], assets: np.ndarray) -> str:
    if len(group["assets"]) > 1:
        return f"the {view.titles[group['type']]}"
    building = str(view["building"][assets[0]])
    zones = np.flatnonzero(view.is_zone & (view["building"] == building))
    if building and np.array_equal(zones, assets):
        return building
    own = group["assets"][0].removeprefix(f"{building}.")
    own = "building" if own == group["type"] and view.is_zone[assets].all() else own
    return f"{building}'s {own}" if building else f"the {own}"


def _when(view: View, action: dict[str, Any]) -> str:
    if not (periods := action["periods"]):
        return " only as the day calls for it" * bool(action["kwh"])
    days = len(set(view.starts.date))
    whole = view.starts[0].isoformat(), view.starts[-1].isoformat()
    if (periods[0]["first_step"], periods[0]["last_step"]) == whole:
        return " all day" if days == 1 else " throughout"
    spans = [view.period(x["first_step"], x["last_step"]).replace("–", " to ") for x in periods]
    clocks = Counter(re.sub(r"\w+ \d\d (?=\d\d:)", "", span) for span in spans)
    if is_daily := days > 1 and set(clocks.values()) == {days}:
        spans = list(clocks)
    is_partial = sum(each["kwh"] for each in periods) < MOST_OF_IT * action["kwh"]
    return f"{' mainly' * is_partial} from {listed(spans, _MOST_SPANS)}{' each day' * is_daily}"
