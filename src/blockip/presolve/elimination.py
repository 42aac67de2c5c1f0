"""The elimination of columns by equations within one family, and the factors that undo it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from blockip._kernels.presolve import substitution as kernels
from blockip.model.arrowhead import Family
from blockip.model.stack import MatrixStack
from blockip.model.types import Floats, Indices, Mask
from blockip.model.validation import LARGEST_INDEX, shared_if_equal
from blockip.presolve import tolerances as tuned
from blockip.presolve.compaction import selected, submatrix
from blockip.presolve.leeway import Leeway
from blockip.presolve.part import blocks_of
from blockip.presolve.undo import Duals
from blockip.transform.sums import Sums


@dataclass(frozen=True, eq=False)
class Factors:
    """Step ``k`` solved the row ``rows[k]`` of `family` for the column ``columns[k]``.

    As the row then stood, it had `pivots` there, column ``k`` of `U` and of `linked` for its other
    own and linking columns, and `rhs`. Column ``k`` of `L` has the column's entries in later steps'
    rows. `taken` says which bounds a doubleton's other column took over.
    """

    family: Family
    rows: Indices
    columns: Indices
    pivots: Floats
    rhs: Floats
    U: MatrixStack
    linked: MatrixStack
    L: MatrixStack
    taken: NDArray[np.uint8]
    kept_rows: Mask
    kept_columns: Mask

    def values(self, kept: Floats, border_x: Floats, ray: bool) -> Floats:
        """All columns, from those that stayed."""
        x = np.zeros((len(kept), self.family.columns))
        x[:, self.kept_columns] = kept
        rhs = np.zeros((1, self.rows.size)) if ray else self.rhs
        if self.linked.nnz:
            blocks = len(self.linked)
            terms = Sums.zeros(blocks, self.rows.size).add_transposed(self.linked, border_x, blocks)
            rhs = rhs - terms.values
        kernels.restore_columns(self, rhs, x)
        return x

    def origin(self) -> Floats:
        """The values where all that stayed is zero."""
        blocks = blocks_of(self.rhs, self.pivots, self.U.values)
        x = np.zeros((blocks, self.family.columns))
        kernels.restore_columns(self, self.rhs, x)
        return x

    def duals(
        self, kept: Floats, x: Floats | None, border_y: Floats, linked: Floats | None = None
    ) -> Floats:
        """All rows' duals, from those that stayed. The arguments are as in `Duals`."""
        y = np.zeros((len(kept), self.family.rows))
        y[:, self.kept_rows] = kept
        state = Duals(self.family, y, x, border_y, linked)
        kernels.restore_rows(self, state.reduced_costs(np.arange(self.family.columns)), y)
        return y

    def moved_costs(self) -> tuple[Floats, Floats]:
        """The costs of the columns that stay, and the price of each step's row."""
        blocks = blocks_of(self.family.c, self.pivots, self.U.values)
        costs = np.array(np.broadcast_to(self.family.c, (blocks, self.family.columns)), order="C")
        prices = np.empty((blocks, self.rows.size))
        kernels.move_costs(self, costs, prices, tuned.CANCELLED)
        return selected(costs, self.kept_columns), prices


class Outcome(NamedTuple):
    """The smaller family, and what its rows' prices were."""

    family: Family
    leeway: Leeway
    factors: Factors
    prices: Floats


def eliminated(
    family: Family, leeway: Leeway, linked_bounds: Floats, whole_rows: Mask, own_columns: Mask
) -> Outcome | None:
    """Eliminate what can be, if that is enough to be worth a new matrix.

    Only `whole_rows` and `own_columns` have all their entries in this family.
    """
    rows = whole_rows & (family.row_lower == family.row_upper).all(axis=0)
    enough = max(tuned.ELIMINATED_SHARE * family.rows, 1)
    if np.count_nonzero(rows) < enough or not family.W.nnz:
        return None
    columns = own_columns & ~family.q.any(axis=0) & (np.diff(family.Q.indptr) == 0)
    # One block is often enough to show that there is nothing to find.
    for some in (family.take(slice(1)), family)[family.count == 1 :]:
        bounds = _interleaved(some)
        work = _run(some, leeway, bounds, linked_bounds, rows, columns, whole_rows)
        if work.steps < enough:
            return None
    return _outcome(family, leeway, work, *bounds)


