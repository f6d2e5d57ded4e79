"""Runs the policies through one day, side by side where there are cores for it."""

import datetime as dt
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from threadpoolctl import threadpool_limits

from dr_compiler.control.local.controller import CONTROLLERS
from dr_compiler.control.local.simulator import Simulator
from dr_compiler.control.past_day import PastDay, lay_day
from dr_compiler.control.state.carry import Carry, as_estimated, continued
from dr_compiler.control.written_values import written_values
from dr_compiler.emulator.plant import EmulatedPlant
from dr_compiler.forecast.clock import DAY
from dr_compiler.forecast.history import Records
from dr_compiler.problems import InputError
from dr_compiler.site.stream import stream_files
from dr_compiler.solver.deadline import Deadline
from dr_compiler.solver.planner import Planner
from dr_compiler.solver.settings import Progress, Settings
from dr_compiler.solver.workers.local import ChildProcess, WorkerDied
from dr_compiler.spec import Spec
from dr_compiler.studies.backtest import emulation as emulated
from dr_compiler.studies.backtest import ledger
from dr_compiler.studies.backtest.policies import CAUSAL, PlanningSetup

Record = dict[str, Any]
"""One day of all policies, as it is stored."""

BY_POLICY = ("policies", "steps", "carry")


@dataclass(frozen=True, eq=False)
class DayRun:
    spec: Spec
    records: Records
    date: dt.date
    before: Record | None
    every: int
    scenarios: int
    emulation: emulated.Emulation | None = None
    laid: PastDay | None = None
    """The day, if it has been laid already."""

    def run(self, names: Sequence[str], planner: Planner, progress: Progress) -> Record:
        # The matrices are small, and threads only get in each other's way.
        with threadpool_limits(1):
            day = self.laid or lay_day(self.spec, self.records, self.date, self.scenarios)
            record: Record = {"day": self.date.isoformat(), **{key: {} for key in BY_POLICY}}
            notices = _notices(day, first=not self.before)
            for name in names:
                *values, caveats = self._policy(name, day, planner, partial(_tell, progress, name))
                notices += caveats
                for key, value in zip(BY_POLICY, values, strict=True):
                    record[key][name] = value
        return record | {"notices": notices, "model_error": self._model_error(day)}

    def _model_error(self, day: PastDay) -> float:
        """The largest among the assets that run in their own models."""
        emulated = self.emulation.buildings if self.emulation else {}
        modelled = (member for member in day.actual.members if member.label not in emulated)
        return max((CONTROLLERS[m.spec.type].model_error(m) for m in modelled), default=0.0)

    def _policy(
        self, name: str, day: PastDay, planner: Planner, progress: Progress
    ) -> tuple[Any, Any, Carry, list[str]]:
        carry = self.before["carry"][name] if self.before else None
        believed = carry and as_estimated(carry)
        own = PastDay(
            continued(day.bidding, carry and carry.get("foreseen", believed)),
            day.forecast.starting_as(continued(day.forecast.site, believed)),
            continued(day.actual, carry),
        )
        plant = self.emulation.plant(name, own.actual) if self.emulation else Simulator(own.actual)
        setup = PlanningSetup(planner, self.every, progress, plant)
        result, caveats = CAUSAL[name](own, setup), list[str]()
        entry, steps, handed = ledger.booked(result, carry)
        if isinstance(plant, EmulatedPlant):
            handed["learned"] = result.learned
            handed["emulated"] = emulated.set_points_of(plant, own.actual)
            entry["emulated"] = emulated.zone_figures(plant, result)
            caveats += emulated.caveats(plant, own.actual)
        return entry, steps, handed, caveats


class SideBySide:
    """The first policy runs here, and the others in a process of their own if that is `wanted`.

    That process is done sooner, and so it also lays the next day for both.
    """

    def __init__(self, planner: Planner, names: Sequence[str], *, wanted: bool) -> None:
        settings, self._own = planner.settings, ExitStack()
        self._planner, self._names, self._process = planner, names, None
        self._ahead: dict[dt.date, PastDay] = {}
        if wanted and len(names) > 1 and settings.cores > 1 and settings.scheduler is None:
            self._process = ChildProcess(__name__)
            if "mean_value" in names[1:]:
                # That keeps its core busy, and a worker that shared it would hold up every step.
                fewer = replace(settings, jobs=settings.cores - 1)
                self._planner = self._own.enter_context(Planner(fewer))

    def close(self) -> None:
        self._own.close()
        if self._process is not None:
            self._process.close()

    def run(self, day: DayRun, progress: Progress) -> Record:
        names = self._names
        if self._process is None:
            return day.run(names, self._planner, progress)
        day = replace(day, laid=self._ahead.get(day.date))
        apart = self._process.call(_run_apart, day, names[1:], self._planner.settings)
        record = day.run(names[:1], self._planner, progress)
        progress("the other policies")
        try:
            others, self._ahead = apart(Deadline())
        except WorkerDied:
            self._process.close()
            self._process = ChildProcess(__name__)
            others = day.run(names[1:], self._planner, progress)
        return _joined(record, others)


def _run_apart(
    day: DayRun, names: Sequence[str], settings: Settings
) -> tuple[Record, dict[dt.date, PastDay]]:
    with Planner(replace(settings, jobs=1)) as planner:
        record = day.run(names, planner, lambda _: None)
    # A day that cannot be laid is tried again in its turn, and reported then.
    with suppress(InputError):
        date = day.date + DAY
        return record, {date: lay_day(day.spec, day.records, date, day.scenarios)}
    return record, {}


def _joined(one: Record, other: Record) -> Record:
    return one | {key: one[key] | other[key] for key in BY_POLICY}


def _tell(progress: Progress, policy: str, moment: str) -> None:
    progress(f"{policy}, {moment}")


def _notices(day: PastDay, *, first: bool) -> list[str]:
    """The streams' notices of the day and those of stretched `values`, and once those of files."""
    spec, notices = day.bidding.spec, day.bidding.notices
    keys = [keys for stream in day.bidding.streams for keys in stream.dated_keys]
    keys += stream_files(spec) if first else ()
    places = [spec.place(*each) for each in keys if spec.value_at(each)]
    places += [spec.place("series", name) for name in written_values(spec)]
    said = [notice for notice in notices if notice.place in places]
    return [notice.text for notice in (*said, *(day.forecast.notices if first else ()))]
