"""The keys of the feed that extends a series."""

import re
from contextlib import suppress
from typing import Annotated, Literal, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, model_validator

from dr_compiler.problems import did_you_mean
from dr_compiler.spec.quantities.values import Duration, Schema
from dr_compiler.spec.sections.bidding_zones import eic_of
from dr_compiler.spec.sections.tables import ColumnKeys

PLACEHOLDER = re.compile(r"\{(\w+)(?::([^{}]*))?\}")
"""Its name and its format. The braces of JSON in a query do not match."""

_PLACEHOLDERS = ("start", "end", "day", "token")
_REQUIRED = {"open_meteo": ("variable",), "entsoe": ("zone", "token_file"), None: ("url",)}
_OWN_KEYS = {
    "open_meteo": {"variable"},
    "entsoe": {"zone"},
    None: {"header_file", "span", "next_page", "answer"},
}


def _address(text: str) -> str:
    """No message repeats it, since it may hold a secret by mistake."""
    for name, _ in PLACEHOLDER.findall(text):
        if name not in _PLACEHOLDERS:
            fix = did_you_mean(name, _PLACEHOLDERS, "placeholders")
            raise ValueError(f"the address has an unknown placeholder. {fix}")
    with suppress(ValueError):
        parts = urlsplit(text)
        is_plain = parts.hostname and not re.search("[@{]", parts.netloc) and parts.port != 0
        if parts.scheme in ("http", "https") and is_plain:
            return text
    raise ValueError(
        "this is no address such as https://example.com/prices.csv. "
        "A password belongs in a `header_file`."
    )


def _zone(name: str) -> str:
    eic_of(name)
    return name


def _polite(hours: float) -> float:
    if hours < 1 / 60:
        raise ValueError("a feed is asked once a minute at most. Write 1 min or more.")
    return hours


def _whole_days(hours: float) -> float:
    if hours % 24:
        raise ValueError("write whole days, such as 7 days.")
    return hours


class SeriesSource(Schema):
    """Where a series' new values come from: a `feed` that drc knows, or any `url`."""

    feed: Literal["open_meteo", "entsoe"] | None = None
    """Open-Meteo's weather at the spec's `location`, or ENTSO-E's day-ahead prices."""
    variable: Literal["temperature", "irradiance", "dew_point"] | None = None
    """What to take from `open_meteo`."""
    zone: Annotated[str, AfterValidator(_zone)] | None = None
    """The bidding zone for `entsoe`, such as `BE`, `DE-LU` or `SE3`, or its EIC."""
    url: Annotated[str, AfterValidator(_address)] | None = None
    """The address, which may hold `{start}`, `{end}`, `{day}` and `{token}`. With a `feed`, a
    server to ask in place of the publisher's."""
    every: Annotated[Duration, AfterValidator(_polite)] = 1.0
    """How often the service fetches it."""
    token_file: str | None = None
    """A file that holds ENTSO-E's token, Open-Meteo's API key, or the `{token}` of a `url`."""
    header_file: str | None = None
    """A file of HTTP headers for a `url`, one `Name: value` a line."""
    span: Annotated[Duration, AfterValidator(_whole_days)] | None = None
    """The most days that one request to a `url` asks for. By default 28."""
    next_page: str | None = None
    """The keys that lead to the next page's address in a JSON answer, such as `links.next`."""
    answer: ColumnKeys | None = None
    """How to read the answer of a `url`. By default as the series' own keys say."""
    forecast: bool | None = None
    """Keeps each day as it stood when its market closed. By default true for a series that another
    names as its `forecast`, and for weather that is `known`."""

    def is_forecast(self, *, named: bool, known: bool) -> bool:
        if self.forecast is not None:
            return self.forecast
        return self.feed != "entsoe" and (named or (known and self.feed == "open_meteo"))

    @property
    def placeholders(self) -> set[str]:
        return {name for name, _ in PLACEHOLDER.findall(self.url or "")}

    @model_validator(mode="after")
    def _keys_of_its_feed(self) -> Self:
        given = {key for key, value in vars(self).items() if value is not None}
        what = f"the feed `{self.feed}`" if self.feed else "a source with no `feed`"
        for key in _REQUIRED[self.feed]:
            if key not in given:
                raise ValueError(f"{what} needs `{key}`.")
        for feed, keys in _OWN_KEYS.items():
            if feed != self.feed and (foreign := sorted(keys & given)):
                raise ValueError(f"{what} takes no `{foreign[0]}`. Remove it.")
        if self.feed and self.placeholders:
            raise ValueError(f"{what} makes its own queries. Write `url` with no placeholder.")
        if not self.feed and ("token" in self.placeholders) != ("token_file" in given):
            raise ValueError("`token_file` and a `{token}` in the `url` go together.")
        return self
