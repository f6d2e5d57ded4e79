"""Figures that compare the runs of a study."""

import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from dr_compiler.report.charts import states
from dr_compiler.report.charts.canvas import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    RED,
    Album,
    DayAxis,
    legible,
)
from dr_compiler.report.text import amount, capital, money
from dr_compiler.report.view import View

_COLOURS = (ORANGE, BLUE)
_LABEL_SIZE = (0.11, 0.06)
"""As shares of the frontier's width and height."""
_LINE = 22
"""The letters of a variant's name that fit beside its bar."""


def draw_bids(album: Album, name: str, views: Mapping[str, View]) -> None:
    """Two runs' bids, or with no market their imports."""
    first = next(iter(views.values()))
    day, has_bid = DayAxis(first.starts, first.step), "bid" in first
    with album.figure(name, 2.6) as (panel,):
        for (label, view), colour in zip(views.items(), _COLOURS, strict=True):
            power = view["bid"] if has_bid else view.expected("grid_import")
            day.steps(panel, power, color=colour, label=label)
        day.label(panel, "The bids" if has_bid else "Expected import", "kW (export is negative)")


def draw_states(
    album: Album, views: Mapping[str, View], kind: str, assets: np.ndarray, scenario: int
) -> str:
    """Each run's states in one scenario, and below them the comfort of both. Returns its path."""
    name = f"study_{states.figure_name(kind)}"
    with album.figure(name, 1.9, 1.9, 1.3) as (*panels, comfort):
        for (label, view), panel, colour in zip(views.items(), panels, _COLOURS, strict=True):
            day, title = DayAxis(view.starts, view.step), capital(view.titles[kind])
            states.draw_lines(panel, day, view, assets, scenario)
            unit = states.state_label(view, assets)
            day.label(panel, f"{title}, {label.lower()}", unit)
            weight, level = (view[n][scenario][:, assets] for n in ("comfort_weight", "comfort"))
            whole = np.where(weight.any(axis=1), weight.sum(axis=1), np.nan)
            day.steps(comfort, np.nansum(weight * level, axis=1) / whole, color=colour, label=label)
        comfort.set_ylim(-0.05, 1.08)
        day.label(comfort, "Their comfort", "Level")
    return album.paths[name]


def draw_frontier(album: Album, study: dict[str, Any]) -> None:
    points, currency, rules = study["frontier"], study["currency"], study["runs"]["rule_based"]
    level, cost = ([point[key] for point in points] for key in ("comfort_level", "expected_cost"))
    with album.figure("study_frontier", 3.4) as (panel,):
        panel.plot(level, cost, "o-", color=BLUE, label=f"Plans, by price ({currency}/h)")
        for i in _apart(np.array([level, cost]).T, study["knee"]):
            style: Any = {"xytext": (-6, 4), "textcoords": "offset points", "ha": "right"}
            panel.annotate(amount(points[i]["comfort_price"]), (level[i], cost[i]), **style)
        if (knee := study["knee"]) is not None:
            panel.plot(level[knee], cost[knee], "o", ms=13, mfc="none", color=RED, label="The knee")
        # A month's charges on the peaks of business as usual would flatten the curve.
        if not rules["monthly_cost"]:
            settling = study["runs"]["stochastic"].get("settling_cost", 0.0)
            label = "Business as usual" + ", with the plan's stored energy" * bool(
                round(settling, 2)
            )
            usual = rules["comfort_level"], rules["expected_cost"] - settling
            panel.plot(*usual, "s", color=INK, label=label)
        panel.set(xlabel="Comfort level", ylabel=f"Expected cost ({currency})")
        panel.margins(0.08)
        panel.set_title("Cost against comfort", y=1.0)


def _apart(places: np.ndarray, knee: int | None) -> list[int]:
    """The points that have room for a label, the knee first. The report's table has them all."""
    scaled = places / np.maximum(np.ptp(places, axis=0), 1e-12)
    labelled = [] if knee is None else [knee]
    for i, place in enumerate(scaled):
        if (abs(scaled[labelled] - place) > _LABEL_SIZE).any(axis=1).all():
            labelled.append(i)
    return labelled


def draw_variants(album: Album, changes: Sequence[tuple[str, float, bool]], unit: str) -> None:
    """Each has its name, the change in its cost, and whether it misses limits."""
    names = [_wrapped(name, number) for number, (name, *_) in enumerate(changes)]
    each = 0.14 + 0.18 * max(name.count("\n") + 1 for name in names)
    with album.figure("study_variants", 0.3 + each * len(names), left=2.1) as (panel,):
        colours = [GREY if misses else GREEN if x < 0 else ORANGE for _, x, misses in changes]
        bars = panel.barh(range(len(names)), [x for _, x, _ in changes], 0.6, color=colours)
        labels = [money(x, signed=True) + "\nmisses limits" * misses for _, x, misses in changes]
        panel.bar_label(bars, labels, padding=3)
        panel.set_yticks(range(len(names)), names)
        panel.invert_yaxis()
        panel.axvline(0, color=INK, lw=0.8)
        panel.use_sticky_edges = False
        panel.margins(x=0.55)
        panel.locator_params("x", nbins=5)
        panel.set_xlabel(f"Change in the day's cost ({unit})")
        panel.set_title("Variants against the spec as it is", y=1.0)


def _wrapped(name: str, number: int) -> str:
    lines = textwrap.wrap(name, _LINE)
    shown = [legible(line, number) for line in lines]
    undrawn = [x for x, line in zip(shown, lines, strict=True) if x.strip() != line]
    return undrawn[0] if undrawn else "\n".join(lines)
