"""Gaussian elimination of columns by equations, with the same pivots in every block of a family.

A column can go if its bounds follow from a row, or if they can be handed to the only other column
of its equation. The entries of a pivot's row and column stay as they were at its step, so they end
as the factors U and L of what was eliminated.
"""

cimport cython
from libc.math cimport INFINITY, fabs
from libc.stdint cimport int64_t, uint8_t

from ..stacks.block_field cimport Field, at, field

import numpy as np

cdef enum:
    # Bits for the bounds that a doubleton's partner took over.
    TOOK_LOWER = 1
    TOOK_UPPER = 2

include "linked_matrix.pxi"
include "factors.pxi"


@cython.final
cdef class Elimination:
    """The matrix ``[W T; L 0]`` of a family, while its own rows and columns are eliminated.

    `bounds` and `row_bounds` are (size, blocks, 2) arrays over the own columns and rows, and change
    in place. `linked_bounds` is (size, 2), for the columns of T. Only the marked `rows` and
    `columns` may be pivots, and only the marked `whole` rows have all their entries here. `costs`
    has magnitudes, and `limits` the thresholds by the names that presolve gives them.
    """

    cdef Matrix A
    cdef double[:, :, ::1] bounds, row_bounds
    cdef const double[:, ::1] linked_bounds
    cdef const uint8_t[::1] rows, columns, whole
    cdef uint8_t[::1] changed
    cdef int m, n, capacity, longest_row
    cdef Py_ssize_t blocks
    cdef double least_pivot, farthest_origin, cancelled, rounding, weak, margin
    cdef const double[::1] unit, costs
    cdef double[::1] terms
    #: The magnitude of the constants in each row's bounds.
    cdef readonly object folded
    cdef object entry_memory, line_memory, value_memory
    cdef readonly int steps
    #: Each step's entry.
    cdef readonly object pivots
    #: For each step and block, the bounds that the partner took over.
    cdef readonly object taken
    cdef int[::1] pivot_of
    cdef uint8_t[:, ::1] taken_at

    def __init__(
        self, shape, int capacity, Py_ssize_t width, bounds, row_bounds, linked_bounds, rows,
        columns, whole, costs, leeway, limits,
    ):
        self.bounds, self.row_bounds, self.linked_bounds = bounds, row_bounds, linked_bounds
        self.rows, self.columns, self.whole = rows, columns, whole
        self.m, self.n, self.blocks = len(row_bounds), len(bounds), bounds.shape[1]
        self.longest_row = limits.LONGEST_ROW
        self.least_pivot, self.cancelled = limits.LEAST_PIVOT, limits.CANCELLED
        self.farthest_origin, self.capacity = limits.FARTHEST_ORIGIN, capacity
        self.weak, self.margin, self.unit = limits.WEAK, limits.MARGIN, leeway.unit
        self.rounding, self.costs = limits.ROUNDING, costs
        self.terms = self.folded = leeway.folded.copy()
        self.changed = np.ones(shape[0], np.uint8)
        self.pivot_of = self.pivots = np.empty(self.m, np.intc)
        self.taken_at = self.taken = np.zeros((self.m, self.blocks), np.uint8)

        cdef int[:, ::1] entries = np.empty((capacity, 6), np.intc)
        cdef int[:, ::1] lines = np.zeros((shape[0] + shape[1], 2), np.intc)
        cdef double[:, ::1] values = np.empty((capacity, width))
        lines[:, 0] = -1
        self.entry_memory, self.line_memory, self.value_memory = entries, lines, values
        self.A.entries, self.A.values = <Entry*>&entries[0, 0], &values[0, 0]
        self.A.lines[ROW] = <Line*>&lines[0, 0]
        self.A.lines[COLUMN] = self.A.lines[ROW] + <int>shape[0]
        self.A.width, self.A.used, self.A.free = width, 0, -1

    def add(
        self, const int[:] indptr, const int[:] indices, const double[:, :] values, int top,
        int left,
    ):
        """Take in a stack of matrices, with its first entry at (top, left)."""
        cdef Field given = field(values)
        cdef Py_ssize_t column, k, block
        cdef int e
        cdef bint present
        with nogil:
            for column in range(indptr.shape[0] - 2, -1, -1):
                for k in range(indptr[column + 1] - 1, indptr[column] - 1, -1):
                    e, present = insert(&self.A, top + indices[k], left + column), False
                    for block in range(self.A.width):
                        self.A.values[e * self.A.width + block] = at(given, block, k)
                        present |= at(given, block, k) != 0
                    if not present:
                        erase(&self.A, e)

    def entries(self):
        """Each entry's row (-1 for none), column and values."""
        places = np.asarray(self.entry_memory)[: self.A.used]
        return places[:, ROW], places[:, COLUMN], np.asarray(self.value_memory)[: self.A.used].T

    def run(self, int passes):
        """Doubletons come first in each pass, since they make no fill."""
        cdef int row, before, _
        cdef uint8_t[::1] waiting = np.array(self.rows, np.uint8)
        with nogil:
            for _ in range(passes):
                before = self.steps
                for row in range(self.m):
                    if waiting[row] and self.changed[row] and self.try_doubleton(row):
                        waiting[row] = False
                for row in range(self.m):
                    if waiting[row] and self.changed[row]:
                        self.changed[row] = False
                        if self.try_doubleton(row) or self.try_implied_free(row):
                            waiting[row] = False
                if self.steps == before:
                    break

    cdef bint try_doubleton(self, int row) noexcept nogil:
        if self.A.lines[ROW][row].size != 2:
            return False
        cdef int e = self.A.lines[ROW][row].first, other = self.A.entries[e].after[ROW]
        if max(self.column_of(e), self.column_of(other)) >= self.n:
            return False
        if self.goes_first(other, e):
            e, other = other, e
        if not self.may_pivot(e):
            e, other = other, e
            if not self.may_pivot(e):
                return False
        if not self.hand_over(e, other, False):
            return False
        self.hand_over(e, other, True)
        self.eliminate(e)
        return True

    cdef bint goes_first(self, int e, int other) noexcept nogil:
        """The shorter column goes. If it would be a difference of large numbers, the cheaper does:
        its cost multiplies their rounding error.
        """
        cdef double own = self.costs[self.column_of(e)] * fabs(value(&self.A, other, 0))
        cdef double theirs = self.costs[self.column_of(other)] * fabs(value(&self.A, e, 0))
        if own != theirs and self.row_bounds[self.A.entries[e].line[ROW], 0, 0] != 0:
            if max(self.length(e), self.length(other)) <= self.longest_row:
                return own < theirs
        return self.length(e) < self.length(other)

    cdef bint try_implied_free(self, int row) noexcept nogil:
        """The shortest column that can go does. In a long row, it must be in no other."""
        cdef int size = self.A.lines[ROW][row].size, e = self.A.lines[ROW][row].first, best = -1
        cdef int longest = self.longest_row if size <= self.longest_row else 1, tried = 0
        while e >= 0 and size > 1 and tried < self.longest_row:
            if self.length(e) <= longest and self.column_of(e) < self.n:
                tried += 1
                if self.is_implied(e, 0) and self.is_implied(e, 1):
                    if self.may_pivot(e) and self.fits(e):
                        best, longest = e, self.length(e) - 1
            e = self.A.entries[e].after[ROW]
        if best < 0:
            return False
        self.eliminate(best)
        return True

    cdef inline int column_of(self, int e) noexcept nogil:
        return self.A.entries[e].line[COLUMN]

    cdef inline int length(self, int e) noexcept nogil:
        return self.A.lines[COLUMN][self.column_of(e)].size

    cdef inline double bound(self, int column, Py_ssize_t block, int side) noexcept nogil:
        if column < self.n:
            return self.bounds[column, block, side]
        return self.linked_bounds[column - self.n, side]

    cdef inline bint has_room(self, int e) noexcept nogil:
        cdef int64_t others = self.A.lines[ROW][self.A.entries[e].line[ROW]].size - 1
        return self.A.used + others * self.length(e) <= self.capacity

    cdef bint may_pivot(self, int e) noexcept nogil:
        """Whether an entry is large enough beside its row or its column, and beside the bound."""
        cdef int row = self.A.entries[e].line[ROW]
        cdef Py_ssize_t block
        cdef double size
        if not (self.columns[self.column_of(e)] and self.has_room(e)):
            return False
        for block in range(self.blocks):
            size = fabs(value(&self.A, e, block))
            if size == 0 or fabs(self.row_bounds[row, block, 0]) > self.farthest_origin * size:
                return False
        cdef int shorter = ROW if self.A.lines[ROW][row].size < self.length(e) else COLUMN
        return self.stands_out(e, shorter) or self.stands_out(e, 1 - shorter)

    cdef bint stands_out(self, int e, int axis) noexcept nogil:
        cdef int other = self.A.lines[axis][self.A.entries[e].line[axis]].first
        cdef Py_ssize_t block
        while other >= 0:
            for block in range(self.A.width):
                if fabs(value(&self.A, e, block)) < self.least_pivot * fabs(
                    value(&self.A, other, block)
                ):
                    return False
            other = self.A.entries[other].after[axis]
        return True

    cdef bint fits(self, int e) noexcept nogil:
        """Whether no more entries come than go, and none in a row of L and a column of T."""
        cdef int row = self.A.entries[e].line[ROW], column = self.column_of(e), across, down, target
        cdef int room = self.A.lines[ROW][row].size + self.length(e) - 1
        down = self.A.lines[COLUMN][column].first
        while down >= 0:
            across = self.A.lines[ROW][row].first if down != e else -1
            target = self.A.entries[down].line[ROW]
            while across >= 0:
                if across != e:
                    if target >= self.m and self.column_of(across) >= self.n:
                        return False
                    room -= find(&self.A, target, self.column_of(across)) < 0
                    if room < 0:
                        return False
                across = self.A.entries[across].after[ROW]
            down = self.A.entries[down].after[COLUMN]
        return True

    cdef bint is_implied(self, int e, int side) noexcept nogil:
        """Whether one row implies the lower (0) or upper (1) bound of a column, in all blocks."""
        cdef int column = self.column_of(e), row, own = e
        cdef Py_ssize_t block
        for block in range(self.blocks):
            if fabs(self.bounds[column, block, side]) < INFINITY:
                break
        else:
            return True
        e = self.A.lines[COLUMN][column].first
        while e >= 0:
            row = self.A.entries[e].line[ROW]
            if e == own or self.A.lines[ROW][row].size <= self.longest_row:
                if row < self.m and self.whole[row] and self.implies(e, side):
                    return True
            e = self.A.entries[e].after[COLUMN]
        return False

    cdef bint implies(self, int e, int side) noexcept nogil:
        cdef int row = self.A.entries[e].line[ROW], column = self.column_of(e), other, end
        cdef double own, entry, term, total, size
        cdef Py_ssize_t block
        for block in range(self.blocks):
            own = self.bounds[column, block, side]
            if fabs(own) == INFINITY:
                continue
            # With the column beyond its bound, the row would pass this end whatever the others do.
            entry = value(&self.A, e, block)
            end = side if entry > 0 else 1 - side
            total = self.row_bounds[row, block, end]
            if entry == 0 or fabs(total) == INFINITY:
                return False
            total, size = entry * own - total, fabs(entry * own)
            other = self.A.lines[ROW][row].first
            while other >= 0:
                entry = value(&self.A, other, block)
                if other != e and entry != 0:
                    term = entry * self.bound(
                        self.column_of(other), block, 1 - end if entry > 0 else end)
                    if fabs(term) == INFINITY:
                        return False
                    total += term
                other = self.A.entries[other].after[ROW]
            if (total if end else -total) < -self.rounding * size:
                return False
        return True

    cdef bint hand_over(self, int e, int other, bint really) noexcept nogil:
        """Give a column's bounds to its partner. False if they would cross in some block."""
        cdef int row = self.A.entries[e].line[ROW], gone = self.column_of(e), flip
        cdef double a, b, rhs, low, high, noise
        cdef double* kept
        cdef Py_ssize_t block
        for block in range(self.blocks):
            a, b = value(&self.A, e, block), value(&self.A, other, block)
            if b == 0:
                return False
            rhs = self.row_bounds[row, block, 0]
            kept = &self.bounds[self.column_of(other), block, 0]
            flip = (a > 0) == (b > 0)
            low = self.passed(other, b, rhs, a * self.bounds[gone, block, flip], -1)
            high = self.passed(other, b, rhs, a * self.bounds[gone, block, 1 - flip], 1)
            noise = min(fabs(max(low, kept[0])), fabs(min(high, kept[1])))
            noise = self.rounding * noise if noise < INFINITY else 0.0
            if max(low, kept[0]) > min(high, kept[1]) + noise:
                return False
            if really:
                if low > kept[0]:
                    kept[0] = min(low, kept[1])
                    self.taken_at[self.steps, block] |= TOOK_LOWER
                if high < kept[1]:
                    kept[1] = max(high, kept[0])
                    self.taken_at[self.steps, block] |= TOOK_UPPER
        return True

    cdef inline double passed(
        self, int e, double entry, double rhs, double term, int outward
    ) noexcept nogil:
        """(rhs - term) / entry, widened by its rounding error if the entry is weak."""
        cdef double terms = (self.terms[self.A.entries[e].line[ROW]] + fabs(term)) / fabs(entry)
        cdef double bound = (rhs - term) / entry
        if terms > self.weak * (fabs(bound) + self.unit[self.column_of(e)]):
            return bound + outward * self.margin * terms
        return 0.0 if fabs(bound) < self.rounding * terms else bound

    cdef void eliminate(self, int e) noexcept nogil:
        cdef Matrix* A = &self.A
        cdef int row = A.entries[e].line[ROW], across, down, target
        self.pivot_of[self.steps] = e
        self.steps += 1
        across = A.lines[ROW][row].first
        while across >= 0:
            detach(A, across, COLUMN)
            across = A.entries[across].after[ROW]
        down = A.lines[COLUMN][self.column_of(e)].first
        while down >= 0:
            target = A.entries[down].line[ROW]
            detach(A, down, ROW)
            self.changed[target] = True
            if target < self.m:
                self.subtract_bound(e, down)
            across = A.lines[ROW][row].first
            while across >= 0:
                if across != e:
                    self.subtract_entry(e, down, across)
                across = A.entries[across].after[ROW]
            down = A.entries[down].after[COLUMN]

    cdef inline void subtract_bound(self, int e, int down) noexcept nogil:
        cdef double* target = &self.row_bounds[self.A.entries[down].line[ROW], 0, 0]
        cdef Py_ssize_t block, side
        cdef double term, rhs, largest = 0.0
        cdef int row = self.A.entries[e].line[ROW]
        for block in range(self.blocks):
            term = value(&self.A, down, block) / value(&self.A, e, block)
            rhs = self.row_bounds[row, block, 0]
            largest = max(largest, fabs(term) * max(self.terms[row], fabs(rhs)))
            term *= rhs
            for side in range(2):
                target[2 * block + side] = less(target[2 * block + side], term, self.rounding)
        self.terms[self.A.entries[down].line[ROW]] += largest

    cdef inline void subtract_entry(self, int e, int down, int across) noexcept nogil:
        cdef Matrix* A = &self.A
        cdef int row = A.entries[down].line[ROW], column = self.column_of(across)
        cdef int target = find(A, row, column)
        cdef Py_ssize_t block
        cdef bint present = False
        if target < 0:
            target = insert(A, row, column)
        else:
            bring_forward(A, target)
        cdef double* values = A.values + target * A.width
        for block in range(A.width):
            values[block] = less(
                values[block],
                value(A, down, block) / value(A, e, block) * value(A, across, block),
                self.cancelled,
            )
            present |= values[block] != 0
        if not present:
            erase(A, target)


cdef inline double less(double number, double term, double cancelled) noexcept nogil:
    """number - term, with an exact zero where only rounding is left."""
    return 0.0 if fabs(number - term) < cancelled * fabs(term) else number - term
