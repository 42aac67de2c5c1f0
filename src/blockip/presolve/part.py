"""One family, or the border, while the rules work on it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from blockip._kernels.presolve.searches import Rows, Scan
from blockip.model.arrowhead import Family
from blockip.model.types import Floats, Ints, Mask
from blockip.presolve import tolerances as tuned
from blockip.presolve.leeway import Leeway
from blockip.presolve.undo import RuleUndo
from blockip.transform.sums import Sums

#: The lock bits of a column that is free to move in neither direction.
LOCKED = 3


def blocks_of(*fields: Floats) -> int:
    """How many blocks a result of these fields has: one if they are all shared."""
    return max(len(field) for field in fields)


class Matches(NamedTuple):
    """Where a rule holds. Each search fills the fields that its docstring names."""

    row: Ints
    column: Ints
    #: The position in W.
    entry: Ints
    side: Ints
    twin: Ints

    def take(self, which: Ints | Mask) -> Matches:
        """Some of the matches."""
        return Matches(*(field[which] for field in self))


class Part:
    """Bounds and the marks of what is left, all in the family's original numbering.

    A removed column keeps its value in both bounds and still counts in its rows, so the size of
    whatever cancels in a row stays in view. A field is copied when it is first written.
    """

    def __init__(self, family: Family, leeway: Leeway, border: Part | None = None) -> None:
        self.family, self.border = family, border
        self.leeway = leeway = leeway._replace(folded=leeway.folded.copy())
        self.lower, self.upper = family.lower, family.upper
        self.row_lower, self.row_upper = family.row_lower, family.row_upper
        rows, columns = family.W.shape
        self.live_rows, self.live_columns = np.ones(rows, bool), np.ones(columns, bool)
        #: False for the border's linking rows, of which this part sees only some entries, and for
        #: the rows of cones. As equations, those lock their columns both ways.
        self.eligible_rows = np.ones(rows, bool)
        for cone in family.cones or ():
            self.eligible_rows[cone.columns] = False
        #: What stops each column from falling (1) or rising (2), other than the rows of W.
        self.outside_locks = np.zeros(columns, np.uint8)
        for matrix in (family.L, family.Q):
            if matrix.nnz:
                self.outside_locks[matrix.indptr[1:] > matrix.indptr[:-1]] = LOCKED
        self.steps: list[RuleUndo] = []
        self.changed = False

        self._found = Matches(*np.empty((len(Matches._fields), max(rows, columns)), np.int64))
        self._own, self._linked = (
            Rows(matrix.indptr, matrix.indices, matrix.values, rows)
            for matrix in (family.W, family.T)
        )
        marks = (self.live_rows, self.eligible_rows, self._found)
        self.scan = Scan(self._own, self._linked, family.count, *marks, tuned.ROUNDING)
        self.scan.allow(leeway, tuned.FORGIVEN_SHARE, tuned.WEAK)
        self.scan.bind(self.row_lower, self.row_upper)
        self._own.bind(self.lower, self.upper, self.live_columns)
        self.follow_border()

    def follow_border(self) -> None:
        """See the present bounds of the linking columns."""
        source = self.border or self
        self._linked.bind(source.lower, source.upper, source.live_columns)

    def matches(self, count: int) -> Matches:
        """What the last search found."""
        return Matches(*(field[:count].copy() for field in self._found))

    def fixed_activity(self, rows: Ints) -> Sums:
        """What the removed columns add to some rows."""
        blocks = blocks_of(self.family.W.values, self.family.T.values, self.lower, self.upper)
        sums = Sums.zeros(blocks, rows.size)
        self.scan.fixed_activity(rows, sums.values, sums.sizes)
        sums.both[1] += self.leeway.folded[rows]
        return sums

    def inherit(self, columns: Ints, terms: Floats) -> None:
        """Columns were computed from terms of this size, whose rounding their rows now carry."""
        if terms.any():
            x = np.zeros((1, self.family.columns))
            x[0, columns] = terms
            self.leeway.folded[:] += (
                Sums.zeros(1, self.family.rows).add_product(self.family.W, x, 1).sizes[0]
            )

    def may_vary(self, name: str, removed_rows: int) -> bool:
        """Whether removing so many rows pays for this field differing by block."""
        blocks, size = getattr(self, name).shape
        return bool(blocks > 1 or removed_rows >= tuned.WORTHWHILE_SHARE * size)

    def assign(self, name: str, where: Ints | slice, values: Floats) -> None:
        """Write some entries of a field, which stays shared if it can."""
        field = getattr(self, name)
        if len(values) > len(field) and (values == values[0]).all():
            values = values[:1]
        if len(values) > len(field):
            field = field.repeat(len(values), axis=0)
        elif (field[:, where] == values).all():
            return
        elif field is getattr(self.family, name):
            field = field.copy()
        field[:, where] = values
        setattr(self, name, field)
        self.changed = True
        if name in ("row_lower", "row_upper"):
            self.scan.bind(self.row_lower, self.row_upper)
        else:
            self._own.bind(self.lower, self.upper, self.live_columns)

    def remove_rows(self, rows: Ints) -> None:
        """Take rows out; their duals are zero unless a step restores them."""
        self.live_rows[rows] = False
        self.changed = True

    def remove_columns(self, columns: Ints, values: Floats) -> None:
        """Take columns out at these values."""
        self.assign("lower", columns, values)
        self.assign("upper", columns, values)
        self.live_columns[columns] = False
        self.changed = True
