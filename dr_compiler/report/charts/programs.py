"""Figures of demand response programs."""

import datetime as dt
from typing import Any

import numpy as np
from matplotlib.ticker import StrMethodFormatter

from dr_compiler.report.charts.canvas import BLUE, GREEN, GREY, INK, ORANGE, Album


def draw_event(album: Album, name: str, event: dict[str, Any]) -> None:
    around, hours = event["around"], event["hours"]

    def at(times: list[str]) -> np.ndarray:
        first = dt.datetime.fromisoformat(around["edges"][0])
        return np.array([(dt.datetime.fromisoformat(x) - first).total_seconds() for x in times])

    edges, during = at(around["edges"]), at([*(x["start"] for x in hours), hours[-1]["end"]])
    baseline, imported = (np.array([x[k] for x in hours]) for k in ("baseline_kw", "import_kw"))
    usual, own = (np.array(around[key], float) for key in ("unadjusted_kw", "import_kw"))
    with album.figure(name, 1.9) as (panel,):
        panel.axvspan(during[0], during[-1], color=GREY, alpha=0.35, lw=0, label="Event")
        low = np.minimum(imported, baseline)
        panel.stairs(
            baseline, during, baseline=low, fill=True, color=GREEN, alpha=0.4, label="Reduction"
        )
        label = "Baseline" if event["adjustment"] is None else "Before adjustment"
        panel.stairs(usual, edges, baseline=None, color=ORANGE, ls="--", lw=1.5, label=label)
        if event["adjustment"] is not None:
            panel.stairs(baseline, during, baseline=None, color=ORANGE, lw=2, label="Baseline")
        panel.stairs(own, edges, baseline=None, color=BLUE, lw=2, label="Import")
        every = -(-len(edges) // 8)
        panel.set_xticks(edges[::every], [x[11:16] for x in around["edges"][::every]])
        panel.use_sticky_edges = False
        panel.set(xlim=(0, edges[-1]), ylabel="kW")
        panel.set_title(f"The baseline and the import on {event['start'][:10]}", y=1.0)


def draw_nominations(album: Album, name: str, study: dict[str, Any], currency: str) -> None:
    trials = study["trials"]
    kw = [x["nomination_kw"] for x in trials]
    with album.figure(name, 2.6) as (panel,):
        panel.plot(kw, [x["earned"] for x in trials], "o-", color=BLUE, label="Earnings")
        panel.plot(
            kw, [x["net"] for x in trials], "s-", color=GREEN, label="Less costs and comfort"
        )
        panel.axvline(study["recommended_kw"], color=INK, ls=":", label="Recommended")
        panel.set(xlabel="Nomination (kW)", ylabel=currency)
        panel.yaxis.set_major_formatter(StrMethodFormatter("{x:,.10g}"))
        panel.set_title("The period's earnings against the nomination", y=1.0)
