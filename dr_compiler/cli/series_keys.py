"""The keys of a series, as the options of `drc inspect` and `drc fit` give them."""

import re
from collections.abc import Iterator
from typing import Any

from dr_compiler.problems import InputError, Place, Problem, did_you_mean


def pairs(option: str, texts: list[str] | None) -> Iterator[tuple[str, str]]:
    for text in texts or ():
        name, equals, value = text.partition("=")
        if not equals:
            raise InputError(Problem(Place(option), f"'{text}' has no =.", "Write NAME=VALUE."))
        yield name.strip(), value


def where_of(texts: list[str] | None) -> dict[str, str | list[str]]:
    """A column that is named twice keeps the rows of both values."""
    listed: dict[str, list[str]] = {}
    for name, value in pairs("--where", texts):
        listed.setdefault(name, []).append(value)
    return {name: values if values[1:] else values[0] for name, values in listed.items()}


def series_keys(given: dict[str, Any], settings: list[str] | None) -> dict[str, Any]:
    """The `given` keys that have a value, and those of `--set`, checked."""
    keys = {key: value for key, value in given.items() if value}
    for key, value in pairs("--set", settings):
        keys[key] = [*keys.get(key, ()), value] if key in ("time", "missing") else value
    return _validated(keys)


def _validated(given: dict[str, Any]) -> dict[str, Any]:
    from pydantic import ValidationError

    from dr_compiler.data.survey import series_of
    from dr_compiler.spec.sections.series import FileSeries

    known = FileSeries.model_fields.keys() - {"file"}
    for key in given.keys() - known:
        fix = did_you_mean(key, sorted(known), "keys")
        raise InputError(Problem(Place("--set"), f"a series has no key '{key}'.", fix))
    if re.fullmatch(r"[0-9]{1,9}", given.get("header_line", "")):
        given["header_line"] = int(given["header_line"])
    try:
        keys = series_of(given)
    except ValidationError as error:
        causes = (
            (each["loc"][0], each["msg"].removeprefix("Value error, ")) for each in error.errors()
        )
        raise InputError(*(Problem(Place(str(key)), cause) for key, cause in causes)) from None
    return given | {key: value for key, value in keys if key in given and isinstance(value, bool)}
