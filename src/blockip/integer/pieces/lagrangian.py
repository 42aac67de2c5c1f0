"""A bound from disjoint pieces, with what ties them priced by the relaxation's duals.

A row that leaves its piece is dropped, and charged to the costs at its dual y. Each piece has its
own copy of the linking columns and of their rows. A copy costs what the piece's rows pay for it,
``A'y``, and a share of the rest. The relaxation's point is then optimal in each piece's own, so

    bound = the relaxation's bound + sum over the pieces of (its integer bound - its cost there).

No piece is restricted, and a piece that is cut short still gives a bound.
"""

from __future__ import annotations

from functools import partial

import numpy as np
from scipy.sparse import csc_array

from blockip.integer.highs.calls import LinearModel
from blockip.integer.pieces.programs import Programs
from blockip.integer.pieces.timeline import Timeline, Window
from blockip.integer.relaxation import Relaxed

#: A cost below this share of its terms is what the duals have left of zero.
NOISE = 1e-9


def lagrangian_gain(
    programs: Programs, timeline: Timeline, at: Relaxed, some: list[Window], count: int, gap: float
) -> float:
    """What `some` of `count` disjoint pieces add to the bound of `at`. Each may leave `gap`."""
    return sum(programs.each(partial(_gain, programs, timeline, at, gap, 1 / count), some))


def _gain(
    programs: Programs, timeline: Timeline, at: Relaxed, gap: float, share: float, piece: Window
) -> float:
    model, labels = programs.model, timeline.labels
    assert model.integer is not None
    by_row, foreign = programs.by_row, (labels >= 0) & ~np.isin(labels, piece.core)
    own = programs.rows_of(timeline.columns(piece.core))[0]
    own = own[abs(by_row[own]) @ foreign == 0]
    met = np.unique(by_row[own].indices).astype(np.int64)
    first = programs.rows_of(met[labels[met] < 0])[0]
    first = first[abs(by_row[first]) @ (labels >= 0) == 0]
    rows, y = np.concatenate([own, first]), np.concatenate([at.y[own], share * at.y[first]])
    columns = np.unique(by_row[rows].indices).astype(np.int64)
    if not model.integer[columns].any():
        return 0.0
    A = csc_array(by_row[rows][:, columns])
    c = A.T @ y + np.where(labels[columns] < 0, share, 1.0) * at.reduced_costs[columns]
    c[np.abs(c) <= NOISE * (abs(A).T @ np.abs(y))] = 0.0
    sides, bounds = (model.row_lower[rows], model.row_upper[rows]), (at.lower, at.upper)
    part = LinearModel(c, A, *sides, bounds[0][columns], bounds[1][columns], model.integer[columns])
    return max(programs.solve(part, rows, columns, gap).bound - float(c @ at.x[columns]), 0.0)
