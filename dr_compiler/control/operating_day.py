"""One day of a running site. The dispatcher, the service and a backtest all drive it."""

from collections.abc import Mapping

from dr_compiler.arrays import Array
from dr_compiler.control.mpc.controller import ModelPredictiveController
from dr_compiler.control.mpc.decision import Decision
from dr_compiler.control.mpc.outlook import Forecast
from dr_compiler.control.state.estimate import StateEstimate
from dr_compiler.control.state.site_state import SiteState
from dr_compiler.site import Site
from dr_compiler.solver.deadline import Deadline


class OperatingDay:
    """Its times are instants, in seconds since 1970. `bid` is as `committed_bid` gives it."""

    def __init__(
        self,
        forecast: Forecast,
        mpc: ModelPredictiveController,
        bid: Array | None = None,
        estimate: StateEstimate | None = None,
    ) -> None:
        self.forecast, self.bid, self._mpc = forecast, bid, mpc
        self._estimate = estimate or StateEstimate(forecast.site)
        self._logged: Mapping[int, SiteState] = {}
        self._inherited: StateEstimate | None = None

    @property
    def site(self) -> Site:
        return self.forecast.site

    def take_up(self, forecast: Forecast) -> None:
        """Goes on with the same site, built from newer data."""
        self.forecast = forecast
        self._estimate.move_to(forecast.site)

    def resume(self, logged: Mapping[int, SiteState]) -> None:
        """After a restart, from the day's earlier states by time. Walls follow their course."""
        self._logged = logged

    def take_over(self, earlier: "OperatingDay") -> None:
        """The first decision starts from that day's estimates of what has no sensor."""
        self._inherited = earlier._inherited or earlier._estimate

    def decide(
        self, now: int, measured: SiteState, deadline: Deadline | None = None, held: int = 1
    ) -> Decision:
        """`held` is the number of steps until the next call."""
        step, elapsed = self.site.timeline.step_at(now)
        self._replay_log(step)
        if self._inherited is not None:
            measured = self._inherited.handed_to(measured, self.site, step)
        state = self.estimated(step, measured)
        decision = self._mpc.decide(self.forecast, self.bid, state, step, elapsed, held, deadline)
        self._estimate.follow(decision.outcome, step)
        self._inherited = None
        return decision

    def estimated(self, step: int, measured: SiteState) -> SiteState:
        """Corrects the estimate by what was measured, and gives the whole state."""
        return self._estimate.complete(measured, step, self.forecast.measured(step))

    def _replay_log(self, step: int) -> None:
        """The last logged state holds until `step`."""
        logged, self._logged = self._logged, {}
        by_step = {self.site.timeline.step_at(time)[0]: state for time, state in logged.items()}
        if by_step:
            by_step[step] = by_step[max(by_step)]
        for then, state in by_step.items():
            self.estimated(then, state)
