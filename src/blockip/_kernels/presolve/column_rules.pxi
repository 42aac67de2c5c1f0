# The searches for columns that presolve can remove.

def fixed_columns(Scan scan, const double[::1] thin):
    """Find each live column whose bounds are no more than `thin` apart."""
    cdef Py_ssize_t column, block, count = 0
    cdef Field lower = scan.own.lower, upper = scan.own.upper
    with nogil:
        for column in range(scan.own.live.shape[0]):
            if not scan.own.live[column]:
                continue
            for block in range(scan.blocks if lower.block_stride or upper.block_stride else 1):
                if at(upper, block, column) - at(lower, block, column) > thin[column]:
                    break
            else:
                scan.column[count] = column
                count += 1
    return count


def dominated_columns(
    Scan scan, const double[:, :] c, const double[:, :] q, const uint8_t[::1] outside_locks
):
    """Find (column, side): it is best at its lower (-1) or upper (1) bound, or anywhere (0)."""
    cdef Field cost = field(c), curvature = field(q)
    cdef uint8_t* locks = <uint8_t*>&scan.marks[0]
    cdef Py_ssize_t row, column, block, count = 0
    cdef bint falls, rises, idle
    cdef double slope, bend, lower, upper
    with nogil:
        for column in range(outside_locks.shape[0]):
            locks[column] = outside_locks[column]
        for row in range(scan.live.shape[0]):
            if scan.live[row]:
                scan.own.add_locks(row, scan.sides[row], locks)
        for column in range(outside_locks.shape[0]):
            if not scan.own.live[column]:
                continue
            falls, rises = not locks[column] & BELOW, not locks[column] & ABOVE
            idle = falls and rises
            for block in range(scan.blocks):
                slope, bend = at(cost, block, column), at(curvature, block, column)
                lower = at(scan.own.lower, block, column)
                upper = at(scan.own.upper, block, column)
                falls &= lower > -INFINITY and slope + bend * lower >= 0
                rises &= upper < INFINITY and slope + bend * upper <= 0
                idle &= slope == 0
                if not (falls or rises or idle):
                    break
            else:
                scan.column[count], scan.side[count] = column, 0 if idle else -1 if falls else 1
                count += 1
    return count


cdef struct Columns:
    const int* start
    const int* row
    const uint8_t* live_rows
    Field values, cost, curvature


def parallel_columns(
    Scan scan, const double[:, :] c, const double[:, :] q, const uint8_t[::1] outside_locks,
    const int[::1] indptr, const int[::1] indices, double[::1] ratios,
):
    """Find (column, twin), both linear, the first being `ratios` times the twin, cost and all."""
    if not indices.shape[0]:
        return 0
    cdef Columns of = Columns(
        &indptr[0], &indices[0], &scan.live[0], scan.own.values, field(c), field(q))
    cdef Py_ssize_t column, entry, other, slot, count = 0, columns = outside_locks.shape[0]
    cdef Py_ssize_t mask = (2 << int(columns).bit_length()) - 1
    cdef int[::1] table = np.full(mask + 1, -1, np.intc)
    cdef uint64_t[::1] hashes = np.empty(columns, np.uint64)
    cdef double[::1] pivots = np.empty(columns)
    cdef double pivot
    cdef uint64_t state
    with nogil:
        for column in range(columns):
            if outside_locks[column] or not scan.own.live[column]:
                continue
            pivot, state = 0, 0
            for entry in range(of.start[column], of.start[column + 1]):
                if of.live_rows[of.row[entry]] and at(of.values, 0, entry) != 0:
                    pivot = pivot if pivot else 1 / at(of.values, 0, entry)
                    state = mixed(state, of.row[entry], at(of.values, 0, entry) * pivot)
            if pivot == 0:
                continue
            hashes[column], pivots[column] = mixed(state, 0, at(of.cost, 0, column) * pivot), pivot
            slot = hashes[column] & mask
            while table[slot] >= 0 and hashes[table[slot]] != hashes[column]:
                slot = (slot + 1) & mask
            other = table[slot]
            if other < 0:
                table[slot] = column
            elif is_multiple(&of, column, other, pivots[other] / pivot, scan.blocks, scan.rounding):
                ratios[count] = pivots[other] / pivot
                scan.column[count], scan.twin[count] = column, other
                count += 1
    return count


cdef inline Py_ssize_t next_entry(const Columns* of, int column, int k) noexcept nogil:
    """The column's first entry in a live row from `k` on, or -1."""
    while k < of.start[column + 1]:
        if of.live_rows[of.row[k]]:
            return k
        k += 1
    return -1


cdef bint is_multiple(
    const Columns* of, Py_ssize_t column, Py_ssize_t other, double ratio, Py_ssize_t blocks,
    double rounding,
) noexcept nogil:
    cdef Py_ssize_t own = next_entry(of, column, of.start[column])
    cdef Py_ssize_t twin = next_entry(of, other, of.start[other])
    if not (in_ratio(of.cost, column, other, ratio, blocks, rounding)
            and in_ratio(of.curvature, column, column, 0.0, blocks, 0.0)
            and in_ratio(of.curvature, other, other, 0.0, blocks, 0.0)):
        return False
    while own >= 0 and twin >= 0 and of.row[own] == of.row[twin]:
        if not in_ratio(of.values, own, twin, ratio, blocks, rounding):
            return False
        own, twin = next_entry(of, column, own + 1), next_entry(of, other, twin + 1)
    return own < 0 and twin < 0
