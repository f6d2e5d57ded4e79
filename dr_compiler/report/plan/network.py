"""The tables of a network: its circuits in AC, and what its limits cost."""

from typing import Any

from dr_compiler.report.text import Markdown, amount, lean_table, money, number, percent, table
from dr_compiler.report.view import View


def network(view: View) -> Markdown:
    circuits = view.summary["circuits"] if view.summary.get("network") else []
    header = ("Circuit", "Highest kVA", "Highest loading", "Voltage (% of nominal)")
    rows = [
        (
            circuit["name"],
            amount(circuit["highest_kva"]),
            "–" if circuit["highest_loading"] is None else percent(circuit["highest_loading"]),
            _voltages(circuit),
            number(circuit["hours_at_voltage_limit"], 1),
            number(circuit["losses_kwh"], 1),
        )
        for circuit in circuits
    ]
    columns = 6 if circuits and view.summary["network"]["voltage_v"] else 3
    titles = (*header, "Expected hours at a voltage limit", "Expected losses (kWh)")
    return table(titles[:columns], (row[:columns] for row in rows))


def limit_costs(view: View) -> Markdown:
    costs = (view.summary.get("network") or {}).get("limit_costs", [])
    price, has_comfort = view.summary["comfort_price"], view.summary["comfort_level"] is not None

    def worth(limit: dict[str, Any]) -> float:
        return (limit["cost"] or 0) + price * (limit["discomfort"] or 0)

    def row(limit: dict[str, Any]) -> tuple[str, ...]:
        name = "The voltage limits" if limit["circuit"] is None else f"Circuit {limit['circuit']}"
        if limit["cost"] is None:
            return name, "not found", "–", "–", "–"
        breaches = "yes" if limit["causes_breaches"] else "no"
        return (
            name,
            money(limit["cost"]),
            number(limit["discomfort"] if has_comfort else None, 2),
            money(worth(limit) if has_comfort else None),
            breaches,
        )

    both = f"With discomfort at its price ({view.currency})"
    header = ("Limit", f"Cost ({view.currency})", "Discomfort (h)", both, "Causes breaches")
    return lean_table(header, map(row, sorted(costs, key=worth, reverse=True)))


def _voltages(circuit: dict[str, Any]) -> str:
    if circuit["voltage_v"] is None:
        return "–"
    low, high = (number(circuit[f"{end}_voltage_percent"], 1) for end in ("lowest", "highest"))
    return low if low == high else f"{low} to {high}"
