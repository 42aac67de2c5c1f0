"""The directions that no bound or curvature stops, as a problem of their own."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from blockip.model.arrowhead import Arrowhead, Family
from blockip.model.stack import MatrixStack
from blockip.model.types import Floats
from blockip.model.validation import shared_if_equal
from blockip.transform.pieces import side_by_side


def recession(arrow: Arrowhead) -> Arrowhead:
    """Minimise ``c'd`` over the directions within [-1, 1] that meet no bound and have ``Qd = 0``.

    The columns are those of `arrow`, so there is nothing to undo: at a negative optimum, `x` is a
    ray. Each part's rows are followed by the rows of its Hessian that have several entries.
    """
    border = _cone(arrow.border)
    families = (_cone(family).under_border(border.rows) for family in arrow.families)
    return Arrowhead(border, tuple(families))


def _cone(family: Family) -> Family:
    W, Q, size = family.W, family.Q, family.columns
    coupled = np.diff(Q.indptr) > 0
    # A block of weight zero has no curvature.
    counts = (family.weight > 0)[:, None] if family.weight.min(initial=1.0) == 0 else np.True_
    curved = (family.q != 0) & ~coupled & counts if family.q.any() else np.False_
    bent = np.flatnonzero(coupled)
    if bent.size:
        row_of = family.rows + np.cumsum(coupled) - 1
        rows = np.concatenate([W.indices, row_of[Q.indices], row_of[bent]])
        columns = np.concatenate([W.columns, Q.columns, bent])
        values = side_by_side(W.values, Q.values, family.q[:, bent])
        W = MatrixStack.from_entries((family.rows + bent.size, size), rows, columns, values)
    room = np.where(counts, np.zeros((1, bent.size)), np.inf) if bent.size else np.zeros((1, 0))
    return replace(
        family,
        q=np.zeros((1, size)),
        lower=np.where(np.isfinite(family.lower) | curved, 0.0, -1.0),
        upper=np.where(np.isfinite(family.upper) | curved, 0.0, 1.0),
        row_lower=side_by_side(_homogeneous(family.row_lower), -room),
        row_upper=side_by_side(_homogeneous(family.row_upper), room),
        W=W,
        T=replace(family.T, shape=(W.shape[0], family.T.shape[1])),
        Q=MatrixStack.empty(size, size),
    )


def _homogeneous(bounds: Floats) -> Floats:
    return shared_if_equal(np.where(np.isfinite(bounds), 0.0, bounds))
