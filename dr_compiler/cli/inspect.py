"""`drc inspect`: what drc understands of a data file."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from dr_compiler.problems import InputError, Place, Problem, did_you_mean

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

    given: dict[str, Any] = {"column": column, "timezone": timezone}
    given["where"] = dict(_pairs("--where", where))
    given = {key: value for key, value in given.items() if value}
    for key, value in _pairs("--set", settings):
        given[key] = [*given.get(key, ()), value] if key in ("time", "missing") else value
    found = survey(file, _validated(given))
    for line in _lines(file, found):
        typer.echo("".join(c if c.isprintable() else " " for c in line))
    if found.error:
        raise found.error


def _pairs(option: str, texts: list[str] | None) -> Iterator[tuple[str, str]]:
    for text in texts or ():
        name, equals, value = text.partition("=")
        if not equals:
            raise InputError(Problem(Place(option), f"'{text}' has no =.", "Write NAME=VALUE."))
        yield name.strip(), value


def _validated(given: dict[str, Any]) -> dict[str, Any]:
    from pydantic import ValidationError

    from dr_compiler.data.survey import series_of
    from dr_compiler.spec.series import FileSeries

    known = FileSeries.model_fields.keys() - {"file"}
    for key in given.keys() - known:
        fix = did_you_mean(key, sorted(known), "keys")
        raise InputError(Problem(Place("--set"), f"a series has no key '{key}'.", fix))
    if re.fullmatch(r"[0-9]{1,9}", given.get("header_line", "")):
        given["header_line"] = int(given["header_line"])
    try:
        keys = series_of({"file": ""} | given)
    except ValidationError as error:
        causes = (
            (each["loc"][0], each["msg"].removeprefix("Value error, ")) for each in error.errors()
        )
        raise InputError(*(Problem(Place(str(key)), cause) for key, cause in causes)) from None
    return given | {key: value for key, value in keys if key in given and isinstance(value, bool)}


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
