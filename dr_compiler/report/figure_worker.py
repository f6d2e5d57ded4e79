"""Draws a plan's figures in another process, while this one writes the other files."""

import shutil
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from functools import partial
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING

from dr_compiler.results.loading import load_xarray_alone
from dr_compiler.solver.deadline import Deadline
from dr_compiler.solver.workers.local import ChildProcess

if TYPE_CHECKING:
    import xarray as xr

    from dr_compiler.report.view import View

Drawing = Callable[[Path], dict[str, dict[str, str]]]
"""Puts the figures into a folder, and gives their paths as `draw_plan` does."""
StartDrawing = Callable[["xr.Dataset"], Drawing | None]
"""Gives None where there is no core to spare."""


def draw_here(view: "View", folder: Path) -> dict[str, dict[str, str]]:
    from dr_compiler.report.charts.plan import draw_plan

    return draw_plan(view, folder)


@contextmanager
def figure_worker(cores: int) -> Iterator[StartDrawing]:
    """Enter it early: the process loads matplotlib while the spec is read."""
    if cores < 2:
        yield lambda _: None
        return
    with TemporaryDirectory() as scratch, closing(ChildProcess(__name__)) as worker:
        worker.call(_prepare)
        yield partial(_begin, worker, Path(scratch))


def _prepare() -> None:
    load_xarray_alone()
    import_module("dr_compiler.report.charts.plan")


def _begin(worker: ChildProcess, scratch: Path, results: "xr.Dataset") -> Drawing:
    from dr_compiler.report.view import View

    view = View(results)
    answer = worker.call(draw_here, view, scratch)

    def finish(folder: Path) -> dict[str, dict[str, str]]:
        try:
            paths = answer(Deadline())
        except Exception:
            return draw_here(view, folder)
        # Only their content: their permissions are those of a private folder.
        (folder / "figures").mkdir()
        for figure in (scratch / "figures").iterdir():
            shutil.copyfile(figure, folder / "figures" / figure.name)
        return dict(paths)

    return finish
