"""Chooses a method, runs it, and turns its answer into a plan."""

import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.model import Compiled
from dr_compiler.model.registry import MODELS
from dr_compiler.problems import NoPlanError, Notice
from dr_compiler.registry import SHIPPED
from dr_compiler.site import Site
from dr_compiler.site.network import is_ac
from dr_compiler.site.plan import PlanValues
from dr_compiler.solver.deadline import Deadline, Stopped
from dr_compiler.solver.engines.highs import Highs
from dr_compiler.solver.engines.interface import EngineError, Loader
from dr_compiler.solver.engines.stall import Effort
from dr_compiler.solver.engines.warm_start import WarmStart
from dr_compiler.solver.fallback import Fallback, callers_own, log
from dr_compiler.solver.incumbent import AllowedGap, Incumbent
from dr_compiler.solver.matrices import Matrices
from dr_compiler.solver.methods.extensive_form import solve_extensive_form
from dr_compiler.solver.methods.milp import LazyMilp
from dr_compiler.solver.methods.plain import PlainMilp
from dr_compiler.solver.methods.stages import Stages, split
from dr_compiler.solver.methods.tie_breaking import break_ties
from dr_compiler.solver.methods.ties import MovePenalty
from dr_compiler.solver.program import Indices, Program
from dr_compiler.solver.settings import Progress, Settings
from dr_compiler.solver.workers.pool import WorkerPool

_WORTH_DECOMPOSING = 20_000
"""In columns. Below this, HiGHS solves the whole model sooner."""
_LONG = 14
"""In days. From here on, one scenario is solved in the order of time."""
_WARM_START_GAIN = 4
"""One of a run of models is solved as the extensive form up to this many times that size."""
_WORTH_SPREADING = 500_000
"""In scenarios times steps times assets. From here on the whole model's memory matters."""
_EXTENSIVE_FORMS = {"the extensive form": LazyMilp, "plain branch and bound": PlainMilp}


@dataclass(frozen=True, eq=False)
class Solution:
    plan: PlanValues
    status: str
    """`optimal`, or why the gap is not proven: `stalled`, `time_limit` or `interrupted`."""
    bound: float
    allowed_gap: float
    method: str
    solver: str


class NoPlanYetError(NoPlanError):
    """A search was under way when it was stopped."""

    status: str
    bound: float


