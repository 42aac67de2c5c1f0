"""The arrowhead that is left when the rules have finished."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from blockip.model.arrowhead import Arrowhead, Family
from blockip.model.stack import MatrixStack
from blockip.model.types import Floats, Mask
from blockip.model.validation import shared_if_equal
from blockip.presolve.leeway import Leeway, denoised
from blockip.presolve.part import Part, blocks_of
from blockip.presolve.tolerances import difference
from blockip.runtime.communicator import Communicator
from blockip.transform.sums import Sums


def compacted(
    border: Part, parts: list[Part], offset: float, comm: Communicator
) -> tuple[Arrowhead, list[Leeway]]:
    """Fold the removed columns into costs and row bounds, and cut out all that was removed."""
    links = border.family.rows
    message = np.zeros(2 * links + 1)
    linked = Sums(message[:-1].reshape(2, 1, links))
    border_x = _constants(border)
    left = []
    for part in parts:
        x = _constants(part)
        linked.add_links(part.family, x)
        message[-1] += _objective(part, x)
        if not is_spent(part):
            left.append(_remainder(part, x, _activity(part, x, border_x), border))
    comm.sum(message)
    linked.add_product(border.family.W, border_x, 1)
    offset += float(message[-1]) + _objective(border, border_x)
    first, own = _remainder(border, border_x, linked, None)
    arrow = Arrowhead(first, tuple(family for family, _ in left), offset)
    return arrow, [own, *(leeway for _, leeway in left)]


def is_spent(part: Part) -> bool:
    """Whether nothing is left of a family."""
    return not (part.live_rows.any() or part.live_columns.any())


def submatrix(matrix: MatrixStack, rows: Mask, columns: Mask) -> MatrixStack:
    """The marked rows and columns."""
    shape = (int(np.count_nonzero(rows)), int(np.count_nonzero(columns)))
    if shape == matrix.shape:
        return matrix
    if not matrix.nnz:
        return MatrixStack.empty(*shape)
    kept = matrix.keep(rows[matrix.indices] & columns[matrix.columns])
    indptr = np.concatenate([kept.indptr[:-1][columns], kept.indptr[-1:]])
    renumbered = np.cumsum(rows, dtype=np.int32) - np.int32(1)
    return MatrixStack(shape, indptr, renumbered[kept.indices], shared_if_equal(kept.values))


def selected(field: Floats, kept: Mask) -> Floats:
    """The marked entries of a field, stored once if the blocks now agree."""
    chosen = field if kept.all() else field.compress(kept, axis=1)
    return np.ascontiguousarray(shared_if_equal(chosen))


def _constants(part: Part) -> Floats:
    """The values of the removed columns, and zero for the others."""
    removed = ~part.live_columns
    values = shared_if_equal(part.lower.compress(removed, axis=1))
    x = np.zeros((len(values), removed.size))
    x[:, removed] = values
    return x


def _coupled(family: Family, x: Floats) -> Sums:
    blocks = blocks_of(x, family.Q.values)
    return Sums.zeros(blocks, family.columns).add_product(family.Q, x, blocks)


def _objective(part: Part, x: Floats) -> float:
    family, used = part.family, np.flatnonzero(x.any(axis=0))
    if not used.size:
        return 0.0
    slope = family.c[:, used] + 0.5 * family.q[:, used] * x[:, used]
    if family.Q.nnz:
        slope = slope + 0.5 * _coupled(family, x).values[:, used]
    return float((family.weight * (slope * x[:, used]).sum(axis=1)).sum())


def _activity(part: Part, x: Floats, border_x: Floats) -> Sums | None:
    W, T = part.family.W, part.family.T
    terms = [(matrix, values) for matrix, values in ((W, x), (T, border_x)) if values.any()]
    if not terms:
        return None
    blocks = max(blocks_of(matrix.values, values) for matrix, values in terms)
    activity = Sums.zeros(blocks, part.family.rows)
    for matrix, values in terms:
        activity.add_product(matrix, values, blocks)
    return activity


def _remainder(
    part: Part, x: Floats, activity: Sums | None, border: Part | None
) -> tuple[Family, Leeway]:
    family, rows, columns = part.family, part.live_rows, part.live_columns
    if border is None and not rows.size + columns.size:
        return family, part.leeway
    c, row_lower, row_upper = family.c, part.row_lower, part.row_upper
    leeway = part.leeway.after(
        rows, columns, 0.0 if activity is None else activity.sizes.max(axis=0)
    )
    if activity is not None:
        noise = part.leeway.noise(slice(None), activity.sizes)
        row_lower, row_upper = (
            denoised(b - activity.values, noise) for b in (row_lower, row_upper)
        )
    if family.Q.nnz and x.any():
        c = difference(c, _coupled(family, -x))
    none = np.zeros(0, bool)
    links, link_rows = border.live_rows if border else none, family.link_rows
    if link_rows is not None:
        link_rows = np.append(np.where(links, np.cumsum(links) - 1, -1), -1)[link_rows]
        links = np.asarray((link_rows >= 0).any(axis=0))
        link_rows = link_rows.compress(links, axis=1)
    smaller = replace(
        family,
        c=selected(c, columns),
        q=selected(family.q, columns),
        lower=selected(part.lower, columns),
        upper=selected(part.upper, columns),
        row_lower=selected(row_lower, rows),
        row_upper=selected(row_upper, rows),
        W=submatrix(family.W, rows, columns),
        T=submatrix(family.T, rows, border.live_columns if border else none),
        L=submatrix(family.L, links, columns),
        link_rows=link_rows,
        Q=submatrix(family.Q, columns, columns),
        cones=family.cones and tuple(c.over((rows.cumsum() - 1)[c.columns]) for c in family.cones),
    )
    return smaller, leeway
