"""The look that all figures share, and the axis of local clock time."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import font_manager, rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

# Okabe and Ito's colours, which stay apart for readers who are colour-blind, and two more.
COLOURS = (
    *("#0072b2", "#e69f00", "#009e73", "#d55e00", "#56b4e9", "#cc79a7"),
    *("#8c6d31", "#5e3c99", "#b8b000", "#777777"),
)
BLUE, ORANGE, GREEN, RED = COLOURS[:4]
GREY, INK = "#c9ced4", "#222222"

_WIDTH = 6.4
"""In inches: so narrow that a phone shows the lettering large enough to read."""
_LEFT, _RIGHT, _ABOVE, _BELOW = 0.9, 0.3, 0.42, 0.55
"""Margins in inches. They are fixed because automatic layout draws each figure twice."""
_LEGEND_ROW, _KEY, _LETTER = 0.235, 0.55, 0.088
"""In inches: a legend's row, an entry without its words, and each letter of those."""
_LONGEST_NAME = 24
_WIDE_FONTS = ("Noto Sans CJK JP", "Microsoft YaHei", "Arial Unicode MS", "Noto Sans")


@contextmanager
def styled() -> Iterator[None]:
    with rc_context(_style()):
        yield


class Album:
    """Draws figures into a folder's `figures`, and remembers the path of each."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self.paths: dict[str, str] = {}

    @contextmanager
    def figure(
        self,
        name: str,
        *heights: float,
        left: float = _LEFT,
        right: float = _RIGHT,
        width: float = _WIDTH,
    ) -> Iterator[list[Axes]]:
        """Panels of these heights in inches, one above the other, each with its legend below."""
        with styled():
            figure = Figure()
            panels = [figure.add_axes((0, 0, 1, 1)) for _ in heights]
            yield panels
            legends = [_legend_grid(panel, width) for panel in panels]
            below = [_BELOW + _LEGEND_ROW * rows for rows, _ in legends]
            top = total = sum(heights) + sum(below) + len(heights) * _ABOVE
            figure.set_size_inches(width, total)
            for panel, height, margin, (rows, columns) in zip(
                panels, heights, below, legends, strict=True
            ):
                bottom, across = top - _ABOVE - height, width - left - right
                panel.set_position((left / width, bottom / total, across / width, height / total))
                if rows:
                    at, inches = (width / 2, bottom - _BELOW), figure.dpi_scale_trans
                    panel.legend(bbox_to_anchor=at, bbox_transform=inches, ncols=columns)
                top = bottom - margin
            self.paths[name] = f"figures/{name}.png"
            (self._folder / "figures").mkdir(exist_ok=True)
            figure.savefig(self._folder / self.paths[name], pil_kwargs={"compress_level": 3})


def _legend_grid(panel: Axes, width: float) -> tuple[int, int]:
    """The rows, and the most columns that fit. A legend fills one column after the other."""
    sizes = [_KEY + _LETTER * len(label) for label in panel.get_legend_handles_labels()[1]]
    for columns in range(len(sizes), 0, -1):
        if columns == 1 or sum(map(max, np.array_split(sizes, columns))) <= width:
            return -(-len(sizes) // columns), columns
    return 0, 0


class DayAxis:
    """Steps on an axis of elapsed hours, so that a clock change bends no line."""

    def __init__(self, starts: pd.DatetimeIndex, step: float) -> None:
        self.edges = step * np.arange(len(starts) + 1)
        self.ends = self.edges[1:]
        self._first = starts[0]

    def label(self, panel: Axes, title: str, unit: str) -> None:
        hours = self.edges[-1]
        every = next((n for n in (4, 6, 12) if hours / n <= 7), 24)
        elapsed = np.arange(0, hours + 1e-9, 0.25)
        clock = self._first + pd.to_timedelta(elapsed, unit="h")
        marked = np.flatnonzero((clock.minute == 0) & (clock.hour % every == 0))
        marked = marked[:: -(-len(marked) // 8) or 1]
        form = "%H:%M" if hours <= 25 else "%H:%M\n%a %d" if every < 24 else "%a %d"
        panel.set_xticks(elapsed[marked], clock[marked].strftime(form))
        panel.set(xlim=(0, hours), ylabel=unit)
        panel.set_title(title, y=1.0)
        if "\n" not in form:
            panel.set_xlabel(f"Local time ({self._first.tz})", labelpad=2)

    def steps(self, panel: Axes, values: np.ndarray, **style: Any) -> None:
        """Values that hold over their step."""
        panel.plot(self.edges.repeat(2)[1:-1], values.repeat(2), **style)

    def band(self, panel: Axes, low: np.ndarray, high: np.ndarray, **style: Any) -> None:
        sides = self.edges.repeat(2)[1:-1]
        panel.fill_between(sides, low.repeat(2), high.repeat(2), lw=0, **style)

    def stack(
        self, panel: Axes, layers: Iterable[tuple[np.ndarray, np.ndarray, dict[str, Any]]]
    ) -> None:
        """Each layer has a part above zero, a part below, and its style."""
        above, below = np.zeros((2, len(self.ends)))
        for up, down, style in layers:
            self.band(panel, above, above + up, **style)
            self.band(panel, below + down, below, **style | {"label": None})
            above, below = above + up, below + down


def widths(count: int) -> np.ndarray:
    return np.linspace(min(0.7 + 0.8 * count, 3.2), 1.0, count)


def legible(name: str, number: int) -> str:
    """A name that fits a figure. One that no font here can draw becomes its number."""
    if not all(ord(letter) in _drawable() for letter in name):
        return f"no. {number + 1}"
    half = _LONGEST_NAME // 2
    short = name if len(name) <= _LONGEST_NAME else f"{name[: half - 1]}…{name[-half:]}"
    # matplotlib leaves a label that starts with an underscore out of the legend.
    return f" {short}" if short.startswith("_") else short


@cache
def _fonts() -> Sequence[str]:
    installed = set(font_manager.get_font_names())
    return ["DejaVu Sans", *(font for font in _WIDE_FONTS if font in installed)]


@cache
def _drawable() -> set[int]:
    fonts = (font_manager.get_font(font_manager.findfont(name)) for name in _fonts())
    return {code for font in fonts for code in font.get_charmap()}


def _style() -> Any:
    return {
        "font.family": list(_fonts()),
        "font.size": 10.5,
        "text.parse_math": False,
        "text.usetex": False,
        "savefig.dpi": 150,
        "axes.prop_cycle": cycler(color=COLOURS),
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.titlelocation": "left",
        "axes.titlesize": 10.5,
        "axes.titleweight": "bold",
        "axes.grid": True,
        "axes.axisbelow": True,
        "axes.formatter.useoffset": False,
        "axes.formatter.limits": (-6, 9),
        "grid.color": "#e8eaed",
        "legend.frameon": False,
        "legend.loc": "upper center",
        "legend.borderaxespad": 0,
        "legend.borderpad": 0.1,
        "legend.columnspacing": 1.2,
        "legend.handlelength": 1.5,
    }
