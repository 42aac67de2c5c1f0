"""Replace nearly collinear free columns, such as a regression's, by orthogonal ones.

With the free columns ``X = QR``, the new variables are ``u = Rx``. A square root of their
Hessian counts among the rows of `X`. Products with ``R^-1`` are formed in twice the working
precision, so they are exact to rounding however inexact `R` is.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.linalg import solve_triangular

from blockip.model.arrowhead import Arrowhead, Family
from blockip.model.stack import MatrixStack
from blockip.model.types import Floats, Ints
from blockip.runtime.communicator import SERIAL, Communicator
from blockip.transform.translation import ExactSums

#: A column with less than this share of its length outside the span of those before it is in that
#: span but for rounding, and is left as it is.
DEPENDENT = 1e-13
#: Eigenvalues of a Hessian with unit diagonal are lost to rounding below this.
LOST_EIGENVALUE = 2e-15
#: Columns are replaced if one has less than this share of its length outside that span. Its square
#: is then below the tolerance, where a residual can hide a long move.
COLLINEAR = 1e-5
#: They become dense, so they are looked for among at most twice the nonzeros and so many numbers.
FREE_ENTRIES = 1e4


def orthogonalized(
    arrow: Arrowhead, comm: Communicator
) -> tuple[Arrowhead, Callable[[list[Floats]], list[Floats]]] | None:
    """The problem and the map back of x, or None if no part has such columns."""
    border, families = arrow.border, list(arrow.families)
    most = FREE_ENTRIES + 2 * max(comm.gather(arrow.nonzeros))
    changes: dict[int, tuple[Ints, Floats]] = {}
    if change := _change(border, [border.W], [family.T for family in families], most, comm):
        changes[0], border = change, _changed(border, *change)
        families = [replace(family, T=_times(family.T, *change)) for family in families]
    for index, family in enumerate(families):
        if change := _change(family, [family.W, family.L], [], most, SERIAL):
            changes[index + 1], families[index] = change, _changed(family, *change)
    if not comm.max(np.array([float(len(changes))]))[0]:
        return None

    def undo(u: list[Floats]) -> list[Floats]:
        x = [values.copy() for values in u]
        for index, (columns, inverse) in changes.items():
            x[index][:, columns] = _exact_product(u[index][:, columns], inverse.T).sum(axis=0)
        return x

    return replace(arrow, border=border, families=tuple(families)), undo


def _change(
    part: Family,
    own: list[MatrixStack],
    spread: list[MatrixStack],
    most_entries: float,
    comm: Communicator,
) -> tuple[Ints, Floats] | None:
    """The free columns, and R^-1 for them. Each rank has its own share of `spread`."""
    free = ((part.lower == -np.inf) & (part.upper == np.inf)).all(axis=0)
    if np.count_nonzero(free) < 2:
        return None
    columns = np.flatnonzero(free & ((np.diff(part.Q.indptr) > 0) | ~part.q.any(axis=0)))
    height = sum(len(stack) * stack.shape[0] for stack in own + spread)
    height += max(len(part.Q), len(part.q)) * part.columns
    if columns.size < 2 or comm.max(np.array([float(height)]))[0] * columns.size > most_entries:
        return None

    def triangle(pieces: list[Floats]) -> Floats:
        rows = [piece.reshape(-1, columns.size) for piece in pieces]
        return np.asarray(np.linalg.qr(np.vstack([*rows, np.zeros((columns.size,) * 2)]), "r"))

    shares = comm.gather(triangle([_dense(stack, columns) for stack in spread]))
    root = _square_root(_hessian(part, columns)[:, columns].mean(axis=0))
    R = triangle([*shares, root, *(_dense(stack, columns) for stack in own)])
    independent = np.abs(R.diagonal()) > DEPENDENT * np.linalg.norm(R, axis=0)
    columns, R = columns[independent], np.asarray(np.linalg.qr(R[:, independent], "r"))
    if not (np.abs(R.diagonal()) < COLLINEAR * np.linalg.norm(R, axis=0)).any():
        return None
    return columns, solve_triangular(R, np.eye(columns.size))


def _square_root(hessian: Floats) -> Floats:
    scale = np.sqrt(np.abs(hessian.diagonal()))
    inverse = np.divide(1.0, scale, out=np.zeros_like(scale), where=scale > 0)
    values, vectors = np.linalg.eigh(hessian * np.outer(inverse, inverse))
    return np.asarray(
        (vectors * np.sqrt(np.where(values > LOST_EIGENVALUE, values, 0.0))).T * scale
    )


def _changed(part: Family, columns: Ints, inverse: Floats) -> Family:
    c = part.c.copy()
    c[:, columns] = _exact_product(c[:, columns], inverse).sum(axis=0)
    W, L = _times(part.W, columns, inverse), _times(part.L, columns, inverse)
    if not (hessian := _hessian(part, columns)).any():
        return replace(part, c=c, W=W, L=L)
    high, low = _exact_product(hessian, inverse)
    corner = sum(
        _exact_product(h[:, columns].swapaxes(1, 2), inverse).sum(axis=0) for h in (high, low)
    )
    hessian, own = high + low, np.arange(columns.size)
    hessian[:, columns] = (corner + np.swapaxes(corner, 1, 2)) / 2
    q = np.broadcast_to(part.q, (len(hessian), part.columns)).copy()
    q[:, columns], hessian[:, columns, own] = np.maximum(hessian[:, columns, own], 0.0), 0.0
    i, j = np.nonzero(hessian.any(axis=0))
    values, across = hessian[:, i, j], ~np.isin(i, columns)
    rest = part.Q.keep(~np.isin(part.Q.columns, columns) & ~np.isin(part.Q.indices, columns))
    Q = MatrixStack.from_pieces(
        part.Q.shape,
        (rest.indices, rest.columns, rest.values),
        (i, columns[j], values),
        (columns[j[across]], i[across], values[:, across]),
    )
    return replace(part, c=c, q=q, W=W, L=L, Q=Q)


def _hessian(part: Family, columns: Ints) -> Floats:
    """Some columns of ``diag(q) + Q``, as from `_dense`."""
    shape = max(len(part.Q), len(part.q)), part.columns, columns.size
    hessian = np.broadcast_to(_dense(part.Q, columns), shape).copy()
    hessian[:, columns, np.arange(columns.size)] = part.q[:, columns]
    return hessian


def _dense(stack: MatrixStack, columns: Ints) -> Floats:
    """Some columns as (matrices, rows, columns)."""
    chosen = stack.keep(np.isin(stack.columns, columns))
    dense = np.zeros((len(stack), stack.shape[0], columns.size))
    dense[:, chosen.indices, np.searchsorted(columns, chosen.columns)] = chosen.values
    return dense


def _times(stack: MatrixStack, columns: Ints, inverse: Floats) -> MatrixStack:
    if not stack.nnz:
        return stack
    dense, rest = _dense(stack, columns), stack.keep(~np.isin(stack.columns, columns))
    dense = _exact_product(dense, inverse).sum(axis=0)
    i, j = np.nonzero(dense.any(axis=0))
    pieces = (rest.indices, rest.columns, rest.values), (i, columns[j], dense[:, i, j])
    return MatrixStack.from_pieces(stack.shape, *pieces)


def _exact_product(rows: Floats, matrix: Floats) -> Floats:
    """``rows @ matrix`` as a high and a low part, along a new first axis."""
    i, j = np.nonzero(matrix)
    transposed = MatrixStack.from_entries(matrix.shape, j, i, matrix[None, i, j])
    flat = rows.reshape(-1, len(matrix))
    sums = ExactSums(*flat.shape).add_product(transposed, flat, len(flat))
    return np.reshape([sums.high, sums.low], (2, *rows.shape))
