"""The arguments and options that several commands share."""

import datetime as dt
from pathlib import Path
from typing import Annotated, cast

import typer

from dr_compiler.problems import InputError, Place, Problem
from dr_compiler.solver.settings import Method as MethodName
from dr_compiler.solver.settings import Settings

DEFAULT_SPEC = Path("specs/campus.yaml")
DEFAULT_GAP = "0.1%"

SpecFile = Annotated[Path, typer.Argument(metavar="SPEC", help="The spec, a YAML file.")]
Out = Annotated[
    Path | None, typer.Option(metavar="DIR", help="Where to write. The default is under build/.")
]
Overrides = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="Override any key of the spec, as in horizon.day=2019-09-12. May be repeated.",
    ),
]
Gap = Annotated[
    str,
    typer.Option(
        metavar="SHARE",
        help="Stop this close to the optimum, as a share of the money at stake: 0.001 or 0.1%.",
    ),
]
TimeLimit = Annotated[
    float | None,
    typer.Option(metavar="SECONDS", help="Stop solving then, and keep the best plan found."),
]
Jobs = Annotated[
    int | None, typer.Option(metavar="N", help="Processes to use. The default is one per core.")
]
Solver = Annotated[str, typer.Option(metavar="NAME", help="Any solver that linopy finds.")]
Method = Annotated[str, typer.Option(metavar="NAME", help="auto, decomposition or one_piece.")]
Scheduler = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", help="Solve the scenarios on this dask.distributed cluster."),
]
Every = Annotated[str, typer.Option(metavar="TIME", help="How often dispatch plans again.")]
Scenarios = Annotated[
    int, typer.Option(metavar="N", min=1, help="How many forecast errors dispatch tells apart.")
]
FirstDay = Annotated[str, typer.Option("--from", metavar="DAY", help="The first day: 2019-08-01.")]
LastDay = Annotated[str, typer.Option("--to", metavar="DAY", help="The last day, included.")]
PeriodStart = Annotated[
    str | None,
    typer.Option(
        "--from", metavar="DAY", help="The first day. The default is the data's latest 12 months."
    ),
]
PeriodEnd = Annotated[
    str | None, typer.Option("--to", metavar="DAY", help="The last day, included.")
]
Html = Annotated[
    bool, typer.Option("--html", help="Also write the report as one self-contained page.")
]
Templates = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="A folder of templates that replace drc's of the same name."),
]


def day(text: str, flag: str) -> dt.date:
    try:
        return dt.date.fromisoformat(text)
    except ValueError:
        problem = Problem(Place(flag), f"'{text}' is no day.", "Write one such as 2019-08-01.")
        raise InputError(problem) from None


def period(first: str | None, last: str | None) -> tuple[dt.date | None, dt.date | None]:
    return (
        None if first is None else day(first, "--from"),
        None if last is None else day(last, "--to"),
    )


def every_hours(text: str) -> float:
    from dr_compiler.spec.quantities import units

    try:
        if 0 < (hours := units.parse(text, units.Dimension.DURATION)) <= 24:
            return hours
        raise ValueError(f"{text} must be above zero, and at most 24 h.")
    except ValueError as error:
        raise InputError(Problem(Place("--every"), str(error))) from None


def out_folder(spec: Path, out: Path | None) -> Path:
    return out or Path("build", spec.stem)


def solver_settings(
    gap: str = DEFAULT_GAP,
    time_limit: float | None = None,
    jobs: int | None = None,
    solver: str = "highs",
    method: str = "auto",
    scheduler: str | None = None,
) -> Settings:
    name = cast(MethodName, method.replace("-", "_"))
    return Settings(_share(gap), time_limit, jobs, solver.lower(), name, scheduler)


def _share(text: str) -> float:
    number = text.strip().removesuffix("%")
    try:
        return float(number) / (100 if "%" in text else 1)
    except ValueError:
        problem = Problem(Place("--gap"), f"'{text}' is no number.", "Write 0.001 or 0.1%.")
        raise InputError(problem) from None
