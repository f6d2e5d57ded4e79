"""Each day's plan: made once, before its bid is due, and then held."""

import datetime as dt
import json
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.control.mpc.bidding import committed_bid
from dr_compiler.data.records import Instants
from dr_compiler.live.attention import log
from dr_compiler.live.days import bid_due, clock_of
from dr_compiler.live.journal import carry_into
from dr_compiler.live.knowledge import Knowledge
from dr_compiler.live.missing import awaited_by_plan, named
from dr_compiler.live.plan_solver import Plan, PlanSolver
from dr_compiler.live.store import Store, StoreError
from dr_compiler.live.unusual_bids import USUAL_DAYS, unusual
from dr_compiler.problems import InputError, Problem
from dr_compiler.site import Site
from dr_compiler.spec import Spec

_LEAD = 30 * 60
_HELD_IN_MEMORY = 3


class TooFewData(InputError):
    """A plan would rest on values that nobody has measured or published."""

    def __init__(self, spec: Spec, series: list[str]) -> None:
        need = "A bid needs values for every hour of the day, from before it is due,"
        cause = f"{need if spec.bidding else 'A plan needs values'} in {named(series)}."
        super().__init__(Problem(spec.place("series", series[0]), cause))


def planned_from(spec: Spec, day: dt.date) -> int:
    """When the solve of that day's plan begins."""
    return bid_due(spec, day) - _LEAD


def edges_of(plan: Plan) -> Instants:
    start = int(dt.datetime.fromisoformat(plan["time"][0]).timestamp())
    return start + 60 * plan["minutes"] * np.arange(len(plan["time"]) + 1)


def bid_of(plan: Plan, site: Site, afterwards: float = np.nan) -> Array | None:
    """On the site's steps, which a changed spec may have moved."""
    return committed_bid(site, plan["bid_kw"], edges_of(plan), afterwards=afterwards)


def warnings_of(plan: Plan, spec: Spec, said: Sequence[str] = ()) -> list[str]:
    """Its own but those `said` already, and one if the spec's currency is no longer the plan's."""
    other = f"It was made on prices in {plan['currency']}, and its costs are in that currency."
    own = [text for text in plan["warnings"] if not any(x.startswith(text) for x in said)]
    texts = [*own, *[other] * (plan["currency"] != spec.currency)]
    return [f"The plan for {plan['day']}: {text}" for text in texts]


class Plans:
    """Unless they are solved `apart`, `make` always waits."""

    def __init__(self, store: Store, jobs: int | None, *, apart: bool) -> None:
        self._store, self._apart = store, apart
        self._solver, self._thread = PlanSolver(jobs, apart=apart), ThreadPoolExecutor(1)
        self._solving: dict[dt.date, Future[Plan]] = {}
        self._days = {day for (day,) in store.rows("SELECT day FROM plans")}
        latest = store.documents("plans", "ORDER BY day DESC LIMIT ?", _HELD_IN_MEMORY)
        self._latest: dict[str, Plan] = dict(reversed(latest.items()))

    def __bool__(self) -> bool:
        return bool(self._days)

    def close(self) -> None:
        self._solver.close()
        self._thread.shutdown(cancel_futures=True)

    def of(self, day: dt.date) -> Plan | None:
        if (plan := self._latest.get(str(day))) or str(day) not in self._days:
            return plan
        return self._store.document("plans", str(day))

    def is_solving(self, day: dt.date) -> bool:
        return day in self._solving

    def make(self, known: Knowledge, day: dt.date, now: int, *, wait: bool) -> None:
        """Unless it has been made. Without `wait`, a later call takes up the plan.

        Raises `InputError`.
        """
        plan = self.of(day)
        lacking = plan is None or (plan["bid_kw"] is None and known.spec.bidding is not None)
        if lacking and day not in self._solving:
            site = known.bidding(day, carry_into(self._store, clock_of(known.spec).reaches(day)))
            if series := awaited_by_plan(site):
                raise TooFewData(known.spec, series)
            log.info("Planning %s.", day)
            if self._apart:
                self._solving[day] = self._thread.submit(self._solver.plan, site, now)
            else:
                self._hold(self._solver.plan(site, now), known.spec)
        if day in self._solving and (wait or self._solving[day].done()):
            self._hold(self._solving.pop(day).result(), known.spec)

    def _hold(self, plan: Plan, spec: Spec) -> None:
        earlier = sorted(day for day in self._days if day < plan["day"])[-USUAL_DAYS:]
        plan["warnings"] += unusual(plan, list(self._readable(earlier)), spec)
        row = plan["day"], int(edges_of(plan)[0]), json.dumps(plan)
        self._store.write_soon(("REPLACE INTO plans VALUES (?, ?, ?)", [row]))
        self._latest = dict([*self._latest.items(), (plan["day"], plan)][-_HELD_IN_MEMORY:])
        self._days.add(plan["day"])
        log.info("The plan for %s is made (%s).", plan["day"], plan["status"])

    def _readable(self, days: Iterable[str]) -> Iterator[Plan]:
        """An old plan that is damaged must not cost a new one."""
        for day in days:
            with suppress(StoreError):
                if plan := self.of(dt.date.fromisoformat(day)):
                    yield plan
