"""Figures of how long a site could last with no grid."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.ticker import PercentFormatter

from dr_compiler.report.charts.canvas import BLUE, GREY, RED, Album, DayAxis
from dr_compiler.report.view import View


def draw_backup(album: Album, view: View) -> None:
    day, hours = DayAxis(view.starts, view.step), view["backup_hours"]
    asked = view.summary["backup"]["duration_hours"]
    with album.figure("backup", 2.0) as (panel,):
        top = 1.1 * max(hours.max(), asked or 1)
        if "outage" in view and view["outage"].any():
            day.band(panel, 0 * view["outage"], top * view["outage"], color=GREY, label="Outage")
        if several := len(hours) > 1:
            low, high = hours.min(axis=0), hours.max(axis=0)
            panel.fill_between(day.ends, low, high, lw=0, alpha=0.2, label="All scenarios")
        label = "Expected" if several else "It could last"
        panel.plot(day.ends, view.expected(hours), color=BLUE, label=label)
        if asked:
            panel.axhline(asked, color=RED, lw=1, ls="--", label="Asked for")
        panel.set_ylim(0, top)
        day.label(panel, "How long the critical loads would last, if the grid failed then", "Hours")


def draw_survival(
    album: Album, chances: Mapping[str, Sequence[float]], asked: float | None
) -> None:
    """Each operation's chances are of lasting 1 h, 2 h and so on."""
    with album.figure("bill_backup", 2.0) as (panel,):
        for name, chance in chances.items():
            panel.plot(np.arange(len(chance)) + 1, chance, drawstyle="steps-pre", label=name)
        if asked:
            panel.axvline(asked, color=RED, lw=1, ls="--", label="Asked for")
        panel.set_xticks([1, *range(6, len(chance) + 1, 6)])
        panel.set(xlim=(0, len(chance)), ylim=(-0.03, 1.03), xlabel="The outage's length (h)")
        panel.yaxis.set_major_formatter(PercentFormatter(1))
        panel.set_title("The chance that the critical loads last", y=1.0)
