"""Check that quadratic objectives are symmetric and convex, and mend what only rounding broke."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.sparse import csc_array

from blockip.model.errors import InputError, warn
from blockip.model.stack import MatrixStack
from blockip.model.types import Floats, Ints, Sense
from blockip.model.validation import Matrices, refuse, spelled

#: Scaled to a unit diagonal, a Q with eigenvalues down to minus this is solved as it is.
CURVATURE_TOLERANCE = 1e-8
#: A relative difference between Q[i, j] and Q[j, i] up to this is not worth a warning.
SYMMETRY_TOLERANCE = 1e-10
#: The relative error of a number written with six digits, which covers single precision too.
SIX_DIGITS = 5e-6
#: The relative error of a short sum in double precision.
DOUBLE_ROUNDING = 1e-14
#: Entries that all end at one of these decimal places are taken to have been rounded to it,
DECIMALS = range(6, 13)
#: provided that a unit of that place is at most this share of the diagonal entries near by.
COARSEST_UNIT = 0.02
#: The least shift that mends a Q is sought down to 2**-SHIFT_RANGE of the greatest allowed.
SHIFT_RANGE = 16.0
#: So many halvings of that range find it within a factor of 1.5.
BISECTIONS = 5


def _complaint(sense: Sense) -> str:
    if sense == "min":
        return "the objective is not convex"
    return "the objective is not concave, so maximising it is not convex"


def check_diagonal(name: str, diagonal: Floats, sense: Sense) -> None:
    """Refuse a diagonal Hessian that curves the wrong way."""
    refuse(name, diagonal, diagonal < 0 if sense == "min" else diagonal > 0, _complaint(sense))


def symmetrized(Q: Matrices) -> Matrices:
    """The exactly symmetric form of matrices that are symmetric up to rounding."""
    Q, difference = _for_each(_symmetrized, Q)
    if difference:
        warn(
            "Q is symmetric only up to rounding: mirrored entries differ by up to "
            f"{difference:.2g}. (Q + Q') / 2 is solved in its place"
        )
    return Q


def convex(Q: Matrices, sense: Sense) -> Matrices:
    """Symmetric matrices that are semidefinite for the sense, or were so before rounding."""
    Q, shift = _for_each(partial(_convex, sense=sense), Q)
    if shift:
        kind, sign = ("positive", "+") if sense == "min" else ("negative", "-")
        warn(
            f"Q is {kind} semidefinite only up to rounding. Q {sign} D is solved in its place, "
            f"where D is diagonal with entries of at most {shift:.2g}"
        )
    return Q


def _for_each(
    mend: Callable[[str, MatrixStack], tuple[MatrixStack, float]], Q: Matrices
) -> tuple[Matrices, float]:
    """The mended matrices, and the largest change."""
    if isinstance(Q, MatrixStack):
        return mend("Q", Q)
    mended = [mend(f"Q[{i}]", MatrixStack.of([matrix])) for i, matrix in enumerate(Q)]
    return tuple(stack[0] for stack, _ in mended), max(change for _, change in mended)


def _diagonal(stack: MatrixStack) -> Floats:
    diagonal, on = np.zeros((len(stack), stack.shape[0])), stack.indices == stack.columns
    diagonal[:, stack.indices[on]] = stack.values[:, on]
    return diagonal


def _symmetrized(name: str, stack: MatrixStack) -> tuple[MatrixStack, float]:
    stack = stack.keep(np.asarray(stack.values.any(axis=0)))
    size, rows, columns = stack.shape[0], stack.indices.astype(np.int64), stack.columns
    keys, mirrored = columns.astype(np.int64) * size + rows, rows * size + columns
    partner = np.minimum(np.searchsorted(keys, mirrored), stack.nnz - 1)
    paired = keys[partner] == mirrored
    values, other = stack.values, np.where(paired, stack.values[:, partner], 0.0)
    mean, difference = (values + other) / 2, np.abs(values - other)
    largest = np.abs(values).max(axis=1, keepdims=True, initial=0.0)
    uneven = difference > SYMMETRY_TOLERANCE * np.abs(other) + DOUBLE_ROUNDING * largest
    if not uneven.any():
        return stack.with_values(mean).keep(paired), 0.0

    # An entry of a product or an inverse errs in proportion to sqrt(Q[i, i] Q[j, j]), however
    # small it is itself. Nothing excuses a matrix of which only one triangle was given.
    root = np.sqrt(np.abs(_diagonal(stack)))
    both = values[:, rows < columns].any(axis=1) & values[:, rows > columns].any(axis=1)
    allowed = 4 * SIX_DIGITS * root[:, rows] * root[:, columns] * np.reshape(both, (-1, 1))
    bad = np.argwhere(uneven & (difference > allowed))
    if bad.size:
        block, entry = bad[0]
        label, i, j = name if stack.shared else f"{name}[{block}]", rows[entry], columns[entry]
        raise InputError(
            f"{label} is not symmetric: [{i}, {j}] is {spelled(values[block, entry])} but "
            f"[{j}, {i}] is {spelled(other[block, entry])}; give both triangles"
        )
    mirror = (columns[~paired], rows[~paired], mean[:, ~paired])
    whole = MatrixStack.from_pieces(stack.shape, (rows, columns, mean), mirror)
    return whole, float(difference.max())


def _convex(name: str, stack: MatrixStack, sense: Sense) -> tuple[MatrixStack, float]:
    sign = 1.0 if sense == "min" else -1.0
    Q = stack.with_values(sign * stack.values)
    failed = np.flatnonzero(_negative_pivots(Q, CURVATURE_TOLERANCE) >= 0)
    if not failed.size:
        return stack, 0.0
    doubtful = Q.take(failed)
    allowed = _rounding_shift(doubtful)
    columns = _negative_pivots(_shifted(doubtful, allowed))
    if (columns >= 0).any():
        at = np.argmax(columns >= 0)
        label = name if stack.shared else f"{name}[{failed[at]}]"
        raise InputError(
            f"{label} curves the wrong way at column {columns[at]}: {_complaint(sense)}"
        )
    # Bisect for each matrix on e, so that a shift of 2**e times the allowed one always suffices.
    exponent, step = np.zeros((failed.size, 1)), SHIFT_RANGE
    for _ in range(BISECTIONS):
        step /= 2
        enough = _negative_pivots(_shifted(doubtful, allowed * 2 ** (exponent - step))) < 0
        exponent[enough] -= step
    shift = np.zeros((len(stack), stack.shape[0]))
    shift[failed] = allowed * 2**exponent
    return _shifted(stack, sign * shift), float(shift.max())


def _rounding_shift(Q: MatrixStack) -> Floats:
    """How much each diagonal entry may need added to outweigh the rounding of its column.

    Independent errors of at most e[i, j] move the eigenvalues by about 1.2 times the 2-norm of a
    column of e; the factor 2 leaves a margin. A column without other entries has no excuse.
    """
    rows, columns, diagonal = Q.indices, Q.columns, np.maximum(_diagonal(Q), 0.0)
    present = (Q.values != 0) & (rows != columns)
    filled = np.flatnonzero(np.diff(Q.indptr))

    def by_column(operation: np.ufunc, values: Floats) -> Floats:
        result = np.zeros_like(diagonal)
        result[:, filled] = operation.reduceat(values, Q.indptr[filled], axis=1)
        return result

    root = np.sqrt(np.where(diagonal > 0, diagonal, np.inf))
    unit = np.minimum(np.abs(Q.values) / root[:, rows] / root[:, columns], 1.0)
    relative = SIX_DIGITS * diagonal * np.sqrt(by_column(np.add, unit**2))
    near = by_column(np.maximum, np.maximum(diagonal[:, rows], diagonal[:, columns]) * present)
    last_place = np.zeros((len(Q), 1))
    for decimals in reversed(DECIMALS):
        error = np.abs(Q.values - Q.values.round(decimals))
        last_place[(error <= DOUBLE_ROUNDING * np.abs(Q.values)).all(axis=1)] = 10.0**-decimals
    absolute = np.where(last_place <= COARSEST_UNIT * near, last_place / 2, 0.0)
    count = by_column(np.add, present + 0.0) + 1
    return np.asarray(2 * (relative + (absolute + DOUBLE_ROUNDING * near) * np.sqrt(count)))


def _shifted(stack: MatrixStack, shift: Floats) -> MatrixStack:
    """The matrices with `shift` added to their diagonals."""
    on, values = stack.indices == stack.columns, stack.values.copy()
    values[:, on] += shift[:, stack.indices[on]]
    new = np.setdiff1d(np.flatnonzero(shift.any(axis=0)), stack.indices[on])
    if not new.size:
        return stack.with_values(values)
    pieces = (stack.indices, stack.columns, values), (new, new, shift[:, new])
    return MatrixStack.from_pieces(stack.shape, *pieces)


def _negative_pivots(Q: MatrixStack, tolerance: float = 0.0) -> Ints:
    """For each matrix, the column at which elimination shows it indefinite, or -1.

    The matrices are scaled to a unit diagonal, to which `tolerance` is added.
    """
    count, size, rows, columns, diagonal = len(Q), Q.shape[0], Q.indices, Q.columns, _diagonal(Q)
    bad = np.zeros((count, size), bool)
    blocks, entries = np.nonzero((diagonal[:, rows] <= 0) & (Q.values != 0))
    bad[blocks, rows[entries]] = True
    off = rows != columns
    if off.any():
        root = np.sqrt(np.where(diagonal > 0, diagonal, 1.0))
        rows, columns, start = rows[off], columns[off], size * np.arange(count)[:, None]
        data = Q.values[:, off] / root[:, rows] / root[:, columns]
        data[bad.any(axis=1)] = 0.0
        places = ((rows + start).ravel(), (columns + start).ravel())
        joined = csc_array((data.ravel(), places), shape=(count * size,) * 2)
        bad.ravel()[_failed_pivots(joined, 1.0 + tolerance)] = True
    return np.where(bad.any(axis=1), bad.argmax(axis=1), -1) if size else np.full(count, -1)


def _failed_pivots(off_diagonal: csc_array, diagonal: float) -> Ints:
    """The columns whose pivots are not positive, in a matrix with a constant diagonal."""
    size = off_diagonal.shape[0]
    if abs(off_diagonal).sum(axis=0).max() <= 1.0:  # diagonally dominant
        return np.zeros(0, np.int64)
    # These are slow to import, and most problems never need them.
    from scipy.linalg.lapack import dpotrf
    from scipy.sparse import identity
    from scipy.sparse.linalg import splu

    matrix = csc_array(off_diagonal + diagonal * identity(size, format="csc"))
    if 2 * matrix.nnz > size * size:  # so dense that it is one block
        minor = dpotrf(matrix.toarray(order="F"), overwrite_a=True, clean=False)[1]
        return np.array([minor - 1] if minor else [], np.int64)
    matrix.indices, matrix.indptr = matrix.indices.astype("i4"), matrix.indptr.astype("i4")
    try:
        factor = splu(matrix, "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
    except RuntimeError:
        return np.arange(size)
    pivots = factor.U.diagonal()[factor.perm_c]
    return np.flatnonzero(~(pivots > 0) | (factor.perm_r != factor.perm_c))
