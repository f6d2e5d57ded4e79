"""The tables of a plan's report."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from dr_compiler.report.names import part_title
from dr_compiler.report.plan.attention import by_limit, deferred_by_type
from dr_compiler.report.sums import apportioned
from dr_compiler.report.text import (
    Markdown,
    capital,
    lean_table,
    money,
    number,
    percent,
    span,
    strong,
    table,
)
from dr_compiler.report.view import View, free_up_to

_MOST_SCENARIOS = 40
_MOST_PERIODS = 28


def costs(view: View) -> Markdown:
    """The parts of the expected cost, and of the cheapest and the dearest scenario."""
    parts, summary = view["cost"].sum(axis=1), view.summary
    columns = {f"Expected ({view.currency})": (view.expected(parts), summary["expected_cost"])}
    if len(parts) > 1:
        columns["Cheapest scenario"] = parts[view.cost.argmin()], summary["lowest_cost"]
        columns["Dearest scenario"] = parts[view.cost.argmax()], summary["highest_cost"]
    titles = [*map(part_title, view["part"])]
    shown = [
        apportioned(dict(zip(titles, values.tolist(), strict=True)), total=total)
        for values, total in columns.values()
    ]
    rows = [[x, *(money(each[x]) for each in shown)] for x in titles if any(y[x] for y in shown)]
    rows.append([*map(strong, ("Total", *(money(sum(each.values())) for each in shown)))])
    return table(("Part", *columns), rows)


def peaks(view: View) -> Markdown:
    columns = {"So far (kW)": "peak_so_far_kw"}
    if any(free_up_to(peak) > peak["peak_so_far_kw"] for peak in view.summary["peaks"]):
        columns["Free up to (kW)"] = "free_up_to_kw"
    columns |= {"Expected (kW)": "expected_peak_kw", "Highest (kW)": "highest_peak_kw"}
    units = " or ".join(dict.fromkeys(p.get("unit", "kW") for p in view.summary["peaks"]))
    titles = (title.replace("kW", units) for title in (f"{view.currency}/kW", *columns))
    header, keys = ("Charge", *titles), columns.values()
    rows = (
        (
            p["name"] + f" ({p.get('unit')})" * (" or " in units),
            money(p["rate"]),
            *(number(p[k], 1) for k in keys),
            money(p["expected_cost"]),
        )
        for p in view.summary["peaks"]
    )
    return table((*header, f"Expected cost ({view.currency})"), rows)


def meters(view: View) -> Markdown:
    def row(load: int) -> tuple[str, ...]:
        hvac, rest = (view.expected(view[x][..., load]) for x in ("metered_hvac", "power"))
        energies = (number(view.step * power.sum(), 1) for power in (hvac + rest, hvac, rest))
        return view["asset"][load], *energies, number(hvac.max(), 1)

    header = ("Load", "Meter (kWh)", "HVAC (kWh)", "Other load (kWh)", "HVAC at most (kW)")
    return table(header, map(row, view.meters))


def breaches(view: View) -> Markdown:
    chance = dict(zip(view["scenario"].tolist(), view.probability, strict=True))
    header = ("Asset", "What", "Chance", "Worst amount", "Largest excess", "When", "In scenario")
    several = len(chance) > 1

    def rows() -> Iterator[tuple[str, ...]]:
        for group in by_limit(view.summary["breaches"]):
            worst, scenarios = group[0], {breach["scenario"] for breach in group}
            yield (
                worst["member"],
                worst["what"],
                percent(sum(chance[name] for name in scenarios) if several else None),
                view.quantity(worst["amount"], worst["unit"]),
                view.quantity(worst["largest"], worst["largest_unit"]),
                view.period(worst["first_step"], worst["last_step"]),
                worst["scenario"] if several else "",
            )

    return lean_table(header, rows())


def schedule(view: View) -> Markdown:
    """Mean power in periods of an hour, or longer ones for several days."""
    columns = {"Bid": view["bid"]} if "bid" in view and view["bid"].ndim == 1 else {}
    columns["Import"] = view.expected("grid_import")
    for kind, assets in view.groups("type").items():
        if (power := view["power"][..., assets].sum(axis=-1)).any():
            columns[capital(view.titles[kind])] = view.expected(power)
    hours = next(h for h in (1, 2, 3, 6, 12) if view.step * len(view.starts) / h <= _MOST_PERIODS)
    firsts = np.flatnonzero(np.diff(view.starts.day * 24 + view.starts.hour // hours, prepend=-1))
    decimals = int(max(np.abs(values).max() for values in columns.values()) < 100)
    rows = (
        (
            view.period(view.starts[steps[0]], view.starts[steps[-1]]),
            *(number(values[steps].mean(), decimals) for values in columns.values()),
        )
        for steps in np.split(np.arange(len(view.starts)), firsts[1:])
    )
    return table(("Time", *columns), rows)


def types(view: View) -> Markdown:
    deferred, fuel = deferred_by_type(view), Counter[str]()
    for machine in view.summary.get("machines", []):
        fuel.update({machine["type"]: machine["fuel_kwh"]})
    deferred = deferred if any(round(kwh, 1) for kwh in deferred.values()) else {}
    unit = view.unit("kWh of fuel")
    header = ("Kind", "Assets", "Draws (kWh)", "Delivers (kWh)", f"Fuel ({unit})")
    rows = (
        (
            capital(view.titles[kind]),
            len(assets),
            *(_energies(view, assets) if view["power"][..., assets].any() else "––"),
            number(unit(fuel[kind]) or None, 1),
            number(deferred.get(kind), 1),
            number(float(view.comfort(assets)), 2),
        )
        for kind, assets in view.groups("type").items()
    )
    return lean_table((*header, "Deferred (kWh)", "Comfort"), rows)


def buildings(view: View) -> Markdown:
    groups = view.groups("building")
    if not any(groups):
        return Markdown()
    header = ("Building", "Draws (kWh)", "Delivers (kWh)", "Highest net power (kW)")
    own_costs = view.expected("asset_cost")
    own = "Gas, wear and starts" if "starts" in view["part"] else "Gas and wear"
    more = (f"{own} ({view.currency})", f"Zones in comfort hours ({view.unit('degC')})", "Comfort")
    rows = (
        (
            name or "(in no building)",
            *_energies(view, assets),
            number(view["power"][..., assets].sum(axis=-1).max(), 1),
            money(own_costs[assets].sum() if own_costs.any() else None),
            _zone_range(view, assets),
            number(float(view.comfort(assets)), 2),
        )
        for name, assets in sorted(groups.items(), key=lambda item: not item[0])
    )
    return lean_table((*header, *more), rows)


def _energies(view: View, assets: np.ndarray) -> list[str]:
    power = view["power"][..., assets]
    return [number(view.step * view.expected(p.clip(min=0)).sum(), 1) for p in (power, -power)]


def _zone_range(view: View, assets: np.ndarray) -> str:
    zones = assets[view.is_zone[assets]]
    felt = view.unit("degC")(view["state"][..., zones])[:, view.comfort_hours[:, zones]]
    return span(felt.min(), felt.max(), 1) if felt.size else "–"


def scenarios(view: View) -> Markdown:
    """All of them by cost, or of many the cheapest and the dearest."""
    order, half = np.argsort(view.cost), _MOST_SCENARIOS // 2
    factors, comfort = view.summary["scenarios"]["factors"], view.comfort(slice(None), "scenario")
    factors = factors if len(factors) > 1 else []
    header = ("Scenario", "Chance", f"Cost ({view.currency})", "Highest import (kW)", "Comfort")
    rows = [
        (
            view["scenario"][s],
            percent(view.probability[s], 1),
            money(view.cost[s]),
            number(view["grid_import"][s].max(), 1),
            number(comfort[s], 2),
            *(factor["days"][s] for factor in factors),
        )
        for s in order
    ]
    if len(rows) > _MOST_SCENARIOS:
        rows[half:-half] = [(f"({len(rows) - 2 * half} more)", *[""] * (len(rows[0]) - 1))]
    return lean_table((*header, *(f"Day of {factor['name']}" for factor in factors)), rows)


def factors(view: View) -> Markdown:
    rows = (
        (f["name"], ", ".join(f["series"]), f["available"], len(set(f["days"])))
        for f in view.summary["scenarios"]["factors"]
    )
    return table(("Factor", "Series", "Days to choose from", "Days that are kept"), rows)
