"""Passes over a CSC matrix whose columns have labels; a negative label is in no period or slice."""

from libc.stdint cimport INT32_MAX, int64_t

import numpy as np

include "../scratch.pxi"
include "../hashing.pxi"


def sort_by(const int[::1] keys, int count):
    """Where each key's items begin, and the items stably by key; those below zero are left out."""
    starts = np.zeros(count + 2, np.int32)
    cdef int* start = first_of(starts)
    cdef int i
    for i in range(keys.shape[0]):
        if keys[i] >= 0:
            start[keys[i] + 2] += 1
    for i in range(count):
        start[i + 2] += start[i + 1]
    items = np.empty(start[count + 1], np.int32)
    cdef int* item = first_of(items)
    for i in range(keys.shape[0]):
        if keys[i] >= 0:
            item[start[keys[i] + 1]] = i
            start[keys[i] + 1] += 1
    return starts[: count + 1], items


def row_spans(const int[::1] start, const int[::1] index, const int[::1] labels, int rows):
    """Each row's least and greatest label, and its number of labelled columns."""
    least, greatest = np.full(rows, INT32_MAX, np.int32), np.full(rows, -1, np.int32)
    lengths = np.zeros(rows, np.int32)
    cdef int* low = first_of(least)
    cdef int* high = first_of(greatest)
    cdef int* length = first_of(lengths)
    cdef int i, j, k, label
    for j in range(labels.shape[0]):
        label = labels[j]
        for k in range(start[j], start[j + 1] if label >= 0 else 0):
            i = index[k]
            low[i], high[i], length[i] = min(low[i], label), max(high[i], label), length[i] + 1
    return least, greatest, lengths


def label_keys(
    const int[::1] start, const int[::1] index, const int[::1] labels, const int[::1] row_lengths,
    uint64_t[::1] keys,
):
    """Add to each label's key a hash of its columns' patterns, which no order changes."""
    cdef int j, k
    cdef uint64_t key
    for j in range(labels.shape[0]):
        if labels[j] >= 0:
            key = 0
            for k in range(start[j], start[j + 1]):
                key += 1ULL << min(row_lengths[index[k]], 40)
            keys[labels[j]] += mix(key)


def row_keys(
    const int[::1] start, const int[::1] index, const int[::1] place, uint64_t[::1] keys
):
    """Add to each row's key a hash of the places of its columns."""
    cdef int j, k
    cdef uint64_t key
    for j in range(place.shape[0]):
        key = mix(place[j])
        for k in range(start[j], start[j + 1] if place[j] >= 0 else 0):
            keys[index[k]] += key


def gather(
    const int[::1] start, const int[::1] index, const double[::1] values,
    const int[:, ::1] columns, const int[::1] row_place, int least, int height,
):
    """The pattern and the values of blocks with these columns; None unless they share a pattern.

    Rows placed before `least` are left out. Values that all blocks share are returned once.
    """
    cdef Scratch scratch = Scratch()
    cdef int count = columns.shape[0], n = columns.shape[1], block, j, k, at, row, left
    cdef Py_ssize_t size = 0
    cdef bint shared = True, mapped
    cdef int* slot = scratch.ints(height, -1)
    for j in range(n):
        size += start[columns[0, j] + 1] - start[columns[0, j]]
    indptr, keys, result = np.zeros(n + 1, np.int32), np.empty(size, np.int64), np.empty((1, size))
    cdef int* begin = first_of(indptr)
    cdef int64_t[::1] key = keys
    cdef double[:, ::1] out = result
    size = 0
    for j in range(n):
        for k in range(start[columns[0, j]], start[columns[0, j] + 1]):
            key[size], out[0, size] = (<int64_t>j << 32) + row_place[index[k]], values[k]
            size += row_place[index[k]] >= least
        begin[j + 1] = size
    order = np.argsort(keys[:size], kind="stable")
    indices, result = keys[order].astype(np.int32), result.take(order, axis=1)
    cdef const int* rows = first_of(indices)
    out = result
    for block in range(1, count):
        for j in range(n):
            left, mapped = begin[j + 1] - begin[j], False
            for k in range(start[columns[block, j]], start[columns[block, j] + 1]):
                row, at = row_place[index[k]], begin[j + 1] - left
                if row < least:
                    continue
                if not left or rows[at] != row:
                    for at in range(begin[j], begin[j] if mapped else begin[j + 1]):
                        slot[rows[at]] = at
                    at, mapped = slot[row], True
                    if not begin[j] <= at < begin[j + 1]:
                        return None
                left -= 1
                if shared and out[0, at] != values[k]:
                    result = result.repeat(count, axis=0)
                    out, shared = result, False
                if not shared:
                    out[block, at] = values[k]
            if left:
                return None
    return indptr, indices, result


def gather_union(
    const int[::1] start, const int[::1] index, const double[::1] values, const int[::1] columns,
    const int[::1] row_block, const int[::1] row_place, int count, int height,
):
    """Some columns' entries in the rows of `count` blocks, over the union of their patterns.

    Returns each entry's row and its position in `columns`, and the values for each block.
    """
    cdef Scratch scratch = Scratch()
    cdef int* slot = scratch.ints(height, -1)
    cdef int j, k, i, first, size = 0, fill
    cdef int* row = NULL
    cdef int* column = NULL
    cdef double[:, ::1] out = None
    for fill in range(2):
        size = 0
        for i in range(height):
            slot[i] = -1
        for j in range(columns.shape[0]):
            first = size
            for k in range(start[columns[j]], start[columns[j] + 1]):
                if row_block[index[k]] >= 0:
                    i = row_place[index[k]]
                    if slot[i] < first:
                        slot[i] = size
                        size += 1
                        if fill:
                            row[slot[i]], column[slot[i]] = i, j
                    if fill:
                        out[row_block[index[k]], slot[i]] = values[k]
        if not fill:
            rows, places = np.empty((2, size), np.int32)
            result = np.zeros((count, size))
            row, column, out = first_of(rows), first_of(places), result
    return rows, places, result
