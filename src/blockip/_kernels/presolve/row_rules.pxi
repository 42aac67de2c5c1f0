# The searches for rows that presolve can remove.

def redundant_rows(Scan scan):
    """Find each row that holds throughout the bounds of its columns."""
    cdef Py_ssize_t row, count = 0
    with nogil:
        for row in range(scan.live.shape[0]):
            if scan.is_open(row) and is_redundant(scan, row):
                scan.row[count] = row
                count += 1
    return count


cdef bint is_redundant(Scan scan, Py_ssize_t row) noexcept nogil:
    cdef bint empty = scan.own.first_live(row) < 0 and scan.linked.first_live(row) < 0
    cdef double lower, upper, below, above
    cdef Py_ssize_t block
    cdef Range total
    for block in range(scan.blocks):
        scan.activity(&total, row, block, False)
        lower, upper = at(scan.row_lower, block, row), at(scan.row_upper, block, row)
        below, above = scan.rounding * total.low_size, scan.rounding * total.high_size
        if empty:
            below = above = scan.forgiven(row, total.low_size + scan.folded[row])
        if lower > -INFINITY and not total.low + below >= lower:
            return False
        if upper < INFINITY and not total.high - above <= upper:
            return False
    return True


def forcing_rows(Scan scan):
    """Find (row, side): the row holds only at its least (-1) or greatest (1) activity.

    The rows found never send a column to both of its bounds.
    """
    cdef Py_ssize_t row, count = 0
    cdef int side
    with nogil:
        scan.marks[:] = 0
        for row in range(scan.live.shape[0]):
            if not scan.is_open(row) or scan.linked.first_live(row) >= 0:
                continue
            side = forced_side(scan, row) if scan.own.first_live(row) >= 0 else 0
            if side and claim_columns(scan, row, side):
                scan.row[count], scan.side[count] = row, side
                count += 1
    return count


cdef int forced_side(Scan scan, Py_ssize_t row) noexcept nogil:
    cdef bint least = True, greatest = True
    cdef Py_ssize_t block
    cdef Range total
    for block in range(scan.blocks):
        scan.activity(&total, row, block, False)
        least = least and is_tight(
            scan, row, block, at(scan.row_upper, block, row) - total.low, total.low_size)
        greatest = greatest and is_tight(
            scan, row, block, total.high - at(scan.row_lower, block, row), total.high_size)
        if not (least or greatest):
            return 0
    return -1 if least else 1


cdef inline bint is_tight(
    Scan scan, Py_ssize_t row, Py_ssize_t block, double room, double terms
) noexcept nogil:
    """Whether the room is only noise: for the row, and for each column that could take it up."""
    cdef Py_ssize_t slot, column
    cdef double size
    terms += scan.folded[row]
    if not (isfinite(room) and -scan.forgiven(row, terms) <= room <= scan.noise(row, terms)):
        return False
    slot = scan.own.first_live(row)
    while slot >= 0:
        column = scan.own.column[slot]
        size = min(fabs(at(scan.own.lower, block, column)), fabs(at(scan.own.upper, block, column)))
        size = fabs(scan.own.value(block, slot)) * (size + scan.unit[column])
        if terms > scan.weak * size or room > scan.rounding * terms + scan.noise_share * size:
            return False
        slot = scan.own.next_live(row, slot + 1)
    return True


cdef bint claim_columns(Scan scan, Py_ssize_t row, int side) noexcept nogil:
    cdef Py_ssize_t slot
    cdef int bound
    for slot in range(scan.own.start[row], scan.own.start[row + 1]):
        bound = side * scan.own.direction(slot)
        if scan.own.live[scan.own.column[slot]]:
            if bound == 0 or scan.marks[scan.own.column[slot]] == -bound:
                return False
    for slot in range(scan.own.start[row], scan.own.start[row + 1]):
        scan.marks[scan.own.column[slot]] = side * scan.own.direction(slot)
    return True


def singleton_rows(Scan scan):
    """Find (row, column, entry) for each row with one live entry, in W and never zero."""
    cdef Py_ssize_t row, slot, count = 0
    with nogil:
        for row in range(scan.live.shape[0]):
            slot = scan.own.first_live(row) if scan.is_open(row) else -1
            if slot < 0 or scan.own.signs[scan.own.entry[slot]] & ZERO:
                continue
            if scan.own.next_live(row, slot + 1) < 0 and scan.linked.first_live(row) < 0:
                scan.row[count], scan.column[count] = row, scan.own.column[slot]
                scan.entry[count] = scan.own.entry[slot]
                count += 1
    return count


def duplicate_rows(Scan scan, double[::1] ratios):
    """Find (row, twin), with the twin earlier, where the first is `ratios` times the second."""
    cdef Py_ssize_t row, other, slot, count = 0, rows = scan.live.shape[0]
    cdef Py_ssize_t buckets = 2 * rows + 1
    cdef int[::1] table = np.full(buckets, -1, np.intc)
    cdef uint64_t[::1] hashes = np.empty(rows, np.uint64)
    cdef double[::1] pivots = np.empty(rows)
    cdef double ratio
    with nogil:
        for row in range(rows):
            pivots[row] = leading_entry(scan, row) if scan.is_open(row) else 0
            if pivots[row] == 0:
                continue
            hashes[row] = scan.linked.mix(scan.own.mix(0, row, pivots[row]), row, pivots[row])
            slot = hashes[row] % <uint64_t>buckets
            while table[slot] >= 0 and hashes[table[slot]] != hashes[row]:
                slot = (slot + 1) % buckets
            other = table[slot]
            if other < 0:
                table[slot] = row
                continue
            ratio = pivots[row] / pivots[other]
            if scan.own.parallel(row, other, ratio, scan.blocks, scan.rounding):
                if scan.linked.parallel(row, other, ratio, scan.blocks, scan.rounding):
                    ratios[count] = ratio
                    scan.row[count], scan.twin[count] = row, other
                    count += 1
    return count


cdef double leading_entry(Scan scan, Py_ssize_t row) noexcept nogil:
    """The first block's value of a row's first live entry, or 0."""
    cdef Py_ssize_t slot = scan.own.first_live(row)
    if slot >= 0:
        return scan.own.value(0, slot)
    slot = scan.linked.first_live(row)
    return scan.linked.value(0, slot) if slot >= 0 else 0
