"""Tells the values that cannot be true from the others, and says why."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from dr_compiler.control.state.remainder import steps_metered
from dr_compiler.control.state.site_state import SiteState
from dr_compiler.data.records import Measurements
from dr_compiler.live.history import METER
from dr_compiler.live.supervision.plausibility import (
    Range,
    meter_bound,
    reading_bounds,
    series_bounds,
)
from dr_compiler.phrases import figure
from dr_compiler.problems import Notice, Place
from dr_compiler.site import Site
from dr_compiler.spec import Spec
from dr_compiler.spec.quantities.units import Dimension
from dr_compiler.spec.quantities.values import series_in


@dataclass(frozen=True)
class Screen:
    bounds: Range
    dimension: Dimension

    @classmethod
    def of(cls, spec: Spec, name: str, dimension: Dimension) -> Self:
        """For a series. A forecast has the bounds of what it foresees."""
        if name == METER:
            return cls(Range(-meter_bound(spec), meter_bound(spec)), dimension)
        foreseen = {forecast: series for series, forecast in spec.forecasts.items()}
        return cls(series_bounds(spec, foreseen.get(name, name)), dimension)

    def passes(self, record: Measurements) -> NDArray[np.bool_]:
        return (self.bounds.low <= record.values) & (record.values <= self.bounds.high)

    @property
    def why(self) -> str:
        low, high = (f"{figure(x)} {self.dimension.unit}".strip() for x in self.bounds)
        return f"At this site only {low} to {high} can be true."


class Impossible(NamedTuple):
    keys: tuple[str, ...]
    """Those that lead to it in a state."""
    value: float
    screen: Screen

    @property
    def name(self) -> str:
        """Under which it is held back."""
        return ".".join(self.keys[1:]) if self.keys[0] in ("assets", "series") else self.keys[0]

    def notice(self) -> Notice:
        text = f"{figure(self.value)} {self.screen.dimension.unit}".strip()
        return Notice(f"{text} is held back. {self.screen.why}", Place(".".join(self.keys)))


def impossible_in(state: SiteState, site: Site, step: int) -> list[Impossible]:
    return [x for x in _screened(state, site, step) if not x.screen.bounds.holds(x.value)]


def _screened(state: SiteState, site: Site, step: int) -> Iterator[Impossible]:
    most = meter_bound(site.spec)
    uses = {ref.series: ref.dimension.per_hour for _, ref in series_in(site.spec)}
    for name, value in state.series.items():
        yield Impossible(("series", name), value, Screen.of(site.spec, name, uses[name]))
    for name, kw in state.peaks.items():
        yield Impossible(("peak_so_far", name), kw, Screen(Range(0, most), Dimension.POWER))
    for peak in site.peak_charges:
        if (kwh := state.drawn.get(peak.name)) is not None:
            hours = (steps_metered(peak, step) + 1) * site.timeline.step
            screen = Screen(Range(0, most * hours), Dimension.ENERGY)
            yield Impossible(("interval_energy",), kwh, screen)
    for member in site.members:
        if (power := state.power.get(member.label)) is not None:
            screen = Screen(
                reading_bounds(site.spec, member.spec, Dimension.POWER), Dimension.POWER
            )
            yield Impossible(("assets", member.label, "power"), power, screen)
