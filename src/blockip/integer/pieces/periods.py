"""Each column's period or scenario in an integer model: as given, as in the blocks, or as found."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array, csr_array, triu
from scipy.sparse.csgraph import connected_components

from blockip._kernels.structure.periods import walk
from blockip.integer.form import WholeForm
from blockip.integer.highs.calls import LinearModel
from blockip.model.arrowhead import Family, indices
from blockip.model.stack import MatrixStack
from blockip.model.types import Indices, Ints, Mask
from blockip.structure.periods import find_periods, labelled_periods

#: The integers of a first window. HiGHS's time grows much faster than their number.
WINDOW_INTEGERS = 500
#: A smaller model is cut into this many windows all the same.
FEWEST_WINDOWS = 4
#: A row over more periods than this is a budget, not a tie between neighbours.
LONGEST_TIE = 48
#: A continuous column with more entries may be a capacity that meets every period.
LONGEST_DISPATCH = 12
#: A row with more than this share of those columns is no single period's balance.
BALANCE_SHARE = 0.125
#: A column takes its period from its rows if they are within this share of the chain from it.
NEAR = 0.125
#: Those are its shortest rows, and the ones with up to so many more entries.
LONGER = 2
#: A period is passed on so often: from an output to its status, to a start, and to a cost of that.
STEPS = 3


class ChainPeriods(NamedTuple):
    """Each column's period or -1, numbered along each chain in turn, and each chain's first.

    A scenario or a subtree is a chain of one period.
    """

    labels: Ints
    starts: Ints

    @property
    def chains(self) -> Ints:
        """Each period's chain."""
        return np.arange(self.starts.size - 1).repeat(np.diff(self.starts))


def periods_of(whole: WholeForm, given: Ints | None) -> ChainPeriods:
    """The first way that is fine enough for windows, or else the finest."""
    enough = min(WINDOW_INTEGERS, whole.integer.sum() / FEWEST_WINDOWS)

    def crowd(periods: ChainPeriods) -> float:
        """The most integers that are in one period, or in none."""
        return max(int(np.bincount(periods.labels[whole.integer] + 1).max()), float(enough))

    none = ChainPeriods(np.full(whole.integer.size, -1), np.zeros(1, np.int64))
    ways = (_spread(whole.model.A, way) for way in _ways(whole, given) if way.starts[-1] > 1)
    return min(ways, key=crowd, default=none)


def _ways(whole: WholeForm, given: Ints | None) -> Iterator[ChainPeriods]:
    if given is not None:
        labels, starts = labelled_periods(_as_block(whole.model), given)
        yield ChainPeriods(labels.astype(np.int64), starts.astype(np.int64))
    if not whole.layout.periods:
        blocks, count = np.full(whole.integer.size, -1), 0
        for family, place in zip(whole.arrow.families, whole.layout.columns[1:], strict=True):
            numbers = count + np.arange(family.count)
            blocks[indices(place, family.count, family.columns)] = numbers[:, None]
            count += family.count
        yield ChainPeriods(blocks, np.arange(count + 1))
    # Least times on and off tie a commitment to many periods, so the dispatch shows them better.
    dispatch = ~whole.integer & (whole.model.lower < whole.model.upper)
    if found := _found(whole.model, dispatch):
        yield found
    yield _in_order(whole.model.A, _dispatches(whole.model.A, dispatch, whole.integer))


def _found(model: LinearModel, among: Mask) -> ChainPeriods | None:
    part = model._replace(
        c=model.c[among], A=model.A[:, among], lower=model.lower[among], upper=model.upper[among]
    )
    if not part.A.nnz or (found := find_periods(_as_block(part))) is None:
        return None
    labels = np.full(among.size, -1)
    labels[among] = found.labels
    return ChainPeriods(labels, found.starts.astype(np.int64))


