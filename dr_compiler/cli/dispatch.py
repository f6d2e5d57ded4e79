"""`drc dispatch`."""

import json
import sys
import time
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from dr_compiler.cli import options
from dr_compiler.cli.terminal import notices, say
from dr_compiler.solver.settings import DISPATCH_SCENARIOS, DISPATCH_SECONDS


class AnswerFormat(StrEnum):
    json = "json"
    table = "table"


def dispatch(
    at: Annotated[str, typer.Option(metavar="TIME", help="14:00, an ISO time, or now.")],
    state: Annotated[Path, typer.Option(metavar="FILE", help="The measured state, JSON or YAML.")],
    spec: options.SpecFile = options.DEFAULT_SPEC,
    plan: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The folder that drc solve wrote.")
    ] = None,
    overrides: options.Overrides = None,
    format: Annotated[
        AnswerFormat | None,
        typer.Option(help="By default a table in a terminal, and otherwise JSON."),
    ] = None,
    scenarios: options.Scenarios = DISPATCH_SCENARIOS,
    time_limit: Annotated[
        float,
        typer.Option(metavar="SECONDS", help="Answer by then, if need be with safe set points."),
    ] = DISPATCH_SECONDS,
    jobs: options.Jobs = None,
) -> None:
    """Give the next step's set points, from the measured state."""
    started = time.monotonic()
    options.solver_settings(time_limit=time_limit, jobs=jobs)
    from dr_compiler.control.dispatcher import Dispatcher
    from dr_compiler.report.set_points import set_point_lines
    from dr_compiler.spec import load

    loaded, folder = load(spec, overrides or ()), options.out_folder(spec, plan)
    with Dispatcher(loaded, folder, scenarios=scenarios, jobs=jobs) as dispatcher:
        answer = dispatcher.step(at, state, time_limit=time_limit - (time.monotonic() - started))
    notices(answer["notices"])
    if format is AnswerFormat.table or (format is None and sys.stdout.isatty()):
        say("\n".join(set_point_lines(answer, loaded.units)), awaited=True)
    else:
        say(json.dumps(answer, allow_nan=False), awaited=True)
