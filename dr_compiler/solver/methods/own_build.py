"""One scenario, whose model is built on the worker that solves it."""

from dataclasses import dataclass, replace

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.model import Compiled, compile_site
from dr_compiler.model.formulation import Formulation
from dr_compiler.model.terms import Labels
from dr_compiler.site.plan import PlanValues
from dr_compiler.site.site import Site
from dr_compiler.solver.deadline import Deadline
from dr_compiler.solver.matrices import Matrices
from dr_compiler.solver.methods.stages import Stages, split
from dr_compiler.solver.methods.subproblem import Subproblem
from dr_compiler.solver.methods.ties import MovePenalty, Ties
from dr_compiler.solver.packed import Packed
from dr_compiler.solver.program import Indices, Program


@dataclass(frozen=True, eq=False)
class Digest:
    """What the process that joins the scenarios needs of one, as if that one were certain.

    Its arrays are by column, with those of the first stage first.
    """

    first: Program
    coupled: Indices
    link: Program
    """The rows that hold the first stage, with all of their columns."""
    linked: Indices
    """The places of those columns."""
    link_penalty: Array
    cost: Array
    money: Array
    step: Indices


@dataclass(frozen=True, eq=False)
class PlanReader:
    compiled: Compiled
    """Without its formulation."""
    labels: Labels
    label_count: int

    def plan(self, x: Array) -> PlanValues:
        by_label = np.zeros(self.label_count + 1)
        by_label[self.labels] = x
        return self.compiled.plan(by_label)


class _Build:
    def __init__(self, site: Site) -> None:
        self.compiled = compile_site(site)
        self.matrices = Matrices(self.compiled)
        stages = split(self.matrices.program, site.probability)
        assert stages is not None
        self.stages: Stages = stages
        self.order = np.concatenate([stages.first_columns, *stages.columns])
        self.penalty = MovePenalty.of(self.compiled, self.matrices)

    def digest(self, own: Program) -> Digest:
        outline, columns = self.stages.outline(), self.matrices.program.columns
        first = np.arange(len(self.order)) < len(outline.first_columns)
        rows = np.flatnonzero(own.touching(first))
        linked = np.union1d(np.flatnonzero(first), own.matrix[rows].indices)
        link = own.part(rows, linked), linked, self.penalty.weight[self.order[linked]]
        by_column = columns["cost"], self.matrices.money, columns["step"]
        return Digest(outline.first, outline.coupled, *link, *(x[self.order] for x in by_column))

    def reader(self) -> PlanReader:
        lean = replace(self.compiled, formulation=Formulation(), move_penalties=())
        count = self.compiled.formulation.label_count
        return PlanReader(lean, self.matrices.labels[self.order], count)


class OwnSubproblem(Subproblem):
    """The iterations need neither its program nor its reader, which are a third of its memory."""

    def __init__(self, site: Site, deadline: Deadline) -> None:
        deadline.check()
        build = _Build(site)
        program = build.stages.scenario(0)
        self._parcel = [(digest := build.digest(program), Packed(build.reader()))]
        super().__init__(program, digest.coupled)

    @property
    def _program(self) -> Program:
        return self._packed.open()

    @_program.setter
    def _program(self, program: Program) -> None:
        self._packed = Packed(program)

    def hand_in(self) -> tuple[Digest, Packed[PlanReader]]:
        """Only once, since it keeps no copy."""
        return self._parcel.pop()

    def bound_first_stage(self, lower: Array, upper: Array) -> None:
        program = self._program.with_columns()
        first = program.columns[: self._linked]
        if (first["lower"] != lower).any() or (first["upper"] != upper).any():
            first["lower"], first["upper"] = lower, upper
            self._program = program


@dataclass(frozen=True, eq=False)
class OwnTieBreak:
    """The model is built again, which is cheaper than to hold it through the solve."""

    site: Site
    x: Array
    centre: Array

    def solve(self, deadline: Deadline) -> Array:
        if deadline.passed:
            return self.x
        build = _Build(self.site)
        x, centre = (values[np.argsort(build.order)] for values in (self.x, self.centre))
        ties = Ties(build.matrices.program, build.penalty, x, centre)
        ties.resolve(ties.of_a_scenario(build.stages.columns[0]), deadline)
        return x[build.order]
