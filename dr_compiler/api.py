"""The steps of `drc compile` and `drc solve`, for use from Python."""

from pathlib import Path

import xarray as xr

from dr_compiler.control.local.rules import run_by_rules
from dr_compiler.model import Compiled, compile_site
from dr_compiler.report.pages import Pages
from dr_compiler.report.plan import write_report
from dr_compiler.results.checked import solve_explained
from dr_compiler.results.fallback import fallback_results
from dr_compiler.results.files import write_results
from dr_compiler.results.folder import publishing, withdraw
from dr_compiler.site import build_site
from dr_compiler.solver.planner import NoPlanYetError, Planner
from dr_compiler.solver.settings import Method, Progress, Settings
from dr_compiler.spec import Spec


def compile(spec: Spec) -> Compiled:
    """Reads the spec's data, and builds its scenarios and the linopy model, which is `.model`."""
    return compile_site(build_site(spec))


def solve(
    compiled: Compiled,
    *,
    gap: float = Settings.gap,
    time_limit: float | None = None,
    jobs: int | None = None,
    solver: str = "highs",
    method: Method = "auto",
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> xr.Dataset:
    """The audited results of the best plan. Raises `NoPlanError` if there is none.

    The arguments are the options of `drc solve`. `progress` is called with a line of text.
    """
    if isinstance(compiled, Spec):
        raise TypeError("solve takes a compiled spec: write solve(compile(spec)).")
    settings = Settings(gap, time_limit, jobs, solver, method, scheduler)
    with Planner(settings, progress) as planner:
        try:
            return solve_explained(planner, compiled)
        except NoPlanYetError as stop:
            return fallback_results(compiled, stop, run_by_rules)


def write(results: xr.Dataset, folder: str | Path, *, html: bool = False) -> None:
    """Writes the results and their report, in place of those that drc wrote there before."""
    with publishing(Path(folder), "results", "written from Python") as stage:
        write_results(results, stage)
        write_report(results, stage, Pages(html=html))
    for group in ("model", "outdated results"):
        withdraw(Path(folder), group)
