"""`drc size --verify`: the sizes' value under drc's own dispatch, which has no foresight."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from dr_compiler.forecast.clock import DAY
from dr_compiler.phrases import counted, listed
from dr_compiler.problems import InputError, NoPlanError, Place, Problem
from dr_compiler.site.billing import BillingMonth
from dr_compiler.solver.planner import Planner
from dr_compiler.spec.options import Added, Option
from dr_compiler.studies.bill.operation import usual_operation
from dr_compiler.studies.confidence import mean_with_interval
from dr_compiler.studies.size.cash_flow import CashFlow, cash_flow
from dr_compiler.studies.size.choice import Operated, operate, spending
from dr_compiler.studies.size.dispatching import (
    POLICY,
    WARM_UP_DAYS,
    Days,
    dispatch_sizes,
    dispatched_dates,
)
from dr_compiler.studies.size.sensitivity import by_label
from dr_compiler.studies.size.shortfall import lived, shortfall
from dr_compiler.studies.size.year import SizingYear

_FOLDER = "verify"
_SHARES = (0.0, 0.25, 0.5, 0.75, 1.25)
"""Of the best sizes. Foresight flatters a large size most, so the best as operated is smaller."""
_SLOWER = 0.6
"""The share of the kW, at the same kWh. Without foresight a store must last for longer."""
_BREACH = 0.1
_CENT = 0.01
_ENDS = ("mean", "low", "high")


@dataclass(frozen=True, eq=False)
class _Trial:
    added: Added
    yearly_cost: float
    yearly_fuel: float
    """Both with foresight. The second is a part of the first."""
    lost: Mapping[BillingMonth, float]
    """What dispatch adds to that, by month of the period."""
    chains: Sequence[Days]


@dataclass(frozen=True, eq=False)
class Verification:
    year: SizingYear
    every_hours: float
    scheduler: str | None

    @classmethod
    def asked(
        cls, verify: bool, year: SizingYear, every_hours: float, scheduler: str | None
    ) -> "Verification | None":
        """Raises `InputError` before the sizing, for what would end the verification after it."""
        if scheduler and not verify:
            raise InputError(Problem(Place("--scheduler"), "it goes with --verify.", "Add that."))
        if verify and not dispatched_dates(year):
            cause = f"dispatch needs {WARM_UP_DAYS} days of history, and the data leave no day."
            raise InputError(Problem(Place("--verify"), cause, "Add data, or give a later --to."))
        return cls(year, every_hours, scheduler) if verify else None

    def run(self, found: Mapping[str, Any], planner: Planner, folder: Path) -> dict[str, Any]:
        """The `verified` of `size.json`. The site as it is gets the same dispatch, so that the
        options are neither credited with what control saves nor blamed for what it misses."""
        year, step = self.year, self.year.site.timeline.step
        best = {(x["asset"], x["rating"]): x["added"] for x in found["options"]}
        before, choices = _operated(year, best, found["npv"], planner)
        trials = self._trials(list(dict.fromkeys([before, *choices])), planner, folder / _FOLDER)
        rows: list[dict[str, Any]] = [
            _row(year, trials[x], trials[before]) | {"best_with_foresight": x.added == best}
            for x in choices
        ]
        chosen = max(range(len(rows)), key=lambda n: round(rows[n]["as_operated"]["npv"], 2))
        operated = rows[chosen]["as_operated"]
        money = _money(year, trials[choices[chosen]], trials[before], operated["yearly_saving"])
        return {
            "every_hours": max(round(self.every_hours / step), 1) * step,
            "days": year.period.days,
            "days_dispatched": max(len(lived(trial.chains)) for trial in trials.values()),
            "pays": operated["npv"] > 0,
            "recommended": rows[chosen],
            "cash_flow": money.rows(),
            "trials": rows,
            "notices": list(_notices(year, [*trials.values()])),
        }

    def _trials(
        self, plans: Sequence[Operated], planner: Planner, folder: Path
    ) -> dict[Operated, _Trial]:
        year, runs = self.year, {}
        if due := [plan for plan in plans if len(plans) > 1 and _needs_foresight(year, plan)]:
            settings = replace(planner.settings, solver="highs", scheduler=self.scheduler)
            sizes = [plan.added for plan in due]
            done = dispatch_sizes(year, sizes, self.every_hours, settings, folder, planner.progress)
            runs = dict(zip(due, done, strict=True))
        return {plan: _trial(year, plan, runs.get(plan, [])) for plan in plans}


def _operated(
    year: SizingYear, best: Added, npv: float, planner: Planner
) -> tuple[Operated, list[Operated]]:
    """With foresight: the site as it is, and the sizes to choose from, the smallest first."""
    nothing, allowed = dict.fromkeys(best, 0.0), [best, *_around(year.options, best)]
    sizes, plans = _distinct([best, nothing, *allowed]), []
    for number, added in enumerate(sizes, start=1):
        planner.progress(f"Operating size {number} of {len(sizes)} with foresight")
        plans.append(operate(year, added, planner, npv))
    # A size that cannot keep the limits even with foresight is no choice.
    choices = [x for x in plans if x.added in allowed and x.breaches <= plans[0].breaches + _BREACH]
    return plans[sizes.index(nothing)], sorted(choices, key=lambda x: spending(year, x.added))


def _around(options: Sequence[Option], best: Added) -> Iterator[Added]:
    """The sun needs no foresight, so panels keep their size if something else is bought."""
    bought = [x for x in options if best[x.key] > x.offer.min]
    varied = [x for x in bought if not x.declared.asset.is_solar] or bought

    def scaled(which: Sequence[Option], share: float) -> Added:
        sizes = {x: x.offer.min + share * (best[x.key] - x.offer.min) for x in which}
        return {**best, **{x.key: min(round(size, 1), x.most) for x, size in sizes.items()}}

    yield from (scaled(varied, share) for share in _SHARES)
    stores = {x.declared.label for x in varied if x.offer.unit == "kWh"}
    yield scaled([x for x in varied if x.key[0] in stores and x.offer.unit == "kW"], _SLOWER)
    yield scaled(bought, 0.0)


def _distinct(sizes: Sequence[Added]) -> list[Added]:
    return [added for number, added in enumerate(sizes) if added not in sizes[:number]]


def _trial(year: SizingYear, plan: Operated, chains: Sequence[Days]) -> _Trial:
    if len(passed := _passed_over(chains)) > len(lived(chains)):
        day, why = max(passed.items())
        raise NoPlanError(f"Most days could not be dispatched, such as {day}:\n{why}")
    lost = shortfall(plan.outcome, chains) if chains else {}
    bill = year.yearly_bill(plan.outcome)
    return _Trial(plan.added, bill["total"], bill.get("gas", 0.0), lost, chains)


def _needs_foresight(year: SizingYear, plan: Operated) -> bool:
    """Where the site's own controls do as well as foresight, there is nothing to dispatch."""
    if year.spec.bidding:
        return True
    usual = usual_operation(year.at(plan.added)).objective(plan.plan.verdict.comfort_price)
    return abs(usual - plan.objective) > _CENT + (plan.plan.verdict.gap or 0.0)


