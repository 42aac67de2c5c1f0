"""Find the first stage and the scenarios of a plain problem with integer columns."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache
from itertools import chain, pairwise

import numpy as np
from scipy.sparse import csc_array
from scipy.sparse.csgraph import connected_components

from blockip.integer.refusal import IntegerModelError
from blockip.model.arrowhead import Arrowhead, Layout
from blockip.model.block_angular import BlockAngularProblem
from blockip.model.problem import Problem
from blockip.model.types import Ints, Mask
from blockip.structure import arrange
from blockip.structure.border import find_blocks
from blockip.structure.graph import BORDER, Graph, components_without

#: A split leaves no block with more than this share of the blocks' columns.
LARGEST_BLOCK = 0.6
#: Where more than this share of the columns is integer, they are seldom all the first stage's.
USUAL_INTEGERS = 0.25
#: Of a first stage's integer columns, this share may enter one block only.
LOCAL_SHARE = 0.1
#: The search pays where the blocks have this many rows and columns for each integer of the first
#: stage. With fewer, the integers are the work, and HiGHS has cutting planes for them.
RECOURSE_PER_INTEGER = 100


def structured(problem: Problem, labels: Ints | None) -> tuple[Arrowhead, Layout]:
    """The arrowhead for the user's labels of the columns, or else for those found."""
    assert problem.integer is not None
    labels = _found(problem, problem.integer) if labels is None else labels
    labels = _with_hessian_inside(problem, labels)
    inside = problem.integer & (labels != BORDER)
    if _row_blocks(problem, labels)[1].any():
        if inside.any():
            raise IntegerModelError(
                "the Benders search takes no integer recourse in blocks that linking rows tie"
            )
        # Such blocks give one cut in any case, so they are kept only where they pay.
        one = np.minimum(labels, 0)
        return arrange(problem, labels, slices=False) or _as_labelled(problem, one)
    # `arrange` may join blocks, or move them to the border, which only continuous ones can bear.
    arranged = None if inside.any() else arrange(problem, labels, slices=False)
    return arranged or _as_labelled(problem, labels)


