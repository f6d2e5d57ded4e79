"""The times in which a site has no grid."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from dr_compiler.arrays import Flags
from dr_compiler.site.site import Site
from dr_compiler.site.stream import Stream, StreamInputs


@dataclass(frozen=True, eq=False)
class Outages(Stream):
    """Each holds in every step that it touches."""

    kind, section = "outages", "grid"

    known: tuple[tuple[float, float], ...]
    hidden: tuple[tuple[float, float], ...] = ()
    """Those that show only while they last."""

    @classmethod
    def of(cls, inputs: StreamInputs) -> Self | None:
        edges = inputs.timeline.edges
        spans = inputs.spans(("grid", "outages"), inputs.spec.grid.outages).touching(edges)
        starts = edges[(edges.searchsorted(spans.starts, "right") - 1).clip(min=0)]
        return cls(tuple(zip(starts.tolist(), spans.ends.tolist(), strict=True))) if spans else None

    def islanded(self, site: Site) -> Flags:
        starts = site.timeline.edges[:-1]
        flags = np.zeros(len(starts), bool)
        for start, end in self.known:
            flags |= (start <= starts) & (starts < end)
        return flags

    def unforeseen(self) -> Self:
        return replace(self, known=(), hidden=self.known)

    def known_at(self, instant: int) -> Self:
        """Nobody knows when the grid will be back, so it is taken to stay away."""
        under_way = [(start, math.inf) for start, end in self.hidden if start <= instant < end]
        return replace(self, known=(*self.known, *under_way))
