"""`drc inspect`: what drc understands of a data file."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from dr_compiler.cli.series_keys import pairs, series_keys
from dr_compiler.cli.terminal import say

if TYPE_CHECKING:
    from dr_compiler.data.survey import Survey

_LISTED = 16


def inspect(
    file: Annotated[Path, typer.Argument(help="A data file, or a glob in quotes.")],
    column: Annotated[str | None, typer.Option(help="The column with the values.")] = None,
    timezone: Annotated[str | None, typer.Option(help="The zone of times that carry none.")] = None,
    where: Annotated[
        list[str] | None,
        typer.Option(metavar="COLUMN=VALUE", help="Keep only these rows. May be repeated."),
    ] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="KEY=VALUE",
            help="Any other key of a series, such as date_order=day_first. May be repeated.",
        ),
    ] = None,
) -> None:
    """Show what drc understands of a data file, and a series entry to paste."""
    from dr_compiler.data.survey import survey

    given = {"column": column, "timezone": timezone, "where": dict(pairs("--where", where))}
    found = survey(file, series_keys(given, settings))
    for line in _lines(file, found):
        say(line.replace("\n", " "))
    if found.error:
        raise found.error


def _lines(file: Path, found: "Survey") -> Iterator[str]:
    from dr_compiler.data.choices import flow
    from dr_compiler.data.table import quoted

    if found.sheets:
        yield f"Sheets: {quoted(found.sheets, _LISTED)}"
    yield from _section("Columns", found.columns)
    choices = {name: quoted(values, _LISTED) for name, values in found.choices.items()}
    yield from _section("Choices for `where`", choices)
    yield from _section("Understood", found.facts)
    if found.notices:
        yield from ("Notices", *(f"  {notice}" for notice in found.notices), "")
    if found.entry:
        name = re.sub(r"\W+", "_", file.stem).strip("_").lower() or "data"
        yield "series:"
        yield from (f"  # {need}" for need in found.needs)
        yield "  # A path may also start from the file that you paste this in."
        yield f"  {flow(name)}: {flow(found.entry)}"


def _section(heading: str, rows: dict[str, str]) -> Iterator[str]:
    if rows:
        width = min(max(map(len, rows)), 48)
        yield from (heading, *(f"  {name:{width}}  {text}" for name, text in rows.items()), "")
