"""A block's row with entries only in T constrains the first stage, and moves to the border.

Where every block has the same entries, or there is only one, a single row with the tightest bounds
replaces them all. Left in the blocks, such rows are many copies with nothing to pivot on.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csc_array, vstack

from blockip.model.arrowhead import Arrowhead, Family, Point
from blockip.model.stack import MatrixStack
from blockip.model.types import Floats, Ints, Mask
from blockip.presolve.compaction import selected, submatrix
from blockip.presolve.leeway import Leeway
from blockip.presolve.narrowing import divided
from blockip.presolve.tolerances import EXTRA_BORDER_ROWS
from blockip.presolve.undo import Smaller
from blockip.runtime.communicator import Communicator
from blockip.transform.pieces import side_by_side


@dataclass(frozen=True, eq=False)
class Offer:
    """Rows of one family as the border would hold them.

    `blocks` and `factors` have a row for the lower and one for the upper bounds: the block that
    sets the bound, and what that block's row is of the border's.
    """

    rows: Ints
    matrix: csc_array
    bounds: Floats
    blocks: Ints
    factors: Floats


@dataclass(frozen=True, eq=False)
class Relocation:
    """For each part that gave rows, by its index: its offer, what stayed, and where they went."""

    border_rows: int
    added_rows: int
    comm: Communicator
    moved: dict[int, tuple[Offer, Mask, int]]

    def values(self, x: list[Floats], ray: bool) -> list[Floats]:
        return x

    def duals(self, y: list[Floats], x: list[Floats] | None) -> list[Floats]:
        """Each new row's dual goes to the block that set the bound it presses on."""
        full = [y[0][:, : self.border_rows], *y[1:]]
        for index, (offer, stayed, start) in self.moved.items():
            each = np.arange(offer.rows.size)
            duals = y[0][0, start + each]
            side = (duals < 0).astype(np.int64)
            full[index] = np.zeros((len(y[index]), stayed.size))
            full[index][:, stayed] = y[index]
            full[index][offer.blocks[side, each], offer.rows] = duals / offer.factors[side, each]
        return full

    def restricted(self, point: Point) -> Point:
        y, added = list(point.y), np.zeros(self.added_rows)
        for index, (offer, stayed, start) in self.moved.items():
            duals = y[index][:, offer.rows].sum(axis=0) * offer.factors[0]
            added[start - self.border_rows :][: duals.size], y[index] = duals, y[index][:, stayed]
        y[0] = np.append(y[0], self.comm.sum(added))[None, :]
        return Point(point.x, y)


def move_first_stage_rows(
    arrow: Arrowhead, comm: Communicator, leeway: list[Leeway]
) -> Smaller | None:
    """The problem with such rows in its border and the undo, or None if no rank has any."""
    border = arrow.border
    if not border.columns:
        return None
    for bounds_only in (False, True):
        candidates = enumerate(
            (
                _offer(f, own, bounds_only)
                for f, own in zip(arrow.families, leeway[1:], strict=True)
            ),
            start=1,
        )
        offers = {index: offer for index, offer in candidates if offer}
        by_rank = comm.gather([(offer.matrix, offer.bounds) for offer in offers.values()])
        given = [item for items in by_rank for item in items]
        if not given:
            return None
        added = csc_array(vstack([matrix for matrix, _ in given], format="csc"))
        if _distinct_long_rows(added) <= border.columns + EXTRA_BORDER_ROWS:
            break

    W = MatrixStack.of([csc_array(vstack([border.W[0], added], format="csc")).sorted_indices()])
    old_bounds = np.concatenate([border.row_lower, border.row_upper])
    bounds = side_by_side(old_bounds, *(bounds for _, bounds in given))
    T = MatrixStack.empty(W.shape[0], 0)
    grown = replace(border, W=W, T=T, row_lower=bounds[:1], row_upper=bounds[1:])
    start = border.rows + sum(m.shape[0] for items in by_rank[: comm.rank] for m, _ in items)
    families, moved, leeway = [], {}, [leeway[0].with_rows(added.shape[0]), *leeway[1:]]
    for index, family in enumerate(arrow.families, start=1):
        if index in offers:
            stayed = np.ones(family.rows, bool)
            stayed[offers[index].rows] = False
            moved[index] = (offers[index], stayed, start)
            start += offers[index].rows.size
            family, leeway[index] = (
                _with_rows(family, stayed),
                leeway[index].after(stayed, slice(None)),
            )
        families.append(family.under_border(grown.rows))
    undo = Relocation(border.rows, added.shape[0], comm, moved)
    return Smaller(Arrowhead(grown, tuple(families), arrow.offset), undo, leeway)


def _offer(family: Family, leeway: Leeway, bounds_only: bool) -> Offer | None:
    T = family.T
    if not T.nnz:
        return None
    marked = np.zeros(family.rows, bool)
    marked[T.indices] = True
    marked[family.W.indices] = False
    if not marked.any():
        return None
    rows = np.flatnonzero(marked)
    T = submatrix(T, marked, np.ones(T.shape[1], bool))
    single = np.bincount(T.indices, minlength=rows.size) == 1
    alone = single[T.indices]
    fits = single | (not bounds_only)
    differs = (T.values != T.values[0]).any(axis=0)
    fits[T.indices[np.where(alone, ~T.values.all(axis=0), differs)]] = False
    scaled = alone & fits[T.indices]
    factors = np.ones((len(T), rows.size))
    factors[:, T.indices[scaled]] = T.values[:, scaled]

    low, high = divided(family.row_lower[:, rows], family.row_upper[:, rows], factors)
    lower, upper = low.max(axis=0), high.min(axis=0)
    scale, value = np.abs(factors).max(axis=0), np.minimum(np.abs(lower), np.abs(upper))
    terms = leeway.folded[rows] + scale * np.where(value < np.inf, value, 0.0)
    fits &= scale * (lower - upper) <= leeway.forgiven(rows, terms)
    if not fits.any():
        return None
    blocks = np.array([low.argmax(axis=0), high.argmin(axis=0)])
    chosen = np.broadcast_to(factors, low.shape)[blocks, np.arange(rows.size)]
    matrix = T.with_values(np.where(alone, 1.0, T.values[:1]))[0][np.flatnonzero(fits)]
    bounds = np.array([np.minimum(lower, upper), upper])
    return Offer(rows[fits], matrix, bounds[:, fits], blocks[:, fits], chosen[:, fits])


def _distinct_long_rows(matrix: csc_array) -> int:
    """How many of these rows the border keeps once duplicates and bounds have gone, at most."""
    long = np.bincount(matrix.indices, minlength=matrix.shape[0]) > 1
    fingerprints = matrix @ np.sin(np.arange(1.0, matrix.shape[1] + 1))
    return int(np.unique(fingerprints[long]).size)


def _with_rows(family: Family, rows: Mask) -> Family:
    return replace(
        family,
        row_lower=selected(family.row_lower, rows),
        row_upper=selected(family.row_upper, rows),
        W=submatrix(family.W, rows, np.ones(family.columns, bool)),
        T=submatrix(family.T, rows, np.ones(family.T.shape[1], bool)),
    )