def _found(problem: Problem, integer: Mask) -> Ints:
    """A block for each column."""
    whole = problem.as_family()
    graph, n = Graph.of(whole.W, whole.Q), integer.size
    binary = integer & (problem.lower > -1) & (problem.upper < 2)

    def without(linking: Mask) -> Ints:
        rows = np.zeros(graph.size - n, bool)
        return components_without(graph, np.append(linking, rows))[:n].astype(np.int64)

    @cache
    def detected() -> Ints:
        labels = find_blocks(whole, graph) if graph.entries else None
        return np.full(n, BORDER) if labels is None else labels[:n].astype(np.int64)

    def splits(linking: Mask) -> Iterator[Ints]:
        if _splits(labels := without(linking)) and _links(problem, labels, linking & integer):
            yield labels

    def with_continuous_recourse() -> Iterator[Ints]:
        yield from splits(integer)
        promoted = np.where(integer, BORDER, detected())
        if _splits(promoted) and _links(problem, promoted, integer):
            yield promoted
        for linking in _longest(graph, ~integer):
            yield from splits(integer | linking)

    def with_integer_recourse() -> Iterator[Ints]:
        if problem.Q is None and problem.Q_diagonal is None:
            yield from splits(binary & (detected() == BORDER))
            for linking in _longest(graph, binary, 2 * n // 3):
                yield from splits(linking)

    tries = [with_continuous_recourse(), with_integer_recourse()]
    first, second = tries if integer.mean() <= USUAL_INTEGERS else reversed(tries)
    if (found := next(chain(first, second), None)) is not None:
        return found
    if _splits(labels := without(integer), 1.0) and _links(problem, labels, integer):
        return labels
    if RECOURSE_PER_INTEGER * integer.sum() <= graph.size:
        return np.where(integer, BORDER, detected() if (detected() != BORDER).any() else 0)
    if _splits(detected()) and not _row_blocks(problem, detected())[1].any():
        return detected()  # to be refused for what it is
    raise IntegerModelError(
        "no structure was found: the Benders search needs a first stage that links several blocks, "
        "and holds the integer columns or is binary (blocks= can name one)"
    )


def _longest(graph: Graph, among: Mask, most: int | None = None) -> Iterator[Mask]:
    """Ever larger sets of the columns with most entries, up to half of those given."""
    degrees = np.where(among, graph.degrees[: among.size], 0)
    size = 0.0
    for least in np.unique(degrees[degrees > 1])[::-1]:
        chosen = degrees >= least
        if chosen.sum() > (among.sum() / 2 if most is None else most):
            return
        if chosen.sum() > size:
            size = 1.1 * chosen.sum()  # so that the number of tries is logarithmic
            yield chosen


def _splits(labels: Ints, largest: float = LARGEST_BLOCK) -> bool:
    sizes = np.bincount(labels[labels != BORDER], minlength=1)
    return bool(np.count_nonzero(sizes) > 1 and sizes.max() <= largest * sizes.sum())


def _row_blocks(problem: Problem, labels: Ints) -> tuple[Ints, Mask]:
    """Each row's block or `BORDER`, and which rows hold columns of several blocks."""
    entries, owners = problem.A.indices, labels.repeat(np.diff(problem.A.indptr))
    rows, linking = np.full(problem.A.shape[0], BORDER), np.zeros(problem.A.shape[0], bool)
    np.maximum.at(rows, entries, owners)
    linking[entries[(owners != BORDER) & (owners != rows[entries])]] = True
    return np.where(linking, BORDER, rows), linking


def _links(problem: Problem, labels: Ints, columns: Mask) -> bool:
    """Whether these columns are a first stage: few blocks have one that only they hold."""
    part, rows = problem.A[:, columns].tocoo(), _row_blocks(problem, labels)[0]
    column, block = np.unique(np.array([part.col, rows[part.row]]), axis=1)
    column, block = column[block != BORDER], block[block != BORDER]
    local = np.bincount(column)[column] == 1
    touched, private = np.unique(block).size, np.unique(block[local]).size
    return bool(not local.all() and (private <= max(touched / 2, 1) or local.mean() < LOCAL_SHARE))


def _with_hessian_inside(problem: Problem, labels: Ints) -> Ints:
    """Columns that Q ties together across a block's edge are linking."""
    if problem.Q is None:
        return labels
    entries, tied = problem.Q.tocoo(), connected_components(problem.Q, directed=False)[1]
    crossing = entries.row[labels[entries.row] != labels[entries.col]]
    return np.where(np.isin(tied, tied[crossing]), BORDER, labels)


def _as_labelled(problem: Problem, labels: Ints) -> tuple[Arrowhead, Layout]:
    """Exactly these blocks, whatever they cost."""
    distinct, labels = np.unique(np.append(labels, BORDER), return_inverse=True)
    labels, count = labels[:-1] - 1, distinct.size - 1
    rows, linking = _row_blocks(problem, labels)
    rows[linking] = count
    across, down = np.argsort(labels, kind="stable"), np.argsort(rows, kind="stable")
    edges = np.arange(BORDER, count + 1)
    starts = np.searchsorted(labels[across], edges), np.searchsorted(rows[down], edges)
    A = problem.A[:, across].tocsr()[down]
    Q = None if problem.Q is None else problem.Q[:, across][across]
    links, first = slice(starts[1][-1], None), slice(0, starts[0][1])
    parts: list[Problem] = []
    T, L = [], []
    for (left, top), (right, bottom) in pairwise(zip(*starts, strict=True)):
        band, own, at, on = A[top:bottom], slice(left, right), across[left:right], down[top:bottom]
        bounds = problem.row_lower[on], problem.row_upper[on], problem.lower[at], problem.upper[at]
        parts.append(
            Problem(
                problem.c[at],
                band[:, own],
                *bounds,
                Q=None if Q is None else csc_array(Q[own, own]),
                Q_diagonal=None if problem.Q_diagonal is None else problem.Q_diagonal[at],
                offset=0.0 if parts else problem.offset,
                sense=problem.sense,
            )
        )
        T.append(band[:, first])
        L.append(A[links, own])
    low, high = problem.row_lower[down[links]], problem.row_upper[down[links]]
    whole = BlockAngularProblem(parts[1:], L[1:], low, high, shared=parts[0], T=T[1:], L0=L[0])
    whole.column_order, whole.row_order = across, down
    return whole.arrowhead()
