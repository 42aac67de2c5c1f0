"""The search proposes an arrowhead; the counts decide between it and the problem as one block."""

from __future__ import annotations

import numpy as np

from blockip._kernels.structure import slices
from blockip.kkt.symbolic.counting import count_alone, least_alone
from blockip.model.arrowhead import Family
from blockip.structure import parameters as limits
from blockip.structure.periods import PeriodLabels
from blockip.structure.slice_assembly import part_of


def pays(cycles: float, whole: Family, periods: PeriodLabels | None = None) -> bool:
    """Whether so many cycles an iteration beat the whole, which is ordered only if need be."""
    enough = cycles / (1 - limits.LEAST_SAVING)
    windows = () if periods is None else (_by_window(whole, periods, w) for w in limits.WINDOWS)
    if enough <= least_alone(whole) or any(enough <= bound for bound in windows):
        return True
    return enough <= count_alone(whole)


def _by_window(whole: Family, periods: PeriodLabels, window: float) -> float:
    """The whole at the rate of some periods in the middle, which have less fill than it."""
    A, labels, count = whole.W, periods.labels, int(periods.starts[-1])
    first, last = count // 2, count // 2 + int(window * count)
    greatest = slices.row_spans(A.indptr, A.indices, labels, whole.rows)[1]
    rows = np.flatnonzero((greatest >= first) & (greatest < last))
    columns = np.flatnonzero((labels < 0) | ((labels >= first) & (labels < last)))
    if not rows.size:
        return 0.0
    share = max(rows.size / whole.rows, columns.size / whole.columns)
    return count_alone(part_of(whole, columns, rows)) / share
