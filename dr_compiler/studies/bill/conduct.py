"""Bills a period: as usual, at its best, and under each variant."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import polars as pl

from dr_compiler.forecast.history import Records
from dr_compiler.phrases import counted, figure
from dr_compiler.physics import Outcome
from dr_compiler.physics.outcome import over_time
from dr_compiler.problems import InputError, NoPlanError, Notice
from dr_compiler.results.folder import fingerprint
from dr_compiler.results.summary import breaches
from dr_compiler.shown_units import STORED_AS
from dr_compiler.site import Site, read_records
from dr_compiler.site.circuits import export_limit
from dr_compiler.site.period import PastPeriod, choose_period, period_site, records_for
from dr_compiler.site.plan import Rank
from dr_compiler.solver.settings import Progress, Settings
from dr_compiler.spec import Spec
from dr_compiler.studies.bill.files import VERSION, steps_table
from dr_compiler.studies.bill.gaps import gap_figures
from dr_compiler.studies.bill.operation import best_operation, usual_operation
from dr_compiler.studies.bill.statement import Bill, bill_of
from dr_compiler.studies.bill.survival import survival
from dr_compiler.studies.study.variants import still_valid, variants_of
from dr_compiler.version import __version__


@dataclass(frozen=True, eq=False)
class BillRun:
    spec: Spec
    records: Records
    period: PastPeriod
    site: Site
    settings: Settings | None
    """For the best operation, if that is wanted."""

    @classmethod
    def of(
        cls, spec: Spec, first: dt.date | None, last: dt.date | None, settings: Settings | None
    ) -> Self:
        period = choose_period(spec, read := read_records(spec), first, last)
        records = records_for(spec, period, read)
        site = period_site(spec, period, records, solved=settings is not None)
        return cls(spec, records, period, site, settings)

    def fingerprint(self) -> str:
        return fingerprint(self.site, self.period, self.spec.study, self.settings is None)

    def conduct(self, progress: Progress) -> tuple[Bill, pl.DataFrame]:
        """The contents of `bill.json`, and the import in each step."""
        spec, site = self.spec, self.site
        bill, outcomes = self._billed(site, progress)
        found = {
            "version": VERSION,
            "name": spec.name or spec.files[0].stem,
            "currency": spec.currency,
            STORED_AS: spec.units,
            "timezone": spec.timezone,
            "from": str(self.period.first),
            "to": str(self.period.last),
            "step_hours": site.timeline.step,
            "bids": spec.bidding is not None,
            "controlled": any(member.spec.takes_orders for member in site.members),
            **bill,
            "gaps": gap_figures(outcomes[0], self.records),
            "variants": list(self._variants(bill["notices"], progress)),
            "series": dict(site.provenance.series),
            "drc_version": __version__,
        }
        return found, steps_table(*outcomes)

    def _billed(self, site: Site, progress: Progress) -> tuple[Bill, list[Outcome]]:
        progress("Running business as usual")
        outcomes = [usual_operation(site)]
        bill = _with_service(outcomes[0])
        if self.settings is not None:
            from dr_compiler.solver.planner import Planner  # A plain bill loads no solver.

            progress("Finding the best operation")
            with Planner(self.settings, progress) as planner:
                plan = best_operation(site, planner)
            gap = plan.verdict.gap if np.isfinite(plan.verdict.gap or 0) else None
            best = _with_service(plan.outcome) | {"status": plan.verdict.status, "gap": gap}
            bill |= {"optimal": best, "saving": bill["total"] - best["total"]}
            outcomes.append(plan.outcome)
        notices = [*outcomes[-1].site.notices, *_beyond_the_limit(outcomes[0])]
        notices += _lost_in_outages(outcomes)
        bill["notices"] = [{"text": x.text, "place": x.place and str(x.place)} for x in notices]
        return bill, outcomes

    def _variants(self, said: list[Any], progress: Progress) -> Iterator[dict[str, Any]]:
        """Each has only the notices of its own. One that fails has an `error`."""
        for variant in variants_of(self.spec):
            entry = {"name": variant.name, "overrides": dict(variant.overrides)}
            try:
                changed = self.spec.with_overrides(variant.overrides, variant.place)
                records = still_valid(self.records, self.spec, changed)
                site = period_site(changed, self.period, records, solved=self.settings is not None)
                bill = self._billed(site, progress)[0]
                yield entry | bill | {"notices": [x for x in bill["notices"] if x not in said]}
            except (InputError, NoPlanError) as error:
                yield entry | {"error": str(error)}


def _with_service(outcome: Outcome) -> Bill:
    """A lower bill may have cost comfort, or a limit."""
    found = list(breaches(outcome, slice(None)))
    service = {"discomfort": float(outcome.discomfort.sum()), "breaches": found}
    return bill_of(outcome) | service | survival(outcome)


def _lost_in_outages(outcomes: list[Outcome]) -> Iterator[Notice]:
    """An operation that serves less buys less, which is no saving."""
    site = outcomes[0].site
    if not site.islanded.any():
        return
    usual, *best = (figure(_unserved_kwh(each)) for each in outcomes)
    hours = figure(site.timeline.step * site.islanded.sum())
    other = "".join(f", and the best operation {kwh} kWh" for kwh in best)
    text = f"In {hours} h of outages, business as usual leaves {usual} kWh unserved{other}."
    yield Notice(f"{text} No bill has that energy.", site.spec.place("grid", "outages"))


def _unserved_kwh(outcome: Outcome) -> float:
    site = outcome.site
    lost = (x for _, x in outcome.excesses() if x.rank >= Rank.LOAD)
    return float(sum(over_time(x, site.timeline.step)[:, site.islanded].sum() for x in lost))


def _beyond_the_limit(outcome: Outcome) -> Iterator[Notice]:
    site, power = outcome.site, outcome.net_import[0]
    ways = (("import", power, site.grid_limit), ("export", -power, export_limit(site)))
    for way, flow, limit in ways:
        if (beyond := flow > limit[0] + outcome.tolerance()).any():
            t = int(np.argmax(flow - limit[0]))
            yield Notice(
                f"The {way} passes the grid's limit in {counted(int(beyond.sum()), 'step')}, most "
                f"at {site.timeline.starts[t]:%Y-%m-%d %H:%M} with {figure(flow[t])} kW against "
                f"{figure(limit[0, t])} kW. It is billed in full. Check the limit.",
                site.spec.place("grid", "limit"),
            )
