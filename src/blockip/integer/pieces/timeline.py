"""The periods or scenarios of an extensive form, and the pieces and windows that they make."""

from __future__ import annotations

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array, csr_array

from blockip.integer.form import WholeForm
from blockip.integer.pieces.periods import (
    FEWEST_WINDOWS,
    LONGEST_TIE,
    extremes,
    meetings,
    periods_of,
)
from blockip.integer.relaxation import Relaxed
from blockip.model.types import Floats, Ints, Mask

#: A window reaches this share of its core beyond each end.
MARGIN = 1 / 3


class Window(NamedTuple):
    """ChainPeriods: those whose integers are decided, and those with the margins around them."""

    core: Ints
    reach: Ints


class Timeline:
    """A *period* here is also a scenario or a subtree, which is a chain of one period."""

    def __init__(self, whole: WholeForm, given: Ints | None) -> None:
        A, integer = whole.model.A, whole.integer
        periods = periods_of(whole, given)
        #: Each column's period, or -1 for a linking column.
        self.labels = labels = periods.labels
        self._starts, self.count = periods.starts, int(periods.starts[-1])
        local = np.flatnonzero(labels >= 0)
        self._members = csc_array(
            (np.ones(local.size), (local, labels[local])), shape=(labels.size, self.count)
        )
        met = meetings(A, labels, self.count)
        first, last = extremes(met.indptr, met.indices)
        chain = np.append(periods.chains, -1)
        longest = np.append(np.diff(self._starts) / 2, 0)[chain[last]].clip(2, LONGEST_TIE)
        #: The rows that tie more than neighbours.
        self.budgets: Mask = (np.diff(met.indptr) > longest) | (chain[first] != chain[last])
        self._A, self._row_periods = A, np.where(self.budgets, -1, last)
        ties = met[np.flatnonzero(~self.budgets)]
        self._neighbours = csr_array(ties.T @ ties)
        #: The most periods that one row ties, such as a unit's least time on.
        self._longest_tie = int(np.diff(ties.indptr).max(initial=1))
        #: The integer columns of each period.
        self.integers = np.bincount(labels[integer & (labels >= 0)], minlength=self.count)

    def columns(self, periods: Ints) -> Ints:
        """Those of some periods, in their own order."""
        return np.sort(self._members[:, periods].indices).astype(np.int64)

    def losses(self, at: Relaxed, x: Floats) -> Floats:
        """What each period adds to ``c'(x - x*) = z'(x - x*) + y'A(x - x*)`` at a relaxation."""
        step = x - at.x
        places = np.concatenate([self.labels, self._row_periods]) + 1
        terms = np.concatenate([at.reduced_costs * step, at.y * (self._A @ step)])
        return np.bincount(places, terms, self.count + 1)[1:].astype(np.float64)

    def windows(self, integers: float, scale: int, shifted: bool = False) -> list[Window]:
        """Cores that cover every period with integers, each `scale` times as large as is needed to
        hold about so many `integers` and the longest tie.

        Short chains are joined. A long one is cut, and taken as a ring. If `shifted`, the cuts fall
        where the middles were.
        """
        integers, shortest = scale * integers, scale * max(self._longest_tie, 1)
        windows: list[Window] = []
        joined: list[Ints] = []
        held = 0
        for start, end in pairwise(self._starts.tolist()):
            own, length = int(self.integers[start:end].sum()), end - start
            cuts = min(round(own / integers), length // shortest)
            if cuts >= FEWEST_WINDOWS:
                edges = np.arange(cuts + 1) * length // cuts + shifted * (length // cuts // 2)
                margin = int(np.ceil(MARGIN * length / cuts))
                for a, b in pairwise(edges.tolist()):
                    core, reach = np.arange(a, b), np.arange(a - margin, b + margin)
                    windows.append(Window(start + core % length, start + np.unique(reach % length)))
            elif own:
                joined.append(np.arange(start, end))
                held += own
            if joined and (held >= integers or end == self.count):
                periods, joined, held = np.concatenate(joined), [], 0
                windows.append(Window(periods, periods))
        return [window for window in windows if self.integers[window.core].any()]

    def apart(self, windows: list[Window]) -> list[list[Window]]:
        """Batches of windows that share no row but budgets, and so can be solved at once."""
        batches: list[tuple[Mask, list[Window]]] = []
        for window in windows:
            free = (batch for batch in batches if not batch[0][window.reach].any())
            if (batch := next(free, None)) is None:
                batches.append(batch := (np.zeros(self.count, bool), []))
            batch[0][window.reach] = batch[0][self._neighbours[window.reach].indices] = True
            batch[1].append(window)
        return [members for _, members in batches]
