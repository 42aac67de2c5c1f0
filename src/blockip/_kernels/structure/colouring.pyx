"""Order a block's vertices so that blocks equal up to a permutation come out equal.

This is colour refinement on an ordered partition. Every choice depends on cells' places and on
keys, never on a vertex's number, except the choice among vertices that nothing tells apart. That
one is harmless when they are symmetric, and otherwise only makes equal blocks look different.

The graph's vertices are numbered border first, then block by block from ``starts[block]``.
"""

from libc.stdint cimport int32_t, uint8_t
from libc.string cimport memset

include "../hashing.pxi"

# What a vertex can be told apart by; a set of these is a bit mask.
cdef enum:
    PATTERN, LINKS, VALUES, LINK_VALUES, COST, LOWER, UPPER, ROW_LOWER, ROW_UPPER, TRAITS

TRAIT_COUNT = TRAITS

cdef struct Graph:
    const int32_t* indptr
    const int32_t* indices
    const double* data
    const double* cost
    const double* lower
    const double* upper
    const uint8_t* is_row
    int32_t border

cdef struct Partition:
    # A cell is a run of `order`, known by its first place; `cell` and `place` go by vertex.
    int32_t* order
    int32_t* place
    int32_t* cell
    int32_t* size
    int32_t* marked
    int32_t* queued
    int32_t* queue
    int32_t* touched
    int32_t* members
    int32_t* spare
    int32_t* buckets
    uint64_t* key
    uint64_t* sorted_keys
    uint64_t* spare_keys
    int32_t waiting
    int32_t cells


cdef inline void describe(Graph* g, int32_t vertex, uint64_t* traits) noexcept nogil:
    cdef int32_t entry, inner = 0, row = g.is_row[vertex]
    cdef uint64_t links = 0, values = 0, link_values = 0
    for entry in range(g.indptr[vertex], g.indptr[vertex + 1]):
        if g.indices[entry] < g.border:
            links += mix(g.indices[entry])
            link_values += mix_value(g.data[entry])
        else:
            inner += 1
            values += mix_value(g.data[entry])
    traits[PATTERN] = mix(2 * <uint64_t>inner + row)
    traits[LINKS], traits[VALUES], traits[LINK_VALUES] = links, values, link_values
    traits[COST] = mix_value(g.cost[vertex])
    traits[LOWER] = traits[UPPER] = traits[ROW_LOWER] = traits[ROW_UPPER] = 0
    traits[ROW_LOWER if row else LOWER] = mix_value(g.lower[vertex])
    traits[ROW_UPPER if row else UPPER] = mix_value(g.upper[vertex])


cdef void sort(
    uint64_t* keys, int32_t* items, int32_t count, uint64_t* spare_keys, int32_t* spare
) noexcept nogil:
    """Merge sort of items by their keys."""
    cdef int32_t half = count // 2, i, j, at, item
    cdef uint64_t key
    cdef bint right
    if count <= 8:
        for i in range(1, count):
            key, item, j = keys[i], items[i], i
            while j > 0 and keys[j - 1] > key:
                keys[j], items[j] = keys[j - 1], items[j - 1]
                j -= 1
            keys[j], items[j] = key, item
        return
    sort(keys, items, half, spare_keys, spare)
    sort(keys + half, items + half, count - half, spare_keys, spare)
    if keys[half - 1] <= keys[half]:
        return
    memcpy(spare_keys, keys, count * sizeof(uint64_t))
    memcpy(spare, items, count * sizeof(int32_t))
    i, j, at = 0, half, 0
    while i < half and j < count:
        right = spare_keys[j] < spare_keys[i]
        item = i + right * (j - i)
        keys[at], items[at] = spare_keys[item], spare[item]
        at, i, j = at + 1, i + 1 - right, j + right
    memcpy(keys + at, spare_keys + i, (half - i) * sizeof(uint64_t))
    memcpy(items + at, spare + i, (half - i) * sizeof(int32_t))