class Planner:
    """Solves models, one after another, with the same workers. Use it in a `with` block."""

    def __init__(self, settings: Settings | None = None, progress: Progress | None = None) -> None:
        self.settings = settings or Settings()
        self.progress = callers_own(progress or (lambda _: None))
        self._logged: set[Notice] = set()
        self._allowance: AllowedGap | None = None
        self._outside = None
        if self.settings.solver != "highs":
            from dr_compiler.solver.engines.external import OutsideSolver  # It loads linopy.

            self._outside = OutsideSolver(self.settings.solver)
        self._workers = WorkerPool(self.settings.cores, self.settings.scheduler)

    def __enter__(self) -> "Planner":
        return self

    def __exit__(self, *_: object) -> None:
        self._workers.close()
        if self._outside:
            self._outside.close()

    @contextmanager
    def allowing(self, gap: AllowedGap) -> Iterator[None]:
        """Within the block, solves stop at this gap and not at that of the settings."""
        self._allowance = gap
        try:
            yield
        finally:
            self._allowance = None

    def expect(self, site: Site) -> None:
        """Lets workers start while the model is built, if the site looks large enough for them."""
        cells = _cells(site)
        if not (self.settings.scheduler or self._is_long(site, cells)) and self._decomposes(cells):
            self._start_workers(site)

    def report(self, fallback: Fallback) -> tuple[Notice, ...]:
        """Its notices. Each is also logged, but only once in a run of solves."""
        for notice in (notices := fallback.notices()):
            if notice not in self._logged:
                log.warning("notice: %s", notice)
        self._logged.update(notices)
        return notices

    def spreads(self, site: Site) -> bool:
        """Whether the site is one for `solve_spread`."""
        cells = _cells(site)
        large = cells >= _WORTH_SPREADING and not self._is_long(site, cells)
        return large and self._decomposes(cells) and _is_separable(site)

    def solve_spread(self, site: Site, deadline: Deadline, fallback: Fallback) -> Solution:
        """As `solve`, with each scenario's model built by the worker that solves it."""
        from dr_compiler.solver.spread import Spread  # It is slow to load.

        spread, begun = Spread(site, self._workers, deadline), not deadline.passed
        with deadline.on_interrupt():
            spread.solve(partial(self._incumbent, deadline, Effort.THOROUGH), fallback)
        incumbent = spread.incumbent
        if incumbent is None or incumbent.x is None:
            if not deadline.passed:
                raise fallback.last or EngineError("The decomposition found no plan.")
            self.report(fallback)
            raise _no_plan(deadline, incumbent.bound if incumbent else -np.inf, begun)
        how = _status(incumbent), incumbent.bound, incumbent.allowed_gap(incumbent.x)
        return Solution(spread.plan(incumbent.x), *how, "decomposition", "highs")

    def solve(
        self,
        compiled: Compiled,
        *,
        bid: Array | None = None,
        deadline: Deadline | None = None,
        effort: Effort = Effort.THOROUGH,
        careful: bool = False,
        warm_start: WarmStart | None = None,
        fallback: Fallback | None = None,
    ) -> Solution:
        """The best plan, or the best one at a stall, the deadline or Ctrl-C.

        Of equally good plans it is one with a low move penalty, unless the `effort` is brief.
        `bid` holds the bid at these values, but where they are NaN. A `careful` solve is the last
        resort: HiGHS on the extensive form, to tighter tolerances. With no plan it raises
        `NoPlanError`.
        """
        deadline, fallback = deadline or Deadline(self.settings.time_limit), fallback or Fallback()
        with deadline.on_interrupt():
            size = compiled.formulation.column_count / (_WARM_START_GAIN if warm_start else 1)
            long = not careful and self._is_long(compiled.site, size)
            if decomposes := not careful and not long and self._decomposes(size):
                self._start_workers(compiled.site)
            matrices = Matrices(compiled)
            if warm_start is not None:
                matrices.add_keys(compiled)
            program = _with_bid(compiled, matrices, bid)
            by_column = program.cost, matrices.money, program.columns["step"]
            incumbent = self._incumbent(deadline, effort, *by_column)
            stages = None
            with fallback.attempt("the decomposition"):
                stages = split(program, compiled.site.probability) if decomposes else None
            begun = not deadline.passed
            loader = self._loader(careful, warm_start)
            method = self._pursue(incumbent, program, stages, loader, fallback, long=long)
            if incumbent.x is not None and effort is Effort.THOROUGH and not (careful or long):
                with fallback.attempt("the tie-breaking", incumbent.has_plan):
                    stages = stages or split(program, compiled.site.probability)
                    break_ties(
                        incumbent,
                        program,
                        MovePenalty.of(compiled, matrices),
                        stages,
                        self._workers,
                    )
        if incumbent.x is None:
            if fallback.last and not deadline.passed:
                raise fallback.last
            self.report(fallback)
            raise _no_plan(deadline, incumbent.bound, begun)
        values = matrices.by_label(incumbent.x)
        return Solution(
            plan=compiled.plan(values),
            status=_status(incumbent),
            bound=incumbent.bound - float(compiled.unbilled.value(values).sum()),
            allowed_gap=incumbent.allowed_gap(incumbent.x),
            method=method,
            solver="highs" if careful else self.settings.solver,
        )

    def _incumbent(
        self, deadline: Deadline, effort: Effort, cost: Array, money: Array, step: Indices
    ) -> Incumbent:
        how = self.settings.gap, deadline, self.progress, effort
        return Incumbent(cost, money, step, *how, allowance=self._allowance)

    def _loader(self, careful: bool, warm_start: WarmStart | None) -> Loader:
        if self._outside and not careful:
            return self._outside.load
        return partial(Highs, precise=careful, warm_start=None if careful else warm_start)

    def _start_workers(self, site: Site) -> None:
        """Ahead of need. If they cannot start, the method that needs them fails, and says why."""
        with suppress(OSError):
            self._workers.start(len(site.scenarios))

    def _pursue(
        self,
        incumbent: Incumbent,
        program: Program,
        stages: Stages | None,
        loader: Loader,
        fallback: Fallback,
        *,
        long: bool,
    ) -> str:
        """Returns the method that had the last word."""
        method = "decomposition" if stages else "interior_point" if long else "one_piece"
        with suppress(Stopped), fallback.attempt("the search", incumbent.has_plan):
            if long:
                with fallback.attempt("the interior-point method"):
                    from dr_compiler.solver.methods.long_horizon import (
                        solve_long_horizon,  # It is slow to load.
                    )

                    solve_long_horizon(incumbent, program)
            if stages:
                with fallback.attempt("the decomposition"):
                    from dr_compiler.solver.methods.decomposition import (
                        decompose,  # It is slow to load.
                    )

                    decompose(incumbent, stages, self._workers)
            for step, milp in _EXTENSIVE_FORMS.items():
                if incumbent.finished:
                    break
                incumbent.deadline.check()
                before, earlier, method = incumbent.x, method, "one_piece"
                with fallback.attempt(step):
                    solve_extensive_form(incumbent, program, partial(milp, loader=loader))
                    break
                method = earlier if incumbent.x is before else method
        return method

    def _is_long(self, site: Site, columns: float) -> bool:
        chooses = self.settings.method == "auto" and self.settings.solver == "highs"
        is_period = len(site.scenarios) == 1 and len(site.timeline.dates) >= _LONG
        return chooses and is_period and columns >= _WORTH_DECOMPOSING

    def _decomposes(self, columns: float) -> bool:
        settings = self.settings
        if settings.method != "auto" or settings.solver != "highs":
            return settings.method == "decomposition"
        return bool(settings.scheduler) or columns >= _WORTH_DECOMPOSING


