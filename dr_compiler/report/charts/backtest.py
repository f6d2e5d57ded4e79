"""Figures of a backtest."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import polars as pl

from dr_compiler.report.charts.canvas import BLUE, GREEN, INK, ORANGE, RED, Album, DayAxis
from dr_compiler.report.names import policy_name, policy_title
from dr_compiler.report.sums import SavingTable
from dr_compiler.report.text import number

_STYLES: dict[str, dict[str, Any]] = {
    "stochastic": {"color": BLUE, "lw": 2.8},
    "mean_value": {"color": ORANGE, "lw": 1.2},
    "timers": {"color": INK, "lw": 1.2},
}
_PERFECT: dict[str, Any] = {"color": GREEN, "lw": 1.2, "ls": "--"}
_LEAST_BARS, _MOST_LABELS, _MOST_NAMES = 6, 13, 6


def draw_savings(
    album: Album, summary: dict[str, Any], savings: Mapping[str, np.ndarray], reference: str
) -> None:
    """`savings` has each day's, by policy."""
    days = summary["days"]
    with album.figure("backtest_saving", 2.4, right=0.5) as (panel,):
        for name, daily in savings.items():
            style = _STYLES.get(name, _PERFECT)
            panel.plot(np.cumsum([0, *daily]), label=policy_title(name), **style)
        panel.axhline(0, color=INK, lw=0.8)
        shown = range(0, len(days), -(-len(days) // 4))
        panel.set_xticks([n + 1 for n in shown], [days[n]["day"] for n in shown])
        panel.set(xlabel="At the end of the day", ylabel=summary["currency"])
        panel.set_title(f"Saving so far against {policy_name(reference)}", y=1.0)


def draw_months(album: Album, months: SavingTable, reference: str) -> None:
    savings = np.array([before - after for before, after in months.lines.values()])
    at, every = np.arange(len(savings)), -(-len(savings) // _MOST_NAMES)
    is_labelled = len(savings) <= _MOST_LABELS
    with album.figure("backtest_months", 2.2) as (panel,):
        for title, colour, own in (("Saving", BLUE, savings >= 0), ("Loss", RED, savings < 0)):
            if own.any():
                bars = panel.bar(at[own], savings[own], 0.7, color=colour, label=title)
                panel.bar_label(
                    bars, [number(x) * is_labelled for x in savings[own]], padding=2, size=8
                )
        names = [title.replace(" (", "\n(") for title in months.lines]
        panel.set_xticks(at[::every], names[::every])
        panel.axhline(0, color=INK, lw=0.8)
        spare = max(_LEAST_BARS - len(at), 0) / 2 + 0.6
        panel.set(xlim=(-spare, at[-1] + spare), ylabel=months.currency)
        panel.margins(y=0.15)
        panel.grid(visible=False, axis="x")
        panel.set_title(f"Saving by month against {policy_name(reference)}", y=1.0)


def draw_day(
    album: Album, summary: dict[str, Any], steps: pl.DataFrame, date: str, policy: str
) -> None:
    called = policy_name(policy)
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
        day.label(cost, f"Saving so far with {called}, in money paid", summary["currency"])
