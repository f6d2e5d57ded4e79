"""The variables and constraints of a model, as arrays, and on request as a linopy model.

linopy takes some milliseconds for each variable, whatever its size. For the small models that MPC
solves at every step, that would be most of the time. So the solver takes the arrays, unless the
linopy model was edited.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from dr_compiler.arrays import Array, Flags
from dr_compiler.model.layout import Layout
from dr_compiler.model.terms import ABSENT, Labels, Relation, Terms, Values

if TYPE_CHECKING:
    from linopy import Model

    from dr_compiler.model.in_linopy import LinopyCopy

Where = Flags | bool


@dataclass(frozen=True, eq=False)
class Variable:
    """Its arrays are flat, with a value for each cell of its layout."""

    name: str
    layout: Layout
    labels: Labels
    lower: Array
    upper: Array
    integer: bool
    first: int
    """The label that its first cell has, or would have."""

    @property
    def span(self) -> slice:
        return slice(self.first, self.first + len(self.labels))

    @property
    def count(self) -> int:
        return int(np.count_nonzero(self.labels != ABSENT))


class Entries(NamedTuple):
    """Sparse rows, one after another. A row may hold a label twice."""

    coefficients: Array
    labels: Labels
    lengths: Labels

    @classmethod
    def of(cls, matrix: csr_array) -> "Entries":
        return cls(matrix.data, matrix.indices, np.diff(matrix.indptr))

    def matrix(self, columns: int) -> csr_array:
        starts = np.append(0, self.lengths.cumsum()).astype(np.int32)
        shape = len(self.lengths), columns
        matrix = csr_array((self.coefficients, self.labels, starts), shape, copy=True)
        matrix.sum_duplicates()
        return matrix


@dataclass(frozen=True, eq=False)
class Constraint:
    """A row for each of the `active` cells of its layout, with a column for each label."""

    name: str
    layout: Layout
    active: NDArray[np.intp]
    entries: Entries
    label_count: int
    sign: str
    rhs: Array

    @property
    def matrix(self) -> csr_array:
        return self.entries.matrix(self.label_count)


@dataclass(frozen=True, eq=False)
class Expression:
    name: str
    layout: Layout
    terms: Terms


@dataclass(frozen=True, eq=False)
class GroupedExpression:
    """Sums of very uneven length, by scenario, perhaps time, and further dimensions."""

    name: str
    layout: Layout
    pieces: Sequence[tuple[Terms, Labels]]
    """Terms, and for each of their assets the cell of those dimensions that it adds to, if any."""


@dataclass(frozen=True, eq=False)
class ObjectiveRow:
    gradient: Array
    """By label."""


Part = Variable | Constraint | Expression | GroupedExpression | ObjectiveRow


def _within(part: Variable | Constraint, cells: Flags) -> Variable | Constraint:
    if isinstance(part, Variable):
        return replace(part, labels=np.where(cells, part.labels, ABSENT))
    rows = np.flatnonzero(cells[part.active])
    entries = Entries.of(part.matrix[rows])
    return replace(part, active=part.active[rows], entries=entries, rhs=part.rhs[rows])


class Formulation:
    def __init__(self) -> None:
        self.parts: list[Part] = []
        self.implied_bounds: list[tuple[Terms, float]] = []
        """Variables without bounds, and how far from zero an optimum needs them to go."""
        self.staging: list[Terms] = []
        """Integers that count the machines that run, which the solver rounds by whole runs."""
        self._copy: LinopyCopy | None = None
        self._labels = 0

    @property
    def model(self) -> "Model":
        """Built at the first call. Reading it changes nothing."""
        if self._copy is None:
            from dr_compiler.model.in_linopy import LinopyCopy

            self._copy = LinopyCopy(self.parts)
        return self._copy.model

    @property
    def is_edited(self) -> bool:
        """Whether `model` differs from the arrays. It is then what is solved."""
        return self._copy is not None and self._copy.is_edited

    @property
    def variables(self) -> list[Variable]:
        return [part for part in self.parts if isinstance(part, Variable)]

    @property
    def constraints(self) -> list[Constraint]:
        return [part for part in self.parts if isinstance(part, Constraint)]

    @property
    def objective(self) -> ObjectiveRow:
        return next(part for part in self.parts if isinstance(part, ObjectiveRow))

    def with_additions(self) -> "Formulation":
        """With what was added in linopy among its parts."""
        if not self.is_edited:
            return self
        from dr_compiler.model.in_linopy import parts_of

        whole = Formulation()
        whole._labels = self.label_count
        whole.parts = list(parts_of(self.model, whole._labels))
        return whole

    @property
    def label_count(self) -> int:
        if self._copy is None:
            return self._labels
        return max((variable.range[1] for _, variable in self.model.variables.items()), default=0)

    @property
    def column_count(self) -> int:
        if self._copy is not None:
            return self.model.nvars
        return sum(variable.count for variable in self.variables)

    def add_variable(
        self, name: str, layout: Layout, bounds: tuple[Values, Values], where: Where, integer: bool
    ) -> Terms:
        first = self.label_count
        self._labels = first + layout.size
        labels = np.where(
            layout.flat(where), np.arange(first, self._labels, dtype=np.int32), ABSENT
        )
        lower, upper = (layout.flat(np.asarray(bound, dtype=float)) for bound in bounds)
        self.add(Variable(name, layout, labels, lower, upper, integer, first))
        return Terms.of(labels.reshape(layout.shape))

    def add_constraint(self, name: str, layout: Layout, relation: Relation, where: Where) -> None:
        active, terms = layout.flat(where).nonzero()[0], relation.terms
        coefficients, labels = (
            values.reshape(layout.size, -1).take(active, 0) for values in terms.arrays(layout.shape)
        )
        present = labels != ABSENT
        entries = Entries(coefficients[present], labels[present], present.sum(axis=1))
        rhs = -layout.flat(terms.constant)[active]
        self.add(Constraint(name, layout, active, entries, self.label_count, relation.sign, rhs))

    def add(self, part: Part) -> None:
        self.parts.append(part)
        if self._copy is not None:
            self._copy.add(part)

    def rebound(self, name: str, lower: Array, upper: Array) -> None:
        """Gives the variable of that name, if there is one, other bounds."""
        for variable in self.variables:
            if variable.name == name:
                lower, upper = map(variable.layout.flat, (lower, upper))
                if self._copy is not None:
                    self._copy.rebound(variable, lower, upper)
                variable.lower[:], variable.upper[:] = lower, upper

    def only(self, kept: Mapping[str, Where]) -> "Formulation":
        """A copy in which the parts whose names begin with a key have only these cells."""
        lean = Formulation()
        lean.implied_bounds, lean._labels = self.implied_bounds, self._labels
        lean.staging = self.staging
        for part in self.parts:
            if isinstance(part, Variable | Constraint):
                for start in filter(part.name.startswith, kept):
                    part = _within(part, part.layout.flat(kept[start]))
            lean.parts.append(part)
        return lean

    def declare_implied_bound(self, variable: Terms, bound: float) -> None:
        """This constrains nothing. It lets the solver prove a bound before it has converged."""
        self.implied_bounds.append((variable, bound))

    def largest(self, terms: Terms) -> float:
        """How far from zero they can be, by their variables' own and implied bounds."""
        lower, upper = self.bounds()
        for variable, bound in self.implied_bounds:
            labels = variable.arrays()[1]
            lower[labels], upper[labels] = lower[labels].clip(-bound), upper[labels].clip(max=bound)
        return float(np.abs(terms.extremes(lower, upper)).max())

    def find(self, name: str) -> Terms | None:
        """The expression of that name, or else the variable."""
        for part in reversed(self.parts):
            if isinstance(part, Expression) and part.name == name:
                return part.terms
            if isinstance(part, Variable) and part.name == name:
                return Terms.of(part.labels.reshape(part.layout.shape))
        return None

    def bounds(self) -> tuple[Array, Array]:
        """The lower and the upper ones by label, each with a zero at the end for `ABSENT`."""
        lower, upper = np.zeros((2, self.label_count + 1))
        for variable in self.variables:
            lower[variable.span], upper[variable.span] = variable.lower, variable.upper
        return lower, upper