def _passed_over(chains: Sequence[Days]) -> dict[str, str]:
    return {str(date): x for days in chains for date, x in days.items() if isinstance(x, str)}


def _money(year: SizingYear, trial: _Trial, before: _Trial, yearly_saving: float) -> CashFlow:
    fuel = before.yearly_fuel, trial.yearly_fuel
    return cash_flow(year.sizing.finance, year.options, trial.added, yearly_saving, 0.0, fuel)


def _row(year: SizingYear, trial: _Trial, before: _Trial) -> dict[str, Any]:
    options, added, saving = year.options, trial.added, before.yearly_cost - trial.yearly_cost

    def figures(yearly: float) -> dict[str, float | None]:
        flow = _money(year, trial, before, yearly)
        found = {"npv": flow.npv, "irr": flow.irr, "payback_years": flow.payback_years}
        return {"yearly_saving": yearly, **found}

    months = sorted({*trial.lost, *before.lost})
    lost = np.array([trial.lost.get(x, 0.0) - before.lost.get(x, 0.0) for x in months] or [0, 0])
    yearly = mean_with_interval(saving - year.sizing.periods_a_year * len(lost) * lost)
    # A size that gains on foresight owes that to the luck of the site as it is.
    mean, *ends = (min(x, saving) for x in map(yearly.get, _ENDS) if x is not None)
    interval = [_money(year, trial, before, x).npv for x in ends] or None
    return {
        "added": by_label(options, added),
        "sizes": by_label(options, {x.key: x.existing + added[x.key] for x in options}),
        "investment": sum(added[x.key] * x.offer.cost for x in options),
        "with_foresight": figures(saving),
        "as_operated": figures(mean) | {"npv_interval": interval},
        "days_with_breaches": sum(
            any(day["policies"][POLICY]["breaches"].values())
            for day in lived(trial.chains).values()
        ),
    }


def _notices(year: SizingYear, trials: Sequence[_Trial]) -> Iterator[str]:
    chains = [days for trial in trials for days in trial.chains]
    if chains and (first := year.period.days - len(dispatched_dates(year))):
        yield (
            f"No week of history lies before the period's first {counted(first, 'day')}, so "
            "dispatch starts after that, with little to learn from. Those days are taken to lose "
            "as much on energy as the others, and to set no peak. Eight weeks of earlier data "
            "would mend both."
        )
    last = year.period.last
    if chains and any(x.month.first <= last < x.month.end - DAY for x in year.site.peak_charges):
        yield (
            "The period ends within a billing month. Dispatch leaves unshaved what that month's "
            "later days would pass anyway, so it saves less here than over whole months."
        )
    if passed := _passed_over(chains):
        day, why = min(passed.items())
        yield (
            f"Dispatch passed over {listed(sorted(passed), 3)}, taken to lose as much on energy as "
            f"the other days, and to set no peak. On {day}: {why}"
        )
    days = (day for trial in trials for day in lived(trial.chains).values())
    if fallbacks := sum(day["policies"][POLICY]["fallbacks"] for day in days):
        yield f"Dispatch found no plan {counted(fallbacks, 'time')}, and followed the rules."
