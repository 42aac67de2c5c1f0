"""Take a matrix apart into its periods, by leaving out the kinds of row that join many of them.

Long columns are set aside, and of the others' entries those in rows that hold only one: such rows
are bounds. A column's *colour* is a hash of its numbers. A row that holds two columns of one
colour probably joins a quantity to its value in another period, above all if the signs differ.
"""

import numpy as np

include "../scratch.pxi"
include "../hashing.pxi"


# Kinds of row, in the order in which they are tried.
cpdef enum:
    PLAIN, WINDOW, DIFFERENCE, RARE


def classify(
    const int[::1] start, const int[::1] index, const double[::1] values, int longest,
    const double[::1] lower, const double[::1] upper, const double[::1] row_lower,
    const double[::1] row_upper,
):
    """Return the rows with several short columns as (start, columns), and each one's class.

    Then, for each class, its kind and its rows' length.
    """
    cdef Scratch scratch = Scratch()
    cdef int n = start.shape[0] - 1, m = row_lower.shape[0], i, j, k, at, rows = 0, classes = 0
    cdef int* length = scratch.ints(m)
    cdef int* degree = scratch.ints(n)
    cdef uint64_t* links = <uint64_t*>scratch.zeros(m, 8)
    cdef uint64_t* colour = <uint64_t*>scratch.zeros(n, 8)
    cdef uint64_t key
    for j in range(n):
        if start[j + 1] - start[j] > longest:
            for k in range(start[j], start[j + 1]):
                links[index[k]] += j + 1
        else:
            for k in range(start[j], start[j + 1]):
                length[index[k]] += 1
    row_start = np.zeros(m + 1, np.int32)
    cdef int* first = first_of(row_start)
    cdef int* cursor = scratch.ints(m, -1)
    cdef char* equal = <char*>scratch.zeros(m, 1)
    cdef int widest = 0
    for i in range(m):
        if length[i] > 1:
            cursor[i], first[rows + 1] = first[rows], first[rows] + length[i]
            equal[rows], widest = row_lower[i] == row_upper[i], max(widest, length[i])
            rows += 1
    members = np.empty(first[rows], np.int32)
    cdef int* member = first_of(members)
    cdef char* positive = <char*>scratch.zeros(first[rows], 1)
    for j in range(n):
        if start[j + 1] - start[j] > longest:
            continue
        key = mix_value(lower[j] + 3 * min(upper[j], 1e30)) if lower[j] > -1e30 else 0
        for k in range(start[j], start[j + 1]):
            i = index[k]
            if cursor[i] < 0:
                key += mix_value(max(row_lower[i], -1.0) + min(row_upper[i], 1e9) + links[i])
                continue
            key += mix_value(values[k])
            member[cursor[i]], positive[cursor[i]] = j, values[k] > 0
            cursor[i] += 1
            degree[j] += 1
        colour[j] = key

    row_class = np.empty(rows, np.int32)
    kinds, lengths = np.empty((2, rows), np.int32)
    cdef int* of_row = first_of(row_class)
    cdef int* kind_of = first_of(kinds)
    cdef int* length_of = first_of(lengths)
    cdef unsigned mask = 255, slot, seen_mask = 15
    while seen_mask < 2 * <unsigned>widest:
        seen_mask = 2 * seen_mask + 1
    while mask < 2 * <unsigned>rows:
        mask = 2 * mask + 1
    cdef int* seen = scratch.ints(seen_mask + 1, -1)  # entries of the row, by colour
    cdef int* table = scratch.ints(mask + 1)
    cdef uint64_t* keys = links
    cdef char* own_kind = <char*>scratch.zeros(rows, 1)
    cdef int kind
    for i in range(rows):
        kind, key = PLAIN, equal[i]
        for k in range(first[i], first[i + 1]):
            key += mix(2 * degree[member[k]] + positive[k])
            slot = (colour[member[k]] >> 20) & seen_mask
            while seen[slot] >= first[i] and colour[member[seen[slot]]] != colour[member[k]]:
                slot = (slot + 1) & seen_mask
            if seen[slot] < first[i]:
                seen[slot] = k
            elif positive[seen[slot]] != positive[k]:
                kind = DIFFERENCE
            elif not equal[i]:
                kind = max(kind, <int>WINDOW)
        slot = key & mask
        while table[slot] and keys[table[slot] - 1] != key:
            slot = (slot + 1) & mask
        if not table[slot]:
            keys[classes], kind_of[classes], length_of[classes] = key, 0, first[i + 1] - first[i]
            classes += 1
            table[slot] = classes
        at = of_row[i] = table[slot] - 1
        kind_of[at], own_kind[i] = max(kind_of[at], kind), kind

    # A node's balance can have the shape of a store's. It gets a class of its own if it holds no
    # difference itself, and shares no column with a row that may be one, as a store's balances do.
    cdef int* holders = scratch.ints(n)
    cdef int* twin = scratch.ints(classes, -1)
    for i in range(rows):
        for k in range(first[i], first[i + 1] if kind_of[of_row[i]] == DIFFERENCE else 0):
            holders[member[k]] += 1
    for i in range(rows):
        at = of_row[i]
        if kind_of[at] != DIFFERENCE or own_kind[i] == DIFFERENCE:
            continue
        for k in range(first[i], first[i + 1]):
            if holders[member[k]] > 1:
                break
        else:
            if twin[at] < 0:
                twin[at], kind_of[classes], length_of[classes] = classes, PLAIN, length_of[at]
                classes += 1
            of_row[i], kind_of[twin[at]] = twin[at], max(kind_of[twin[at]], own_kind[i])
    return row_start[: rows + 1], members, row_class, kinds[:classes], lengths[:classes]


