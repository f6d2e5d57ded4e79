"""`drc backtest`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from dr_compiler.cli import options
from dr_compiler.cli.output import marking_outdated, resumable, say_where
from dr_compiler.cli.terminal import progress, say
from dr_compiler.problems import InputError, Place, Problem
from dr_compiler.solver.settings import DISPATCH_SCENARIOS

if TYPE_CHECKING:
    from dr_compiler.emulator import BuildingFiles

DEFAULT_EVERY = "15min"


def backtest(
    first: options.FirstDay,
    last: options.LastDay,
    spec: options.SpecFile = options.DEFAULT_SPEC,
    out: options.Out = None,
    overrides: options.Overrides = None,
    every: options.Every = DEFAULT_EVERY,
    policies: Annotated[
        str | None, typer.Option(metavar="A,B", help="Run only these, such as stochastic,timers.")
    ] = None,
    emulate: Annotated[
        list[str] | None,
        typer.Option(metavar="LABEL=IDF", help="Run this zone in EnergyPlus. May be repeated."),
    ] = None,
    epw: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The weather for --emulate.")
    ] = None,
    scenarios: options.Scenarios = DISPATCH_SCENARIOS,
    gap: options.Gap = options.DEFAULT_GAP,
    time_limit: options.TimeLimit = None,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    html: options.Html = False,
    templates: options.Templates = None,
) -> None:
    """Replay past days without foresight, and measure the saving."""
    period = options.day(first, "--from"), options.day(last, "--to"), options.every_hours(every)
    settings = options.solver_settings(gap, time_limit, jobs, scheduler=scheduler)
    from dr_compiler.report.backtest import DAYS_FILE, backtest_headline, write_backtest_report
    from dr_compiler.report.pages import Pages
    from dr_compiler.results.folder import check_writable, publishing
    from dr_compiler.site.period import PastPeriod, records_for
    from dr_compiler.solver.planner import Planner
    from dr_compiler.spec import load
    from dr_compiler.studies.backtest import files
    from dr_compiler.studies.backtest.period import Backtest
    from dr_compiler.studies.backtest.policies import POLICIES

    folder, pages = options.out_folder(spec, out), Pages(templates, html=html)
    with marking_outdated(folder, "backtest") as announce, resumable(), progress() as tell:
        loaded = load(spec, overrides or ())
        with Planner(settings) as planner:
            test = Backtest(
                loaded,
                records_for(loaded, PastPeriod(*period[:2])),
                *period,
                scenarios,
                planner,
                tuple((policies or "").replace(",", " ").split()) or POLICIES,
                _buildings(emulate or [], epw),
            )
            mark = announce(f"{test.fingerprint()} {test.last} {test.policies}")
            reports = ["backtest.md", DAYS_FILE, *["backtest.html"] * html]
            check_writable(folder, [*files.NAMES, *reports])
            summary, days = test.run(folder, tell)
        with publishing(folder, "backtest", mark) as stage:
            files.write_backtest(summary, days, stage)
            write_backtest_report(files.open_backtest(stage), stage, pages)
    say(backtest_headline(summary))
    say_where(folder, "backtest", html)


def _buildings(given: list[str], weather: Path | None) -> dict[str, "BuildingFiles"]:
    from dr_compiler.emulator import BuildingFiles

    if bool(given) != (weather is not None):
        fix = "Write both, as in --emulate Office.hvac=office.idf --epw weather.epw."
        raise InputError(Problem(Place("--emulate"), "it goes with --epw.", fix))
    buildings = {}
    for label, _, file in (text.partition("=") for text in given):
        if not (file and weather) or label in buildings:
            fix = "Write one such as Office.hvac=office.idf."
            raise InputError(Problem(Place("--emulate"), f"'{label}' needs one building.", fix))
        buildings[label] = BuildingFiles.named(Path(file).expanduser(), weather)
    return buildings
