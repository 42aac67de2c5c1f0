"""Two-stage stochastic programs."""

from __future__ import annotations

import warnings
from collections.abc import Collection, Sequence

import numpy as np

from blockip.model import validation
from blockip.model.arrowhead import Arrowhead, Family, Layout, Placement
from blockip.model.cones import Cones, no_cones
from blockip.model.edits import with_values
from blockip.model.names import NameRun, NameTable, numbered
from blockip.model.problem import (
    AnyProblem,
    Names,
    Problem,
    checked_first_stage,
    checked_separable,
    joined_masks,
    split_hessian,
)
from blockip.model.scenarios import Scenarios as Scenarios
from blockip.model.scenarios import checked_stage
from blockip.model.scenarios import matrix_shape as matrix_shape
from blockip.model.stack import MatrixStack
from blockip.model.types import Ints, Mask, Separable
from blockip.model.validation import Matrices as Matrices

#: Probabilities whose sum is further than this from 1 draw a warning.
PROBABILITY_TOLERANCE = 1e-6


class TwoStageProblem(AnyProblem):
    """A first-stage decision and its recourse in each scenario.

    The objective is the first stage's plus each scenario's cost times its probability. The sense
    and the offset are the first stage's.

    Parameters
    ----------
    first_stage : Problem
    scenarios : Scenarios
    separable : callable, optional
        As in `Problem`, over the extensive form's columns. Terms are not weighted by probability.

    Examples
    --------
    >>> import blockip
    >>> recourse = blockip.Scenarios([4], [[1]], [[1]], [[3], [5]], float("inf"))
    >>> blockip.TwoStageProblem(blockip.Problem(c=[1]), recourse).extensive_form()
    Problem(min, linear, 2 rows, 3 columns, 4 nonzeros)
    """

    FIELDS = ("first_stage", "scenarios", "sense", "offset", "separable")
    first_stage: Problem
    scenarios: Scenarios

    def __init__(
        self, first_stage: Problem, scenarios: Scenarios, *, separable: Separable | None = None
    ) -> None:
        self.assign(first_stage=first_stage, scenarios=scenarios, separable=separable)
        # Not their converted copies, which further edits of the two would not reach.
        self.first_stage, self.scenarios = first_stage, scenarios

    def validate(self, changed: Collection[str]) -> None:
        self.first_stage = checked_first_stage(self, self.first_stage, changed)
        self.scenarios = checked_stage("scenarios", self.scenarios)
        expected = (matrix_shape(self.scenarios.W)[0], self.first_stage.c.size)
        why = "with a column for each first-stage variable"
        validation.expect_shape("T", matrix_shape(self.scenarios.T), expected, why)
        if self.scenarios.labels:
            self.scenarios = self.scenarios.following(self.first_stage.axis("column_names"))
        self.separable = checked_separable(self.separable)
        self.scenarios.require_convex(self.sense)

    def __repr__(self) -> str:
        return f"TwoStageProblem(\n  {self.first_stage!r},\n  {self.scenarios!r},\n)"

    def arrowhead(self, total: int | None = None) -> tuple[Arrowhead, Layout]:
        """`total` counts the scenarios of all MPI ranks."""
        data, sign = self.scenarios, self.sign
        no_cones(data.cones, "this operation")
        (m0, n0), (m, n) = self.first_stage.A.shape, matrix_shape(data.W)
        weight = data.weights(total)
        families = []
        columns: list[Placement] = [slice(0, n0)]
        rows: list[Placement] = [slice(0, m0)]
        for members in data.pattern_groups():
            vectors = (data.c, data.lower, data.upper, data.row_lower, data.row_upper)
            c, *limits = (v if len(v) == 1 else v[members] for v in vectors)
            diagonal = data.Q_diagonal
            if diagonal is not None and len(diagonal) > 1:
                diagonal = diagonal[members]
            hessian = None if data.Q is None else _stacked(data.Q, members)
            q, Q = split_hessian(diagonal, hessian, n, sign)
            W, T, L = _stacked(data.W, members), _stacked(data.T, members), MatrixStack.empty(m0, n)
            lower, upper, row_lower, row_upper = limits
            c = c if sign > 0 else -c
            families.append(
                Family(weight[members], c, q, lower, upper, row_lower, row_upper, W, T, L, Q)
            )
            columns.append(_placement(members, n0, n))
            rows.append(_placement(members, m0, m))
        arrow = Arrowhead(self.first_stage.as_family(), tuple(families), sign * self.offset)
        return arrow, Layout(columns, rows)

    def block_indices(self, block: int | None) -> tuple[Ints, Ints]:
        (m0, n0), (m, n) = self.first_stage.A.shape, matrix_shape(self.scenarios.W)
        if block is None:
            return np.arange(n0), np.arange(m0)
        return n0 + block * n + np.arange(n), m0 + block * m + np.arange(m)

    def name_tables(self) -> tuple[NameTable | None, NameTable | None]:
        first, data = self.first_stage, self.scenarios
        (m0, n0), (m, n) = first.A.shape, matrix_shape(data.W)

        def table(
            top: Names, each: Names, sizes: tuple[int, int], letters: str
        ) -> NameTable | None:
            if top is None and each is None:
                return None
            own = NameRun(top or numbered(letters[0], sizes[0]))
            later = NameRun(each or numbered(letters[1], sizes[1]), data.names or range(data.count))
            return NameTable([own, later])

        return (
            table(first.column_names or data.linking_names(), data.column_names, (n0, n), "xy"),
            table(first.row_names, data.row_names, (m0, m), "rs"),
        )

    def block_names(self) -> Sequence[str]:
        return self.scenarios.names or numbered("", self.scenarios.count)

    @property
    def block_count(self) -> int:
        return self.scenarios.count

    @property
    def has_integers(self) -> bool:
        return self.first_stage.has_integers or self.scenarios.integer is not None

    def flat_integer(self) -> Mask | None:
        return staged_integer(self.first_stage, [self.scenarios])

    def flat_cones(self) -> Cones:
        data, n = self.scenarios, matrix_shape(self.scenarios.W)[1]
        starts = self.first_stage.c.size + n * np.arange(data.count)[:, None, None]
        return (*self.first_stage.cones, *(cone.over(starts + cone.columns) for cone in data.cones))

    @property
    def has_cones(self) -> bool:
        return bool(self.first_stage.cones or self.scenarios.cones)

    def without_cones(self) -> TwoStageProblem:
        if not self.has_cones:
            return self
        scenarios = with_values(self.scenarios, cones=None)
        return with_values(self, first_stage=self.first_stage.without_cones(), scenarios=scenarios)


def staged_integer(first: Problem, later: Sequence[Scenarios]) -> Mask | None:
    """The integer columns of a first stage and of every scenario of the later ones, in order."""
    masks = [(stage.integer, matrix_shape(stage.W)[1], stage.count) for stage in later]
    return joined_masks([(first.integer, first.c.size, 1), *masks])


def warn_unless_one(total: float) -> None:
    """Probabilities are used as written, so say when their sum is off."""
    if abs(total - 1.0) > PROBABILITY_TOLERANCE:
        message = f"the probabilities sum to {total:.9g}, not 1; they are used as written"
        warnings.warn(message, stacklevel=2)


def _stacked(field: Matrices, members: Ints | slice) -> MatrixStack:
    if isinstance(field, MatrixStack):
        return field.take(members)
    return MatrixStack.of([field[i] for i in np.arange(len(field))[members]])


def _placement(members: Ints | slice, start: int, size: int) -> Placement:
    if isinstance(members, slice):
        return slice(start, start + members.stop * size)
    return start + members[:, None] * size + np.arange(size)