def _dispatches(A: csc_array, continuous: Mask, integer: Mask) -> Ints:
    """Without stores, the rows that have no integers hold each period's dispatch together.

    Returns their labels, in no order, and those of the integers that switch them.
    """
    columns = np.flatnonzero(continuous & (np.diff(A.indptr) <= LONGEST_DISPATCH))
    part = csr_array(abs(A[:, columns]))
    short = np.diff(part.indptr) <= BALANCE_SHARE * columns.size
    entries = part[np.flatnonzero(short & (abs(A) @ integer == 0))].tocoo()
    size, edges = sum(entries.shape), (entries.col, columns.size + entries.row)
    graph = csr_array((entries.data, edges), shape=(size, size))
    components = connected_components(graph, directed=False)[1][: columns.size]
    joined = np.bincount(components)[components] > 1
    labels = np.full(continuous.size, -1)
    found, labels[columns[joined]] = np.unique(components[joined], return_inverse=True)
    return _spread(A, ChainPeriods(labels, np.arange(found.size + 1))).labels


def _in_order(A: csc_array, labels: Ints) -> ChainPeriods:
    """Chains in which those periods are neighbours that the most and the shortest rows tie."""
    if not (count := int(labels.max(initial=-1)) + 1):
        return ChainPeriods(labels, np.zeros(1, np.int64))
    met = meetings(A, labels, count)
    ties = met[np.flatnonzero(np.diff(met.indptr) <= min(LONGEST_TIE, count / 2))]
    ties.data[:] = 1 / np.diff(ties.indptr).repeat(np.diff(ties.indptr))
    pairs = triu(ties.T @ ties, 1, format="coo")
    strongest = np.argsort(-pairs.data, kind="stable")
    one, other = (ends[strongest].astype(np.int32) for ends in (pairs.row, pairs.col))
    order, starts = np.empty(count, np.int32), np.empty(count + 1, np.int32)
    chains = walk(one, other, order, starts)
    return ChainPeriods(
        np.append(np.argsort(order), -1)[labels], starts[: chains + 1].astype(np.int64)
    )


def meetings(A: csc_array, labels: Ints, count: int) -> csr_array:
    """Which periods each row has entries in."""
    local = np.flatnonzero(labels >= 0)
    members = csc_array((np.ones(local.size), (local, labels[local])), shape=(labels.size, count))
    return csr_array(abs(A) @ members)


def _as_block(model: LinearModel) -> Family:
    """The model as one block that nothing couples."""
    (m, n), empty = model.A.shape, MatrixStack.empty
    vectors = (model.c, 0 * model.c, model.lower, model.upper, model.row_lower, model.row_upper)
    c, q, lower, upper, low, high = (vector[None, :] for vector in vectors)
    W, T, L, Q = MatrixStack.of([model.A]), empty(m, 0), empty(0, n), empty(n, n)
    return Family(np.ones(1), c, q, lower, upper, low, high, W, T, L, Q)


def _spread(A: csc_array, periods: ChainPeriods) -> ChainPeriods:
    """A column without a period takes that of its shortest row, unless it links distant ones."""
    labels, chains, by_row = periods.labels.copy(), periods.chains, A.tocsr()
    owners, lengths = np.arange(labels.size).repeat(np.diff(A.indptr)), np.diff(by_row.indptr)
    for _ in range(STEPS):
        first, last = extremes(by_row.indptr, labels[by_row.indices])
        entries = (labels[owners] < 0) & (last[A.indices] >= 0)
        column, row = owners[entries], A.indices[entries]
        order = np.lexsort((lengths[row], column))
        column, row = column[order], row[order]
        shortest = row[np.searchsorted(column, column)]
        own, heard = last[shortest], lengths[row] <= lengths[shortest] + LONGER
        length = np.diff(periods.starts)[chains[own]]
        far = np.zeros(row.size, bool)
        for end in (first[row], last[row]):
            apart = np.minimum((end - own) % length, (own - end) % length)
            far |= (chains[end] != chains[own]) | (apart > np.ceil(NEAR * length))
        labels[column] = own
        labels[column[heard & far]] = -1
    return periods._replace(labels=labels)


def extremes(starts: Indices | Ints, values: Indices | Ints) -> tuple[Ints, Ints]:
    """The least and the greatest of each run's values that are not negative, or else -1."""
    runs, known = np.arange(starts.size - 1).repeat(np.diff(starts)), values >= 0
    runs, kept = runs[known], values[known].astype(np.int64)
    last = np.full(starts.size - 1, -1)
    np.maximum.at(last, runs, kept)
    first = last.copy()
    np.minimum.at(first, runs, kept)
    return first, last