cdef void sort_hashes(Partition* p, uint64_t* keys, int32_t* items, int32_t count) noexcept nogil:
    """Many keys that are spread evenly go into buckets first, which leaves little to merge."""
    cdef uint64_t least = keys[0], most = keys[0]
    cdef int32_t* end = p.buckets
    cdef int32_t i, at, buckets = count // 2, first = 0, shift = 0
    for i in range(count):
        least, most = min(least, keys[i]), max(most, keys[i])
    while (most - least) >> shift >= <uint64_t>buckets:
        shift += 1
    memset(end, 0, (buckets + 1) * sizeof(int32_t))
    for i in range(count):
        end[((keys[i] - least) >> shift) + 1] += 1
    for i in range(buckets):
        end[i + 1] += end[i]
    memcpy(p.spare_keys, keys, count * sizeof(uint64_t))
    memcpy(p.spare, items, count * sizeof(int32_t))
    for i in range(count):
        at = end[(p.spare_keys[i] - least) >> shift]
        end[(p.spare_keys[i] - least) >> shift] = at + 1
        keys[at], items[at] = p.spare_keys[i], p.spare[i]
    for i in range(buckets):
        if end[i] - first > 1:
            sort(keys + first, items + first, end[i] - first, p.spare_keys, p.spare)
        first = end[i]


cdef inline void enqueue(Partition* p, int32_t cell) noexcept nogil:
    if not p.queued[cell]:
        p.queued[cell] = 1
        p.queue[p.waiting] = cell
        p.waiting += 1


cdef void split(Partition* p, int32_t cell) noexcept nogil:
    """Cut a cell by the keys of its marked vertices, which are its last."""
    cdef int32_t end = cell + p.size[cell], first = end - p.marked[cell]
    cdef int32_t at, vertex, current = cell, largest = cell
    cdef uint64_t* keys = p.sorted_keys
    for at in range(first, end):
        keys[at] = p.key[p.order[at]]
    if end - first > 64:
        sort_hashes(p, keys + first, p.order + first, end - first)
    else:
        sort(keys + first, p.order + first, end - first, p.spare_keys, p.spare)
    p.marked[cell] = 0
    for at in range(first, end):
        if at > cell and (at == first or keys[at] != keys[at - 1]):
            p.size[current] = at - current
            current = at
            p.cells += 1
        vertex = p.order[at]
        p.place[vertex], p.cell[vertex], p.key[vertex] = at, current, 0
    p.size[current] = end - current
    # Once the whole cell has been used to split others, one of its parts tells nothing new.
    at = cell
    while at < end and not p.queued[cell]:
        if p.size[at] > p.size[largest]:
            largest = at
        at += p.size[at]
    at = cell
    while at < end:
        if at != largest:
            enqueue(p, at)
        at += p.size[at]


cdef void refine(Graph* g, Partition* p, int32_t base, int32_t count, bint valued) noexcept nogil:
    """Split until all vertices of a cell have like neighbours in every cell."""
    cdef int32_t splitter, members, touched, i, entry, vertex, cell, last, displaced
    while p.waiting and p.cells < count:
        p.waiting -= 1
        splitter = p.queue[p.waiting]
        p.queued[splitter] = 0
        members, touched = p.size[splitter], 0
        memcpy(p.members, p.order + splitter, members * sizeof(int32_t))
        for i in range(members):
            for entry in range(g.indptr[base + p.members[i]], g.indptr[base + p.members[i] + 1]):
                vertex = g.indices[entry] - base
                if vertex < 0 or p.size[p.cell[vertex]] == 1:
                    continue
                cell = p.cell[vertex]
                p.key[vertex] += mix_value(g.data[entry]) if valued else 1
                last = cell + p.size[cell] - 1 - p.marked[cell]
                if p.place[vertex] <= last:
                    if not p.marked[cell]:
                        p.touched[touched] = cell
                        touched += 1
                    p.marked[cell] += 1
                    displaced = p.order[last]
                    p.order[p.place[vertex]], p.place[displaced] = displaced, p.place[vertex]
                    p.order[last], p.place[vertex] = vertex, last
        for i in range(touched):
            p.sorted_keys[i] = p.touched[i]
        sort(p.sorted_keys, p.touched, touched, p.spare_keys, p.spare)
        for i in range(touched):
            split(p, p.touched[i])