def _cells(site: Site) -> int:
    return len(site.members) * math.prod(site.shape)


def _is_separable(site: Site) -> bool:
    """Whether a scenario's model is the same if it is built alone, but for the bid's bounds.

    A network's is corrected between solves, a risk's bound rests on the dearest scenario, and a
    plugin's may join scenarios, or be unknown to a worker.
    """
    shipped = all(MODELS[fleet.kind].__module__.startswith(SHIPPED) for fleet in site.fleets())
    risk = site.spec.objective.risk
    plain = not is_ac(site.spec) and not (risk and risk.blend)
    return shipped and plain and bool(site.probability.all())


def _with_bid(compiled: Compiled, matrices: Matrices, bid: Array | None) -> Program:
    if bid is None or compiled.bid is None:
        return matrices.program
    program, held = matrices.program.with_columns(), ~np.isnan(bid)
    columns = matrices.columns_of(compiled.bid)[held]
    program.columns["lower"][columns] = program.columns["upper"][columns] = bid[held]
    # Rows of held bids alone have nothing left to decide, and may be off by a rounding error.
    bids = np.isin(np.arange(len(program.columns)), columns)
    settled = program.touching(bids) & ~program.touching(~bids)
    return (
        program.part(np.flatnonzero(~settled), np.arange(len(bids))) if settled.any() else program
    )


def _status(incumbent: Incumbent) -> str:
    if incumbent.proven and incumbent.least_breaches:
        return "optimal"
    return incumbent.deadline.status


def _no_plan(deadline: Deadline, bound: float, begun: bool) -> NoPlanError:
    why = _why_no_plan(deadline)
    if not begun:
        return NoPlanError(why)
    error = NoPlanYetError(why)
    error.status, error.bound = deadline.status, bound
    return error


def _why_no_plan(deadline: Deadline) -> str:
    if deadline.interrupted:
        return "The solve was interrupted before it had found a plan."
    return (
        "The time limit passed before any plan was found. "
        "Give a longer --time-limit, or plan on fewer scenarios."
    )
