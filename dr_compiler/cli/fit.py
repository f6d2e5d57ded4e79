"""`drc fit`: a building's thermal model, from its log."""

import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from dr_compiler.cli.output import writing
from dr_compiler.cli.series_keys import pairs, series_keys
from dr_compiler.cli.terminal import say
from dr_compiler.problems import InputError, Place, Problem, did_you_mean

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from dr_compiler.shown_units import UnitSystem
    from dr_compiler.spec.sections.series import FileSeries

_OF_PLANT = {"warmest", "coldest", "dew-point"}


def _column(meaning: str) -> Any:
    return typer.Option(metavar="COLUMN", help=meaning)


def fit(
    log: Annotated[
        Path, typer.Argument(metavar="LOG", help="The building's log, or a glob in quotes.")
    ],
    indoor: Annotated[str, _column("The indoor temperature.")],
    outdoor: Annotated[str, _column("The outdoor temperature.")],
    cop: Annotated[
        float | None,
        typer.Option(
            metavar="NUMBER", help="Heat per unit of the logged power. Without it, it is fitted."
        ),
    ] = None,
    heating: Annotated[str | None, _column("The heating power.")] = None,
    cooling: Annotated[str | None, _column("The cooling power.")] = None,
    sun: Annotated[str | None, _column("The global horizontal irradiance.")] = None,
    gains: Annotated[
        str | None, _column("A power that the gains follow, such as lights and equipment.")
    ] = None,
    warmest: Annotated[str | None, _column("The warmest zone, for a margin.")] = None,
    coldest: Annotated[str | None, _column("The coldest zone, for a margin.")] = None,
    units: Annotated[
        list[str] | None,
        typer.Option("--unit", metavar="COLUMN=UNIT", help="Where the file states none."),
    ] = None,
    weather: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The file with the weather's columns, if it is another."),
    ] = None,
    timezone: Annotated[
        str | None, typer.Option(metavar="ZONE", help="The zone of times that carry none.")
    ] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="A key of a series, for reading the log."),
    ] = None,
    nodes: Annotated[
        int | None, typer.Option(metavar="1|3", help="By default, whichever forecasts better.")
    ] = None,
    figure: Annotated[Path, typer.Option(metavar="FILE", help="A PNG, SVG or PDF.")] = Path(
        "build/fit.png"
    ),
    write: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the preset `fitted`, to include.")
    ] = None,
    dew_point: Annotated[
        str | None, _column("The outdoor dew point, for the power that dries the air.")
    ] = None,
    us_units: Annotated[
        bool, typer.Option("--us-units", help="Show the errors and the figure in degF.")
    ] = False,
) -> None:
    """Estimate a building's thermal model and its plant from a log."""
    given = {"indoor": indoor, "outdoor": outdoor, "sun": sun}
    given |= {"heating": heating, "cooling": cooling, "gains": gains}
    given |= {"warmest": warmest, "coldest": coldest, "dew-point": dew_point}
    names = {role: name for role, name in given.items() if name is not None}
    unit_of = dict(pairs("--unit", units))
    of_plant = cop is None or write is not None
    problems = [*_wrong_columns(names, unit_of, of_plant), *_mistakes(cop, nodes, figure, write)]
    if problems:
        raise InputError(*problems)
    columns = {}
    for role, name in names.items():
        keys = {"column": name, "unit": unit_of.get(name), "timezone": timezone}
        apart = weather if role in ("outdoor", "sun", "dew-point") else None
        columns[role] = _series(apart or log, keys, None if apart else settings)
    system: UnitSystem = "us" if us_units else "si"
    if cop is None or of_plant:
        _fit_plant(columns, cop, nodes, figure, write, system)
    else:
        _fit_thermal(columns, cop, nodes, figure, timezone, system)


def _fit_plant(
    columns: dict[str, "FileSeries"],
    cop: float | None,
    nodes: int | None,
    figure: Path,
    write: Path | None,
    system: "UnitSystem",
) -> None:
    from dr_compiler.report.power_fit import power_figure, power_lines, power_notices, preset
    from dr_compiler.studies.fit import fit_power, read_log

    found = fit_power(read_log(columns), nodes, cop)
    wanted = (found.beats_regression and not found.loses_the_temperature) or nodes is not None
    _save(power_figure(found, system), figure)
    say("\n".join(power_lines(found, recommended=wanted, system=system)))
    _conclude(power_notices(found, system), figure)
    if not wanted:
        say("No model is given. To have one all the same, name it with --nodes.", aside=True)
        raise typer.Exit(1)
    text = preset(found, columns["gains"].columns[0] if "gains" in columns else None)
    if write is None:
        say(text)
        return
    with writing(write, "--write") as draft:
        draft.write_text(text, "utf-8")
    say(f"Model: {write}")


