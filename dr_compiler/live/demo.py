"""A service whose site is simulated from its data files, on a clock that goes step by step."""

import datetime as dt
import time
from pathlib import Path
from typing import Any

import numpy as np

from dr_compiler.control.local.orders import Orders
from dr_compiler.control.local.rules import rule_commands
from dr_compiler.control.local.simulator import Simulator
from dr_compiler.control.past_day import lay_day
from dr_compiler.control.state.carry import Carry, continued, hand_over
from dr_compiler.data import splicing
from dr_compiler.data.records import Instants
from dr_compiler.live.attention import log
from dr_compiler.live.history import METER
from dr_compiler.live.service import Service
from dr_compiler.problems import InputError
from dr_compiler.site import read_records
from dr_compiler.site.uses import factors
from dr_compiler.spec import Spec
from dr_compiler.spec.loading.source import Overrides
from dr_compiler.spec.quantities.units import Dimension

START = dt.datetime.fromisoformat("2025-07-08T00:00-07:00")
"""From its eve on, the starter site has ten days of history of each type."""

_STEP_SECONDS = 1.0


class Demo:
    """It tells the service only what a real site could, and follows its commands."""

    def __init__(
        self, spec: Path, folder: Path, start: dt.datetime = START, overrides: Overrides = ()
    ) -> None:
        # The first bid is made on the morning before, as all others are.
        self._now, self._step = start - dt.timedelta(hours=14.5), 0
        self._carry: Carry | None = None
        self.service = Service(
            spec,
            folder,
            now=lambda: self._now,
            control=True,
            stepped=True,
            jobs=1,
            overrides=overrides,
        )
        self._spec = self._simulated(self.service.spec)
        self._records = read_records(self._spec)
        self.service.plan_tomorrow()
        self._now = start
        self._begin_day()

    def run(self) -> None:
        """Until it is interrupted. The clock stops where the data end."""
        try:
            while True:
                due = time.monotonic() + _STEP_SECONDS
                self.dispatch()
                time.sleep(max(due - time.monotonic(), 0))
                self.advance()
        except InputError:
            log.info("The synthetic data end here, so the clock stands still.")
        self.service.run()

    def dispatch(self) -> None:
        """Reports the state at the step's start, and lets the service do what is due."""
        self.service.put_state(self._state())
        self.service.set_points()
        self.service.tick()

    def advance(self) -> None:
        """Runs the step under way, and moves the clock to the next."""
        service, site, step = self.service, self._site, self._step
        done = service.dispatched if service.mode == "control" else None
        self._plant.run(
            self._obeyed(done.decision.orders) if done else rule_commands(site), step + 1
        )
        outcome, edges = self._plant.outcome(None), site.timeline.edges[step : step + 2]
        self._meter(edges, float(outcome.net_import[0, step]))
        self._step, self._now = step + 1, site.timeline.clock.local(edges[1])
        if self._step == site.timeline.reported:
            self._step, self._carry = 0, hand_over(outcome, self._carry)
            self._begin_day()

    def _simulated(self, spec: Spec) -> Spec:
        """The part of the site that drc's own physics runs."""
        return spec

    def _obeyed(self, orders: Orders) -> Orders:
        return orders

    def _meter(self, edges: Instants, kw: float) -> None:
        """That part draws so much between these two instants."""
        metered = splicing.readings(edges[:1], edges[1:], np.array([kw]), Dimension.POWER)
        self.service.post_series({METER: metered})

    def _begin_day(self) -> None:
        day = lay_day(self._spec, self._records, self.service.today(), 1)
        self._site = continued(day.actual, self._carry)
        self._plant = Simulator(self._site)

    def _state(self) -> dict[str, Any]:
        state, site, midnight = self._plant.read(), self._site, self._site.timeline.starts[0]
        assets = {
            member.label: {
                reading.key: self._written(state.readings[member.label][name], reading.dimension)
                for name, reading in member.spec.state_readings().items()
                if reading.measured
            }
            for member in site.members
            if member.start
        }
        vehicles = [
            {
                "asset": label,
                "soc": self._written(stay.initial, Dimension.FRACTION),
                "departure": (midnight + dt.timedelta(hours=stay.departure)).isoformat(),
            }
            for label, stay in (state.vehicles or {}).items()
        ]
        drawn = {name for names in factors(site.spec).values() for name in names}
        series = {
            name: self._written(value, self.service.inputs.known.dimension(name))
            for name, value in state.series.items()
            if name in drawn
        }
        return {"assets": assets, "vehicles": vehicles, "series": series}

    def _written(self, value: float, dimension: Dimension | None) -> str:
        unit = dimension.unit.replace("money", self._spec.currency) if dimension else ""
        return f"{value:.9f} {unit}"