cdef inline int root_of(const int* parent, int node) noexcept nogil:
    while parent[node] >= 0:
        node = parent[node]
    return node


def admit(
    const int[::1] start, const int[::1] members, const int[::1] class_start,
    const int[::1] class_rows, const int[::1] classes, int limit, int[::1] forest,
    unsigned char[::1] admitted,
):
    """Join the columns of each class's rows, unless a component would then exceed `limit`.

    `forest` holds a column's parent, or minus the size at a root.
    """
    cdef Scratch scratch = Scratch()
    cdef int* parent = &forest[0]
    cdef int* joined = scratch.ints(2 * forest.shape[0])
    cdef int c, r, k, one, other, count, size
    for c in classes:
        count = size = 0
        for r in range(class_start[c], class_start[c] if admitted[c] else class_start[c + 1]):
            one = root_of(parent, members[start[class_rows[r]]])
            for k in range(start[class_rows[r]] + 1, start[class_rows[r] + 1]):
                other = root_of(parent, members[k])
                if one != other:
                    if parent[one] > parent[other]:
                        one, other = other, one
                    joined[count], joined[count + 1] = other, parent[other]
                    parent[one] += parent[other]
                    parent[other] = one
                    count += 2
            size = max(size, -parent[one])
            if size > limit:
                break
        if size <= limit:
            admitted[c] = True
            continue
        while count:
            count -= 2
            parent[parent[joined[count]]] -= joined[count + 1]
            parent[joined[count]] = joined[count + 1]


def walk(const int[::1] one, const int[::1] other, int[::1] order, int[::1] chain_start):
    """Make paths and cycles of the edges, best first, and list their nodes. Returns their number.

    A path runs from its lower end, and a cycle from its lowest node to the lower neighbour.
    """
    cdef Scratch scratch = Scratch()
    cdef int n = order.shape[0], k, a, b, node, done = 0, chains = 0, closed
    cdef int* beside = scratch.ints(2 * n, -1)
    cdef int* taken = scratch.ints(n)
    for k in range(one.shape[0]):
        a, b = one[k], other[k]
        if beside[2 * a + 1] < 0 and beside[2 * b + 1] < 0:
            beside[2 * a + (beside[2 * a] >= 0)] = b
            beside[2 * b + (beside[2 * b] >= 0)] = a
    for closed in range(2):
        for k in range(n):
            if taken[k] or (beside[2 * k + 1] >= 0 and not closed):
                continue
            chain_start[chains], node = done, k
            chains += 1
            while node >= 0:
                order[done], taken[node] = node, True
                done += 1
                a, b = beside[2 * node], beside[2 * node + 1]
                a, b = -1 if a < 0 or taken[a] else a, -1 if b < 0 or taken[b] else b
                node = max(a, b) if min(a, b) < 0 else min(a, b)
    chain_start[chains] = n
    return chains


def largest_share(const int[::1] start, const int[::1] index, int rows, int longest):
    """The share of the short columns' entries that is in their largest connected part."""
    cdef Scratch scratch = Scratch()
    cdef int* parent = scratch.ints(rows, -1)  # at a root, minus one and its entries
    cdef int j, k, one, other, largest = 0, total = 0
    for j in range(start.shape[0] - 1):
        if not 0 < start[j + 1] - start[j] <= longest:
            continue
        one = root_of(parent, index[start[j]])
        for k in range(start[j] + 1, start[j + 1]):
            other = root_of(parent, index[k])
            if other != one:
                if parent[one] > parent[other]:
                    one, other = other, one
                parent[one], parent[other] = parent[one] + parent[other] + 1, one
        parent[one] -= start[j + 1] - start[j]
        total, largest = total + start[j + 1] - start[j], max(largest, -1 - parent[one])
    return largest / <double>max(total, 1)
