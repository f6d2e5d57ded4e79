"""Figures of electricity and money."""

import numpy as np
from matplotlib.axes import Axes

from dr_compiler.report.charts.canvas import (
    BLUE,
    COLOURS,
    GREEN,
    GREY,
    INK,
    ORANGE,
    RED,
    Album,
    DayAxis,
    legible,
)
from dr_compiler.report.text import capital
from dr_compiler.report.view import View, free_up_to

_MOST_METERS = 4
_PRICES = {
    "day_ahead_price": "Day-ahead",
    "real_time_price": "Real-time",
    "buy_price": "Tariff, buying",
    "sell_price": "Tariff, selling",
}


def draw_bid(album: Album, view: View) -> None:
    """The bid against the band of imports, and the prices."""
    day, imports = DayAxis(view.starts, view.step), view["grid_import"]
    with album.figure("bid" if "bid" in view else "import", 2.9, 1.6) as (power, prices):
        if len(imports) > 1:
            day.band(
                power, imports.min(0), imports.max(0), color=GREY, label="Import, all scenarios"
            )
        day.steps(power, view.expected(imports), color=INK, lw=1.1, label="Expected import")
        if "usual_import" in view and view.summary["actions"]:
            usual = view.expected("usual_import")
            day.steps(power, usual, color=GREEN, lw=1.1, ls="--", label="Business as usual")
        if "bid" in view:
            bid = view["bid"] if view["bid"].ndim == 1 else view.expected("bid")
            day.steps(power, bid, color=BLUE, lw=2, label="Bid", zorder=1.9)
        _mark_limits(power, day, view)
        title = "The bid and the import" if "bid" in view else "Import from the grid"
        day.label(power, title, "kW (export is negative)")
        for colour, name in enumerate(name for name in _PRICES if name in view):
            price = 1000 * view.expected(name)
            # Prices often coincide, and a solid line would hide the one below it.
            dashes = "--" if name in ("real_time_price", "sell_price") else "-"
            day.steps(prices, price, color=COLOURS[colour], ls=dashes, label=_PRICES[name])
        day.label(prices, "Expected prices", f"{view.currency}/MWh")


def _mark_limits(panel: Axes, day: DayAxis, view: View) -> None:
    panel.axhline(0, color=INK, lw=0.5)
    limit, reach = view["grid_limit"].min(axis=0), panel.get_ylim()[1]
    if limit.min() < reach:
        near = np.where(limit < 1.2 * reach, limit, np.nan)
        day.steps(panel, near, color=RED, lw=1, ls="--", label="Lowest grid limit")
    if "export_limit" in view:
        floor, depth = -view["export_limit"].min(axis=0), panel.get_ylim()[0]
        if floor.max() > depth:
            near = np.where(floor > 1.2 * depth, floor, np.nan)
            day.steps(panel, near, color=RED, lw=1, ls="-.", label="Export limit")
    charges = [peak for peak in view.summary["peaks"] if peak.get("unit", "kW") == "kW"]
    so_far = all(free_up_to(peak) == peak["peak_so_far_kw"] for peak in charges)
    label = "Peak so far" if so_far else "No demand charge up to"
    for number, peak in enumerate(sorted(set(map(free_up_to, charges)) - {0})):
        panel.axhline(peak, color=ORANGE, ls=":", label=None if number else label)


def draw_balance(album: Album, view: View) -> None:
    """What each asset type draws, stacked above zero, and what it delivers, below."""
    day, power = DayAxis(view.starts, view.step), view["power"]
    with album.figure("power_balance", 3.2) as (panel,):
        flows = {kind: power[..., assets].sum(-1) for kind, assets in view.groups("type").items()}
        firm = set(view["type"][~view.takes_orders])
        steadiest_first = sorted(flows, key=lambda kind: kind not in firm)
        layers = [
            (
                view.expected(flows[kind].clip(min=0)),
                view.expected(flows[kind].clip(max=0)),
                {"color": COLOURS[number % len(COLOURS)], "label": capital(view.titles[kind])},
            )
            for number, kind in enumerate(kind for kind in steadiest_first if flows[kind].any())
        ]
        day.stack(panel, layers)
        day.steps(panel, view.expected("grid_import"), color=INK, label="Net import")
        day.label(panel, "Expected power balance", "kW (delivered is negative)")


def draw_meters(album: Album, view: View) -> None:
    """Each meter that included the HVAC, as its two parts. Of many, their sum."""
    day, loads = DayAxis(view.starts, view.step), view.meters
    groups = {legible(view["asset"][a], number): [a] for number, a in enumerate(loads)}
    if len(loads) > _MOST_METERS:
        groups = {f"{len(loads)} loads": list(loads)}
    with album.figure("meters", *[1.8] * len(groups)) as panels:
        for panel, (name, group) in zip(panels, groups.items(), strict=True):
            hvac = view.expected("metered_hvac")[:, group].sum(axis=1)
            rest = view.expected("power")[:, group].sum(axis=1)
            day.band(panel, rest, rest + hvac, color=ORANGE, label="HVAC, taken out")
            day.band(panel, np.zeros_like(rest), rest, color=BLUE, label="Other load")
            day.steps(panel, rest + hvac, color=INK, lw=1.1, label="Expected reading")
            day.label(panel, f"The meter of {name}", "kW")


def draw_costs(album: Album, view: View) -> None:
    """The distribution of cost over the scenarios."""
    order = np.argsort(view.cost)
    cost, chance = view.cost[order], 100 * view.probability[order].cumsum()
    with album.figure("cost_distribution", 2.3) as (panel,):
        panel.step([cost[0], *cost], [0, *chance], where="post", color=BLUE, label="Scenarios")
        panel.axvline(view.summary["expected_cost"], color=INK, ls="--", label="Expected cost")
        if risk := view.summary["risk"]:
            label = f"Mean of the worst {100 * (1 - risk['cvar']):g} %"
            panel.axvline(risk["worst_mean"], color=RED, ls="--", label=label)
        panel.locator_params("x", nbins=6)
        panel.set(xlabel=f"Cost ({view.currency})", ylabel="Chance (%)", ylim=(0, 102))
        panel.set_title("The chance that the cost is at most this", y=1.0)
