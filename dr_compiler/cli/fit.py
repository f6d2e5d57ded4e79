"""`drc fit`: a building's thermal model, from its log."""

import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from dr_compiler.cli.series_keys import pairs, series_keys
from dr_compiler.cli.terminal import say
from dr_compiler.problems import InputError, Place, Problem, did_you_mean
from dr_compiler.writing import cannot_write, replacing

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from dr_compiler.spec.series import FileSeries


def _column(meaning: str) -> Any:
    return typer.Option(metavar="COLUMN", help=meaning)


def fit(
    log: Annotated[Path, typer.Argument(help="The building's log, or a glob in quotes.")],
    indoor: Annotated[str, _column("The indoor temperature.")],
    outdoor: Annotated[str, _column("The outdoor temperature.")],
    cop: Annotated[
        float, typer.Option(help="Heat moved per unit of the logged power: 1 if that is heat.")
    ],
    heating: Annotated[str | None, _column("The heating power.")] = None,
    cooling: Annotated[str | None, _column("The cooling power.")] = None,
    sun: Annotated[str | None, _column("The global horizontal irradiance.")] = None,
    gains: Annotated[
        str | None, _column("A power that the gains follow, such as lights and equipment.")
    ] = None,
    units: Annotated[
        list[str] | None,
        typer.Option("--unit", metavar="COLUMN=UNIT", help="Where the file states none."),
    ] = None,
    weather: Annotated[
        Path | None, typer.Option(help="The file with --outdoor and --sun, if it is another.")
    ] = None,
    timezone: Annotated[str | None, typer.Option(help="The zone of times that carry none.")] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="A key of a series, for reading the log."),
    ] = None,
    nodes: Annotated[
        int | None, typer.Option(metavar="1|3", help="By default, whichever forecasts better.")
    ] = None,
    figure: Annotated[Path, typer.Option(help="A PNG, SVG or PDF.")] = Path("build/fit.png"),
) -> None:
    """Estimate a building's thermal model from its log, and print the block to paste."""
    from dr_compiler.report.fit import fit_figure, fit_lines, fit_notices, thermal_block
    from dr_compiler.spec.zones import parse_zone
    from dr_compiler.studies.fit import fit_building, read_log

    given = {"indoor": indoor, "outdoor": outdoor, "sun": sun}
    given |= {"heating": heating, "cooling": cooling, "gains": gains}
    names = {role: name for role, name in given.items() if name is not None}
    unit_of = dict(pairs("--unit", units))
    if problems := list(_mistakes(names, unit_of, cop, nodes, figure)):
        raise InputError(*problems)
    columns = {}
    for role, name in names.items():
        keys = {"column": name, "unit": unit_of.get(name), "timezone": timezone}
        apart = weather if role in ("outdoor", "sun") else None
        columns[role] = _series(apart or log, keys, None if apart else settings)

    found = fit_building(read_log(columns, cop), nodes)
    _save(fit_figure(found, parse_zone(timezone or "UTC")), figure)
    say("\n".join(fit_lines(found)))
    for notice in fit_notices(found):
        say(textwrap.fill(f"Notice: {notice}", 96, subsequent_indent="  "))
    say(f"Figure: {figure}\n")
    if gains is not None:
        say(_gains_entry(columns["gains"]))
    say(f"# For the building's hvac asset.\n{thermal_block(found)}")


def _mistakes(
    names: dict[str, str], units: dict[str, str], cop: float, nodes: int | None, figure: Path
) -> Iterator[Problem]:
    if not names.keys() & {"heating", "cooling"}:
        cause = "a fit needs the power that heats or cools the building."
        yield Problem(Place("--heating"), cause, "Name its column with --heating or --cooling.")
    roles: dict[str, str] = {}
    for role, name in names.items():
        if roles.setdefault(name, role) != role:
            yield Problem(Place(f"--{role}"), f"column '{name}' is also --{roles[name]}.")
    for name in units:
        if name not in roles:
            fix = did_you_mean(name, roles, "columns in use")
            yield Problem(Place("--unit"), f"no option names a column '{name}'.", fix)
    if not 0 < cop <= 20:
        yield Problem(Place("--cop"), f"{cop:g} is no COP.", "Give a number above 0, such as 3.")
    if nodes not in (None, 1, 3):
        yield Problem(Place("--nodes"), f"there is no model of {nodes} nodes.", "Give 1 or 3.")
    if figure.suffix.lower() not in (".png", ".svg", ".pdf"):
        yield Problem(Place("--figure"), f"'{figure}' does not end in .png, .svg or .pdf.")


def _series(file: Path, keys: dict[str, Any], settings: list[str] | None) -> "FileSeries":
    from dr_compiler.data.survey import series_of

    return series_of(series_keys(keys, settings) | {"file": str(file)})


def _save(figure: "Figure", path: Path) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path) as draft:
            figure.savefig(draft, dpi=110, format=path.suffix[1:].lower())
    except OSError as error:
        raise cannot_write(error, path, "Name another with --figure.") from None


def _gains_entry(keys: "FileSeries") -> str:
    from dr_compiler.data.flow import flow
    from dr_compiler.report.fit import GAINS

    entry = {"file": keys.file} | {k: v for k, v in keys if k in keys.model_fields_set}
    return f"# For the spec, with the path as seen from there.\nseries:\n  {GAINS}: {flow(entry)}\n"
