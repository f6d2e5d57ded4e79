"""Notice when a spec's files change, or its data's, or the clock jumps."""

import datetime as dt
import time
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from dr_compiler import data
from dr_compiler.control.mpc.outlook import refuse_foresight
from dr_compiler.control.written_values import refuse_values_of_several_days
from dr_compiler.data.feeds.series import FedSeries
from dr_compiler.data.records import HOUR
from dr_compiler.data.sources import paths_of
from dr_compiler.data.splicing import is_empty
from dr_compiler.forecast.history import Records
from dr_compiler.live.days import on_day
from dr_compiler.problems import InputError
from dr_compiler.site.uses import from_files
from dr_compiler.spec import Spec, load
from dr_compiler.spec.checks import series_in_use
from dr_compiler.spec.loading.source import Overrides
from dr_compiler.spec.sections.series import SessionsSeries

_JUMP_SECONDS = 120


class SpecWatch:
    def __init__(self, path: Path, overrides: Overrides) -> None:
        self._path, self._overrides = path, overrides
        self._files = {path}
        self._seen: object = None

    def has_changed(self) -> bool:
        return self._stamps() != self._seen

    def load(self) -> Spec:
        """Raises `InputError` if it is not a spec that can run day after day."""
        self._seen, earlier = self._stamps(), set(self._files)
        try:
            spec = load(self._path, self._overrides)
            self._files = set(spec.files)
        except InputError as error:
            self._files |= {Path(problem.place.file) for problem in error.problems}
            raise
        finally:
            if self._files != earlier:
                self._seen = self._stamps()
        refuse_foresight(spec)
        refuse_values_of_several_days(spec)
        return spec

    def _stamps(self) -> object:
        """With their neighbours, which a glob may include."""
        beside = {other for file in self._files for other in file.parent.glob("*.y*ml")}
        return _stamps(sorted(self._files | beside))


def is_same(one: Spec, other: Spec, day: dt.date) -> bool:
    """But for the day that each names. A fingerprint leaves out the links."""
    same_site = on_day(one, day).fingerprint == on_day(other, day).fingerprint
    return same_site and one.horizon.step == other.horizon.step and one.links == other.links


class DataFiles:
    """The series in a spec's files, as they were last read. One that has none yet is empty."""

    def __init__(self, spec: Spec, day: dt.date) -> None:
        self._spec = spec
        self._seen: object = None
        self.records: Records = {}
        self.refresh(day)

    def refresh(self, day: dt.date) -> None:
        """Raises `InputError`, and keeps what it has, if a changed file cannot be read."""
        # A typical year is resampled to the day's.
        if (seen := (day.year, _stamps(self._paths()))) != self._seen:
            names = from_files(self._spec, series_in_use(self._spec))
            had = {name for name, record in self.records.items() if not is_empty(record)}
            self.records = data.read(on_day(self._spec, day), names, awaited={*names} - had)
            self._seen = seen

    def _paths(self) -> Iterable[Path]:
        spec = self._spec
        for name in from_files(spec, series_in_use(spec)):
            key = "sessions" if isinstance(spec.series[name], SessionsSeries) else "file"
            if name in spec.sources:
                yield FedSeries(spec, name).ledger_path
            # The reader lists all problems, and this would stop at the first.
            with suppress(InputError):
                yield from paths_of(spec.file_at("series", name, key), spec.place("series", name))


class ClockWatch:
    """A `stepped` clock may go ahead or stand still at will."""

    def __init__(self, now: int, *, stepped: bool) -> None:
        self._stepped, self._last = stepped, (now, time.monotonic())
        self._jump: tuple[int, float] | None = None

    @property
    def idle_seconds(self) -> float:
        """Since it last looked."""
        return 0.0 if self._stepped else time.monotonic() - self._last[1]

    def look(self, now: int) -> list[str]:
        """What to say of a jump within the last hour."""
        jump = now - self._last[0] - self.idle_seconds
        self._last = now, time.monotonic()
        if jump < -_JUMP_SECONDS or (jump > _JUMP_SECONDS and not self._stepped):
            self._jump = now, jump
        if self._jump is None or now - self._jump[0] > HOUR:
            return []
        way, minutes = "ahead" if self._jump[1] > 0 else "back", abs(self._jump[1]) / 60
        return [f"The clock has jumped {way} by {minutes:,.0f} min, and drc follows it."]


def _stamps(paths: Iterable[Path]) -> list[tuple[Path, int, int]]:
    found = []
    for path in paths:
        with suppress(OSError, ValueError):
            status = path.stat()
            found.append((path, status.st_mtime_ns, status.st_size))
    return found