def _fit_thermal(
    columns: dict[str, "FileSeries"],
    cop: float,
    nodes: int | None,
    figure: Path,
    timezone: str | None,
    system: "UnitSystem",
) -> None:
    from dr_compiler.report.fit import fit_figure, fit_lines, fit_notices, thermal_block
    from dr_compiler.spec.quantities.zones import parse_zone
    from dr_compiler.studies.fit import fit_building, read_log

    found = fit_building(read_log(columns, cop), nodes)
    _save(fit_figure(found, parse_zone(timezone or "UTC"), system), figure)
    say("\n".join(fit_lines(found, system)))
    _conclude(fit_notices(found, system), figure)
    if "gains" in columns:
        say(_gains_entry(columns["gains"]))
    say(f"# For the building's hvac asset.\n{thermal_block(found)}")


def _conclude(notices: Iterator[str], figure: Path) -> None:
    for notice in notices:
        say(textwrap.fill(f"Notice: {notice}", 96, subsequent_indent="  "))
    say(f"Figure: {figure}\n")


def _wrong_columns(
    names: dict[str, str], units: dict[str, str], of_plant: bool
) -> Iterator[Problem]:
    if not names.keys() & {"heating", "cooling"}:
        cause = "a fit needs the power that heats or cools the building."
        yield Problem(Place("--heating"), cause, "Name its column with --heating or --cooling.")
    roles: dict[str, str] = {}
    for role, name in names.items():
        one_meter = of_plant and (roles.get(name), role) == ("heating", "cooling")
        if roles.setdefault(name, role) != role and not one_meter:
            yield Problem(Place(f"--{role}"), f"column '{name}' is also --{roles[name]}.")
    for name in units:
        if name not in roles:
            fix = did_you_mean(name, roles, "columns in use")
            yield Problem(Place("--unit"), f"no option names a column '{name}'.", fix)
    for role in sorted(names.keys() & _OF_PLANT) if not of_plant else ():
        yield Problem(Place(f"--{role}"), "it is for a fit of the plant.", "Leave out --cop.")


def _mistakes(
    cop: float | None, nodes: int | None, figure: Path, write: Path | None
) -> Iterator[Problem]:
    if write is not None and write.suffix.lower() not in (".yaml", ".yml"):
        yield Problem(Place("--write"), f"'{write}' does not end in .yaml.")
    elif write is not None and write.is_file() and b"`drc fit`" not in write.read_bytes()[:40]:
        cause = f"'{write}' exists, and is no earlier fit."
        yield Problem(Place("--write"), cause, "Name another file, and include it in the spec.")
    if cop is not None and not 0 < cop <= 20:
        yield Problem(Place("--cop"), f"{cop:g} is no COP.", "Give a number above 0, such as 3.")
    if nodes not in (None, 1, 3):
        yield Problem(Place("--nodes"), f"there is no model of {nodes} nodes.", "Give 1 or 3.")
    if figure.suffix.lower() not in (".png", ".svg", ".pdf"):
        yield Problem(Place("--figure"), f"'{figure}' does not end in .png, .svg or .pdf.")


def _series(file: Path, keys: dict[str, Any], settings: list[str] | None) -> "FileSeries":
    from dr_compiler.data.survey import series_of

    return series_of(series_keys(keys, settings) | {"file": str(file)})


def _save(figure: "Figure", path: Path) -> None:
    from dr_compiler.report.charts.canvas import styled

    with styled(), writing(path, "--figure") as draft:
        figure.savefig(draft, dpi=110, format=path.suffix[1:].lower())


def _gains_entry(keys: "FileSeries") -> str:
    from dr_compiler.data.flow import flow
    from dr_compiler.report.fit import GAINS

    entry = {"file": keys.file} | {k: v for k, v in keys if k in keys.model_fields_set}
    return f"# For the spec, with the path as seen from there.\nseries:\n  {GAINS}: {flow(entry)}\n"
