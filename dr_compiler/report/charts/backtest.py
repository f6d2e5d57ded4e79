"""Figures of a backtest."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import polars as pl

from dr_compiler.report.charts.canvas import BLUE, GREEN, INK, ORANGE, Album, DayAxis

_COLOURS = {"stochastic": BLUE, "mean_value": ORANGE, "timers": INK, "perfect_forecast": GREEN}
"""Perfect information is left out: its bets would dwarf the rest."""


def draw_savings(album: Album, summary: dict[str, Any], costs: Mapping[str, list[float]]) -> None:
    days = summary["days"]
    with album.figure("backtest_saving", 3.0) as (panel,):
        for name, colour in _COLOURS.items():
            if name in costs:
                daily = np.subtract(costs["rule_based"], costs[name])
                panel.plot(np.cumsum([0, *daily]), marker=".", color=colour, label=name)
        panel.axhline(0, color=INK, lw=0.8)
        shown = range(0, len(days), -(-len(days) // 7))
        panel.set_xticks([n + 1 for n in shown], [days[n]["day"] for n in shown])
        panel.set(xlabel="At the end of the day", ylabel=summary["currency"])
        panel.set_title("Cumulative saving against business as usual", y=1.0)


def draw_day(
    album: Album, summary: dict[str, Any], steps: pl.DataFrame, date: str, subject: tuple[str, str]
) -> None:
    policy, called = subject[0], subject[1].strip("`")
    rows = steps.filter(pl.col("time").str.starts_with(date))
    ours, rules = (rows.filter(policy=name) for name in (policy, "rule_based"))
    starts = pd.to_datetime(ours["time"].to_list(), utc=True).tz_convert(summary["timezone"])
    day = DayAxis(starts, summary["step_hours"])
    with album.figure("backtest_worst_day", 2.6, 1.6) as (power, cost):
        day.steps(
            power, rules["import_kw"].to_numpy(), color=ORANGE, label="Import, business as usual"
        )
        day.steps(power, ours["import_kw"].to_numpy(), color=BLUE, label=f"Import, {called}")
        if not ours["bid_kw"].null_count():
            day.steps(
                power, ours["bid_kw"].to_numpy(), color=INK, lw=1, ls="--", label=f"Bid, {called}"
            )
        day.label(power, date, "kW (export is negative)")
        cost.plot(day.edges, np.cumsum([0, *(rules["cost"] - ours["cost"])]), color=BLUE)
        day.label(cost, f"{called}'s saving so far", summary["currency"])
