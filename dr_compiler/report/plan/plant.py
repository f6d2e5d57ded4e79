"""What a plan's report says of its buses and its machines. Older results hold neither."""

from collections.abc import Iterator
from typing import Any

from dr_compiler.report.text import Markdown, amount, capital, money, number, table
from dr_compiler.report.view import View

_ENERGIES = {
    "Cold made": ("cold_kwh", 1, "kWh of cold"),
    "Heat made": ("heat_kwh", 1, "kWh of heat"),
    "Electricity made": ("electricity_kwh", -1, "kWh"),
    "Electricity used": ("electricity_kwh", 1, "kWh"),
    "Heat used": ("heat_kwh", -1, "kWh of heat"),
    "Fuel": ("fuel_kwh", 1, "kWh of fuel"),
}


def machines(view: View) -> Markdown:
    """With a column for each energy that any of them makes or uses."""
    found = view.summary.get("machines", [])
    energies = {
        f"{title} ({view.unit(unit)})": [view.unit(unit)(x) if x >= 0.05 else None for x in kwh]
        for title, (key, sign, unit) in _ENERGIES.items()
        if max(kwh := [max(sign * each[key], 0) for each in found], default=0) >= 0.05
    }
    decimals = int(len(view.probability) > 1)
    rows = (
        (
            each["asset"],
            *(number(energy[m], 1) for energy in energies.values()),
            number(each["hours"], 1),
            number(each["starts"], decimals),
            money(each["cost"]),
        )
        for m, each in enumerate(found)
    )
    more = ("Run hours", "Starts", f"Fuel and starts ({view.currency})")
    return table(("Machine", *energies, *more), rows)


def buses(view: View) -> Markdown:
    """Each bus's energy by the kind of asset, so that its two columns have the same sum."""
    found = [(x, view.unit(f"kWh of {x['carrier']}")) for x in view.summary.get("buses", [])]
    rows = (
        (f"{bus['name']} ({bus['carrier']})", name, number(unit(taken), 1), number(unit(given), 1))
        for bus, unit in found
        for name, taken, given in _balance(view, bus)
    )
    units = {unit.name: f"{unit} of {bus['carrier']}" for bus, unit in found}
    named = ", ".join(units.values() if len(units) > 1 else units)
    return table(("Bus", "Kind", f"Draws ({named})", f"Delivers ({named})"), rows)


def _balance(view: View, bus: dict[str, Any]) -> Iterator[tuple[str, float, float]]:
    kinds = dict(zip(view["asset"].tolist(), view["type"].tolist(), strict=True))
    for kind in dict.fromkeys(kinds[each["asset"]] for each in bus["assets"]):
        own = [each for each in bus["assets"] if kinds[each["asset"]] == kind]
        taken, given = (sum(each[key] for each in own) for key in ("drawn_kwh", "delivered_kwh"))
        yield capital(view.titles[kind]), taken, given
    if bus["surplus_kwh"]:
        yield "Surplus, not used", bus["surplus_kwh"], 0.0
    if bus["shortfall_kwh"]:
        yield "Shortfall, not served", 0.0, bus["shortfall_kwh"]


def plant_answer(view: View) -> str:
    """Of the machines on buses. Empty if they make nothing."""
    joined = {x["asset"] for bus in view.summary.get("buses", []) for x in bus["assets"]}
    found = [each for each in view.summary.get("machines", []) if each["asset"] in joined]
    made = {kind: sum(max(x[f"{kind}_kwh"], 0) for x in found) for kind in ("cold", "heat")}
    amounts = [
        f"{view.quantity(kwh, f'kWh of {kind}')} of {kind}"
        for kind, kwh in made.items()
        if kwh >= 0.05
    ]
    if not amounts:
        return ""
    starts = amount(round(sum(each["starts"] for each in found), 1))
    made_in = f"{' and '.join(amounts)} are made, with {starts} start{'s' * (starts != '1')}"
    return made_in + ", as a mean over the scenarios" * (len(view.probability) > 1) + "."
