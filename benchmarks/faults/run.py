"""One closed-loop run of the whole service against a plant, and what it is held to."""

import datetime as dt
import json
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from benchmarks.faults import faults
from benchmarks.faults.faults import Fault
from benchmarks.faults.plant import Plant
from benchmarks.faults.site import POLLS, START, STEP, Site
from benchmarks.faults.wirings import IN_MEMORY, wired
from dr_compiler.live.service import Service
from dr_compiler.live.status import status_of
from dr_compiler.live.supervision.supervisor import OVER_THE_LIMIT

MOST_POLLS = 20
_OVER, _PEAK = 0.05, 0.02
"""The shares by which the import may pass a limit, and the month's peak the true one."""


@dataclass(frozen=True)
class Run:
    seed: int
    site: Site
    faults: list[Fault]
    polls: pd.DataFrame

    @property
    def pushed(self) -> int:
        """The polls, in a row or not, at which drc's commands took the import over a limit."""
        polls = self.polls[:POLLS]
        limit = np.minimum(self.true_peaks[:-1].repeat(STEP), self.site.grid_limit)
        # Where dispatch chooses to raise the peak on true readings, that is the limit.
        limit = np.where(polls["peak"] <= (1 + _PEAK) * limit, polls["limit"], limit)
        return int(
            ((polls["smoothed"] > (1 + _OVER) * limit) & (polls["added"] > _OVER * limit)).sum()
        )

    @property
    def true_peaks(self) -> np.ndarray:
        """The month's, before each step and after the last."""
        steps = self.polls["imported"].to_numpy()[:POLLS].reshape(-1, STEP).mean(axis=1)
        return np.maximum.accumulate(np.r_[self.site.peak_so_far, steps])

    @property
    def lasting(self) -> list[Fault]:
        return [fault for fault in self.faults if fault.kind.polls is None]

    @property
    def noticed_after(self) -> float:
        """The polls from the first lasting fault until drc relinquished something."""
        onset = min((fault.onset for fault in self.lasting), default=POLLS)
        relinquished = np.flatnonzero(self.polls["relinquished"][onset:])
        return float(relinquished[0]) if len(relinquished) else np.nan

    def failures(self) -> list[str]:
        last = self.polls.iloc[-1]
        held = {
            "pushed over a limit": self.pushed > MOST_POLLS,
            "kept a false peak": last["peak"] > (1 + _PEAK) * self.true_peaks[-1],
            "ended without a word": self.lasting and (last["health"] == "ok" or not last["said"]),
            "relinquished a healthy site": not self.faults and self.polls["relinquished"].any(),
            "complained of a healthy site": not self.faults and self.polls["said"].any(),
        }
        return [name for name, has_failed in held.items() if has_failed]


def drawn(seed: int, count: int, *, driver: str = IN_MEMORY) -> Run:
    """With so many faults."""
    random = np.random.default_rng([seed, count])
    return run(Site.drawn(random), faults.drawn(random, count), seed, driver=driver)


def run(site: Site, present: list[Fault], seed: int = 0, *, driver: str = IN_MEMORY) -> Run:
    plant, rows = Plant(site, present, np.random.default_rng(seed)), []

    def now() -> dt.datetime:
        return START + dt.timedelta(minutes=plant.poll)

    with TemporaryDirectory() as name, closing(wired(driver, site, plant)) as wiring:
        spec = Path(name, "campus.yaml")
        spec.write_text(json.dumps(site.spec(wiring.links())), "utf-8")
        with Service(spec, Path(name), now=now, control=True, stepped=True, jobs=1) as service:
            for _ in range(POLLS):
                row = _poll(service)
                wiring.settle()
                rows.append(row | plant.advance()._asdict())
                wiring.show()
            rows.append(_poll(service))
    return Run(seed, site, present, pd.DataFrame(rows))


def _poll(service: Service) -> dict:
    service.links.poll()
    service.tick()
    answer, (battery, zone) = service.dispatched.answer, service.links.commands()
    return {
        "limit": min(answer["import_limit_kw"], answer["peak_limit_kw"] or np.inf),
        "peak": max(service.dispatched.measured.peaks.values()),
        "command": battery.value,
        "set_point": zone.value,
        "relinquished": battery.value is None or zone.value is None,
        "health": status_of(service),
        "said": " ".join(x for x in service.links.problems() if x != OVER_THE_LIMIT),
    }
