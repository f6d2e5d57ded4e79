"""Figures of an investment."""

from typing import Any

from matplotlib.ticker import MaxNLocator

from dr_compiler.report.charts.canvas import BLUE, INK, ORANGE, Album

_LEFT = 1.35


def draw_cash_flow(album: Album, found: dict[str, Any]) -> None:
    year, net, total = (
        [x[key] for x in found["cash_flow"]] for key in ("year", "net", "cumulative")
    )
    with album.figure("size_cash_flow", 2.8, left=_LEFT) as (panel,):
        panel.bar(year, net, color=BLUE, label="In the year")
        panel.plot(year, total, marker=".", color=ORANGE, label="Running sum")
        panel.axhline(0, color=INK, lw=0.8)
        panel.xaxis.set_major_locator(MaxNLocator(integer=True))
        panel.yaxis.set_major_formatter("{x:,.0f}")
        panel.set(xlabel="Year", ylabel=found["currency"])
        panel.set_title("Cash flow after tax, against buying nothing", y=1.0)


def draw_value(album: Album, found: dict[str, Any]) -> None:
    value = {100 * x["share"]: x["npv"] for x in found["value_by_size"]["points"]}
    with album.figure("size_value", 2.8, left=_LEFT) as (panel,):
        panel.plot(list(value), list(value.values()), marker="o", color=BLUE, label="Sizes tried")
        chosen = found["npv"] + found["unbilled_value"]
        panel.plot([100], [chosen], "o", ms=10, color=ORANGE, label="The choice")
        panel.axhline(0, color=INK, lw=0.8)
        panel.yaxis.set_major_formatter("{x:,.0f}")
        panel.set(xlabel="Size, in % of the choice", ylabel=found["currency"])
        panel.set_title("Net present value against size", y=1.0)
