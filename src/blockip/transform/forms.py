"""Rewrite a problem for a general solver, which the first stage's long columns slow down."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from blockip.model.arrowhead import indices
from blockip.model.cones import no_cones
from blockip.model.edits import revalidated
from blockip.model.errors import InputError
from blockip.model.problem import AnyProblem, Problem, refuse_integers, require_problem
from blockip.model.types import Floats, Ints, Mask


class Form(NamedTuple):
    """A rewritten problem, and the map from its `x` and row duals to the extensive form's."""

    problem: Problem
    restore: Callable[[Floats, Floats], tuple[Floats, Floats]]


def split_form(problem: AnyProblem) -> Problem:
    """Return the extensive form with a copy of the first stage in each scenario.

    A first-stage (or linking) variable stays in the first block that uses it. Every further block
    that uses it gets a copy with the same bounds and no cost, and a row ties each copy to the one
    before, so no column is long. The copies and the ties come after the extensive form's columns
    and rows: the leading values of a solution solve the original problem.

    Parameters
    ----------
    problem : TwoStageProblem, MultistageProblem or BlockAngularProblem

    Returns
    -------
    Problem

    Examples
    --------
    >>> import blockip
    >>> recourse = blockip.Scenarios([4], [[1]], [[1]], [[3], [5]], float("inf"))
    >>> blockip.split_form(blockip.TwoStageProblem(blockip.Problem(c=[1]), recourse))
    Problem(min, linear, 3 rows, 4 columns, 6 nonzeros)
    """
    return split(problem).problem


def dual_form(problem: AnyProblem) -> Problem:
    """Return the dual of the extensive form, in which the first stage's long columns are rows.

    The dual has the opposite sense and the same optimal objective. It has one row,
    ``A'y + z - Qw = c``, for each column of the problem, and the duals of these rows are the
    problem's `x`. Its columns are the multipliers ``y`` and ``z`` of the finite bounds (a column's
    bound of zero needs none: it makes the row an inequality), then a ``w`` for each variable with
    a quadratic term.

    Parameters
    ----------
    problem : Problem, TwoStageProblem, MultistageProblem or BlockAngularProblem

    Returns
    -------
    Problem

    Examples
    --------
    >>> import blockip
    >>> blockip.dual_form(blockip.Problem(c=[1, 2], A=[[1, 1]], row_lower=1))
    Problem(max, linear, 2 rows, 1 columns, 2 nonzeros)
    """
    return dual(problem).problem


def split(problem: AnyProblem) -> Form:
    """`split_form` with its way back."""
    whole = _extensive(problem)
    if isinstance(problem, Problem):
        raise InputError("a plain Problem has no first stage to split; give its blocks")
    (m, n), entries = whole.A.shape, whole.A.tocoo()
    block_of_row, is_linking = _structure(revalidated(problem))
    moved = np.flatnonzero(is_linking[entries.col] & (block_of_row[entries.row] >= 0))

    # One use for each variable and block, sorted by variable: a chain is a run of uses.
    blocks = block_of_row.max(initial=0) + 1
    keys = entries.col[moved].astype(np.int64) * blocks + block_of_row[entries.row[moved]]
    uses, use_of_entry = np.unique(keys, return_inverse=True)
    holder = uses // blocks
    copied = 1 + np.flatnonzero(holder[1:] == holder[:-1])
    source, added = holder[copied], np.arange(copied.size)
    holder[copied] = n + added

    columns = entries.col.astype(np.int64)
    columns[moved] = holder[use_of_entry]
    data = np.concatenate([entries.data, np.repeat([1.0, -1.0], added.size)])
    rows = np.concatenate([entries.row, m + added, m + added])
    columns = np.concatenate([columns, holder[copied - 1], holder[copied]])
    zeros = np.zeros(added.size)
    linear = sparse.csc_array((added.size,) * 2)

    row_names, column_names = whole.row_names, whole.column_names
    if column_names is not None or row_names is not None:
        column_names, row_names = _labels(whole)
        places = zip(source.tolist(), (uses[copied] % blocks).tolist(), strict=True)
        copies = [f"{column_names[column]}~{block}" for column, block in places]
        column_names = (*column_names, *copies)
        row_names = (*row_names, *(f"tie~{name}" for name in copies))
    result = Problem(
        np.concatenate([whole.c, zeros]),
        sparse.csc_array((data, (rows, columns)), shape=(m + added.size, n + added.size)),
        np.concatenate([whole.row_lower, zeros]),
        np.concatenate([whole.row_upper, zeros]),
        np.concatenate([whole.lower, whole.lower[source]]),
        np.concatenate([whole.upper, whole.upper[source]]),
        Q=None if whole.Q is None else sparse.block_diag([whole.Q, linear]),
        Q_diagonal=None if whole.Q_diagonal is None else np.concatenate([whole.Q_diagonal, zeros]),
        integer=None if whole.integer is None else np.concatenate([whole.integer, zeros]),
        offset=whole.offset,
        sense=whole.sense,
        row_names=row_names,
        column_names=column_names,
    )
    return Form(result, lambda x, y: (x[:n], y[:m]))


