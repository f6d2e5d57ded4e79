"""`drc emulate`: the log of a building in EnergyPlus."""

import datetime as dt
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from dr_compiler.cli import options
from dr_compiler.cli.output import writing
from dr_compiler.cli.terminal import notices, progress, say
from dr_compiler.problems import InputError, Place, Problem

if TYPE_CHECKING:
    from dr_compiler.emulator import BuildingFiles

_DETAILS = ("warmest (degC)", "coldest (degC)", "fuel (kW)", "dew_point (degC)")


def emulate(
    building: Annotated[Path, typer.Argument(metavar="IDF", help="An EnergyPlus building file.")],
    weather: Annotated[Path, typer.Argument(metavar="EPW", help="An EnergyPlus weather file.")],
    first: options.FirstDay,
    last: options.LastDay,
    timezone: Annotated[
        str | None,
        typer.Option(
            metavar="ZONE",
            help="The building's clock. By default the weather file's standard time.",
        ),
    ] = None,
    out: Annotated[Path, typer.Option(metavar="FILE", help="A CSV file.")] = Path("build/log.csv"),
    excite: Annotated[
        bool, typer.Option("--excite", help="Move the set points within the comfort band.")
    ] = False,
    details: Annotated[
        bool, typer.Option("--details", help="Also log the extreme zones, fuel and the dew point.")
    ] = False,
) -> None:
    """Run a building in EnergyPlus, and write its trend log."""
    from dr_compiler.emulator import BuildingFiles
    from dr_compiler.emulator.log import STEP, log_building
    from dr_compiler.phrases import figure

    days = options.day(first, "--from"), options.day(last, "--to")
    if days[1] < days[0]:
        raise InputError(Problem(Place("--to"), f"{days[1]} is before --from.", "Swap them."))
    files = BuildingFiles.named(building, weather)
    if out.suffix.lower() in (".idf", ".epw") or out.is_dir():
        raise InputError(
            Problem(Place("--out"), f"'{out}' is no place for a log.", "Name a CSV file.")
        )
    zone = _zone(timezone, files)
    start, end = (dt.datetime.combine(days[n] + dt.timedelta(n), dt.time(), zone) for n in (0, 1))
    notices(files.caveats(start))
    with progress() as tell:
        rows = log_building(files, start, end, excite=excite, progress=tell)
    _write(rows, () if details else _DETAILS, out)
    hvac, other, fuel = (
        STEP / dt.timedelta(hours=1) * sum(row[f"{name} (kW)"] for row in rows)
        for name in ("hvac", "other", "fuel")
    )
    say(f"Electricity: {figure(hvac)} kWh for HVAC, and {figure(other)} kWh for the rest.")
    if fuel >= 0.01 * hvac > 0:
        say(f"The HVAC also took {figure(fuel)} kWh of fuel, which is no part of `hvac`.")
    say(f"Log: {out}")


def _zone(name: str | None, building: "BuildingFiles") -> dt.tzinfo:
    from dr_compiler.spec.quantities.zones import parse_zone

    try:
        return building.standard_time() if name is None else parse_zone(name)
    except ValueError as error:
        raise InputError(Problem(Place("--timezone"), str(error))) from None


def _write(rows: list[dict[str, Any]], left_out: tuple[str, ...], path: Path) -> None:
    import polars as pl

    from dr_compiler.results.files import write_csv

    with writing(path, "--out") as draft:
        write_csv(pl.DataFrame(rows).drop(left_out), draft, decimals=3)
