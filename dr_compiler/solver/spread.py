"""A model that no process holds whole: each worker builds the scenarios that it solves."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import pairwise

import numpy as np
from scipy.sparse import block_array, block_diag, vstack

from dr_compiler.arrays import Array
from dr_compiler.site.plan import PlanValues, side_by_side
from dr_compiler.site.site import Site
from dr_compiler.solver.deadline import Deadline, Stopped
from dr_compiler.solver.fallback import Fallback
from dr_compiler.solver.incumbent import Incumbent
from dr_compiler.solver.methods.decomposition import coordinate
from dr_compiler.solver.methods.own_build import Digest, OwnSubproblem, OwnTieBreak
from dr_compiler.solver.methods.stages import Outline
from dr_compiler.solver.methods.ties import MovePenalty, Ties
from dr_compiler.solver.program import COLUMN, Indices, Program
from dr_compiler.solver.workers.pool import WorkerPool

NewIncumbent = Callable[[Array, Array, Indices], Incumbent]
"""From each column's cost, money and step."""


class Spread:
    """A solution has the first stage's columns, and then those of each scenario in turn."""

    def __init__(self, site: Site, workers: WorkerPool, deadline: Deadline) -> None:
        self._site, self._workers, self._deadline = site, workers, deadline
        self._count = len(site.scenarios)
        self.incumbent: Incumbent | None = None
        """None until the scenarios are built."""

    def solve(self, new_incumbent: NewIncumbent, fallback: Fallback) -> None:
        """Goes as far as the decomposition can, and breaks the plan's ties."""
        with suppress(Stopped), fallback.attempt("the decomposition", self._has_plan):
            self._workers.run(lambda: self._decompose(new_incumbent))
        if (found := self.incumbent) and found.x is not None and found.centre is not None:
            with suppress(Stopped), fallback.attempt("the tie-breaking", self._has_plan):
                self._break_ties(found.x, found.centre, found)

    def plan(self, x: Array) -> PlanValues:
        readers = (packed.open() for packed in self._readers)
        return side_by_side([each.plan(self._of(s, x)) for s, each in enumerate(readers)])

    def _has_plan(self) -> bool:
        return self.incumbent is not None and self.incumbent.has_plan()

    def _decompose(self, new_incumbent: NewIncumbent) -> None:
        workers, deadline = self._workers, self._deadline
        sites = ((self._site.only([s]), deadline) for s in range(self._count))
        workers.settle(OwnSubproblem, sites, self._count, deadline)
        self._join(new_incumbent)
        first = self._outline.first.columns
        workers.ask(OwnSubproblem.bound_first_stage, first["lower"], first["upper"])
        assert self.incumbent is not None
        coordinate(self.incumbent, self._outline, workers)

    def _join(self, new_incumbent: NewIncumbent) -> None:
        digests, self._readers = zip(*self._workers.ask(OwnSubproblem.hand_in), strict=True)
        self._outline = outline = _outline(digests, self._site.probability)
        self._frame, self._framed = _frame(outline, digests)
        self._frame_penalty = self._count * _weighed(outline, [d.link_penalty for d in digests])
        cost = _weighed(outline, [each.cost for each in digests])
        money = _weighed(outline, [each.money for each in digests])
        step = _in_turn(outline, digests[0].step, [each.step for each in digests])
        # If a worker has died, what was found before that still stands.
        self.incumbent = self.incumbent or new_incumbent(cost, money, step)

    def _break_ties(self, x: Array, centre: Array, incumbent: Incumbent) -> None:
        deadline, first = self._deadline, len(self._outline.first_columns)

        def break_scenario_ties() -> None:
            each = (
                (self._site.only([s]), self._of(s, x), self._of(s, centre))
                for s in range(self._count)
            )
            self._workers.settle(OwnTieBreak, each, self._count, deadline)
            resolved = self._workers.ask(OwnTieBreak.solve, deadline)
            for columns, values in zip(self._outline.columns, resolved, strict=True):
                x[columns] = values[first:]

        deadline.check()
        self._workers.run(break_scenario_ties)
        at = self._framed
        penalty = MovePenalty.without_set_points(self._frame_penalty, incumbent.money[at])
        ties = Ties(self._frame.with_columns(cost=incumbent.cost[at]), penalty, x[at], centre[at])
        ties.resolve(ties.of_the_bid(), deadline)
        x[at] = ties.x

    def _of(self, s: int, x: Array) -> Array:
        return np.concatenate([x[self._outline.first_columns], x[self._outline.columns[s]]])


def _outline(digests: Sequence[Digest], probability: Array) -> Outline:
    """The first stage may do whatever any scenario's model lets it."""
    columns = np.stack([each.first.columns for each in digests])
    first = digests[0].first.with_columns(
        lower=columns["lower"].min(axis=0),
        upper=columns["upper"].max(axis=0),
        cost=probability @ columns["cost"],
    )
    size = len(first.columns)
    ends = np.cumsum([size, *(len(each.cost) - size for each in digests)])
    own = [slice(*pair) for pair in pairwise(ends)]
    return Outline(probability, first, digests[0].coupled, np.arange(size), own)


def _frame(outline: Outline, digests: Sequence[Digest]) -> tuple[Program, Indices]:
    """The first stage with the scenarios' rows that hold it, and the places of those columns."""
    first, links = outline.first, [each.link for each in digests]
    size = len(first.columns)
    shared = vstack([link.matrix[:, :size] for link in links])
    own = block_diag([link.matrix[:, size:] for link in links])
    frame = Program(
        block_array([[first.matrix, None], [shared, own]], format="csr"),
        _in_turn(outline, first.columns, [link.columns for link in links]).astype(COLUMN),
        np.concatenate([first.rows, *(link.rows for link in links)]),
    )
    shifts = np.cumsum([0, *(len(each.cost) - size for each in digests)])
    places = [each.linked + shift for each, shift in zip(digests, shifts, strict=False)]
    return frame, _in_turn(outline, outline.first_columns, places)


def _weighed(outline: Outline, by_scenario: Sequence[Array]) -> Array:
    """The expectation of the scenarios' sums, by column."""
    size = len(outline.first_columns)
    parts = [p * values for p, values in zip(outline.probability, by_scenario, strict=True)]
    return _in_turn(outline, np.sum([part[:size] for part in parts], axis=0), parts)


def _in_turn(outline: Outline, first: np.ndarray, by_scenario: Sequence[np.ndarray]) -> np.ndarray:
    """The first stage's values once, then each scenario's own."""
    size = len(outline.first_columns)
    return np.concatenate([first[:size], *(values[size:] for values in by_scenario)])
