"""The part of `drc size` that recommends nominations: alone, or at the sizes that it chose."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

from dr_compiler.forecast.history import Records
from dr_compiler.phrases import counted
from dr_compiler.problems import InputError, NoPlanError
from dr_compiler.results.folder import fingerprint_of
from dr_compiler.site import read_records
from dr_compiler.site.digest import digest_of
from dr_compiler.site.period import PastPeriod, choose_period, records_for
from dr_compiler.site.stream import read_stream_files
from dr_compiler.solver.planner import Planner
from dr_compiler.spec import Spec
from dr_compiler.spec.findings import Findings
from dr_compiler.spec.options import at_sizes
from dr_compiler.studies.size.appraisal import VERSION, Appraisal
from dr_compiler.studies.size.nomination import EventDays, Study, nominate
from dr_compiler.studies.size.year import SizingYear
from dr_compiler.version import __version__

_FEW_EVENTS = 10
_HELD = (
    "The programs' baselines are held at the meter's. Panels, or a battery that discharges at the "
    "events' hours on other days too, would lower them, and so earn less than is counted here."
)


@dataclass(frozen=True, eq=False)
class Nominating:
    spec: Spec
    records: Records
    period: PastPeriod

    @classmethod
    def alone(cls, spec: Spec, first: dt.date | None, last: dt.date | None) -> Self | None:
        """None unless the spec has capacity to nominate, and nothing to buy."""
        if not _programs(spec) or any(x.asset.investment for x in spec.declared(absent=True)):
            return None
        period = choose_period(spec, read := read_records(spec), first, last)
        return cls(spec, records_for(spec, period, read), period)

    def fingerprint(self) -> str:
        files = read_stream_files(Findings(self.spec)).values()
        return fingerprint_of(self.spec, digest_of(self.records, files), self.period)

    def run(self, every_hours: float, planner: Planner) -> Appraisal:
        """The contents of `size.json`."""
        studies = [self.study(name, every_hours, planner) for name in _programs(self.spec)]
        return {
            "version": VERSION,
            "name": self.spec.name or self.spec.files[0].stem,
            "currency": self.spec.currency,
            "from": str(self.period.first),
            "to": str(self.period.last),
            "nominations": studies,
            "notices": [{"text": text, "place": None} for text in _doubts(studies)],
            "drc_version": __version__,
        }

    def study(self, program: str, every_hours: float, planner: Planner) -> Study:
        days = EventDays(self.spec, self.records, self.period, program, every_hours)
        return nominate(days, planner, planner.progress)


def with_nominations(
    found: Appraisal, year: SizingYear, every_hours: float, planner: Planner
) -> Appraisal:
    """Beside an investment, a nomination that cannot be judged is only a notice."""
    if not year.spec.programs or found["status"] == "interrupted":
        return found
    added = {(x["asset"], x["rating"]): x["added"] for x in found["options"]}
    bought = Nominating(at_sizes(year.spec, added), year.records, year.period)
    studies, said = [], [_HELD] * any(added.values())
    for name in _programs(year.spec):
        try:
            studies.append(bought.study(name, every_hours, planner))
        except (InputError, NoPlanError) as error:
            said.append(f"No nomination is recommended for '{name}'. {error}")
    notices = ({"text": text, "place": None} for text in (*said, *_doubts(studies)))
    return found | {"nominations": studies, "notices": [*found["notices"], *notices]}


def _programs(spec: Spec) -> list[str]:
    return [name for name, program in spec.programs.items() if program.capacity_price]


def _doubts(studies: list[Study]) -> Iterator[str]:
    for study in studies:
        if study["events"] < _FEW_EVENTS:
            yield (
                f"The nomination for '{study['program']}' rests on "
                f"{counted(study['events'], 'event')}, so a penalty may be likelier than it seems."
            )
