"""A series that has a source: where its fetched rows are kept, and how it is read."""

import re
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from urllib.parse import quote, urlsplit

from dr_compiler.data import splicing
from dr_compiler.data.feeds.ledger import Ledger, is_ledger
from dr_compiler.data.records import Measurements
from dr_compiler.data.series import measurements
from dr_compiler.data.sources import FETCHED, Files, Setting, paths_of
from dr_compiler.data.times.zones import show
from dr_compiler.problems import InputError, NoData, Problem
from dr_compiler.spec.campus import Spec
from dr_compiler.spec.quantities.zones import parse_zone
from dr_compiler.spec.sections.bidding_zones import eic_of
from dr_compiler.spec.sections.series import FileSeries
from dr_compiler.spec.sections.sources import SeriesSource

_PUBLISHERS = {"open_meteo": "Open-Meteo", "entsoe": "ENTSO-E"}
_GLOB = re.compile(r"[*?]")


@dataclass(frozen=True)
class FedSeries:
    spec: Spec
    name: str

    @property
    def keys(self) -> FileSeries:
        keys = self.spec.series[self.name]
        assert isinstance(keys, FileSeries)
        return keys

    @property
    def source(self) -> SeriesSource:
        return self.spec.sources[self.name]

    @property
    def publisher(self) -> str:
        """Of an address only the host, since the rest may hold a secret."""
        return _PUBLISHERS.get(self.source.feed or "") or str(urlsplit(self.source.url).hostname)

    @property
    def origin(self) -> str:
        """What a feed's values depend on. Empty for a URL, which may change and mean the same."""
        source, location = self.source, self.spec.location
        if source.zone:
            return f"zone {eic_of(source.zone)}"
        if source.variable and location:
            return f"{source.variable} at {location.latitude:z.1f} {location.longitude:z.1f}"
        return ""

    @property
    def setting(self) -> Setting:
        at = partial(self.spec.place, "series", self.name)
        return Setting(parse_zone(self.spec.timezone), self.spec.currency, at)

    @property
    def ledger_path(self) -> Path:
        """The series' `file`, or one beside it if that is the user's own."""
        path = self._pattern
        if not (self._has_own_files() or _GLOB.search(self.keys.file)):
            return path
        folder = next(each for each in path.parents if not _GLOB.search(str(each)))
        parts = _GLOB.sub("", path.stem).strip("._-"), quote(self.name, safe="")
        return folder / f"{'.'.join(filter(None, parts))}{FETCHED}"

    def is_lacking(self) -> bool:
        """Whether it has no value at all. Raises `InputError` if its fetched rows are damaged."""
        return not (self._has_own_files() or Ledger.at(self.ledger_path).columns.get(self.name))

    def read(self, setting: Setting, files: Files) -> Measurements:
        if (record := self.so_far(setting, files)) is None:
            cause = f"series '{self.name}' has not been fetched from {self.publisher} yet."
            raise InputError(NoData(setting.at("source"), cause, "Run `drc fetch` on this spec."))
        return record

    def so_far(self, setting: Setting, files: Files) -> Measurements | None:
        """The user's own values, and the fetched ones wherever those have none."""
        own, ledger = self._own(setting, files), Ledger.at(self.ledger_path)
        if (fetched := self.fetched(ledger)) is None:
            return own
        first, last = (show(x, setting.zone) for x in (fetched.starts[0], fetched.ends[-1]))
        text = (
            f"Fetched from {self.publisher} into {ledger.path.name}, in "
            f"{ledger.units[self.name] or 'no unit'}: {first} to {last} ({setting.zone})."
        )
        if self.name in self.spec.archived_forecasts:
            text += " Each closed day is as it was forecast before its closing."
        if own is None:
            return replace(fetched, files=(ledger.path,), description=text)
        self.check_fits(fetched, own)
        return replace(
            splicing.overlaid(fetched, own),
            files=(*own.files, ledger.path),
            description=f"{own.description} {text}",
            notices=own.notices,
        )

    def fetched(self, ledger: Ledger) -> Measurements | None:
        """Raises `InputError` if the rows are those of another zone, place or variable."""
        record, origin = ledger.series(self.name, self.spec.currency), ledger.origins.get(self.name)
        if record and origin and self.origin and origin != self.origin:
            cause = (
                f"series '{self.name}' asks for {self.origin}, "
                f"and {ledger.path.name} holds {origin}."
            )
            fix = (
                "Give it another `file`, or move that one away. "
                f"To go on with its rows, delete '{self.name}: {origin}' from its first line."
            )
            raise InputError(Problem(self.setting.at("source"), cause, fix))
        return record

    def check_fits(self, fetched: Measurements, earlier: Measurements) -> None:
        if fetched.dimension is not earlier.dimension:
            cause = (
                f"series '{self.name}' holds {earlier.dimension.noun}, "
                f"and {self.publisher} gives {fetched.dimension.noun}."
            )
            fix = "Set `unit`, or give it another `file`."
            raise InputError(Problem(self.setting.at("source"), cause, fix))

    @property
    def _pattern(self) -> Path:
        return self.spec.file_at("series", self.name, "file")

    def _own(self, setting: Setting, files: Files) -> Measurements | None:
        if not self._has_own_files():
            return None
        return unless_empty(self.keys, self._pattern, setting, files)

    def _has_own_files(self) -> bool:
        try:
            paths = paths_of(self._pattern, self.spec.place("series", self.name, "file"))
        except InputError:
            return False
        return any(path.stat().st_size and not is_ledger(path) for path in paths)


def unless_empty(
    keys: FileSeries, pattern: Path, setting: Setting, files: Files
) -> Measurements | None:
    """None if the files hold no values. One empty file among several is a mistake."""
    try:
        return measurements.read(keys, pattern, setting, files).series
    except InputError as error:
        empty = [problem for problem in error.problems if isinstance(problem, NoData)]
        if len(empty) < len(paths_of(pattern, setting.at("file"))):
            raise
    return None