def dual(problem: AnyProblem) -> Form:
    """`dual_form` with its way back."""
    whole = _extensive(problem)
    refuse_integers(whole, "dual_form")
    m, n = whole.A.shape
    # Column bounds are rows of an identity below A, except those of zero.
    low = np.concatenate([whole.row_lower, np.where(whole.lower == 0, -np.inf, whole.lower)])
    high = np.concatenate([whole.row_upper, np.where(whole.upper == 0, np.inf, whole.upper)])
    equal = low == high
    kinds = [equal, np.isfinite(low) & ~equal, np.isfinite(high) & ~equal]
    owner, kind = np.nonzero(np.column_stack(kinds))
    side = np.array([0.0, 1.0, -1.0])[kind] * whole.sign

    diagonal = np.zeros(n) if whole.Q_diagonal is None else whole.Q_diagonal
    Q = sparse.diags_array(diagonal, format="csc") if whole.Q is None else whole.Q
    curved = np.flatnonzero(Q.diagonal())
    transposed = sparse.hstack([whole.A.T.tocsc(), sparse.eye_array(n, format="csc")], format="csc")
    hessian = sparse.block_diag([sparse.csc_array((owner.size,) * 2), -Q[:, curved][curved, :]])
    free = np.full(curved.size, np.inf)
    below, above = whole.lower == 0, whole.upper == 0
    if whole.sense == "max":
        below, above = above, below

    row_names = column_names = None
    if whole.column_names is not None or whole.row_names is not None:
        row_names, of_rows = _labels(whole)
        owners, suffixes = (*of_rows, *(f"z~{name}" for name in row_names)), ("", "~lo", "~up")
        twice = np.where(kinds[1] & kinds[2], 1, 0)[owner] * kind
        column_names = [owners[i] + suffixes[k] for i, k in zip(owner, twice, strict=True)]
        column_names += [f"w~{row_names[column]}" for column in curved]
    result = Problem(
        np.concatenate([np.where(kind == 2, high[owner], low[owner]), np.zeros(curved.size)]),
        sparse.hstack([transposed[:, owner], -Q[:, curved]], format="csc"),
        np.where(below, -np.inf, whole.c),
        np.where(above, np.inf, whole.c),
        np.concatenate([np.where(side > 0, 0.0, -np.inf), -free]),
        np.concatenate([np.where(side < 0, 0.0, np.inf), free]),
        Q=None if whole.Q is None else hessian,
        Q_diagonal=None if whole.Q_diagonal is None else hessian.diagonal(),
        offset=whole.offset,
        sense="max" if whole.sense == "min" else "min",
        row_names=row_names,
        column_names=column_names,
    )

    def restore(x: Floats, y: Floats) -> tuple[Floats, Floats]:
        duals = np.zeros(m + n)
        np.add.at(duals, owner, x[: owner.size])
        return y, duals[:m]

    return Form(result, restore)


def _extensive(problem: AnyProblem) -> Problem:
    require_problem(problem, "a split or dual form")
    if problem.separable is not None:
        raise InputError("a problem with separable terms has no split or dual form")
    whole = problem.extensive_form()
    no_cones(whole.cones, "a split or dual form")
    return whole


def _structure(problem: AnyProblem) -> tuple[Ints, Mask]:
    """Each extensive-form row's block (-1 in the border), and which columns are linking."""
    arrow, layout = problem.arrowhead()
    block_of_row, start = np.full(arrow.rows, -1), 0
    for family, place in zip(arrow.families, layout.rows[1:], strict=True):
        blocks = start + np.arange(family.count)
        block_of_row[indices(place, family.count, family.rows)] = blocks[:, None]
        start += family.count
    is_linking = np.zeros(arrow.columns, bool)
    is_linking[layout.columns[0]] = True
    return block_of_row, is_linking


def _labels(problem: Problem) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """Column and row names, numbered where the problem has none."""
    m, n = problem.A.shape
    return (
        problem.column_names or tuple(f"x{j}" for j in range(n)),
        problem.row_names or tuple(f"r{i}" for i in range(m)),
    )
