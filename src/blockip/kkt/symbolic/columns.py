"""A family's columns with its rows' slacks added, sorted by how the kernels treat them."""

from __future__ import annotations

import numpy as np

from blockip._kernels.stacks.over_blocks import bound_kinds
from blockip.kkt import parameters as tuned
from blockip.model.arrowhead import Family
from blockip.model.types import Floats, Mask


class SortedColumns:
    """Simple columns first, then the other eliminated ones, then the kept ones.

    A row that is one-sided in every block gets a slack >= 0; any other inequality gets a slack
    with its bounds. Columns longer than `longest`, and those in `keep`, are nodes of the
    factorization.
    """

    def __init__(
        self, family: Family, longest: tuned.ColumnLength, keep: Mask | None = None
    ) -> None:
        self.family, n = family, family.columns
        self._row_kinds, self._simple = _kinds(family)
        self._at_most, self._at_least, self._equal = self._row_kinds
        self.slack_rows = np.flatnonzero(~self._equal)
        self.slack_signs = np.where(self._at_most[self.slack_rows], 1.0, -1.0)

        lengths = np.diff(family.W.indptr)
        kept = lengths > longest.own
        if family.L.nnz:
            kept |= np.diff(family.L.indptr) > longest.links
            lengths += np.diff(family.L.indptr)
        if family.Q.nnz:
            kept |= np.diff(family.Q.indptr) > 0
        if keep is not None:
            kept |= keep
        one_sided = (self._at_most | self._at_least)[self.slack_rows]
        kind = np.concatenate([np.where(kept, 2, ~self._simple), ~one_sided]).astype(np.int8)
        # Within a kind they go by length, so that the kernels' branches are foreseen.
        key = kind * np.int8(8)
        key[:n] += np.minimum(lengths, 7).astype(np.int8)
        self._order = np.argsort(key, kind="stable")
        self.columns = kind.size
        self.simple, general, _ = np.bincount(kind, minlength=3).tolist()
        self.eliminated: int = self.simple + general
        #: Each column that is not simple has a lower and an upper side.
        self.sides: int = 2 * (self.columns - self.simple)
        self.places = places = np.empty(self.columns, np.int32)
        places[self._order] = np.arange(self.columns)
        #: Where each of the family's columns, and each slack, went.
        self.column_places, self.slack_places = places[:n], places[n:]
        general_ones = self._order[self.simple :]
        self._is_slack = general_ones >= n
        self._general_columns = general_ones[~self._is_slack]
        self._general_rows = self.slack_rows[general_ones[self._is_slack] - n]

    def suits(self, family: Family) -> bool:
        """Whether a family with the same matrices has its rows and columns of the same kinds."""
        rows, simple = _kinds(family)
        return (
            rows.tobytes() + simple.tobytes() == self._row_kinds.tobytes() + self._simple.tobytes()
        )

    def over_columns(self, values: Floats, slack: float) -> Floats:
        """Values for the family's columns in the kernels' order, with one value for all slacks."""
        result = np.full(self.columns, slack)
        result[self.column_places] = values
        return result

    def right_hand_side(self) -> Floats:
        """b, in the family's row order."""
        low, high = self.family.row_lower, self.family.row_upper
        return np.where(self._at_most, high, np.where(self._at_least | self._equal, low, 0.0))

    def general(self, of_columns: Floats, of_rows: Floats) -> Floats:
        """For the columns that are not simple: their own values, or for a slack its row's."""
        own = of_columns.take(self._general_columns, axis=1)
        if not self._general_rows.size:
            return own if own.size else own[:1]
        rows = of_rows.take(self._general_rows, axis=1)
        result = np.empty((max(len(own) if own.size else 1, len(rows)), self._is_slack.size))
        result[:, ~self._is_slack], result[:, self._is_slack] = own[: len(result)], rows
        return result


def _kinds(family: Family) -> tuple[Mask, Mask]:
    """The rows that are at most, at least and equal in every block, and the simple columns."""
    rows = bound_kinds(family.row_lower, family.row_upper, tuned.FAR_ROW_BOUND)
    return rows[:3], bound_kinds(family.lower, family.upper, 0.0)[3]
