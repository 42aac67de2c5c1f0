"""Searches for the rows and columns at which a presolve rule holds in every block of a family.

A search leaves a row or column at the first block that refutes it, so finding nothing costs about
one pass over the pattern, however many blocks there are. Searches change nothing. Each writes its
findings to the start of the arrays of `found` and returns their number.
"""

cimport cython
from libc.math cimport INFINITY, fabs, isfinite
from libc.stdint cimport int8_t, int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memcpy

from ..stacks.block_field cimport Field, at, field

import numpy as np

cdef enum:
    # Bits for an entry's signs over the blocks, a row's finite bounds and a column's locks.
    POSITIVE = 1
    NEGATIVE = 2
    ZERO = 4
    BELOW = 1
    ABOVE = 2

include "matrix.pxi"


@cython.final
cdef class Scan:
    """The searches over one family: `own` holds its W and `linked` its T.

    Only rows marked in `live` exist, and of these only those marked in `eligible` are reported.
    Sums that agree to `rounding` times their terms are equal.
    """

    cdef Rows own, linked
    cdef Py_ssize_t blocks
    cdef const uint8_t[::1] live, eligible
    cdef int64_t[::1] row, column, entry, side, twin
    cdef uint8_t[::1] sides
    cdef int8_t[::1] marks
    cdef Field row_lower, row_upper
    cdef object held_bounds
    cdef double rounding, forgiven_share, noise_share, weak
    cdef const double[::1] floor, cap, folded, unit

    def __init__(
        self, Rows own, Rows linked, Py_ssize_t blocks, const uint8_t[::1] live,
        const uint8_t[::1] eligible, found, double rounding,
    ):
        self.own, self.linked, self.blocks = own, linked, blocks
        self.live, self.eligible = live, eligible
        self.row, self.column, self.entry = found.row, found.column, found.entry
        self.side, self.twin = found.side, found.twin
        self.rounding = rounding
        self.sides = np.empty(live.shape[0], np.uint8)
        self.marks = np.empty(len(found.row) + 1, np.int8)

    def bind(self, const double[:, :] row_lower, const double[:, :] row_upper):
        """Use these row bounds from now on; call again whenever they change."""
        cdef Py_ssize_t block, row
        self.row_lower, self.row_upper = field(row_lower), field(row_upper)
        self.held_bounds = row_lower, row_upper
        with nogil:
            self.sides[:] = 0
            for block in range(max(row_lower.shape[0], row_upper.shape[0])):
                for row in range(self.sides.shape[0]):
                    self.sides[row] |= (
                        BELOW * (at(self.row_lower, block, row) > -INFINITY)
                        + ABOVE * (at(self.row_upper, block, row) < INFINITY)
                    )

    def allow(self, leeway, double forgiven_share, double weak):
        """Set the rows' leeway, which must be done before any search."""
        self.floor, self.cap, self.folded = leeway.floor, leeway.cap, leeway.folded
        self.forgiven_share = forgiven_share * leeway.tol
        self.noise_share = leeway.noise_share * leeway.tol
        self.unit, self.weak = leeway.unit, weak

    cdef inline double forgiven(self, Py_ssize_t row, double terms) noexcept nogil:
        """By how much a row that cannot be met may miss."""
        cdef double size = self.floor[row] + min(terms, self.cap[row])
        return max(self.rounding * terms, self.forgiven_share * size)

    cdef inline double noise(self, Py_ssize_t row, double terms) noexcept nogil:
        """How much may be left of terms that cancel, or of a bound that is all but zero."""
        cdef double size = self.floor[row] + min(terms, self.cap[row])
        return max(self.rounding * terms, self.noise_share * size)

    cdef inline bint is_open(self, Py_ssize_t row) noexcept nogil:
        return self.live[row] and self.eligible[row]

    cdef inline void activity(
        self, Range* total, Py_ssize_t row, Py_ssize_t block, bint fixed_only
    ) noexcept nogil:
        """A row's range. Blocks come in order, so one that cannot differ keeps the last."""
        if block == 0 or self.own.varies() or self.linked.varies():
            total.low = total.high = total.low_size = total.high_size = 0
            self.own.add_range(total, row, block, fixed_only)
            self.linked.add_range(total, row, block, fixed_only)

    def fixed_activity(self, const int64_t[:] rows, double[:, :] out, double[:, :] sizes):
        """Write what the removed columns add to each of `rows`, and its magnitude."""
        cdef Py_ssize_t block, index
        cdef Range total
        with nogil:
            for index in range(rows.shape[0]):
                for block in range(out.shape[0]):
                    self.activity(&total, rows[index], block, True)
                    out[block, index], sizes[block, index] = total.low, total.low_size

    def add_linked_locks(self, uint8_t[::1] locks):
        """Set bit 1 of each linking column that a row stops from falling, and bit 2 from rising."""
        cdef Py_ssize_t row
        with nogil:
            for row in range(self.live.shape[0] if locks.shape[0] else 0):
                if self.live[row]:
                    self.linked.add_locks(row, self.sides[row], &locks[0])


include "row_rules.pxi"
include "column_rules.pxi"
