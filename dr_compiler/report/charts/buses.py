"""Figures of the buses of heat and cold."""

from collections.abc import Iterator

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.report.charts.canvas import COLOURS, GREY, INK, Album, DayAxis, legible
from dr_compiler.report.text import capital
from dr_compiler.report.view import View

_MOST_BUSES = 12
_MOST_OF_A_KIND = 4
"""More assets of one type on a bus are drawn as their sum."""


def draw_buses(album: Album, view: View) -> dict[str, str]:
    """The balance of each in the typical scenario. Returns the figures' paths by the bus."""
    day, paths = DayAxis(view.starts, view.step), {}
    for b, bus in enumerate(view["bus"][:_MOST_BUSES].tolist() if "bus" in view else ()):
        layers = [
            (flow, {"label": name, "color": COLOURS[number % len(COLOURS)]})
            for number, (name, flow) in enumerate(_flows(view, bus))
        ]
        surplus, lacking = (view[x][view.typical, :, b] for x in ("bus_surplus", "bus_shortfall"))
        layers.append((surplus, {"label": "Surplus, not used", "color": GREY}))
        layers.append((-lacking, {"label": "Shortfall", "fc": "white", "ec": INK, "hatch": "////"}))
        unit = view.unit(f"kW of {view['carrier'][b]}")
        layers = [(unit(flow), style) for flow, style in layers]
        with album.figure(f"bus_{b + 1}", 2.8) as (panel,):
            day.stack(panel, [(x.clip(min=0), x.clip(max=0), s) for x, s in layers if x.any()])
            panel.axhline(0, color=INK, lw=0.5)
            title = f"The balance of {view['carrier'][b]} on the bus {legible(bus, b)}"
            day.label(panel, title, f"{unit} (delivered is negative)")
        paths[bus] = album.paths[f"bus_{b + 1}"]
    return paths


def _flows(view: View, bus: str) -> Iterator[tuple[str, Array]]:
    """Those that go one way come first, so that storage lies on top of them."""
    flows, found = view["bus_flow"][view.typical].round(3), []
    for kind, assets in view.groups("type").items():
        of_kind = np.isin(view["connection_asset"], view["asset"][assets])
        own = np.flatnonzero(of_kind & (view["connection_bus"] == bus))
        if len(own) > _MOST_OF_A_KIND:
            found.append((capital(view.titles[kind]), flows[:, own].sum(axis=1)))
        else:
            found += [(legible(view["connection_asset"][c], c), flows[:, c]) for c in own.tolist()]
    yield from sorted(found, key=lambda each: each[1].min() < 0 < each[1].max())
