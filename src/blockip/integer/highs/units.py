"""Units in which HiGHS, whose tolerances are absolute, can be trusted with an integer program."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csc_array, csr_array, diags_array
from scipy.sparse.linalg import cg

from blockip.integer.highs.calls import LinearModel
from blockip.model.types import Floats, Mask

#: A model stays as written, with the whole numbers in which HiGHS finds cliques and implied
#: integers, if the typical value of every row and column is at least this, far above 1e-6,
LEAST_ORDINARY = 2.0**-7
#: and at most this, where rounding errors are still far below it.
MOST_ORDINARY = 2.0**17
#: In the fit of those values, a bound has this weight, since a large one may stand for none.
BOUND_WEIGHT = 0.1
#: An integer column's entry has this, since it may be a big M.
INTEGER_WEIGHT = 0.01
#: A number that is off by more powers of two than this pulls no harder (Huber's loss).
OUTLIER = 3.0
#: The fit is repeated so often with new weights, which is enough to free it of rounding noise.
FITS = 4
#: Its conjugate gradients end at this residual, or after this many steps: a power of two will do.
FIT_TOLERANCE = 1e-4
FIT_STEPS = 60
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
        """Each row and continuous column is typically 1, whatever units it was written in."""
        A, (m, n) = model.A, model.A.shape
        continuous = np.ones(n, bool) if model.integer is None else ~model.integer
        owners = np.arange(n).repeat(np.diff(A.indptr))
        typical, column = _typical_values(model, continuous)
        sizes, present = np.abs(A.data) * column[owners], A.data != 0
        least, largest = np.full(m, np.inf), np.zeros(m)
        np.minimum.at(least, A.indices[present], sizes[present])
        np.maximum.at(largest, A.indices, sizes)
        least[largest == 0] = largest[largest == 0] = 1.0
        mixed = np.bincount(A.indices, continuous[owners] & present, m) > 0
        typical = np.minimum(np.where(mixed, typical, np.sqrt(least * largest)), largest)
        both, row = np.append(typical, column), _power_of_two(1 / typical)
        if ((both >= LEAST_ORDINARY) & (both <= MOST_ORDINARY)).all():
            least = np.full(m, np.inf)
            np.minimum.at(least, A.indices[present], np.abs(A.data[present]))
            row, column = np.ones(m), np.ones(n)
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


def _typical_values(model: LinearModel, continuous: Mask) -> tuple[Floats, Floats]:
    """Of the rows and the columns: the u and v that best fit ``u_i = |a_ij| v_j`` and the bounds.

    This is Curtis and Reid's least squares in logarithms, with v = 1 for an integer column.
    """
    entries, (m, n) = model.A.tocoo(), model.A.shape
    rows, columns, none = np.arange(m), m + np.arange(n), m + n
    across = np.where(continuous, columns, none)[entries.col]
    kinds: list[tuple[ArrayLike, ...]] = [
        (entries.row, across, entries.data, np.where(across < none, 1.0, INTEGER_WEIGHT)),
        *((rows, none, side, 0.5) for side in (model.row_lower, model.row_upper)),
        *((columns, none, b, BOUND_WEIGHT * continuous) for b in (model.lower, model.upper)),
    ]
    plus, minus, sizes, weights = map(
        np.concatenate, zip(*(np.broadcast_arrays(*kind) for kind in kinds), strict=True)
    )
    kept = np.isfinite(sizes) & (sizes != 0) & (weights > 0)
    logs, given, places = np.log2(np.abs(sizes[kept])), weights[kept], np.c_[plus, minus][kept]
    ends = np.tile([1.0, -1.0], logs.size), places.ravel(), 2 * np.arange(logs.size + 1)
    B = csr_array(ends, shape=(logs.size, none + 1))[:, :none]
    fitted, weights = np.zeros(none), given
    for _ in range(FITS if logs.size else 0):
        normal = csr_array(B.T @ diags_array(weights) @ B)
        jacobi = diags_array(1 / np.maximum(normal.diagonal(), 1e-300))
        pull = B.T @ (weights * logs)
        fitted = cg(
            normal, pull, fitted, atol=1e-9, rtol=FIT_TOLERANCE, maxiter=FIT_STEPS, M=jacobi
        )[0]
        misfit = np.abs(B @ fitted - logs)
        if misfit.max() <= OUTLIER:
            break
        weights = given / np.maximum(misfit / OUTLIER, 1.0)
    return np.exp2(fitted[:m]), np.exp2(fitted[m:].round())


def _objective_unit(costs: Floats) -> float:
    if not costs.any():
        return 1.0
    largest = float(costs.max())
    unit = min(1.0, largest, costs[costs > 0].min() / LEAST_COST)
    return float(_power_of_two(np.array(max(unit, largest / MOST_COST))))


def _power_of_two(values: Floats) -> Floats:
    return np.asarray(np.exp2(np.round(np.log2(values))))
