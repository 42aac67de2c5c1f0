"""The numbers of a core that a stoch file makes random."""

from __future__ import annotations

from enum import IntEnum

import numpy as np
from scipy.sparse import csc_array

from blockip.io.fields import shown
from blockip.io.mps.model import MpsModel
from blockip.io.smps.periods import Periods


class Kind(IntEnum):
    """What a random entry is."""

    MATRIX = 0
    COST = 1
    RHS = 2
    RANGE = 3
    LOWER = 4
    UPPER = 5
    HESSIAN = 6
    CONSTANT = 7
    TAIL = 8  # what a range written with many digits holds beyond the nearest double


_DESCRIPTIONS = {
    Kind.MATRIX: "the entry of column {column} in row {row}",
    Kind.COST: "the cost of column {column}",
    Kind.RHS: "the right-hand side of row {row}",
    Kind.RANGE: "the range of row {row}",
    Kind.TAIL: "the range of row {row}",
    Kind.LOWER: "the lower bound of column {column}",
    Kind.UPPER: "the upper bound of column {column}",
    Kind.HESSIAN: "the quadratic cost of columns {row} and {column}",
    Kind.CONSTANT: "the objective's constant",
}

#: A kind, a row and a column of the core, -1 where there is none. A Hessian's row is a column.
Key = tuple[Kind, int, int]


class RandomEntries:
    """Random entries in order of appearance: each one's key, period, core value and first line."""

    def __init__(self, core: MpsModel, periods: Periods) -> None:
        self.core, self.periods = core, periods
        self.keys: list[Key] = []
        self.period: list[int] = []
        self.base: list[float] = []
        self.places: list[str] = []
        self.numbers: dict[Key, int] = {}

    def add(self, key: Key, place: str) -> int:
        """Number a new entry."""
        kind, row, column = key
        if kind is Kind.CONSTANT:  # known by the end, whichever period draws it
            period = len(self.periods.names) - 1
        elif kind in (Kind.MATRIX, Kind.RHS, Kind.RANGE, Kind.TAIL):
            period = int(self.periods.of_row[row])
        else:
            period = int(self.periods.of_column[column])
        self.numbers[key] = len(self.keys)
        self.keys.append(key)
        self.period.append(period)
        self.base.append(self._core_value(key))
        self.places.append(place)
        return self.numbers[key]

    def describe(self, key: Key) -> str:
        """An entry in words."""
        kind, row, column = key
        columns = self.core.column_names
        rows = columns if kind is Kind.HESSIAN else self.core.row_names
        return _DESCRIPTIONS[kind].format(
            row=row >= 0 and shown(rows[row]), column=column >= 0 and shown(columns[column])
        )

    def fault(self, key: Key) -> str | None:
        """Why an entry cannot be in a stochastic program, if it cannot."""
        kind, row, column = key
        if kind not in (Kind.MATRIX, Kind.HESSIAN):
            return None
        periods = self.periods
        own = (periods.of_row if kind is Kind.MATRIX else periods.of_column)[row]
        other = periods.of_column[column]
        names = f"{shown(periods.names[own])} and {shown(periods.names[other])} of {periods.file}"
        if kind is Kind.MATRIX and own < other:
            return f"{self.describe(key)} makes a row depend on a later period ({names})"
        if kind is Kind.HESSIAN and own != other:
            return f"{self.describe(key)} joins two periods ({names}), which is not supported"
        return None

    def _core_value(self, key: Key) -> float:
        (kind, row, column), core = key, self.core
        if kind in (Kind.MATRIX, Kind.HESSIAN):
            return _element(core.matrix if kind is Kind.MATRIX else core.Q, row, column)
        if kind in (Kind.RHS, Kind.RANGE, Kind.CONSTANT):
            return float((core.ranges if kind is Kind.RANGE else core.rhs)[row])
        if kind is Kind.TAIL:
            return 0.0 if core.range_tails is None else float(core.range_tails[row])
        vectors = {Kind.COST: core.c, Kind.LOWER: core.lower, Kind.UPPER: core.upper}
        return float(vectors[kind][column])


def _element(matrix: csc_array | None, row: int, column: int) -> float:
    if matrix is None:
        return 0.0
    span = slice(matrix.indptr[column], matrix.indptr[column + 1])
    return float(np.sum(matrix.data[span][matrix.indices[span] == row]))
