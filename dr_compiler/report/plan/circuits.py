"""The table of where and when circuits bind."""

from typing import Any

from dr_compiler.phrases import listed
from dr_compiler.report.text import Markdown, amount, number, percent, table
from dr_compiler.report.view import View

_WAYS = {"draw": "drawing", "feed": "feeding in"}


def circuits(view: View) -> Markdown:
    """Stored results may have only `chargers`, with fewer figures."""
    header = ("Circuit", "Limit (kW)", "Highest draw (kW)", "Highest feed-in (kW)")
    rows = (
        (
            circuit["name"],
            _limit(circuit),
            amount(max(circuit["highest_kw"], 0)),
            amount(max(-circuit["lowest_kw"], 0)) if "lowest_kw" in circuit else "–",
            number(circuit["hours_at_limit"], 1),
            _when(view, circuit.get("at_limit", [])),
        )
        for circuit in view.summary.get("circuits", view.summary["chargers"])
    )
    return table((*header, "Expected hours at its limit", "When"), rows)


def _limit(circuit: dict[str, Any]) -> str:
    if circuit["limit_kw"] is not None:
        return amount(circuit["limit_kw"])
    return "–" if circuit["limit_kva"] is None else f"{amount(circuit['limit_kva'])} kVA"


def _when(view: View, periods: list[dict[str, Any]]) -> str:
    def words(period: dict[str, Any]) -> str:
        chance = f" ({percent(period['probability'])} chance)" * (period["probability"] < 0.995)
        return view.period(period["first_step"], period["last_step"]) + chance

    ways = {
        way: [words(each) for each in periods if each["direction"] == direction]
        for direction, way in _WAYS.items()
    }
    return "; ".join(f"{way} {listed(found)}" for way, found in ways.items() if found) or "–"
