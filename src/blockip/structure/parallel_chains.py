"""Join chains that run side by side, as those of regions do which trade in every period."""

from __future__ import annotations

import numpy as np

from blockip._kernels.structure import slices
from blockip.model.arrowhead import Family
from blockip.model.stack import runs
from blockip.model.types import Indices, Ints
from blockip.structure import parameters as limits
from blockip.structure.graph import joined_by_runs


def side_by_side(whole: Family, labels: Indices, starts: Indices) -> tuple[Indices, Indices]:
    """New labels and chains' starts, where two chains' periods are paired one to one.

    Short rows pair them, and so do the columns that were set aside as long.
    """
    lengths, count = np.diff(starts), int(starts[-1])
    if np.count_nonzero(lengths >= limits.FEWEST_PERIODS) < 2:
        return labels, starts
    chain = np.arange(lengths.size).repeat(lengths)
    one, other, entries = slices.row_spans(whole.W.indptr, whole.W.indices, labels, whole.rows)
    rows = np.flatnonzero((one < other) & (entries <= limits.LONGEST_JOINING_ROW))
    rows = rows[chain[one[rows]] != chain[other[rows]]]
    keys = np.append(
        one[rows] * np.int64(count) + other[rows], _by_columns(whole, labels, other, chain)
    )
    one, other = np.divmod(np.unique(keys), count)
    _, pair, ties = np.unique(
        chain[one] * lengths.size + chain[other], return_inverse=True, return_counts=True
    )
    paired = (ties[pair] == lengths[chain[one]]) & (ties[pair] == lengths[chain[other]])
    if not paired.any():
        return labels, starts
    ends = np.column_stack([one[paired], other[paired]]).ravel().astype(np.int32)
    together = joined_by_runs(np.arange(0, ends.size + 1, 2, dtype=np.int32), ends, count)
    first = np.unique(together, return_index=True)[1]
    leading = np.bincount(chain[first], minlength=lengths.size)
    # Each chain must lead all of its periods or none, and a period hold one of each chain.
    distinct = np.unique(together * np.int64(lengths.size) + chain).size
    if distinct < count or ((leading > 0) & (leading < lengths)).any():
        return labels, starts
    renamed = np.append(np.searchsorted(np.sort(first), first)[together], -1).astype(np.int32)
    return renamed[labels], np.append(0, np.cumsum(leading[leading > 0])).astype(np.int32)


def _by_columns(whole: Family, labels: Indices, row_labels: Indices, chain: Ints) -> Ints:
    """The pairs of periods, as keys, that columns join which meet each chain in one period.

    Such is the flow on a line that lies in many cycles, if it alone reaches some node.
    """
    A, lengths, count = whole.W, np.diff(whole.W.indptr), chain.size
    long = np.flatnonzero((labels < 0) & (lengths <= limits.LONGEST_JOINING_ROW))
    met = row_labels[A.indices[runs(A.indptr[long], lengths[long])]]
    keys = (long.repeat(lengths[long]) * count + met)[met >= 0]
    owner, period = np.divmod(np.unique(keys), count)
    following = np.flatnonzero(owner[1:] == owner[:-1])
    again = chain[period[following]] == chain[period[following + 1]]
    following = following[~np.isin(owner[following], owner[following[again]])]
    return np.asarray(
        period[np.searchsorted(owner, owner[following])] * count + period[following + 1]
    )
