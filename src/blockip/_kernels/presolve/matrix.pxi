# A stack of matrices by rows, and what presolve asks of one row.

cdef struct Range:
    double low, high, low_size, high_size


cdef inline uint64_t mixed(uint64_t state, Py_ssize_t index, double value) noexcept nogil:
    """Add an entry to a hash, in single precision so as to hide rounding."""
    cdef float single = <float>(value + 0.0)
    cdef uint32_t bits
    memcpy(&bits, &single, sizeof(bits))
    state = (state ^ bits ^ (<uint64_t>index << 32)) * 0x9E3779B97F4A7C15ULL
    return state ^ (state >> 29)


cdef inline bint in_ratio(
    Field values, Py_ssize_t one, Py_ssize_t other, double ratio, Py_ssize_t blocks, double rounding
) noexcept nogil:
    """Whether one value is `ratio` times the other in every block."""
    cdef Py_ssize_t block
    cdef double value
    for block in range(blocks if values.block_stride else 1):
        value = at(values, block, one)
        if not fabs(value - ratio * at(values, block, other)) <= rounding * fabs(value):
            return False
    return True


@cython.final
cdef class Rows:
    """A stack of matrices by rows, without entries that are always zero, and its columns' state."""

    cdef int[::1] start, column, entry
    cdef uint8_t[::1] signs
    cdef const uint8_t[::1] live
    cdef Field values, lower, upper
    cdef object held_values, held_bounds

    def __init__(
        self, const int[:] indptr, const int[:] indices, const double[:, :] values, Py_ssize_t rows
    ):
        cdef Py_ssize_t block, column, entry, row, slot, size = indices.shape[0]
        cdef double value
        self.values, self.held_values = field(values), values
        self.start, self.signs = np.zeros(rows + 2, np.intc), np.zeros(size, np.uint8)
        self.column, self.entry = np.empty(size, np.intc), np.empty(size, np.intc)
        with nogil:
            for block in range(values.shape[0]):
                for entry in range(size):
                    value = values[block, entry]
                    self.signs[entry] |= (value > 0) + NEGATIVE * (value < 0) + ZERO * (value == 0)
            for entry in range(size):
                self.start[indices[entry] + 2] += self.signs[entry] != ZERO
            for row in range(rows):
                self.start[row + 2] += self.start[row + 1]
            for column in range(indptr.shape[0] - 1):
                for entry in range(indptr[column], indptr[column + 1]):
                    if self.signs[entry] != ZERO:
                        slot = self.start[indices[entry] + 1]
                        self.start[indices[entry] + 1] += 1
                        self.column[slot], self.entry[slot] = column, entry

    def bind(self, const double[:, :] lower, const double[:, :] upper, const uint8_t[::1] live):
        """Use these columns from now on. One that is not live is fixed at its bounds."""
        self.lower, self.upper, self.live = field(lower), field(upper), live
        self.held_bounds = lower, upper

    cdef inline bint varies(self) noexcept nogil:
        return self.values.block_stride or self.lower.block_stride or self.upper.block_stride

    cdef inline Py_ssize_t next_live(self, Py_ssize_t row, Py_ssize_t slot) noexcept nogil:
        """The row's first live slot from `slot` on, or -1."""
        while slot < self.start[row + 1]:
            if self.live[self.column[slot]]:
                return slot
            slot += 1
        return -1

    cdef inline Py_ssize_t first_live(self, Py_ssize_t row) noexcept nogil:
        return self.next_live(row, self.start[row])

    cdef inline double value(self, Py_ssize_t block, Py_ssize_t slot) noexcept nogil:
        return at(self.values, block, self.entry[slot])

    cdef inline int direction(self, Py_ssize_t slot) noexcept nogil:
        """The sign that an entry has in every block, or 0."""
        cdef uint8_t signs = self.signs[self.entry[slot]]
        return (signs == POSITIVE) - (signs == NEGATIVE)

    cdef void add_range(
        self, Range* total, Py_ssize_t row, Py_ssize_t block, bint fixed_only
    ) noexcept nogil:
        cdef Py_ssize_t slot, column
        cdef double value, low, high
        for slot in range(self.start[row], self.start[row + 1]):
            column, value = self.column[slot], self.value(block, slot)
            if value == 0 or (fixed_only and self.live[column]):
                continue
            low = value * at(self.lower if value > 0 else self.upper, block, column)
            high = value * at(self.upper if value > 0 else self.lower, block, column)
            total.low += low
            total.high += high
            total.low_size += fabs(low)
            total.high_size += fabs(high)
            if total.low == -INFINITY and total.high == INFINITY:
                return

    cdef void add_locks(self, Py_ssize_t row, uint8_t sides, uint8_t* locks) noexcept nogil:
        cdef uint8_t signs, mirrored = (sides >> 1) | ((sides & BELOW) << 1)
        cdef Py_ssize_t slot
        for slot in range(self.start[row], self.start[row + 1]):
            signs = self.signs[self.entry[slot]]
            locks[self.column[slot]] |= (
                (sides if signs & POSITIVE else 0) | (mirrored if signs & NEGATIVE else 0)
            )

    cdef uint64_t mix(self, uint64_t state, Py_ssize_t row, double pivot) noexcept nogil:
        """Hash a row's live entries over `pivot`."""
        cdef Py_ssize_t slot
        for slot in range(self.start[row], self.start[row + 1]):
            if self.live[self.column[slot]]:
                state = mixed(state, self.column[slot], self.value(0, slot) / pivot)
        return state + 1

    cdef bint parallel(
        self, Py_ssize_t row, Py_ssize_t other, double ratio, Py_ssize_t blocks, double rounding
    ) noexcept nogil:
        """Whether the live entries of `row` are `ratio` times those of `other`."""
        cdef Py_ssize_t slot = self.first_live(row), twin = self.first_live(other)
        while slot >= 0 and twin >= 0 and self.column[slot] == self.column[twin]:
            if not in_ratio(self.values, self.entry[slot], self.entry[twin], ratio, blocks,
                            rounding):
                return False
            slot, twin = self.next_live(row, slot + 1), self.next_live(other, twin + 1)
        return slot < 0 and twin < 0
