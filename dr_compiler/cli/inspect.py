"""`drc inspect`: what drc understands of a data file."""

import re
import shlex
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from dr_compiler.cli.series_keys import series_keys, where_of
from dr_compiler.cli.terminal import say

if TYPE_CHECKING:
    from dr_compiler.data.survey import Survey

_LISTED, _MOST_CANDIDATES = 16, 40


def inspect(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A data file, or a glob in quotes.")],
    column: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="The column with the values. Repeat it to join several."),
    ] = None,
    timezone: Annotated[
        str | None, typer.Option(metavar="ZONE", help="The zone of times that carry none.")
    ] = None,
    where: Annotated[
        list[str] | None,
        typer.Option(
            metavar="COLUMN=VALUE",
            help="Keep only these rows. May be repeated, also for one column.",
        ),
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
    """Show how drc reads a data file, and a series entry to paste."""
    from dr_compiler.data.survey import survey

    given = {"column": column, "timezone": timezone, "where": where_of(where)}
    found = survey(file, series_keys(given, settings))
    for line in _lines(file, found):
        say(line.replace("\n", " "))
    if found.error:
        raise found.error


def _lines(file: Path, found: "Survey") -> Iterator[str]:
    from dr_compiler.data.flow import flow
    from dr_compiler.data.table import quoted

    if found.guessed_encoding:
        yield (
            "The file is not UTF-8, so drc guessed the encoding cp1252 (Western European). If "
            "names look wrong, give the series its `encoding`, as in: --set encoding=cp1251"
        )
        yield ""
    if found.sheets:
        yield f"Sheets: {quoted(found.sheets, _LISTED)}"
    yield from _section("Columns", found.columns)
    choices = {name: quoted(values, _LISTED) for name, values in found.choices.items()}
    yield from _section("Choices for `where`", choices)
    yield from _section("Understood", found.facts)
    if found.notices:
        yield from ("Notices", *(f"  {notice}" for notice in found.notices), "")
    if found.rate:
        yield "This is a utility's rate record from OpenEI, and no series."
        yield from ("", "tariff:", f"  urdb: {flow(found.rate)}")
    for option, names in found.candidates.items():
        yield f"Candidates for {option.removesuffix('=')}"
        yield from (f"  {quoted([name])}" for name in names[:_MOST_CANDIDATES])
        yield from [f"  and {len(names) - _MOST_CANDIDATES:,} more"] * (
            len(names) > _MOST_CANDIDATES
        )
        yield ""
    if found.candidates:
        options = " ".join(_example(option, names[0]) for option, names in found.candidates.items())
        yield f"drc cannot tell which you mean. For an entry, choose as in: {options}"
    if found.entry:
        name = re.sub(r"\W+", "_", file.stem).strip("_").lower() or "data"
        yield "series:"
        yield from (f"  # {need}" for need in found.needs)
        yield "  # A path may also start from the file that you paste this in."
        yield f"  {flow(name)}: {flow(found.entry)}"


def _example(option: str, value: str) -> str:
    flag, _, column = option.partition(" ")
    return f"{flag} {shlex.quote(column + value)}"


def _section(heading: str, rows: dict[str, str]) -> Iterator[str]:
    if rows:
        width = min(max(map(len, rows)), 48)
        yield from (heading, *(f"  {name:{width}}  {text}" for name, text in rows.items()), "")