cdef void order_block(
    Graph* g, Partition* p, int32_t base, int32_t count, int chosen
) noexcept nogil:
    cdef uint64_t traits[TRAITS]
    cdef uint64_t key
    cdef int32_t vertex, cell, trait
    for vertex in range(count):
        describe(g, base + vertex, traits)
        key = 0
        for trait in range(TRAITS):
            key += (chosen >> trait & 1) * (2 * trait + 1) * traits[trait]
        # The top bit puts columns before rows.
        p.key[vertex] = (key >> 1) | (<uint64_t>g.is_row[base + vertex] << 63)
        p.order[vertex], p.marked[vertex], p.queued[vertex] = vertex, 0, 0
    p.size[0], p.marked[0], p.cells, p.waiting = count, count, 1, 0
    enqueue(p, 0)
    split(p, 0)
    refine(g, p, base, count, chosen >> VALUES & 1)
    for cell in range(count):
        while p.size[cell] > 1:
            p.marked[cell] = 1
            split(p, cell)
            refine(g, p, base, count, chosen >> VALUES & 1)


cdef Graph graph_of(
    const int32_t[::1] indptr, const int32_t[::1] indices, const double[::1] data,
    const double[:, ::1] numbers, const uint8_t[::1] is_row, int32_t border,
) noexcept:
    cdef Graph g
    g.indptr, g.is_row, g.border = &indptr[0], &is_row[0], border
    g.indices = &indices[0] if indices.shape[0] else NULL
    g.data = &data[0] if data.shape[0] else NULL
    g.cost, g.lower, g.upper = &numbers[0, 0], &numbers[1, 0], &numbers[2, 0]
    return g


def summarize(
    indptr, indices, data, numbers, is_row, const int32_t[::1] starts, uint64_t[:, ::1] summary
):
    """Add to `summary` a hash of each trait of each block that no permutation changes."""
    cdef Graph g = graph_of(indptr, indices, data, numbers, is_row, starts[0])
    cdef uint64_t traits[TRAITS]
    cdef int32_t block, vertex, trait
    with nogil:
        for block in range(starts.shape[0] - 1):
            for vertex in range(starts[block], starts[block + 1]):
                describe(&g, vertex, traits)
                for trait in range(TRAITS):
                    summary[block, trait] += mix(traits[trait] ^ traits[PATTERN] * (trait > 0))


def reorder(
    indptr, indices, data, numbers, is_row, const int32_t[::1] starts, const int32_t[::1] chosen,
    int32_t[::1] place, int32_t[:, ::1] work, uint64_t[:, ::1] keys,
):
    """Set each vertex's `place` in its block, in the blocks whose `chosen` traits are not none.

    `work` has 11 rows and `keys` 3, as long as the largest block.
    """
    cdef Graph g = graph_of(indptr, indices, data, numbers, is_row, starts[0])
    cdef Partition p
    cdef int32_t block, count
    p.order, p.place, p.cell, p.size = &work[0, 0], &work[1, 0], &work[2, 0], &work[3, 0]
    p.marked, p.queued, p.queue = &work[4, 0], &work[5, 0], &work[6, 0]
    p.touched, p.members, p.spare = &work[7, 0], &work[8, 0], &work[9, 0]
    p.buckets = &work[10, 0]
    p.key, p.sorted_keys, p.spare_keys = &keys[0, 0], &keys[1, 0], &keys[2, 0]
    with nogil:
        for block in range(chosen.shape[0]):
            if chosen[block]:
                count = starts[block + 1] - starts[block]
                order_block(&g, &p, starts[block], count, chosen[block])
                memcpy(&place[starts[block]], p.place, count * sizeof(int32_t))


def sign(
    const int32_t[::1] indptr, const int32_t[::1] indices, const int32_t[::1] starts,
    const int32_t[::1] place, uint64_t[::1] signatures,
):
    """Add to `signatures` a hash of each block's pattern; the border's places are negative."""
    cdef int32_t block, vertex, entry
    cdef uint64_t total, high
    with nogil:
        for block in range(starts.shape[0] - 1):
            total = 0
            for vertex in range(starts[block], starts[block + 1]):
                high = <uint64_t>place[vertex] << 32
                for entry in range(indptr[vertex], indptr[vertex + 1]):
                    total += mix(high + <uint64_t>place[indices[entry]])
            signatures[block] += total
