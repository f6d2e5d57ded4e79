"""Runs every policy through a period, day by day."""

import datetime as dt
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from dr_compiler.control.mpc.outlook import refuse_foresight
from dr_compiler.control.written_values import refuse_values_of_several_days
from dr_compiler.emulator.building import BuildingFiles, EmulationError
from dr_compiler.forecast.history import Records
from dr_compiler.problems import InputError, NoPlanError, Place, Problem, did_you_mean
from dr_compiler.results.folder import fingerprint_of
from dr_compiler.shown_units import STORED_AS
from dr_compiler.site.digest import digest_of
from dr_compiler.site.stream import read_stream_files
from dr_compiler.solver.planner import Planner
from dr_compiler.spec import Spec
from dr_compiler.spec.findings import Findings
from dr_compiler.spec.quantities.values import KeyPath
from dr_compiler.studies.backtest import files
from dr_compiler.studies.backtest.emulation import Emulation, digest_of_files, refuse_unfit_labels
from dr_compiler.studies.backtest.hindsight import Hindsight
from dr_compiler.studies.backtest.policies import CAUSAL, FORESEEING, POLICIES
from dr_compiler.studies.backtest.running import DayRun, Record, SideBySide
from dr_compiler.studies.backtest.savings import savings

_WORTH_A_PROCESS = 40
"""From this many plans of each policy on, a second process saves more than its start takes."""


@dataclass(frozen=True, eq=False)
class Backtest:
    spec: Spec
    records: Records
    first: dt.date
    last: dt.date
    every_hours: float
    scenarios: int
    planner: Planner
    policies: tuple[str, ...] = POLICIES
    buildings: Mapping[str, BuildingFiles] = field(default_factory=dict)
    """The zones that are emulated, by label."""

    def __post_init__(self) -> None:
        if self.last < self.first:
            raise InputError(Problem(Place("--to"), f"{self.last} is before --from.", "Swap them."))
        for name in sorted(set(self.policies) - set(POLICIES)):
            fix = did_you_mean(name, POLICIES, "policies")
            raise InputError(Problem(Place("--policies"), f"there is no policy '{name}'.", fix))
        if not self._shown_policies:
            cause = "nobody can know an emulated building's day in advance."
            raise InputError(Problem(Place("--policies"), cause, "Name stochastic or timers."))
        refuse_unfit_labels(self.spec, list(self.buildings))
        refuse_foresight(self.spec)
        refuse_values_of_several_days(self.spec)
        if self.spec.scenarios and self.spec.scenarios.probabilities:
            cause = "named scenarios do not say what really happened."
            fix = "Give measured series, and `scenarios: {history: {days: 10}}`."
            raise InputError(Problem(self.spec.place("scenarios"), cause, fix))

    @property
    def every(self) -> int:
        return max(round(self.every_hours / self.spec.horizon.step), 1)

    @property
    def _shown_policies(self) -> list[str]:
        """With no bid to hold, a perfect dispatch is the perfect forecast."""
        same = {} if self.spec.bidding else {"perfect_dispatch": "perfect_forecast"}
        asked = {same.get(name, name) for name in self.policies}
        return [name for name in (CAUSAL if self.buildings else POLICIES) if name in asked]

    @property
    def _run_policies(self) -> list[str]:
        """Every cost is settled at business as usual's final state, and drc's bid may be held."""
        shown = self._shown_policies
        needed = ["rule_based", *["stochastic"] * ("perfect_dispatch" in shown)]
        return [name for name in CAUSAL if name in (*shown, *needed)]

    def fingerprint(self) -> str:
        """Of all that a day's result depends on. The last day is no part of that."""
        spec = self.spec.with_overrides({"horizon.day": self.first.isoformat()})
        settings = self.planner.settings
        choices = self.first, self.every, self.scenarios, settings.gap, settings.time_limit
        return fingerprint_of(spec, self._digest, choices, self._run_policies, self._emulated)

    @cached_property
    def _emulated(self) -> dict[str, str]:
        return digest_of_files(self.buildings)

    @cached_property
    def _digest(self) -> str:
        return digest_of(self.records, self._stream_files.values())

    @cached_property
    def _stream_files(self) -> dict[KeyPath, Any]:
        return self._read_stream_files()

    def _read_stream_files(self) -> dict[KeyPath, Any]:
        contents = read_stream_files(findings := Findings(self.spec))
        findings.raise_problems()
        return contents

    def _refuse_changed_files(self) -> None:
        """The series are read once, but the streams' files for each day."""
        for keys, content in self._read_stream_files().items():
            if content.digest != self._stream_files[keys].digest:
                cause = "this file changed while the backtest ran."
                raise InputError(Problem(self.spec.place(*keys), cause, "Backtest again."))

    def run(self, folder: Path, progress: Callable[[str], None]) -> tuple[Record, list[Record]]:
        """The contents of `backtest.json`, and the days. Each is stored in `folder` as it ends."""
        days, passed, mark = list[Record](), list[tuple[dt.date, Exception]](), self.fingerprint()
        dates = list(self._dates())
        plans = len(dates) * 24 / self.spec.horizon.step / self.every
        emulation = Emulation(self.buildings, self.last, days)
        wanted = plans >= _WORTH_A_PROCESS and not self.buildings
        policies = SideBySide(self.planner, self._run_policies, wanted=wanted)
        with closing(policies), closing(emulation):
            for number, date in enumerate(dates, start=1):
                if (day := files.stored_day(folder, date, mark)) is None:
                    before = days[-1] if days else None
                    run = DayRun(self.spec, self.records, date, before, self.every, self.scenarios)
                    run = replace(run, emulation=emulation) if self.buildings else run
                    tell = partial(_tell, progress, f"Day {number} of {len(dates)}, {date}")
                    try:
                        day = policies.run(run, tell)
                    except EmulationError:
                        raise
                    except (InputError, NoPlanError) as error:
                        emulation.close()
                        passed.append((date, error))
                        continue
                    self._refuse_changed_files()
                    files.store_day(folder, day, mark)
                days.append(day)
        if not days:
            raise passed[0][1]
        foreseeing = [name for name in self._shown_policies if name in FORESEEING]
        Hindsight(self.spec, self.records, days, self.planner, progress).add(foreseeing)
        self._refuse_changed_files()
        return self._summary(days, passed), days

    def _dates(self) -> Iterator[dt.date]:
        return (self.first + dt.timedelta(n) for n in range((self.last - self.first).days + 1))

    def _summary(self, days: list[Record], passed: list[tuple[dt.date, Exception]]) -> Record:
        spec, names = self.spec, self._shown_policies
        caveats = (caveat for each in spec.declared() for caveat in each.asset.backtest_doubts())
        return {
            "version": files.VERSION,
            "name": spec.name or spec.files[0].stem,
            "currency": spec.currency,
            STORED_AS: spec.units,
            "timezone": spec.timezone,
            "from": self.first.isoformat(),
            "to": self.last.isoformat(),
            "step_hours": spec.horizon.step,
            "every_hours": self.every * spec.horizon.step,
            "scenarios": self.scenarios,
            "comfort_price": spec.comfort_price,
            "emulated": {label: each.idf.name for label, each in self.buildings.items()},
            **savings(days, names),
            "notices": list(
                dict.fromkeys([*caveats, *(n for day in days for n in day["notices"])])
            ),
            "passed_over": [{"day": date.isoformat(), "why": str(why)} for date, why in passed],
        }


def _tell(progress: Callable[[str], None], title: str, moment: str) -> None:
    progress(f"{title}: {moment}")
