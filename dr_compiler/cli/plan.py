"""`drc compile` and `drc solve`."""

import datetime as dt
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from dr_compiler.cli import options
from dr_compiler.cli.options import DEFAULT_GAP, DEFAULT_SPEC
from dr_compiler.cli.output import marking_outdated, say_where
from dr_compiler.cli.terminal import notices, progress, say
from dr_compiler.problems import InputError, Notice, Place, Problem
from dr_compiler.results.loading import load_xarray_alone
from dr_compiler.solver.settings import Settings

if TYPE_CHECKING:
    import xarray as xr

    from dr_compiler.model import Compiled
    from dr_compiler.report.figure_worker import Drawing
    from dr_compiler.report.pages import Pages
    from dr_compiler.site import Site

_BREACHES = 3
_RESULTS = ("summary.json", "bids.csv", "schedule.csv", "results.nc", "report.md", "model.md")
_ToCompile = tuple[Callable[[], "Compiled"], tuple[Notice, ...], str]
"""What builds a model, with its notices and its fingerprint."""


class ModelFormat(StrEnum):
    mps = "mps"
    lp = "lp"


def compile(
    spec: options.SpecFile = DEFAULT_SPEC,
    out: options.Out = None,
    overrides: options.Overrides = None,
    format: Annotated[ModelFormat, typer.Option(help="The model file's format.")] = ModelFormat.mps,
    size: Annotated[
        bool, typer.Option("--size", help="The model of drc size, over its whole period.")
    ] = False,
    first: options.PeriodStart = None,
    last: options.PeriodEnd = None,
) -> None:
    """Build the model, and write it as model.mps and model.md."""
    from dr_compiler.report.pages import Pages
    from dr_compiler.results.folder import check_writable, publishing, stored_fingerprint

    folder, name = options.out_folder(spec, out), f"model.{format}"
    days = options.period(first, last)
    if any(days) and not size:
        fix = "Add --size, or choose the day with --set horizon.day=2019-08-01."
        raise InputError(Problem(Place("--from" if first else "--to"), "it goes with --size.", fix))
    source = _sizing(spec, overrides, days) if size else _planning(folder, spec, overrides)
    with source as (build, found, fingerprint), progress() as tell:
        check_writable(folder, [name, "model.md"])
        tell("Building the model")
        from dr_compiler.report.model_file import write_model_file
        from dr_compiler.report.model_page import write_model_page

        compiled = build()
        tell(f"Writing {name}")
        same = stored_fingerprint(folder, "model") == fingerprint
        with publishing(folder, "model", fingerprint, keep=same) as stage:
            write_model_file(compiled, stage / name)
            write_model_page(compiled, stage, Pages())
    notices(found)
    say(f"Compiled {compiled.model.nvars:,} variables and {compiled.model.ncons:,} constraints.")
    say(f"Model: {folder / name}, described in {folder / 'model.md'}")


@contextmanager
def _planning(folder: Path, spec: Path, overrides: list[str] | None) -> Iterator[_ToCompile]:
    with _site_for(folder, spec, overrides) as (site, fingerprint):
        from dr_compiler.model import compile_site

        yield partial(compile_site, site), site.notices, fingerprint


@contextmanager
def _sizing(
    spec: Path, overrides: list[str] | None, days: tuple[dt.date | None, dt.date | None]
) -> Iterator[_ToCompile]:
    from dr_compiler.spec import load
    from dr_compiler.studies.size.year import SizingYear

    year = SizingYear.of(load(spec, overrides or ()), *days)
    yield year.compiled, year.site.notices, year.fingerprint()


def solve(
    spec: options.SpecFile = DEFAULT_SPEC,
    out: options.Out = None,
    overrides: options.Overrides = None,
    gap: options.Gap = DEFAULT_GAP,
    time_limit: options.TimeLimit = None,
    jobs: options.Jobs = None,
    solver: options.Solver = "highs",
    method: options.Method = "auto",
    scheduler: options.Scheduler = None,
    strict: Annotated[
        bool, typer.Option("--strict", help="Exit with status 3 if the plan has breaches.")
    ] = False,
    html: options.Html = False,
    templates: options.Templates = None,
) -> None:
    """Plan a day, audit the plan, and write its report."""
    from dr_compiler.report.figure_worker import figure_worker

    settings = options.solver_settings(gap, time_limit, jobs, solver, method, scheduler)
    folder = options.out_folder(spec, out)
    with figure_worker(settings.cores) as start_drawing:
        from dr_compiler.report.pages import Pages
        from dr_compiler.results.folder import check_writable

        pages = Pages(templates, html=html)
        with _site_for(folder, spec, overrides) as (site, fingerprint), progress() as tell:
            check_writable(folder, [*_RESULTS, *["report.html"] * html])
            compiled, results = _solved(site, settings, tell)
            tell("Writing the report")
            _publish(compiled, results, start_drawing(results), folder, fingerprint, pages)
    from dr_compiler.report.plan import headline
    from dr_compiler.results.summary import summary_of

    notices(site.notices)
    say(headline(results))
    say_where(folder, "report", html)
    if strict and summary_of(results)["breaches"]:
        raise typer.Exit(_BREACHES)


def _solved(
    site: "Site", settings: Settings, tell: Callable[[str], None]
) -> tuple["Compiled", "xr.Dataset"]:
    """Where the workers build the scenarios, the model that it gives is of the first alone."""
    tell("Building the model")
    load_xarray_alone()
    from dr_compiler.control.comparison import solve_compared
    from dr_compiler.model import compile_site
    from dr_compiler.solver.planner import Planner

    with Planner(settings, tell) as planner:
        planner.expect(site)
        spread = planner.spreads(site)
        compiled = compile_site(site.only([0]) if spread else site)
        return compiled, solve_compared(planner, site if spread else compiled)


def _publish(
    compiled: "Compiled",
    results: "xr.Dataset",
    drawing: "Drawing | None",
    folder: Path,
    fingerprint: str,
    pages: "Pages",
) -> None:
    from dr_compiler.report.model_page import write_model_page
    from dr_compiler.report.plan import write_report
    from dr_compiler.results.files import write_results
    from dr_compiler.results.folder import publishing, stored_fingerprint

    with publishing(folder, "results", fingerprint) as stage, ExitStack() as model:
        write_results(results, stage)
        if stored_fingerprint(folder, "model") != fingerprint:
            model_stage = model.enter_context(publishing(folder, "model", fingerprint))
            write_model_page(compiled, model_stage, pages.in_markdown(), results.sizes["scenario"])
        write_report(results, stage, pages, drawing)


@contextmanager
def _site_for(
    folder: Path, spec: Path, overrides: list[str] | None
) -> Iterator[tuple["Site", str]]:
    """The site and its fingerprint. However the block ends, no older result looks current."""
    from dr_compiler.results.folder import fingerprint
    from dr_compiler.site import build_site
    from dr_compiler.spec import load

    with marking_outdated(folder, "results") as announce:
        site = build_site(load(spec, overrides or ()))
        yield site, announce(fingerprint(site))
