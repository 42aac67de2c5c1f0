"""The problem of least total row violation, which is always feasible and bounded."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from blockip.model.arrowhead import Arrowhead, Family, Point
from blockip.model.stack import MatrixStack
from blockip.model.types import Floats, Mask
from blockip.runtime.communicator import SERIAL, Communicator
from blockip.transform.pieces import linking_rows, side_by_side


@dataclass(frozen=True, eq=False, repr=False)
class Elastic:
    """`arrow` is `original` with a column of cost 1 for each finite side of a row."""

    arrow: Arrowhead
    original: Arrowhead

    def undo(self, point: Point) -> Point:
        """At an optimum of zero, `x` is feasible; at a positive one, `y` is a Farkas vector."""
        parts = self.original.parts
        x = [values[:, : part.columns] for values, part in zip(point.x, parts, strict=False)]
        return Point([np.ascontiguousarray(values) for values in x], point.y[: len(parts)])


def elastic(arrow: Arrowhead, comm: Communicator = SERIAL) -> Elastic:
    """Build the problem. Every unit of violation counts alike, so equilibrate `arrow` first.

    The columns of linking rows form a last family, on the first rank: as linking columns they
    would give a block-angular problem a second border.
    """
    border = arrow.border
    linking = linking_rows(arrow, comm)
    top = _stretched(border, _violations(border, ~linking))
    families = []
    for family in arrow.families:
        T = _widened(family.T, top.columns)
        families.append(replace(_stretched(family, _violations(family, np.True_)), T=T))
    links = _violations(border, linking)
    if links.nnz and comm.rank == 0:
        spare = _stretched(Family.empty(), MatrixStack.empty(0, links.nnz))
        families.append(replace(spare, T=MatrixStack.empty(0, top.columns), L=links))
    return Elastic(Arrowhead(top, tuple(families)), arrow)


def _violations(family: Family, rows: Mask | np.bool_) -> MatrixStack:
    """A column that raises each row with a lower bound, then one that lowers each with an upper."""
    raised = np.flatnonzero(rows & np.isfinite(family.row_lower).any(axis=0))
    lowered = np.flatnonzero(rows & np.isfinite(family.row_upper).any(axis=0))
    indices = np.concatenate([raised, lowered]).astype(np.int32)
    values = np.repeat([[1.0, -1.0]], [raised.size, lowered.size], axis=1)
    indptr = np.arange(indices.size + 1, dtype=np.int32)
    return MatrixStack((family.rows, indices.size), indptr, indices, values)


def _stretched(family: Family, added: MatrixStack) -> Family:
    """The family with these columns after its own, and their sum as its only cost."""
    W, extra = family.W, added.shape[1]
    size = family.columns + extra
    indptr = np.concatenate([W.indptr, W.indptr[-1] + added.indptr[1:]])
    indices = np.concatenate([W.indices, added.indices])
    return replace(
        family,
        weight=np.ones(family.count),
        c=_padded(np.zeros((1, family.columns)), 1.0, extra),
        q=np.zeros((1, size)),
        lower=_padded(family.lower, 0.0, extra),
        upper=_padded(family.upper, np.inf, extra),
        W=MatrixStack(
            (family.rows, size), indptr, indices, _padded(W.values, added.values, added.nnz)
        ),
        L=_widened(family.L, size),
        Q=MatrixStack.empty(size, size),
    )


def _padded(field: Floats, values: Floats | float, extra: int) -> Floats:
    return side_by_side(field, np.broadcast_to(values, (1, extra)))


def _widened(matrix: MatrixStack, columns: int) -> MatrixStack:
    indptr = np.pad(matrix.indptr, (0, columns - matrix.shape[1]), mode="edge")
    return replace(matrix, shape=(matrix.shape[0], columns), indptr=indptr)
