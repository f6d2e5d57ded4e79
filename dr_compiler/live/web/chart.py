"""A day's power as step lines, in shares of a drawing that takes any width."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.report.text import amount

_HOURS_SHOWN = ("06:00", "12:00", "18:00")


@dataclass(frozen=True)
class Chart:
    """Positions run from 0 to 100, from the top left."""

    lines: dict[str, str]
    """SVG paths, by what they show."""
    levels: list[tuple[float, str]]
    hours: list[tuple[float, str]]
    now: float | None

    @classmethod
    def of(
        cls, times: Sequence[str], lines: Mapping[str, Array], passed: float | None = None
    ) -> "Chart":
        """`times` are the steps' ISO times, and `passed` a share of the day. NaN leaves a gap."""
        drawn = {name: values for name, values in lines.items() if np.isfinite(values).any()}
        every = np.concatenate([[0.0, 1.0], *drawn.values()])
        ticks = _ticks(np.nanmin(every), np.nanmax(every))

        def height(values: Array) -> Array:
            return np.round(100 * (ticks[-1] - values) / (ticks[-1] - ticks[0]), 2)

        edges = np.linspace(0, 100, len(times) + 1).round(2)
        hours = ((x, time[11:16]) for x, time in zip(edges, times, strict=False))
        return cls(
            {name: _path(edges, height(values)) for name, values in drawn.items()},
            list(zip(height(ticks), map(amount, ticks), strict=True)),
            [(x, hour) for x, hour in hours if hour in _HOURS_SHOWN],
            None if passed is None else round(100 * passed, 2),
        )


def _ticks(low: float, high: float) -> Array:
    """A few round numbers that enclose both."""
    least = (high - low) / 4
    gap = next(x for x in 10 ** np.floor(np.log10(least)) * np.array([1, 2, 5, 10]) if x >= least)
    return gap * np.arange(np.floor(low / gap), np.ceil(high / gap) + 1)


def _path(edges: Array, heights: Array) -> str:
    known = np.isfinite(heights)
    return "".join(
        (f"V{heights[n]}" if n and known[n - 1] else f"M{edges[n]} {heights[n]}")
        + f"H{edges[n + 1]}"
        for n in np.flatnonzero(known)
    )
