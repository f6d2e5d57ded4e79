"""`drc size`."""

from typing import Annotated

import typer

from dr_compiler.cli import options
from dr_compiler.cli.output import marking_outdated, resumable, say_where
from dr_compiler.cli.terminal import notices, progress, say
from dr_compiler.problems import NoPlanError

_Gap = Annotated[
    str,
    typer.Option(
        metavar="SHARE",
        help="Stop this close to the optimum, as a share of the net present value. "
        "10 in money is always allowed.",
    ),
]


def size(
    spec: options.SpecFile = options.DEFAULT_SPEC,
    first: options.PeriodStart = None,
    last: options.PeriodEnd = None,
    verify: Annotated[
        bool, typer.Option("--verify", help="Run drc's own dispatch at several sizes, and choose.")
    ] = False,
    every: options.Every = "1h",
    sensitivity: Annotated[
        bool, typer.Option(help="Also try other sizes, and price the options that do not pay.")
    ] = True,
    at_once: Annotated[
        bool,
        typer.Option("--at-once", help="Size even a large site in one model, in its own steps."),
    ] = False,
    out: options.Out = None,
    overrides: options.Overrides = None,
    gap: _Gap = "0.05%",
    time_limit: options.TimeLimit = None,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    solver: options.Solver = "highs",
    html: options.Html = False,
    templates: options.Templates = None,
) -> None:
    """Choose what to buy, by the least life-cycle cost.

    For a demand response program with a capacity price, also choose the kW to nominate.
    """
    days, hours = options.period(first, last), options.every_hours(every)
    settings = options.solver_settings(gap, time_limit, jobs, solver)
    from dr_compiler.control.mpc.solving import Aborted
    from dr_compiler.report.pages import Pages
    from dr_compiler.report.size import size_headline, write_size_report
    from dr_compiler.results.folder import check_writable, publishing
    from dr_compiler.solver.planner import Planner
    from dr_compiler.spec import load
    from dr_compiler.studies.size import files
    from dr_compiler.studies.size.appraisal import appraise
    from dr_compiler.studies.size.nominating import Nominating, with_nominations
    from dr_compiler.studies.size.verification import Verification
    from dr_compiler.studies.size.year import SizingYear

    folder, pages = options.out_folder(spec, out), Pages(templates, html=html)
    with marking_outdated(folder, "size") as announce, progress() as tell:
        loaded = load(spec, overrides or ())
        task = Nominating.alone(loaded, *days) or SizingYear.of(loaded, *days, at_once=at_once)
        mark = announce(task.fingerprint())
        check_writable(
            folder, [*files.NAMES, *[files.AS_OPERATED] * verify, "size.md", *["size.html"] * html]
        )
        try:
            with Planner(settings, tell) as planner:
                if isinstance(task, Nominating):
                    trial, found = None, task.run(hours, planner)
                else:
                    trial = Verification.asked(verify, task, hours, scheduler)
                    found = appraise(task, planner, sensitivity=sensitivity)
                    found = with_nominations(found, task, hours, planner)
        except (KeyboardInterrupt, Aborted) as error:
            raise NoPlanError(str(error) or "Interrupted before any sizes were found.") from None
        if trial and found["status"] != "interrupted":
            with resumable(), Planner(settings, tell) as planner:
                found["verified"] = trial.run(found, planner, folder)
        tell("Writing the report")
        with publishing(folder, "size", mark) as stage:
            files.write_size(found, stage)
            write_size_report(found, stage, pages)
    notices(": ".join(filter(None, (x["place"], x["text"]))) for x in found["notices"])
    notices(found["verified"]["notices"] if "verified" in found else ())
    say(size_headline(found))
    say_where(folder, "size", html)
