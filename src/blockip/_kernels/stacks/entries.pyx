"""Sorting the entries of sparse patterns."""

from libc.stdint cimport int64_t

include "../scratch.pxi"


def sort_entries(
    const int64_t[::1] rows, const int64_t[::1] columns, int height, int[::1] start,
    int[::1] index, int64_t[::1] order,
):
    """The CSC pattern of some entries, and the entry that stands at each place of it."""
    cdef Scratch scratch = Scratch()
    cdef int width = start.shape[0] - 1, count = rows.shape[0], i, j, k, at, row, longest = 0
    cdef int* cursor = scratch.ints(width + 1)
    cdef int* by_row = NULL
    cdef int* row_start
    for k in range(count):
        cursor[columns[k] + 1] += 1
    start[0] = 0
    for j in range(width):
        longest = max(longest, cursor[j + 1])
        cursor[j + 1] += cursor[j]
        start[j + 1] = cursor[j + 1]
    if longest > 32:  # insertion could be slow, so the entries come by rows
        by_row, row_start = scratch.ints(count), scratch.ints(height + 1)
        for k in range(count):
            row_start[rows[k] + 1] += 1
        for i in range(height):
            row_start[i + 1] += row_start[i]
        for k in range(count):
            by_row[row_start[rows[k]]] = k
            row_start[rows[k]] += 1
    for i in range(count):
        k = i if by_row == NULL else by_row[i]
        j, row = columns[k], rows[k]
        at = cursor[j]
        cursor[j] += 1
        while at > start[j] and index[at - 1] > row:
            index[at], order[at] = index[at - 1], order[at - 1]
            at -= 1
        index[at], order[at] = row, k