def _interleaved(family: Family) -> tuple[Floats, Floats]:
    """Copies of the bounds of the columns and of the rows, each as (size, blocks, 2)."""
    pairs = (family.lower, family.upper), (family.row_lower, family.row_upper)
    blocks = blocks_of(*pairs[0], *pairs[1], family.W.values, family.T.values, family.L.values)
    columns, rows = (np.empty((size, blocks, 2)) for size in (family.columns, family.rows))
    for both, (lower, upper) in zip((columns, rows), pairs, strict=True):
        both[:, :, 0], both[:, :, 1] = lower.T, upper.T
    return columns, rows


def _run(
    family: Family,
    leeway: Leeway,
    bounds: tuple[Floats, Floats],
    linked_bounds: Floats,
    *marks: Mask,
) -> kernels.Elimination:
    W, T, L = family.W, family.T, family.L
    shape = family.rows + L.shape[0], family.columns + T.shape[1]
    capacity = min(tuned.ROOM * (W.nnz + T.nnz + L.nnz), LARGEST_INDEX)
    width = blocks_of(W.values, T.values, L.values)
    (rows, columns, whole), costs = marks, np.abs(family.c).max(axis=0)
    work = kernels.Elimination(
        shape, capacity, width, *bounds, linked_bounds, rows, columns, whole, costs, leeway, tuned
    )
    for stack, top, left in ((T, 0, family.columns), (L, family.rows, 0), (W, 0, 0)):
        if stack.nnz:
            work.add(stack.indptr, stack.indices, stack.values, top, left)
    work.run(tuned.PASSES)
    return work


def _outcome(
    family: Family, leeway: Leeway, work: kernels.Elimination, bounds: Floats, row_bounds: Floats
) -> Outcome:
    (m, n), links, linking, steps = family.W.shape, family.L.shape[0], family.T.shape[1], work.steps
    down, across, values = work.entries()
    pivots = work.pivots[:steps]
    rows, columns = down[pivots], across[pivots]
    # What stayed has the step after the last, and the row of a free entry one later still.
    row_step, column_step = (
        np.full(size, steps, np.int32) for size in (m + links + 1, n + linking)
    )
    row_step[rows] = column_step[columns] = np.arange(steps)
    row_step[-1] += 1
    kept_rows, kept_columns = row_step[:m] == steps, column_step[:n] == steps
    new_row, new_column = (
        np.cumsum(kept, dtype=np.int32) - 1 for kept in (kept_rows, kept_columns)
    )
    first, second = row_step[down], column_step[across]
    own_row, own_column = down < m, across < n

    def stack(shape: tuple[int, int], marked: Mask, index: Indices, column: Indices) -> MatrixStack:
        at = np.flatnonzero(marked)
        if not at.size:
            return MatrixStack.empty(*shape)
        entries = shared_if_equal(values[:, at])
        return MatrixStack.from_entries(shape, index[down[at]], column[across[at]], entries)

    def by_step(size: int, marked: Mask, index: Indices, step: Indices) -> MatrixStack:
        at = np.flatnonzero(marked)
        if not at.size:
            return MatrixStack.empty(size, steps)
        entries = shared_if_equal(values[:, at])
        return MatrixStack.from_entries((size, steps), index[at], step[at], entries)

    factors = Factors(
        family,
        rows,
        columns,
        shared_if_equal(values[:, pivots]),
        shared_if_equal(row_bounds[rows, :, 0].T),
        by_step(n, (first < second) & own_column, across, first),
        by_step(linking, (first < second) & ~own_column, across - n, first),
        by_step(m, (second < first) & (first < steps), down, second),
        work.taken[:steps].copy(),
        kept_rows,
        kept_columns,
    )
    left = (first == steps) & (second == steps)
    row_index = np.append(new_row, np.arange(links, dtype=np.int32))
    column_index = np.append(new_column, np.arange(linking, dtype=np.int32))
    costs, prices = factors.moved_costs()
    smaller = replace(
        family,
        c=costs,
        q=selected(family.q, kept_columns),
        lower=selected(bounds[:, :, 0].T, kept_columns),
        upper=selected(bounds[:, :, 1].T, kept_columns),
        row_lower=selected(row_bounds[:, :, 0].T, kept_rows),
        row_upper=selected(row_bounds[:, :, 1].T, kept_rows),
        W=stack((m - steps, n - steps), left & own_row & own_column, row_index, column_index),
        T=stack((m - steps, linking), left & ~own_column, row_index, column_index),
        L=stack((links, n - steps), left & ~own_row, row_index, column_index),
        Q=submatrix(family.Q, kept_columns, kept_columns),
    )
    return Outcome(
        smaller, leeway._replace(folded=work.folded).after(kept_rows, kept_columns), factors, prices
    )
