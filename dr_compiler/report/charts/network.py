"""The network as a tree, with each circuit's highest loading and its voltages beside it."""

from collections.abc import Iterator
from typing import Any

from matplotlib.axes import Axes

from dr_compiler.report.charts.canvas import BLUE, GREY, INK, ORANGE, RED, Album, legible
from dr_compiler.report.view import View

Row = tuple[dict[str, Any], int]
"""A circuit's figures from the summary, and its depth in the tree."""

_ROW_INCHES = 0.26
_MARGINS = {"left": 3.2, "right": 2.35, "width": 10.0}
"""For the tree and for each row's words."""


def draw_network(album: Album, view: View) -> None:
    network, rows = view.summary["network"], list(_below(view.summary["circuits"], None, 0))
    heights = [_ROW_INCHES * (len(rows) + 1.2)] * (2 if network["voltage_v"] else 1)
    with album.figure("network", *heights, **_MARGINS) as panels:
        _draw_loadings(panels[0], rows)
        if network["voltage_v"]:
            _draw_voltages(panels[1], rows, network)
        for panel in panels:
            _draw_tree(panel, rows)


def _below(circuits: list[dict[str, Any]], parent: str | None, depth: int) -> Iterator[Row]:
    for circuit in circuits:
        if circuit["parent"] == parent:
            yield circuit, depth
            yield from _below(circuits, circuit["name"], depth + 1)


def _draw_tree(panel: Axes, rows: list[Row]) -> None:
    """In the margin, where x counts in widths of the panel. The grid is the row above the first."""
    panel.set(ylim=(len(rows) - 0.4, -1.6), yticks=[])
    margin: dict[str, Any] = {"transform": panel.get_yaxis_transform(), "clip_on": False}
    indent = min(0.04, 0.3 / (1 + max(depth for _, depth in rows)))
    places: dict[str | None, tuple[float, int]] = {None: (-0.68, -1)}
    panel.plot(*places[None], "s", color=INK, ms=6, **margin)
    panel.text(-0.66, -1, "Grid", va="center", weight="bold", **margin)
    for y, (circuit, _) in enumerate(rows):
        left, top = places[circuit["parent"]]
        places[circuit["name"]] = left + indent, y
        panel.plot([left, left, left + indent], [top, y, y], color=INK, lw=1, **margin)
        panel.plot(left + indent, y, "o", color=INK, ms=4, **margin)
        panel.text(left + indent + 0.02, y, legible(circuit["name"], y), va="center", **margin)


def _draw_loadings(panel: Axes, rows: list[Row]) -> None:
    widest = max(100 * (circuit["highest_loading"] or 0) for circuit, _ in rows)
    for y, (circuit, _) in enumerate(rows):
        share, kva = circuit["highest_loading"], circuit["limit_kva"]
        if share is None:
            panel.text(1, y, f"{circuit['highest_kva']:,.0f} kVA, no limit", va="center")
            continue
        colour = RED if share > 1.0005 else ORANGE if circuit["hours_at_limit"] else BLUE
        panel.barh(y, 100 * share, 0.6, color=colour)
        limit = f"{circuit['limit_kw']:,g} kW" if kva is None else f"{kva:,g} kVA"
        words = f"{100 * share:,.0f} % of {limit}"
        panel.text(1.02, y, words, va="center", transform=panel.get_yaxis_transform())
    panel.axvline(100, color=RED, lw=1, ls="--")
    panel.set(xlim=(0, 1.05 * max(widest, 100)), xlabel="% of its limit, in any scenario")
    panel.set_title("Highest loading", y=1.0)


def _draw_voltages(panel: Axes, rows: list[Row], network: dict[str, Any]) -> None:
    lowest, highest = network["limits_percent"]
    panel.plot(network["supply_percent"], -1, "s", color=INK, ms=6)
    for y, (circuit, _) in enumerate(rows):
        if circuit["voltage_v"] is None:
            continue
        low, high = circuit["lowest_voltage_percent"], circuit["highest_voltage_percent"]
        outside = low < lowest - 1e-3 or high > highest + 1e-3
        colour = RED if outside else ORANGE if circuit["hours_at_voltage_limit"] else BLUE
        panel.plot([low, high], [y, y], "|-", color=colour, lw=6, ms=10, solid_capstyle="butt")
        words = f"{low:.1f} to {high:.1f} % of {circuit['voltage_v']:,.0f} V"
        panel.text(1.02, y, words, va="center", transform=panel.get_yaxis_transform())
    panel.axvline(100, color=GREY, lw=1, zorder=1)
    for limit in (lowest, highest):
        panel.axvline(limit, color=RED, lw=1, ls="--")
    panel.set_xlabel("% of its nominal voltage, at its far end, in any scenario")
    panel.set_title("Lowest to highest voltage", y=1.0)
