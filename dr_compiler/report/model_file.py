"""The whole MILP as an MPS or LP file, with names such as `hvac_power(low,t33_0815,CB1.hvac)`."""

import mmap
import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dr_compiler.model import Compiled
from dr_compiler.site import Site
from dr_compiler.solver.engines.highs import Highs
from dr_compiler.solver.matrices import Matrices

_LONGEST = 60
"""Solvers take names of up to 255 characters, and a name has up to four parts."""


def write_model_file(compiled: Compiled, path: Path) -> None:
    """The path's suffix gives the format."""
    matrices, model = Matrices(compiled), compiled.model
    solver = Highs(matrices.program, matrices.program.columns["integer"])
    parts = name_parts(compiled.site)
    columns = _names(model.variables.items(), parts)[matrices.labels]
    rows = _names(model.constraints.items(), parts)[matrices.row_labels]
    solver.write(path, columns.tolist(), rows.tolist())
    _check_whole(path)
    if path.suffix == ".lp":
        _spell_out_headings(path)


def _spell_out_headings(path: Path) -> None:
    """CBC takes HiGHS's `bin` and `gen` for variables, and GLPK its empty `semi`."""
    with path.open("r+b") as file:
        with mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as text:
            start = text.rfind(b"\nbounds")
            tail = text[start:]
        tail = re.sub(rb"(?m)^(bin|gen|semi)\r?\n(?! )", b"", tail)
        for short, heading in ((b"bin", b"binary"), (b"gen", b"general")):
            tail = re.sub(rb"(?m)^%b(?=\r?$)" % short, heading, tail)
        file.seek(start)
        file.write(tail)
        file.truncate()


def _check_whole(path: Path) -> None:
    """HiGHS does not notice a failed write."""
    with path.open("r+b", buffering=0) as file:
        file.seek(max(file.seek(0, os.SEEK_END) - 16, 0))
        if re.search(rb"\n(ENDATA|end)\r?\n\Z", file.read()):
            return
        # One more byte fails in the same way, and gives the reason.
        file.write(b"\n")
    raise OSError(f"{path.name} was cut short")


def name_parts(site: Site) -> dict[str, dict[Any, str]]:
    """How each scenario, step and asset is spelt in a name."""
    starts = site.timeline.starts
    steps = [f"t{number}_{start:%H%M}" for number, start in enumerate(starts)]
    return {
        "scenario": _safe(site.scenarios),
        "time": dict(zip(starts.tz_convert(None), steps, strict=True)),
        "asset": _safe(member.label for member in site.members),
    }


def _safe(labels: Iterable[Any]) -> dict[Any, str]:
    """Only what every solver reads. A number after `~` keeps apart those that would clash."""
    spelt: dict[Any, str] = {}
    taken = set()
    for number, label in enumerate(labels, start=1):
        plain = re.sub(r"[^A-Za-z0-9_.]", "_", re.sub(r"\[(\d+)\]$", r".\1", str(label)))[:_LONGEST]
        spelt[label] = f"{plain}~{number}" if plain in taken else plain
        taken.add(plain)
    return spelt


def _names(families: Iterable[tuple[str, Any]], parts: dict[str, dict[Any, str]]) -> NDArray[Any]:
    """Each label's name."""
    grids = {name: family.labels for name, family in families}
    names = np.empty(max((int(grid.max()) for grid in grids.values()), default=0) + 1, object)
    for family, grid in zip(_safe(grids).values(), grids.values(), strict=True):
        labels = np.atleast_1d(grid.to_numpy())
        places = np.nonzero(labels >= 0)
        text = np.full(len(places[0]), family, object)
        for axis, (dim, place) in enumerate(zip(grid.dims, places, strict=False)):
            spelt = parts.get(dim) or _safe(grid.indexes[dim])
            opening, closing = "," if axis else "(", ")" * (axis == grid.ndim - 1)
            words = [opening + spelt[key] + closing for key in grid.indexes[dim]]
            text += np.array(words, object)[place]
        names[labels[places]] = text
    return names
