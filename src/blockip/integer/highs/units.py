"""Units in which HiGHS, whose tolerances are absolute, can be trusted with an integer program."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array

from blockip.integer.highs.calls import LinearModel
from blockip.model.arrowhead import Arrowhead, Family
from blockip.model.stack import MatrixStack
from blockip.model.types import Floats
from blockip.transform.scaling import equilibrate

#: A row or column within this factor of its unit stays as written: HiGHS finds cliques and implied
#: integers in the modeller's whole numbers.
ORDINARY = 2.0**10
#: HiGHS's MIP solver drops entries under 1e-9, so a row is scaled up until its least is this.
LEAST_ENTRY = 2.0**-24
#: An entry that would need more scaling than this is rounding noise.
MOST_LIFT = 2.0**20
#: The least cost is kept this large, far above the dual tolerance of 1e-7.
LEAST_COST = 2.0**-10
#: Unless that takes the largest above this, where its rounding errors would pass that tolerance.
MOST_COST = 2.0**30


class Units(NamedTuple):
    """Powers of two. HiGHS sees each row times `row`, and each column in units of `column`."""

    row: Floats
    column: Floats
    objective: float

    @classmethod
    def of(cls, model: LinearModel) -> Units:
        """Those of our own equilibration, except that an integer column keeps its unit."""
        A, (m, n) = model.A, model.A.shape
        continuous = np.ones(n, bool) if model.integer is None else ~model.integer
        owners = np.arange(n).repeat(np.diff(A.indptr))
        row, column = _equilibrated(model)
        column = np.where(continuous & (np.diff(A.indptr) > 0), _unless_ordinary(column), 1.0)
        sizes, present = np.abs(A.data) * column[owners], A.data != 0
        least, largest = np.full(m, np.inf), np.zeros(m)
        np.minimum.at(least, A.indices[present], sizes[present])
        np.maximum.at(largest, A.indices, sizes)
        least[largest == 0] = largest[largest == 0] = 1.0
        mixed = np.bincount(A.indices, continuous[owners] & present, m) > 0
        row = np.where(mixed, row, 1 / np.sqrt(least * largest))
        row = _unless_ordinary(np.maximum(row, 1 / largest))
        lift = LEAST_ENTRY / (least * row)
        row *= _power_of_two(np.where(lift <= MOST_LIFT, np.maximum(lift, 1.0), 1.0))
        return cls(row, column, _objective_unit(np.abs(model.c * column)))

    def applied(self, model: LinearModel) -> LinearModel:
        """The model as HiGHS is to see it."""
        A, row, column = model.A, self.row, self.column
        values = A.data * row[A.indices] * column.repeat(np.diff(A.indptr))
        return LinearModel(
            model.c * column / self.objective,
            csc_array((values, A.indices, A.indptr), shape=A.shape),
            model.row_lower * row,
            model.row_upper * row,
            model.lower / column,
            model.upper / column,
            model.integer,
        )


def as_block(model: LinearModel) -> Family:
    """The model as one block that nothing couples."""
    (m, n), empty = model.A.shape, MatrixStack.empty
    vectors = (model.c, 0 * model.c, model.lower, model.upper, model.row_lower, model.row_upper)
    c, q, lower, upper, low, high = (vector[None, :] for vector in vectors)
    W, T, L, Q = MatrixStack.of([model.A]), empty(m, 0), empty(0, n), empty(n, n)
    return Family(np.ones(1), c, q, lower, upper, low, high, W, T, L, Q)


def _equilibrated(model: LinearModel) -> tuple[Floats, Floats]:
    scaling = equilibrate(Arrowhead(Family.empty(), (as_block(model),)))
    return scaling.row[1] / scaling.primal, scaling.column[1] * scaling.primal


def _objective_unit(costs: Floats) -> float:
    if not costs.any():
        return 1.0
    largest = float(costs.max())
    unit = min(1.0, largest, costs[costs > 0].min() / LEAST_COST)
    return float(_power_of_two(np.array(max(unit, largest / MOST_COST))))


def _unless_ordinary(factors: Floats) -> Floats:
    return np.where(np.maximum(factors, 1 / factors) <= ORDINARY, 1.0, _power_of_two(factors))


def _power_of_two(values: Floats) -> Floats:
    return np.asarray(np.exp2(np.round(np.log2(values))))
