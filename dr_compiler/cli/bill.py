"""`drc bill`."""

from typing import Annotated

import typer

from dr_compiler.cli import options
from dr_compiler.cli.output import marking_outdated, say_where
from dr_compiler.cli.terminal import notices, progress, say
from dr_compiler.problems import NoPlanError


def bill(
    spec: options.SpecFile = options.DEFAULT_SPEC,
    first: options.PeriodStart = None,
    last: options.PeriodEnd = None,
    optimal: Annotated[
        bool,
        typer.Option("--optimal", help="Also bill the best operation, with the period known."),
    ] = False,
    out: options.Out = None,
    overrides: options.Overrides = None,
    gap: options.Gap = options.DEFAULT_GAP,
    time_limit: options.TimeLimit = None,
    jobs: options.Jobs = None,
    solver: options.Solver = "highs",
    html: options.Html = False,
    templates: options.Templates = None,
) -> None:
    """Bill past months line by line, and compare rates."""
    days = options.period(first, last)
    settings = options.solver_settings(gap, time_limit, jobs, solver)
    from dr_compiler.report.bill import bill_headline, write_bill_report
    from dr_compiler.report.pages import Pages
    from dr_compiler.results.folder import check_writable, publishing
    from dr_compiler.spec import load
    from dr_compiler.studies.bill import files
    from dr_compiler.studies.bill.conduct import BillRun

    folder, pages = options.out_folder(spec, out), Pages(templates, html=html)
    with marking_outdated(folder, "bill") as announce, progress() as tell:
        run = BillRun.of(load(spec, overrides or ()), *days, settings if optimal else None)
        mark = announce(run.fingerprint())
        check_writable(folder, [*files.NAMES, "bill.md", *["bill.html"] * html])
        try:
            found, steps = run.conduct(tell)
        except KeyboardInterrupt:
            raise NoPlanError("Interrupted.") from None
        tell("Writing the report")
        with publishing(folder, "bill", mark) as stage:
            files.write_bill(found, steps, stage)
            write_bill_report(found, steps, stage, pages)
    notices(": ".join(filter(None, (x["place"], x["text"]))) for x in found["notices"])
    notices(
        f"The variant {v['name']} failed: {v['error']}" for v in found["variants"] if "error" in v
    )
    say(bill_headline(found))
    say_where(folder, "bill", html)
