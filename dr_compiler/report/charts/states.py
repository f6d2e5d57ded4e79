"""Figures of temperatures, states of charge and comfort, for one asset or for hundreds."""

import re
from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes

from dr_compiler.report.charts.canvas import (
    BLUE,
    GREEN,
    GREY,
    INK,
    RED,
    Album,
    DayAxis,
    legible,
    widths,
)
from dr_compiler.report.text import capital
from dr_compiler.report.view import View

UNITS = {"degC": "Temperature (°C)", "%": "State of charge (%)"}
_MOST_LINES = 8
"""With more assets than this, lines get no names and a heat map shows each one."""
_MOST_PANELS = 6
_MOST_ROW_NAMES = 16
_MAP_MARGINS = {"left": 1.6, "right": 0.85}
"""For the names of a heat map's rows, and its scale."""


def with_states(view: View) -> Iterator[tuple[str, np.ndarray]]:
    """Each type whose state can be drawn, with its assets."""
    for kind, assets in view.groups("type").items():
        if view["state_unit"][assets[0]] and np.isfinite(view["state"][..., assets]).any():
            yield kind, assets


def figure_name(kind: str) -> str:
    return "state_" + re.sub(r"[^A-Za-z0-9]", "_", kind)


def state_label(view: View, assets: np.ndarray) -> str:
    return UNITS[view["state_unit"][assets[0]]].replace("°C", view.unit("degC").name)


def _shown(view: View, name: str, assets: np.ndarray) -> np.ndarray:
    """A state or one of its bounds, in the unit of `state_label`."""
    return view.unit(view["state_unit"][assets[0]])(view[name][..., assets])


def draw_states(album: Album, view: View, kind: str, assets: np.ndarray) -> None:
    day, title = DayAxis(view.starts, view.step), capital(view.titles[kind])
    unit, groups = state_label(view, assets), _by_comfort_band(view, assets)
    many = max(map(len, groups)) > _MOST_LINES
    heights = [2.4 if len(groups) == 1 else 1.8] * len(groups) + [3.0] * many
    with album.figure(figure_name(kind), *heights, **(_MAP_MARGINS if many else {})) as panels:
        for panel, group in zip(panels, groups, strict=False):
            _draw_range(panel, day, view, group)
            draw_lines(panel, day, view, group, view.typical)
            part = f" ({len(group)} of {len(assets)})" * (len(groups) > 1)
            day.label(panel, title + part, unit)
        if many:
            _draw_map(panels[-1], day, view, assets, unit)


def _by_comfort_band(view: View, assets: np.ndarray) -> list[np.ndarray]:
    """Those with the same band in the same hours, or else with the same band, or else all."""
    bands = np.nan_to_num([view["best_low"][assets], view["best_high"][assets]], nan=-1e9)
    for alike in (np.vstack([bands, view.comfort_hours[:, assets]]), bands):
        distinct, group = np.unique(alike, axis=1, return_inverse=True)
        if distinct.shape[1] <= _MOST_PANELS:
            return [assets[group.ravel() == number] for number in range(distinct.shape[1])]
    return [assets]


def _draw_range(panel: Axes, day: DayAxis, view: View, assets: np.ndarray) -> None:
    if len(view.probability) > 1:
        state = _shown(view, "state", assets)
        low, high = (extreme.reduce(state, axis=(0, 2)) for extreme in (np.fmin, np.fmax))
        panel.fill_between(day.ends, low, high, color=GREY, alpha=0.6, lw=0, label="All scenarios")


def draw_lines(panel: Axes, day: DayAxis, view: View, assets: np.ndarray, scenario: int) -> None:
    """Each asset's state in one scenario, with the limits and the comfort band that they share."""
    state = _shown(view, "state", assets)[scenario]
    marker = "." if len(state) < 8 else None
    if len(assets) > _MOST_LINES:
        lines = panel.plot(day.ends, state, color=BLUE, lw=0.7, alpha=0.5, marker=marker)
        lines[0].set_label(f"Each of {len(assets)}")
    else:
        names = [legible(view["asset"][a], number) for number, a in enumerate(assets)]
        # Each is thinner than the one under it, so that equal lines all show.
        for name, line, width in zip(names, state.T, widths(len(names)), strict=True):
            panel.plot(day.ends, line, lw=width, marker=marker, label=name)
    limits = (_shown(view, side, assets) for side in ("lower_limit", "upper_limit"))
    shared = (limit[:, 0] for limit in limits if (limit == limit[:, :1]).all())
    for limit, label in zip(shared, ("Limits", None), strict=False):
        day.steps(panel, limit, color=RED, lw=0.9, ls="--", label=label)
    _shade_comfort(panel, day, view, assets)


def _shade_comfort(panel: Axes, day: DayAxis, view: View, assets: np.ndarray) -> None:
    """The band of full comfort, or the whole height without one, in the hours that all share."""
    low, high = (_shown(view, side, assets) for side in ("best_low", "best_high"))
    own = view.comfort_hours[:, assets]
    shared, whose = own.all(axis=1), "" if (own == own[:, :1]).all() else " of all"
    bottom, top = panel.get_ylim()
    if (low == low[0]).all() and (high == high[0]).all():
        edges = np.clip([low[0], high[0]], bottom, top)
        style = {"alpha": 0.22, "ec": GREEN, "label": f"Full comfort{whose}"}
    elif view.is_zone[assets].all() and not shared.all():
        edges, style = np.array([bottom, top]), {"alpha": 0.08, "label": f"Comfort hours{whose}"}
    else:
        return
    if shared.any():
        hours = np.where(shared, 1.0, np.nan)
        day.band(panel, edges[0] * hours, edges[1] * hours, color=GREEN, **style)
    panel.set_ylim(bottom, top)


def _draw_map(panel: Axes, day: DayAxis, view: View, assets: np.ndarray, unit: str) -> None:
    rows = np.arange(len(assets) + 1) + 0.5
    state = _shown(view, "state", assets)[view.typical].T
    mesh = panel.pcolormesh(day.edges, rows, state, cmap="coolwarm" if "°" in unit else "viridis")
    panel.figure.colorbar(mesh, cax=panel.inset_axes((1.02, 0, 0.03, 1)), label=unit)
    shown = range(0, len(assets), -(-len(assets) // _MOST_ROW_NAMES))
    panel.set_yticks(
        np.add(shown, 1), [legible(view["asset"][assets[i]], i) for i in shown], size=8
    )
    panel.invert_yaxis()
    panel.grid(False)
    day.label(panel, "A row for each", "")


def draw_comfort(album: Album, view: View) -> None:
    day = DayAxis(view.starts, view.step)
    with album.figure("comfort", 2.2) as (panel,):
        kinds = view.summary["comfort_by_type"]
        for kind, width in zip(kinds, widths(len(kinds)), strict=True):
            level = view.comfort(view.groups("type")[kind], by="time")
            day.steps(panel, level, lw=width, label=capital(view.titles[kind]))
        if len(kinds) > 1:
            day.steps(panel, view.comfort(slice(None), by="time"), color=INK, ls=":", label="All")
        panel.set_ylim(-0.03, 1.05)
        day.label(panel, "Expected comfort", "Level (1 is full comfort)")
