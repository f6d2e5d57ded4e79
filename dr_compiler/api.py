"""The steps of the commands, for use from Python."""

import datetime as dt
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import xarray as xr

from dr_compiler.control.comparison import solve_compared
from dr_compiler.model import Compiled, compile_site
from dr_compiler.problems import InputError, Place, Problem
from dr_compiler.report.bill import write_bill_report
from dr_compiler.report.pages import Pages
from dr_compiler.report.plan import write_report
from dr_compiler.report.size import write_size_report
from dr_compiler.results.files import write_results
from dr_compiler.results.folder import publishing, withdraw
from dr_compiler.site import build_site
from dr_compiler.solver.planner import Planner
from dr_compiler.solver.settings import Method, Progress, Settings
from dr_compiler.spec import Spec
from dr_compiler.studies.bill.conduct import BillRun
from dr_compiler.studies.bill.files import write_bill
from dr_compiler.studies.size.appraisal import appraise
from dr_compiler.studies.size.files import write_size
from dr_compiler.studies.size.nominating import Nominating, with_nominations
from dr_compiler.studies.size.verification import Verification
from dr_compiler.studies.size.year import SizingYear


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
        return solve_compared(planner, compiled)


def write(results: xr.Dataset, folder: str | Path, *, html: bool = False) -> None:
    """Writes the results and their report, in place of those that drc wrote there before."""
    with publishing(Path(folder), "results", "written from Python") as stage:
        write_results(results, stage)
        write_report(results, stage, Pages(html=html))
    for group in ("model", "outdated results"):
        withdraw(Path(folder), group)


def bill(
    spec: Spec,
    first: dt.date | str | None = None,
    last: dt.date | str | None = None,
    *,
    optimal: bool = False,
    out: str | Path | None = None,
    html: bool = False,
    gap: float = Settings.gap,
    time_limit: float | None = None,
    jobs: int | None = None,
    solver: str = "highs",
    progress: Progress | None = None,
) -> dict[str, Any]:
    """The contents of `bill.json`. With `out`, it also writes the files and the report there.

    The arguments are the options of `drc bill`, where `first` and `last` are --from and --to.
    """
    settings = Settings(gap, time_limit, jobs, solver)
    run = BillRun.of(spec, _day(first, "first"), _day(last, "last"), settings if optimal else None)
    found, steps = run.conduct(progress or (lambda _: None))
    if out is not None:
        with publishing(Path(out), "bill", run.fingerprint()) as stage:
            write_bill(found, steps, stage)
            write_bill_report(found, steps, stage, Pages(html=html))
        withdraw(Path(out), "outdated bill")
    return found


def size(
    spec: Spec,
    first: dt.date | str | None = None,
    last: dt.date | str | None = None,
    *,
    verify: bool = False,
    every_hours: float = 1.0,
    sensitivity: bool = True,
    at_once: bool = False,
    out: str | Path | None = None,
    html: bool = False,
    gap: float = 0.0005,
    time_limit: float | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    solver: str = "highs",
    progress: Progress | None = None,
) -> dict[str, Any]:
    """The contents of `size.json`. With `out`, it also writes the files and the report there.

    The arguments are the options of `drc size`, where `first` and `last` are --from and --to.
    With `verify` and `out`, the same call goes on after an interruption.
    """
    settings = Settings(gap, time_limit, jobs, solver)
    days = _day(first, "first"), _day(last, "last")
    task = Nominating.alone(spec, *days) or SizingYear.of(spec, *days, at_once=at_once)
    with Planner(settings, progress) as planner:
        if isinstance(task, Nominating):
            trial, found = None, task.run(every_hours, planner)
        else:
            trial = Verification.asked(verify, task, every_hours, scheduler)
            found = appraise(task, planner, sensitivity=sensitivity)
            found = with_nominations(found, task, every_hours, planner)
        if trial and found["status"] != "interrupted":
            with TemporaryDirectory() as scratch:
                found["verified"] = trial.run(found, planner, Path(out or scratch))
    if out is not None:
        with publishing(Path(out), "size", task.fingerprint()) as stage:
            write_size(found, stage)
            write_size_report(found, stage, Pages(html=html))
        withdraw(Path(out), "outdated size")
    return found


def _day(given: dt.date | str | None, name: str) -> dt.date | None:
    try:
        return None if given is None else dt.datetime.fromisoformat(str(given)).date()
    except ValueError:
        problem = Problem(Place(name), f"'{given}' is no day.", "Write one such as 2019-08-01.")
        raise InputError(problem) from None
