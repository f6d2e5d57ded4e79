"""The files of `drc init --live`: a spec with its feeds, from a place and a tariff or a market."""

import datetime as dt
import re
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from zoneinfo import ZoneInfo

import jinja2

from dr_compiler.cli.options import DEFAULT_SPEC
from dr_compiler.data.rates.urdb import read_rate
from dr_compiler.problems import InputError, Notice, Place, Problem
from dr_compiler.report.resources import TEMPLATES
from dr_compiler.spec import load
from dr_compiler.spec.quantities import units

_DEGREES = r"\s*([-+]?[0-9]{1,3}(?:\.[0-9]{1,15})?)\s*"
_OPTIONS = {
    "timezone": "--timezone",
    "currency": "--currency",
    "location": "--location",
    "energy": "--tariff",
    "source": "--market",
}
"""By the first key on the line of the spec that holds the option's value."""
_HOURS_FROM_THE_SUN = 2.25
"""Few places but western China keep a standard time that is further from the sun's."""


@dataclass(frozen=True)
class LiveStarter:
    """The options, as they were given."""

    name: str
    location: str | None
    timezone: str | None
    tariff: str | None
    market: str | None
    currency: str | None

    def files(self) -> dict[Path, bytes]:
        """Raises `InputError`, with each problem laid at its option."""
        if problems := list(self._mistakes()):
            raise InputError(*problems)
        files = {DEFAULT_SPEC: self._spec().encode()}
        if record := self._rate_record:
            if read_rate(record, Place("--tariff")).in_dollars and self._currency != "USD":
                cause = "the rate record is in USD, and drc converts no money."
                raise InputError(Problem(Place("--currency"), cause, "Leave this option out."))
            files[DEFAULT_SPEC.with_name("rate.json")] = record.read_bytes()
        _check(files)
        return files

    def doubts(self) -> Iterator[Notice]:
        """A lost minus sign or swapped degrees would bring another place's weather."""
        now = dt.datetime.now(ZoneInfo(str(self.timezone)))
        standard = (now.utcoffset() or dt.timedelta()) - (now.dst() or dt.timedelta())
        longitude = self._degrees[1]
        hours = (standard / dt.timedelta(hours=1) - longitude / 15 + 12) % 24 - 12
        if abs(hours) > _HOURS_FROM_THE_SUN:
            yield Notice(
                f"Longitude {longitude:g} lies far from the time zone {self.timezone}. Check "
                "`location` in the spec: latitude comes first, and west is negative."
            )

    @property
    def _degrees(self) -> list[float]:
        return [float(x) for x in str(self.location).split(",")]

    @property
    def _rate_record(self) -> Path | None:
        return Path(self.tariff) if self.tariff and Path(self.tariff).is_file() else None

    @property
    def _price(self) -> str | None:
        return None if self._rate_record else self.tariff

    @property
    def _currency(self) -> str:
        money = re.search(r"([^\s\d.,-]+)[\s\d.,-]*/", self._price or "")
        named = units.currency_meant(money[1]) if money else None
        return self.currency or named or ("EUR" if self.market else "USD")

    def _mistakes(self) -> Iterator[Problem]:
        if not re.fullmatch(f"{_DEGREES},{_DEGREES}", self.location or ""):
            cause = "this is missing." if self.location is None else "this is not two numbers."
            fix = "Give latitude and longitude in degrees, as in --location 41.88,-87.63."
            yield Problem(Place("--location"), cause, fix)
        if not self.timezone:
            fix = "Name the site's time zone, as in --timezone America/Chicago."
            yield Problem(Place("--timezone"), "this is missing.", fix)
        if bool(self.tariff) == bool(self.market):
            fix = (
                "Give a price (--tariff '0.18 USD/kWh'), a rate record (--tariff rate.json) or "
                "a bidding zone (--market BE)."
            )
            yield Problem(Place("--live"), "this needs either --tariff or --market.", fix)
        elif self._price and not ("/" in self._price and units.looks_like_quantity(self._price)):
            cause = f"'{self._price}' is neither a file nor a price with its unit."
            fix = "Name a rate record's file, or write a price such as '0.18 USD/kWh'."
            yield Problem(Place("--tariff"), cause, fix)

    def _spec(self) -> str:
        jinja = jinja2.Environment(
            loader=jinja2.FileSystemLoader(TEMPLATES / "live_starter"),
            undefined=jinja2.StrictUndefined,
            trim_blocks=True,
            keep_trailing_newline=True,
        )
        jinja.filters["quoted"] = _quoted
        latitude, longitude = (f"{x:.5f}" for x in self._degrees)
        return jinja.get_template("campus.yaml.j2").render(
            name=self.name,
            timezone=self.timezone,
            currency=self._currency,
            money=units.currency_meant(self._currency),
            latitude=latitude,
            longitude=longitude,
            price=self._price,
            market=self.market,
        )


def _quoted(text: str) -> str:
    """As a YAML string on one line, whatever it holds."""
    escaped = (c if c.isprintable() and c not in '"\\' else f"\\U{ord(c):08x}" for c in text)
    return f'"{"".join(escaped)}"'


def _check(files: dict[Path, bytes]) -> None:
    """By the spec's own checks, before anything is written."""
    with tempfile.TemporaryDirectory() as scratch:
        for path, content in files.items():
            Path(scratch, path.name).write_bytes(content)
        try:
            load(Path(scratch, DEFAULT_SPEC.name))
        except InputError as error:
            lines = files[DEFAULT_SPEC].decode().split("\n")
            raise InputError(*(_at_option(each, lines) for each in error.problems)) from None


def _at_option(problem: Problem, lines: list[str]) -> Problem:
    key = lines[(problem.place.line or 1) - 1].partition(":")[0].strip()
    return replace(problem, place=Place(_OPTIONS.get(key, "--live")))
