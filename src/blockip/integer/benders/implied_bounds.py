"""Bounds on a family's columns that cut off no optimum, whatever the first stage does.

A column with finite bounds can bear a reduced cost of either sign. So where all have them, any
row duals are dual feasible, and a solve may stop at any iteration.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.sparse import csc_array

from blockip.model.arrowhead import Family
from blockip.model.stack import MatrixStack
from blockip.model.types import Floats, Ints
from blockip.model.validation import shared_if_equal


def with_rows_as_bounds(family: Family) -> tuple[Family, Ints, Ints]:
    """The family in which a row with a single entry is a bound instead; those rows and columns.

    The rows stay, but empty and free.
    """
    W, m = family.W, family.rows
    single = np.bincount(np.concatenate([W.indices, family.T.indices]), minlength=m) == 1
    entries = single[W.indices] & W.values.all(axis=0)
    rows, columns = W.indices[entries].astype(np.int64), W.columns[entries].astype(np.int64)
    if not rows.size:
        return family, rows, columns
    a, low, high = W.values[:, entries], family.row_lower[:, rows], family.row_upper[:, rows]
    fields: dict[str, Any] = {}
    for name, sign, ends in (("lower", 1, (low, high)), ("upper", -1, (high, low))):
        given, implied = getattr(family, name), np.where(a > 0, *ends) / a
        tightest = sign * given.repeat(max(len(implied) // len(given), 1), axis=0)
        np.maximum.at(tightest.T, columns, sign * implied.T)
        fields[name] = shared_if_equal(sign * tightest)
        side = getattr(family, f"row_{name}")
        fields[f"row_{name}"] = np.where(np.isin(np.arange(m), rows), -sign * np.inf, side)
    return replace(family, W=W.keep(~entries), **fields), rows, columns


def implied_upper(family: Family, border: Family) -> Floats:
    """A column rises no further than its rows allow, nor, at a cost, further than they ask."""
    W, used = family.W, np.flatnonzero(np.diff(family.W.indptr))
    if not used.size:
        return family.upper
    own, first = _activities(W, family), _activities(family.T, border)
    least, most = own[0] + first[0], own[1] + first[1]
    low, high = family.row_lower, family.row_upper
    with np.errstate(invalid="ignore"):
        # For a positive entry and a negative one: how far the activity can move, and must.
        room = high - least, most - low
        need = np.where(low > -np.inf, low - least, 0.0), np.where(high < np.inf, most - high, 0.0)
    rise = _steps(W, *room, np.minimum, np.inf)
    rising = (family.c >= 0) & ((family.q == 0) | (family.lower >= 0))
    rising = rising & (np.diff(family.Q.indptr) == 0) & (np.diff(family.L.indptr) == 0)
    if rising.any():
        rise = np.minimum(
            rise, np.where(rising[:, used], _steps(W, *need, np.maximum, 0.0), np.inf)
        )
    lower = family.lower[:, used]
    implied = np.maximum(rise, 0.0) + np.where(lower > -np.inf, lower, np.inf)
    if used.size < family.columns:
        implied, some = np.full((len(implied), family.columns), np.inf), implied
        implied[:, used] = some
    return shared_if_equal(np.minimum(family.upper, implied))


def _activities(matrix: MatrixStack, columns: Family) -> tuple[Floats, Floats]:
    """The least and the greatest value of each row within the bounds of the columns."""
    places = np.arange(matrix.nnz), matrix.indices
    adder = csc_array((np.ones(matrix.nnz), places), shape=(matrix.nnz, matrix.shape[0]))
    a, low, high = matrix.values, columns.lower[:, matrix.columns], columns.upper[:, matrix.columns]
    least, most = (
        (a * np.where(a > 0, one, np.where(a < 0, other, 0.0))) @ adder
        for one, other in ((low, high), (high, low))
    )
    return np.asarray(least), np.asarray(most)


def _steps(W: MatrixStack, up: Floats, down: Floats, best: np.ufunc, neutral: float) -> Floats:
    """For each column with entries, the least or greatest step that moves a row by so much."""
    a, (up, down) = W.values, np.broadcast_arrays(up, down)
    if W.shared:
        amounts = np.hstack([up, down]).take(W.indices + W.shape[0] * (a[0] < 0), axis=1)
    else:
        amounts = np.where(a > 0, up[:, W.indices], down[:, W.indices])
    amounts /= np.where(a == 0, 1.0, np.abs(a))
    if not a.all():
        amounts = np.where(a == 0, neutral, amounts)
    steps: Floats = best.reduceat(amounts, W.indptr[:-1][np.diff(W.indptr) > 0], axis=1)
    return steps
