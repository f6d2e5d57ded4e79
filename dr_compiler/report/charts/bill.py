"""Figures of a bill."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.ticker import StrMethodFormatter

from dr_compiler.report.charts.canvas import INK, Album

_TITLES = {"import_kw": "Net import", "optimal_import_kw": "Net import with the best operation"}
_LEAST_BARS = 6


def draw_months(album: Album, bill: dict[str, Any], parts: Mapping[str, str]) -> None:
    """`parts` has the title of each that is drawn. Earnings stack downwards."""
    months = bill["months"]
    at, (above, below) = np.arange(len(months)), np.zeros((2, len(months)))
    with album.figure("bill_months", 2.8, left=1.2) as (panel,):
        for part, title in parts.items():
            cost = np.array([month[part] for month in months])
            panel.bar(at, cost, 0.7, np.where(cost < 0, below, above), label=title)
            above, below = above + cost.clip(min=0), below + cost.clip(max=0)
        if above.any() and below.any():
            panel.plot(at, above + below, "_", ms=18, mew=2, color=INK, label="Total")
        if best := bill.get("optimal"):
            totals = [month["total"] for month in best["months"]]
            panel.plot(at, totals, "D", color=INK, mfc="white", label="Total at best")
        shown, spare = at[:: -(-len(at) // 6)], max(_LEAST_BARS - len(at), 0) / 2 + 0.6
        names = [months[n]["month"] + ("" if months[n]["whole"] else "\n(part)") for n in shown]
        panel.set_xticks(shown, names)
        panel.use_sticky_edges = False
        panel.set(xlim=(-spare, at[-1] + spare), ylabel=bill["currency"])
        panel.set_ylim(bottom=None if below.any() or best else 0)
        panel.yaxis.set_major_formatter(StrMethodFormatter("{x:,.10g}"))
        panel.grid(visible=False, axis="x")
        panel.set_title("The bill by month", y=1.0)


def draw_heat_map(album: Album, steps: pl.DataFrame, step_hours: float) -> None:
    """By day and local clock time. An hour that the clocks repeat shows its higher turn."""
    clock = steps["time"].str.slice(0, 16).str.to_datetime("%Y-%m-%dT%H:%M").to_numpy()
    dates = clock.astype("datetime64[D]")
    day = (dates - dates[0]).astype(int)
    slot = (clock - dates) // np.timedelta64(round(60 * step_hours), "m")
    powers = {title: steps[key].to_numpy() for key, title in _TITLES.items() if key in steps}
    low, high = np.min([*powers.values()]), np.max([*powers.values()])
    with album.figure("bill_heat_map", *[2.6] * len(powers), right=0.95) as panels:
        for panel, (title, power) in zip(panels, powers.items(), strict=True):
            cells = np.full((round(24 / step_hours), day[-1] + 1), np.nan)
            np.fmax.at(cells, (slot, day), power)
            box = 0, day[-1] + 1, 24, 0
            image = panel.imshow(
                cells, "viridis", aspect="auto", interpolation="nearest", extent=box
            )
            image.set_clim(low, high)
            panel.figure.colorbar(image, panel.inset_axes((1.02, 0, 0.025, 1)), label="kW")
            _label(panel, title, dates[0] + np.arange(day[-1] + 1))


def _label(panel: Axes, title: str, dates: np.ndarray) -> None:
    firsts = np.flatnonzero(dates == dates.astype("datetime64[M]"))
    if len(firsts) > 3:
        ticks, unit = firsts[:: -(-len(firsts) // 6)], "M"
    else:
        ticks, unit = np.arange(0, len(dates), -(-len(dates) // 4)), "D"
    names = dates[ticks].astype(f"datetime64[{unit}]").astype(str)
    panel.set_xticks(ticks + 0.5, names)
    panel.set_yticks(range(0, 25, 6), [f"{hour:02}:00" for hour in range(0, 25, 6)])
    panel.set_ylabel("Local time")
    panel.grid(visible=False)
    panel.set_title(title, y=1.0)
